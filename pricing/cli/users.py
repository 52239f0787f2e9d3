"""The `user` commands."""

import sys
from typing import TYPE_CHECKING, Annotated

import typer

from pricing.cli.access import connect
from pricing.cli.console import read_line
from pricing.cli.options import Json
from pricing.cli.terminal import report
from pricing.governance.access.roles import Action
from pricing.reporting.listings import records as record_listings

if TYPE_CHECKING:
    from pricing.governance.access.users import User

app, user = typer.Typer(), typer.Typer(no_args_is_help=True, help="Manage users.")
app.add_typer(user, name="user")

Role = Annotated[str, typer.Option(help="quoter, viewer, analyst, reviewer or admin.")]
PasswordStdin = Annotated[
    bool,
    typer.Option("--password-stdin", help="Read the password for the pages from standard input."),
]


def _report_user(found: "User", as_json: bool) -> None:
    token = getattr(found, "token", None)
    shown = [f"Token, shown only now: {token}"] if token else []
    report(found, as_json, lambda: [record_listings.users([found]), *shown])


@user.command()
def add(
    name: str, role: Role = "viewer", password_stdin: PasswordStdin = False, as_json: Json = False
) -> None:
    """Add a user. The first one needs no token, and is an admin."""
    from pricing.governance.access.users import add_user

    password = read_line() if password_stdin else None
    _report_user(add_user(*connect(), name, role, password), as_json)


@user.command("list")
def list_all(as_json: Json = False) -> None:
    """List the users."""
    from pricing.governance.access.users import list_users

    found = list_users(*connect())
    report(found, as_json, lambda: [record_listings.users(found)])


@user.command("role")
def change_role(name: str, role: Role, as_json: Json = False) -> None:
    """Give a user another role."""
    from pricing.governance.access.users import change_user

    _report_user(change_user(*connect(), name, role=role), as_json)


@user.command()
def disable(name: str, as_json: Json = False) -> None:
    """End a user's sessions, revoke their token and bar them."""
    from pricing.governance.access.users import change_user

    _report_user(change_user(*connect(), name, disabled=True), as_json)


@user.command()
def enable(name: str, as_json: Json = False) -> None:
    """Let a disabled user in again."""
    from pricing.governance.access.users import change_user

    _report_user(change_user(*connect(), name, disabled=False), as_json)


@user.command()
def password(name: str, password_stdin: PasswordStdin = False, as_json: Json = False) -> None:
    """Set a password for the pages: your own, or as an admin anyone's."""
    from pricing.governance.access.users import set_password

    database, actor = connect(Action.OWN_AFFAIRS)
    if password_stdin or not sys.stdin.isatty():
        chosen = read_line()
    else:
        chosen = typer.prompt("Password", hide_input=True, confirmation_prompt=True, err=True)
    _report_user(set_password(database, actor, name, chosen), as_json)


@user.command()
def token(
    name: str,
    revoke: Annotated[bool, typer.Option("--revoke", help="Give no new one.")] = False,
    as_json: Json = False,
) -> None:
    """Revoke a user's token and give a new one."""
    from pricing.governance.access.users import replace_token

    _report_user(replace_token(*connect(Action.OWN_AFFAIRS), name, issue=not revoke), as_json)
