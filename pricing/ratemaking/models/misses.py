"""How far the rows' claims miss a fitted frequency, one by one and by customer.

A customer's rows claim together. That is noise between the levels of a factor that stays with the
customer, such as an address. It is much less so for one that differs between its rows.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from pricing.estimators.arrays import Floats, Ints, sum_by
from pricing.estimators.regression.level_design import Levels
from pricing.estimators.regression.pair_scores import along, beyond
from pricing.estimators.regression.penalties import Penalty, likeness
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.experience.terms import Ordered, Term
from pricing.ratemaking.models.records import claim_record


class Misses:
    """Each row's score: under Poisson counts, its expected claims less its actual ones."""

    def __init__(self, experience: Experience, predictor: Floats) -> None:
        self._experience, self._groups = experience, (groups := experience.groups)
        apart = replace(groups, class_index=np.arange(len(groups.count)))
        likelihood = claim_record(experience, apart, len(groups.count)).likelihood
        self._scores = likelihood.loss(predictor[groups.class_index])[1] / groups.count

    def variance(self, cells: Ints, size: int) -> Floats:
        """Of their sums by cell, given each class's cell. Only customers are independent."""
        groups = self._groups
        if groups.customers is None:
            return np.diag(self._squares(cells, size))
        places = (cells[groups.class_index], np.arange(len(groups.count) + 1))
        by_cell = sparse.csr_array((self._scores, *places), shape=(len(groups.count), size))
        sums = groups.customers.T @ by_cell
        return np.asarray((sums.T @ sums).toarray())

    def _squares(self, cells: Ints, size: int) -> Floats:
        groups = self._groups
        return sum_by(cells[groups.class_index], groups.count * self._scores**2, size)

    def with_clustering(self, penalties: Sequence[Penalty]) -> list[Penalty]:
        """The design's penalties, each with its term's clustering as its excess."""
        encoding = self._experience.encoding
        design, excess = (
            encoding.level_design(self._experience.classes),
            np.ones(len(encoding.columns)),
        )
        for term, levels in zip(encoding.terms(), design.terms, strict=True):
            if term.kind != Term.kind:
                excess[term.columns] = self._clustering(term, levels)
        return [replace(x, excess=float(excess[x.start])) for x in penalties]

    def _clustering(self, term: Term, levels: Levels) -> float:
        """How many times more a term's levels vary than they would with independent rows."""
        size = len(term.columns)
        squares = self._squares(levels.codes, size)
        alike = likeness(size, size if term.kind == Ordered.kind else 0)
        shapes = beyond(np.asarray(np.linalg.cholesky(alike), float), np.ones((size, 1)), squares)
        apart = along(shapes, np.diag(squares))
        return max(along(shapes, self.variance(levels.codes, size)) / max(apart, 1e-9), 1.0)
