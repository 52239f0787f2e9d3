"""Finding a policy's covers: a column of the claims that names them, or an amount for each."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pricing import limits
from pricing.estimators.arrays import Flags
from pricing.notices import listed
from pricing.portfolio.clues import names
from pricing.portfolio.clues.sample import FEW_LEVELS, Column, Sample
from pricing.portfolio.covers.holding import NO, YES

_LONGEST_NAME = 24
# 0, 1 and an empty cell.
_FLAG_LEVELS = 3
# Words of a heading that say what the column holds, and not of which cover.
_ROLE_WORDS = re.compile(r"prem\w*|primes?|has|is|with|cover\w*|flag|ind|held|insured|included")


@dataclass(frozen=True)
class CoverGuess:
    """Its claims are those with a `level` of the claims' column `kind`, or else its `amount`."""

    kind: Column | None = None
    level: str = ""
    amount: Column | None = None
    count: Column | None = None
    held: Column | None = None
    premium: Column | None = None

    def keys(self) -> dict[str, object]:
        """As [covers.NAME] has them."""
        columns = {"amount": self.amount, "count": self.count, "current_premium": self.premium}
        data: dict[str, object] = (
            {"claims_where": {self.kind.name: self.level}} if self.kind else {}
        )
        data |= {key: column.name for key, column in columns.items() if column}
        return ({"held": self.held.name} if self.held else {}) | {"data": data}


def covers_in_claims(
    sample: Sample, claims: Sample, claimants: Callable[[Flags], Flags], doubts: list[str]
) -> dict[str, CoverGuess]:
    """`claimants` gives the policies that some rows of the claims belong to."""
    kinds = [
        column
        for column in claims.columns
        if 1 < column.levels <= limits.COVERS and not (column.is_date or sample.find(column.name))
        if column.named(names.COVER) or (column.values is None and not column.named(names.KEY))
    ]
    evidence = {kind: _evidence_of_covers(kind, sample) for kind in kinds}
    kind = max((x for x in kinds if evidence[x]), key=lambda x: evidence[x], default=None)
    doubts += [
        f"Claims of every '{other.name}' are priced together "
        f"({listed(sorted(other.texts.to_pylist()))}). data.claims_where selects some."
        for other in kinds
        if other is not kind and other.levels <= FEW_LEVELS
    ]
    if kind is None:
        return {}
    covers: dict[str, CoverGuess] = {}
    for code, level in sorted(enumerate(kind.texts.to_pylist()), key=lambda entry: entry[1]):
        if level and not any(x.level.casefold() == level.casefold() for x in covers.values()):
            held, premium = _holding(sample, level, claimants(kind.codes == code))
            covers[_name(level, covers)] = CoverGuess(kind, level, held=held, premium=premium)
    return covers


def covers_of_amounts(
    sample: Sample, amounts: list[Column], counts: dict[Column, Column]
) -> dict[str, CoverGuess]:
    """Each is named by what its heading does not share with the others."""
    shared = set.intersection(*(set(names.words(x.name).split()) for x in amounts))
    covers: dict[str, CoverGuess] = {}
    for amount in amounts if len(amounts) <= limits.COVERS else []:
        own = " ".join(x for x in names.words(amount.name).split() if x not in shared)
        held, premium = _holding(sample, own, amount.positive, [*amounts, *counts.values()])
        guess = CoverGuess(amount=amount, count=counts.get(amount), held=held, premium=premium)
        covers[_name(own or amount.name, covers)] = guess
    return covers


def describe_covers(covers: dict[str, CoverGuess]) -> str:
    """What a person must check of them."""
    by_all = [f"'{name}'" for name, cover in covers.items() if cover.held is None]
    text = f"These are priced as covers, each with its own models: {listed(list(covers), 12)}."
    if by_all:
        which = "them all" if len(by_all) == len(covers) else listed(by_all, 12)
        text += (
            f" Every policy is taken to hold {which}; if not, name the column that says who does."
        )
    return text


def _evidence_of_covers(kind: Column, sample: Sample) -> int:
    levels = [names.words(level) for level in kind.spellings]
    if kind.named(names.STATUS):
        return 0
    known = sum(bool(names.COVER_LEVELS.search(level)) for level in levels)
    matched = sum(any(_is_about(x, level) for x in sample.columns) for level in levels)
    # A cause such as fire or theft is seldom sold apart, unless the policies say that it is.
    by_words = known >= max(2, len(levels) / 2) and not kind.named(names.CAUSE)
    return 2 * kind.named(names.COVER) + by_words + 2 * (matched >= max(2, len(levels) / 2))


def _holding(
    sample: Sample, cover: str, claimed: Flags, outcomes: list[Column] | None = None
) -> tuple[Column | None, Column | None]:
    """The columns that say who holds a cover and what they pay for it."""
    about = [x for x in sample.columns if _is_about(x, cover) and x not in (outcomes or [])]
    holders = {x: rows for x in about if (rows := _holders(x)) is not None and rows.any()}
    # Holders have most of the claims, and most holders have none.
    sound = [
        column
        for column, rows in holders.items()
        if claimed.any() and rows[claimed].mean() > 0.5 and claimed[rows].mean() < 0.95
    ]
    premiums = [x for x in sound if x.named(names.PREMIUM) and x.levels > 2]
    premium = max(premiums, key=lambda column: column.filled.sum(), default=None)
    # The building's age, or a fire alarm, is about the cover too; but those without one claim.
    flags = [
        x
        for x in sound
        if not x.named(names.PREMIUM) and not holders[x].all()
        if x.values is None or x.levels <= _FLAG_LEVELS or x.named(names.UNITS)
        if claimed[~holders[x]].mean() < claimed[holders[x]].mean() / 4
    ]
    flags.sort(key=lambda column: column.levels)
    return next(iter(flags), premium), premium


def _holders(column: Column) -> Flags | None:
    if column.values is not None:
        is_count = column.named(names.COUNT) or column.named(names.CLAIM)
        is_term = column.named(names.DEDUCTIBLE)
        return None if is_count or is_term else column.positive
    if not column.spellings <= {*YES, *NO}:
        return None
    return np.isin([text.casefold() for text in column.texts.to_pylist()], YES)[column.codes]


def _is_about(column: Column, cover: str) -> bool:
    """Whether a heading names the cover, in full or cut short, as PremDamAll does Damage."""
    own = [x for x in names.words(column.name).split() if not _ROLE_WORDS.fullmatch(x)]
    wanted = names.words(cover).split()
    if not (own and wanted):
        return False
    if set(wanted) <= set(own) or "".join(wanted) == "".join(own):
        return True
    says_role = len(own) < len(names.words(column.name).split())
    initials = "".join(word[0] for word in wanted)
    return says_role and any(
        word == initials
        or (min(len(word), len(x)) >= 3 and (x.startswith(word) or word.startswith(x)))
        for word in own
        for x in (wanted[0], wanted[-1])
    )


def _name(text: str, taken: dict[str, CoverGuess]) -> str:
    name = "_".join(re.findall(r"[^\W_]+", text.casefold()))[:_LONGEST_NAME].strip("_")
    return name if name and name not in taken else f"cover_{len(taken) + 1}"
