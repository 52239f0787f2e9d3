"""A claims file with several rows to a claim, which the spec does not say or says wrongly."""

import re
from dataclasses import dataclass

import numpy as np

from pricing.estimators.arrays import Flags, Floats, Ints, sum_by
from pricing.portfolio.extract.claim_rows import ClaimDetails
from pricing.portfolio.extract.row_validator import RowValidator
from pricing.portfolio.levels import combinations
from pricing.spec.data import Reading
from pricing.tabular.dates import day_number
from pricing.tabular.table import Table, as_text, blank_rows
from pricing.text import loose_name

_CLAIM = "(claim|clm|loss|incident|occurrence|sinistre|siniestro|sinistro|schaden?|dossier|case)"
_NUMBER = "(id|no|nr|num|number|nummer|numero|key|ref|reference|#)"
_CLAIM_NUMBER = re.compile(f"^({_CLAIM}{_NUMBER}|{_NUMBER}(de|of)?{_CLAIM}|claim)$")
_VALUATION = re.compile("valuation|valued|^eval|^as(at|of)|snapshot|stichtag|inventaire|^extract")
# The headings, without case or spacing, of the columns that these checks look at.
TELLING_HEADINGS = re.compile(f"{_CLAIM_NUMBER.pattern}|{_VALUATION.pattern}")

_REPEATED = "repeated-claims"
_MATERIAL = 0.02
_FEWEST_PAIRS = 20
_ALIKE = 0.7
_TIGHT, _LOOSE = 0.2, 0.45


@dataclass(frozen=True)
class _Steps:
    """The rows of each group in the order of time, as pairs of one row and the next."""

    earlier: Ints
    later: Ints
    amounts: Floats

    @classmethod
    def of(cls, validator: RowValidator, group: Ints, days: Ints | None = None) -> "_Steps":
        rows = np.flatnonzero(validator.kept)
        rows = rows[np.lexsort((rows if days is None else days[rows], group[rows]))]
        follows = np.flatnonzero(np.diff(group[rows]) == 0)
        return cls(rows[follows], rows[follows + 1], validator.amounts)

    @property
    def repeats(self) -> Flags:
        found = np.zeros(len(self.amounts), dtype=bool)
        found[self.later] = True
        return found

    @property
    def pairs(self) -> tuple[Floats, Floats]:
        """The amounts of those that are both positive."""
        first, second = self.amounts[self.earlier], self.amounts[self.later]
        both = (first > 0) & (second > 0)
        return first[both], second[both]

    @property
    def are_alike(self) -> bool:
        """Whether one amount tells the next, as it does not for two claims of one policy."""
        first, second = map(np.log, self.pairs)
        if len(first) < _FEWEST_PAIRS or min(first.std(), second.std()) < 0.1:
            return False
        return bool(np.corrcoef(first, second)[0, 1] > _ALIKE and self.scatter < _LOOSE)

    @property
    def scatter(self) -> float:
        """How far the logarithm of a step usually is from that of the usual step."""
        steps = np.log(np.divide(*self.pairs))
        return float(np.median(np.abs(steps - np.median(steps))))

    @property
    def build_up(self) -> bool:
        """Whether each amount holds the one before. Payments fall as often as they rise."""
        first, second = self.pairs
        falls, rises = (int(x.sum()) for x in (second < 0.98 * first, second > first))
        return rises >= _FEWEST_PAIRS and falls < 0.15 * rises


def warn_of_claim_rows(
    validator: RowValidator, data: Reading, policy: Ints, details: ClaimDetails, counts_rows: bool
) -> None:
    """Before valuations become movements. `counts_rows` says that the models count the claims."""
    if not validator.kept.any():
        return
    if details.number is None:
        _warn_without_key(validator, data, policy, details, counts_rows)
        return
    steps = _Steps.of(validator, details.claim_of(policy), details.booked_day)
    if data.claim_rows == "valuations":
        _warn_of_movements(validator, steps)
    elif data.claim_rows is None and _are_valuations(validator, steps, details.booked_day):
        message = (
            "Later rows of a claim that look like valuations of it: {count}. They are summed, so "
            f"the claim counts several times. {_say_which(data)}"
        )
        validator.warn(_REPEATED, steps.repeats, message)


def _say_which(data: Reading) -> str:
    key, booked = (f"data.{x} and " * (not getattr(data, x)) for x in ("claim_key", "booked"))
    return (
        f'If they are valuations, set {key}{booked}data.claim_rows = "valuations". '
        f'If they add up, as payments do, set {key}data.claim_rows = "movements".'
    )


