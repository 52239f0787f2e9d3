"""Independent random streams from one seed."""

from enum import IntEnum

import numpy as np


class Stream(IntEnum):
    """The numbers are part of every stored run's result, so they never change."""

    REPLICATES = 0
    HOLDOUT_FOLDS = 1
    BASIS_FOLDS = 2
    TAIL_RESAMPLES = 3
    INTERACTION_FOLDS = 4
    LADDER_FOLDS = 5


def generator(seed: int, stream: Stream, block: int = 0) -> np.random.Generator:
    """The same numbers for the same block, whoever draws them and however often."""
    sequence = np.random.SeedSequence(seed, spawn_key=(int(stream), block))
    return np.random.Generator(np.random.SFC64(sequence))
