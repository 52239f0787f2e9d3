"""Premium principles: each a formula with one free parameter."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import special

from pricing.errors import FitError
from pricing.estimators.arrays import Floats, batches, expit
from pricing.estimators.curves.coefficients import CoefficientCurves
from pricing.estimators.curves.quantile import QuantilePath
from pricing.estimators.regression.level_design import LevelDesign
from pricing.estimators.regression.severity import Severity
from pricing.ratemaking.models.fitted import Model
from pricing.ratemaking.models.risks import Risks
from pricing.ratemaking.models.severity.severity_curve import HIGHEST_LEVEL, SeverityCurve
from pricing.ratemaking.models.severity.tail_groups import GroupValues
from pricing.ratemaking.premiums.balancing import Balance

_WANG_KNOTS, _WANG_SPACING, _WANG_DEGREE = 200, 0.1, 5

# Wang's integrals, of the chances of a claim and the relative variances.
_Integrals = Callable[[Floats, Floats], Floats]


class Principle(ABC):
    """`models` names what it needs beside the GLM."""

    models: tuple[str, ...] = ()
    parameter_range = (-np.inf, np.inf)

    @abstractmethod
    def premiums(self, risks: Risks, parameter: float) -> Floats:
        """The premium of each class, before any floor."""

    @abstractmethod
    def solve(self, risks: Risks, balance: Balance) -> float:
        """The parameter that collects the total."""

    def moves_in_steps(self, risks: Risks) -> bool:
        """Whether the total can only be covered, not met."""
        return False


class OnCurve(Principle):
    """A principle that reads each class's severity from a quantile or expectile curve."""

    def __init__(self, model: Model[SeverityCurve]) -> None:
        self.model, self.models = model, (model.name,)

    @abstractmethod
    def severity_levels(self, risks: Risks, parameter: float) -> Floats:
        """The level at which each class reads the curve."""

    def curve(self, risks: Risks) -> SeverityCurve:
        """The fitted curve of claim sizes that the principle reads its premium from."""
        return self.model.required(risks.models)


class Loaded(Principle):
    """pure + α · margin."""

    @abstractmethod
    def margin(self, risks: Risks) -> Floats:
        """What the loading is proportional to."""

    def premiums(self, risks: Risks, parameter: float) -> Floats:
        return risks.pure_premium + parameter * self.margin(risks)

    def solve(self, risks: Risks, balance: Balance) -> float:
        return balance.solve_linear(risks.pure_premium, self.margin(risks))


class ExpectedValue(Loaded):
    """(1 + α) · pure."""

    def margin(self, risks: Risks) -> Floats:
        return risks.pure_premium


class StandardDeviation(Loaded):
    """pure + α √Var Y."""

    def margin(self, risks: Risks) -> Floats:
        return risks.standard_deviation


class TailLoaded(Loaded):
    """pure + α q · the tail measure of the class's tail group."""

    def __init__(self, model: Model[GroupValues]) -> None:
        self.model, self.models = model, (model.name,)

    def margin(self, risks: Risks) -> Floats:
        measure = self.model.required(risks.models).by_class(risks.classes)
        return risks.claim_probability * measure


class QuantilePremium(Loaded, OnCurve):
    """pure + α (the θ̄-quantile of the annual loss − pure), with θ̄ given."""

    def severity_levels(self, risks: Risks, parameter: float) -> Floats:
        return risks.severity_levels(risks.settings.qpp_level)

    def margin(self, risks: Risks) -> Floats:
        quantile = self.curve(risks).severity(risks.design, self.severity_levels(risks, 0))
        return quantile - risks.pure_premium

    def solve(self, risks: Risks, balance: Balance) -> float:
        every_quantile_is_zero = self.severity_levels(risks, 0).max() <= 0
        if every_quantile_is_zero or balance.weights @ self.margin(risks) <= 0:
            no_claim = 1 - np.average(risks.claim_probability, weights=balance.weights)
            raise FitError(
                f"at pricing.qpp_level = {risks.settings.qpp_level:g} the quantiles lie below the "
                f"pure premiums; raise it above the probability of no claim, about {no_claim:.3f}"
            )
        return super().solve(risks, balance)


class TwoStage(OnCurve):
    """q · the severity at θ̃ = (θ̄ − p) / q."""

    parameter_range = (0.0, 1.0)

    def severity_levels(self, risks: Risks, parameter: float) -> Floats:
        if (shared := self.curve(risks).shared_probability) is None:
            return risks.severity_levels(parameter)
        return np.full(risks.classes.size, 1 - (1 - parameter) / shared)

    def premiums(self, risks: Risks, parameter: float) -> Floats:
        levels = self.severity_levels(risks, parameter)
        return risks.claim_probability * self.curve(risks).severity(risks.design, levels)

    def moves_in_steps(self, risks: Risks) -> bool:
        return isinstance(self.curve(risks).curve, QuantilePath)

    def trials(self, risks: Risks) -> Floats:
        """From where every class is at its lowest level to where all are at their highest."""
        highest = self.curve(risks).shared_probability or risks.claim_probability.max()
        tails = highest * np.append(1, expit(-np.arange(-2, 26, 0.5)))
        return np.asarray(np.minimum(1 - tails, HIGHEST_LEVEL))

    def solve(self, risks: Risks, balance: Balance) -> float:
        curve = self.curve(risks).curve
        bounded = isinstance(curve, CoefficientCurves) and curve.basis.bounded
        severity = self.curve(risks).reader(risks.design)
        return balance.search(
            lambda trial: risks.claim_probability * severity(self.severity_levels(risks, trial)),
            self.trials(risks),
            self.moves_in_steps(risks),
            '. Its basis is bounded; try model.basis = "tail"' if bounded else "",
        )


