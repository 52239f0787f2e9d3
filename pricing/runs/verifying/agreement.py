"""Whether a run's stored figures agree with those computed again, perhaps on another processor."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from pricing.ratemaking.premiums.methods import models_of
from pricing.records import Document
from pricing.spec.sections import Spec

Path = tuple[str, ...]


class Tolerance(NamedTuple):
    """Relative for money. For other figures it is also absolute, since some lie near 0."""

    money: float
    other: float


# Newton's method ends at the last digits, so only the order of additions differs.
SOLVED = Tolerance(1e-9, 1e-6)
# A search that compares losses finds half the digits, and a strong penalty cancels some too.
# So does the transform that gives a forecast total.
SEARCHED = Tolerance(1e-6, 1e-4)

_SEARCHED_MODELS = {"generalised_gamma", "tail_var", "tail_cte", "pqr"}
_MONEY = {"premiums", "pure_premium", "amount"}
# Wording may change between releases; the last three are differences, whose terms are compared.
_NOT_COMPARED = {"warnings", "message", "reason", "iterations", "excess", "bridge"}
# Their keys are no fields, so a later release cannot have added one.
_BY_NAME = {"methods", "models", "premiums", "coefficients", "gini", "in_sample", "holdout"}


@dataclass
class Agreement:
    """Compares JSON documents and arrays of premiums.

    `searched` names the models and methods that get the wider tolerance. A run of an `earlier`
    release is not faulted for a field that it lacks; `lacking` collects those.

    Under a penalty, a term's constant can be traded against the intercept, and rounding decides
    how freely. So if `penalised`, the terms' bands are compared, and not the standard errors.
    """

    usual: Tolerance = SOLVED
    searched: frozenset[str] = frozenset()
    earlier: bool = False
    penalised: bool = False
    lacking: set[str] = field(default_factory=set)

    @classmethod
    def of(cls, spec: Spec, earlier: bool) -> "Agreement":
        """With the tolerance that each of the spec's methods needs."""
        covers = spec.by_cover.values()
        methods = {
            method
            for cover in covers
            for method in cover.pricing.methods
            if _SEARCHED_MODELS & {*models_of(method, cover)}
        }
        penalised = any(cover.model.penalised for cover in covers)
        usual = SEARCHED if penalised or spec.total.method == "forecast" else SOLVED
        return cls(usual, frozenset(methods | _SEARCHED_MODELS), earlier, penalised)

    def differences(self, path: Path, stored: Any, again: Any) -> Iterator[str]:
        """A line for each figure that differs."""
        if isinstance(stored, dict) and isinstance(again, dict):
            for key in [key for key in stored | again if key not in _NOT_COMPARED]:
                if self.penalised and key == "standard_errors":
                    continue
                if self._added_since(path, key, stored):
                    self.lacking |= set() if _is_empty(again.get(key)) else {key}
                else:
                    yield from self.differences((*path, key), stored.get(key), again.get(key))
        elif isinstance(stored, list) and isinstance(again, list) and len(stored) == len(again):
            if ("held_out", "lift") in pairwise(path) and self._tolerance(path) == SEARCHED:
                # Classes that tie within the tolerance may change places at the edge of a bin.
                yield from self.differences((*path, "sum"), math.fsum(stored), math.fsum(again))
                return
            for at, pair in enumerate(zip(stored, again, strict=True)):
                yield from self.differences((*path, str(at)), *pair)
        elif isinstance(stored, np.ndarray) and np.shape(again) == stored.shape:
            close = np.isclose(stored, again, self._tolerance(path).money, 0)
            for at in np.flatnonzero(~close).tolist():
                yield from self.differences((*path, str(at)), float(stored[at]), float(again[at]))
        elif isinstance(stored, np.ndarray) or isinstance(again, np.ndarray):
            yield f"{'.'.join(path)}: the classes differ"
        elif stored != again and not self._close(path, stored, again):
            yield f"{'.'.join(path)}: stored {stored!r:.60}, computed {again!r:.60}"

    def _added_since(self, path: Path, key: str, stored: Document) -> bool:
        return self.earlier and _is_empty(stored.get(key)) and _BY_NAME.isdisjoint(path[-1:])

    def _tolerance(self, path: Path) -> Tolerance:
        # A double lift is named for both of its methods, as in "evpp/tsgg".
        names = (name for part in path for name in part.split("/"))
        return self.usual if self.searched.isdisjoint(names) else SEARCHED

    def _close(self, path: Path, stored: Any, again: Any) -> bool:
        if not isinstance(stored, float) or not isinstance(again, float):
            return False
        money, other = self._tolerance(path)
        if _MONEY.intersection(path):
            return math.isclose(stored, again, rel_tol=money)
        return math.isclose(stored, again, rel_tol=other, abs_tol=other)


def _is_empty(value: Any) -> bool:
    return value is None or (isinstance(value, dict | list) and not value)
