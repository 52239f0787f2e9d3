"""A commented spec from a guess at a file's columns."""

import textwrap
from collections.abc import Mapping

from pricing.portfolio.guess import Guess
from pricing.reporting.wording import toml_value
from pricing.spec.tariff import PROPOSED_MAX_SCALE

_COMMENTS = {
    "amount": "the claim amount; 0 or empty where there was no claim",
    "count": "the number of claims",
    "key": "identifies a policy",
    "customer": "its rows are held out together",
    "exposure": "in years",
    "units": "the claims are in proportion to it, and the table's rate is for one unit",
    "end": "add end_inclusive = true if this day is covered too",
    "as_of": "the day of the extract; exposure after it is not earned",
    "period": "the latest is the book in force",
    "claim_date": "the day of the loss",
    "claim_key": "rows of a policy that share it are one claim",
    "booked": "the date of a claim's row",
    "claim_rows": '"movements" are summed; of "valuations", the latest stands',
    "development": "allows for what is not yet reported or paid",
    "current_premium": "for a whole year",
    "currency": "only printed",
    "missing": "ways to write an empty cell",
    "smooth": "numbers whose effect is a curve",
    "places": "neighbours inform each other",
    "credibility": "thin levels shrink toward the mean",
    "interactions": "kept only where they predict better",
    "frequency": '"poisson" counts claims; "tweedie" needs no counts',
    "method": "how the total that is to be collected is found",
    "cost_of_capital": "an example: the share of a bad year's excess that is charged",
    "folds": "0 compares in sample only",
    "held": "true, yes or positive for a policy that has the cover",
}
_COMMERCIAL = (
    "For gross premiums, take the # from these lines, and put in your own terms.",
    "[commercial]",
    "commission = 0.10  # a share of the gross premium, like expenses and profit",
    "claims_handling = 0.05  # a share of the risk premium",
    "max_rise = 0.15  # at renewal, like max_fall; they need data.current_premium",
    f"max_scale = {PROPOSED_MAX_SCALE}  # how far all premiums may move to make up for the caps",
    "renewal_ceiling = true  # no renewal pays more than new business",
)


def starter_spec(name: str, given: Mapping[str, object], guess: Guess) -> str:
    """`given` holds the [data] keys that were not guessed, such as the paths."""
    lines = ["# The columns below are guesses. Check them, then: pricing run THIS_FILE"]
    for doubt in guess.doubts:
        lines += _comment(f"CHECK: {doubt}")
    lines += ["", f"name = {toml_value(name)}"]
    sections, advice = guess.sections(), _advice(given, guess)
    sections["data"] = {**given, **guess.data}
    sections.pop("covers", None)
    for cover, keys in guess.covers.items():
        sections[f"covers.{cover if cover.isascii() else toml_value(cover)}"] = keys
    for title, keys in sections.items():
        lines += ["", f"[{title}]"]
        for key, value in keys.items():
            lines.append(
                f"{key} = {toml_value(value)}" + f"  # {_COMMENTS.get(key)}" * (key in _COMMENTS)
            )
        lines += [line for text in advice.get(title, []) for line in _comment(text)]
    return "\n".join([*lines, "", *(f"# {line}" for line in _COMMERCIAL)]) + "\n"


def _advice(given: Mapping[str, object], guess: Guess) -> dict[str, list[str]]:
    """The comments that close each section."""
    model = [f"Not {toml_value(column)}: {reason}" for column, reason in guess.passed_over.items()]
    table = ["A base rate times one relativity for each term."]
    for column, ground in guess.protected.items():
        model.append(f"The law may forbid rating on {toml_value(column)} ({ground}); see [table].")
    if guess.protected:
        table.append(
            f"unrated = {toml_value(list(guess.protected))}  # keeps them out of the premium"
        )
    total = ["level = 0.995  # the quantile of a year's claims that the total is set by"]
    if "period" in guess.data:
        total += [
            "annual_trend = 0.04  # the yearly growth of claims that you expect, here 4%",
            "effective = YYYY-MM-DD  # the new tariff's first day",
        ]
    return {"data": _data_advice(given, guess), "model": model, "total": total, "table": table}


def _data_advice(given: Mapping[str, object], guess: Guess) -> list[str]:
    keys = {*given, *guess.data}
    useful = {
        'amount = "…"  # REQUIRED: no column is plainly the claim amount': True,
        'key = ["…"]  # REQUIRED: the columns that join the two files': "claims" in keys,
        'exposure = "…"  # none was found, so every policy counts as one year': not keys
        & {"exposure_days", "start"},
        f"as_of = YYYY-MM-DD  # {_COMMENTS['as_of']}": bool(keys & {"start", "booked"}),
        'current_premium = "…"  # an annual premium to compare the methods with': True,
        "development = { YYYY = 1.10 }  # for a year whose claims are not all known": "period"
        in keys,
        "trend = 1.05  # brings past claims to next year's prices, here 5% up": "period"
        not in keys,
        'currency = "EUR"  # only printed': True,
    }
    return [line for line, applies in useful.items() if applies and line.split()[0] not in keys]


def _comment(text: str) -> list[str]:
    """A user's text may hold anything, and a key that is commented out must stay on one line."""
    plain = "".join(x if x.isprintable() else " " for x in text)
    wrapped = textwrap.wrap(plain, 96, subsequent_indent="  ") if "  # " not in plain else [plain]
    return [f"# {line}" for line in wrapped]
