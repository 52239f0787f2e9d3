"""Sources whose columns already have types: Parquet, DataFrames and JSON records."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pricing.errors import InputError
from pricing.tabular.table import (
    Table,
    Wanted,
    blank_rows,
    locate_columns,
    refuse_too_many_rows,
)

if TYPE_CHECKING:
    import pandas as pd


Records = list[dict[str, Any]]


def read_parquet(label: str, content: bytes, wanted: Wanted) -> Table:
    """Read only the columns that are needed."""
    import pyarrow.parquet as parquet

    try:
        file = parquet.ParquetFile(pa.BufferReader(content))
        names, rows = file.schema_arrow.names, file.metadata.num_rows
        return typed_table(label, names, rows, wanted, lambda at: file.read([names[at]]).column(0))
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{label}: cannot be read as Parquet: {error}") from None


def read_frame(label: str, frame: "pd.DataFrame", wanted: Wanted) -> Table:
    """Read a DataFrame. Rows are numbered from 1, whatever its index."""
    names = [str(name) for name in frame.columns]
    return typed_table(label, names, len(frame), wanted, lambda at: to_arrow(frame.iloc[:, at]))


def read_records(label: str, records: Records, wanted: Wanted) -> Table:
    """Read JSON objects. A forgotten field is an error; only a null is an empty cell."""
    given = records[0] if records else {}
    names = [name for name in wanted.named_by if name in given or name not in wanted.optional]
    for row, record in enumerate(records, 1):
        if absent := [name for name in names if name not in record]:
            raise InputError(f"{label}, row {row}: there is no field '{absent[0]}'")
    columns = {name: _plain(to_arrow([record[name] for record in records])) for name in names}
    margin = pa.chunked_array([[""] * len(records)], pa.string())
    return Table(label, columns, np.arange(1, len(records) + 1), margin)


def to_arrow(values: Any) -> pa.ChunkedArray:
    """A column of Python or pandas values; as text if their types are mixed."""
    try:
        cells = pa.array(values, from_pandas=True)
        if isinstance(getattr(cells.type, "value_type", cells.type), pa.BaseExtensionType):
            raise pa.ArrowTypeError("such as the intervals of pandas.cut")
    except (pa.ArrowException, OverflowError):
        import pandas as pd

        cells = pa.array([None if pd.isna(value) is True else str(value) for value in values])
    return cells if isinstance(cells, pa.ChunkedArray) else pa.chunked_array([cells])


def typed_table(
    label: str,
    names: Sequence[str],
    rows: int,
    wanted: Wanted,
    column_at: Callable[[int], pa.ChunkedArray],
) -> Table:
    """Gather the wanted columns, without the rows that are empty in every column."""
    refuse_too_many_rows(label, rows)
    columns = {}
    for name, position in locate_columns(label, names, wanted).items():
        columns[name] = _plain(column_at(position))
        if columns[name] is None:
            raise InputError(f"{label}: column '{name}' holds neither text, numbers nor dates")
    if not columns:
        raise InputError(f"{label}: there are no columns")
    margin = _plain(column_at(0)) or next(iter(columns.values()))
    table = Table(label, columns, np.arange(1, rows + 1), margin)
    if wanted.keep_blank_rows or not blank_rows(list(columns.values())).any():
        return table
    everything = (_plain(column_at(position)) for position in range(len(names)))
    return table.keep(~blank_rows([cells for cells in everything if cells is not None]))


def _plain(cells: pa.ChunkedArray) -> pa.ChunkedArray | None:
    kind = cells.type
    if pa.types.is_dictionary(kind):
        return _plain(
            pa.chunked_array([part.dictionary_decode() for part in cells.chunks], kind.value_type)
        )
    if pa.types.is_timestamp(kind):
        return cells.cast(pa.date32())
    if pa.types.is_duration(kind):
        seconds = cells.cast(pa.duration("s"), safe=False).cast(pa.int64())
        return pc.divide(seconds, 86_400.0)
    if pa.types.is_decimal(kind):
        return cells.cast(pa.string()).cast(pa.float64() if kind.scale else pa.string())
    if pa.types.is_boolean(kind):
        return pc.if_else(cells, "TRUE", "FALSE")
    unusable = pa.types.is_nested(kind) or isinstance(kind, pa.BaseExtensionType)
    return None if unusable or pa.types.is_binary(kind) else cells
