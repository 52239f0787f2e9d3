"""Exposure that counts twice, or had not been earned when the claims were extracted."""

from datetime import UTC, date, datetime

import numpy as np

from pricing.estimators.arrays import Flags, Floats, Ints, sum_by
from pricing.portfolio.customers import NO_CUSTOMER
from pricing.portfolio.extract.exposure import PolicyDates
from pricing.portfolio.extract.row_validator import RowValidator
from pricing.portfolio.levels import combinations
from pricing.portfolio.snapshot import Portfolio
from pricing.portfolio.years import DAYS_IN_YEAR
from pricing.spec import advice
from pricing.spec.data import Reading

UNEARNED = "unearned-exposure"

_MATERIAL = 0.01
_MATERIAL_IF_INFERRED, _OF_A_YEAR = 0.05, 0.15
_LONGEST_YEAR = 1.1
# Claims that would have come, and a gain in log-likelihood; chance gives either once in 20,000.
_MISSED_CLAIMS, _SURE_GAIN = 10, 10


def warn_of_overlaps(
    validator: RowValidator, portfolio: Portfolio, dates: PolicyDates | None, key: Ints | None
) -> None:
    """`dates` and `key`, a code for each policy, are of the kept rows, as is the portfolio."""
    if key is None or (dates is None and portfolio.years is None):
        return
    twice = _shared_days(dates, key) / DAYS_IN_YEAR if dates else _beyond_a_year(portfolio, key)
    twice[key == NO_CUSTOMER] = 0
    if not twice.any():
        return
    share = twice.sum() / portfolio.exposure.sum()
    what = "overlap an earlier row of their key" if dates else "give one key over a year in a year"
    message = (
        f"Rows that {what}: {{count}}. That counts {twice.sum():,.1f} years twice ({share:.1%} of "
        "the exposure), and lowers the premiums. End each row where the one that replaces it "
        "starts; or, if they are different risks, add the column that tells them apart to data.key."
    )
    code = "overlapping-rows" if share > _MATERIAL else "few-overlapping-rows"
    validator.warn(code, _of_all_rows(validator, twice > 0), message)


def _shared_days(dates: PolicyDates, key: Ints) -> Floats:
    """One row may start on the day that another ends."""
    order = np.lexsort((dates.end, dates.start, key))
    offset = key[order] * (dates.end.max() + 1)
    start, end = offset + dates.start[order], offset + dates.end[order]
    reached = np.concatenate([[-np.inf], np.maximum.accumulate(end)[:-1]])
    shared = np.empty(len(key))
    shared[order] = np.maximum(np.minimum(reached, end) - start, 0)
    return shared


def _beyond_a_year(portfolio: Portfolio, key: Ints) -> Floats:
    exposure, years = portfolio.exposure, portfolio.years
    if years is None or exposure.max() > _LONGEST_YEAR:
        return np.zeros(len(key))
    parts = [(key + 1, int(key.max()) + 2), (years.column.codes, len(years.column.levels))]
    index, example = combinations(parts, len(key))
    total = sum_by(index, exposure, len(example))[index]
    return np.where(total > _LONGEST_YEAR, exposure * (1 - 1 / np.maximum(total, 1)), 0.0)


def warn_of_unearned(
    validator: RowValidator, portfolio: Portfolio, dates: PolicyDates | None, data: Reading
) -> None:
    """`dates` is of the kept rows, as is the portfolio."""
    if dates is None:
        _warn_of_unearned_periods(validator, portfolio, data)
        return
    days = dates.end - dates.start
    a_year = days[dates.start > dates.start.max() - DAYS_IN_YEAR].sum()
    for day, evidence in _signs_of_the_extract(portfolio, dates):
        later = np.clip(dates.end - day, 0, days)
        # Many earlier years must not hide that half of the latest is not earned.
        share = later.sum() / max(days.sum(), 1)
        if share > _MATERIAL_IF_INFERRED or later.sum() > _OF_A_YEAR * a_year:
            message = (
                f"Rows that end after {date.fromordinal(day)}, {evidence}: {{count}}. If their "
                f"ends are expiry dates, {share:.0%} of the exposure was not yet earned, and the "
                f"premiums are that much too low. {advice.on_as_of(data.as_of is not None)}"
            )
            validator.warn(UNEARNED, _of_all_rows(validator, later > 0), message)
            return


