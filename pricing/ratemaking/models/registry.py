"""Every model by its name."""

from collections.abc import Collection

import numpy as np

from pricing.errors import FitError
from pricing.notices import Notice
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.models.documents import plain
from pricing.ratemaking.models.fitted import Fitted, Model, Models
from pricing.ratemaking.models.frequency import FREQUENCY
from pricing.ratemaking.models.severity import log_severity, tail_groups
from pricing.ratemaking.models.severity.mean_severity import SEVERITY
from pricing.ratemaking.models.summaries import ModelSummary
from pricing.ratemaking.models.years.restating import over_the_years
from pricing.spec import advice
from pricing.spec.sections import Spec

GLM = ("frequency", "severity")

# Slowest first, which is the order in which they are started.
_IN_ORDER: tuple[Model[object], ...] = (
    log_severity.QR,
    FREQUENCY,
    SEVERITY,
    log_severity.ER,
    log_severity.PQR,
    log_severity.PER,
    log_severity.GENERALISED_GAMMA,
    tail_groups.TAIL_VAR,
    tail_groups.TAIL_CTE,
)
MODELS = {model.name: over_the_years(model) for model in _IN_ORDER}


def in_fitting_order(names: Collection[str], experience: Experience) -> list[str]:
    """These models and those that they need, each after what it needs."""
    ordered: list[str] = []
    for name in (name for name in MODELS if name in names):
        ordered += [*in_fitting_order(MODELS[name].needs(experience), experience), name]
    return list(dict.fromkeys(ordered))


def fit_model(name: str, experience: Experience, earlier: Models) -> Fitted[object]:
    """Fit one model. Every method needs the GLM; any other model fails alone."""
    try:
        fitted = MODELS[name].fit(experience, earlier)
    except (FitError, np.linalg.LinAlgError) as error:
        reason = f"the {name} model cannot be fitted: {error}"
        if name in GLM:
            raise FitError(reason) from None
        return Fitted(None, {"status": "failed", "reason": reason})
    notices = fitted.notices
    if fitted.summary.get("converged") is False:
        notices = [_not_converged(name, fitted.summary, experience.spec), *notices]
    return Fitted(fitted.predictor, plain({"status": "ok", **fitted.summary}), notices)


def _not_converged(name: str, summary: ModelSummary, spec: Spec) -> Notice:
    """A coefficient that runs off has the largest standard error."""
    errors = {
        x: np.nan_to_num(np.max(e), nan=np.inf) for x, e in summary["standard_errors"].items()
    }
    del errors["intercept"]
    remedies = []
    message = f"The {name} model did not converge, so distrust the premiums that rest on it."
    if errors:
        message += f" The claims say least of {max(errors, key=errors.__getitem__)}."
        remedies.append("join that level to another in model.groups")
        remedies += [] if spec.model.credibility else ["set model.credibility"]
    if summary.get("link") == "logit":
        remedies.append('if every policy there claims, set model.frequency = "cloglog"')
    if summary.get("family") == "inverse-gaussian":
        remedies.append('set model.severity = "gamma"')
    remedies.append(
        f"if a few claims are huge, {advice.on_cap(spec.data.cap)}"
        if name in GLM
        else "choose other pricing.methods"
    )
    return Notice("not-converged", f"{message} To mend it, {'; or '.join(remedies)}.")
