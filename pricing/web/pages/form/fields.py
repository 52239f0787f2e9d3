"""A spec as the values of the form's fields, and back. A field is named after its key.

The form lies over a spec, its `base`. What the form does not show, and what was not touched, stays
exactly as the base has it.
"""

import copy
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

from pricing.errors import InputError
from pricing.ratemaking.premiums.methods import METHODS, TABLE
from pricing.reporting.wording import toml_value
from pricing.spec.loading import parse_toml, section_of
from pricing.spec.sections import Spec

Document = dict[str, Any]
Values = Mapping[str, list[str]]

SOURCES = ("data.policies", "data.claims", "data.sheet")
_TEXTS = (
    *SOURCES,
    *("data.amount", "data.count", "data.exposure", "data.exposure_days", "data.start", "data.end"),
    *("data.period", "data.claim_date", "data.current_premium", "data.decimal", "data.date_order"),
    *("data.on_invalid", "model.frequency", "model.severity", "model.basis", "model.interactions"),
    *("total.method", "table.source", "table.unknown"),
)
_NUMBERS = (
    *("data.cap", "data.trend", "total.level", "total.amount", "total.reinsurance"),
    *("pricing.floor", "compare.folds", "commercial.fee", "commercial.commission"),
    *("commercial.expenses", "commercial.profit", "commercial.minimum", "commercial.max_rise"),
    *("commercial.max_fall", "commercial.round"),
)
# These are typed as the inside of a TOML table: `product = "motor", year = [2024, 2025]`.
_FILTERS = ("data.where", "data.claims_where")
_FLAGS = ("data.amount_is_average", "data.end_inclusive", "model.credibility")
_RESTRICTIONS = ("table.unrated", "table.increasing", "table.decreasing")
_LISTS = ("data.key", "model.factors", "model.smooth", "pricing.methods", *_RESTRICTIONS)
_BANDS = "model.bands"
# What is said of a factor goes with it when it is unticked.
_OF_FACTORS = (
    *("model.smooth", _BANDS, "model.base", "model.ordered", "model.places", "model.groups"),
    *("model.interactions", "tail.group_by", "table.fixed", *_RESTRICTIONS),
)


def form_values(base: Document) -> dict[str, list[str]]:
    """What each field shows at first."""
    values = {"name": [str(base.get("name", ""))]}
    values |= {key: [_text(_get(base, key, _choice_default(key)))] for key in _TEXTS}
    values |= {key: [_without_braces(_get(base, key))] for key in (*_NUMBERS, *_FILTERS)}
    values |= {key: ["true"] * bool(_get(base, key)) for key in _FLAGS}
    values |= {key: _names(_get(base, key, default_of(key))) for key in _LISTS}
    methods = [
        x for name in values["pricing.methods"] for x in (METHODS if name == "all" else [name])
    ]
    values["pricing.methods"] = list(dict.fromkeys(methods + [TABLE] * (TABLE in base)))
    bands = _get(base, _BANDS)
    for name, breaks in bands.items() if isinstance(bands, dict) else ():
        values[f"bands.{name}"] = [" ".join(_names(breaks))]
    return values


def changed_spec(base: Document, typed: Values) -> Document:
    """The base with what was typed over it."""
    spec, shown = copy.deepcopy(base), form_values(base)
    spec["name"] = "".join(typed.get("name", shown["name"])).strip()
    for key in (*_TEXTS, *_NUMBERS, *_FILTERS):
        if key in typed and typed[key] != shown[key]:
            _put(spec, key, _value(key, "".join(typed[key])))
    for key in _FLAGS:
        if bool(typed.get(key)) != bool(shown[key]):
            _put(spec, key, bool(typed.get(key)) or None)
    for key in _LISTS:
        if set(ticked := typed.get(key, [])) != set(shown[key]):
            kept = [name for name in shown[key] if name in ticked]
            _put(spec, key, list(dict.fromkeys(kept + ticked)))
    _put(spec, "model.factors", _get(spec, "model.factors", []))
    _put_bands(spec, shown, typed)
    _forget_unused_columns(spec, {*shown["model.factors"], *_ticked_columns(typed)})
    _settle_table(spec, typed)
    if not spec.get("commercial") and base.get("commercial"):
        del spec["commercial"]
    return spec


