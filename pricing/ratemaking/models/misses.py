"""How far the rows' claims miss a fitted frequency, one by one and by customer.

A customer's rows claim together. That is noise between the levels of a factor that stays with the
customer, such as an address. It is much less so for one that differs between its rows.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from pricing.estimators.arrays import Floats, Ints, sum_by
from pricing.estimators.regression.level_design import Levels
from pricing.estimators.regression.pair_scores import along, beyond
from pricing.estimators.regression.penalties import Penalty, likeness
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.experience.terms import Ordered, Term
from pricing.ratemaking.models.records import claim_record

# A customer with more of a cell than this has no others to be measured against.
_ALONE = 0.99


class Misses:
    """Each row's score: under Poisson counts, its expected claims less its actual ones."""

    def __init__(self, experience: Experience, predictor: Floats) -> None:
        self._experience, self._groups = experience, (groups := experience.groups)
        apart = replace(groups, class_index=np.arange(len(groups.count)))
        likelihood = claim_record(experience, apart, len(groups.count)).likelihood
        predictor = predictor[groups.class_index]
        self._scores = likelihood.loss(predictor)[1] / groups.count
        self._information = likelihood.information(predictor) / groups.count

    def variance(self, cells: Ints, size: int, fitted: bool = True) -> Floats:
        """Of their sums by cell, given each class's cell. Only customers are independent.

        Cells that were not `fitted` may really differ. That is no noise, but in a large customer's
        sums it would look like it. So each is then measured against the others in its cell.
        """
        if (by_class := self._by_customer) is None:
            return np.diag(self._squares(cells, size))
        entries = (by_class.data.copy(), cells[by_class.indices], by_class.indptr.copy())
        both = sparse.csr_array(entries, shape=(by_class.shape[0], size))
        both.sum_duplicates()
        scores, information, cell = both.data.real, both.data.imag, both.indices
        if not fitted:
            share = information / np.maximum(sum_by(cell, information, size), 1e-300)[cell]
            share[share > _ALONE] = 0
            scores = (scores - share * sum_by(cell, scores, size)[cell]) / np.sqrt(1 - share)
        sums = sparse.csr_array((scores, cell, both.indptr), shape=both.shape)
        return np.asarray((sums.T.tocsr() @ sums).toarray())

    @cached_property
    def _by_customer(self) -> sparse.csr_array | None:
        """One row a customer, and one column a class. The imaginary part is the information."""
        if (customers := self._groups.customers) is None:
            return None
        group, customer = (rows := customers.tocoo()).coords
        both = rows.data * (self._scores + 1j * self._information)[group]
        return sparse.csr_array((both, (customer, self._groups.class_index[group])))

    def _squares(self, cells: Ints, size: int) -> Floats:
        groups = self._groups
        return sum_by(cells[groups.class_index], groups.count * self._scores**2, size)

    def with_clustering(self, penalties: Sequence[Penalty]) -> list[Penalty]:
        """The design's penalties, each with its term's clustering as its excess."""
        encoding = self._experience.encoding
        design = encoding.level_design(self._experience.classes)
        excess = np.ones(len(encoding.columns))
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
