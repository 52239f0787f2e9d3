"""Guessing what each column of an unknown file is."""

import re
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
import pyarrow.compute as pc

from pricing.errors import InputError
from pricing.estimators.arrays import Flags, Floats
from pricing.spec.data import FileFormat
from pricing.tabular.dates import looks_like_dates
from pricing.tabular.files.sources import Source, read_table
from pricing.tabular.numbers import read_numbers
from pricing.tabular.table import Table, Wanted, as_text, loose_name

_SAMPLE_ROWS = 200_000
_MOST_LEVELS, _MOST_NUMBER_LEVELS, _MOST_CLASSES = 30, 12, 3000
_CLAIMANTS_A_COLUMN = 25

_AMOUNT = re.compile(
    r"amount|amt|cost|cst|loss|incurred|paid|kost|montant|betrag|aufwand|sever|charge"
)
_CLAIM = re.compile(r"claim|clm|skad|sinistre|schade")
_COUNT = re.compile(r"^n(um|b|o)?(claim|clm)|(?<!ac)count|number|nb$|^ant|anzahl|freq")
_EXPOSURE = re.compile(r"expo|^duration$|policyyears|earnedyears|jahreseinheiten")
_DAYS = re.compile(r"days|tage|jours")
_START = re.compile(r"start|incep|from|begin|effective|debut")
_END = re.compile(r"end|expir|until|^to|to$|ablauf|fin$")
_KEY = re.compile(r"^id|(?<!pa)id$|policy|police|key|contract|number$|no$|nr$")
_SERIAL = re.compile(r"^id|(?<!pa)id$|no$|nr$|ref$|year$")
_CODE = re.compile(r"code|zip|post|plz")
_PREMIUM = re.compile(r"premium|prime|prämie|premie")


@dataclass
class Guess:
    """`data` holds [data] keys. `passed_over` says why a column is not among the factors."""

    columns: list[str]
    amount_columns: list[str]
    data: dict[str, str | list[str]] = field(default_factory=dict)
    factors: list[str] = field(default_factory=list)
    bands: dict[str, list[float]] = field(default_factory=dict)
    passed_over: dict[str, str] = field(default_factory=dict)


class _Sample:
    """The first rows of a table, with what each column looks like."""

    def __init__(self, source: Source, options: FileFormat) -> None:
        table = read_table(source, Wanted({}, keep_others=True), options)
        self.table: Table = table.keep(np.arange(len(table.rows)) < _SAMPLE_ROWS)
        self.size = len(self.table.rows)
        if not self.size:
            raise InputError(f"{table.label}: there are no rows under the header")
        self.text = {name: as_text(cells) for name, cells in self.table.columns.items()}
        self.levels = {name: pc.count_distinct(cells).as_py() for name, cells in self.text.items()}
        self.dates = [name for name, cells in self.text.items() if looks_like_dates(cells)]
        self.numbers: dict[str, Floats] = {}
        for name in self.text:
            # An ambiguous mark does not matter to a guess; the run will ask about it.
            for decimal in (options.decimal, "."):
                with suppress(InputError):
                    found = read_numbers(self.table, [name], decimal)[name]
                    if found.unreadable.mean() < 0.02 and not found.empty.all():
                        self.numbers[name] = found.values
                    break

    def amount(self, zeros_expected: bool) -> str | None:
        scores = {}
        for name, values in self.numbers.items():
            loose, zeros = loose_name(name), float(np.mean(np.nan_to_num(values) == 0))
            if self.levels[name] > 1 and not _COUNT.search(loose) and not _PREMIUM.search(loose):
                scores[name] = 2 * bool(_AMOUNT.search(loose)) + bool(_CLAIM.search(loose))
                # What is incurred includes what is paid.
                scores[name] += 2 * ("incurred" in loose) - 9 * bool(_SERIAL.search(loose))
                scores[name] += 2 * (self.levels[name] > _MOST_NUMBER_LEVELS)
                scores[name] += 3 * ((zeros > 0.5) == zeros_expected)
        best = max(scores, key=scores.__getitem__, default=None)
        return best if best and scores[best] >= 5 else None

    def tells_of_claims(self, name: str, claimed: Flags) -> bool:
        """Whether the column has one value without a claim, and others with one."""
        if claimed.all() or not claimed.any():
            return False
        codes = pc.dictionary_encode(self.text[name]).combine_chunks().indices.to_numpy()
        usual = codes == np.bincount(codes[~claimed]).argmax()
        return bool(usual[~claimed].mean() > 0.9 and usual[claimed].mean() < 0.1)


