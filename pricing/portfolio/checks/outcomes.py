"""Telling a factor that gives a claim away from one that sorts risks by their size."""

from pricing.estimators.arrays import Flags, Floats

_SEVERAL_CLAIMS = 2.5
_ENOUGH_ROWS = 30


def sorts_by_size(rows: Floats, claimants: Floats, claims: Floats | None, sure: Flags) -> bool:
    """Whether the `sure` levels claim nearly always just because their risks are large.

    Those then have several claims each. Where claims are not counted, the other levels claim more
    and more often, instead of hardly ever or all alike. The arrays are by level.
    """
    if not claimants[sure].sum():
        return False
    if claims is not None and claims[sure].sum() >= _SEVERAL_CLAIMS * claimants[sure].sum():
        return True
    large = rows >= _ENOUGH_ROWS
    shares = claimants[large] / rows[large]
    between = shares[(shares > 0.15) & (shares < 0.95)]
    return bool(len(between) and shares.min() > 0 and between.max() > max(0.5, 2 * shares.min()))
