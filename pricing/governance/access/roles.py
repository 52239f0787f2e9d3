"""Roles, and the one table of what each may do."""

from dataclasses import dataclass
from enum import StrEnum

from pricing.errors import NotPermittedError

ROLES = ("viewer", "analyst", "reviewer", "admin")


class Action(StrEnum):
    """Something that needs permission."""

    READ = "read"
    IMPORT = "import"
    RUN = "run"
    SCHEDULE = "schedule"
    QUOTE = "quote"
    COMMENT = "comment"
    SUBMIT = "submit"
    APPROVE = "approve"
    REJECT = "reject"
    PUBLISH = "publish"
    VERIFY = "verify"
    MANAGE_USERS = "manage users"
    SET_POLICY = "set the review policy"


_LEAST_ROLE = {
    Action.READ: "viewer",
    Action.IMPORT: "analyst",
    Action.RUN: "analyst",
    Action.SCHEDULE: "analyst",
    Action.QUOTE: "analyst",
    Action.COMMENT: "analyst",
    Action.SUBMIT: "analyst",
    Action.APPROVE: "reviewer",
    Action.REJECT: "reviewer",
    Action.PUBLISH: "reviewer",
    Action.VERIFY: "reviewer",
    Action.MANAGE_USERS: "admin",
    Action.SET_POLICY: "admin",
}


@dataclass(frozen=True)
class Actor:
    """Who is acting. The one person who works before there are users has no name."""

    name: str | None
    role: str

    def may(self, action: Action) -> bool:
        """Each role may do all that the roles before it may."""
        return ROLES.index(self.role) >= ROLES.index(_LEAST_ROLE[action])

    def require(self, action: Action) -> None:
        """Refuse what the role does not allow."""
        if self.may(action):
            return
        if self.name is None:
            raise NotPermittedError(
                f"with no users nobody can {action}; add them with `pricing user add`"
            )
        raise NotPermittedError(
            f"{self.name} has the role {self.role}, and it takes {_LEAST_ROLE[action]} to {action}"
        )


SOLE_OPERATOR = Actor(None, "analyst")
