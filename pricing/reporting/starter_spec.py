"""A commented spec from a guess at a file's columns."""

import json
import re
from collections.abc import Mapping
from typing import Any

from pricing.portfolio.guessing import Guess
from pricing.spec.sections import DEFAULT_METHODS
from pricing.text import number_text

_COMMENTS = {
    "amount": "the claim amount; 0 or empty where there was no claim",
    "key": "identifies a policy",
    "exposure": "in years",
    "end": "add end_inclusive = true if this day is covered too",
}


def starter_spec(name: str, given: Mapping[str, str], guess: Guess) -> str:
    """`given` holds the [data] keys that were not guessed, such as the paths."""
    lines = ["# The columns below are guesses. Check them, then: pricing run THIS_FILE", ""]
    lines += [f"name = {_toml(name)}", "", "[data]"]
    for key, value in {**given, **guess.data}.items():
        lines.append(
            f"{key} = {_toml(value)}" + (f"  # {_COMMENTS[key]}" if key in _COMMENTS else "")
        )
    if "amount" not in guess.data:
        lines.append('# amount = "…"  # REQUIRED: no column looked like a claim amount')
    if not {"exposure", "exposure_days", "start"} & guess.data.keys():
        lines.append('# exposure = "…"  # none was found, so every policy counts as one year')
    lines += [
        '# current_premium = "…"  # an annual premium to compare the methods with',
        '# on_invalid = "exclude"  # leave out bad rows and list them, instead of stopping',
        "",
        "[model]",
        f"factors = {_toml(guess.factors)}",
    ]
    if bands := {name: breaks for name, breaks in guess.bands.items() if name in guess.factors}:
        lines.append(f"bands = {_toml(bands)}  # quartiles; a break starts the next band")
    for column, reason in guess.passed_over.items():
        breaks = f" (bands: {_toml(guess.bands[column])})" if column in guess.bands else ""
        lines.append(f"# Not {_toml(column)}: {reason}{breaks}")
    lines += [
        "",
        "[total]",
        'method = "bootstrap"  # or exact, parametric, standard-formula, fixed',
        "level = 0.995  # the probability that the total covers the losses",
        "",
        "[pricing]",
        f'methods = {_toml(list(DEFAULT_METHODS))}  # or "all"',
        "# floor = 1.0  # price no class below its pure premium",
        "",
        "[compare]",
        "folds = 5  # 0 compares in sample only",
    ]
    return "\n".join(lines) + "\n"


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_toml(key)} = {_toml(x)}" for key, x in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    if isinstance(value, float):
        return number_text(value)
    return re.sub("\x7f", r"\\u007f", json.dumps(value, ensure_ascii=False))
