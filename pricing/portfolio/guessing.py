"""Proposing a spec for an unknown file."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pricing.errors import InputError, suggestion
from pricing.notices import listed
from pricing.portfolio.clues import identity, names
from pricing.portfolio.clues.exposure import MOST_POLICY_YEARS, find_exposure
from pricing.portfolio.clues.outcomes import Outcomes, find_outcomes, quoted
from pricing.portfolio.clues.premiums import find_premium, premium_and_parts
from pricing.portfolio.clues.sample import FEW_LEVELS, Column, Preview, Sample, distinct_rows
from pricing.portfolio.clues.terms import (
    AFTER_A_CLAIM,
    LIKE_A_PREMIUM,
    Known,
    choose_terms,
    protected_ground,
)
from pricing.portfolio.reading import read_portfolio
from pricing.spec.data import FileFormat
from pricing.spec.loading import validate
from pricing.spec.sections import Spec
from pricing.tabular.files.sources import Source

_FEW_CLAIMS = 100


@dataclass
class Guess:
    """`data` holds [data] keys, and `passed_over` says why a column is not among the factors.

    `doubts` are sentences for a person to settle. `protected` has the factors that the law may
    forbid rating on, each with its ground.
    `previews` show the columns of the `policies`, and of the `claims` if there are any.
    """

    columns: list[str]
    amount_columns: list[str]
    data: dict[str, Any] = field(default_factory=dict)
    factors: list[str] = field(default_factory=list)
    passed_over: dict[str, str] = field(default_factory=dict)
    smooth: list[str] = field(default_factory=list)
    places: dict[str, list[str]] = field(default_factory=dict)
    has_counts: bool = False
    has_cells: bool = False
    has_few_claims: bool = False
    doubts: list[str] = field(default_factory=list)
    protected: dict[str, str] = field(default_factory=dict)
    previews: dict[str, list[Preview]] = field(default_factory=dict)

    @property
    def methods(self) -> list[str]:
        """`tsper` needs the spread of one policy's claims, which cells or few claims hide."""
        return (
            ["evpp", "sdpp"]
            if self.has_cells or self.has_few_claims
            else ["evpp", "tsper", "blend"]
        )

    def sections(self) -> dict[str, dict[str, Any]]:
        """The proposal as a spec's sections, without the name and the sources."""
        terms = {"smooth": self.smooth, "places": self.places, "credibility": True}
        terms |= {"interactions": "auto"} if len(self.factors) > 1 else {}
        terms |= {"frequency": "poisson"} if self.has_counts else {}
        return {
            "data": dict(self.data),
            "model": {"factors": self.factors} | {key: x for key, x in terms.items() if x},
            "total": {"method": "parametric" if self.has_cells else "bootstrap"},
            "pricing": {"methods": self.methods},
            "table": {} if "blend" in self.methods else {"source": "evpp"},
            "compare": {"folds": 5},
        }


def guess_columns(
    policies: Source, claims: "Source | None", options: FileFormat, amount: str | None = None
) -> Guess:
    """A starting point, for a person to check."""
    sample = Sample(policies, options, "policies")
    paying = sample
    if claims is not None:
        paying = Sample(claims, options.model_copy(update={"sheet": None}), "claims")
    given = paying.find(amount) if amount else None
    if amount and given is None:
        hint = suggestion(amount, paying.headings)
        raise InputError(f"{paying.table.label}: there is no column '{amount}' (--amount). {hint}")
    guess = _propose(sample, paying, given)
    guess.previews = {"policies": sample.previews()}
    guess.previews |= {} if paying is sample else {"claims": paying.previews()}
    is_complete = "amount" in guess.data and (claims is None or "key" in guess.data)
    if is_complete and sample.is_whole and paying.is_whole:
        guess.doubts += _try_reading(guess, policies, claims, options)
    return guess


