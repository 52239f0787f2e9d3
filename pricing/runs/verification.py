"""Computing a run again from its stored data, and comparing."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from pricing.errors import PricingError
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.result import Result
from pricing.store.database import Database
from pricing.store.portfolios import is_intact, load_portfolio
from pricing.store.results import load_result
from pricing.store.runs import find_succeeded_run, run_header
from pricing.version import FIRST_RELEASE, __version__

_MONEY_TOLERANCE, _OTHER_TOLERANCE = 1e-9, 1e-6
_MONEY = {"premiums", "pure_premium", "amount"}
# Wording may change between releases; these two are rounding noise that other figures cover.
_NOT_COMPARED = {"warnings", "message", "reason", "iterations", "excess"}
_ADDED_SINCE = {"book", "calibration", "held_out", "terms", "basis_terms"}
_LISTED = 20


def verify_run(database: Database, reference: str) -> dict[str, Any]:
    """Check the data's hash, every figure, and that the stored models give the stored premiums."""
    with database.reading() as session:
        run = find_succeeded_run(session, reference)
        try:
            stored, portfolio = load_result(session, run), load_portfolio(session, run.portfolio_id)
            intact = is_intact(session, run.portfolio_id, portfolio)
        except (KeyError, ValueError, TypeError) as error:
            raise PricingError(f"{run.label} is damaged and cannot be loaded: {error!r}") from None
    differences = [] if intact else ["the stored policies or claims no longer match their hash"]
    if intact:
        first_release = run.package_version == FIRST_RELEASE
        experience = replace(Experience.of(portfolio, stored.spec), first_release=first_release)
        with threadpool_limits(1):
            again = Result.of(experience, [])
        differences += _differences((), stored.to_dict(), again.to_dict(), first_release)
        if stored.classes_omitted:
            differences += _differences(("premiums",), stored.premiums, again.premiums)
        for method, premiums in stored.premiums.items():
            quoted = stored.tariff(method).class_premiums(stored.figures.classes)
            path = ("models", method, "premiums")
            differences += _differences(path, premiums, quoted)
    return run_header(run) | {
        "verified": not differences,
        "differences": differences[:_LISTED],
        "difference_count": len(differences),
        "made_by_version": run.package_version,
        "verified_by_version": __version__,
    }


def _differences(
    path: tuple[str, ...], stored: Any, again: Any, older: bool = False
) -> Iterator[str]:
    """An `older` run is not faulted for the figures that its version did not give."""
    if isinstance(stored, dict) and isinstance(again, dict):
        for key in [key for key in stored | again if key not in _NOT_COMPARED]:
            if not (older and key in _ADDED_SINCE and stored.get(key) is None):
                yield from _differences((*path, key), stored.get(key), again.get(key), older)
    elif isinstance(stored, list) and isinstance(again, list) and len(stored) == len(again):
        for at, pair in enumerate(zip(stored, again, strict=True)):
            yield from _differences((*path, str(at)), *pair, older=older)
    elif isinstance(stored, np.ndarray) and np.shape(again) == stored.shape:
        for at in np.flatnonzero(~np.isclose(stored, again, _MONEY_TOLERANCE, 0)).tolist():
            yield from _differences((*path, str(at)), float(stored[at]), float(again[at]))
    elif isinstance(stored, np.ndarray) or isinstance(again, np.ndarray):
        yield f"{'.'.join(path)}: the classes differ"
    elif stored != again and not _close(path, stored, again):
        yield f"{'.'.join(path)}: stored {stored!r:.60}, computed {again!r:.60}"


def _close(path: tuple[str, ...], stored: Any, again: Any) -> bool:
    if not isinstance(stored, float) or not isinstance(again, float):
        return False
    if _MONEY.intersection(path):
        return math.isclose(stored, again, rel_tol=_MONEY_TOLERANCE)
    return math.isclose(stored, again, rel_tol=_OTHER_TOLERANCE, abs_tol=_OTHER_TOLERANCE)
