"""Finding the claim amounts and counts, and whatever else is known only after a claim."""

from dataclasses import dataclass, field

import numpy as np

from pricing.notices import listed
from pricing.portfolio.clues import names
from pricing.portfolio.clues.leaks import belongs_to_a_kind
from pricing.portfolio.clues.sample import FEW_LEVELS, MANY_LEVELS, Column, Sample

_ENOUGH, _POSSIBLE = 5, 1


@dataclass
class Outcomes:
    """`others` are amounts and counts that are not priced, but are no factors either.

    `unsure` might be the amount, where none was found. If the amounts `are_covers`, some may have
    `counts` of their own.
    """

    amounts: list[Column] = field(default_factory=list)
    count: Column | None = None
    is_average: bool = False
    are_covers: bool = False
    counts: dict[Column, Column] = field(default_factory=dict)
    others: list[Column] = field(default_factory=list)
    unsure: list[Column] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)


def find_outcomes(
    sample: Sample, given: Column | None, premiums: list[Column], is_claims_file: bool
) -> Outcomes:
    """Weigh every column of numbers as an amount. `given` is the user's choice."""
    possible = [x for x in sample.numbers if _could_be_amount(x) and x not in premiums]
    possible += [given] if given and given not in possible else []
    counts = {x: [] if is_claims_file else _counts_of(x, sample) for x in possible}
    counting = {count for found in counts.values() for count in found}
    scores = {x: _score(x, bool(counts[x]), is_claims_file) for x in possible if x not in counting}
    for column in [x for x in scores if not (counts[x] or _named_as_amount(x) or x is given)]:
        if scores[column] >= _POSSIBLE and belongs_to_a_kind(column, sample.columns):
            del scores[column]
    likely = sorted((x for x in scores if scores[x] >= _ENOUGH), key=lambda x: -scores[x])
    found = Outcomes(others=[*likely, *(count for x in likely for count in counts[x])])
    found.amounts = [given] if given else _choose(likely, scores, counts, found)
    # A measure that few risks have is skewed and mostly 0 too, but it is there without a claim.
    doubtful = [x for x in likely if not (counts[x] or _named_as_amount(x))]
    if found.amounts:
        paid = np.any([x.positive for x in found.amounts], axis=0)
        apart = [x for x in doubtful if paid[x.positive].mean() < 0.9]
        found.others = [x for x in found.others if x not in apart]
    if not found.amounts and not likely:
        found.unsure = [x for x in scores if scores[x] >= _POSSIBLE]
        maybe = f" It could be {quoted(found.unsure)}." if found.unsure else ""
        found.doubts.append(f"No column is plainly the claim amount.{maybe}")
    unnamed = [x for x in found.amounts if not _named_as_amount(x)]
    if unnamed and not given:
        found.doubts.append(f"{quoted(unnamed)}: taken as the amount by its values alone.")
    if is_claims_file:
        counted = [x for x in sample.numbers if _is_count_of_rows(x) and x not in found.amounts]
        found.count = counted[0] if len(counted) == 1 else None
    elif found.amounts and not found.are_covers:
        total = np.sum([x.filled for x in found.amounts], axis=0)
        whole = Column("", found.amounts[0].texts, found.amounts[0].codes, total, [], True)
        found.count = next((x for x in _counts_of(whole, sample) if _adds_up(x, total)), None)
    if found.count and len(found.amounts) == 1:
        _judge_average(found, found.amounts[0], found.count)
    return found


def quoted(columns: list[Column]) -> str:
    """Their names, for a sentence."""
    return listed([f"'{column.name}'" for column in columns], 12)


def _named_as_amount(column: Column) -> bool:
    return column.named(names.AMOUNT) or column.named(names.CLAIM)


