"""Every model by its name."""

from collections.abc import Callable, Mapping

import numpy as np

from pricing.errors import FitError
from pricing.notices import Notice
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.models import glm, log_severity, tail_groups
from pricing.ratemaking.models.documents import plain
from pricing.ratemaking.models.fitted import Fitted
from pricing.spec.sections import Spec

GLM = ("frequency", "severity")

# Slowest first, which is the order in which they are started.
FITTERS: dict[str, Callable[..., Fitted]] = {
    "qr": log_severity.qr,
    "frequency": glm.frequency,
    "severity": glm.severity,
    "er": log_severity.er,
    "pqr": log_severity.pqr,
    "per": log_severity.per,
    "generalised_gamma": log_severity.generalised_gamma,
    "tail_var": tail_groups.tail_var,
    "tail_cte": tail_groups.tail_cte,
}
LEVEL_BY_LEVEL = {"per": "er", "pqr": "qr"}


def prerequisites(name: str, spec: Spec) -> tuple[str, ...]:
    """The models that must be fitted before this one."""
    compares_bases = name in LEVEL_BY_LEVEL and len(spec.model.bases) > 1
    return (LEVEL_BY_LEVEL[name],) if compares_bases else ()


def fit_model(name: str, experience: Experience, earlier: Mapping[str, Fitted]) -> Fitted:
    """Fit one model. Every method needs the GLM; any other model fails alone."""
    needed = [earlier[other] for other in prerequisites(name, experience.spec)]
    try:
        fitted = FITTERS[name](experience, *needed)
    except (FitError, np.linalg.LinAlgError) as error:
        reason = f"the {name} model cannot be fitted: {error}"
        if name in GLM:
            raise FitError(reason) from None
        return Fitted(None, {"status": "failed", "reason": reason})
    notices = fitted.notices
    if fitted.summary.get("converged") is False:
        message = f"The {name} model did not converge. Distrust the premiums that rest on it."
        notices = [Notice("not-converged", message), *notices]
    return Fitted(fitted.predictor, plain({"status": "ok"} | fitted.summary), notices)
