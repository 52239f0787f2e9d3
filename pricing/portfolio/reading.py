"""From the spec's sources to a checked portfolio."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pricing.errors import InputError
from pricing.estimators.arrays import Flags, Floats, Ints, sum_by
from pricing.notices import listed
from pricing.portfolio import amounts
from pricing.portfolio.exposure import read_cover, read_exposure
from pricing.portfolio.filters import select_rows
from pricing.portfolio.joining import join_claims
from pricing.portfolio.levels import (
    MISSING,
    Coded,
    combinations,
    folded,
    number_levels,
    read_keys,
    read_levels,
)
from pricing.portfolio.periods import read_periods
from pricing.portfolio.reconciliation import Ledger, warn_of_repeats
from pricing.portfolio.screening import InvalidRowError, Screen
from pricing.portfolio.snapshot import (
    Import,
    Portfolio,
    claimant_counts,
    counts_of_rows,
    shows_claims_file,
)
from pricing.spec.data import DataSpec
from pricing.spec.model import ModelSpec
from pricing.spec.sections import Spec
from pricing.tabular.files.sources import Source, read_table
from pricing.tabular.numbers import Numbers, read_numbers
from pricing.tabular.summary_rows import find_summary_rows
from pricing.tabular.table import Table, Wanted, as_text, flags


@dataclass(frozen=True)
class _Rows:
    """A table with its numbers parsed, and the rows that its filter selects."""

    table: Table
    numbers: dict[str, Numbers]
    selected: Flags

    def screen(self, on_invalid: str) -> Screen:
        screen = Screen(self.table, on_invalid)
        screen.filter_out(~self.selected)
        return screen


@dataclass(frozen=True)
class _Checked:
    """Every row of the policies, with `claim_policy` for every row that holds an amount."""

    ledger: Ledger
    columns: dict[str, Coded]
    keys: pa.ChunkedArray | None
    current_premium: Floats | None
    claim_policy: Ints
    stated_counts: Floats | None


def read_portfolio(
    spec: Spec, policies: "Source | None" = None, claims: "Source | None" = None
) -> Import:
    """Read the spec's sources, or the ones given in their place."""
    data = spec.data
    policies = data.policies if policies is None else policies
    claims = data.claims if claims is None else claims
    if policies is None or data.amount is None:
        raise InputError("data.policies and data.amount are required")
    if claims is not None and not data.key:
        raise InputError("claims need data.key, the column or columns that join the two tables")
    if claims is None and (data.claim_date or data.claims_where):
        key = "claim_date" if data.claim_date else "claims_where"
        raise InputError(f"data.{key} needs data.claims, a table with a row for each claim")
    policy_rows = _read_policies(spec, policies, has_amounts=claims is None)
    claim_rows = None if claims is None else _read_claims(data, claims, policy_rows.table)
    try:
        checked = _check(spec, policy_rows, claim_rows, data.on_invalid)
    except InvalidRowError as error:
        raise InputError(f"{error}{_cost_of_excluding(spec, policy_rows, claim_rows)}") from None
    return _assemble(spec, checked)


def _read_policies(spec: Spec, source: Source, has_amounts: bool) -> _Rows:
    data, model = spec.data, spec.model
    summed = dict.fromkeys(data.amounts if has_amounts else [], "data.amount")
    summed |= _named(data, "exposure", "exposure_days", "current_premium", "count")
    text = rating_columns(model) | dict.fromkeys(data.key, "data.key") | _named(data, "period")
    named = dict.fromkeys(model.coordinates, "model.places") | text | _named(data, "start", "end")
    optional = frozenset([data.count] if data.count and not has_amounts else [])
    wanted = Wanted(dict.fromkeys(data.where, "data.where") | named | summed, optional=optional)
    table = read_table(source, wanted, data)
    others = [*model.banded, *model.numeric, *model.coordinates]
    return _select(table, data, "where", list(text), list(summed), others)


