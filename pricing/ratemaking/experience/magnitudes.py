"""Warning of numbers in a spec that are out of all proportion, by themselves or to the claims."""

from collections.abc import Iterator

import numpy as np

from pricing.estimators.arrays import sum_by
from pricing.notices import Notice
from pricing.portfolio.levels import MISSING
from pricing.ratemaking.experience.experience import Experience
from pricing.spec.magnitudes import UnusualNumber, unusual_numbers
from pricing.spec.tariff import CommercialSpec

CODE = "wrong-unit"

_IN_MONEY = "It is an amount in the claims' own currency, not in cents or thousands, and no share."
_FAR = 5
_FAR_BOOK = 50
_CREDIBLE_CLAIMANTS = 10
_LOSS_RATIOS = (0.02, 4)


def magnitude_notices(experience: Experience) -> list[Notice]:
    """They are warnings and not refusals, since a spec could mean each of them."""
    spec = experience.spec
    unusual = [x for x in unusual_numbers(spec.model_dump()) if not _is_observed(x, experience)]
    # One message for each key; a table in percent would otherwise give one for every level.
    messages = list({x.key: x.message for x in reversed(unusual)}.values())[::-1]
    messages += _of_bands(experience)
    # Amounts are judged against the trended claims, which a wrong trend makes no yardstick.
    if not any(x.key.startswith("data.") for x in unusual):
        messages += [*_of_cap(experience), *_of_total(experience), *_of_premiums(experience)]
        if spec.commercial:
            messages += _of_commercial(spec.commercial, _yearly_claims(experience))
    return [Notice(CODE, message) for message in messages]


def parameter_notices(
    method: str, parameter: float, collected: float, total: float
) -> list[Notice]:
    """A parameter that is given need not collect the total, but should come near it."""
    if 0.5 <= collected / total <= 1.5:
        return []
    message = (
        f"pricing.parameters.{method} = {parameter:g} collects {collected:,.0f} where the total is "
        f"{total:,.0f}. Check its unit (5% is 0.05), or leave it out to have it solved."
    )
    return [Notice(CODE, message, amount=collected - total)]


def _yearly_claims(experience: Experience) -> float:
    figures = experience.figures
    return float(figures.claim_total.sum() / figures.exposure.sum())


def _is_observed(number: UnusualNumber, experience: Experience) -> bool:
    """Whether it is a relativity of a factor whose claims really differ about that much."""
    figures = experience.figures
    if not number.key.startswith("table.") or not number.within:
        return False
    if (factor := figures.classes.factors.get(number.within[0])) is None:
        return False
    exposure, claimants, amounts = (
        sum_by(factor.codes, values, len(factor.levels))
        for values in (figures.exposure, figures.claimants, figures.claim_total)
    )
    credible = (claimants >= _CREDIBLE_CLAIMANTS) & (amounts > 0) & (exposure > 0)
    costs = amounts[credible] / exposure[credible]
    spread = max(number.value, 1 / number.value)
    return bool(len(costs) and spread <= 1.25 * costs.max() / costs.min())


def _of_bands(experience: Experience) -> Iterator[str]:
    figures = experience.figures
    for name, breaks in experience.spec.model.bands.items():
        factor = figures.classes.factors[name]
        policies = sum_by(factor.codes, figures.policies, len(factor.levels))
        policies[[level == MISSING for level in factor.levels]] = 0
        if policies.max() > 0.999 * policies.sum():
            yield (
                f"model.bands.{name} has breaks from {breaks[0]:g} to {breaks[-1]:g}, which put "
                f"all or nearly all policies in the band {factor.levels[policies.argmax()]}, so "
                f"'{name}' is not rated on. Write the breaks in the column's own unit."
            )


def _of_cap(experience: Experience) -> Iterator[str]:
    cap, cut = experience.spec.data.cap, len(experience.excesses)
    if cap is not None and cut > (claimants := len(experience.claim_amounts)) / 2:
        yield (
            f"data.cap = {cap:,.10g} is meant for large losses, but cuts the amounts of "
            f"{cut / claimants:.0%} of the claimants. {_IN_MONEY}"
        )


def _of_total(experience: Experience) -> Iterator[str]:
    total = experience.spec.total
    claims = _yearly_claims(experience) * float(experience.weights.sum())
    if total.amount is not None and not 1 / _FAR <= total.amount / claims <= _FAR:
        yield (
            f"total.amount = {total.amount:,.10g} is to cover claims of {claims:,.0f}. {_IN_MONEY} "
            "It is for all the policies together."
        )
    book = experience.groups.book()
    years = float(book.count @ book.exposure)
    if total.book is not None and not years / _FAR_BOOK <= total.book <= years * _FAR_BOOK:
        yield (
            f"total.book = {total.book:,.10g}, but the book in force has {years:,.0f} years of "
            "exposure. It is in years of exposure, not in thousands or in money."
        )


def _of_premiums(experience: Experience) -> Iterator[str]:
    book = experience.groups.book()
    if book.current_premium is None:
        return
    known = book.take(book.current_premium > 0)
    if known.current_premium is None or not (years := known.count * known.exposure).any():
        return
    premium = float(np.average(known.current_premium, weights=years))
    claims = _yearly_claims(experience)
    if not _LOSS_RATIOS[0] <= claims / premium <= _LOSS_RATIOS[1]:
        yield (
            f"data.current_premium averages {premium:,.2f} a year and the claims {claims:,.2f}, a "
            f"loss ratio of {claims / premium:,.1%}. It must be a whole year's premium for the "
            "same cover, in the same unit as data.amount: check for months, cents and thousands."
        )


def _of_commercial(terms: CommercialSpec, claims: float) -> Iterator[str]:
    against = f"against claims of {claims:,.2f} for a policy-year"
    gross = (claims + terms.fee) / terms.retained
    sizes = {"fee": (terms.fee, claims), "minimum": (terms.minimum, gross)}
    for key, (amount, usual) in sizes.items():
        if amount > _FAR * usual or 0 < amount < min(1, usual / 100):
            yield f"commercial.{key} = {amount:,.10g}, {against}. {_IN_MONEY}"
    if terms.round in (2, 3, 4) or terms.round > gross / 2:
        yield (
            f"commercial.round = {terms.round:g} makes every premium a multiple of "
            f"{terms.round:g}, {against}. It is no number of decimals: for cents, write 0.01."
        )
