"""Sources whose columns already have types: Parquet, DataFrames and JSON records."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any
from uuid import UUID

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pricing.errors import InputError
from pricing.records import Document
from pricing.tabular.files.byte_source import ByteSource
from pricing.tabular.labels import NUMBER, are_bands
from pricing.tabular.table import (
    Table,
    Wanted,
    as_text,
    blank_rows,
    holds_text,
    locate_columns,
    refuse_too_many_cells,
    refuse_too_many_rows,
)

if TYPE_CHECKING:
    import pandas as pd


Records = list[Document]

_NUMERAL = re.compile(r"-?\d+([.,]\d+)?")


def read_parquet(content: ByteSource, wanted: Wanted, encoding: str | None) -> Table:
    """Read only the columns that are needed."""
    import pyarrow.parquet as parquet

    try:
        with content.seekable() as source:
            about = parquet.read_metadata(source)
            leaves = [about.schema.column(at) for at in range(about.num_columns)]
            text = {leaf.path for leaf in leaves if leaf.physical_type == "BYTE_ARRAY"}
            # Asking for a dictionary would lose the order of one that is stored as such.
            fields = about.schema.to_arrow_schema()
            text -= {field.name for field in fields if getattr(field.type, "ordered", False)}
            file = parquet.ParquetFile(
                source,
                metadata=about,
                read_dictionary=sorted(text),
                # In nanoseconds, 9999-12-31 overflows to 1816.
                coerce_int96_timestamp_unit="ms",
                pre_buffer=False,
            )
            names, sizes = file.schema_arrow.names, {}

            def column_at(at: int) -> pa.ChunkedArray:
                cells = file.read([names[at]], use_threads=False).column(0)
                sizes[at] = sum(map(_decoded_bytes, cells.chunks))
                content.refuse_too_large(sum(sizes.values()))
                return cells

            return typed_table(content.label, names, about.num_rows, wanted, column_at, encoding)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{content.label}: cannot be read as Parquet: {error}") from None


def _decoded_bytes(cells: pa.Array) -> int:
    if pa.types.is_dictionary(cells.type):
        with suppress(pa.ArrowNotImplementedError):
            return int(pc.sum(pc.binary_length(cells.dictionary).take(cells.indices)).as_py() or 0)
    return int(cells.nbytes)


def read_frame(label: str, frame: "pd.DataFrame", wanted: Wanted, encoding: str | None) -> Table:
    """Read a DataFrame. Rows are numbered from 1, whatever its index."""
    names = [str(name) for name in frame.columns]
    return typed_table(
        label, names, len(frame), wanted, lambda at: to_arrow(frame.iloc[:, at]), encoding
    )


def read_records(label: str, records: Records, wanted: Wanted) -> Table:
    """Read JSON objects. A forgotten field is an error, unless it is optional."""
    required = [name for name in wanted.named_by if name not in wanted.optional]
    names = [x for x in wanted.named_by if x in required or any(x in record for record in records)]
    for row, record in enumerate(records, 1):
        if absent := [name for name in required if name not in record]:
            raise InputError(f"{label}, row {row}: there is no field '{absent[0]}'")
    columns = {
        name: _usable(label, name, to_arrow([record.get(name) for record in records]), None)
        for name in names
    }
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

        cells = pa.array([None if pd.isna(value) is True else _text(value) for value in values])
        if getattr(getattr(values, "dtype", None), "ordered", False):
            labels = pa.array([_text(label) for label in values.dtype.categories])
            cells = pa.DictionaryArray.from_arrays(pc.index_in(cells, labels), labels, ordered=True)
    return cells if isinstance(cells, pa.ChunkedArray) else pa.chunked_array([cells])


def _text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def typed_table(
    label: str,
    names: Sequence[str],
    rows: int,
    wanted: Wanted,
    column_at: Callable[[int], pa.ChunkedArray | None],
    encoding: str | None = None,
) -> Table:
    """Gather the wanted columns, without the rows that are empty in every column."""
    refuse_too_many_rows(label, rows, wanted)
    positions, columns = locate_columns(label, names, wanted), {}
    refuse_too_many_cells(label, rows * len(positions), wanted)
    orders = {}
    for name, position in positions.items():
        given = column_at(position)
        if name in wanted.named_by:
            columns[name] = _usable(label, name, given, encoding)
        elif (cells := _plain(given, encoding)) is not None:
            columns[name] = cells
        if given is not None and given.num_chunks and getattr(given.type, "ordered", False):
            categories = pa.chunked_array([part.dictionary for part in given.chunks])
            orders[name] = as_text(_usable(label, name, categories, encoding)).to_pylist()
    if not names:
        raise InputError(f"{label}: there are no columns")
    # A tariff with one rate for all asks for no column.
    margin = next(iter(columns.values()), pa.chunked_array([pa.nulls(rows, pa.string())]))
    if 0 not in positions.values():
        margin = _plain(column_at(0), encoding) or margin
    table = Table(label, columns, np.arange(1, rows + 1), margin, orders=orders)
    if wanted.keep_blank_rows or not blank_rows(sorted(columns.values(), key=holds_text)).any():
        return table
    everything = (_plain(column_at(position), encoding) for position in range(len(names)))
    return table.keep(~blank_rows(cells for cells in everything if cells is not None))


def with_labels(table: Table, name: str, labels: Mapping[Any, str]) -> Table:
    """The table with a column's values shown by their labels, and still usable as numbers.

    Where the labels are themselves numbers, the values are only codes for them.
    """
    cells, typed = table.columns[name], dict(table.typed_numbers)
    numbered = [(code, x.strip()) for code, x in labels.items() if _NUMERAL.fullmatch(x.strip())]
    recoded = [text for code, text in numbered if code != float(text.replace(",", "."))]
    is_number = pa.types.is_integer(cells.type) or pa.types.is_floating(cells.type)
    if is_number and not (recoded and 2 * len(numbered) >= len(labels)):
        typed[name] = cells.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    values = as_text(to_arrow(list(labels))).to_pylist()
    uses = Counter(text.strip().casefold() for text in labels.values())
    shown = {
        # Two values with one label are still two levels.
        value: text if uses[text.strip().casefold()] == 1 else f"{text} ({value})"
        for value, text in zip(values, labels.values(), strict=True)
        if value and text.strip()
    }
    text = as_text(cells)
    labelled = pc.index_in(text, pa.array(list(shown), pa.string()))
    text = pc.coalesce(pc.take(pa.array(list(shown.values()), pa.string()), labelled), text)
    codes = sorted((x for x in shown if NUMBER.fullmatch(x)), key=float) if is_number else []
    order = [shown[code] for code in codes]
    # Codes that were dealt out by the alphabet say nothing, and bands tell their own order.
    by_alphabet = order in (sorted(order), sorted(order, key=str.casefold))
    orders = table.orders | {name: [] if by_alphabet or are_bands(order) else order}
    return replace(table, columns=table.columns | {name: text}, typed_numbers=typed, orders=orders)


def _usable(
    label: str, name: str, cells: pa.ChunkedArray | None, encoding: str | None
) -> pa.ChunkedArray:
    if (plain := _plain(cells, encoding)) is None:
        raise InputError(f"{label}: column '{name}' holds neither text, numbers nor dates")
    return plain


def _plain(cells: pa.ChunkedArray | None, encoding: str | None) -> pa.ChunkedArray | None:
    """The cells as text, whole numbers, 64-bit floats or dates."""
    if cells is None or holds_text(cells) or cells.type in (pa.float64(), pa.int64()):
        return cells
    kind = cells.type
    if pa.types.is_dictionary(kind):
        # Text may decode to more than the 2 GB that one array of plain strings holds.
        values = pa.large_string() if "string" in str(kind.value_type) else kind.value_type
        parts = [part.dictionary.cast(values).take(part.indices) for part in cells.chunks]
        return _plain(pa.chunked_array(parts, values), encoding)
    if pa.types.is_timestamp(kind) or pa.types.is_date64(kind):
        return cells.cast(pa.date32(), safe=False)
    if pa.types.is_duration(kind):
        seconds = cells.cast(pa.duration("s"), safe=False).cast(pa.int64())
        return pc.divide(seconds, 86_400.0)
    if pa.types.is_decimal(kind):
        with suppress(pa.ArrowInvalid):
            # A float would run long keys together.
            return cells.cast(pa.decimal256(76, 0)).cast(pa.string())
        return cells.cast(pa.string()).cast(pa.float64())
    # The 32-bit 1.4 is 1.39999998, but its shortest text is what was meant.
    if pa.types.is_float32(kind):
        return cells.cast(pa.string()).cast(pa.float64())
    if pa.types.is_float16(kind):
        return to_arrow(cells.to_numpy(zero_copy_only=False).astype(str).astype(float))
    if pa.types.is_boolean(kind):
        return pc.if_else(cells, "TRUE", "FALSE")
    if pa.types.is_string_view(kind) or pa.types.is_null(kind):
        return cells.cast(pa.large_string())
    if getattr(kind, "extension_name", None) == "arrow.uuid":
        stored = (value for part in cells.chunks for value in part.storage.to_pylist())
        return pa.chunked_array([[x and str(UUID(bytes=x)) for x in stored]], pa.string())
    if pa.types.is_nested(kind) or isinstance(kind, pa.BaseExtensionType):
        return None
    return _decoded(cells.cast(pa.large_binary()), encoding) if "binary" in str(kind) else cells


def _decoded(cells: pa.ChunkedArray, encoding: str | None) -> pa.ChunkedArray:
    """Bytes as the text that they spell, or else in hexadecimal."""
    if encoding is None:
        with suppress(pa.ArrowInvalid):
            return cells.cast(pa.large_string())
    encoded = pc.dictionary_encode(cells).combine_chunks()
    distinct = encoded.dictionary.to_pylist()
    texts = [value.decode(encoding or "cp1252", "replace") for value in distinct]
    if not all(text.strip("\x00").isprintable() and "\ufffd" not in text for text in texts):
        texts = [value.hex() for value in distinct]
    return pa.chunked_array([pa.array(texts, pa.string()).take(encoded.indices)])
