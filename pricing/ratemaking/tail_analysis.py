"""Every tail measure of a loss sample, by group."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict
from functools import partial
from typing import Any, TypeVar

import numpy as np

from pricing import limits
from pricing.errors import FitError, InputError
from pricing.estimators.arrays import Floats
from pricing.estimators.regression.likelihood import LikelihoodFit
from pricing.estimators.tails import measures, parametric
from pricing.estimators.tails.kernel import ClassicalKernel, TransformedKernel
from pricing.estimators.tails.measures import RELIABLE_KERNEL_SAMPLE, Empirical, LossDistribution
from pricing.notices import Notice
from pricing.ratemaking.models.documents import plain
from pricing.ratemaking.randomness import Stream, generator
from pricing.records import Document

Found = TypeVar("Found")

_NONPARAMETRIC: dict[str, Callable[[Floats], LossDistribution]] = {
    "empirical": Empirical,
    "kernel": ClassicalKernel,
    "transformed_kernel": TransformedKernel,
}
_PARAMETRIC: dict[str, tuple[Callable[[Floats], LikelihoodFit[Any]], tuple[str, ...]]] = {
    "composite": (parametric.fit_composite, ("mu", "sigma", "lambda", "theta")),
    "lognormal": (parametric.fit_lognormal, ("mu", "sigma")),
    "lomax": (parametric.fit_lomax, ("scale", "tail_index")),
}


class TailSample:
    """One group's losses, with every distribution that can be estimated from them."""

    def __init__(self, group: str | None, losses: Floats) -> None:
        self.group, self.losses = group, np.sort(losses)
        self.notices: list[Notice] = []
        self.distributions: dict[str, LossDistribution] = {}
        self.fits: dict[str, LikelihoodFit[Any]] = {}
        if len(losses) < RELIABLE_KERNEL_SAMPLE:
            message = f"with only {len(losses)} losses, the kernel VaR tends to be too high"
            self._warn("small-tail-sample", message)
        for name, estimate in _NONPARAMETRIC.items():
            if distribution := self._attempt(name, partial(estimate, self.losses)):
                self.distributions[name] = distribution
        for name, (fitter, _) in _PARAMETRIC.items():
            if fit := self._attempt(name, partial(fitter, self.losses)):
                self.fits[name], self.distributions[name] = fit, fit.model
                if not fit.converged:
                    self._warn("not-converged", f"the {name} fit did not converge")
                if (index := getattr(fit.model, "tail_index", 2)) <= 1:
                    message = f"the {name} tail index is {index:.3f}, so it has no mean and no TVaR"
                    self._warn("infinite-mean", message)

    def document(
        self, levels: Sequence[float], gammas: Sequence[float], replicates: int, seed: int
    ) -> Document:
        """The group's part of the JSON result."""
        spreads = self._bootstrap(levels, replicates, seed)
        return {
            "group": self.group,
            "count": len(self.losses),
            "mean": self.losses.mean(),
            **{name: self._fit_document(name) for name in _PARAMETRIC},
            "levels": [self._at_level(level, gammas) | spreads[level] for level in levels],
        }

    def _warn(self, code: str, message: str) -> None:
        where = "All losses" if self.group is None else f"Group {self.group}"
        self.notices.append(Notice(code, f"{where}: {message}.", len(self.losses)))

    def _attempt(self, name: str, estimate: Callable[[], Found]) -> Found | None:
        try:
            return estimate()
        except (FitError, OverflowError) as error:
            self._warn("estimate-failed", f"no {name} estimate, because {error}")
            return None

    def _fit_document(self, name: str) -> Document | None:
        if name not in self.fits:
            return None
        fit, names = self.fits[name], _PARAMETRIC[name][1]
        derived = ("tail_index", "weight") if name == "composite" else ()
        return {
            **dict(zip(names, asdict(fit.model).values(), strict=True)),
            **{key: getattr(fit.model, key) for key in derived},
            "standard_errors": dict(zip(names, fit.standard_errors, strict=True)),
            "mean": fit.model.stop_loss(0),
            "log_likelihood": fit.log_likelihood,
            "aic": fit.aic,
            "converged": fit.converged,
        }

    def _at_level(self, level: float, gammas: Sequence[float]) -> Document:
        var: dict[str, float | None] = dict.fromkeys([*_NONPARAMETRIC, *_PARAMETRIC])
        tvar, price = dict(var), dict(var)
        for name, distribution in self.distributions.items():
            var[name] = value = self._attempt(name, partial(distribution.quantile, level))
            if value is not None:
                tvar[name] = measures.tail_value_at_risk(distribution, level)
                price[name] = float(self.losses.mean()) + (1 - level) * value
        converged = "composite" in self.fits and self.fits["composite"].converged
        source = "composite" if converged else "empirical"
        distribution = self.distributions[source]
        mean = distribution.stop_loss(0)
        cte = [
            {
                "gamma": gamma,
                "estimator": source,
                "premium": measures.cte_premium(distribution, level, gamma),
                "midpoint_premium": measures.midpoint_premium(distribution, level, gamma),
                **asdict(measures.cte_premium_risk(distribution, level, gamma, mean)),
            }
            for gamma in gammas
        ]
        return {"level": level, "var": var, "tvar": tvar, "price": price, "cte": cte}

    def _bootstrap(
        self, levels: Sequence[float], replicates: int, seed: int
    ) -> dict[float, Document]:
        random = generator(seed, Stream.TAIL_RESAMPLES)
        estimators = {n: e for n, e in _NONPARAMETRIC.items() if n in self.distributions}
        if isinstance(fitted := self.distributions.get("transformed_kernel"), TransformedKernel):
            estimators["transformed_kernel"] = partial(TransformedKernel, start=fitted)
        draws: dict[float, dict[str, list[float]]] = {
            level: {name: [] for name in estimators} for level in levels
        }
        for _ in range(replicates):
            sample = random.choice(self.losses, len(self.losses))
            for name, estimate in estimators.items():
                with suppress(FitError):
                    distribution = estimate(sample)
                    for level in sorted(draws):
                        draws[level][name].append(distribution.quantile(level))
        return {
            level: {"bootstrap": {name: _spread(values) for name, values in found.items()}}
            for level, found in draws.items()
        }


