"""Routes for load balancers and monitors. They need no login, and tell nothing."""

from functools import cache

from fastapi import APIRouter, HTTPException, Request
from sqlalchemy import text

from pricing.store import schema
from pricing.web.api.calls import errors
from pricing.web.api.shapes.common import Health

router = APIRouter(tags=["health"])

# An empty database has no such table, and that fault is answered with 503 too.
_STORED_REVISION = text("SELECT version_num FROM alembic_version")


@router.get("/healthz", response_model=Health, responses=errors(400))
async def health() -> dict[str, str]:
    """The process answers."""
    return {"status": "ok"}


@router.get("/readyz", response_model=Health, responses=errors(400, 503))
def readiness(request: Request) -> dict[str, str]:
    """The database answers, with this release's schema."""
    with request.app.state.database.reading() as session:
        if session.connection().scalar(_STORED_REVISION) != _newest_revision():
            raise HTTPException(503, "the database has another schema")
    return {"status": "ready"}


@cache
def _newest_revision() -> str:
    return schema.revisions()[-1]
