"""Finding the premium that was charged, which must never become a factor."""

import numpy as np

from pricing.estimators.arrays import Floats, Ints
from pricing.portfolio.checks.premiums import grows_with_exposure
from pricing.portfolio.clues import names
from pricing.portfolio.clues.outcomes import quoted
from pricing.portfolio.clues.sample import FEW_LEVELS, MANY_LEVELS, Column, Sample

_ROWS, _FEWEST_ROWS = 20_000, 500


def find_premium(sample: Sample, exposure: Column | None, doubts: list[str]) -> Column | None:
    """The annual premium of every policy, if one column is plainly that."""
    premiums = [x for x in sample.numbers if x.named(names.PREMIUM) and x.levels > FEW_LEVELS]
    charged = [x for x in premiums if not (x.named(names.NOT_CHARGED) or x.named(names.HISTORY))]
    if len(charged) > 1:
        largest = max(charged, key=lambda column: column.filled.sum())
        rest = np.sum([x.filled for x in charged if x is not largest], axis=0)
        if np.mean(np.isclose(largest.filled, rest, rtol=0.02)) < 0.9:
            doubts.append(f"data.current_premium could be any of {quoted(charged)}.")
            return None
        doubts.append(
            f"'{largest.name}' is the sum of the other premiums. If only some of their covers are "
            "priced, it is too high as data.current_premium."
        )
        charged = [largest]
    for column in charged:
        if exposure and grows_with_exposure(column.filled, exposure.filled):
            doubts.append(
                f"'{column.name}' grows with the exposure, so it is no annual premium. Divided by "
                "each row's years, it could be data.current_premium."
            )
        elif not column.positive.all():
            doubts.append(f"'{column.name}' could be data.current_premium, but some rows lack it.")
        else:
            return column
    return None


def premium_and_parts(sample: Sample) -> list[Column]:
    """An unnamed number that every row has, then the three or more columns that add up to it."""
    parts = [x for x in sample.numbers if x.known.min() >= 0 and not x.could_be_date]
    totals = list(filter(_could_be_premium, parts))
    for total in sorted(totals, key=lambda column: -column.filled.sum())[:5]:
        rest = [x for x in parts if np.mean(x.filled <= total.filled) > 0.99 and x is not total]
        if len(rest) < 3:
            continue
        design = np.column_stack([x.filled[:_ROWS] for x in rest])
        is_part = np.linalg.lstsq(design, total.filled[:_ROWS])[0] > 0.5
        adds_up = np.isclose(design @ is_part, total.filled[:_ROWS], rtol=0.01)
        if is_part.sum() >= 3 and adds_up.mean() > 0.9:
            return [total, *(x for x, used in zip(rest, is_part, strict=True) if used)]
    return []


def follow_a_tariff(columns: list[Column]) -> list[Column]:
    """The unnamed numbers that are all but a product of the other columns' effects."""
    if not columns or len(columns[0].codes) < _FEWEST_ROWS:
        return []
    rows = slice(None, None, 1 + len(columns[0].codes) // _ROWS)
    groups = {x: x.groups[rows] for x in columns}
    most = len(groups[columns[0]]) / 20
    groups = {x: codes for x, codes in groups.items() if len(np.unique(codes)) < most}
    found = []
    for column in filter(_could_be_premium, columns):
        others = [codes for other, codes in groups.items() if not in_proportion(other, column)]
        logs = np.log(column.filled[rows])
        # One column that explains it alone, as power does speed, is no tariff.
        alone = min((_unexplained(logs, [codes], 1) for codes in others), default=0)
        # Real premiums hold discounts that no column shows, so less is asked of a sum of money.
        most_left = min(0.6, 0.8 * alone) if _is_money(column) else min(0.12, alone / 4)
        if alone > 0.15 and _unexplained(logs, others, 4) < most_left:
            found.append(column)
    return found


def in_proportion(column: Column, other: Column) -> bool:
    """Whether one is a fixed share of the other, as a tax or a commission is of the premium."""
    both = column.positive & other.positive
    return bool(both.mean() > 0.9 and np.log(column.filled[both] / other.filled[both]).std() < 0.02)


def _is_money(column: Column) -> bool:
    in_cents = np.allclose(column.known, column.known.round(2), rtol=0, atol=1e-6)
    return bool(in_cents and not column.is_whole and np.median(column.known) > 50)


def _could_be_premium(column: Column) -> bool:
    known_as = (names.OF_THE_RISK, names.AMOUNT, names.CODE, names.KEY, names.PREMIUM)
    is_named = any(map(column.named, (*known_as, names.LONGITUDE, names.LATITUDE)))
    return column.levels > 2 * MANY_LEVELS and bool(column.positive.all()) and not is_named


def _unexplained(values: Floats, factors: list[Ints], rounds: int) -> float:
    """The share of the variance that is left by additive effects."""
    left = values - values.mean()
    for codes in factors * rounds:
        left -= (np.bincount(codes, left) / np.fmax(np.bincount(codes), 1))[codes]
    return float(left.var() / values.var())
