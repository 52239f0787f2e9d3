"""The actuary's last word on a fitted table: selected relativities, and a limit to their moves.

Both are set after the fit, so no other relativity moves. The base rate makes up for them.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from pricing.estimators.arrays import Floats
from pricing.notices import Notice, listed
from pricing.ratemaking.premiums.table.rating_table import Axis, RatingTable, TableTerm
from pricing.ratemaking.premiums.table.restrictions import TableFactor
from pricing.ratemaking.previous.matching import Matched, NewAxis, match_term
from pricing.ratemaking.previous.table import PreviousTable
from pricing.spec.tariff import TableSpec

_PREVIOUS_DECIMALS = 10
# With more of a factor's exposure than this in new levels, they are probably misspelt.
_MOSTLY_NEW = 0.2


@dataclass(frozen=True)
class Selections:
    """What [table] asks for after the fit."""

    spec: TableSpec
    factors: Mapping[str, TableFactor]
    previous: PreviousTable | None

    def applied(self, term: TableTerm, restricted: Callable[[Floats], Floats]) -> TableTerm:
        """The term as it is sold. `restricted` restores a factor's fixed levels and direction."""
        fitted, before = np.array(term.relativities), self._before(term)
        chosen = fitted.copy()
        if before is not None and self.spec.max_move is not None:
            chosen = restricted(np.clip(fitted, *self._allowed(term, before)))
        if len(term.axes) == 1:
            selected = self.factors[term.name].selected
            chosen[list(selected)] = list(selected.values())
        previous = None
        if self.previous is not None:
            means = np.full(len(fitted), np.nan) if before is None else before.mean
            previous = [None if x != x else x for x in means.round(_PREVIOUS_DECIMALS).tolist()]
        selects = bool(self.spec.selected) or self.spec.max_move is not None
        return replace(
            term,
            relativities=chosen.tolist(),
            previous=previous,
            fitted=term.relativities if selects else None,
            reason=self.spec.reasons.get(term.name, ""),
        )

    def notices(self, table: RatingTable) -> list[Notice]:
        """Where the table does not do what [table] seems to say."""
        notices = self._unmatched(table) + self._overshot(table)
        for name, factor in self.factors.items():
            if not factor.selected:
                continue
            term = next(x for x in table.terms if x.name == name)
            steps = np.diff(np.array(term.relativities)[factor.in_order])
            if (factor.direction * steps < 0).any():
                key = "increasing" if factor.direction > 0 else "decreasing"
                message = (
                    f"table.selected undoes table.{key} on '{name}'. Select its neighbouring "
                    f"levels too, or take it out of table.{key}."
                )
                notices.append(Notice("selection-out-of-order", message))
        if unexplained := [x for x in self.spec.selected if not self.spec.reasons.get(x)]:
            message = f"No reason is given for selecting {listed(unexplained)}. Set table.reasons."
            notices.append(Notice("unexplained-selection", message, len(unexplained)))
        return notices

    def _before(self, term: TableTerm) -> Matched | None:
        """The previous relativities, with this table's base level at 1."""
        if self.previous is None:
            return None
        found = match_term(self.previous, list(map(self._new_axis, term.axes)))
        if found is None:
            # Factors that were rated apart had no interaction.
            apart = all(self.previous.term([axis.factor]) for axis in term.axes)
            return Matched(*np.ones((3, len(term.exposure)))) if apart else None
        return found.lined_up(
            term.fitted or term.relativities, term.exposure, self._base_cell(term)
        )

    def _new_axis(self, axis: Axis) -> NewAxis:
        factor = self.factors[axis.factor]
        span = factor.scale.span if factor.scale else None
        return NewAxis(axis.factor, axis.levels, axis.bounds, span, factor.groups)

    def _base_cell(self, term: TableTerm) -> int:
        rows = [axis.rows[self.factors[axis.factor].base] for axis in term.axes]
        return int(np.ravel_multi_index(rows, [len(axis.levels) for axis in term.axes]))

    def _limits(self, before: Matched) -> tuple[Floats, Floats]:
        """Within max_move of every previous level that a level takes in. They may cross."""
        move = self.spec.max_move or 0.0
        return before.greatest * (1 - move), before.least * (1 + move)

    def _allowed(self, term: TableTerm, before: Matched) -> tuple[Floats, Floats]:
        """The least and the greatest relativity that can be printed."""
        (low, high), units = self._limits(before), 10.0**self.spec.decimals
        crossed = low > high
        around = self._limits(Matched(*[before.mean] * 3))
        low, high = np.where(crossed, around[0], low), np.where(crossed, around[1], high)
        first, last = np.ceil(low * units - 1e-7), np.floor(high * units + 1e-7)
        nearest, none = np.round((low + high) / 2 * units), first > last
        low = np.nan_to_num(np.where(none, nearest, first), nan=0) / units
        high = np.maximum(np.nan_to_num(np.where(none, nearest, last), nan=np.inf), 1) / units
        low[self._base_cell(term)] = high[self._base_cell(term)] = 1
        if len(term.axes) == 1 and (factor := self.factors[term.name]).direction:
            order = factor.in_order[:: factor.direction]
            low[order] = np.maximum.accumulate(low[order])
            high[order] = np.minimum.accumulate(high[order][::-1])[::-1]
        return low, high

    def _overshot(self, table: RatingTable) -> list[Notice]:
        chosen, forced = list[str](), list[str]()
        # A limit may lie between two relativities that can be printed.
        slack = 0.501 * 10.0**-self.spec.decimals
        for term in table.terms if self.spec.max_move is not None else ():
            if (before := self._before(term)) is None:
                continue
            (low, high), values = self._limits(before), np.array(term.relativities)
            factor, labels = self.factors.get(term.name), term.labels
            for at in np.flatnonzero((values < low - slack) | (values > high + slack)).tolist():
                stated = factor is not None and (
                    at in factor.selected or (at in factor.fixed and at != factor.base)
                )
                (chosen if stated else forced).append(f"{term.name} = {labels[at]}")
        notices = []
        if chosen:
            message = (
                f"table.selected and table.fixed outrank table.max_move for {listed(chosen)}. "
                "Take them out if the limit is to hold."
            )
            notices.append(Notice("selected-past-max-move", message, len(chosen)))
        if forced:
            message = (
                f"table.max_move cannot hold {listed(forced)}: each takes in previous levels that "
                "lie too far apart, or must keep the table's direction. Use the previous bands in "
                "model.bands, or select them in table.selected."
            )
            notices.append(Notice("unheld-relativities", message, len(forced)))
        return notices

    def _unmatched(self, table: RatingTable) -> list[Notice]:
        if self.previous is None:
            return []
        terms, levels = [], []
        for term in table.terms[: len(table.factors)]:
            new = np.array([x is None for x in term.previous or ()])
            if new.all() or new @ term.exposure > _MOSTLY_NEW * sum(term.exposure):
                terms.append(term.name if new.all() else f"much of {term.name}")
            else:
                levels += [f"{term.name} = {term.labels[at]}" for at in np.flatnonzero(new)]
        kept = [self.previous.term([axis.factor for axis in x.axes]) for x in table.terms]
        gone = [x.name for x in self.previous.terms if not any(x is y for y in kept)]
        limited, notices = self.spec.max_move is not None, []
        said = [f"The previous table has no relativity for {listed(terms)}."] * bool(terms)
        said += [f"The previous table rated on {listed(gone)}, and this does not."] * bool(gone)
        if said:
            said += ["table.max_move does not limit that change."] * limited
            said.append("If only a name or a spelling differs, correct it in table.previous.")
            code = "unheld-relativities" if limited else "unmatched-previous"
            notices.append(Notice(code, " ".join(said), len(terms) + len(gone)))
        if levels:
            message = (
                f"Levels that the previous table lacks: {listed(levels)}. They are as fitted, "
                "unless table.selected sets them."
            )
            notices.append(Notice("unmatched-previous", message, len(levels)))
        return notices