def _read_claims(data: DataSpec, source: Source, policies: Table) -> _Rows:
    summed = dict.fromkeys(data.amounts, "data.amount") | _named(data, "count")
    named = dict.fromkeys(data.key, "data.key")
    named |= _named(data, "claim_date" if data.claim_date else "period")
    wanted = Wanted(
        dict.fromkeys(data.claims_where, "data.claims_where") | named | summed,
        optional=frozenset(policies.columns.keys() & _named(data, "count", "period"))
        - {*data.key, *data.claims_where, data.claim_date},
    )
    options = data.model_copy(update={"sheet": data.claims_sheet})
    table = read_table(source, wanted, options, "claims")
    return _select(table, data, "claims_where", data.key, list(summed), [])


def _select(
    table: Table, data: DataSpec, key: str, text: list[str], summed: list[str], others: list[str]
) -> _Rows:
    selected = None
    if getattr(data, key) and len(table.rows):
        selected, notices = select_rows(table, getattr(data, key), f"data.{key}")
        table = replace(table, notices=table.notices + notices)
    summed = [name for name in summed if name in table.columns]
    rows, numbers = read_rows(table, text, summed, others, data.decimal, selected)
    if selected is None:
        return _Rows(rows, numbers, np.ones(len(rows.rows), dtype=bool))
    return _Rows(rows, numbers, selected[np.searchsorted(table.rows, rows.rows)])


def _check(spec: Spec, policies: _Rows, claims: _Rows | None, on_invalid: str) -> _Checked:
    data, model, numbers = spec.data, spec.model, policies.numbers
    screen = policies.screen(on_invalid)
    paid, claim_screen = (claims, claims.screen(on_invalid)) if claims else (policies, screen)
    claim_screen.amounts = amounts.row_amounts(paid.numbers, data)
    cover = read_cover(screen, data)
    counted = bool(data.count or (claims and model.frequency == "poisson"))
    exposure = read_exposure(screen, numbers, data, cover, counted)
    columns = read_rating_columns(screen, numbers, model.factors, model.banded, model.numeric)
    located = [name for name in model.coordinates if name not in columns]
    columns |= read_rating_columns(screen, numbers, located, located, [])
    current = numbers[data.current_premium].values if data.current_premium else None
    if current is not None and data.current_premium:
        screen.reject(~(current > 0), data.current_premium, "is not a positive premium")
    starts = cover.start if cover else None
    periods = read_periods(screen, data.period, data.date_order, starts) if data.period else None
    period = periods.column if periods else None
    # The policies' own counts would include the claims that are filtered out.
    in_claims = claims and data.count in claims.numbers
    by_claim = bool(in_claims and (data.claims_where or data.count not in numbers))
    counts = None
    if data.count and not by_claim:
        counts = amounts.read_counts(screen, numbers, data.count)
    keys = read_keys(screen.table, data.key) if data.key else None
    claim_policy, claim_period = np.arange(len(exposure)), period.codes if period else None
    if claims:
        joined = join_claims(data, screen, claim_screen, keys, cover, periods)
        claim_policy, claim_period = joined.policy, joined.period
    amounts.check_amounts(claim_screen, paid.numbers, data)
    if data.count and counts is None:
        of_claims = amounts.read_counts(claim_screen, paid.numbers, data.count)
        if data.amount_is_average:
            amounts.multiply_averages(claim_screen, of_claims, data)
        positive = claim_screen.kept & (claim_screen.amounts > 0)
        counts = sum_by(claim_policy[positive], np.fmax(of_claims[positive], 1), len(exposure))
    elif counts is not None and data.amount_is_average:
        rows = np.bincount(claim_policy[claim_screen.kept], minlength=len(exposure))
        claim_screen.reject(
            rows[claim_policy] > 1,
            data.amounts[0],
            "is one of several average claims of its policy",
            f"Give '{data.count}' in the claims table alone",
        )
        amounts.multiply_averages(claim_screen, counts[claim_policy], data)
    unreadable = np.any([paid.numbers[name].unreadable for name in data.amounts], axis=0)
    ledger = Ledger(screen, claim_screen, exposure, period, claim_period, unreadable)
    return _Checked(ledger, columns, keys, current, claim_policy, counts)


