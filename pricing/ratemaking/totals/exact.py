"""The bootstrap's distribution for infinitely many replicates, by the FFT."""

import numpy as np

from pricing.estimators.arrays import Floats

_POINTS = 2**20
_LOG_NEGLECTED_MASS = -28.0


def exact_quantiles(
    amounts: Floats, policies: int, levels: Floats, book: int | None = None
) -> Floats:
    """Quantiles of the sum that `resample_sums` draws."""
    values, cumulative = sum_distribution(amounts, policies, book or policies)
    return values[np.minimum(np.searchsorted(cumulative, levels), len(values) - 1)]


def sum_distribution(
    amounts: Floats, policies: int, book: int, counts: Floats | None = None, size: int = _POINTS
) -> tuple[Floats, Floats]:
    """A grid of `size` values of that sum, and the probability of reaching no further than each.

    Each amount is that of one policy, or of `counts` of them.
    The transform is circular, so its grid need only span the sum's own range. Bernstein's
    inequality gives that range, and it grows with the root of the portfolio's size.
    """
    share, counts = book / policies, np.ones(len(amounts)) if counts is None else counts
    totals = amounts * counts
    mean, largest = share * float(totals.sum()), 2 * float(np.abs(amounts).max())
    reach = np.sqrt(-2 * _LOG_NEGLECTED_MASS * share * (totals @ amounts))
    reach -= 2 / 3 * _LOG_NEGLECTED_MASS * largest
    spacing = 2 * reach / size
    # Splitting each amount between its two neighbours on the grid keeps the mean.
    below, upper_share = np.divmod(amounts / spacing, 1)
    points = np.concatenate([below, below + 1]).astype(np.intp) % size
    masses = np.bincount(points, np.ravel(counts * [1 - upper_share, upper_share]), size)
    masses[0] += policies - counts.sum()
    with np.errstate(under="ignore"):
        density = np.fft.irfft(np.fft.rfft(masses / policies) ** book, size)
    first = int((mean - reach) // spacing)
    cumulative = np.maximum.accumulate(np.cumsum(np.roll(density, -first)))
    return (first + np.arange(size)) * spacing, cumulative
