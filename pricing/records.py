"""Frozen types from which both their JSON and its description in /openapi.json follow."""

import inspect
import re
from dataclasses import dataclass, is_dataclass
from datetime import date
from typing import Any, ClassVar, TypeVar

Document = dict[str, Any]
"""JSON as it enters or leaves: a request's body, a stored column, or what is printed."""

T = TypeVar("T", bound=type)


def _describe(schema: Document, described: type) -> None:
    # Later releases add fields.
    schema["additionalProperties"] = True
    if described.__doc__:
        schema["description"] = inspect.cleandoc(described.__doc__)


_DOCUMENTED = {"use_attribute_docstrings": True, "json_schema_extra": _describe}


class Record:
    """The base of a frozen dataclass that users see. The string under a field documents it."""

    # A field with a default is in the JSON all the same.
    __pydantic_config__: ClassVar[Any] = _DOCUMENTED | {
        "json_schema_serialization_defaults_required": True
    }


def documented(typed_dict: T) -> T:
    """Describe a TypedDict as a `Record` is. It suits JSON that is stored, and may lack keys."""
    typed_dict.__pydantic_config__ = _DOCUMENTED  # type: ignore[attr-defined]
    return typed_dict


def run_label(name: str, version: int | str) -> str:
    """How people refer to a run, as in motor@3."""
    return f"{name}@{version}"


def split_label(label: str) -> tuple[str, int] | None:
    """The name and the version; None if the text is no label."""
    match = re.fullmatch(r"([^\x00]+)@([0-9]{1,9})", label)
    return (match[1], int(match[2])) if match else None


@dataclass(frozen=True, kw_only=True)
class Versioned(Record):
    """Something that belongs to one run."""

    run: int
    """The run's id."""
    name: str
    """The name in its spec, which its tariffs have too."""
    version: int
    """Its number among the runs of that name."""

    @property
    def label(self) -> str:
        """As in motor@3."""
        return run_label(self.name, self.version)


def fields_of(record: Any, **changes: object) -> dict[str, Any]:
    """A record's fields as keywords, to make a wider record of it."""
    return {name: getattr(record, name) for name in record.__dataclass_fields__} | changes


def as_document(value: Any) -> Any:
    """Records, and the lists and dicts that hold them, as JSON. Times keep their offset."""
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, dict):
        return {key: as_document(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [as_document(each) for each in value]
    if isinstance(value, date):
        return value.isoformat()
    if is_dataclass(value):
        return {name: as_document(getattr(value, name)) for name in value.__dataclass_fields__}
    return value