def _signs_of_the_extract(portfolio: Portfolio, dates: PolicyDates) -> list[tuple[int, str]]:
    claimed, days, signs = portfolio.amount != 0, dates.end - dates.start, []
    if not claimed.any() or not days.any():
        return []
    if (losses := portfolio.claims.loss_day) is not None:
        last = int(losses.max())
        later = np.clip(dates.end - last, 0, days).sum()
        if claimed.sum() * later > _MISSED_CLAIMS * (days.sum() - later):
            signs.append((last, "the day of the last claim"))
    elif (day := _claims_stop(claimed, dates)) is not None:
        signs.append((day, "about when the claims stop, as later policies have far fewer"))
    # Simulated books may lie in the future, and then have claims there.
    if dates.start[claimed].max() <= (today := datetime.now(UTC).toordinal()):
        signs.append((today, "which is today"))
    return signs


def _claims_stop(claimed: Flags, dates: PolicyDates) -> int | None:
    """The day of an extract that explains who claimed far better than the full terms do.

    Only rows of the usual term are compared, since short ones often claim more for their time.
    """
    terms = dates.expiry - dates.start
    usual = np.abs(terms - np.median(terms)) <= 0.05 * np.median(terms)
    usual &= dates.end > dates.start
    if not (claimed & usual).any():
        return None
    starts, ends, claims = dates.start[usual], dates.end[usual], claimed[usual]

    def likelihood(day: float) -> float:
        earned = np.clip(day - starts, 0, ends - starts)
        return float(np.log(earned[claims]).sum() - claims.sum() * np.log(earned.sum()))

    days = np.linspace(starts[claims].max() + 1, ends.max(), 13).round()
    fits = np.array([likelihood(day) for day in days])
    return int(days[fits.argmax()]) if fits.max() - fits[-1] > _SURE_GAIN else None


def _warn_of_unearned_periods(validator: RowValidator, portfolio: Portfolio, data: Reading) -> None:
    """Without dates no exposure can be cut at data.as_of, so it must be earned already."""
    if (day := portfolio.as_of) is None:
        return
    if portfolio.period is None or portfolio.period_spans is None:
        if not (data.claim_date or data.booked):
            message = (
                "data.as_of changes nothing here: all {count} rows keep their exposure, which "
                "must be earned already. To cut it, give data.start and data.end; or else leave "
                "data.as_of out."
            )
            validator.warn("unused-as-of", validator.kept, message)
        return
    if (later := unearned_years(portfolio)).sum() > _MATERIAL * portfolio.book.exposure.sum():
        message = (
            f"Rows with more exposure than their period had run by {date.fromordinal(day)} "
            f"(data.as_of): {{count}}. At least {later.sum():,.0f} years were not yet earned, so "
            "the premiums are too low. Give earned exposure, or data.start and data.end."
        )
        validator.warn(UNEARNED, _of_all_rows(validator, later > 0), message)


def unearned_years(portfolio: Portfolio) -> Floats:
    """What each row has beyond the time from its period's first day to data.as_of."""
    period, spans, day = portfolio.period, portfolio.period_spans, portfolio.as_of
    if period is None or spans is None or day is None or portfolio.has_cells:
        return np.zeros(len(portfolio.exposure))
    run = np.array([(day + 3 - span.first) / DAYS_IN_YEAR for span in spans])[period.codes]
    return np.asarray(np.maximum(np.minimum(portfolio.exposure, 1) - run, 0))


def _of_all_rows(validator: RowValidator, of_kept: Flags) -> Flags:
    found = np.zeros(len(validator.kept), dtype=bool)
    found[validator.kept] = of_kept
    return found