def _are_valuations(validator: RowValidator, steps: _Steps, days: Ints | None) -> bool:
    if len(steps.later) < _MATERIAL * validator.kept.sum():
        return False
    if _valuation_column(validator.table, steps) or steps.build_up:
        return True
    if days is None or not steps.are_alike:
        return False
    # Every claim is listed again on the last of a few days, at much the same amount.
    claims = validator.kept.sum() - len(steps.later)
    on_last_day = np.sum(days[validator.kept] == days[validator.kept].max())
    first, second = steps.pairs
    return bool(on_last_day > 0.6 * claims and np.median(second / first) > 0.9)


def _warn_of_movements(validator: RowValidator, steps: _Steps) -> None:
    first, second = validator.amounts[steps.earlier], validator.amounts[steps.later]
    falls = second < 0.7 * first
    if (
        falls.sum() >= _FEWEST_PAIRS
        and falls.mean() > 0.3
        and not _valuation_column(validator.table, steps)
    ):
        message = (
            f"Only each claim's latest row stands, but {falls.mean():.0%} of the {{count}} later "
            "rows are far under the one before, as payments are. If they add up, the claims are "
            'too low: set data.claim_rows = "movements".'
        )
        validator.warn(_REPEATED, steps.repeats, message)


def _warn_without_key(
    validator: RowValidator, data: Reading, policy: Ints, details: ClaimDetails, counts_rows: bool
) -> None:
    table, least = validator.table, _MATERIAL * validator.kept.sum()
    of_policy = _Steps.of(validator, policy, details.booked_day)
    if len(of_policy.later) < max(least, 1):
        return
    dated = _valuation_column(table, of_policy)
    days = details.booked_day if dated is None else _days(table, dated, data)
    name = _claim_number_column(validator, data, is_valued=dated is not None)
    if name is None:
        stated = data.claim_rows is not None
        if not stated and (of_policy.are_alike or _come_in_sets(validator, policy)):
            message = (
                f"Rows of {table.label} that seem to list a policy's claim again, by their number "
                f"or their amounts: {{count}}. All are summed. {_say_which(data)}"
            )
            validator.warn(_REPEATED, of_policy.repeats, message)
        return
    distinct, codes = table.distinct(name)
    # Rows with no number are no one claim.
    unnumbered = blank_rows([table.columns[name]])
    codes = np.where(unnumbered, len(distinct) + np.arange(len(codes)), codes)
    parts = [(policy + 1, int(policy.max()) + 2), (codes, int(codes.max()) + 1)]
    steps = _Steps.of(validator, combinations(parts, len(policy))[0], days)
    if len(steps.later) < max(least, 1):
        return
    said = f"Rows of {table.label} that repeat another row's policy and '{name}': {{count}}."
    in_step = steps.are_alike and steps.scatter < _TIGHT
    if data.claim_rows is None and (in_step or _are_valuations(validator, steps, days)):
        valued = f", one for each '{dated}'" if dated else ""
        message = f"{said} They look like valuations of one claim{valued}, but are summed."
        validator.warn(_REPEATED, steps.repeats, f"{message} {_say_which(data)}")
    else:
        message = (
            f"{said} Each counts as a claim of its own. If they are payments on one claim, set "
            f'data.claim_key = "{name}".'
        )
        validator.warn(_REPEATED if counts_rows else "several-payments", steps.repeats, message)


def _claim_number_column(validator: RowValidator, data: Reading, is_valued: bool) -> str | None:
    """Or else the date of the loss, which the rows of a claim share too."""
    table, used = validator.table, {*data.key, *data.amounts, data.count}
    named = [x for x in table.columns if x not in used and _CLAIM_NUMBER.search(loose_name(x))]
    for name in [*named, *filter(None, [data.claim_date])]:
        # A few small numbers may as well be counts, and a few dates months.
        distinct = len(np.unique(table.distinct(name)[1][validator.kept]))
        if is_valued or distinct >= min(300, 0.1 * validator.kept.sum()):
            return name
    return None


def _valuation_column(table: Table, steps: _Steps) -> str | None:
    """One that is named so, and mostly differs between the rows of a pair."""
    for name in (x for x in table.columns if _VALUATION.search(loose_name(x))):
        codes = table.distinct(name)[1]
        if len(steps.later) and np.mean(codes[steps.earlier] != codes[steps.later]) > 0.3:
            return name
    return None


def _days(table: Table, name: str, data: Reading) -> Ints:
    distinct, codes = table.distinct(name)
    days = [day_number(x, data.date_order or "dmy") for x in as_text(distinct).to_pylist()]
    return np.asarray(np.nan_to_num(days).astype(np.intp)[codes])


def _come_in_sets(validator: RowValidator, policy: Ints) -> bool:
    """Where few policies claim, more of them have one claim than two, or any other number."""
    rows = sum_by(policy[validator.kept], validator.amounts[validator.kept] > 0, 0)
    policies = np.bincount(rows.astype(np.intp), minlength=3)
    commonest = policies[2:].max()
    return bool(policies[0] > policies[1:].sum() and commonest > 1.5 * policies[1] + _FEWEST_PAIRS)
