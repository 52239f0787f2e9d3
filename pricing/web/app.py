"""The application: its routes, and how errors become responses."""

import logging
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse, Response
from starlette.exceptions import HTTPException

from pricing.errors import NotSignedInError, PricingError
from pricing.store.database import UNAVAILABLE, Database, LastingFault
from pricing.version import __version__
from pricing.web import health
from pricing.web.api import administration, monitoring, quotes, reviews, runs, tariffs
from pricing.web.background import Background
from pricing.web.guard import Guard
from pricing.web.pages import account
from pricing.web.pages.routes import PAGES
from pricing.web.pages.visit import error_page
from pricing.web.quote_desk import QuoteDesk
from pricing.web.statuses import status_of

log = logging.getLogger(__name__)


def create_app(database: Database) -> FastAPI:
    """The interactive API pages are off, because they load scripts from the network."""
    background = Background(database)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        background.start()
        yield
        background.stop()

    app = FastAPI(
        title="pricing",
        version=__version__,
        docs_url=None,
        redoc_url=None,
        lifespan=lifespan,
    )
    app.state.database, app.state.background = database, background
    app.include_router(health.router)
    app.state.quote_desk = QuoteDesk(database)
    for api in (quotes, runs, reviews, tariffs, monitoring, administration):
        app.include_router(api.router, prefix="/api")
    for pages in PAGES:
        app.include_router(pages, include_in_schema=False)
    for kind in (PricingError, HTTPException, RequestValidationError, LastingFault, *UNAVAILABLE):
        app.add_exception_handler(kind, _explain)
    app.add_middleware(Guard, upload_bytes=int(database.settings.upload_megabytes * 1024**2))
    return app


def _explain(request: Request, error: Exception) -> Response:
    if isinstance(error, PricingError):
        status, message = status_of(error), str(error)
    elif isinstance(error, HTTPException):
        status, message = error.status_code, error.detail
    elif isinstance(error, RequestValidationError):
        # The value is not repeated: it could be a password.
        first = error.errors()[0]
        status, message = 422, f"{'.'.join(map(str, first['loc']))}: {first['msg']}"
    elif isinstance(error, LastingFault):
        log.error("the database cannot be used: %s", error)
        status, message = 503, "the database cannot be used; the service's log says why"
    else:
        status, message = 503, "the database is not answering; try again shortly"
    message = message.encode(errors="replace").decode()
    if request.url.path.startswith(("/api/", "/readyz")):
        headers: Mapping[str, str] | None = (
            {"WWW-Authenticate": "Bearer"} if status == 401 else None
        )
        headers = error.headers if isinstance(error, HTTPException) else headers
        return JSONResponse({"detail": message}, status, headers)
    if isinstance(error, NotSignedInError):
        return account.to_sign_in(request)
    return error_page(request, status, message)
