"""Books that had no part in choosing the model's rules. A rule that is chosen on them ends that.

They are public records of visits, deaths and defaults, read as covers. A default costs the loan,
and anything else a fixed sum.
"""

from collections.abc import Iterator

import numpy as np

from benchmarks.books import Book, book_of, rdataset

_BENEFIT = 100.0
# Longer rows would be taken for rating cells.
_TERM = 4


def unseen_books() -> Iterator[Book]:
    """Ten covers from eight sources."""
    yield from (_germany("doctor", "docvis"), _germany("hospital", "hospvis"))
    yield from (_elderly("doctor", "visits"), _elderly("hospital", "hospital"))
    yield from (_vietnam(), _australia(), _light_chains(), _fatty_liver(), _crashes(), _loans())


def _fixed_sum(name, frame, smooth, others, claims, years=None, customer=None):
    frame = frame.assign(paid=_BENEFIT * frame[claims])
    return book_of(name, frame, [*smooth, *others], smooth, years, claims, "paid", customer)


def _germany(benefit, claims):
    smooth, others = ["age", "hhninc", "educ"], ["outwork", "female", "married", "kids", "self"]
    frame = rdataset("COUNT/rwm5yr")
    return _fixed_sum(f"Germany, {benefit}", frame, smooth, others, claims, customer="id")


def _elderly(benefit, claims):
    smooth = ["age", "chronic", "school", "income"]
    others = ["health", "adl", "region", "gender", "married", "employed", "insurance", "medicaid"]
    return _fixed_sum(f"US elderly, {benefit}", rdataset("AER/NMES1988"), smooth, others, claims)


def _vietnam():
    frame = rdataset("Ecdat/VietNamI").assign(age=lambda x: np.exp(x.age).round())
    # No column names a household, but its members share both of these.
    frame["household"] = frame.groupby(["commune", "lnhhexp"]).ngroup()
    smooth, others = ["age", "lnhhexp", "educ"], ["sex", "married", "insurance", "commune"]
    return _fixed_sum("Vietnam, pharmacy", frame, smooth, others, "pharvis", customer="household")


def _australia():
    smooth = ["age", "income", "health"]
    others = ["gender", "private", "freepoor", "freerepat", "nchronic", "lchronic"]
    return _fixed_sum("Australia, doctor", rdataset("AER/DoctorVisits"), smooth, others, "visits")


def _term_life(name, died):
    frame = rdataset(name).assign(years=lambda x: x.futime / 365.25).query("years > 0")
    return frame.assign(died=frame[died] * (frame.years <= _TERM), term=frame.years.clip(0, _TERM))


def _light_chains():
    frame, smooth = (
        _term_life("survival/flchain", "death"),
        ["age", "kappa", "lambda", "creatinine"],
    )
    return _fixed_sum("Deaths, blood tests", frame, smooth, ["sex", "mgus"], "died", "term")


def _fatty_liver():
    frame, smooth = _term_life("survival/nafld1", "status"), ["age", "bmi", "height"]
    return _fixed_sum("Deaths, build", frame, smooth, ["male"], "died", "term")


def _crashes():
    frame = rdataset("DAAG/nassCDS").assign(killed=lambda x: 1 * (x.dead == "dead"))
    frame["vehicle"] = frame.groupby(["yearacc", "caseid"]).ngroup()
    smooth = ["ageOFocc", "yearVeh"]
    others = ["dvcat", "airbag", "seatbelt", "frontal", "sex", "occRole"]
    return _fixed_sum("Deaths, car crashes", frame, smooth, others, "killed", customer="vehicle")


def _loans():
    frame = rdataset("modeldata/lending_club").assign(failed=lambda x: 1 * (x.Class == "bad"))
    frame["lost"] = frame.failed * frame.funded_amnt
    smooth = ["funded_amnt", "int_rate", "annual_inc", "revol_util", "inq_last_12m", "delinq_2yrs"]
    factors = [*smooth, "term", "addr_state", "verification_status", "emp_length"]
    return book_of("Loan defaults", frame, factors, smooth, None, "failed", "lost")
