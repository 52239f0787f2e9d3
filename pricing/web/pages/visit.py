"""What the pages share: the session, protected forms and rendering."""

import hmac
from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass, field, replace
from http import HTTPStatus
from typing import Annotated, Any
from urllib.parse import urlencode

from fastapi import Depends, Request
from fastapi.responses import HTMLResponse, RedirectResponse, Response
from starlette.datastructures import FormData, UploadFile

from pricing.errors import InputError, NotPermittedError, PricingError
from pricing.governance.access.roles import Action, Actor
from pricing.governance.access.tokens import authenticate
from pricing.reporting.html import templates
from pricing.store.database import Database
from pricing.tabular.files.sources import Upload
from pricing.uploads.kept_files import file_name
from pricing.web.statuses import status_of

SESSION_COOKIE = "pricing_session"

# The form for a run has several fields for each column of a file.
_MOST_FIELDS = 50_000


@dataclass(frozen=True)
class Visit:
    """A request from a signed-in user. `error` says why their form was refused."""

    request: Request
    database: Database
    actor: Actor
    form: FormData = field(default_factory=FormData)
    error: PricingError | None = None

    def text(self, name: str) -> str:
        """A field of the form; empty if it was not sent."""
        return next(iter(self.texts(name)), "")

    def texts(self, name: str) -> list[str]:
        """Every value of a field."""
        return [x.replace("\x00", "") for x in self.form.getlist(name) if isinstance(x, str)]

    def file(self, name: str) -> Upload | None:
        """A file of the form, if one was chosen."""
        sent = self.form.get(name)
        if not isinstance(sent, UploadFile) or not sent.filename:
            return None
        return Upload(file_name(sent.filename), sent.file.read())

    def whole_number(self, name: str, digits: int = 9) -> int | None:
        """A field that holds a count or an id; None if it is empty."""
        if not (text := self.text(name).strip()):
            return None
        if not (text.isascii() and text.isdecimal() and len(text) <= digits):
            raise InputError(f"{name}: '{text:.60}' is not a whole number")
        return int(text)

    def link(self, **changes: object) -> str:
        """The query of this page with some values changed, and those that are empty left out."""
        query = dict(self.request.query_params) | changes
        return "?" + urlencode({key: value for key, value in query.items() if value})

    def page(self, template: str, **context: Any) -> Response:
        """Render a page for this user."""
        secret = self.request.cookies[SESSION_COOKIE]
        status = status_of(self.error) if self.error else 200
        return render(template, status, secret, visit=self, error=self.error, **context)

    def attempt(
        self, act: Callable[[], Response], again: Callable[["Visit"], Response]
    ) -> Response:
        """Act; if that is refused, show the page again with the reason and what was typed."""
        try:
            return act()
        except PricingError as error:
            return again(replace(self, error=error))


def render(template: str, status: int, secret: str, /, **context: Any) -> Response:
    """A page whose forms carry the token that goes with the secret."""
    page = templates("pricing.web").get_template(template)
    return HTMLResponse(page.render(context, csrf=form_token(secret), Action=Action), status)


def error_page(request: Request, status: int, message: str) -> Response:
    """A refusal that belongs to no form."""
    visit, secret = getattr(request.state, "visit", None), request.cookies.get(SESSION_COOKIE, "")
    title = HTTPStatus(status).phrase
    return render("error.html", status, secret, visit=visit, error=message, title=title)


def see(path: str) -> Response:
    """After a form, go to a page, so that reloading sends nothing again."""
    return RedirectResponse(path, 303)


def form_token(secret: str) -> str:
    """Another site can make a browser send its cookie, but cannot read it to compute this."""
    return hmac.new(secret.encode(errors="replace"), b"form", "sha256").hexdigest()


def check_form_token(form: FormData, secret: str | None) -> None:
    """Refuse a form that did not come from our own page."""
    sent = str(form.get("csrf")).encode(errors="replace")
    if not secret or not hmac.compare_digest(sent, form_token(secret).encode()):
        raise NotPermittedError("the form is out of date; reload its page and try again")


def visiting(action: Action) -> Any:
    """A dependency for a page that needs a permission."""

    def visit(request: Request) -> Visit:
        database = request.app.state.database
        actor = authenticate(database, request.cookies.get(SESSION_COOKIE), "session")
        request.state.visit = found = Visit(request, database, actor)
        actor.require(action)
        return found

    return Depends(visit)


def posting(action: Action) -> Any:
    """A dependency for a form. It is read only once its sender is known and permitted."""

    async def post(visit: Annotated[Visit, visiting(action)]) -> AsyncIterator[Visit]:
        async with visit.request.form(max_files=2, max_fields=_MOST_FIELDS) as form:
            check_form_token(form, visit.request.cookies[SESSION_COOKIE])
            yield replace(visit, form=form)

    return Depends(post)


Reading = Annotated[Visit, visiting(Action.READ)]
SignedIn = Annotated[Visit, visiting(Action.OWN_AFFAIRS)]