def unshown_keys(base: Document) -> Iterator[str]:
    """As lines of TOML: what the spec sets, and no field shows."""
    shown = {*_TEXTS, *_NUMBERS, *_FILTERS, *_FLAGS, *_LISTS, _BANDS, "data.portfolio"}
    if _get(base, "data.portfolio") is not None:
        shown.remove("data.current_premium")
    for section, keys in base.items():
        for key, value in keys.items() if isinstance(keys, dict) else ():
            if f"{section}.{key}" not in shown:
                yield f"{section}.{key} = {toml_value(value)}"


def default_of(key: str) -> Any:
    """A key's value in a spec that leaves it out; None if it has none."""
    title, name = key.split(".")
    section = section_of(Spec.model_fields[title])
    field = section.model_fields[name] if section else None
    return None if field is None or field.is_required() else field.default


def _choice_default(key: str) -> str | None:
    return default if isinstance(default := default_of(key), str) else None


def _get(spec: Document, key: str, default: Any = None) -> Any:
    title, name = key.split(".")
    if not isinstance(section := spec.get(title, {}), dict):
        raise InputError(f"{title} must be a table, as [{title}]")
    return section.get(name, default)


def _put(spec: Document, key: str, value: Any) -> None:
    title, name = key.split(".")
    if value is None:
        spec.get(title, {}).pop(name, None)
    else:
        spec.setdefault(title, {})[name] = value


def _text(value: Any) -> str:
    if value is None or value == []:
        return ""
    return value if isinstance(value, str) else toml_value(value)


def _names(value: Any) -> list[str]:
    return [_text(x) for x in (value if isinstance(value, list) else [value]) if x is not None]


def _without_braces(value: Any) -> str:
    return _text(value or None)[2:-2] if isinstance(value, dict) else _text(value)


def _value(key: str, text: str) -> Any:
    if key in _TEXTS:
        return text or None
    if not (text := text.strip()):
        return None
    if key not in _FILTERS and not (key == "data.trend" and "=" in text):
        return _number(key, text)
    try:
        return parse_toml(f"typed = {{ {text.removeprefix('{').removesuffix('}')} }}", key)["typed"]
    except InputError:
        example = (
            'cover = "TPL", year = [2024, 2025]' if key in _FILTERS else "2024 = 1.1, 2025 = 1"
        )
        raise InputError(f"{key}: write it as in `{example}`") from None


def _number(key: str, text: str) -> float:
    try:
        if text.endswith("%"):
            return float(Decimal(text[:-1]) / 100)
        return int(text) if text.isdecimal() and len(text) < 16 else float(text)
    except (ValueError, ArithmeticError):
        raise InputError(f"{key}: '{text:.60}' is not a number such as 1234.5") from None


def _put_bands(spec: Document, shown: Values, typed: Values) -> None:
    for name in _names(_get(spec, "model.factors")):
        field = f"bands.{name}"
        if field in typed and typed[field] != shown.get(field, [""]):
            bands = _get(spec, _BANDS)
            bands = {x: y for x, y in bands.items() if x != name} if isinstance(bands, dict) else {}
            if breaks := typed[field][0].replace(", ", " ").split():
                bands[name] = [_number(f"the bands of {name}", edge) for edge in breaks]
            _put(spec, _BANDS, bands or None)


def _ticked_columns(typed: Values) -> list[str]:
    return [name for key in ("model.smooth", *_RESTRICTIONS) for name in typed.get(key, [])]


def _forget_unused_columns(spec: Document, candidates: set[str]) -> None:
    used = _names(_get(spec, "model.factors")) + _names(_get(spec, "model.numeric"))
    unused = candidates - set(used)
    for key in _OF_FACTORS:
        value = _get(spec, key)
        if isinstance(value, dict):
            _put(spec, key, {name: x for name, x in value.items() if name not in unused} or None)
        elif isinstance(value, list):
            _put(spec, key, [x for x in value if unused.isdisjoint(_names(x))] or None)
        elif key != "model.interactions" and unused.intersection(_names(value)):
            _put(spec, key, None)


def _settle_table(spec: Document, typed: Values) -> None:
    """The section is there exactly if its method is ticked."""
    if TABLE in typed.get("pricing.methods", []):
        spec.setdefault(TABLE, {})
        return
    for key in (*_RESTRICTIONS, "table.fixed"):
        if _get(spec, key):
            raise InputError(
                f"{key} holds only in the rating table; tick the method `table`, or clear it"
            )
    spec.pop(TABLE, None)
