"""Work in a process of its own, so that it can neither stall nor end the one that serves quotes.

The child is a fresh interpreter on every system. Unlike `multiprocessing`, it does not import the
caller's main script.
"""

import faulthandler
import logging
import os
import pickle
import re
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from typing import Any, TypeVar, cast

from sqlalchemy import func, select

from pricing.errors import InputError, InternalError, PricingError
from pricing.settings import Settings
from pricing.store.database import UNAVAILABLE, Database, LastingFault
from pricing.store.tables.governance import AuditEntryRow
from pricing.store.tables.portfolios import PortfolioRow
from pricing.store.tables.quotes import QuoteRow
from pricing.store.tables.runs import RunClassRow, RunRow

log = logging.getLogger(__name__)

T = TypeVar("T")

_SMALL_POLICIES, _SMALL_CLASSES, _SHORT_TRAIL = 100_000, 5_000, 5_000
# By SIGKILL, which is how Linux ends a process when it runs out of memory.
_KILLED = -9
# How Python, C++, Rust, the loader and the thread libraries each say it.
_NO_MEMORY = re.compile(
    r"MemoryError|bad_alloc|memory allocation|allocate memory|out of memory|failed to map segment"
    r"|can't start new thread|(launch|spawn|create) (worker )?thread",
    re.IGNORECASE,
)
_START = f"from {__name__} import _serve; _serve()"
# Thread pools and Arrow's own allocator reserve memory that they never use, and a cap counts it.
_FRUGAL = {"ARROW_DEFAULT_MEMORY_POOL": "system", "MALLOC_ARENA_MAX": "2"} | {
    f"{library}_NUM_THREADS": "1" for library in ("OPENBLAS", "MKL", "OMP")
}


@dataclass(frozen=True)
class Allowance:
    """What a child may use, and what to say if it fails. Each kind of work has its own queue."""

    seconds: float
    memory_bytes: int | None
    places: threading.Semaphore
    error: type[PricingError]
    subject: str
    advice: str


FOR_A_FILE = Allowance(
    300,
    2 * 1024**3,
    threading.Semaphore(2),
    InputError,
    "reading the file",
    "save only the rows and columns that you need as CSV, or use the command line",
)
FOR_RECORDS = Allowance(
    4 * 3600, None, threading.Semaphore(4), PricingError, "the work", "try again"
)
FOR_VERIFYING = replace(FOR_RECORDS, places=threading.Semaphore(1))


def in_child(
    allowance: Allowance, work: Callable[..., T], database: Database, *arguments: Any
) -> T:
    """`work(database, *arguments)` in a child, which opens the database for itself."""
    task = pickle.dumps((work, database.settings, arguments))
    result, error = pickle.loads(_answer_of_child(allowance, task))
    if error is not None:
        raise error
    return cast(T, result)


def _answer_of_child(allowance: Allowance, task: bytes) -> bytes:
    limits = pickle.dumps((allowance.seconds, allowance.memory_bytes))
    environment = os.environ | _FRUGAL | {"PYTHONPATH": os.pathsep.join(sys.path)}
    try:
        with allowance.places:
            child = subprocess.run(
                [sys.executable, "-P", "-c", _START],
                input=limits + task,
                capture_output=True,
                timeout=allowance.seconds,
                env=environment,
            )
    except subprocess.TimeoutExpired:
        raise _refusal(allowance, f"took over {allowance.seconds:g} seconds") from None
    if child.returncode:
        raise _failure(allowance, child.returncode, child.stderr.decode(errors="replace"))
    return child.stdout


def in_child_if_large(
    run_ids: list[int], work: Callable[..., T], database: Database, *arguments: Any
) -> T:
    """Work that grows with these runs. On small ones it takes less time than starting a child."""
    if are_small(database, run_ids):
        return work(database, *arguments)
    return in_child(FOR_RECORDS, work, database, *arguments)


def in_child_if_large_portfolio(
    portfolio_id: int, work: Callable[..., T], database: Database, *arguments: Any
) -> T:
    """Work that grows with a stored portfolio."""
    with database.reading() as session:
        policies = session.scalar(select(PortfolioRow.policies).filter_by(id=portfolio_id))
    if (policies or 0) <= _SMALL_POLICIES:
        return work(database, *arguments)
    return in_child(FOR_RECORDS, work, database, *arguments)


def in_child_if_long_trail(work: Callable[..., T], database: Database, *arguments: Any) -> T:
    """Work that grows with the audit trail and the kept quotes."""
    with database.reading() as session:
        entries = session.scalar(select(func.max(AuditEntryRow.sequence))) or 0
        # Their ids may have gaps, so quotes are counted, as far as it matters.
        quotes = select(QuoteRow.id).limit(_SHORT_TRAIL + 1).subquery()
        rows = entries + session.scalars(select(func.count()).select_from(quotes)).one()
    if rows <= _SHORT_TRAIL:
        return work(database, *arguments)
    return in_child(FOR_RECORDS, work, database, *arguments)


def are_small(database: Database, run_ids: list[int]) -> bool:
    """Whether going through all their policies and classes takes a fraction of a second."""
    last_class = select(func.max(RunClassRow.risk_class)).where(RunClassRow.run_id == RunRow.id)
    sizes = select(PortfolioRow.policies, last_class.scalar_subquery())
    sizes = sizes.join_from(RunRow, PortfolioRow).where(RunRow.id.in_(run_ids))
    with database.reading() as session:
        return all(
            policies <= _SMALL_POLICIES and (classes or 0) < _SMALL_CLASSES
            for policies, classes in session.execute(sizes)
        )


def _failure(allowance: Allowance, status: int, output: str) -> PricingError:
    """Only a lack of memory is laid at the input's door."""
    log.error("a child process ended with status %d: %s", status, output[-4000:])
    if status == _KILLED or _NO_MEMORY.search(output[-1000:]):
        cap = f"{allowance.memory_bytes / 1024**3:g} GB" if allowance.memory_bytes else "there is"
        return _refusal(allowance, f"needs more memory than {cap}")
    return InternalError(
        f"{allowance.subject} met a fault in pricing itself; the service's log has the details"
    )


def _refusal(allowance: Allowance, problem: str) -> PricingError:
    return allowance.error(f"{allowance.subject} {problem}; {allowance.advice}")


def _serve() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # What a library prints must not get into the answer.
    _restrain(*pickle.load(sys.stdin.buffer))
    outcome = _perform(*pickle.load(sys.stdin.buffer))
    with answers:
        pickle.dump(outcome, answers)


def _perform(
    work: Callable[..., Any], settings: Settings, arguments: tuple[Any, ...]
) -> tuple[Any, Exception | None]:
    try:
        with closing(Database(settings)) as database:
            return work(database, *arguments), None
    except (PricingError, LastingFault, *UNAVAILABLE) as error:
        return None, error


def _restrain(seconds: float, memory_bytes: int | None) -> None:
    # The parent keeps the time, but it may be killed first.
    faulthandler.dump_traceback_later(seconds + 5, exit=True)
    if sys.platform == "win32":
        return
    # A system may refuse these.
    with suppress(OSError, ValueError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        if memory_bytes:
            resource.setrlimit(resource.RLIMIT_DATA, (memory_bytes, memory_bytes))
    with suppress(OSError):
        os.nice(5)
