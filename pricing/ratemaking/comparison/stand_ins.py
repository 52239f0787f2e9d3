"""How well the factors that a table rates by stand in for one that it must not."""

from typing import TypedDict

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from pricing.estimators.arrays import Floats, batches, sum_by
from pricing.portfolio.classes import RiskClasses
from pricing.portfolio.levels import MISSING
from pricing.ratemaking.experience.figures import ClassFigures
from pricing.spec.sections import Spec

_MOST_LEVELS, _RIDGE = 50, 1e-10


class StandIns(TypedDict):
    """Shares of a factor's variation that others account for: 0 is none of it, and 1 all.

    Each is the adjusted R² of a linear regression by exposure, of its levels' indicators or, where
    they have an order, of their rank.
    """

    together: float
    alone: dict[str, float]


def stand_ins(figures: ClassFigures, spec: Spec) -> dict[str, StandIns]:
    """For each `unrated` factor that has more than one level."""
    classes, unrated = figures.classes, spec.table.unrated if spec.table else []
    rated = [name for name in (*classes.factors, *classes.numeric) if name not in unrated]
    ordered = {*spec.model.banded, *spec.model.ordered}
    return {
        name: _explained(figures, name, rated, name in ordered)
        for name in unrated
        if name in classes.factors
        and len(np.unique(classes.factors[name].codes[figures.exposure > 0])) > 1
    }


def _explained(figures: ClassFigures, name: str, rated: list[str], ordered: bool) -> StandIns:
    classes, factor = figures.classes, figures.classes.factors[name]
    weights = figures.exposure / figures.exposure.sum()
    shares = sum_by(factor.codes, weights, len(factor.levels))
    if ordered and MISSING not in factor.levels:
        scores = np.arange(len(shares), dtype=float)[:, None]
    else:
        largest = np.argsort(-shares, kind="stable")[:_MOST_LEVELS]
        scores = (np.arange(len(shares))[:, None] == largest).astype(float)
    scores -= shares @ scores
    widths = [len(classes.factors[x].levels) if x in classes.factors else 1 for x in rated]
    if not rated:
        return {"together": 0.0, "alone": {}}
    squares, products = sparse.csr_array((sum(widths),) * 2), np.zeros((sum(widths), 1))
    for rows in batches(classes.size, len(rated)):
        design = sparse.hstack([_columns(classes, weights, x, rows) for x in rated], format="csr")
        weighted = (sparse.diags_array(weights[rows]) @ design).T
        squares, products = (
            squares + weighted @ design,
            products + (weighted @ scores[factor.codes[rows]]),
        )
    variation, rows_in_all = float(shares @ (scores**2).sum(axis=1)), figures.policies.sum()

    def share(columns: slice, terms: list[str]) -> float:
        part, size = squares[columns, columns], columns.stop - columns.start
        solved = splu((part + _RIDGE * sparse.eye_array(size)).tocsc()).solve(products[columns])
        left = 1 - float((solved * products[columns]).sum()) / variation
        freedom = rows_in_all - 1 - size + sum(term in classes.factors for term in terms)
        return float(np.clip(1 - left * (rows_in_all - 1) / max(freedom, 1), 0, 1))

    ends = np.cumsum([0, *widths]).tolist()
    return {
        "together": share(slice(0, ends[-1]), rated),
        "alone": {x: share(slice(ends[at], ends[at + 1]), [x]) for at, x in enumerate(rated)},
    }


def _columns(classes: RiskClasses, weights: Floats, name: str, rows: slice) -> sparse.csr_array:
    if name in classes.numeric:
        centred = classes.numeric[name] - weights @ classes.numeric[name]
        return sparse.csr_array(centred[rows, None] / (np.sqrt(weights @ centred**2) or 1))
    codes, levels = classes.factors[name].codes[rows], len(classes.factors[name].levels)
    cells = np.ones(len(codes)), codes, np.arange(len(codes) + 1)
    return sparse.csr_array(cells, shape=(len(codes), levels))
