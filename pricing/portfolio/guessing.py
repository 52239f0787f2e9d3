"""Giving each column of an unknown file its role."""

from datetime import date

import numpy as np

from pricing.errors import InputError, suggestion
from pricing.portfolio.clues import claim_file, covers, identity, names
from pricing.portfolio.clues.exposure import MOST_POLICY_YEARS, find_exposure
from pricing.portfolio.clues.numerals import find_markers
from pricing.portfolio.clues.outcomes import find_currency, find_outcomes, quoted
from pricing.portfolio.clues.premiums import find_premium, premium_and_parts
from pricing.portfolio.clues.sample import Column, Sample, distinct_rows
from pricing.portfolio.clues.terms import (
    AFTER_A_CLAIM,
    LIKE_A_PREMIUM,
    Known,
    choose_terms,
    protected_ground,
)
from pricing.portfolio.clues.units import find_units
from pricing.portfolio.guess import Guess
from pricing.spec.data import CHAIN_LADDER, FileFormat
from pricing.tabular.files.sources import Source

_FEW_CLAIMS = 100
_YEARS_OF_A_TRIANGLE = 3
_LISTS = ("customer", "claim_key")


def guess_columns(
    policies: Source, claims: "Source | None", options: FileFormat, amount: str | None = None
) -> Guess:
    """A starting point, which no check of a run has seen yet."""
    sample = Sample(policies, options, "policies")
    paying = sample
    if claims is not None:
        paying = Sample(claims, options.model_copy(update={"sheet": None}), "claims")
    given = paying.find(amount) if amount else None
    if amount and given is None:
        hint = suggestion(amount, paying.headings)
        raise InputError(f"{paying.table.label}: there is no column '{amount}' (--amount). {hint}")
    return _Roles(sample, paying, given).guess


