"""Reprice an insurance portfolio. Only the names exported here are public."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pricing.errors import FitError, InputError, PricingError
from pricing.version import __version__

if TYPE_CHECKING:
    from pricing.library import Result, price, tail_measures
    from pricing.ratemaking.premiums.tariff import Tariff

__all__ = [
    "FitError",
    "InputError",
    "PricingError",
    "Result",
    "Tariff",
    "__version__",
    "price",
    "tail_measures",
]

# Loaded on first use, so that the command line starts without NumPy.
_HOMES = {
    "price": "pricing.library",
    "tail_measures": "pricing.library",
    "Result": "pricing.library",
    "Tariff": "pricing.ratemaking.premiums.tariff",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'pricing' has no attribute '{name}'")
    return getattr(import_module(_HOMES[name]), name)
