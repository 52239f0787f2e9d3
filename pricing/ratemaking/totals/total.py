"""The total premium, with the distribution that it is a quantile of."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from scipy import special

from pricing.errors import FitError
from pricing.estimators.arrays import Floats
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.models.risks import Risks
from pricing.ratemaking.randomness import Stream, generator
from pricing.ratemaking.totals.blocks import block_size
from pricing.ratemaking.totals.bootstrap import resample_sums
from pricing.ratemaking.totals.exact import exact_quantiles
from pricing.ratemaking.totals.parametric import Simulation, excess_scale
from pricing.spec.sections import TotalSpec

KEPT_LEVELS = np.arange(1, 1000) / 1000


@dataclass(frozen=True)
class Total:
    """A total from a formula, or a given one, has no distribution.

    `covers` has each cover's part of it: its mean, and its `margin_share` of the margin.
    """

    amount: float
    standard_error: float | None = None
    mean: float | None = None
    standard_deviation: float | None = None
    levels: list[float] = field(default_factory=list)
    quantiles: list[float] = field(default_factory=list)
    margin_share: float | None = None
    covers: "dict[str, Total]" = field(default_factory=dict)


def draw_replicates(experience: Experience, risks: Risks, blocks: range) -> Floats:
    """The sums of some blocks: each of a book, and then scaled to the whole portfolio."""
    if experience.spec.total.method == "parametric":
        draw = Simulation(experience, risks).sums
        sums = _in_blocks(draw, experience.spec.total, blocks) / experience.book_share
    else:
        sums = resampled_years(experience, blocks)
    return sums + reinsurance_premium(experience, risks)


def resampled_years(experience: Experience, blocks: range) -> Floats:
    """The same for the bootstrap alone, without the price of any reinsurance."""
    amounts, policies, book = resampled(experience)
    draw = partial(resample_sums, amounts, policies, book=book)
    return _in_blocks(draw, experience.spec.total, blocks) / (book / policies)


def _in_blocks(
    draw: Callable[[int, np.random.Generator], Floats], total: TotalSpec, blocks: range
) -> Floats:
    return np.concatenate(
        [draw(block_size(total, at), generator(total.seed, Stream.REPLICATES, at)) for at in blocks]
    )


def find_total(experience: Experience, risks: Risks, replicates: Sequence[Floats]) -> Total:
    """The total that the spec asks for."""
    spec = experience.spec.total
    if spec.amount is not None:
        total = Total(spec.amount)
    elif spec.method == "standard-formula":
        expected = expected_claims(experience, risks)
        total = Total((1 + 3 * spec.sigma) * expected + reinsurance_premium(experience, risks))
    elif spec.method == "exact":
        total = exact_total(
            *resampled(experience), spec.level, reinsurance_premium(experience, risks)
        )
    else:
        total = from_replicates(np.sort(np.concatenate(replicates)), spec.level)
    if not total.amount > 0:
        raise FitError(
            f"the total is {total.amount:,.2f}: recoveries outweigh the claims, or the book is too "
            "small to have one"
        )
    return total


def expected_claims(experience: Experience, risks: Risks) -> float:
    """The pure premiums, with the excess over any cap unless that is ceded."""
    expected = float(experience.weights @ risks.pure_premium)
    if experience.spec.total.reinsurance is None:
        expected += float(experience.excesses.sum()) * excess_scale(experience, risks)
    return expected


def reinsurance_premium(experience: Experience, risks: Risks) -> float:
    """What ceding the excess over the cap costs."""
    total = experience.spec.total
    if total.reinsurance is None:
        return 0.0
    scale = 1.0 if total.basis == "exposure" else excess_scale(experience, risks)
    return total.reinsurance * float(experience.excesses.sum()) * scale


def resampled(experience: Experience) -> tuple[Floats, int, int]:
    """The amounts, how many policies they are of, and how many a book has.

    They are sorted, so that the total depends on neither the row order nor the factors.
    """
    groups = experience.groups
    amounts = np.sort(experience.retained_amounts[groups.amount != 0])
    policies = int(groups.count.sum())
    return amounts, policies, round(policies * experience.book_share)


def exact_total(amounts: Floats, policies: int, book: int, level: float, cost: float) -> Total:
    """From infinitely many resamples. `cost` is the same in each."""
    levels, share, mean = np.union1d(KEPT_LEVELS, [level]), book / policies, float(amounts.sum())
    quantiles = exact_quantiles(amounts, policies, levels, book) / share + cost
    deviation = float(np.sqrt(max(float(amounts @ amounts) - mean**2 / policies, 0) / share))
    amount = float(quantiles[levels == level][0])
    return Total(amount, 0.0, mean + cost, deviation, levels.tolist(), quantiles.tolist())


def from_replicates(ordered: Floats, level: float) -> Total:
    """From sorted years, with the error that their number leaves."""
    size = len(ordered)

    def quantile(levels: Floats) -> Floats:
        return ordered[np.clip(np.ceil(levels * size - 1e-9).astype(np.intp), 1, size) - 1]

    # The error is √(κ(1 − κ)/B) ÷ density. Sums are nearly normal, so against the normal score
    # their quantiles are nearly straight, and a wide window measures the slope well.
    score = special.ndtri(level)
    window = np.minimum(special.ndtr(score + np.array([-0.5, 0.5])), 1 - 0.5 / size)
    slope = np.diff(quantile(window))[0] / np.diff(special.ndtri(window))[0]
    error = slope * np.sqrt(level * (1 - level) / size * 2 * np.pi) * np.exp(score**2 / 2)
    levels = np.union1d(KEPT_LEVELS, [level])
    return Total(
        float(quantile(np.array([level]))[0]),
        float(error),
        float(ordered.mean()),
        float(ordered.std(ddof=1)),
        levels.tolist(),
        quantile(levels).tolist(),
    )
