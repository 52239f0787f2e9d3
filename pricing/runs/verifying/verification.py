"""Computing a run again from its stored data, and comparing."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from pricing.errors import FitError, PricingError
from pricing.ratemaking.earlier_releases import experience_kind, is_earlier
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.experience.whole import modelled_covers, with_previous
from pricing.ratemaking.models.registry import GLM
from pricing.ratemaking.models.years.restating import as_fitted
from pricing.ratemaking.plan import build_experience
from pricing.ratemaking.result import Result
from pricing.records import fields_of
from pricing.runs.verifying.agreement import Agreement
from pricing.runs.verifying.second_fit import pure_premiums
from pricing.store.database import Database
from pricing.store.portfolios import is_intact, load_portfolio
from pricing.store.results import load_previous_tables, load_result
from pricing.store.run_headers import RunHeader, header_of
from pricing.store.runs import find_succeeded_run
from pricing.version import __version__

_SECOND_FIT_TOLERANCE = 1e-5
_NEVER_CHECKED = (
    "The years' levels, the total, the loadings and the rating table by independent code; and "
    "whether the data and the spec are the right ones."
)
_LISTED = 20


@dataclass(frozen=True, kw_only=True)
class Verification(RunHeader):
    """Whether computing a run again gave the same figures."""

    verified: bool
    differences: list[str]
    """The first twenty."""
    difference_count: int
    checked: list[str]
    not_checked: list[str]
    made_by_version: str
    """Of this package."""
    verified_by_version: str


def verify_run(database: Database, reference: str) -> Verification:
    """Check the data's hash, every figure, and that the stored models give the stored premiums."""
    with database.reading() as session:
        run = find_succeeded_run(session, reference)
        try:
            stored, portfolio = load_result(session, run), load_portfolio(session, run.portfolio_id)
            previous = load_previous_tables(run)
            intact = is_intact(session, run.portfolio_id, portfolio)
        except (KeyError, ValueError, TypeError) as error:
            raise PricingError(f"{run.label} is damaged and cannot be loaded: {error!r}") from None
    checked, not_checked = ["The stored policies and claims, against their hash."], [_NEVER_CHECKED]
    differences = [] if intact else ["the stored policies or claims no longer match their hash"]
    if intact:
        experience = build_experience(
            portfolio, stored.spec, kind=experience_kind(run.package_version)
        )
        experience = with_previous(experience, previous)
        agreement = Agreement.of(stored.spec, is_earlier(run.package_version))
        differences += _recomputed(stored, experience, agreement)
        if agreement.penalised:
            not_checked.append(
                "The standard errors of penalised models, beyond their terms' bands."
            )
        if agreement.lacking:
            lacking = ", ".join(sorted(agreement.lacking))
            not_checked.append(f"What this run of {run.package_version} does not hold: {lacking}.")
        checked += [
            "Every figure, by computing the run again with this version's own code.",
            "That the stored tariffs quote the stored premiums.",
        ]
        for name, cover in modelled_covers(experience).items():
            of = f" of {name}" * bool(name)
            try:
                gap = _second_opinion(stored.covers.get(name, stored), cover)
            except FitError as error:
                not_checked.insert(0, f"The GLM{of} by an independent fit, because {error}.")
                continue
            checked.append(f"The pure premiums{of}, by a fit with statsmodels: within {gap:.1e}.")
            if not gap <= _SECOND_FIT_TOLERANCE:
                differences.append(
                    f"statsmodels gives pure premiums{of} that differ by up to {gap:.2%}"
                )
    return Verification(
        **fields_of(header_of(run)),
        verified=not differences,
        differences=differences[:_LISTED],
        difference_count=len(differences),
        checked=checked,
        not_checked=not_checked,
        made_by_version=run.package_version,
        verified_by_version=__version__,
    )


def _recomputed(stored: Result, experience: Experience, agreement: Agreement) -> Iterator[str]:
    with threadpool_limits(1):
        again = Result.of(experience, [])
    yield from agreement.differences((), stored.to_dict(), again.to_dict())
    for name, own in (stored.covers or {"": stored}).items():
        path, other = ("covers", name) if name else (), again.covers.get(name, again)
        if own.years and other.years:
            kept = ("costs", "risk_income", "emergence")
            before, after = ({key: dict(x)[key] for key in kept} for x in (own.years, other.years))
            yield from agreement.differences((*path, "years"), before, after)
        if own.classes_omitted:
            yield from agreement.differences((*path, "premiums"), own.premiums, other.premiums)
        # Nothing is fitted here, so no method needs the wider tolerance.
        for method, premiums in own.premiums.items():
            quoted = own.risk_tariff(method).class_premiums(own.figures.classes)
            at = (*path, "models", method, "premiums")
            yield from Agreement().differences(at, premiums, quoted)


def _second_opinion(stored: Result, experience: Experience) -> float:
    """The largest relative gap between the stored pure premiums and those of statsmodels."""
    if {"all-claim", "not-converged"} & {x.code for m in GLM for x in stored.models[m].notices}:
        raise FitError("the run's warnings say that its likelihood has no proper maximum")
    ours = stored.class_table.class_columns()["pure_premium"]
    power = stored.models["frequency"].summary.get("tweedie", {}).get("power")
    theirs = pure_premiums(as_fitted(experience, stored.models), power)
    return float(np.abs(ours / theirs - 1).max()) if len(ours) == len(theirs) else np.inf
