"""A spec as the values of the form's fields, and back.

The form lies over a spec, its `base`. What the form does not show, and what was not touched, stays
exactly as the base has it.
"""

import copy
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress

from pricing.errors import InputError
from pricing.ratemaking.premiums.methods import METHODS, TABLE
from pricing.records import Document
from pricing.reporting.wording import toml_value
from pricing.spec.data import Reading
from pricing.spec.tariff import PROPOSED_MAX_SCALE
from pricing.web.pages.form import covers, values
from pricing.web.pages.form.catalogue import BANDS, FIELDS, TICKED, Field, Kind
from pricing.web.pages.form.typed import breaks
from pricing.web.pages.form.values import default_of, get, names, put

Values = Mapping[str, list[str]]

SOURCES = ("data.policies", "data.claims", "data.sheet")
_HIDDEN = tuple(Field(key, "", Kind.CHOICE) for key in SOURCES)
_RESTRICTIONS = ("table.unrated", "table.increasing", "table.decreasing")
_ONLY_IN_A_TABLE = (*_RESTRICTIONS, "table.fixed", "table.selected", "table.max_move")
# What is said of a factor goes with it when it is unticked.
_OF_FACTORS = (
    *("model.smooth", BANDS, "model.base", "model.ordered", "model.places", "model.groups"),
    *("model.interactions", "tail.group_by", *_RESTRICTIONS),
    *("table.fixed", "table.selected", "table.reasons"),
)
_MAX_SCALE = "commercial.max_scale"
_LIMITS = ("max_rise", "max_fall", "minimum", "renewal_ceiling")


def form_values(base: Document) -> dict[str, list[str]]:
    """What each field shows at first, by the name that it is sent under."""
    found = {}
    for field in (*_HIDDEN, *FIELDS.values()):
        entry = values.shown(field, get(base, field.key))
        found[field.name] = [entry] if entry or field.kind is not Kind.FLAG else []
    if not _has_limits(base) and get(base, _MAX_SCALE) is None:
        found[_MAX_SCALE] = [values.text(PROPOSED_MAX_SCALE)]
    found |= {key: names(get(base, key, default_of(key))) for key in TICKED}
    methods = [
        x for name in found["pricing.methods"] for x in (METHODS if name == "all" else [name])
    ]
    found["pricing.methods"] = list(dict.fromkeys(methods + [TABLE] * (TABLE in base)))
    bands = get(base, BANDS)
    for name, edges in bands.items() if isinstance(bands, dict) else ():
        found[f"bands.{name}"] = [" ".join(names(edges))]
    return found | covers.cover_values(base)


def settled_keys(base: Document) -> set[str]:
    """Those that say how a stored portfolio was read, which no run can change."""
    is_stored = get(base, "data.portfolio") is not None
    return {f"data.{name}" for name in Reading.model_fields} if is_stored else set()


def as_entered(first: Values, typed: Values) -> Values:
    """What the fields hold after a post. A box that is not ticked is not sent."""
    boxes = {*TICKED, *(key for key, field in FIELDS.items() if field.kind is Kind.FLAG)}
    entries = {name: entry for name, entry in first.items() if name not in boxes} | dict(typed)
    for field in FIELDS.values():
        if field.is_percentage and (entry := "".join(typed.get(field.key, []))):
            with suppress(InputError):
                entry = values.shown(field, values.read(field, entry))
            entries[field.name] = [entry]
    return entries


def changed_spec(base: Document, typed: Values) -> tuple[Document, dict[str, str]]:
    """The base with what was typed over it, and what is wrong with each entry that is left out."""
    spec, shown, problems = copy.deepcopy(base), form_values(base), dict[str, str]()
    spec.setdefault("name", "")
    fixed = settled_keys(base)
    for field in (x for x in (*_HIDDEN, *FIELDS.values()) if x.key not in fixed):
        try:
            _put_field(spec, field, shown, typed)
        except InputError as error:
            problems[field.key] = str(error)
            put(spec, field.key, None)
    for key in TICKED:
        if key not in fixed and set(ticked := typed.get(key, [])) != set(shown[key]):
            kept = [name for name in shown[key] if name in ticked]
            put(spec, key, list(dict.fromkeys(kept + ticked)))
    put(spec, "model.factors", get(spec, "model.factors", []))
    covers.put_covers(spec, typed, problems)
    _put_bands(spec, shown, typed, problems)
    _forget_unused_columns(spec, {*shown["model.factors"], *_ticked_columns(typed)})
    _settle_table(spec, typed, problems)
    _settle_total(spec, base)
    _settle_commercial(spec, base, "".join(typed.get(_MAX_SCALE, [])))
    return spec, problems


