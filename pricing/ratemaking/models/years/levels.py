"""Each year's own level of frequency and severity, fitted together with the rating factors.

Without them, inflation or an incomplete year is taken for an effect of whichever levels grew.
"""

from dataclasses import replace

import numpy as np

from pricing.estimators.arrays import Flags, Floats, Ints, expit, sum_by
from pricing.estimators.regression.frequency import annualising_factor
from pricing.estimators.regression.level_design import NO_COLUMN, LevelDesign, Levels
from pricing.estimators.regression.severity import fit_severity
from pricing.portfolio.levels import combinations
from pricing.ratemaking.experience.columns import independent_columns
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.experience.terms import Term
from pricing.ratemaking.models.records import claim_record
from pricing.ratemaking.models.severity.severity_terms import SeverityTerms
from pricing.ratemaking.models.summaries import YearLevels

_NEARLY_CERTAIN = 0.85


def fit_year_levels(experience: Experience) -> tuple[YearLevels, Floats]:
    """The levels over their average, and the exposure in which each group would claim as often
    at the average level as it did at its year's."""
    groups, year = experience.groups, experience.year
    exposure, rate = _levelled_exposure(experience)
    earned, levelled = (
        sum_by(year, groups.count * x * rate, experience.years) for x in (groups.exposure, exposure)
    )
    frequency = np.divide(levelled, earned, out=np.ones(len(earned)), where=earned > 0)
    amounts, claimed = experience.claim_amounts, experience.claimed
    if experience.link == "cloglog":
        amounts = amounts * annualising_factor(rate[claimed], exposure[claimed])
    # A Tweedie model has one level a year, which the exposure carries.
    severity = (
        np.ones(len(earned)) if experience.is_tweedie else _severity_levels(experience, amounts)
    )
    return {"frequency": frequency.tolist(), "severity": severity.tolist()}, exposure


def _levelled_exposure(experience: Experience) -> tuple[Floats, Floats]:
    """Also each group's yearly rate at the average level; under the logit, its probability."""
    groups, year = experience.groups, experience.year
    claims = experience.claimed.astype(np.float64) if groups.claims is None else groups.claims
    claims = claims * (groups.exposure > 0)
    # A year without a claim has the level 0, and says nothing of the factors.
    counts = sum_by(year, claims, experience.years)
    exposure = groups.exposure * (counts > 0)[year]
    cell, example = combinations(
        [(groups.class_index, experience.classes.size), (year, experience.years)], len(year)
    )
    by_class = experience.encoding.level_design(experience.classes)
    design, columns = _with_years(
        by_class.take(groups.class_index[example]),
        year[example],
        counts,
        counts > 0,
        sum_by(cell, claims, len(example)) > 0,
        _unpenalised(experience),
    )
    by_cell = replace(groups, class_index=cell, exposure=exposure)
    record = claim_record(experience, by_cell, len(example))
    penalties = [penalty for term in experience.encoding.terms() for penalty in term.penalties()]
    coefficients = record.fit(design, penalties).model.coefficients
    shift = np.append(coefficients, 0.0)[columns]
    plain = by_class.times(coefficients[: by_class.columns])[groups.class_index]
    yearly = expit if experience.link == "logit" else np.exp
    own = yearly(plain + shift[year]) * (counts > 0)[year]
    # The average level is the one at which the portfolio expects as many claims in all.
    years, average = groups.count * groups.exposure, 0.0
    for _ in range(8 if experience.link == "logit" else 1):
        rate = yearly(plain + average)
        slope = years @ (rate * (1 - rate)) / (years @ rate) if yearly is expit else 1.0
        average += float(np.clip(np.log(years @ own / (years @ rate)) / max(slope, 1e-9), -30, 30))
    rate = np.maximum(yearly(plain + average), 1e-300)
    if experience.link == "logit":
        # A class that is all but sure to claim has no room for a level, and its next fit could
        # pass a probability of 1.
        own = np.where(expit(plain + shift.max()) > _NEARLY_CERTAIN, rate, own)
    return groups.exposure * own / rate, rate


def _severity_levels(experience: Experience, amounts: Floats) -> Floats:
    """They leave the sum of the amounts as it is."""
    model, year = experience.spec.model, experience.year[experience.claimed]
    terms = SeverityTerms.of(experience)
    cell, example = combinations(
        [(experience.claim_classes, experience.classes.size), (year, experience.years)], len(year)
    )
    by_class = experience.encoding.level_design(experience.classes)
    counts = sum_by(year, experience.claim_counts, experience.years)
    own = counts >= model.min_claims
    design, columns = _with_years(
        by_class.take(experience.claim_classes[example]).keeping(terms.kept),
        year[example],
        counts,
        own,
        np.ones(len(example), dtype=bool),
        _unpenalised(experience)[terms.kept],
    )
    fit = fit_severity(
        design,
        cell,
        amounts,
        model.severity,
        claims=experience.claim_counts,
        penalties=terms.penalties,
        steady=not experience.cells,
    )
    levels = np.exp(np.append(fit.model.coefficients, 0.0)[columns])
    return np.where(counts > 0, levels * (amounts / levels[year]).sum() / amounts.sum(), 1.0)


def _unpenalised(experience: Experience) -> Flags:
    free = np.ones(len(experience.encoding.columns), dtype=bool)
    for term in experience.encoding.terms():
        if term.kind != Term.kind:
            free[term.columns] = False
    return free


def _with_years(
    design: LevelDesign, year: Ints, claims: Floats, own: Flags, informative: Flags, free: Flags
) -> tuple[LevelDesign, Ints]:
    """The design with a column for the years that have a level of their `own`, and each one's.

    The year with most claims is the base. One that the factors already tell, as when the period
    is itself a factor, has no column.
    """

    def widened(wanted: Flags) -> tuple[LevelDesign, Ints]:
        columns = np.where(wanted, design.columns + np.cumsum(wanted) - 1, NO_COLUMN)
        terms, size = [*design.terms, Levels(year, columns)], design.columns + int(wanted.sum())
        return LevelDesign(design.classes, size, terms, design.numeric), columns

    wanted = own & (np.arange(len(own)) != claims.argmax())
    if added := int(wanted.sum()):
        plain = widened(wanted)[0].keeping(np.append(free, np.ones(added, dtype=bool)))
        wanted[wanted] = independent_columns(plain, informative)[-added:]
    return widened(wanted)
