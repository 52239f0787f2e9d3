"""Whether the fitted claims add up to the actual ones, in all and in each level."""

from typing import TypedDict

import numpy as np

from pricing.estimators.arrays import Flags, Floats, sum_by, weighted_quantiles
from pricing.notices import Notice, counted, listed
from pricing.portfolio.levels import Coded
from pricing.portfolio.scales import band_names
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.models.risks import Risks
from pricing.ratemaking.models.years.restating import fitted_rates
from pricing.ratemaking.totals.claim_counts import ClaimCounts
from pricing.spec import advice

_OVERALL_GAP, _LEVEL_GAP = 0.05, 0.10
_MANY_CLAIMS = 30
_STANDARD_ERRORS = 4.0
_FREQUENT_CLAIMS = 0.3
# The variance of a row's count, over its mean.
_HEAPED_CLAIMS = 5
_DOMINANT_SHARE = 0.2
_BENT_UNITS = (
    "Claims are not in proportion to data.units. Put that column in model.factors and model.smooth "
    "too, so that the rate can change with it."
)


class Calibration(TypedDict):
    """`actual` is what the models saw: trended and capped, and without net recoveries."""

    fitted: float
    actual: float
    ratio: float


def modelled_claims(experience: Experience) -> Floats:
    """By class, the amounts that the models saw."""
    return sum_by(experience.claim_classes, experience.claim_amounts, experience.classes.size)


def calibrate(experience: Experience, risks: Risks) -> tuple[Calibration, list[Notice]]:
    """The overall figures, and a warning for them and for each factor that is far off."""
    fitted = experience.figures.exposure * fitted_rates(experience, risks)
    actual = modelled_claims(experience)
    ratio, notices = float(fitted.sum() / actual.sum()), []
    if abs(ratio - 1) > _OVERALL_GAP:
        everything = np.ones(len(fitted), dtype=bool)
        message = (
            f"The model expects claims of {fitted.sum():,.2f}, but they were {actual.sum():,.2f} "
            f"({ratio - 1:+.1%}). {_likely_cause(experience, risks, everything)}"
        )
        notices.append(Notice("poor-calibration", message, 1, float(fitted.sum() - actual.sum())))
    notices += _level_notices(experience, risks, fitted, actual)
    return {"fitted": float(fitted.sum()), "actual": float(actual.sum()), "ratio": ratio}, notices


def _level_notices(
    experience: Experience, risks: Risks, fitted: Floats, actual: Floats
) -> list[Notice]:
    figures, counts, size = experience.figures, experience.claim_counts, experience.classes.size
    claims = experience.class_claims
    squares = sum_by(experience.claim_classes, experience.claim_amounts**2 / counts, size)
    spread = 1 + np.average(risks.severity.relative_variance(risks.mean_claim), weights=claims)
    by_class, notices = (fitted, actual, claims, squares, _numbers(experience, risks)), []
    for name, factor in (_fifths_of_units(experience) | experience.classes.factors).items():
        expected, seen, number, square, expected_number = (
            sum_by(factor.codes, values, len(factor.levels)) for values in by_class
        )
        number, tiny = np.maximum(number, expected_number), 1e-9 * float(actual.sum())
        # A level's own large claims widen what chance allows; their absence does not narrow it.
        variance = np.maximum(square / (seen + tiny) ** 2, spread / np.maximum(number, 1))
        gap = np.abs(np.log((expected + tiny) / (seen + tiny)))
        score = gap / np.sqrt(variance) * (number >= _MANY_CLAIMS) * (gap > _LEVEL_GAP)
        worst = int(score.argmax())
        if score[worst] > _STANDARD_ERRORS and len(factor.levels) > 1:
            others = int(np.sum(score > _STANDARD_ERRORS)) - 1
            message = (
                f"Where '{name}' is {factor.levels[worst]}, the model expects claims of "
                f"{expected[worst]:,.2f}, but they were {seen[worst]:,.2f}"
                + f"; {counted(others, 'other level')} of it missed as well" * bool(others)
                + ". "
                + (
                    _likely_cause(experience, risks, factor.codes == worst)
                    if name in experience.classes.factors
                    else _BENT_UNITS
                )
            )
            far = (score > _STANDARD_ERRORS)[factor.codes]
            notices.append(figures.notice("poor-calibration", message, far, others + 1))
    return notices


