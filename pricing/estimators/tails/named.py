"""A loss distribution by the name of its estimator."""

from pricing.errors import FitError
from pricing.estimators.arrays import Floats
from pricing.estimators.tails.measures import Empirical, LossDistribution


def estimate_distribution(estimator: str, losses: Floats) -> LossDistribution:
    """`empirical`, `kernel`, `transformed_kernel` or `composite`."""
    if estimator == "empirical":
        return Empirical(losses)
    # These need SciPy's optimisers, which take longer to import than a whole run's fits.
    from pricing.estimators.tails import kernel, parametric

    if estimator == "composite":
        fit = parametric.fit_composite(losses)
        if not fit.converged:
            raise FitError("the composite lognormal–Lomax fit did not converge")
        return fit.model
    return (kernel.ClassicalKernel if estimator == "kernel" else kernel.TransformedKernel)(losses)
