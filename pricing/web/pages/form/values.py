"""One key of a spec as the text of its field, and back."""

from typing import Any

from pricing.errors import InputError
from pricing.records import Document
from pricing.reporting.wording import toml_value
from pricing.spec.loading import section_of
from pricing.spec.sections import Spec
from pricing.web.pages.form import typed
from pricing.web.pages.form.catalogue import Field, Kind

_CHOSEN = (Kind.COLUMN, Kind.CLAIMS_COLUMN, Kind.CHOICE)


def get(spec: Document, key: str, default: Any = None) -> Any:
    """The value under a dotted key."""
    *titles, name = key.split(".")
    for title in titles:
        if not isinstance(spec := spec.get(title, {}), dict):
            raise InputError(f"{title} must be a table, as [{title}]")
    return spec.get(name, default)


def put(spec: Document, key: str, value: Any) -> None:
    """Set a dotted key, or with None take it out."""
    *titles, name = key.split(".")
    for title in titles:
        spec = spec.get(title, {}) if value is None else spec.setdefault(title, {})
    if value is None:
        spec.pop(name, None)
    else:
        spec[name] = value


def default_of(key: str) -> Any:
    """A key's value in a spec that leaves it out; None if it has none."""
    title, _, name = key.partition(".")
    section = section_of(Spec.model_fields[title]) if name else None
    field = section.model_fields.get(name) if section else None
    return None if field is None or field.is_required() else field.default


def names(value: Any) -> list[str]:
    """A key that holds one name or several, as a list."""
    return [text(x) for x in (value if isinstance(value, list) else [value]) if x is not None]


def text(value: Any) -> str:
    """A value as TOML has it, but a text without its quotes."""
    if value is None or value in ([], {}):
        return ""
    return value if isinstance(value, str) else toml_value(value)


def shown(field: Field, value: Any) -> str:
    """What the field shows of a value."""
    if field.kind in (Kind.FLAG, Kind.YES_OR_NO):
        return "true" * bool(value)
    if field.kind in _CHOSEN:
        if value is None and isinstance(default := default_of(field.key), str):
            return default if field.kind is Kind.CHOICE else ""
        is_one = field.kind is not Kind.CHOICE and isinstance(value, list) and len(value) == 1
        return text(value[0] if is_one else value)
    if isinstance(value, dict):
        return text(value)[2:-2]
    if isinstance(value, list) and field.kind is Kind.MARKERS:
        return text(value)[1:-1]
    if field.is_percentage and isinstance(value, int | float) and not isinstance(value, bool):
        return typed.percent_text(value) + "%" * (0 < abs(value) < 0.01)
    return text(value)


def read(field: Field, entry: str, in_percent: bool = False) -> Any:
    """The value of what was entered; None if it is empty."""
    if field.kind in _CHOSEN:
        return entry or None
    if not (entry := entry.strip()):
        return None
    match field.kind:
        case Kind.TEXT:
            return entry
        case Kind.FLAG | Kind.YES_OR_NO:
            return entry.lower() not in ("false", "no", "0") or None
        case Kind.DATE:
            return typed.day(entry)
        case Kind.FILTER:
            return typed.table(entry, 'cover = "TPL", year = [2024, 2025]')
        case Kind.MARKERS:
            return typed.table(entry, 'age = [999, "?"]') if "=" in entry else typed.cells(entry)
        case Kind.BY_PERIOD if "=" in entry:
            return typed.table(entry, "2024 = 1.1, 2025 = 1")
        case Kind.BY_PERIOD if field.key == "data.development":
            return "-".join(entry.lower().split())
    if in_percent:
        return typed.percentage(entry)
    return typed.number(entry, field.kind is Kind.LARGE_NUMBER)