def _numbers(experience: Experience, risks: Risks) -> Floats:
    """By class, how many of the amounts that the severity model predicts are expected."""
    return experience.figures.exposure * risks.pure_premium / risks.mean_claim


def _fifths_of_units(experience: Experience) -> dict[str, Coded]:
    units, name = experience.classes.units, experience.spec.data.units
    if units is None or name is None:
        return {}
    shares, exposure = np.arange(1, 5) / 5, experience.figures.exposure
    ends = weighted_quantiles(units, shares, exposure)
    cuts = sorted({float(f"{end:.2g}") for end in ends})
    return {name: Coded(band_names(cuts), np.searchsorted(cuts, units, "right"))}


def _likely_cause(experience: Experience, risks: Risks, concerned: Flags) -> str:
    fitted = experience.figures.exposure * fitted_rates(experience, risks)
    inside = concerned[experience.claim_classes]
    amounts = experience.claim_amounts[inside]
    exposure = experience.groups.exposure[experience.claimed][inside]
    gap = abs(float(fitted[concerned].sum() - amounts.sum()))
    data = experience.spec.data
    counts = "" if data.count or data.claims else " with data.count"
    other_links = f'Try model.frequency = "poisson"{counts}, or "cloglog".'
    if not len(amounts):
        return "A level without claims is priced like others. Is it known only after a claim?"
    if (unexposed := float(amounts[exposure == 0].sum())) > gap / 3:
        return (
            f"Claims of {unexposed:,.2f} are on policies with zero exposure, which the frequency "
            "fit cannot see. Correct their exposure."
        )
    if experience.classes.numeric and fitted[concerned].max() > gap / 3:
        names = listed([f"'{name}'" for name in experience.classes.numeric])
        return f"A wild value of a numeric term ({names}) is the likely cause. Use model.smooth."
    claimants = float(np.sum(_numbers(experience, risks), where=concerned))
    if experience.link == "logit" and abs(claimants - len(amounts)) * amounts.mean() > gap / 2:
        remedy = "Check the exposures; a claim may have ended the cover."
        if len(amounts) > _FREQUENT_CLAIMS * experience.figures.policies[concerned].sum():
            remedy = f"The logit model does not suit claims that are this frequent. {other_links}"
        return (
            f"It expects {claimants:,.0f} claimants and there were {len(amounts):,}: claims do not "
            f"rise in step with exposure. {remedy}"
        )
    # One amount that dominates the book also raises the levels that it is not in.
    largest = experience.claim_amounts.max()
    if largest < _DOMINANT_SHARE * experience.claim_amounts.sum():
        largest = amounts.max()
    if largest > gap / 3 and not experience.cells:
        return (
            f"A few large amounts, up to {largest:,.2f}, are the likely cause. If they are right, "
            f"{advice.on_cap(data.cap)}."
        )
    if not experience.is_tweedie and ClaimCounts.of(experience, risks).dispersion > _HEAPED_CLAIMS:
        return (
            "A few policies have a great many claims, which are unlike the others in size. Try "
            'model.frequency = "tweedie", which fits the amounts alone.'
        )
    if experience.link == "logit" and experience.groups.exposure.min() < 0.9:
        return (
            "The logit model takes no account of how a claimant's amount grows with its exposure. "
            f"{other_links}"
        )
    bent = ", or a numeric term may need model.smooth" * bool(experience.classes.numeric)
    return f"The model may lack an interaction{bent}; or the exposures may be wrong."
