"""What each term does in a fitted model, for people."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pricing.estimators.arrays import Floats, sum_by
from pricing.estimators.regression.level_design import Pairing
from pricing.estimators.regression.likelihood import GlmFit
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.experience.terms import Term
from pricing.ratemaking.models.summaries import TermSummary

# Standard errors on either side of an estimate, for 95%.
BAND = 1.959964


def term_freedom(terms: Sequence[Term], freedom: Floats) -> dict[str, TermSummary]:
    """`freedom` is by design column."""
    padded = np.append(freedom, 0)
    return {
        term.name: {
            "kind": term.kind,
            "factors": list(term.factors),
            "effective_degrees_of_freedom": max(float(padded[np.unique(term.columns)].sum()), 0),
        }
        for term in terms
    }


def term_effects(
    experience: Experience, fit: GlmFit[Any], found: Sequence[Pairing] = ()
) -> dict[str, TermSummary]:
    """Of a model on the log scale. `found` are the interactions that it chose for itself."""
    terms = experience.encoding.terms(found)
    design = experience.encoding.level_design(experience.classes).paired(found)
    coefficients, summaries = (
        np.append(fit.model.coefficients, 0),
        term_freedom(terms, fit.regression.freedom),
    )
    for term, levels in zip(terms, design.terms, strict=True):
        exposure = sum_by(levels.codes, experience.figures.exposure, len(term.columns))
        shares, effects, used = (
            exposure / exposure.sum(),
            coefficients[term.columns],
            term.columns >= 0,
        )
        covariance = fit.covariance[np.ix_(term.columns, term.columns)] * np.outer(used, used)
        if fit.excess is not None:
            covariance *= fit.excess[term.columns]
        with_mean = covariance @ shares
        variances = np.diag(covariance) - 2 * with_mean + shares @ with_mean
        effects, margins = effects - shares @ effects, BAND * np.sqrt(np.maximum(variances, 0))
        summaries[term.name] |= {
            "levels": list(term.levels),
            "exposure": exposure.tolist(),
            "relativities": np.exp(effects).tolist(),
            "lower": np.exp(effects - margins).tolist(),
            "upper": np.exp(np.minimum(effects + margins, 50)).tolist(),
        }
    return summaries
