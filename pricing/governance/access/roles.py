"""Roles, and the one table of what each may do."""

from dataclasses import dataclass
from enum import StrEnum

from pricing.errors import NotPermittedError
from pricing.records import Record


class Role(StrEnum):
    """From `viewer` on, each may do all that those before it may. A `quoter` may only quote."""

    QUOTER = "quoter"
    VIEWER = "viewer"
    ANALYST = "analyst"
    REVIEWER = "reviewer"
    ADMIN = "admin"


ROLES = tuple(Role)


class Action(StrEnum):
    """Something that needs permission."""

    OWN_AFFAIRS = "see their own quotes and account"
    READ = "read"
    IMPORT = "import"
    RUN = "run"
    SCHEDULE = "schedule"
    MONITOR = "monitor"
    QUOTE = "quote"
    COMMENT = "comment"
    SUBMIT = "submit"
    APPROVE = "approve"
    REJECT = "reject"
    REVOKE = "revoke an approval"
    PUBLISH = "publish"
    VERIFY = "verify"
    MANAGE_USERS = "manage users"
    SET_POLICY = "set the review policy"
    FORGET = "erase customers' data"


_LEAST_ROLE = {
    Action.OWN_AFFAIRS: Role.QUOTER,
    Action.READ: Role.VIEWER,
    Action.IMPORT: Role.ANALYST,
    Action.RUN: Role.ANALYST,
    Action.SCHEDULE: Role.ANALYST,
    Action.MONITOR: Role.ANALYST,
    Action.QUOTE: Role.ANALYST,
    Action.COMMENT: Role.ANALYST,
    Action.SUBMIT: Role.ANALYST,
    Action.APPROVE: Role.REVIEWER,
    Action.REJECT: Role.REVIEWER,
    Action.REVOKE: Role.REVIEWER,
    Action.PUBLISH: Role.REVIEWER,
    Action.VERIFY: Role.REVIEWER,
    Action.MANAGE_USERS: Role.ADMIN,
    Action.SET_POLICY: Role.ADMIN,
    Action.FORGET: Role.ADMIN,
}


@dataclass(frozen=True)
class Actor(Record):
    """Who is acting. The one person who works before there are users has no name."""

    name: str | None
    role: Role

    def may(self, action: Action) -> bool:
        """Whether the role allows it."""
        if self.role == Role.QUOTER and action is Action.QUOTE:
            return True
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


SOLE_OPERATOR = Actor(None, Role.ANALYST)
