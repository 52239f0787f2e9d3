"""Replicates come in fixed, separately seeded blocks, so workers and retries change nothing."""

import math

from pricing.spec.sections import TotalSpec

_BLOCK = 250


def block_count(total: TotalSpec) -> int:
    """How many blocks the replicates fill."""
    return math.ceil(total.replicates / _BLOCK)


def block_size(total: TotalSpec, block: int) -> int:
    """The last block may be short."""
    return min(_BLOCK, total.replicates - block * _BLOCK)
