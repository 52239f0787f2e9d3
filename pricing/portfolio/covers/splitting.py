"""Giving every claim to one cover, or accounting for why it has none."""

import copy
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from pricing.errors import InputError
from pricing.estimators.arrays import Flags, Floats, Ints
from pricing.notices import Notice
from pricing.portfolio.extract import amounts
from pricing.portfolio.extract.filters import select_rows
from pricing.portfolio.extract.paid import Paid, check_paid
from pricing.portfolio.extract.row_validator import RowValidator
from pricing.portfolio.extract.rows import Rows
from pricing.spec.data import DataSpec
from pricing.spec.sections import Spec


@dataclass(frozen=True)
class Selection:
    """By row of the table that holds the amounts: which each cover takes, and what none does.

    A `stray` row is in no cover, though the whole spec's own filter lets it through.
    """

    rows: dict[str, Flags]
    stray: Flags
    in_no_cover: Floats
    notices: list[Notice]

    @property
    def taken(self) -> Flags:
        """The rows of any cover."""
        return np.asarray(np.any([*self.rows.values()], axis=0))


@dataclass(frozen=True)
class CoverRows:
    """A cover's checked rows. `not_held` has the amounts of those whose policy lacks it."""

    paid: Paid
    not_held: Floats


def select_claims(spec: Spec, specs: Mapping[str, Spec], paid: Rows) -> Selection:
    """An amount that two covers would both take is refused."""
    table, rows, notices = paid.table, {}, []
    for name, own in specs.items():
        key = f"covers.{name}.data.claims_where"
        rows[name], unused = select_rows(
            table, own.data.claims_where, key, own.data, may_be_empty=True
        )
        notices += unused
    for first, second in combinations(specs, 2):
        _refuse_shared(paid, {name: specs[name].data for name in (first, second)}, rows)
    wanted, unused = select_rows(table, spec.data.claims_where, "data.claims_where", spec.data)
    for name, own in specs.items():
        if spec.data.claims_where.keys() - own.data.claims_where.keys():
            notices += _past_the_filter(name, rows[name] & ~wanted, paid)
    in_no_cover = np.zeros(len(table.rows))
    for column in sorted({column for own in specs.values() for column in own.data.amounts}):
        takers = [rows[name] for name, own in specs.items() if column in own.data.amounts]
        in_no_cover += np.nan_to_num(paid.numbers[column].values) * ~np.any(takers, axis=0)
    stray = wanted & (~np.any([*rows.values()], axis=0) | (in_no_cover != 0))
    return Selection(rows, stray, in_no_cover, notices + unused)


def _refuse_shared(paid: Rows, pair: Mapping[str, DataSpec], rows: Mapping[str, Flags]) -> None:
    (first, one), (second, other) = pair.items()
    both = rows[first] & rows[second]
    for column in (x for x in one.amounts if x in other.amounts and both.any()):
        raise InputError(
            f"{paid.table.place(int(both.argmax()), column)}: this amount is in both covers "
            f"{first} and {second}, so it would be charged for twice. Give each cover its own "
            "data.claims_where, or its own data.amount"
        )


def _past_the_filter(name: str, rows: Flags, paid: Rows) -> list[Notice]:
    validator = RowValidator(paid.table, None)
    message = (
        f"Claim rows that data.claims_where filters out, but the cover {name} takes: {{count}}. "
        f"covers.{name}.data.claims_where replaces that filter; repeat its columns there."
    )
    validator.notices = []
    validator.warn("replaced-filter", rows, message)
    return validator.notices


def own_copy(validator: RowValidator, rows: Flags) -> RowValidator:
    """A validator of some of the rows, with no warnings yet, which leaves the other as it is."""
    own = copy.copy(validator)
    own.kept, own.selected, own.notices = validator.kept & rows, validator.selected & rows, []
    return own


def keep_covered(
    selection: Selection,
    policies: RowValidator,
    claims: RowValidator,
    join: Callable[[RowValidator, RowValidator], object],
) -> Selection:
    """Filter out the claim rows of no cover. Those of filtered policies are no longer stray."""
    strays = own_copy(claims, selection.stray)
    if selection.stray.any():
        others = own_copy(policies, policies.selected)
        others.on_invalid = strays.on_invalid = "exclude"
        join(others, strays)
    claims.filter_out(~selection.taken)
    claims.notices += selection.notices
    return replace(selection, stray=strays.selected)


def split_claims(
    spec: Spec,
    whole: Paid,
    paid: Rows,
    selection: Selection,
    holders: Mapping[str, Flags],
    counts: Mapping[str, Floats | None],
) -> dict[str, CoverRows]:
    """A row that is invalid in one cover leaves all of them, and `whole` gets their amounts."""
    checked, everyone = {}, np.ones(len(whole.policies.kept), dtype=bool)
    for name, own in spec.by_cover.items():
        claims = own_copy(whole.claims, selection.rows[name])
        claims.amounts = amounts.row_amounts(paid.numbers, own.data) * selection.rows[name]
        policies = claims if whole.claims is whole.policies else own_copy(whole.policies, everyone)
        # A cell may well be empty for a policy that lacks the cover.
        claims.filter_out(claims.kept & ~holders[name][whole.policy] & (claims.amounts == 0))
        found = Paid(own.data, policies, claims, whole.policy, counts[name], whole.details)
        checked[name] = check_paid(found, paid, own.model)
        whole.claims.kept &= ~claims.excluded
    whole.claims.amounts = selection.in_no_cover + sum(x.claims.amounts for x in checked.values())
    covers = {}
    for name, found in checked.items():
        found.claims.kept &= whole.claims.kept
        column = (spec.covers or {})[name].held
        not_held = _reject_not_held(name, column, found, holders[name], whole.policy)
        found.policies.kept &= holders[name] & whole.policies.kept
        covers[name] = CoverRows(found, not_held)
    return covers


def _reject_not_held(
    name: str, column: str | None, paid: Paid, holders: Flags, policy: Ints
) -> Floats:
    claims = paid.claims
    lacking, before = claims.kept & ~holders[policy], len(claims.notices)
    claims.reject(
        lacking,
        paid.data.amounts[0],
        f"is a claim on the cover {name}, which its policy does not hold by '{column}'",
        f"Correct the claim's cover, or covers.{name}.held",
    )
    claims.notices[before:] = [replace(x, code="not-held") for x in claims.notices[before:]]
    return np.where(lacking, claims.amounts, 0.0)
