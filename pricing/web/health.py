"""Routes for load balancers and monitors. They need no login, and tell nothing."""

from fastapi import APIRouter, HTTPException, Request

from pricing.store import schema
from pricing.web.api.calls import errors
from pricing.web.api.documents import Health

router = APIRouter(tags=["health"])


@router.get("/healthz", response_model=Health, responses=errors(400))
async def health() -> dict[str, str]:
    """The process answers."""
    return {"status": "ok"}


@router.get("/readyz", response_model=Health, responses=errors(400, 503))
def readiness(request: Request) -> dict[str, str]:
    """The database answers, with this release's schema."""
    with request.app.state.database.reading() as session:
        if schema.stored_revision(session.connection()) != schema.revisions()[-1]:
            raise HTTPException(503, "the database has another schema")
    return {"status": "ready"}
