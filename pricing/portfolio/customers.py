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
    keys = read_keys(table, names) if keys is None else keys
    coded = pc.dictionary_encode(keys.filter(kept)).combine_chunks()
    if len(coded.dictionary) == len(coded):
        return None
    places = np.argsort(pc.sort_indices(coded.dictionary).to_numpy())
    places[is_empty_key(coded.dictionary, names)] = NO_CUSTOMER
    return np.asarray(places[coded.indices.to_numpy()])


def is_empty_key(keys: pa.Array | pa.ChunkedArray, names: list[str]) -> Flags:
    """Whether every column of each key is empty."""
    return flags(pc.equal(keys, "|" * (len(names) - 1)))