def unshown_keys(base: Document, hidden: Collection[str]) -> Iterator[str]:
    """As lines of TOML: what the spec sets, and no field shows. `hidden` fields are left off."""
    shown = {*SOURCES, *FIELDS, *TICKED, BANDS, "data.portfolio"}.difference(hidden)
    shown |= settled_keys(base)
    for section, keys in base.items():
        for key, value in keys.items() if isinstance(keys, dict) and section != "covers" else ():
            if f"{section}.{key}" not in shown:
                yield f"{section}.{key} = {toml_value(value)}"
    yield from covers.unshown_keys(base)


def _put_field(spec: Document, field: Field, shown: Values, typed: Values) -> None:
    if field.kind is Kind.FLAG:
        if bool(typed.get(field.key)) != bool(shown[field.key]):
            put(spec, field.key, bool(typed.get(field.key)) or None)
    elif field.key in typed:
        entry = "".join(typed[field.key])
        unchanged = [values.text(get(spec, field.key))]
        if entry not in unchanged + ([] if field.is_percentage else shown[field.key]):
            put(spec, field.key, values.read(field, entry))
    elif field.name in typed and typed[field.name] != shown[field.name]:
        put(spec, field.key, values.read(field, "".join(typed[field.name]), in_percent=True))


def _put_bands(spec: Document, shown: Values, typed: Values, problems: dict[str, str]) -> None:
    for name in names(get(spec, "model.factors")):
        field = f"bands.{name}"
        if field in typed and typed[field] != shown.get(field, [""]):
            bands = get(spec, BANDS)
            bands = {x: y for x, y in bands.items() if x != name} if isinstance(bands, dict) else {}
            try:
                if edges := breaks(typed[field][0]):
                    bands[name] = edges
            except InputError as error:
                problems[field] = str(error)
            put(spec, BANDS, bands or None)


def _ticked_columns(typed: Values) -> list[str]:
    return [name for key in ("model.smooth", *_RESTRICTIONS) for name in typed.get(key, [])]


def _forget_unused_columns(spec: Document, candidates: set[str]) -> None:
    parts = [spec, *covers.covers_of(spec).values()]
    used = [names(get(part, key)) for part in parts for key in ("model.factors", "model.numeric")]
    unused = candidates.difference(*used)
    for part in parts:
        for key in _OF_FACTORS if unused else ():
            value = get(part, key)
            if isinstance(value, dict):
                put(part, key, {name: x for name, x in value.items() if name not in unused} or None)
            elif isinstance(value, list):
                kept = [x for x in value if unused.isdisjoint(names(x))]
                # A cover's empty list stands against the whole spec's.
                put(part, key, kept or (None if part is spec else []))
            elif key != "model.interactions" and unused.intersection(names(value)):
                put(part, key, None)


def _settle_table(spec: Document, typed: Values, problems: dict[str, str]) -> None:
    """The section is there exactly if its method is ticked."""
    if TABLE in typed.get("pricing.methods", []):
        spec.setdefault(TABLE, {})
        return
    for key in _ONLY_IN_A_TABLE:
        if get(spec, key):
            problems["pricing.methods"] = (
                f"{key} holds only in the rating table. Tick the method `table`, or clear it."
            )
    spec.pop(TABLE, None)


def _settle_total(spec: Document, base: Document) -> None:
    """What belongs to a forecast goes with it, unless it was just typed."""
    key = "total.cost_of_capital"
    if get(spec, "total.method") != "forecast" and get(spec, key) == get(base, key):
        put(spec, key, None)


def _has_limits(spec: Document) -> bool:
    return any(get(spec, f"commercial.{key}") is not None for key in _LIMITS)


def _settle_commercial(spec: Document, base: Document, max_scale: str) -> None:
    """The proposed scale comes with the first limit, and an emptied section goes."""
    is_proposed = max_scale == values.text(PROPOSED_MAX_SCALE) and not _has_limits(base)
    if is_proposed and _has_limits(spec):
        put(spec, _MAX_SCALE, PROPOSED_MAX_SCALE)
    if "commercial" in spec and not spec["commercial"] and base.get("commercial") != {}:
        del spec["commercial"]
