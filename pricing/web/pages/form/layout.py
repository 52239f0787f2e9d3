"""What the form's page shows: which fields and columns, and what each folded part holds."""

from dataclasses import dataclass
from functools import cached_property

from pricing.records import Document
from pricing.text import loose_name
from pricing.web.pages.form import covers
from pricing.web.pages.form.catalogue import FIELDS, GROUPS, LABELS, TICKED, Field, Kind
from pricing.web.pages.form.fields import Values, settled_keys, unshown_keys
from pricing.web.pages.form.problems import fields_named
from pricing.web.pages.form.starting_points import Data
from pricing.web.pages.form.values import default_of, get, names, shown

_OF_COLUMNS = [key for key in TICKED if key != "pricing.methods"]


@dataclass(frozen=True)
class Layout:
    """`first` has the base's values, and `entries` what the fields hold now.

    `problems` are by a field's key, and `refusal` is what the data were refused with.
    """

    base: Document
    data: Data
    first: Values
    entries: Values
    problems: dict[str, str]
    refusal: str

    def entry(self, field: Field | str) -> str:
        """What a field holds."""
        name = field if isinstance(field, str) else field.name
        return "".join(self.entries.get(name, []))

    def offers(self, field: Field) -> bool:
        """Whether the field can change anything, given where the data come from."""
        key = field.key.split(".", 2)[-1] if field.key.startswith("covers.") else field.key
        if self.data.stored:
            is_column = field.kind in (Kind.COLUMN, Kind.CLAIMS_COLUMN)
            return not is_column and key not in settled_keys(self.base)
        return not field.needs_claims or bool(self.entry("data.claims") or get(self.base, key))

    def group(self, name: str) -> list[Field]:
        """Its fields that are offered."""
        return list(filter(self.offers, GROUPS[name]))

    def choices(self, field: Field) -> list[tuple[str, str]]:
        """Values with their wording. What the base has stays a choice, such as a sum of columns."""
        guess = self.data.guess
        columns = guess.columns if field.kind is Kind.COLUMN else guess.amount_columns
        if field.key.endswith("data.count"):
            columns = list(dict.fromkeys(columns + guess.columns))
        choices = dict(field.choices) or {"": _nothing(field)} | {x: x for x in columns}
        if field.kind is Kind.YES_OR_NO:
            choices = {"": "no", "true": "yes"}
        first = "".join(self.first[field.name])
        value = None if field.key.startswith("covers.") else get(self.base, field.key)
        joint = " + " if field.key == "data.amount" else ", "
        choices.setdefault(first, joint.join(names(value)) or first)
        choices.setdefault(self.entry(field), self.entry(field))
        return list(choices.items())

    def placeholder(self, field: Field) -> str:
        """The value that an empty field stands for."""
        default = None if field.key.startswith("covers.") else default_of(field.key)
        return shown(field, default) if default not in ("", None) else ""

    def summary(self, name: str) -> str:
        """What is set in a folded group, so that folding hides no choice."""
        parts = []
        for field in self.group(name):
            if (entry := self.entry(field)) and entry != shown(field, default_of(field.key)):
                worded = dict(field.choices).get(entry, entry).removesuffix("%")
                is_flag = field.kind in (Kind.FLAG, Kind.YES_OR_NO)
                parts.append(
                    field.label + ("" if is_flag else f": {worded}") + "%" * field.is_percentage
                )
        return " · ".join(parts)

    def needs_attention(self, name: str) -> bool:
        """Whether a group has a field at fault, or one that a refusal points to."""
        keys = {*self.problems, *fields_named(self.refusal)}
        return any(field.key in keys for field in GROUPS[name])

    @cached_property
    def headings(self) -> dict[str, str]:
        """The file's heading for each name. A spec may spell a heading loosely."""
        columns = self.data.guess.columns
        loose = {loose_name(column): column for column in columns}
        named = {
            name: name if name in columns else loose.get(loose_name(name), name)
            for key in self.ticks
            for name in self.first[key]
        }
        return named | {column: column for column in columns if column not in named.values()}

    def columns(self, in_use: bool) -> list[str]:
        """The names that are ticked as factors or were at first, or else the others."""
        used = {*self.first["model.factors"], *self.entries.get("model.factors", [])}
        return [name for name in self.headings if (name in used) == in_use]

    def can_be_banded(self, name: str) -> bool:
        """Unless its column is known to hold words."""
        previews = self.data.guess.previews.get("policies", [])
        is_text = any(x.name == self.headings[name] and not x.holds_numbers for x in previews)
        return not is_text or bool(self.entry(f"bands.{name}"))

    @property
    def ticks(self) -> dict[str, str]:
        """The boxes beside each column, with their headings."""
        keys = [*_OF_COLUMNS[1:], *([] if self.data.stored else _OF_COLUMNS[:1])]
        return {key: LABELS[key] for key in keys}

    @property
    def cover_rows(self) -> list[list[Field]]:
        """None of a stored portfolio, whose covers were settled when it was read."""
        rows = [] if self.data.stored else covers.rows_of(self.base)
        return [list(filter(self.offers, row)) for row in rows]

    @property
    def covers_need_attention(self) -> bool:
        """Whether anything is wrong with a cover."""
        return any(key.startswith("covers") for key in self.problems)

    @property
    def cover_names(self) -> list[str]:
        """Those of the base."""
        return list(covers.covers_of(self.base))

    @property
    def unshown(self) -> list[str]:
        """The lines of the spec that no field shows."""
        return list(unshown_keys(self.base, [x.key for x in FIELDS.values() if not self.offers(x)]))

    def label(self, key: str) -> str:
        """What the list of problems calls a field."""
        if key.startswith("bands."):
            return f"Bands of {key.removeprefix('bands.')}"
        return "Covers" if key.startswith("covers") else LABELS.get(key, "")


def _nothing(field: Field) -> str:
    if field.key.startswith("covers."):
        words = {"held": "every policy", "current_premium": "none"}
        return words.get(field.key.rpartition(".")[2], "as above")
    return "choose…" if field.key == "data.amount" else "none"
