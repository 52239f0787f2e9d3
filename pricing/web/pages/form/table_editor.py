"""The fields of the table's page: selected relativities, their reasons and the commercial terms."""

import copy
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from pricing.errors import InputError
from pricing.ratemaking.findings import Findings
from pricing.ratemaking.premiums.methods import TABLE
from pricing.ratemaking.premiums.table.rating_table import RatingTable, TableTerm
from pricing.ratemaking.premiums.table.restrictions import find_level
from pricing.records import Document
from pricing.spec.tariff import TableSpec
from pricing.text import number_text
from pricing.web.pages.form import typed, values
from pricing.web.pages.form.catalogue import FIELDS, GROUPS, Field
from pricing.web.pages.form.problems import FormError, doubtful_numbers, spec_problems

_GROUPS = {
    "previous": [FIELDS["table.previous"], FIELDS["table.max_move"]],
    "gross": list(GROUPS["gross"]),
    "version": [FIELDS["title"]],
}
_FIELDS = [field for fields in _GROUPS.values() for field in fields]
# A selection this many times the fitted relativity may be in another unit.
_FAR = 4


class Factor(NamedTuple):
    """One factor of one cover's table. Fields are named by number, since a level is any text."""

    key: str
    cover: str
    term: TableTerm
    rules: TableSpec
    selected: dict[int, float]
    fixed: list[int]

    @property
    def title(self) -> str:
        """Its name, after its cover's."""
        return f"{self.cover}: " * bool(self.cover) + self.term.name


@dataclass
class TableEditor:
    """`base` is the run's spec on its stored portfolio. `problems` are by a field's key."""

    findings: Findings
    base: Document
    typed: Mapping[str, str] = field(default_factory=dict)
    problems: dict[str, str] = field(default_factory=dict)

    @cached_property
    def factors(self) -> list[Factor]:
        """Those of every cover that has a table."""
        return list(self._factors())

    def _factors(self) -> Iterator[Factor]:
        for number, (cover, part) in enumerate(self.findings.parts.items()):
            table = part.allocations[TABLE].table if TABLE in part.priced else None
            if table is None or (rules := part.spec.table) is None:
                continue
            scales = part.encoding.scales_of(part.spec.model)
            for at, term in enumerate(table.terms[: len(table.factors)]):
                name, levels = term.name, term.axes[0].levels
                selected, fixed = (
                    {find_level(name, x, levels, scales.get(name)): y for x, y in given.items()}
                    for given in (rules.selected.get(name, {}), rules.fixed.get(name, {}))
                )
                yield Factor(f"{number}.{at}", cover, term, rules, selected, list(fixed))

    @cached_property
    def _first(self) -> dict[str, str]:
        found = {x.name: values.shown(x, values.get(self.base, x.key)) for x in _FIELDS}
        for factor in self.factors:
            found[f"reason.{factor.key}"] = " ".join(factor.term.reason.split())
            for at, relativity in factor.selected.items():
                found[f"selected.{factor.key}.{at}"] = number_text(relativity)
        return found

    def entry(self, field: Field | str) -> str:
        """What a field holds."""
        name = field if isinstance(field, str) else field.name
        return self.typed.get(name, self._first.get(name, ""))

    def group(self, name: str) -> list[Field]:
        """The fields that one group of the editor shows."""
        return _GROUPS[name]

    def choices(self, field: Field) -> list[tuple[str, str]]:
        """The only choices here are between yes and no."""
        return [("", "no"), ("true", "yes")]

    def placeholder(self, field: Field) -> str:
        """The value that an empty field stands for."""
        return values.shown(field, values.default_of(field.key))

    def is_open(self, factor: Factor) -> bool:
        """Whether its levels are few, or have something to look at."""
        names = [f"selected.{factor.key}.{at}" for at in range(len(factor.term.exposure))]
        return len(names) <= 12 or any(map(self.entry, names))

    @staticmethod
    def term_in(tables: Mapping[str, RatingTable], factor: Factor) -> TableTerm:
        """The factor's term in a preview's tables."""
        terms = tables[factor.cover].terms if factor.cover in tables else []
        return next((x for x in terms if x.axes == factor.term.axes), factor.term)

    def changed_spec(self) -> Document:
        """The base with what was typed over it. Every fault is raised at once."""
        spec, problems = copy.deepcopy(self.base), dict[str, str]()
        for each in filter(lambda x: self._changed(x.name), _FIELDS):
            try:
                entered = values.read(each, self.entry(each), each.is_percentage)
            except InputError as error:
                problems[each.key], entered = str(error), None
            values.put(spec, each.key, entered)
        for factor in self.factors:
            self._put_factor(spec, factor, problems)
        if problems := spec_problems(spec, problems):
            raise FormError(problems)
        return spec

    def doubts(self, spec: Document) -> dict[str, str]:
        """By field, the numbers that were just typed and are far from any usual size."""
        found = doubtful_numbers(spec, self.base)
        for factor in self.factors:
            for at, fitted in enumerate(factor.term.fitted or factor.term.relativities):
                name = f"selected.{factor.key}.{at}"
                entry = self.entry(name).strip() if self._changed(name) else ""
                if entry and not 1 / _FAR < typed.number(entry) / fitted < _FAR:
                    found[name] = f"{entry} is far from the fitted {fitted:g}. 5% more is 1.05."
        return found

    def _changed(self, name: str) -> bool:
        return self.entry(name) != self._first.get(name, "")

    def _put_factor(self, spec: Document, factor: Factor, problems: dict[str, str]) -> None:
        names = {f"selected.{factor.key}.{at}": x for at, x in enumerate(factor.term.labels)}
        changes: Document = {}
        if any(map(self._changed, names)):
            changes["selected"] = {}
            for name, level in names.items():
                try:
                    if entry := self.entry(name).strip():
                        changes["selected"][level] = _relativity(entry, factor.rules.decimals)
                except InputError as error:
                    problems[name] = str(error)
        if self._changed(reason := f"reason.{factor.key}"):
            changes["reasons"] = self.entry(reason).strip()
        for key, value in changes.items():
            owner = spec["covers"][factor.cover] if factor.cover else spec
            # A cover's key replaces the whole spec's, so it starts from what it inherited.
            table = owner.setdefault("table", {})
            given = table.setdefault(key, copy.deepcopy(getattr(factor.rules, key)))
            given.pop(factor.term.name, None)
            given |= {factor.term.name: value} if value else {}


def _relativity(entry: str, decimals: int) -> float:
    if "%" in entry or entry.startswith("+") or not 1e-6 <= (found := typed.number(entry)) <= 1e6:
        raise InputError("A relativity is a positive number, such as 1.05 for 5% more.")
    if round(found, decimals) != found:
        raise InputError(f"This table has {decimals} decimals.")
    return float(found)