def _could_be_amount(column: Column) -> bool:
    is_of_claims = column.named(names.CLAIM) and not column.named(names.KEY)
    if any(map(column.named, (names.PREMIUM, names.HISTORY, names.EXPOSURE, names.CODE))):
        return False
    if not is_of_claims and any(map(column.named, (names.NO_CLAIM_AMOUNT, names.KEY))):
        return False
    is_other = column.named(names.MEASURE) or column.named(names.DAYS) or column.named(names.THINGS)
    if is_other and not _named_as_amount(column):
        return False
    is_count = column.is_whole and (column.named(names.COUNT) or _counts_events(column))
    if (is_count or column.is_serial) and not column.named(names.AMOUNT):
        return False
    paid = column.filled[column.positive]
    varied = len(np.unique(paid)) > min(FEW_LEVELS, len(paid) // 2)
    mostly_positive = len(paid) > 2 * np.sum(column.filled < 0)
    # A fixed benefit has few amounts, so it must be named as one.
    is_benefit = column.named(names.AMOUNT) and len(paid) > 0 and np.median(paid) > FEW_LEVELS
    return bool(mostly_positive and (varied or is_benefit))


def _counts_events(column: Column) -> bool:
    counted = column.filled[column.positive]
    return column.named(names.EVENTS) and bool(np.sum(counted < 10) > len(counted) / 2)


def _score(column: Column, is_counted: bool, is_claims_file: bool) -> int:
    paid, zeros = column.filled[column.positive], 1 - column.positive.mean()
    score = 3 * column.named(names.AMOUNT) + 2 * column.named(names.CLAIM) + 3 * is_counted
    score += 2 * bool(len(paid) and paid.mean() > 1.3 * np.median(paid))
    # Small whole numbers, such as a bonus class, are often skewed and mostly 0 too.
    score += 1 if column.levels > MANY_LEVELS or not column.is_whole else -1
    if is_claims_file:
        return score + 2 * bool(zeros < 0.5) - 4 * column.could_be_date * (score < 5)
    return int(score + (zeros > 0.1) + (zeros > 0.6) - 2 * (zeros == 0 and not is_counted))


def _counts_of(amount: Column, sample: Sample) -> list[Column]:
    """The whole numbers that are positive where this amount is, the likeliest count first."""
    found, paid = [], amount.positive
    for column in sample.numbers:
        if column is amount or not column.is_whole or column.known.min() < 0 or not paid.any():
            continue
        counted, is_named = column.positive, _named_count(column)
        if not counted.any() or np.median(column.filled[counted]) >= np.median(amount.filled[paid]):
            if not is_named:
                continue
        elif paid.mean() > 0.95 and not (is_named and column.correlation(amount) > 0.5):
            continue
        # Claims that closed with no payment are counted but not paid.
        overlap = np.sum(counted & paid) / np.sum(counted | paid)
        beyond_chance = overlap > (0.3 if is_named else 0.6) * (1 - paid.mean()) + paid.mean()
        if counted[paid].mean() > 0.95 and (beyond_chance or paid.mean() > 0.95):
            found.append((column.known.max() > 1, round(overlap, 2), is_named, column))
    return [entry[-1] for entry in sorted(found, key=lambda entry: entry[:-1], reverse=True)]


def _named_count(column: Column) -> bool:
    of_claims = column.named(names.CLAIM) or column.named(names.EVENTS)
    return column.named(names.COUNT) or (of_claims and not column.named(names.AMOUNT))


def _adds_up(count: Column, amount: np.ndarray) -> bool:
    """Whether it counts claims, unlike a flag or a code for their kind."""
    one, several = (amount[(amount > 0) & rows] for rows in (count.filled == 1, count.filled > 1))
    if count.named(names.COUNT):
        return not count.named(names.KEY) or count.known.max() < 100
    return bool(len(one) and len(several) and np.median(several) > 1.3 * np.median(one))


def _is_count_of_rows(column: Column) -> bool:
    """In a claims file, a claim's number is no count."""
    is_named = column.named(names.COUNT) and not column.named(names.KEY)
    return is_named and column.is_whole and bool(np.mean(column.filled == 1) > 0.5)


def _choose(
    likely: list[Column],
    scores: dict[Column, int],
    counts: dict[Column, list[Column]],
    found: Outcomes,
) -> list[Column]:
    doubts = found.doubts
    likely = [
        x for x in likely if scores[x] > scores[likely[0]] - 3 or counts[x] or x.named(names.AMOUNT)
    ]
    if len(likely) <= 1:
        return likely
    largest = max(likely, key=lambda column: column.filled.sum())
    rest = np.sum([column.filled for column in likely if column is not largest], axis=0)
    totals = [x for x in likely if x.named(names.TOTAL) and not x.named(names.PAID)]
    if np.allclose(largest.filled, rest, rtol=1e-3):
        parts = [column for column in likely if column is not largest]
        of_covers = sum(x.named(names.COVER_LEVELS) for x in parts) > max(1, len(parts) / 2 - 1)
        return _as_covers(parts, counts, found) if of_covers else [largest]
    if len(totals) == 1:
        return totals
    paid, reserved = ([x for x in likely if x.named(kind)] for kind in (names.PAID, names.RESERVE))
    if len(paid) == len(reserved) == 1 and len(likely) == 2 and paid != reserved:
        return paid + reserved
    alike = [x for x in likely if np.mean(largest.positive[x.positive]) > 0.95]
    own_counts = len({counts[x][0] for x in likely if counts[x]}) == len(likely)
    stem = set.intersection(*(set(names.words(x.name).split()) for x in likely))
    if own_counts or (len(alike) == 1 and stem):
        return _as_covers(likely, counts, found)
    if len(alike) == len(likely):
        others = quoted([x for x in likely if x is not largest])
        doubts.append(
            f"'{largest.name}' is the largest amount of the same claims; see also {others}."
        )
        return [largest]
    doubts.append(f"The amount could be any of {quoted(likely)}, or their sum.")
    return []


def _as_covers(
    amounts: list[Column], counts: dict[Column, list[Column]], found: Outcomes
) -> list[Column]:
    found.are_covers = True
    own = {x: counts[x][0] for x in amounts if counts[x] and _adds_up(counts[x][0], x.filled)}
    # One count beside several amounts is of them all.
    found.counts = {x: count for x, count in own.items() if list(own.values()).count(count) == 1}
    return sorted(amounts, key=lambda column: column.name)


def find_currency(money: list[Column]) -> str | None:
    """The one currency that the headings or the cells of these columns name."""
    found = set()
    for column in money:
        text = " ".join([column.name, *column.spellings])
        words = [*names.words(text).split(), *text]
        found |= {names.CURRENCIES[word] for word in words if word in names.CURRENCIES}
    return found.pop() if len(found) == 1 else None


def _judge_average(found: Outcomes, amount: Column, count: Column) -> None:
    one, several = (
        amount.filled[amount.positive & x] for x in (count.filled == 1, count.filled > 1)
    )
    enough = min(len(one), len(several)) >= 30
    grows = bool(np.median(several) > 1.5 * np.median(one)) if enough else None
    if amount.named(names.AVERAGE) and not grows:
        found.is_average = True
        found.doubts.append(f"'{amount.name}' was taken as the average claim, not the row's total.")
    elif amount.named(names.AVERAGE) or (
        enough and several.mean() < 1.1 * one.mean() and not grows
    ):
        found.doubts.append(
            f"'{amount.name}' was taken as each row's total. If it is the average claim, set "
            "data.amount_is_average = true."
        )