class FixedLevel(TwoStage):
    """q · the severity at one level for every class."""

    def severity_levels(self, risks: Risks, parameter: float) -> Floats:
        return np.full(risks.classes.size, parameter)

    def trials(self, risks: Risks) -> Floats:
        return expit(np.concatenate([[-20], np.arange(-2, 8, 0.5), [10, 12, 20]]))


class Wang(Principle):
    """∫ Φ(Φ⁻¹(P(Y > u)) + ρ) du."""

    parameter_range = (-5.0, 5.0)

    def premiums(self, risks: Risks, parameter: float) -> Floats:
        integrals = partial(self._integrals, risks.severity, parameter)
        # What version 0.1.0 could price is still integrated class by class, as it was then.
        recent = risks.claim_frequency is not None or isinstance(risks.design, LevelDesign)
        if recent and risks.classes.size > 5 * _WANG_KNOTS:
            if not risks.singly:
                return risks.mean_severity * self._on_a_grid(risks, integrals)
            if risks.severity.family == "gamma":
                return risks.mean_severity * self._along_the_frequency(risks, integrals)
        return risks.mean_severity * integrals(risks.claim_probability, risks.relative_variance)

    @staticmethod
    def _along_the_frequency(risks: Risks, integrals: _Integrals) -> Floats:
        """With single gamma claims the integral is a smooth function of the frequency alone."""
        from scipy.interpolate import CubicSpline

        along = risks.frequency.predictor(risks.design)
        distinct, example = np.unique(along.round(9), return_index=True)
        wanted = np.linspace(distinct[0], distinct[-1], _WANG_KNOTS)
        after = np.searchsorted(distinct, wanted)
        # Both neighbours, so that no class lies in a wide gap between two knots.
        knots = example[np.unique(np.clip([after - 1, after], 0, len(distinct) - 1))]
        found = integrals(risks.claim_probability[knots], risks.relative_variance[knots])
        if len(knots) == 1:
            return found
        logs: Floats = CubicSpline(along[knots], np.log(found))(along)
        return np.exp(logs)

    @staticmethod
    def _on_a_grid(risks: Risks, integrals: _Integrals) -> Floats:
        """Otherwise it is one of the chance of a claim and the variance."""
        from scipy.interpolate import RectBivariateSpline

        probability, variance = risks.claim_probability, risks.relative_variance
        places = np.log([-np.log1p(-np.minimum(probability, 1 - 1e-16)), variance])
        reach = _WANG_SPACING * (_WANG_DEGREE + 1) / 2
        # A numeric term far outside its range can make the grid endless.
        if not np.prod((np.ptp(places, axis=1) + 2 * reach) / _WANG_SPACING) < len(variance):
            return integrals(probability, variance)
        axes = [np.arange(x.min() - reach, x.max() + reach + 1e-9, _WANG_SPACING) for x in places]
        rates, variances = np.exp(np.meshgrid(*axes, indexing="ij"))
        logs = np.log(integrals(-np.expm1(-rates.ravel()), variances.ravel())).reshape(rates.shape)
        spline = RectBivariateSpline(*axes, logs, kx=_WANG_DEGREE, ky=_WANG_DEGREE)
        return np.asarray(np.exp(spline.ev(*places)))

    def _integrals(
        self, severity: Severity, shift: float, probability: Floats, variance: Floats
    ) -> Floats:
        """In units of each class's mean severity."""
        multiples, widths = self._quadrature(variance)
        integrals = np.empty(len(variance))
        for batch in batches(len(variance), len(multiples)):
            survival = probability[batch, None] * severity.survival(variance[batch], multiples)
            integrals[batch] = special.ndtr(special.ndtri(survival) + shift) @ widths
        return integrals

    def solve(self, risks: Risks, balance: Balance) -> float:
        trials = np.array([-5, -0.5, 0, 0.05, 0.25, 1, 2.5, 5])
        return balance.search(lambda shift: self.premiums(risks, shift), trials, steps=False)

    @staticmethod
    def _quadrature(relative_variance: Floats) -> tuple[Floats, Floats]:
        """The trapezoid rule in t, for u = mean · exp(s · sinh t): dense around the mean."""
        narrowest, widest = min(float(relative_variance.min()), 1), float(relative_variance.max())
        scale, step = np.sqrt(narrowest), 0.025
        highest = np.log1p(15 * np.sqrt(widest) + 200 * widest)
        nodes = np.arange(np.arcsinh(-36 / scale), np.arcsinh(highest / scale) + step, step)
        multiples = np.exp(scale * np.sinh(nodes))
        return multiples, multiples * scale * np.cosh(nodes) * step
