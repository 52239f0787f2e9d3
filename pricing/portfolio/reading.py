"""From the spec's sources to a checked portfolio."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pricing.errors import InputError
from pricing.estimators.arrays import Floats, Ints, sum_by
from pricing.notices import listed
from pricing.portfolio.exposure import read_exposure
from pricing.portfolio.levels import (
    MISSING,
    Coded,
    combinations,
    number_levels,
    read_keys,
    read_levels,
)
from pricing.portfolio.screening import Screen
from pricing.portfolio.snapshot import Import, Portfolio
from pricing.spec.data import FileFormat
from pricing.spec.model import ModelSpec
from pricing.spec.sections import Spec
from pricing.tabular.files.sources import Source, read_table
from pricing.tabular.numbers import Numbers, read_numbers
from pricing.tabular.summary_rows import find_summary_rows
from pricing.tabular.table import Table, Wanted, flags


def read_portfolio(
    spec: Spec, policies: "Source | None" = None, claims: "Source | None" = None
) -> Import:
    """Read the spec's sources, or the ones given in their place."""
    data, model = spec.data, spec.model
    policies = data.policies if policies is None else policies
    claims = data.claims if claims is None else claims
    if policies is None or data.amount is None:
        raise InputError("data.policies and data.amount are required")
    if claims is not None and not data.key:
        raise InputError("claims need data.key, the column or columns that join the two tables")
    own_amount = data.amount if claims is None else None
    summed = _named({"amount": own_amount, "exposure": data.exposure})
    summed |= _named({"exposure_days": data.exposure_days, "current_premium": data.current_premium})
    summed |= _named({"count": data.count})
    rating = rating_columns(model)
    located = dict.fromkeys(model.coordinates, "model.places")
    keyed = dict.fromkeys(data.key, "data.key")
    wanted = Wanted(
        located | rating | keyed | _named({"start": data.start, "end": data.end}) | summed
    )
    table, numbers = read_rows(
        read_table(policies, wanted, data),
        text=[*rating, *keyed],
        summed=list(summed),
        other_numbers=[*model.banded, *model.numeric, *located],
        decimal=data.decimal,
    )
    screen = Screen(table, data.on_invalid, numbers[own_amount].values if own_amount else None)
    exposure = read_exposure(screen, numbers, data)
    columns = read_rating_columns(
        screen,
        numbers,
        list(dict.fromkeys([*model.factors, *located])),
        [*model.banded, *located],
        model.numeric,
    )
    current = numbers[data.current_premium].values if data.current_premium else None
    if current is not None and data.current_premium:
        screen.reject(~(current > 0), data.current_premium, "is not a positive premium")
    keys = read_keys(table, data.key) if data.key else None
    if claims is None:
        claim_screen = screen
        _check_amounts(screen, numbers[data.amount], data.amount)
        claim_policy = np.flatnonzero(screen.kept & (screen.amounts != 0))
        claim_amount = screen.amounts[claim_policy]
    else:
        claim_screen, claim_policy = _join_claims(spec, claims, data.amount, screen, keys)
        claim_amount = claim_screen.amounts[claim_screen.kept]
    kept = screen.kept
    if not kept.any():
        raise InputError(f"{table.label}: no valid policy is left. {screen.notices[-1].message}")
    reconciliation = {
        "rows_read": len(kept),
        "rows_excluded": int((~kept).sum()),
        "amount_read": float(claim_screen.amounts.sum()),
        "amount_excluded": float(claim_screen.amounts[~claim_screen.kept].sum()),
    }
    screen.amounts = amount = _net_amounts(claim_policy, claim_amount, len(kept))
    count = numbers[data.count].values if data.count else None
    if count is None and claims is not None:
        count = sum_by(claim_policy, claim_amount > 0, len(kept))
    _warn_of_rules(screen, claim_screen, exposure, columns)
    profile, profiles = _profiles(columns, kept)
    return Import(
        Portfolio(
            exposure[kept],
            amount[kept],
            profile,
            profiles,
            np.flatnonzero(kept) + 1,
            None if current is None else current[kept],
            list(data.key),
            None if count is None else np.where(amount > 0, np.fmax(count, 1), 0)[kept],
        ),
        None if keys is None else keys.filter(kept),
        (np.cumsum(kept) - 1)[claim_policy],
        claim_amount,
        table.label,
        table.rows[kept],
        reconciliation,
        screen.notices + (claim_screen.notices if claims is not None else []),
    )


