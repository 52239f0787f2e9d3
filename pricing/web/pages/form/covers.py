"""The form's table of covers. A row's fields are named after its place, as in covers.0.held."""

import copy
from collections.abc import Iterator, Mapping
from dataclasses import replace

from pricing.errors import InputError
from pricing.records import Document
from pricing.reporting.wording import toml_value
from pricing.web.pages.form import values
from pricing.web.pages.form.catalogue import FIELDS, Field, Kind

_EMPTY_ROWS = 3
COLUMNS = (
    Field("name", "Cover", Kind.TEXT),
    Field("held", "Held by", Kind.COLUMN),
    replace(FIELDS["data.claims_where"], label="Its claims"),
    replace(FIELDS["data.amount"], label="Its amount"),
    replace(FIELDS["data.count"], label="Its count"),
    replace(FIELDS["data.current_premium"], label="Its premium"),
)


def covers_of(spec: Document) -> dict[str, Document]:
    """By name. TOML that someone edited may hold anything here."""
    covers = spec.get("covers") or {}
    if not isinstance(covers, dict) or not all(isinstance(x, dict) for x in covers.values()):
        raise InputError("each cover must be a table, as [covers.NAME]")
    return covers


def rows_of(spec: Document) -> list[list[Field]]:
    """The fields of each cover, and of some more to add."""
    return [
        [replace(column, key=f"covers.{at}.{column.key}") for column in COLUMNS]
        for at in range(len(covers_of(spec)) + _EMPTY_ROWS)
    ]


def cover_values(spec: Document) -> dict[str, list[str]]:
    """What the rows show at first."""
    covers = [cover | {"name": name} for name, cover in covers_of(spec).items()]
    return {
        field.key: [values.shown(column, values.get(cover, column.key))]
        for row, cover in zip(rows_of(spec), covers + [{}] * _EMPTY_ROWS, strict=True)
        for field, column in zip(row, COLUMNS, strict=True)
    }


def put_covers(spec: Document, typed: Mapping[str, list[str]], problems: dict[str, str]) -> None:
    """Lay what was typed over the covers. One whose name is cleared is dropped."""
    shown, rows, found = cover_values(spec), rows_of(spec), {}
    before = [*covers_of(spec).values(), *[{}] * _EMPTY_ROWS]
    for row, cover in zip(rows, map(copy.deepcopy, before), strict=True):
        entries = ["".join(typed.get(field.key, shown[field.key])) for field in row]
        for field, column, entry in list(zip(row, COLUMNS, entries, strict=True))[1:]:
            try:
                if [entry] != shown[field.key]:
                    values.put(cover, column.key, values.read(column, entry))
            except InputError as error:
                problems[field.key] = str(error)
        if (name := entries[0].strip()) in found:
            problems[row[0].key] = "Another cover has this name."
        elif name:
            found[name] = cover
        elif any(entries) and shown[row[0].key] == [""]:
            problems[row[0].key] = "Give the cover a name."
    values.put(spec, "covers", found or None)


def unshown_keys(spec: Document) -> Iterator[str]:
    """As lines of TOML: what the covers set, and their rows do not show."""
    shown = {column.key for column in COLUMNS}
    for name, cover in covers_of(spec).items():
        for title, keys in cover.items():
            for key, value in keys.items() if isinstance(keys, dict) else ():
                if f"{title}.{key}" not in shown:
                    yield f"covers.{name}.{title}.{key} = {toml_value(value)}"