def guess_columns(
    policies: Source, claims: "Source | None", options: FileFormat, amount: str | None = None
) -> Guess:
    """A starting point, for a person to check."""
    sample = _Sample(policies, options)
    guess = Guess(list(sample.text), list(sample.text))
    claimed = np.zeros(sample.size, dtype=bool)
    if claims is None:
        amount = amount or sample.amount(zeros_expected=True)
        claimed = np.nan_to_num(sample.numbers.get(amount or "", np.zeros(sample.size))) > 0
        claimants = int(claimed.sum())
        unique = [name for name, count in sample.levels.items() if count == sample.size]
        key = [name for name in unique if _KEY.search(loose_name(name))][:1]
    else:
        claim_sample = _Sample(claims, options.model_copy(update={"sheet": None}))
        amount, claimants = amount or claim_sample.amount(zeros_expected=False), claim_sample.size
        guess.amount_columns = list(claim_sample.text)
        shared = set(map(loose_name, claim_sample.text)) - {loose_name(amount or "")}
        key = [name for name in sample.text if loose_name(name) in shared]
    found = {"amount": amount, "key": key, **_exposure(sample)}
    guess.data = {name: column for name, column in found.items() if column}
    _choose_factors(guess, sample, claimed, claimants or sample.size)
    return guess


def _exposure(sample: _Sample) -> dict[str, str]:
    def named(pattern: re.Pattern[str], names: list[str]) -> list[str]:
        return [name for name in names if pattern.search(loose_name(name))]

    numbers = list(sample.numbers)
    for name in named(_EXPOSURE, numbers) + named(_DAYS, numbers):
        typical = float(np.nanmedian(sample.numbers[name]))
        if typical <= 5 and not _DAYS.search(loose_name(name)):
            return {"exposure": name}
        if typical > 30:
            return {"exposure_days": name}
    # A spreadsheet's dates are day numbers: these are the years 1982 to 2064.
    serials = [name for name, x in sample.numbers.items() if 30_000 < np.nanmedian(x) < 60_000]
    dates = sample.dates + serials
    starts = named(_START, dates)
    if ends := [name for name in named(_END, dates) if starts and name != starts[0]]:
        return {"start": starts[0], "end": ends[0]}
    return {}


def _choose_factors(guess: Guess, sample: _Sample, claimed: Flags, claimants: int) -> None:
    used = {
        n for value in guess.data.values() for n in ([value] if isinstance(value, str) else value)
    }
    classes, columns = 1, 1
    # Ready-made categories come first, because a band is itself a guess.
    for name in sorted(sample.text, key=lambda name: sample.levels[name] > _MOST_NUMBER_LEVELS):
        levels, loose = sample.levels[name], loose_name(name)
        measured = name in sample.numbers and not _CODE.search(loose)
        if name in used:
            continue
        if sample.tells_of_claims(name, claimed):
            reason = "it is known only after a claim"
        elif _PREMIUM.search(loose) and name in sample.numbers:
            reason = "it looks like a premium"
        elif name in sample.dates or levels == 1:
            reason = "it is a date" if levels > 1 else "it has one value"
        elif levels > _MOST_NUMBER_LEVELS and (levels == sample.size or _KEY.search(loose)):
            reason = "it looks like an identifier"
        elif not measured and levels > _MOST_LEVELS:
            reason = f"it has {levels:,} levels"
        else:
            if measured and levels > _MOST_NUMBER_LEVELS:
                guess.bands[name] = _round_quartiles(sample.numbers[name])
                levels = len(guess.bands[name]) + 1
            fits = (columns + levels - 1) * _CLAIMANTS_A_COLUMN <= claimants
            if not guess.factors or (fits and classes * levels <= _MOST_CLASSES):
                guess.factors.append(name)
                classes, columns = classes * levels, columns + levels - 1
                continue
            reason = "it could be a factor; left out to keep the first model small"
        guess.passed_over[name] = reason


def _round_quartiles(values: Floats) -> list[float]:
    """Breaks that each have values under them."""
    lowest = np.nanmin(values)
    quartiles = np.nanquantile(values, [0.25, 0.5, 0.75])
    if not (quartiles > lowest).any():
        quartiles = (
            np.quantile(values[values > lowest], [0.0, 0.5])
            if np.nanmax(values) > lowest
            else quartiles
        )
    spread = max(float(quartiles[-1] - lowest), 1e-9)
    breaks = {round(float(edge), 1 - int(np.floor(np.log10(spread)))) for edge in quartiles}
    return sorted(edge for edge in breaks if edge > lowest) or [float(np.nanmax(values))]
