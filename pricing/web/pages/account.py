"""Signing in and out, one's own account, and the style sheet."""

import re
import secrets
from typing import Annotated
from urllib.parse import quote, urlencode

from fastapi import APIRouter, Request
from fastapi.responses import Response
from starlette.concurrency import run_in_threadpool

from pricing.errors import InputError, NotPermittedError
from pricing.governance.access import sign_in, users
from pricing.governance.access.roles import Action
from pricing.governance.access.tokens import first_user
from pricing.reporting.html import style_sheet
from pricing.web.pages.visit import (
    SESSION_COOKIE,
    SignedIn,
    Visit,
    check_form_token,
    posting,
    render,
    see,
)
from pricing.web.statuses import status_of

router = APIRouter()

Posted = Annotated[Visit, posting(Action.OWN_AFFAIRS)]

_SIGN_IN_COOKIE = "pricing_sign_in"
# Browsers read a backslash as a slash, and skip tabs and line ends.
_LOCAL_PATH = re.compile(r"/(?!/)[!-\[\]-~]{0,4000}")


@router.get("/style.css")
def style() -> Response:
    return Response(style_sheet() + style_sheet("pricing.web"), media_type="text/css")


@router.get("/sign-in")
def sign_in_page(request: Request, next: str = "") -> Response:
    return _sign_in_form(request, None, next)


@router.post("/sign-in")
async def accept_sign_in(request: Request) -> Response:
    async with request.form(max_files=0) as form:
        name, password = str(form.get("name", "")).strip(), str(form.get("password", ""))
        wanted = str(form.get("next", ""))
    try:
        check_form_token(form, request.cookies.get(_SIGN_IN_COOKIE))
        database, address = request.app.state.database, _address(request)
        token = await run_in_threadpool(sign_in.sign_in, database, name, password, address)
    except NotPermittedError as error:
        return await run_in_threadpool(_sign_in_form, request, error, wanted, name)
    return _with_cookie(see(_local(wanted)), request, SESSION_COOKIE, token)


@router.post("/sign-out")
def sign_out(visit: Posted) -> Response:
    sign_in.sign_out(visit.database, visit.request.cookies[SESSION_COOKIE])
    response = see("/sign-in")
    response.delete_cookie(SESSION_COOKIE)
    return response


@router.get("/account")
def account(visit: SignedIn) -> Response:
    return visit.page("account.html", token=None)


@router.post("/account")
def change_account(visit: Posted) -> Response:
    def change() -> Response:
        name = visit.actor.name or ""
        # A browser left open must not be enough to take the account over.
        sign_in.check_password(visit.database, name, visit.text("current"), _address(visit.request))
        if visit.text("change") == "token":
            token = users.replace_token(visit.database, visit.actor, name).token
            return visit.page("account.html", token=token)
        if visit.text("password") != visit.text("again"):
            raise InputError("the two new passwords differ")
        users.set_password(visit.database, visit.actor, name, visit.text("password"))
        return see("/sign-in")

    return visit.attempt(change, account)


def to_sign_in(request: Request) -> Response:
    """Where someone who is not signed in is sent. A form's address is no page to come back to."""
    path, query = quote(request.scope["path"]), request.scope["query_string"].decode("latin-1")
    wanted = f"{path}?{query}" if query else path
    if request.method != "GET" or wanted == "/":
        return see("/sign-in")
    return see(f"/sign-in?{urlencode({'next': wanted})}")


def _local(wanted: str) -> str:
    """Anyone can write a link to the sign-in page, so it must not lead on to another site."""
    return wanted if _LOCAL_PATH.fullmatch(wanted) else "/"


def _sign_in_form(
    request: Request, error: NotPermittedError | None, wanted: str, name: str = ""
) -> Response:
    secret = request.cookies.get(_SIGN_IN_COOKIE, "")
    secret = secret if secret.isalnum() and secret.isascii() else secrets.token_hex(32)
    with request.app.state.database.reading() as session:
        no_users = first_user(session) is None
    status = status_of(error) if error else 200
    shown = {"no_users": no_users, "next": _local(wanted), "name": name}
    page = render("sign_in.html", status, secret, visit=None, error=error, **shown)
    return _with_cookie(page, request, _SIGN_IN_COOKIE, secret)


def _with_cookie(response: Response, request: Request, name: str, value: str) -> Response:
    response.set_cookie(
        name, value, httponly=True, samesite="lax", secure=request.url.scheme == "https"
    )
    return response


def _address(request: Request) -> str:
    return request.client.host if request.client else ""
