"""Whose turn it is, and why a run waits."""

from sqlalchemy import ColumnElement, Select, case, exists, func, or_, select
from sqlalchemy.orm import InstrumentedAttribute, Session, aliased

from pricing.settings import Settings
from pricing.store.database import clock
from pricing.store.services import live_services
from pricing.store.tables.portfolios import PortfolioRow
from pricing.store.tables.runs import ACTIVE, JobNeedRow, JobRow, RunRow
from pricing.version import __version__

# A run that has used more seconds than one of these gives way to those that have not.
# Within a step the older goes first, so that workers seldom change portfolio.
_SERVICE_STEPS = (2, 10, 60, 600)
_SMALL_POLICIES, _SMALL_JOBS = 250_000, 50
# The web service with no broker executes this many runs at once.
_SMALL_LANES, _HEAVY_LANES = 2, 1

_Other = aliased(JobRow)
_UNCLAIMED = (
    RunRow.status.in_(ACTIVE),
    RunRow.executor.is_(None),
    RunRow.package_version == __version__,
)


def is_ready(session: Session) -> tuple[ColumnElement[bool], ...]:
    """The conditions under which a job may start."""
    unmet = exists().where(
        JobNeedRow.job_id == JobRow.id,
        JobNeedRow.needs_id == _Other.id,
        _Other.status != "succeeded",
    )
    due = or_(JobRow.not_before.is_(None), JobRow.not_before <= clock(session))
    return JobRow.status == "queued", due, ~unmet


def jobs_in_turn(session: Session) -> list[int]:
    """The first of the jobs that workers have been offered, the most deserving first."""
    used = func.coalesce(func.sum(JobRow.seconds), 0)
    step = case(*((used < limit, limit) for limit in _SERVICE_STEPS), else_=2 * _SERVICE_STEPS[-1])
    runs = select(RunRow.id, step.label("step")).join(JobRow).where(*_UNCLAIMED)
    ranked = runs.group_by(RunRow.id).subquery()
    query = _offered(session, JobRow.id).join(ranked, ranked.c.id == JobRow.run_id)
    return list(session.scalars(query.order_by(ranked.c.step, ranked.c.id, JobRow.id).limit(256)))


def held_up_small_run(session: Session, seconds: float) -> int | None:
    """A small run that has waited this long while the workers were busy with others."""
    working = _runs_at_work(session)
    if not working:
        return None
    long_offered = _offered(session, JobRow.run_id).where(JobRow.sent_at < clock(session) - seconds)
    waiting = select(RunRow).where(*_UNCLAIMED, RunRow.id.in_(long_offered)).order_by(RunRow.id)
    runs = session.scalars(waiting).all()
    return next((run.id for run in runs if run not in working and is_small(session, run)), None)


def next_for_a_lane(session: Session, in_hand: list[int]) -> int | None:
    """The oldest queued run that the web service has room for, beside those that it has."""
    others = [session.get_one(RunRow, run_id) for run_id in in_hand]
    queued = select(RunRow).filter_by(status="queued").where(*_UNCLAIMED, RunRow.id.not_in(in_hand))
    runs = session.scalars(queued.order_by(RunRow.id)).all()
    return next((run.id for run in runs if not _filling_its_lanes(session, run, others)), None)


def is_small(session: Session, run: RunRow) -> bool:
    """Whether the run looks, before it starts, like a matter of seconds."""
    policies = session.scalar(select(PortfolioRow.policies).filter_by(id=run.portfolio_id)) or 0
    jobs = session.scalars(select(func.count()).where(JobRow.run_id == run.id)).one()
    return policies <= _SMALL_POLICIES and jobs <= _SMALL_JOBS and not run.spec["total"]["refit"]


def waiting_reason(session: Session, settings: Settings, run: RunRow) -> str | None:
    """Why nothing is working on the run. None if something is, or if the run has ended."""
    if run.status not in ACTIVE or run in (working := _runs_at_work(session)):
        return None
    workers = live_services(session, "worker", run.package_version)
    if not (run.executor or workers):
        return _without_workers(session, settings, run)
    own = select(JobRow).filter_by(run_id=run.id).limit(1)
    if session.scalar(own.filter_by(status="running")):
        return f"The process that had a job of {run.label} went silent. Another will take the job."
    backing_off = own.filter_by(status="queued").where(JobRow.not_before > clock(session))
    if job := session.scalar(backing_off):
        return f"A job of {run.label} will soon be tried again, after this fault: {job.error}."
    if run.executor:
        return None
    if busy_with := [other for other in working if other.executor is None]:
        return f"{run.label} waits its turn: the workers are busy with {_labels(busy_with)}."
    return f"No worker has taken up {run.label} yet. If this lasts, run `pricing doctor`."


def _without_workers(session: Session, settings: Settings, run: RunRow) -> str:
    if settings.broker_url:
        return (
            f"No worker is listening for {run.label}. It goes on when one of version "
            f"{run.package_version} starts: `pricing worker`."
        )
    if run.package_version != __version__:
        return f"Only version {run.package_version} can execute {run.label}. Run its spec again."
    services = [row.process for row in live_services(session, "web", __version__)]
    if not services or run.status != "queued":
        return f"There is no broker, so nothing runs until `pricing wait {run.id}`."
    in_hand = select(RunRow).where(RunRow.status.in_(ACTIVE), RunRow.executor.in_(services))
    ahead = _filling_its_lanes(session, run, list(session.scalars(in_hand.order_by(RunRow.id))))
    if not ahead:
        return f"The web service is about to start {run.label}."
    room = f"{_SMALL_LANES} small runs" if is_small(session, run) else f"{_HEAVY_LANES} heavy run"
    return f"{run.label} waits for {_labels(ahead)}: the web service executes {room} at a time."


def _filling_its_lanes(session: Session, run: RunRow, in_hand: list[RunRow]) -> list[RunRow]:
    """The runs of its own size, if they leave it no room."""
    small = is_small(session, run)
    alike = [other for other in in_hand if is_small(session, other) == small]
    return alike if len(alike) >= (_SMALL_LANES if small else _HEAVY_LANES) else []


def _offered(session: Session, column: InstrumentedAttribute[int]) -> Select[int]:
    return select(column).where(JobRow.sent_at.is_not(None), *is_ready(session))


def _runs_at_work(session: Session) -> list[RunRow]:
    held = select(JobRow.run_id).filter_by(status="running")
    held = held.where(JobRow.lease_until >= clock(session))
    return list(session.scalars(select(RunRow).where(RunRow.id.in_(held)).order_by(RunRow.id)))


def _labels(runs: list[RunRow]) -> str:
    return " and ".join(run.label for run in runs)
