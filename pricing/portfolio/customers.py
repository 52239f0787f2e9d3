"""Which rows are one customer's."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pricing.estimators.arrays import Flags, Ints
from pricing.portfolio.levels import read_keys
from pricing.spec.data import Reading
from pricing.tabular.table import Table, flags

NO_CUSTOMER = -1


def policy_columns(data: Reading) -> list[str]:
    """The columns that a policy's rows share from one period to the next."""
    return [name for name in data.key if name not in (data.period, data.start, data.end)]


def shared_codes(
    table: Table, names: list[str], kept: Flags, keys: pa.ChunkedArray | None = None
) -> Ints | None:
    """A code for each kept row's cells in these columns, whatever the order of the rows.

    None where no two rows share them. Empty cells give NO_CUSTOMER. `keys` spares reading them.
    """
    if not names:
        return None
    keys = (read_keys(table, names) if keys is None else keys).filter(kept)
    # Sorting takes far less memory than hashing, where nearly every key is distinct.
    ranks = pc.rank(keys, tiebreaker="dense").to_numpy()
    if ranks.max(initial=0) == len(ranks):
        return None
    return np.where(is_empty_key(keys, names), NO_CUSTOMER, ranks.astype(np.intp) - 1)


def is_empty_key(keys: pa.ChunkedArray, names: list[str]) -> Flags:
    """Whether every column of each key is empty."""
    return flags(pc.equal(keys, "|" * (len(names) - 1)))
