"""The steps to one quote, in words."""

from collections.abc import Mapping
from typing import Any

from pricing.ratemaking.premiums.gross import SHOWN_STEPS
from pricing.reporting.listings.listing import Listing, figure

_RELATIVITY = "relativity_"
_STEPS = {
    "base_rate": ("Base rate", ",.4f"),
    "claim_probability": ("Chance of a claim in a year", ".2%"),
    "claim_frequency": ("Claims a year", ".4f"),
    "severity_level": ("Level at which the size of a claim is read", ".4f"),
    "severity": ("Size of a claimant's claims", ",.2f"),
    "pure_premium": ("Pure premium", ",.2f"),
    "loading": ("Loading", "+.1%"),
    "premium": ("Risk premium", ",.2f"),
} | {name: (words, ",.2f") for name, words in SHOWN_STEPS.items()}


def steps(quote: Mapping[str, Any]) -> Listing:
    """`quote` is one policy's, with its steps."""
    rows, marked = [], []
    for key, value in quote.items():
        if key.startswith(_RELATIVITY):
            rows.append([f"Relativity of {key.removeprefix(_RELATIVITY)}", f"× {value:.10g}"])
        elif key in _STEPS:
            marked += [len(rows)] * (key in ("premium", "gross_premium"))
            rows.append([_STEPS[key][0], figure(value, _STEPS[key][1])])
    note = f"Risk class: {quote['risk_class']}." if quote.get("risk_class") else ""
    return Listing("Steps to the premium", [], rows, note=note, marked=marked)
