"""A row with negative exposure reverses part of another row of its key."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa

from pricing.estimators.arrays import Flags, Floats, Ints, sum_by
from pricing.notices import EXAMPLE_ROWS, Notice
from pricing.portfolio.customers import is_empty_key
from pricing.portfolio.extract.rating_columns import rating_columns
from pricing.portfolio.extract.rows import Rows
from pricing.portfolio.levels import combinations, read_keys
from pricing.spec.filters import Bounds
from pricing.spec.sections import Spec
from pricing.tabular.numbers import Numbers
from pricing.tabular.table import distinct_cells

# A share of what was written, by which a rounded reversal may exceed it.
_ROUNDING = 0.005


def net_cancellations(rows: Rows, spec: Spec) -> Rows:
    """Those that match no row stay as they are, and are invalid."""
    data = spec.data
    if (column := data.exposure or data.exposure_days) is None:
        return rows
    exposure = rows.numbers[column].values
    if not (exposure < 0).any():
        return rows
    if isinstance(data.where.get(column), Bounds):
        rows = _warn_of_filtered(rows, column)
    if not data.key:
        return rows
    summed = {x for own in spec.by_cover.values() for x in (*own.data.amounts, own.data.count)}
    numbers = {x: rows.numbers[x] for x in rows.numbers if x in summed}
    keys = read_keys(rows.table, data.key)
    usable = rows.selected & ~np.isnan(exposure) & ~is_empty_key(keys, data.key)
    for found in numbers.values():
        usable &= ~found.unreadable
    # Averages do not add up.
    if any(own.data.amount_is_average for own in spec.by_cover.values()):
        usable &= np.all([np.nan_to_num(x.values) == 0 for x in numbers.values()], 0) | (
            exposure > 0
        )
    net, into = exposure.copy(), np.arange(len(exposure))
    for group, is_exact in _groups(rows, spec, keys):
        _net(net, into, group, usable & (into == np.arange(len(net))), is_exact)
    while (into != into[into]).any():
        into = into[into]
    numbers = {name: _moved(found, into) for name, found in numbers.items()}
    merged = into != np.arange(len(net))
    has_amount = np.any([np.nan_to_num(x.values) != 0 for x in numbers.values()], axis=0)
    key = distinct_cells(keys)[1]
    # A row that was reversed in full and written again is no second policy.
    merged |= (net == 0) & (exposure > 0) & ~has_amount & np.isin(key, key[usable & (net > 0)])
    if not (netted := merged & (exposure < 0)).any():
        return rows
    message = (
        f"Rows with a negative '{column}', netted with the rows of their key that they reverse: "
        f"{netted.sum():,}. They take off {-exposure[netted].sum():,.1f}. The reconciliation "
        f"counts {merged.sum():,} merged rows as filtered."
    )
    numbers[column] = Numbers(net, rows.numbers[column].empty)
    rows = _noted(rows, "cancellations", message, netted)
    return replace(rows, numbers=rows.numbers | numbers, merged=merged)


def _groups(rows: Rows, spec: Spec, keys: pa.ChunkedArray) -> Iterator[tuple[Ints, bool]]:
    """Rows that could reverse one another, the likeliest first; and whether they are alike."""
    table, period = rows.table, [spec.data.period] if spec.data.period else []
    rated = [*{x: None for own in spec.by_cover.values() for x in rating_columns(own.model)}]
    rated += [cover.held for cover in (spec.covers or {}).values() if cover.held]
    for at, names in enumerate(([*period, *rated], period, rated, [])):
        parts = [distinct_cells(keys), *map(table.distinct, names)]
        sizes = [(codes, len(distinct)) for distinct, codes in parts]
        yield combinations(sizes, len(keys))[0], at == 0


def _net(net: Floats, into: Ints, group: Ints, usable: Flags, is_exact: bool) -> None:
    """Net the groups that can bear their reversals. Unlike rows are netted only if one is left."""
    size, positive, negative = int(group.max()) + 1, usable & (net > 0), usable & (net < 0)
    written, reversed_ = (sum_by(group[x], np.abs(net[x]), size) for x in (positive, negative))
    netted = (reversed_ > 0) & (reversed_ <= written * (1 + _ROUNDING))
    netted &= is_exact | (np.bincount(group[positive], minlength=size) == 1)
    hosts = np.flatnonzero(positive & netted[group])
    host = np.zeros(size, dtype=np.intp)
    by_length = hosts[np.argsort(net[hosts], kind="stable")]
    host[group[by_length]] = by_length
    left = np.maximum((written - reversed_).round(10), 0)
    # Several years of one policy stay apart, and each gives up its share.
    is_one_row = left <= net[host] * (1 + _ROUNDING)
    moving = netted[group] & (negative | (positive & is_one_row[group]))
    net[hosts] *= left[group[hosts]] / written[group[hosts]]
    into[moving], net[moving] = host[group[moving]], 0
    net[host[netted & is_one_row]] = left[netted & is_one_row]


def _moved(numbers: Numbers, into: Ints) -> Numbers:
    """Each row's number added to the row that it is merged into."""
    totals = sum_by(into, np.nan_to_num(numbers.values), len(into))
    changed = np.zeros(len(into), dtype=bool)
    moved = np.flatnonzero(into != np.arange(len(into)))
    changed[moved] = changed[into[moved]] = True
    return Numbers(np.where(changed, totals, numbers.values), numbers.empty & ~changed)


def _warn_of_filtered(rows: Rows, column: str) -> Rows:
    if not (dropped := ~rows.selected & (rows.numbers[column].values < 0)).any():
        return rows
    message = (
        f"Rows with a negative '{column}' that data.where filters out: {dropped.sum():,}. If they "
        "are cancellations, the exposure is now too high and the premiums too low. Keep them, "
        "and they are netted by data.key."
    )
    return _noted(rows, "unearned-exposure", message, dropped)


def _noted(rows: Rows, code: str, message: str, concerned: Flags) -> Rows:
    numbers = rows.table.rows[concerned]
    notice = Notice(code, message, len(numbers), None, numbers[:EXAMPLE_ROWS].tolist())
    return replace(rows, table=replace(rows.table, notices=[*rows.table.notices, notice]))