def _propose(sample: Sample, paying: Sample, given: Column | None) -> Guess:
    guess, joined = Guess(sample.headings, paying.headings), paying is not sample
    premiums = premium_and_parts(sample)
    outcomes = find_outcomes(paying, given, premiums, joined)
    doubts, amounts = guess.doubts, outcomes.amounts
    doubts += outcomes.doubts
    if premiums:
        doubts.append(
            f"'{premiums[0].name}' is the sum of {quoted(premiums[1:])}, as a premium is of its "
            "covers'. If so, name it in data.current_premium; if not, they can be factors."
        )
    paid = np.sum([np.zeros(paying.size), *(x.filled for x in amounts)], axis=0) > 0
    nobody = np.zeros(sample.size, dtype=bool)
    if joined:
        key = identity.find_shared_key(sample, paying, amounts, doubts)
        claimed = [identity.claimants(sample, paying, key, paid) if key else nobody]
        own = find_outcomes(sample, None, premiums, is_claims_file=False)
        after = own.others if own.count else []
    else:
        key, after = identity.find_key(sample), outcomes.others
        claimed = [paid, *(x.positive for x in after if len(after) > 1)]
        if paid.all() and not outcomes.count:
            doubts.append(
                "Every row has an amount, as in a list of claims. Give it as the claims of a file "
                "of policies, or study it with `pricing tail`."
            )
    count = None if joined else outcomes.count
    period = identity.find_period(sample, key, doubts)
    # Rating cells are joined by their factors, and a branch may be part of a policy's number.
    has_numbers = any(identity.is_identifier(x) or x.named(names.KEY) for x in key)
    naming = [x for x in key if has_numbers and not x.named(names.CATEGORY)]
    taken = [*amounts, *naming, *filter(None, [count, period])]
    set_aside = dict.fromkeys(outcomes.unsure, "it may be the claim amount")
    set_aside |= dict.fromkeys(after, AFTER_A_CLAIM) | dict.fromkeys(premiums, LIKE_A_PREMIUM)
    cover, unsure = find_exposure(sample, [*taken, *set_aside], count, claimed[0], doubts)
    set_aside |= dict.fromkeys(unsure, "it may be the exposure")
    exposure = cover.get("exposure")
    guess.has_cells = bool(count and exposure and exposure.known.mean() > MOST_POLICY_YEARS)
    guess.has_few_claims = bool(amounts and paying.is_whole and paid.sum() < _FEW_CLAIMS)
    guess.has_counts = joined or count is not None
    premium = None if guess.has_cells else find_premium(sample, exposure, doubts)
    roles = {"count": outcomes.count, **cover, "period": period, "current_premium": premium}
    if joined and key:
        roles["claim_date"] = _join(sample, paying, key, roles, doubts)
    guess.data = _data(outcomes, key, roles)
    taken += filter(None, roles.values())
    size = exposure if guess.has_cells else None
    known = Known(claimed, [] if joined else amounts, premium, size, count)
    _add_terms(guess, sample, taken, set_aside, known)
    return guess


def _add_terms(
    guess: Guess, sample: Sample, taken: list[Column], set_aside: dict[Column, str], known: Known
) -> None:
    """`taken` have a role in [data]; the others that are no factors are `set_aside`, with why."""
    free = [x for x in sample.columns if x not in taken and x not in set_aside]
    terms = choose_terms(free, known, guess.doubts)
    by_name = {x.name: why for x, why in (set_aside | terms.passed_over).items() if x not in taken}
    guess.passed_over = {name: by_name[name] for name in sample.headings if name in by_name}
    guess.factors, guess.smooth = (
        sorted((column.name for column in columns), key=sample.headings.index)
        for columns in (terms.factors, terms.smooth)
    )
    guess.places = {place.name: [x.name for x in pair] for place, pair in terms.places.items()}
    guess.protected = {x.name: ground for x in terms.factors if (ground := protected_ground(x))}
    numbers = [*taken, *terms.smooth, *(x for pair in terms.places.values() for x in pair)]
    if marks := sorted({mark for column in numbers for mark in column.marks}):
        guess.data["missing"] = marks


def _join(
    sample: Sample,
    claims: Sample,
    key: list[Column],
    roles: dict[str, Column | None],
    doubts: list[str],
) -> Column | None:
    """The claims' date, if it is needed to pick a row."""
    for column in claims.columns:
        is_kind = column.values is None and 1 < column.levels <= FEW_LEVELS and not column.is_date
        if is_kind and not (column.named(names.KEY) or sample.find(column.name)):
            doubts.append(
                f"Claims of every '{column.name}' are priced together "
                f"({listed(sorted(column.texts.to_pylist()))}). data.claims_where selects some."
            )
    period = roles["period"]
    if distinct_rows(key) == sample.size and sample.is_whole:
        return None
    if "start" in roles or (period and not claims.find(period.name)):
        return identity.find_claim_date(claims, doubts)
    return None


def _data(outcomes: Outcomes, key: list[Column], roles: dict[str, Column | None]) -> dict[str, Any]:
    amounts = [column.name for column in outcomes.amounts]
    data: dict[str, Any] = {"amount": amounts[0] if len(amounts) == 1 else amounts}
    data |= {"amount_is_average": outcomes.is_average, "key": [column.name for column in key]}
    data |= {role: column.name for role, column in roles.items() if column}
    return {role: value for role, value in data.items() if value}


def _try_reading(
    guess: Guess, policies: Source, claims: "Source | None", options: FileFormat
) -> list[str]:
    """What would stop a run of the proposal, or make it doubtful."""
    sections = guess.sections()
    missing = [*options.missing, *guess.data.get("missing", [])]
    sections["data"] |= options.model_dump(exclude_none=True) | {"missing": missing}
    try:
        read = read_portfolio(validate(Spec, {"name": "x", **sections}, "spec"), policies, claims)
    except InputError as error:
        return [f"A run will stop here: {error}"]
    return [notice.message for notice in read.notices if notice.severity == "serious"]