class _Roles:
    """The steps of a guess. Each takes columns for keys of [data], or sets some aside, with why."""

    def __init__(self, sample: Sample, paying: Sample, given: Column | None) -> None:
        self.sample, self.paying, self.is_joined = sample, paying, paying is not sample
        self.guess = Guess(sample.headings, paying.headings)
        self.guess.is_of_whole_files = sample.is_whole and paying.is_whole
        self.guess.previews = {"policies": sample.previews()}
        self.guess.previews |= {"claims": paying.previews()} if self.is_joined else {}
        self.doubts = self.guess.doubts
        self.roles: dict[str, Column | None] = {}
        self.set_aside: dict[Column, str] = {}
        self._find_claims(given)
        self._find_sizes()
        if self.is_joined and self.key:
            self._study_claim_file()
        self._find_covers()
        self._choose_frequency()
        self._write_data()
        self._choose_terms()

    @property
    def taken(self) -> list[Column]:
        """The columns whose role keeps them from being factors."""
        # Rating cells are joined by their factors, and a branch may be part of a policy's number.
        has_numbers = any(identity.is_identifier(x) or x.named(names.KEY) for x in self.key)
        naming = [x for x in self.key if has_numbers and not x.named(names.CATEGORY)]
        roles = [column for role, column in self.roles.items() if column and role != "units"]
        return [*self.outcomes.amounts, *naming, *roles]

    @property
    def free(self) -> list[Column]:
        """The columns that may yet be factors."""
        used = {*self.taken, *self.set_aside}
        return [column for column in self.sample.columns if column not in used]

    def _find_claims(self, given: Column | None) -> None:
        sample, paying, premiums = self.sample, self.paying, premium_and_parts(self.sample)
        self.outcomes = outcomes = find_outcomes(paying, given, premiums, self.is_joined)
        self.doubts += outcomes.doubts
        if premiums:
            self.doubts.append(
                f"'{premiums[0].name}' is the sum of {quoted(premiums[1:])}, as a premium is of "
                "its covers'. If so, name it in data.current_premium; if not, they can be factors."
            )
        self.paid = np.sum([np.zeros(paying.size), *(x.filled for x in outcomes.amounts)], axis=0)
        if self.is_joined:
            self.key = identity.find_shared_key(sample, paying, outcomes.amounts, self.doubts)
            self.amounts = identity.sums_by_policy(sample, paying, self.key, self.paid)
            own = find_outcomes(sample, None, premiums, is_claims_file=False)
            after = own.others if own.count else []
        else:
            self.key, self.amounts, after = identity.find_key(sample), self.paid, outcomes.others
        others = [x.positive for x in after if len(after) > 1 and not self.is_joined]
        self.claimed = [self.amounts > 0, *others]
        self.count = None if self.is_joined else outcomes.count
        self.set_aside = dict.fromkeys(outcomes.unsure, "it may be the claim amount")
        self.set_aside |= dict.fromkeys(after, AFTER_A_CLAIM)
        self.set_aside |= dict.fromkeys(premiums, LIKE_A_PREMIUM)
        self.roles["count"] = outcomes.count
        self.roles["period"] = identity.find_period(sample, self.key, self.doubts)
        self.roles["customer"] = identity.find_customer(sample, self.key)

    def _find_sizes(self) -> None:
        guess, count = self.guess, self.count
        measures = [x for x in self.free if not identity.is_identifier(x)]
        units = self.roles["units"] = find_units(measures, self.amounts, count, self.doubts)
        taken = [*self.taken, *self.set_aside, *filter(None, [units])]
        cover, unsure = find_exposure(self.sample, taken, count, self.claimed[0], self.doubts)
        self.set_aside |= dict.fromkeys(unsure, "it may be the exposure")
        exposure = cover.get("exposure")
        guess.has_cells = bool(count and exposure and exposure.known.mean() > MOST_POLICY_YEARS)
        self.roles |= cover
        if not guess.has_cells:
            time = exposure or cover.get("exposure_days")
            self.roles["current_premium"] = find_premium(self.sample, time, self.doubts)

    def _study_claim_file(self) -> None:
        sample, roles = self.sample, self.roles
        found = claim_file.study_claims(self.paying, self.key, self.outcomes.amounts, self.doubts)
        roles |= {"claim_key": found.number, "booked": found.booked}
        self.guess.data["claim_rows"] = found.rows
        period, is_unique = roles["period"], distinct_rows(self.key) == sample.size
        picks_a_row = "start" in roles or (period and not self.paying.find(period.name))
        is_needed = picks_a_row and not (is_unique and sample.is_whole)
        if is_needed or (found.booked and (period or "start" in roles)):
            roles["claim_date"] = found.loss_date(self.doubts)
        dates = [*found.losses, *filter(None, [found.booked])]
        if not (latest := claim_file.last_day(self.paying, dates)):
            return
        losses = claim_file.days_of(self.paying, found.losses[0]) if found.losses else np.zeros(0)
        years = float(np.ptp(losses)) / 365 if len(losses) else 0
        if found.rows and period and roles.get("claim_date") and years > _YEARS_OF_A_TRIANGLE - 0.5:
            self.guess.data["development"] = CHAIN_LADDER
        if "development" in self.guess.data or self._runs_past(latest):
            self.guess.data["as_of"] = latest
            self.doubts.append(
                f"data.as_of was set to {latest}, the last date in the claims. Make it the day of "
                "the extract."
            )

    def _runs_past(self, day: date) -> bool:
        """Whether enough cover lies after the last claim that it cannot have been earned."""
        if (end := self.roles.get("end")) is None or self.paying.size < _FEW_CLAIMS:
            return False
        later = claim_file.days_of(self.sample, end) > day.toordinal() + 60
        return bool(len(later) and later.mean() > 0.05)

    def _find_covers(self) -> None:
        sample, paying, found = self.sample, self.paying, {}
        if self.outcomes.are_covers:
            found = covers.covers_of_amounts(sample, self.outcomes.amounts, self.outcomes.counts)
        elif self.is_joined and self.key:
            found = covers.covers_in_claims(
                sample,
                paying,
                lambda rows: (
                    identity.sums_by_policy(sample, paying, self.key, rows.astype(float)) > 0
                ),
                self.doubts,
            )
        self.doubts += [covers.describe_covers(found)] if found else []
        self.guess.covers = {name: cover.keys() for name, cover in found.items()}
        for name, cover in found.items():
            if cover.held:
                self.set_aside[cover.held] = f"it says who holds the cover {name}"

    def _choose_frequency(self) -> None:
        guess, paid = self.guess, self.paid > 0
        has_amounts = bool(self.outcomes.amounts)
        guess.has_few_claims = bool(
            has_amounts and self.paying.is_whole and paid.sum() < _FEW_CLAIMS
        )
        sizes = (self.roles.get(key) for key in ("exposure", "exposure_days", "start", "units"))
        if self.is_joined or self.count:
            guess.frequency = "poisson"
        elif paid.all() and not any(sizes):
            self.doubts.append(
                "Every row has an amount, as in a list of claims. Give it as the claims of a file "
                "of policies, or study it with `pricing tail`."
            )
        elif paid.mean() > 0.5 and not guess.covers:
            guess.frequency = "tweedie"

    def _write_data(self) -> None:
        amounts = [column.name for column in self.outcomes.amounts]
        data: dict[str, object] = {"amount": amounts[0] if len(amounts) == 1 else amounts}
        data |= {"amount_is_average": self.outcomes.is_average, "key": [x.name for x in self.key]}
        for role, column in self.roles.items():
            data[role] = column and ([column.name] if role in _LISTS else column.name)
        money = [*self.outcomes.amounts, *filter(None, [self.roles.get("current_premium")])]
        data |= self.guess.data | {"currency": find_currency(money)}
        self.guess.data = {key: value for key, value in data.items() if value}

    def _choose_terms(self) -> None:
        guess, headings, taken = self.guess, self.sample.headings, self.taken
        known = Known(
            self.claimed,
            [] if self.is_joined else self.outcomes.amounts,
            self.roles.get("current_premium"),
            self.roles["exposure"] if guess.has_cells else None,
            self.count,
            self.roles["units"],
        )
        terms = choose_terms(self.free, known, self.doubts)
        reasons = self.set_aside | terms.passed_over
        by_name = {x.name: why for x, why in reasons.items() if x not in taken}
        guess.passed_over = {name: by_name[name] for name in headings if name in by_name}
        guess.factors, guess.smooth = (
            sorted((column.name for column in columns), key=headings.index)
            for columns in (terms.factors, terms.smooth)
        )
        guess.places = {place.name: [x.name for x in pair] for place, pair in terms.places.items()}
        guess.protected = {x.name: ground for x in terms.factors if (ground := protected_ground(x))}
        measures = [*terms.smooth, *(x for pair in terms.places.values() for x in pair)]
        if markers := find_markers([*taken, *measures], measures, self.doubts):
            guess.data["missing"] = markers
