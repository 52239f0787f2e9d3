"""Managing users."""

from typing import Annotated

from fastapi import APIRouter
from fastapi.responses import Response

from pricing.governance.access import users
from pricing.governance.access.roles import ROLES, Action
from pricing.web.pages.visit import Visit, posting, see, visiting

router = APIRouter()

Managing = Annotated[Visit, posting(Action.MANAGE_USERS)]


@router.get("/users")
def user_list(visit: Annotated[Visit, visiting(Action.MANAGE_USERS)]) -> Response:
    return visit.page(
        "users.html", users=users.list_users(visit.database, visit.actor), roles=ROLES
    )


@router.post("/users")
def add(visit: Managing) -> Response:
    def act() -> Response:
        fields = (visit.text("name").strip(), visit.text("role"), visit.text("password"))
        users.add_user(visit.database, visit.actor, *fields)
        return see("/users")

    return visit.attempt(act, user_list)


@router.post("/users/{name}")
def change(visit: Managing, name: str) -> Response:
    def act() -> Response:
        database, actor, wanted = visit.database, visit.actor, visit.text("change")
        if wanted == "password":
            users.set_password(database, actor, name, visit.text("password"))
        elif wanted == "revoke":
            users.replace_token(database, actor, name, issue=False)
        elif wanted in ("disable", "enable"):
            users.change_user(database, actor, name, disabled=wanted == "disable")
        else:
            users.change_user(database, actor, name, role=visit.text("role"))
        return see("/users")

    return visit.attempt(act, user_list)
