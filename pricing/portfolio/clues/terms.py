"""Choosing the factors, and the kind of term that each one makes."""

from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from pricing import limits
from pricing.estimators.arrays import Flags
from pricing.portfolio.clues import names
from pricing.portfolio.clues.identity import is_identifier
from pricing.portfolio.clues.leaks import may_count_events, tells_of_claims
from pricing.portfolio.clues.numerals import is_measure
from pricing.portfolio.clues.outcomes import quoted
from pricing.portfolio.clues.premiums import follow_a_tariff, in_proportion
from pricing.portfolio.clues.sample import FEW_LEVELS, Column, distinct_rows

_SMOOTH_LEVELS, _MOST_LEVELS, _ROWS_A_LEVEL = 50, 1000, 5
_FEWEST_PLACES = 20
AFTER_A_CLAIM = "it is known only after a claim"
LIKE_A_PREMIUM = "it looks like a premium"
_NAMED_AS_OUTCOME = "its name suggests that it is known only after a claim"
_FOLLOWS_THE_AMOUNT = "it rises and falls with the claim amount"
_COUNTS_EVENTS = "it seems to count what happened during the cover"
_UNSURE = (_NAMED_AS_OUTCOME, _COUNTS_EVENTS, _FOLLOWS_THE_AMOUNT)


