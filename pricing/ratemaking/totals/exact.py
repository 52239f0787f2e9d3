"""The bootstrap's distribution for infinitely many replicates, by the FFT."""

import numpy as np

from pricing.estimators.arrays import Floats

_POINTS = 2**20
_LOG_NEGLECTED_MASS = -28.0


def exact_quantiles(
    amounts: Floats, policies: int, levels: Floats, book: int | None = None
) -> Floats:
    """Quantiles of the sum that `resample_sums` draws.

    The transform is circular, so its grid need only span the sum's own range. Bernstein's
    inequality gives that range, and it grows with the root of the portfolio's size.
    """
    share = (book or policies) / policies
    mean, largest = share * float(amounts.sum()), 2 * float(np.abs(amounts).max())
    reach = np.sqrt(-2 * _LOG_NEGLECTED_MASS * share * (amounts @ amounts))
    reach -= 2 / 3 * _LOG_NEGLECTED_MASS * largest
    spacing = 2 * reach / _POINTS
    # Splitting each amount between its two neighbours on the grid keeps the mean.
    below, upper_share = np.divmod(amounts / spacing, 1)
    points = np.concatenate([below, below + 1]).astype(np.intp) % _POINTS
    masses = np.bincount(points, np.concatenate([1 - upper_share, upper_share]), _POINTS)
    masses[0] += policies - len(amounts)
    with np.errstate(under="ignore"):
        density = np.fft.irfft(np.fft.rfft(masses / policies) ** (book or policies), _POINTS)
    first = int((mean - reach) // spacing)
    cumulative = np.maximum.accumulate(np.cumsum(np.roll(density, -first)))
    return np.asarray((first + np.searchsorted(cumulative, levels)) * spacing)