def _spread(values: list[float]) -> Document:
    """`replicates` counts the resamples that gave an estimate."""
    mean = float(np.mean(values)) if len(values) > 1 else math.nan
    variation = float(np.std(values, ddof=1)) / mean if mean > 0 else math.nan
    return {"mean": mean, "coefficient_of_variation": variation, "replicates": len(values)}


def check_tail_options(levels: Sequence[float], gammas: Sequence[float], replicates: int) -> None:
    """Refuse options that mean nothing."""
    for name, values in (("level", levels), ("gamma", gammas)):
        for value in values:
            if not 1e-6 <= value <= 1 - 1e-6:
                raise InputError(f"a {name} lies between 0 and 1, such as 0.95, not {value:g}")
    if not 0 <= replicates <= limits.TAIL_REPLICATES:
        raise InputError(f"replicates must be from 0 to {limits.TAIL_REPLICATES:,}")


def tail_document(
    samples: Sequence[TailSample],
    levels: Sequence[float],
    gammas: Sequence[float],
    replicates: int,
    seed: int,
    notices: Sequence[Notice] = (),
) -> Document:
    """The JSON result of `pricing tail`. Ratios are to the first group."""
    groups = [sample.document(levels, gammas, replicates, seed) for sample in samples]
    for group in groups:
        for own, first in zip(group["levels"], groups[0]["levels"], strict=True):
            own["var_ratio"] = _ratios(own["var"], first["var"])
            own["price_ratio"] = _ratios(own["price"], first["price"])
    warned = [*notices, *(notice for sample in samples for notice in sample.notices)]
    return dict(plain({"groups": groups, "warnings": [asdict(notice) for notice in warned]}))


def _ratios(own: Mapping[str, Any], first: Mapping[str, Any]) -> dict[str, float | None]:
    return {name: x / first[name] if x and first[name] else None for name, x in own.items()}
