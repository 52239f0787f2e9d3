"""Levels that a spreadsheet has changed, and orders of levels that are only guessed."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import date

from pricing.notices import Notice, listed
from pricing.portfolio.levels import MISSING, folded, in_order
from pricing.tabular.dates import day_number, month_number
from pricing.tabular.labels import NUMBER, are_bands

_MOST_BANDS = 40
_MONTH = r"[^\W\d_]{3}|janv|févr|mars|märz|juin|june|juil|july|août|sept"
_DAY_AND_MONTH = re.compile(rf"(?i)\d\d?[-. ]+(?P<a>{_MONTH})\.?|(?P<b>{_MONTH})[-. ]+\d\d?")
_NO_THEN_YES = (["no", "yes"], ["n", "y"], ["false", "true"])


def twins_but_for_zeros(levels: Collection[str]) -> list[list[str]]:
    """The sets of levels that differ only by leading zeros."""
    spellings: dict[str, list[str]] = defaultdict(list)
    for level in filter(str.isdigit, levels):
        spellings[level.lstrip("0")].append(level)
    return [twins for twins in spellings.values() if len(twins) > 1]


def bands_turned_dates(levels: Sequence[str]) -> list[str]:
    """Dates among a few numbers or bands: a spreadsheet makes 1 February of 1-2."""
    named = [level for level in levels if level != MISSING]
    if len(named) > _MOST_BANDS:
        return []
    others = [level for level in named if not _is_date(level)]
    dates = [level for level in named if level not in others]
    if others:
        # Excel's number for a date, in a column of small numbers and bands.
        serials = [x for x in others if re.fullmatch(r"4[0-9]{4}", x)]
        rest = [x for x in others if x not in serials]
        small = all(re.search(r"\d", x) and not re.search(r"\d{3}", x) for x in rest)
        banded = any(not NUMBER.fullmatch(x) for x in rest)
        dates += serials * (small and banded)
        return dates if any(re.search(r"\d", x) for x in rest) else []
    # Where nothing else is left, real dates would be the same day of their months, or month ends.
    days = [date.fromordinal(int(x)) for level in dates if (x := day_number(level, "dmy")) > 0]
    is_calendar = len({day.day for day in days}) == 1 or any(day.day > 27 for day in days)
    by_month = all(re.search(r"^\D+[12]\d$", level) for level in dates)
    return [] if is_calendar or by_month else dates


def _is_date(level: str) -> bool:
    if match := _DAY_AND_MONTH.fullmatch(level):
        return month_number((match["a"] or match["b"]).lower()) > 0
    written_out = not NUMBER.fullmatch(level)
    return written_out and any(day_number(level, order) > 0 for order in ("dmy", "mdy"))


def order_notices(name: str, levels: list[str], key: str, is_supplied: bool) -> list[Notice]:
    """Of a factor that table.`key` holds to one direction, and model.ordered does not list."""
    named = [level for level in levels if level != MISSING]
    is_natural = named == in_order(named)
    if len(named) < 2 or (is_natural and are_bands(named)):
        return []
    moves = "rises" if key == "increasing" else "falls"
    said = f"The table {moves} along '{name}' (table.{key}) in the order {listed(named, 12)}"
    if is_supplied or (is_natural and _are_numbered(named)):
        whose = ", which the file gives" * is_supplied
        advice = "For another order, list its levels in model.ordered."
        return [Notice("assumed-order", f"{said}{whose}. {advice}")]
    advice = "List its levels from the lowest to the highest in model.ordered."
    return [Notice("guessed-order", f"{said}, which is only a guess from their names. {advice}")]


def _are_numbered(levels: list[str]) -> bool:
    """P1 and P2, A and B, or "1 low" and "2 high"."""
    names = [folded(level) for level in levels]
    forms = {re.sub(r"\d+", "#", name, count=1) for name in names}
    heads = [re.match(r"(\d+|[a-z])($|[.):_ ])", name) for name in names]
    enumerated = all(heads) and len({head[1] for head in heads if head}) == len(names)
    counts = all(re.match(r"\d+ ?[^\W\d_]+$", name) for name in names) and len(forms) > 1
    return len(forms) == 1 or (enumerated and not counts) or names in _NO_THEN_YES
