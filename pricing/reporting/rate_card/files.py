"""The rating table in each of its file forms."""

import json
from collections.abc import Callable
from pathlib import PurePath
from typing import IO, Literal

import pyarrow as pa

from pricing.errors import InputError
from pricing.reporting.rate_card.card import RateCard
from pricing.reporting.rate_card.sql import pricing_query
from pricing.reporting.rate_card.sql_covers import covers_query
from pricing.reporting.table_files import table_writer

RateCardFormat = Literal["xlsx", "csv", "json", "sql"]

_TEXT, _NUMBER = pa.string(), pa.float64()
_AXIS = {"factor": _TEXT, "level": _TEXT, "from": _NUMBER, "below": _NUMBER}
_COLUMNS = pa.schema(
    {"term": _TEXT, **_AXIS}
    | {f"second_{name}": kind for name, kind in _AXIS.items()}
    | {"relativity": _NUMBER, "exposure": _NUMBER, "stands_for": _TEXT}
)


def card_writer(name: str) -> Callable[[RateCard, IO[bytes]], None]:
    """The writer that a file name's extension asks for."""
    writers = {".xlsx": _write_xlsx, ".csv": _write_csv, ".json": _write_json, ".sql": _write_sql}
    if (suffix := PurePath(name).suffix.lower()) not in writers:
        raise InputError(f"{name}: the file name must end in .xlsx, .csv, .json or .sql")
    return writers[suffix]


def _write_xlsx(card: RateCard, file: IO[bytes]) -> None:
    from pricing.reporting.rate_card.workbook import write_workbook

    write_workbook(card, file)


def _write_json(card: RateCard, file: IO[bytes]) -> None:
    file.write(json.dumps(card.document(), indent=1, allow_nan=False).encode() + b"\n")


def _write_sql(card: RateCard, file: IO[bytes]) -> None:
    file.write((covers_query if card.covers else pricing_query)(card).encode())


def _write_csv(card: RateCard, file: IO[bytes]) -> None:
    """With covers, a first column names each row's."""
    rows = [{"cover": name} | row for name, own in card.parts.items() for row in _rows(own)]
    columns = _COLUMNS.insert(0, pa.field("cover", _TEXT)) if card.covers else _COLUMNS
    table_writer("table.csv")(pa.Table.from_pylist(rows, columns), file)


def _rows(card: RateCard) -> list[dict[str, str | float | None]]:
    """The base rate, and then one row a relativity."""
    rows: list[dict[str, str | float | None]] = [{"term": "base", "relativity": card.table.base}]
    rows[0]["stands_for"] = card.units and f"one unit of {card.units}"
    for term in card.table.document()["terms"]:
        name = ":".join(term["factors"])
        groups = card.groups(name) if len(term["factors"]) == 1 else {}
        for entry in term["rows"]:
            row = {"term": name, "relativity": entry["relativity"], "exposure": entry["exposure"]}
            for prefix, (factor, level) in zip(
                ("", "second_"), entry["levels"].items(), strict=False
            ):
                cells = (factor, level, *entry.get("bounds", {}).get(factor, (None, None)))
                row |= {prefix + key: cell for key, cell in zip(_AXIS, cells, strict=True)}
            rows.append(row | {"stands_for": " | ".join(groups.get(row["level"], [])) or None})
    return rows
