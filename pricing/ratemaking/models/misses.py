"""How far the rows' claims miss a fitted frequency, one by one and by customer.

A customer's rows claim together. That is noise between the levels of a factor that stays with the
customer, such as an address. It is much less so for one that differs between its rows.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from pricing.estimators.arrays import Floats, Ints, sum_by
from pricing.ratemaking.experience.experience import Experience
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
