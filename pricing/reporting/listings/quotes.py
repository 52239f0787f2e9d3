"""The steps to one quote, in words."""

from collections.abc import Mapping
from typing import Any

from pricing.ratemaking.premiums.gross import SHOWN_STEPS
from pricing.reporting.listings.listing import Listing, figure

_RELATIVITY = "relativity_"
_STEPS = {
    "base_rate": ("Base rate", ",.10g"),
    "units": ("× units", ",.12g"),
    "claim_probability": ("Chance of a claim in a year", ".2%"),
    "claim_frequency": ("Claims a year", ".4f"),
    "severity_level": ("Level at which the size of a claim is read", ".4f"),
    "severity": ("Size of a claimant's claims", ",.2f"),
    "pure_premium": ("Pure premium", ",.2f"),
    "loading": ("Loading", "+.1%"),
    "premium": ("Risk premium", ",.2f"),
} | {name: (words, ",.2f") for name, words in SHOWN_STEPS.items()}


def premium_label(name: str) -> str | None:
    """The words for one of a quote's premiums. Any other step has none."""
    cover, key = _cover_and_step(name)
    labels = {"premium": "Risk premium", "gross_premium": "Gross premium"}
    return f"{labels[key]} of {cover}" if cover and key in labels else labels.get(key)


def _cover_and_step(name: str) -> tuple[str, str]:
    """From "premium_theft" or "theft.base_rate". A factor's name may have a point too."""
    cover, _, step = name.partition(".")
    if step in _STEPS or step == "risk_class" or step.startswith(_RELATIVITY):
        return cover, step
    return (name.removeprefix("premium_"), "premium") if name.startswith("premium_") else ("", name)


def steps(quote: Mapping[str, Any]) -> Listing:
    """`quote` is one policy's, with its steps."""
    rows, marked = [], []
    for name, value in quote.items():
        cover, key = _cover_and_step(name)
        of = f"{cover}: " if cover else ""
        if key.startswith(_RELATIVITY):
            rows.append([f"{of}Relativity of {key.removeprefix(_RELATIVITY)}", f"× {value:.10g}"])
        elif key in _STEPS:
            marked += [len(rows)] * (key in ("premium", "gross_premium") and bool(value))
            shown = figure(value, _STEPS[key][1]) if value or key != "premium" else "not held"
            rows.append([of + _STEPS[key][0], shown])
    note = f"Risk class: {quote['risk_class']}." if quote.get("risk_class") else ""
    return Listing("Steps to the premium", [], rows, note=note, marked=marked)
