"""Rows of levels as JSON objects, which is how SQL sees them, and back."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.json as arrow_json

from pricing.errors import PricingError
from pricing.estimators.arrays import Ints
from pricing.portfolio.levels import Coded

_BATCH_ROWS = 50_000


def json_batches(columns: Mapping[str, Coded], rows: int) -> Iterator[tuple[Ints, pa.Array]]:
    """Some rows' numbers at a time, with the text of each one's JSON object."""
    text = pa.large_string()
    opening, comma, closing, nothing = (pa.scalar(mark, text) for mark in ("{", ", ", "}", ""))
    members = {
        name: pa.array(
            [json.dumps({name: x}, ensure_ascii=False)[1:-1] for x in column.levels], text
        )
        for name, column in columns.items()
    }
    for start in range(0, rows, _BATCH_ROWS):
        numbers = np.arange(start, min(start + _BATCH_ROWS, rows))
        parts = [members[name].take(column.codes[numbers]) for name, column in columns.items()]
        inside = pc.binary_join_element_wise(*parts or [pa.repeat(nothing, len(numbers))], comma)
        yield numbers, pc.binary_join_element_wise(opening, inside, closing, nothing)


def levels_from_json(
    batches: Iterable[Sequence[str]], levels: Mapping[str, list[str]]
) -> dict[str, Coded]:
    """The columns named in `levels`, from batches of JSON objects. Other members are ignored."""
    schema = pa.schema([(name, pa.string()) for name in levels])
    parsing = arrow_json.ParseOptions(explicit_schema=schema, unexpected_field_behavior="ignore")
    known = {name: pa.array(listed, pa.string()) for name, listed in levels.items()}
    codes: dict[str, list[np.ndarray]] = {name: [np.zeros(0, np.int32)] for name in levels}
    for batch in filter(len, batches) if levels else ():
        text = "\n".join(batch).encode()
        reading = arrow_json.ReadOptions(use_threads=False, block_size=len(text) + 1)
        table = arrow_json.read_json(pa.BufferReader(text), reading, parsing)
        for name, parts in codes.items():
            found = pc.index_in(table.column(name), known[name])
            if found.null_count:
                raise PricingError(f"a stored row has a level of '{name}' that is not listed")
            parts.append(found.to_numpy())
    return {
        name: Coded(levels[name], np.concatenate(codes.pop(name), dtype=np.intp)) for name in levels
    }
