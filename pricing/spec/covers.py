"""[covers.NAME]: who holds a cover, and the keys in which it differs from the whole spec."""

import re
from collections.abc import Collection, Mapping
from typing import Any, Self

from pydantic import ValidationError, model_validator

from pricing import limits
from pricing.errors import suggestion
from pricing.records import Document
from pricing.spec.values import Section, Text

# The name of the whole policy, and of the only cover of a spec that has no [covers].
WHOLE = ""
# The keys that a cover may set; None stands for all of the section's.
COVER_KEYS: dict[str, tuple[str, ...] | None] = {
    "data": (
        *("amount", "amount_is_average", "count", "claims_where", "current_premium"),
        *("cap", "trend", "development", "development_tail", "units"),
    ),
    "model": None,
    "total": ("reinsurance", "annual_trend"),
    "pricing": None,
    "tail": None,
    "compare": None,
    "table": None,
}
# Keys that name factors. A cover inherits only the entries about its own.
_ABOUT_FACTORS = {
    "model": ("bands", "base", "smooth", "ordered", "places", "groups", "interactions"),
    "tail": ("group_by",),
    "table": ("unrated", "fixed", "increasing", "decreasing", "selected", "reasons"),
}
# A name becomes part of column names, sheet names and addresses.
_NAME = re.compile(r"[^\W_](?:[\w -]{0,22}[^\W_])?")

Keys = Document


class CoverError(ValueError):
    """The whole spec with a cover's keys in it is not valid."""

    def __init__(self, cover: str, error: ValidationError) -> None:
        super().__init__(f"covers.{cover}: {error}")
        self.cover, self.error = cover, error


class CoverSpec(Section):
    """[covers.NAME]. Its sections are checked once they are laid over the whole spec's."""

    held: Text | None = None
    data: Keys = {}
    model: Keys = {}
    total: Keys = {}
    pricing: Keys = {}
    tail: Keys = {}
    compare: Keys = {}
    table: Keys | None = None

    @model_validator(mode="before")
    @classmethod
    def _known_sections(cls, given: Any) -> Any:
        for key in given if isinstance(given, Mapping) else ():
            if key == "commercial":
                raise ValueError("commercial belongs to the whole policy; set it in [commercial]")
            if key in (COVER_KEYS["data"] or ()):
                raise ValueError(f"{key} is a key of data; write data = {{ {key} = ... }}")
            if key not in cls.model_fields:
                raise ValueError(f"unknown key {key}. {suggestion(str(key), cls.model_fields)}")
        return given

    @model_validator(mode="after")
    def _held_is_no_outcome(self) -> Self:
        amounts = self.data.get("amount")
        outcomes = [*(amounts if isinstance(amounts, list) else [amounts]), self.data.get("count")]
        if self.held is not None and self.held in outcomes:
            raise ValueError(
                f"held names '{self.held}', which holds the cover's claims, so only those who "
                "claimed would hold it. Name the column that says who bought it, or leave held out"
            )
        return self

    def sections(self) -> dict[str, Keys]:
        """The keys that it sets, by section."""
        return {title: keys for title in COVER_KEYS if (keys := getattr(self, title))}

    def laid_over(self, whole: Mapping[str, Keys]) -> dict[str, Keys]:
        """The sections of the cover's own spec, from those of the whole."""
        model = whole["model"] | self.model
        terms = [*_listed(model.get("factors")), *_listed(model.get("numeric"))]
        found = {title: dict(keys) for title, keys in whole.items()}
        # The whole policy's premium is not this cover's.
        found["data"].pop("current_premium", None)
        for title, keys in _ABOUT_FACTORS.items():
            for key in found.get(title, {}).keys() & keys:
                found[title][key] = _about(terms, found[title][key])
        for title, own in self.sections().items():
            found[title] = found.get(title, {}) | own
        if found["data"].get("cap") is None and "reinsurance" not in self.total:
            found.get("total", {}).pop("reinsurance", None)
        return found


def _listed(names: Any) -> list[Any]:
    return names if isinstance(names, list) else [names]


def _about(terms: Collection[str], value: Any) -> Any:
    """The entries of a key that name only these terms. An entry may be a pair, or "a:b"."""

    def known(entry: str | list[str]) -> bool:
        if isinstance(entry, list):
            return all(map(known, entry))
        return entry in terms or all(part in terms for part in entry.split(":"))

    if isinstance(value, dict):
        return {name: setting for name, setting in value.items() if known(name)}
    return list(filter(known, value)) if isinstance(value, list) else value


def check_names(names: Collection[str]) -> None:
    """Refuse names that could not stand in a column's or a sheet's."""
    if len(names) > limits.COVERS:
        raise ValueError(f"{len(names)} covers; the limit is {limits.COVERS}")
    folded = [name.casefold() for name in names]
    for name in names:
        if not _NAME.fullmatch(name):
            raise ValueError(
                f"{name!r} cannot name a cover; use up to 24 letters and digits, with _, - or a "
                "space between them"
            )
        if folded.count(name.casefold()) > 1:
            raise ValueError(f"two covers are called '{name}', but for capitals")


def check_keys(name: str, cover: CoverSpec, known: Mapping[str, Collection[str]]) -> None:
    """Refuse a key of the whole policy. `known` has each section's keys."""
    for title, keys in cover.sections().items():
        allowed = COVER_KEYS[title]
        for key in keys:
            if allowed is not None and key not in allowed and key in known.get(title, ()):
                raise ValueError(
                    f"covers.{name}.{title}.{key} belongs to the whole policy; set it in [{title}]"
                )


def check_inherited(whole: Mapping[str, Keys], terms: Collection[str]) -> None:
    """Refuse an entry of the whole spec about a factor that no cover has."""
    for title, keys in _ABOUT_FACTORS.items():
        for key in sorted(whole.get(title, {}).keys() & keys):
            given = whole[title][key]
            for entry in (x for x in given if x not in _about(terms, given)):
                hint = suggestion(str(entry), terms)
                raise ValueError(f"{title}.{key} names '{entry}', which no cover rates by. {hint}")
