"""The checks that need only a portfolio and a spec, so a run on a stored one repeats them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pricing.estimators.arrays import Flags, Floats, Ints, sum_by
from pricing.notices import EXAMPLE_ROWS, Notice, listed, of_cover
from pricing.portfolio.checks import levels, placeholders, premiums
from pricing.portfolio.classes import classify
from pricing.portfolio.levels import MISSING, Coded, in_order
from pricing.portfolio.scales import choose_scale
from pricing.portfolio.snapshot import Portfolio
from pricing.spec.model import ModelSpec
from pricing.spec.sections import Spec
from pricing.tabular.labels import NUMBER

_ODD = "odd-value"
_A_TIME = re.compile("(?i)(?<![a-z])age|age(?![a-z])|birth|year|alter|jahr")
_FEW, _SURE = 0.001, 4

CODES = frozenset(
    {
        *(placeholders.PLACEHOLDER, premiums.NOT_ANNUAL, "lost-zeros", "bands-as-dates"),
        *("assumed-order", "guessed-order", _ODD),
    }
)


def meaning_notices(portfolio: Portfolio, spec: Spec, rows: Ints) -> list[Notice]:
    """`rows` numbers the policies as their source does. What covers share is said once."""
    notices = [*_Checks(portfolio, rows).of_premiums(spec.data.current_premium)]
    for name, own in spec.by_cover.items():
        held = portfolio.covers[name].rows if name in portfolio.covers else slice(None)
        checks = _Checks(portfolio.of_cover(name), rows[held])
        found = [*checks.of_numbers(own), *checks.of_levels(own), *checks.of_orders(own)]
        said = {notice.message.partition(":")[0] for notice in notices}
        notices += [x for x in found if x.message.partition(":")[0] not in said]
        if name:
            notices += of_cover(name, checks.of_premiums(own.data.current_premium))
    return notices


@dataclass(frozen=True)
class _Checks:
    portfolio: Portfolio
    rows: Ints

    def of_premiums(self, name: str | None) -> Iterator[Notice]:
        if (current := self.portfolio.current_premium) is None or name is None:
            return
        if (found := placeholders.placeholder_premiums(current)).any():
            shown = placeholders.shown(current[found])
            message = (
                f"Policies whose '{name}' (data.current_premium) is {shown}, which looks like a "
                f"placeholder: {found.sum():,}. Caps, impacts and today's income take it for real. "
                "Correct them, or leave those rows out with data.where."
            )
            yield self._notice(placeholders.PLACEHOLDER, message, found)
        book = self.portfolio.book.rows
        if premiums.grows_with_exposure(current[book], self.portfolio.exposure[book]):
            message = (
                f"'{name}' (data.current_premium) grows with the exposure, so it is no annual "
                "premium. Caps, impacts and today's income take it for one. Divide it by each "
                "row's years."
            )
            yield Notice(premiums.NOT_ANNUAL, message)

    def of_numbers(self, spec: Spec) -> Iterator[Notice]:
        model = spec.model
        directed = [*spec.table.increasing, *spec.table.decreasing] if spec.table else []
        for name in dict.fromkeys([*model.banded, *model.numeric, *directed, *model.coordinates]):
            column = self.portfolio.columns.get(name)
            if column is None or name in model.ordered:
                continue
            values = np.array([float(x) if NUMBER.fullmatch(x) else np.nan for x in column.levels])
            by_row = column.codes[self.portfolio.profile]
            known = np.flatnonzero(~np.isnan(values))
            known = known[np.argsort(values[known])]
            rows = np.bincount(by_row, minlength=len(values))[known].astype(float)
            is_place = name in model.coordinates
            found = placeholders.placeholders(values[known], rows, name, any_pile=not is_place)
            found = _sharing_a_band(found, values[known], model.bands.get(name))
            if len(found):
                yield self._placeholder(name, found, values[by_row], model)
        for pair in model.places.values():
            yield from self._of_origin(pair)

    def of_levels(self, spec: Spec) -> Iterator[Notice]:
        for name in spec.model.factors:
            column = self.portfolio.columns.get(name)
            if column is None or name in spec.model.banded:
                continue
            groups = spec.model.groups.get(name, {}).values()
            twins = levels.twins_but_for_zeros(column.levels)
            if twins := [x for x in twins if not any({*x} <= {*group} for group in groups)]:
                message = (
                    f"Levels of '{name}' differ only by leading zeros, and are priced apart: "
                    f"{listed([' and '.join(x) for x in twins], 4)}. If a spreadsheet dropped the "
                    "zeros, restore them, or join the levels in model.groups."
                )
                concerned = self._having(column, [level for pair in twins for level in pair])
                yield self._notice("lost-zeros", message, concerned)
            if dates := levels.bands_turned_dates(column.levels):
                message = (
                    f"Levels of '{name}' are dates: {listed(dates, 4)}. A spreadsheet makes dates "
                    "of bands such as 1-2, and a quote for the band would then find no level. "
                    "Export the column again as text."
                )
                yield self._notice("bands-as-dates", message, self._having(column, dates))

    def of_orders(self, spec: Spec) -> Iterator[Notice]:
        model = spec.model
        for key in ("increasing", "decreasing"):
            for name in getattr(spec.table, key, ()):
                column = self.portfolio.columns.get(name)
                if column is None or name in (*model.banded, *model.numeric, *model.ordered):
                    continue
                own = column.levels
                is_supplied = self.portfolio.reading is not None and own != in_order(own)
                if name in model.groups:
                    alone = ModelSpec(factors=[name], groups={name: model.groups[name]})
                    own = classify(self.portfolio, alone)[0].factors[name].levels
                yield from levels.order_notices(name, own, key, is_supplied)

    def _placeholder(self, name: str, found: Floats, values: Floats, model: ModelSpec) -> Notice:
        concerned = np.isin(values, found)
        fate = "so that they have a level of their own"
        if name in model.numeric:
            fate = "and band or smooth the column, so that they have a level of their own"
        elif name in model.coordinates:
            fate = "so that they are not taken for a place"
        message = (
            f"'{name}' holds {placeholders.shown(found)}, unlike its other "
            f"values: {concerned.sum():,} policies are priced as if that were real. If it stands "
            f"for unknown, set {placeholders.as_markers(name, found.tolist())}, {fate}."
        )
        # A 0 or an odd pile may be real, and does little harm unless it moves a band's claims.
        matters = name not in model.banded or bool(placeholders.looks_like_placeholder(found).any())
        if not matters and concerned.mean() > _FEW:
            matters = bool(_A_TIME.search(name)) or (
                self._share_a_band(found, values, model.bands.get(name))
                and self._claim_apart(concerned, values)
            )
        return self._notice(placeholders.PLACEHOLDER if matters else _ODD, message, concerned)

    def _share_a_band(self, found: Floats, values: Floats, breaks: list[float] | None) -> bool:
        distinct, index = np.unique(values, return_inverse=True)
        scale = choose_scale(
            distinct, sum_by(index, self.portfolio.exposure, len(distinct)), breaks
        )
        return bool(len(_sharing_a_band(found, distinct[~np.isnan(distinct)], scale.cuts)))

    def _claim_apart(self, concerned: Flags, values: Floats) -> bool:
        """Whether they claim more or less often than the tenth of the policies nearest to them."""
        distance = np.where(concerned, np.nan, np.abs(values - np.median(values[concerned])))
        near = distance <= np.nanquantile(distance, 0.1)
        claimed, exposure = self.portfolio.amount > 0, self.portfolio.exposure
        both = concerned | near
        claims, share = claimed[both].sum(), exposure[concerned].sum() / exposure[both].sum()
        error = np.sqrt(claims * share * (1 - share))
        return bool(abs(claimed[concerned].sum() - claims * share) > _SURE * error)

    def _of_origin(self, pair: list[str]) -> Iterator[Notice]:
        """Either coordinate may well be 0, but both at once are a place that was not found."""
        columns = [self.portfolio.columns[x] for x in pair if x in self.portfolio.columns]
        if (
            len(columns) < 2
            or not (found := np.all([self._having(x, ["0"]) for x in columns], 0)).any()
        ):
            return
        # On a grid of small whole numbers the origin is a place like any other.
        if any("." in x or len(x) > 3 for x in columns[0].levels if x != MISSING):
            message = (
                f"'{pair[0]}' and '{pair[1]}' are both 0: {found.sum():,} policies are placed "
                f"there. If that stands for unknown, set data.missing = {{ {pair[0]} = [0], "
                f"{pair[1]} = [0] }}."
            )
            yield self._notice(placeholders.PLACEHOLDER, message, found)

    def _having(self, column: Coded, chosen: list[str]) -> Flags:
        return np.asarray(np.isin(column.levels, chosen)[column.codes][self.portfolio.profile])

    def _notice(self, code: str, message: str, concerned: Flags) -> Notice:
        rows, amount = self.rows[concerned], float(self.portfolio.amount[concerned].sum())
        return Notice(code, message, len(rows), amount, rows[:EXAMPLE_ROWS].tolist())


def _sharing_a_band(found: Floats, values: Floats, breaks: list[float] | None) -> Floats:
    """A band that holds nothing else shows that the placeholder is known of."""
    if breaks is None:
        return found
    real = np.searchsorted(breaks, values[~np.isin(values, found)], "right")
    return found[np.isin(np.searchsorted(breaks, found, "right"), real)]
