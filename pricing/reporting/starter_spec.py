"""A commented spec from a guess at a file's columns."""

import textwrap
from collections.abc import Mapping
from typing import Any

from pricing.portfolio.guessing import Guess
from pricing.reporting.wording import toml_value

_COMMENTS = {
    "amount": "the claim amount; 0 or empty where there was no claim",
    "count": "the number of claims",
    "key": "identifies a policy",
    "exposure": "in years",
    "end": "add end_inclusive = true if this day is covered too",
    "period": "the latest is the book in force",
    "claim_date": "picks the policy's row",
    "current_premium": "for a whole year",
    "missing": "ways to write an empty cell",
    "smooth": "numbers whose effect is a curve",
    "places": "neighbours inform each other",
    "credibility": "thin levels shrink toward the mean",
    "interactions": "kept only where they predict better",
    "frequency": "claims are counted",
    "method": "how the total that is to be collected is found",
    "folds": "0 compares in sample only",
}


def starter_spec(name: str, given: Mapping[str, Any], guess: Guess) -> str:
    """`given` holds the [data] keys that were not guessed, such as the paths."""
    lines = ["# The columns below are guesses. Check them, then: pricing run THIS_FILE"]
    for doubt in guess.doubts:
        lines += _comment(f"CHECK: {doubt}")
    lines += ["", f"name = {toml_value(name)}"]
    sections, advice = guess.sections(), _advice(given, guess)
    sections["data"] = {**given, **guess.data}
    if missing := [*given.get("missing", []), *guess.data.get("missing", [])]:
        sections["data"]["missing"] = missing
    for title, keys in sections.items():
        lines += ["", f"[{title}]"]
        for key, value in keys.items():
            lines.append(
                f"{key} = {toml_value(value)}" + f"  # {_COMMENTS.get(key)}" * (key in _COMMENTS)
            )
        lines += [line for text in advice.get(title, []) for line in _comment(text)]
    return "\n".join(lines) + "\n"


def _advice(given: Mapping[str, Any], guess: Guess) -> dict[str, list[str]]:
    """The comments that close each section."""
    data, keys = [], guess.data.keys()
    if "amount" not in keys:
        data.append('amount = "…"  # REQUIRED: no column is plainly the claim amount')
    if "claims" in given and "key" not in keys:
        data.append('key = ["…"]  # REQUIRED: the columns that join the two files')
    if not {"exposure", "exposure_days", "start"} & keys:
        data.append('exposure = "…"  # none was found, so every policy counts as one year')
    if "current_premium" not in keys:
        data.append('current_premium = "…"  # an annual premium to compare the methods with')
    data.append("trend = 1.05  # brings past claims to the prices of the coming year")
    model = [f"Not {toml_value(column)}: {reason}" for column, reason in guess.passed_over.items()]
    table = ["A base rate times one relativity for each term."]
    for column, ground in guess.protected.items():
        model.append(f"The law may forbid rating on {toml_value(column)} ({ground}); see [table].")
    if guess.protected:
        table.append(
            f"unrated = {toml_value(list(guess.protected))}  # keeps them out of the premium"
        )
    total = ["level = 0.995  # the probability that the total covers the losses"]
    return {"data": data, "model": model, "total": total, "table": table}


def _comment(text: str) -> list[str]:
    """A user's text may hold anything, and a key that is commented out must stay on one line."""
    plain = "".join(x if x.isprintable() else " " for x in text)
    wrapped = textwrap.wrap(plain, 96, subsequent_indent="  ") if "  # " not in plain else [plain]
    return [f"# {line}" for line in wrapped]
