"""Reading a spec from TOML or from a mapping, with errors that name the key."""

import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from types import NoneType
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails

from pricing.errors import InputError, suggestion
from pricing.records import Document
from pricing.spec.covers import CoverError
from pricing.spec.data import Query
from pricing.spec.magnitudes import magnitude_of
from pricing.spec.sections import Spec
from pricing.spec.tariff import names_a_file
from pricing.text import decode_marked

_LARGEST_SPEC = 1024**2
# Pydantic names the member of a union that it tried, among the keys.
_KIND = re.compile("str|constrained-(str|float)")
_WINDOWS_PATH = "Write a Windows path with / or between single quotes"

Validated = TypeVar("Validated", bound=BaseModel)


def load_spec(path: Path, policies: Path | None = None, title: str | None = None) -> Spec:
    """Read a spec file. Its paths become absolute; `policies` and `title` replace its own."""
    try:
        with path.open("rb") as file:
            content = file.read(_LARGEST_SPEC + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot read the spec: {error.strerror}") from None
    if len(content) > _LARGEST_SPEC:
        raise InputError(f"{path}: too large for a spec; is it the data file?")
    document = parse_toml(_decoded(content, path), str(path))
    spec = validate(Spec, document | ({"title": title} if title else {}), str(path))
    for key in ("policies", "claims"):
        # In "data\new.csv", TOML reads \n as a line break.
        if isinstance(source := getattr(spec.data, key), str) and re.search("[\b-\r]", source):
            raise InputError(f"{path}: data.{key} holds a control character. {_WINDOWS_PATH}")
    spec = _with_previous_anchored(spec, path)
    sources = {key: _anchored(getattr(spec.data, key), path) for key in ("policies", "claims")}
    if policies is not None:
        return spec.with_data(**sources | {"policies": str(policies.absolute()), "portfolio": None})
    if spec.data.policies is None and spec.data.portfolio is None:
        raise InputError(f"{path}: data.policies is required")
    return spec.with_data(**sources)


def validate(section: type[Validated], document: Mapping[str, Any], label: str) -> Validated:
    """Check a mapping against the spec or one of its sections."""
    try:
        return section.model_validate(document)
    except ValidationError as error:
        raise InputError(f"{label}: {_first_fault(section, error)}") from None


def _first_fault(section: type[BaseModel], error: ValidationError) -> str:
    # A mistyped key also makes the right one missing; the typo is the useful message.
    first = min(error.errors(), key=lambda found: _RANKS.get(found["type"], 2))
    if isinstance(cause := first.get("ctx", {}).get("error"), CoverError):
        return f"covers.{cause.cover}: {_first_fault(section, cause.error)}"
    return explain(section, first)


_RANKS = {"extra_forbidden": 0, "value_error": 1, "missing": 1}


def _with_previous_anchored(spec: Spec, path: Path) -> Spec:
    def anchored(previous: str | None) -> Document:
        if previous and re.search("[\b-\r]", previous):
            raise InputError(f"{path}: table.previous holds a control character. {_WINDOWS_PATH}")
        return {"previous": _anchored(previous, path)} if names_a_file(previous or "") else {}

    changes: Document = {}
    if spec.table:
        changes["table"] = spec.table.model_copy(update=anchored(spec.table.previous))
    if spec.covers:
        changes["covers"] = covers = dict(spec.covers)
        for name, cover in covers.items():
            if cover.table and isinstance(previous := cover.table.get("previous"), str):
                covers[name] = cover.model_copy(update={"table": cover.table | anchored(previous)})
    return spec.model_copy(update=changes)


def _anchored(source: str | Query | None, spec: Path) -> str | Query | None:
    if isinstance(source, Query) and (source.url or "").startswith("sqlite:///"):
        file = _anchored((source.url or "").removeprefix("sqlite:///"), spec)
        return source.model_copy(update={"url": f"sqlite:///{file}"})
    if isinstance(source, str):
        path = Path(source.replace("\\", "/"))
        return os.path.normpath(
            spec.absolute().parent / (path.expanduser() if source.startswith("~/") else path)
        )
    return source


def _decoded(content: bytes, path: Path) -> str:
    text = decode_marked(content)
    if text is None:
        text = content.decode(errors="replace")
        # In a comment another encoding does no harm; anywhere else it would be a guess.
        for number, line in enumerate(text.splitlines(), 1):
            if "\ufffd" in re.sub(r"""^((?:[^#"']|"[^"]*"|'[^']*')*)#.*""", r"\1", line):
                raise InputError(f"{path}, line {number}: not UTF-8; save the spec as UTF-8")
    return text


def parse_toml(text: str, label: str) -> Document:
    """TOML text as a mapping, with a hint where the text shows a common slip."""
    try:
        return tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except RecursionError:
        raise InputError(f"{label}: not valid TOML: its brackets are nested too deeply") from None
    except tomllib.TOMLDecodeError as error:
        hint = ""
        if set(text) & set("“”‘’\xa0"):
            hint = ". It has curly quotes or non-breaking spaces; retype them as plain ones"
        elif "\\" in text:
            hint = f". {_WINDOWS_PATH}"
        raise InputError(f"{label}: not valid TOML: {error}{hint}") from None


def section_of(field: FieldInfo) -> type[BaseModel] | None:
    """The section that a key of the spec holds, be it optional or not."""
    kinds = [kind for kind in get_args(field.annotation) if kind is not NoneType]
    kind = kinds[0] if len(kinds) == 1 else field.annotation
    return kind if isinstance(kind, type) and issubclass(kind, BaseModel) else None


def explain(root: type[BaseModel], error: ErrorDetails) -> str:
    """One of pydantic's errors as a sentence that names the key."""
    section, names = root, []
    for part in error["loc"]:
        if isinstance(part, str) and "Query" in part:
            section = Query
        elif isinstance(part, str) and "[" not in part and not _KIND.fullmatch(part):
            names.append(part)
            field = section.model_fields.get(part)
            section = (field and section_of(field)) or section
    key = ".".join(names)
    if error["type"] == "extra_forbidden":
        return f"unknown key {key}. {_nearest_key(root, section, names[-1])}"
    if error["type"] == "missing":
        return f"{key} is required"
    if error["type"] == "value_error":
        return f"{key}: " * bool(key) + error["msg"].removeprefix("Value error, ")
    if error["type"] == "model_type":
        return f"{key} must be a table, as [{key}]"
    # A source can hold a password, so its value is not repeated.
    given = "" if {"policies", "claims"} & set(names) else f", not {error['input']!r:.60}"
    return f"{key} {error['msg'].removeprefix('Input ')}{given}{_unit_advice(names, error)}"


def _unit_advice(path: list[str], error: ErrorDetails) -> str:
    if (magnitude := magnitude_of(path)) is None:
        return ""
    if error["type"].startswith(("greater_than", "less_than")):
        return f". {magnitude.advice(error['input'])}"
    return f". It is {magnitude.unit.value}." if "%" in str(error["input"]) else ""


def _nearest_key(root: type[BaseModel], section: type[BaseModel], name: str) -> str:
    for title, field in root.model_fields.items():
        if (inner := section_of(field)) and name in inner.model_fields:
            return f"Did you mean '{title}.{name}'?"
    return suggestion(name.lower(), section.model_fields)