def _cost_of_excluding(spec: Spec, policies: _Rows, claims: _Rows | None) -> str:
    try:
        ledger = _check(spec, policies, claims, "exclude").ledger
    except InputError:
        return ""
    if not ledger.policies.kept.any():
        return ""
    return f'. Setting data.on_invalid = "exclude" would leave out {ledger.cost()}'


def _assemble(spec: Spec, checked: _Checked) -> Import:
    data, ledger, keys = spec.data, checked.ledger, checked.keys
    screen, claim_screen, kept = ledger.policies, ledger.claims, ledger.policies.kept
    has_claims = claim_screen is not screen
    if not kept.any():
        reasons = [notice.message for notice in screen.notices if notice.code == "excluded-rows"]
        raise InputError(f"{screen.table.label}: no valid policy is left. {''.join(reasons[-1:])}")
    reconciliation, serious = ledger.reconciliation(), ledger.material_exclusion()
    if keys is not None:
        warn_of_repeats(claim_screen, checked.claim_policy if has_claims else keys, has_claims)
    is_claim = claim_screen.kept & (has_claims | (claim_screen.amounts != 0))
    claim_policy, claim_amount = checked.claim_policy[is_claim], claim_screen.amounts[is_claim]
    screen.amounts = amount = amounts.net_amounts(claim_policy, claim_amount, len(kept))
    count, stated = None, data.count is not None
    if data.count and checked.stated_counts is not None:
        amounts.warn_of_counts(screen, checked.stated_counts, data.count)
        count = claimant_counts(checked.stated_counts, amount)[kept]
    elif has_claims:
        count = counts_of_rows(claim_policy, claim_amount, amount)[kept]
        # The same content may be stored already from a single file, which tells no counts.
        needed = spec.model.frequency == "poisson"
        stated = needed and not shows_claims_file(claim_policy, claim_amount)
    rated = {name: checked.columns[name] for name in rating_columns(spec.model)}
    _warn_of_rules(screen, claim_screen, ledger.exposure, rated)
    profile, profiles = _profiles(checked.columns, kept)
    return Import(
        Portfolio(
            ledger.exposure[kept],
            amount[kept],
            profile,
            profiles,
            np.flatnonzero(kept) + 1,
            None if checked.current_premium is None else checked.current_premium[kept],
            list(data.key),
            count,
            None if ledger.period is None else ledger.period.take(kept),
            data.period,
            stated,
        ),
        None if keys is None else keys.filter(kept),
        (np.cumsum(kept) - 1)[claim_policy],
        claim_amount,
        screen.table.label,
        screen.table.rows[kept],
        reconciliation,
        serious + screen.notices + (claim_screen.notices if has_claims else []),
    )


def rating_columns(model: ModelSpec) -> dict[str, str]:
    """The columns that a model prices by, each with the spec key that names it."""
    factors = dict.fromkeys(model.factors, "model.factors")
    return factors | dict.fromkeys(model.numeric, "model.numeric")


def _named(data: DataSpec, *keys: str) -> dict[str, str]:
    return {getattr(data, key): f"data.{key}" for key in keys if getattr(data, key)}


def read_rows(
    table: Table,
    text: Sequence[str],
    summed: Sequence[str],
    other_numbers: Sequence[str],
    decimal: str | None,
    selected: Flags | None = None,
) -> tuple[Table, dict[str, Numbers]]:
    """The table without its total rows, and its number columns parsed."""
    if not len(table.rows):
        raise InputError(f"{table.label}: there are no rows under the header")
    for name in table.merged.keys() & summed:
        _refuse_merged(table, name)
    numbers = read_numbers(table, [*summed, *other_numbers], decimal, selected)
    # A total row may well sum or average a banded column too.
    labels = [name for name in text if name not in other_numbers]
    if not labels and not summed:
        return table, numbers
    summary, notices = find_summary_rows(table, labels, [numbers[name].values for name in summed])
    if not notices:
        return table, numbers
    kept = ~summary
    numbers = {name: Numbers(n.values[kept], n.empty[kept]) for name, n in numbers.items()}
    return replace(table.keep(kept), notices=table.notices + notices), numbers


