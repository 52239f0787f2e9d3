"""Sums of the portfolio's amounts, resampled with replacement."""

import numpy as np

from pricing.estimators.arrays import Floats, Ints

# A piece this long, and the draws from it, stay in the processor's cache.
_LONGEST_PIECE = 4096
_DRAWS_AT_ONCE = 32_768


def resample_sums(
    amounts: Floats,
    policies: int,
    replicates: int,
    random: np.random.Generator,
    book: int | None = None,
) -> Floats:
    """Sums of draws from the `amounts` padded with zeros to `policies`: as many, or `book`.

    A multinomial says how many draws fall on the zeros, which need no drawing, and on each
    piece of the amounts. A piece's length is a power of two, so random bits are its indices.
    """
    pieces = _cut(amounts)
    chances = [len(piece) / policies for piece in pieces]
    counts = random.multinomial(book or policies, [*chances, max(1 - sum(chances), 0)], replicates)
    sums = np.zeros(replicates)
    for piece, draws in zip(pieces, counts.T, strict=False):
        group = max(_DRAWS_AT_ONCE // len(piece), 1)
        for start in range(0, replicates, group):
            sums[start : start + group] += _draw(piece, draws[start : start + group], random)
    return sums


def _cut(amounts: Floats) -> list[Floats]:
    pieces = []
    while len(amounts):
        length = min(1 << (len(amounts).bit_length() - 1), _LONGEST_PIECE)
        pieces.append(amounts[:length])
        amounts = amounts[length:]
    return pieces


def _draw(piece: Floats, draws: Ints, random: np.random.Generator) -> Floats:
    ends = draws.cumsum()
    needed = int(ends[-1])
    bits = np.asarray(random.bit_generator.random_raw(needed // 4 + 1), "<u8").view("<u2")
    bits &= len(piece) - 1
    drawn = piece.take(bits[: needed + 1], mode="wrap")
    drawn[needed] = 0
    return np.asarray(np.add.reduceat(drawn, ends - draws) * (draws > 0))
