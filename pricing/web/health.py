"""Routes for load balancers and monitors. They need no login, and tell nothing."""

from functools import cache

from fastapi import APIRouter, HTTPException, Request
from sqlalchemy import text

from pricing.store import schema
from pricing.store.database import Database
from pricing.web.api.calls import errors
from pricing.web.api.shapes.common import Health
from pricing.web.reserved import in_reserved_thread

router = APIRouter(tags=["health"])

# An empty database has no such table, and that fault is answered with 503 too.
_STORED_REVISION = text("SELECT version_num FROM alembic_version")


@router.get("/healthz", response_model=Health, responses=errors(400))
async def health() -> dict[str, str]:
    """The process answers."""
    return {"status": "ok"}


@router.get("/readyz", response_model=Health, responses=errors(400, 503))
async def readiness(request: Request) -> dict[str, str]:
    """The database answers, with this release's schema."""
    if not await in_reserved_thread(_has_our_schema, request.app.state.database):
        raise HTTPException(503, "the database has another schema")
    return {"status": "ready"}


def _has_our_schema(database: Database) -> bool:
    with database.reading() as session:
        return bool(session.connection().scalar(_STORED_REVISION) == _newest_revision())


@cache
def _newest_revision() -> str:
    return schema.revisions()[-1]
