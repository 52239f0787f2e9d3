"""Computing a run again from its stored data, and comparing."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from pricing.errors import FitError, PricingError
from pricing.ratemaking.earlier_releases import FIRST_RELEASE, experience_kind
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.models.registry import GLM
from pricing.ratemaking.result import Result
from pricing.runs.second_fit import pure_premiums
from pricing.store.database import Database
from pricing.store.portfolios import is_intact, load_portfolio
from pricing.store.results import load_result
from pricing.store.runs import find_succeeded_run, run_header
from pricing.version import __version__

_MONEY_TOLERANCE, _OTHER_TOLERANCE = 1e-9, 1e-6
_MONEY = {"premiums", "pure_premium", "amount"}
# Wording may change between releases; these two are rounding noise that other figures cover.
_NOT_COMPARED = {"warnings", "message", "reason", "iterations", "excess"}
_ADDED_SINCE = {"book", "calibration", "held_out", "terms", "basis_terms"}
_SECOND_FIT_TOLERANCE = 1e-5
_NEVER_CHECKED = (
    "The total, the loadings and the rating table by independent code; and whether the data and "
    "the spec are the right ones."
)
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
    checked, not_checked = ["The stored policies and claims, against their hash."], [_NEVER_CHECKED]
    differences = [] if intact else ["the stored policies or claims no longer match their hash"]
    if intact:
        experience = experience_kind(run.package_version).of(portfolio, stored.spec)
        differences += _recomputed(stored, experience, run.package_version == FIRST_RELEASE)
        checked += [
            "Every figure, by computing the run again with this version's own code.",
            "That the stored tariffs quote the stored premiums.",
        ]
        try:
            gap = _second_opinion(stored, experience)
        except FitError as error:
            not_checked.insert(0, f"The GLM by an independent fit, because {error}.")
        else:
            checked.append(f"The pure premiums, by a fit with statsmodels: within {gap:.1e}.")
            if not gap <= _SECOND_FIT_TOLERANCE:
                differences.append(
                    f"statsmodels gives pure premiums that differ by up to {gap:.2%}"
                )
    return run_header(run) | {
        "verified": not differences,
        "differences": differences[:_LISTED],
        "difference_count": len(differences),
        "checked": checked,
        "not_checked": not_checked,
        "made_by_version": run.package_version,
        "verified_by_version": __version__,
    }


def _recomputed(stored: Result, experience: Experience, older: bool) -> Iterator[str]:
    with threadpool_limits(1):
        again = Result.of(experience, [])
    yield from _differences((), stored.to_dict(), again.to_dict(), older)
    if stored.classes_omitted:
        yield from _differences(("premiums",), stored.premiums, again.premiums)
    for method, premiums in stored.premiums.items():
        quoted = stored.tariff(method).risk.class_premiums(stored.figures.classes)
        yield from _differences(("models", method, "premiums"), premiums, quoted)


def _second_opinion(stored: Result, experience: Experience) -> float:
    """The largest relative gap between the stored pure premiums and those of statsmodels."""
    if {"all-claim", "not-converged"} & {x.code for m in GLM for x in stored.models[m].notices}:
        raise FitError("the run's warnings say that its likelihood has no proper maximum")
    ours, theirs = stored.class_table.class_columns()["pure_premium"], pure_premiums(experience)
    return float(np.abs(ours / theirs - 1).max()) if len(ours) == len(theirs) else np.inf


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