@dataclass
class Terms:
    """`passed_over` says why a column is no factor."""

    factors: list[Column] = field(default_factory=list)
    smooth: list[Column] = field(default_factory=list)
    places: dict[Column, list[Column]] = field(default_factory=dict)
    passed_over: dict[Column, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Known:
    """What a factor must not give away. `size` is the exposure, if rows are rating cells.

    `claimed` has the rows with a claim, and then those with each other kind of outcome.
    """

    claimed: list[Flags]
    amounts: list[Column]
    premium: Column | None
    size: Column | None
    count: Column | None
    units: Column | None


def choose_terms(free: list[Column], known: Known, doubts: list[str]) -> Terms:
    """Every usable one of the `free` columns."""
    terms = Terms()
    for column in free:
        if reason := _why_not(column, known):
            terms.passed_over[column] = reason
    if unsure := [x for x, reason in terms.passed_over.items() if reason in _UNSURE]:
        doubts.append(f"Add {quoted(unsure)} to the factors only if known before the cover began.")
    usable = [column for column in free if column not in terms.passed_over]
    if priced := [x for x in follow_a_tariff(usable) if x is not known.units]:
        terms.passed_over |= dict.fromkeys(priced, LIKE_A_PREMIUM)
        usable = [column for column in usable if column not in priced]
        doubts.append(
            f"The other columns largely fix {quoted(priced)}, as a tariff fixes a premium. Name a "
            "premium in data.current_premium, and add anything else to the factors."
        )
    terms.places = _find_places(usable, doubts)
    located = [column for pair in terms.places.values() for column in pair]
    measures = [x for x in usable if x is known.units or is_measure(x, known.claimed[0], usable)]
    widths = {x: min(x.levels, _SMOOTH_LEVELS) if x in measures else x.levels for x in usable}
    width = 0
    for column in sorted(usable, key=lambda x: (x not in terms.places, widths[x], x.is_clean)):
        if column in located:
            continue
        twin = next((x for x in terms.factors if _same(x, column)), None)
        is_smooth = column in measures and column not in terms.places
        levels = min(column.levels, _SMOOTH_LEVELS) if is_smooth else column.levels
        most = min(_MOST_LEVELS, max(len(column.codes) // _ROWS_A_LEVEL, FEW_LEVELS))
        if twin:
            terms.passed_over[column] = f"it repeats '{twin.name}'"
        elif levels > most and not is_smooth and column not in terms.places:
            terms.passed_over[column] = f"it has {levels:,} levels; group them first"
        elif (
            len(terms.factors) == limits.FACTORS or width + levels > 0.7 * limits.PENALISED_COLUMNS
        ):
            terms.passed_over[column] = "it could be a factor, but the model is at its limit"
        else:
            terms.factors.append(column)
            terms.smooth += [column] * is_smooth
            width += levels
    doubts += _of_codes([x for x in terms.factors if x not in measures and x not in terms.places])
    return terms


def _of_codes(factors: list[Column]) -> list[str]:
    numbers = [x for x in factors if x.is_clean and x.levels > FEW_LEVELS]
    unnamed = [x for x in numbers if not (x.named(names.CODE) or x.named(names.CATEGORY))]
    return [
        f"The numbers of {quoted(unnamed)} were taken as codes, each with a price of its own. If "
        "neighbouring numbers are alike, list the column in model.smooth."
    ] * bool(unnamed)


def _why_not(column: Column, known: Known) -> str | None:
    size = known.size
    if column.levels == 1:
        return "it has one value"
    if column is known.units:
        # As a smooth factor it bends the proportion, which an exposure is not there to do.
        return "it is the units of exposure" if column.named(names.EXPOSURE) else None
    # Every large cell has claims, so among cells only a number that is 0 without them tells.
    could_tell = size is None or (column.values is not None and not column.positive.all())
    if could_tell and any(tells_of_claims(column, rows, known.count) for rows in known.claimed):
        return AFTER_A_CLAIM
    if column.named(names.PREMIUM) and column.values is not None and column.levels > 2:
        return LIKE_A_PREMIUM
    if known.premium and in_proportion(column, known.premium):
        return None if column.named(names.OF_THE_RISK) else "it is a share of the premium"
    if column.could_be_date_by_name:
        return "it is a date; make an age of it to rate on it"
    if is_identifier(column):
        return "it looks like an identifier"
    if column.named(names.CLAIM) and not column.named(names.HISTORY):
        return _NAMED_AS_OUTCOME
    if may_count_events(column, known.claimed[0]):
        return _COUNTS_EVENTS
    is_seldom = column.values is not None and column.positive.mean() < 0.5
    is_known = column.named(names.HISTORY) or column.named(names.NO_CLAIM_AMOUNT)
    if column.named(names.AMOUNT) and is_seldom and not is_known:
        return _NAMED_AS_OUTCOME
    if column.named(names.SPLIT) or len(column.spellings & names.SPLIT_LEVELS) > 1:
        return "it splits the rows for testing"
    if size and column.levels > 3 * FEW_LEVELS and column.correlation(size) > 0.6:
        return "it grows with the size of a cell"
    if column.levels > FEW_LEVELS and any(column.correlation(x) > 0.75 for x in known.amounts):
        return _FOLLOWS_THE_AMOUNT
    return None


def _same(first: Column, second: Column) -> bool:
    return first.levels == second.levels == distinct_rows([first, second]) < len(first.codes) / 2


def _find_places(usable: list[Column], doubts: list[str]) -> dict[Column, list[Column]]:
    """A pair of coordinates, and the column each of whose levels lies at one point."""
    numbers = [x for x in usable if x.is_clean and x.levels >= _FEWEST_PLACES]
    named = [[x for x in numbers if x.named(kind)] for kind in (names.LONGITUDE, names.LATITUDE)]
    is_named = list(map(len, named)) == [1, 1]
    degrees = [x for x in numbers if not x.is_whole and np.abs(x.known).max() <= 180]
    # Unnamed, the nearer to the equator is taken as the longitude, as is true in Europe.
    degrees.sort(key=lambda x: (np.abs(x.known).max() <= 90, np.abs(x.known).mean()))
    pairs = [(named[0][0], named[1][0])] if is_named else combinations(degrees, 2)
    for pair in pairs:
        levels = sorted(column.levels for column in pair)
        if not is_named and (
            levels[0] < 0.8 * levels[1] or abs(pair[0].correlation(pair[1])) > 0.9
        ):
            continue
        places = [
            column
            for column in usable
            if column not in pair
            and (column.is_whole or not column.is_clean)
            and levels[1] - 1 <= column.levels <= min(limits.LEVELS, len(column.codes) / 2)
            and distinct_rows([column, *pair]) == column.levels
        ]
        if places and not is_named:
            doubts.append(
                f"{quoted(list(pair))} were taken as longitude and latitude, in that order."
            )
        if places:
            return {min(places, key=lambda x: (not x.named(names.CODE), x.levels)): list(pair)}
    if is_named:
        doubts.append(
            f"No column of up to {limits.LEVELS:,} places goes with the coordinates, so each of "
            "them is smoothed by itself."
        )
    return {}


def protected_ground(column: Column) -> str | None:
    """Why the law may forbid rating on this column."""
    grounds = [ground for ground, pattern in names.PROTECTED.items() if column.named(pattern)]
    if not grounds and column.levels <= 4 and any(x <= column.spellings for x in names.SEXES):
        return "sex"
    return grounds[-1] if grounds else None