def _refuse_merged(table: Table, name: str) -> None:
    text = as_text(table.columns[name])
    shared = table.merged[name] & flags(pc.match_substring_regex(text, "[1-9]"))
    if shared.any():
        raise InputError(
            f"{table.place(int(shared.argmax()), name)}: it is merged with the cell above, so its "
            "number could be each row's or their sum. Unmerge the cells, and fill them in"
        )


def read_rating_columns(
    screen: Screen,
    numbers: dict[str, Numbers],
    factors: Sequence[str],
    banded: Sequence[str],
    numeric: Sequence[str],
    known: Mapping[str, Collection[str]] | None = None,
) -> dict[str, Coded]:
    """Every factor and numeric term, before banding. `known` has a tariff's levels."""
    columns = {}
    for name in (*factors, *numeric):
        if name in numeric:
            screen.reject(numbers[name].empty, name, "is empty, and a numeric term needs a value")
        if name in numeric or name in banded:
            screen.reject_unreadable(numbers[name], name)
            columns[name] = number_levels(numbers[name].values)
            continue
        if name in screen.table.bare_na:
            _settle_bare_na(screen, name, (known or {}).get(name, ()))
        columns[name], respelt = read_levels(screen.table, name)
        if not respelt:
            continue
        concerned = np.zeros(len(screen.kept), dtype=bool)
        for rows in respelt.values():
            concerned[rows] = True
        screen.warn(
            "merged-levels",
            concerned,
            f"Rows whose level differs from the usual spelling only by case or spaces: {{count}}. "
            f"In '{name}' they were read as {listed(list(respelt))}.",
        )
    return columns


def _settle_bare_na(screen: Screen, name: str, known: Collection[str]) -> None:
    """NA without quotes is a level, such as North America, or R's empty cell."""
    table, bare = screen.table, screen.table.bare_na[name]
    cells = table.columns[name]
    is_level = cells[int(bare.argmax())].is_valid
    has_level = "na" in map(folded, known)
    # Only a file that also has "NA" in quotes shows that the bare one is something else.
    if has_level and (is_level or not pc.any(pc.equal(cells, "NA")).as_py()):
        screen.table = replace(table, columns=table.columns | {name: pc.if_else(bare, "NA", cells)})
        if is_level or MISSING not in known:
            return
        is_level = True
    choice = (
        'the level NA. If it is an empty cell, set data.missing = ["NA"]'
        if is_level
        else 'an empty cell, as R writes one. If it is a level, put it in quotes: "NA"'
    )
    screen.warn("bare-na", bare, f"Rows with NA in '{name}': {{count}}. It was read as {choice}.")


def _warn_of_rules(
    screen: Screen, claim_screen: Screen, exposure: Floats, columns: dict[str, Coded]
) -> None:
    screen.warn(
        "zero-exposure",
        exposure == 0,
        "Policies with no exposure: {count}. They are out of the frequency fit; their claims "
        "stay in the total and the severity fits.",
    )
    claim_screen.warn(
        "recoveries",
        claim_screen.amounts < 0,
        "Negative amounts (recoveries): {count}. They are netted per policy. A net amount of 0 or "
        "less is no claim to the models, but stays in the total and the Gini index.",
    )
    for name, column in columns.items():
        if MISSING in column.levels:
            message = f"Policies with the level {MISSING}: {{count}}, where '{name}' is empty."
            screen.warn("missing-level", column.codes == column.levels.index(MISSING), message)


def _profiles(columns: dict[str, Coded], kept: np.ndarray) -> tuple[Ints, dict[str, Coded]]:
    rows, by_name = np.flatnonzero(kept), dict(sorted(columns.items()))
    taken = slice(None) if kept.all() else rows
    sizes = [(column.codes[taken], len(column.levels)) for column in by_name.values()]
    profile, example = combinations(sizes, len(rows))
    example = rows[example]
    return profile, {name: column.take(example) for name, column in by_name.items()}