def rating_columns(model: ModelSpec) -> dict[str, str]:
    """The columns that a model prices by, each with the spec key that names it."""
    factors = dict.fromkeys(model.factors, "model.factors")
    return factors | dict.fromkeys(model.numeric, "model.numeric")


def _named(columns: Mapping[str, str | None]) -> dict[str, str]:
    return {column: f"data.{key}" for key, column in columns.items() if column}


def read_rows(
    table: Table,
    text: Sequence[str],
    summed: Sequence[str],
    other_numbers: Sequence[str],
    decimal: str | None,
) -> tuple[Table, dict[str, Numbers]]:
    """The table without its total rows, and its number columns parsed."""
    if not len(table.rows):
        raise InputError(f"{table.label}: there are no rows under the header")
    numbers = read_numbers(table, [*summed, *other_numbers], decimal)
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


def read_rating_columns(
    screen: Screen,
    numbers: dict[str, Numbers],
    factors: Sequence[str],
    banded: Sequence[str],
    numeric: Sequence[str],
) -> dict[str, Coded]:
    """Every factor and numeric term, before banding."""
    columns = {}
    for name in (*factors, *numeric):
        if name in numeric:
            screen.reject(numbers[name].empty, name, "is empty, and a numeric term needs a value")
        if name in numeric or name in banded:
            screen.reject(numbers[name].unreadable, name, "is not a number")
            columns[name] = number_levels(numbers[name].values)
            continue
        columns[name], respelt = read_levels(screen.table, name)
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


def _check_amounts(screen: Screen, amounts: Numbers, column: str) -> None:
    screen.reject(amounts.unreadable, column, "is not a number")
    screen.warn("empty-amount", amounts.empty, "Empty amounts read as 0: {count}.")


def _join_claims(
    spec: Spec, source: Source, amount: str, policies: Screen, keys: pa.ChunkedArray
) -> tuple[Screen, Ints]:
    """The screened claims, and the row of the policy that each kept claim belongs to."""
    data = spec.data
    options = FileFormat(
        decimal=data.decimal,
        delimiter=data.delimiter,
        encoding=data.encoding,
        sheet=data.claims_sheet,
    )
    wanted = Wanted(dict.fromkeys(data.key, "data.key") | {amount: "data.amount"})
    table = read_table(source, wanted, options, "claims")
    table, numbers = read_rows(table, data.key, [amount], [], data.decimal)
    screen = Screen(table, data.on_invalid, numbers[amount].values)
    _check_amounts(screen, numbers[amount], amount)
    whole_key = f" (the key is {', '.join(data.key)})" if len(data.key) > 1 else ""
    codes = pc.dictionary_encode(keys).combine_chunks()
    key_of_policy = codes.indices.to_numpy()
    policies.reject(
        flags(pc.equal(keys, "|" * (len(data.key) - 1))), data.key[0], "is an empty key"
    )
    repeated = np.bincount(key_of_policy)[key_of_policy] > 1
    policies.reject(repeated, data.key[0], f"is the key of more than one policy{whole_key}")
    policy_of_key = np.zeros(len(codes.dictionary) + 1, dtype=np.intp)
    policy_of_key[key_of_policy] = np.arange(len(key_of_policy))
    found = pc.index_in(read_keys(table, data.key), codes.dictionary).fill_null(-1).to_numpy()
    orphan = f"is the key of no policy in {policies.table.label}{whole_key}"
    screen.reject(found < 0, data.key[0], orphan)
    policy = policy_of_key[found]
    screen.reject(~policies.kept[policy], data.key[0], "belongs to a policy that was left out")
    return screen, policy[screen.kept]


def _net_amounts(claim_policy: Ints, claim_amount: Floats, policies: int) -> Floats:
    order = np.lexsort((claim_amount, claim_policy))
    net = sum_by(claim_policy[order], claim_amount[order], policies)
    # A claim that was recovered in full can leave 1e-14, whose log would wreck the fits.
    net[np.abs(net) < 1e-12 * sum_by(claim_policy, np.abs(claim_amount), policies)] = 0
    return net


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
    by_name = {name: column.take(kept) for name, column in sorted(columns.items())}
    sizes = [(column.codes, len(column.levels)) for column in by_name.values()]
    profile, example = combinations(sizes, int(kept.sum()))
    return profile, {name: column.take(example) for name, column in by_name.items()}
