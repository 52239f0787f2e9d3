"""What identifies a run, wherever it is listed."""

from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum

from pricing.records import Versioned
from pricing.store.tables.runs import RunRow


class RunStatus(StrEnum):
    """How far a run's computing has got."""

    QUEUED = "queued"
    RUNNING = "running"
    SUCCEEDED = "succeeded"
    FAILED = "failed"
    CANCELLED = "cancelled"


@dataclass(frozen=True, kw_only=True)
class RunHeader(Versioned):
    """What identifies a run."""

    status: RunStatus
    error: str | None
    """Why it failed."""
    author: str | None
    """Null for work from before there were users."""
    created_at: datetime
    finished_at: datetime | None


def header_of(run: RunRow) -> RunHeader:
    """The header of a stored run, as it stands."""
    return RunHeader(
        run=run.id,
        name=run.name,
        version=run.version,
        status=RunStatus(run.status),
        error=run.error,
        author=run.author,
        created_at=run.created_at,
        finished_at=run.finished_at,
    )
