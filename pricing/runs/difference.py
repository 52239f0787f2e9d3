"""What changed between two runs, and what that does to the newer one's policies."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow.compute as pc
from sqlalchemy.orm import Session

from pricing.errors import InputError, suggestion
from pricing.estimators.arrays import Floats, Ints
from pricing.portfolio.classes import classify, form_classes
from pricing.portfolio.reading import rating_columns
from pricing.portfolio.snapshot import Portfolio
from pricing.ratemaking.comparison.impact import premium_impact
from pricing.ratemaking.premiums.methods import CURRENT
from pricing.ratemaking.result import Result
from pricing.store.portfolios import load_keys, load_portfolio
from pricing.store.results import load_result
from pricing.store.runs import run_header
from pricing.store.tables.runs import RunRow


def difference(
    session: Session,
    old: RunRow,
    new: RunRow,
    method: str | None = None,
    against: str | None = None,
) -> dict[str, Any]:
    """The JSON result of `diff`. `method` is the new run's, and `against` the old run's."""
    before, after = load_result(session, old), load_result(session, new)
    changes = Changes(session, new, after)
    impact = {
        ours: {"method": ours, "against": theirs} | changes.since(old, before, theirs, ours)
        for ours, theirs in _method_pairs(before, after, method, against).items()
    }
    headline = next(iter(impact))
    if changes.portfolio.current_premium is not None:
        impact[CURRENT] = changes.since_current(headline)
    earlier, later = before.summary(), after.summary()
    return {
        "before": run_header(old),
        "after": run_header(new),
        "spec": _changed(flat_keys(old.spec), flat_keys(new.spec)),
        "same_portfolio": old.portfolio_id == new.portfolio_id,
        "portfolio": _paired(earlier["portfolio"], later["portfolio"]),
        "total": {"before": before.total, "after": after.total},
        "recommended": {"before": before.recommended, "after": after.recommended},
        "methods": {
            name: _paired(pair["before"] or {}, pair["after"] or {}, _METHOD_FIGURES)
            for name, pair in _paired(earlier["methods"], later["methods"]).items()
        },
        "coefficients": {
            name: _changed(*((model or {}).get("coefficients", {}) for model in pair.values()))
            for name, pair in _paired(earlier["models"], later["models"]).items()
        },
        "impact": impact,
    }


_METHOD_FIGURES = ("status", "parameter", "theta_bar", "achieved_level", "total")


class Changes:
    """A run's policies, ready to be set against other premiums."""

    def __init__(self, session: Session, run: RunRow, result: Result) -> None:
        self.session, self.run, self.result = session, run, result
        self.portfolio = load_portfolio(session, run.portfolio_id)
        self.classes, self.class_index = classify(self.portfolio, result.spec.model)
        self._earlier: dict[int, tuple[Any, Ints] | None] = {}

    def since_current(self, method: str) -> dict[str, Any]:
        """The impact against the portfolio's column of current premiums."""
        current = self.portfolio.current_premium
        if current is None:
            raise InputError(f"{self.run.label} has no data.current_premium")
        return {"method": method, "against": CURRENT} | self._impact(current, method)

    def since(self, old: RunRow, before: Result, against: str, method: str) -> dict[str, Any]:
        """The impact against what an earlier run would charge the same policies."""
        if against == CURRENT:
            return self.since_current(method)
        if old.id not in self._earlier:
            self._earlier[old.id] = self._earlier_classes(old, before)
        if (found := self._earlier[old.id]) is None:
            return {
                "policies": 0,
                "unpriced_policies": len(self.class_index),
                "reason": f"{self.run.label} lacks a column that {old.label} prices by, and their "
                "policies cannot be matched; give both specs a data.key",
            }
        tariff = before.tariff(against)
        classes, unknown = tariff.recognise(found[0])
        premiums = tariff.price_classes(classes)["premium"]
        for strange in unknown.values():
            premiums[strange] = np.nan
        return self._impact(np.append(premiums, np.nan)[found[1]], method)

    def _impact(self, before: Floats, method: str) -> dict[str, Any]:
        after = self.result.premiums[method][self.class_index]
        return premium_impact(
            self.classes, self.class_index, self.portfolio.exposure, before, after
        )

    def _earlier_classes(self, old: RunRow, before: Result) -> tuple[Any, Ints] | None:
        """Classes by the old run's factors, and each policy's; −1 for a policy with none."""
        model, portfolio = before.spec.model, self.portfolio
        if rating_columns(model).keys() <= portfolio.columns.keys():
            try:
                profiles = int(portfolio.profile.max()) + 1
                classes, of_profile = form_classes(
                    portfolio.columns, profiles, model, before.encoding.scales_of(model)
                )
            except InputError:
                return None
            return classes, of_profile[portfolio.profile]
        # A factor was dropped, so only the old portfolio knows its levels.
        earlier = load_portfolio(self.session, old.portfolio_id)
        if (rows := self._matching_rows(old, earlier)) is None:
            return None
        classes, class_index = classify(earlier, model)
        return classes, np.append(class_index, -1)[rows]

    def _matching_rows(self, old: RunRow, earlier: Portfolio) -> Ints | None:
        later = self.portfolio
        if np.array_equal(earlier.exposure, later.exposure) and np.array_equal(
            earlier.amount, later.amount
        ):
            return np.arange(len(later.amount))
        if not later.key_names or later.key_names != earlier.key_names:
            return None
        keys = [load_keys(self.session, run.portfolio_id) for run in (self.run, old)]
        if pc.count_distinct(keys[1]).as_py() < len(earlier.amount):
            return None
        return np.asarray(pc.index_in(*keys).fill_null(-1).to_numpy(), np.intp)


def _method_pairs(
    before: Result, after: Result, method: str | None, against: str | None
) -> dict[str, str]:
    """The new run's methods, the one of most interest first, each with the old one to set it by."""
    for name, known in ((method, [*after.premiums]), (against, [*before.premiums, CURRENT])):
        if name is not None and name not in known:
            raise InputError(f"the run has no premiums for '{name}'. {suggestion(name, known)}")
    first = method or after.recommended or ""
    pairs = {first: against or (first if first in before.premiums else before.recommended or "")}
    if method is None and against is None:
        pairs |= {name: name for name in after.premiums if name in before.premiums}
    return pairs


def flat_keys(document: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """A spec under dotted keys."""
    flat: dict[str, Any] = {}
    for key, value in document.items():
        flat |= (
            flat_keys(value, f"{prefix}{key}.")
            if isinstance(value, dict)
            else {prefix + key: value}
        )
    return flat


def _paired(
    before: Mapping[str, Any], after: Mapping[str, Any], keys: tuple[str, ...] = ()
) -> dict[str, dict[str, Any]]:
    return {
        key: {"before": before.get(key), "after": after.get(key)}
        for key in keys or {**before, **after}
    }


def _changed(before: Mapping[str, Any], after: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    pairs = _paired(before, after).items()
    return {key: pair for key, pair in pairs if pair["before"] != pair["after"]}
