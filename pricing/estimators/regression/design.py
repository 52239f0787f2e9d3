"""The design matrix: one row a risk class, mostly zeros."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from pricing.estimators.arrays import Floats, Ints


class Design:
    """A sparse matrix with the few products that the estimators need."""

    def __init__(self, rows: Any) -> None:
        self.matrix = sparse.csr_array(rows, dtype=np.float64)
        self.classes: int = self.matrix.shape[0]
        self.columns: int = self.matrix.shape[1]

    def take(self, rows: Ints | slice) -> "Design":
        """The design of some classes."""
        return Design(self.matrix[rows])

    def times(self, coefficients: Floats) -> Floats:
        """Xβ."""
        return np.asarray(self.matrix @ coefficients)

    def column_sums(self, weights: Floats) -> Floats:
        """Xᵀw."""
        return np.asarray(self._transposed @ weights)

    def gram(self, weights: Floats) -> Floats:
        """XᵀWX; a stack of them when the weights have several columns."""
        flat = np.asarray(self._outer_products @ weights).T
        return flat.reshape(*weights.shape[1:], self.columns, self.columns)

    def kronecker_gram(self, blocks: Floats) -> Floats:
        """Σ xxᵀ ⊗ block, for one square block a class."""
        terms = blocks.shape[1]
        grams = self.gram(blocks.reshape(self.classes, -1))
        size = self.columns * terms
        by_term = grams.reshape(terms, terms, self.columns, self.columns)
        return by_term.transpose(2, 0, 3, 1).reshape(size, size)

    @cached_property
    def entries(self) -> tuple[Ints, Floats]:
        """Each row's columns and values, padded with zeros to one width."""
        lengths = np.diff(self.matrix.indptr)
        filled = np.arange(lengths.max(initial=0)) < lengths[:, None]
        columns, values = np.zeros(filled.shape, dtype=np.intp), np.zeros(filled.shape)
        columns[filled], values[filled] = self.matrix.indices, self.matrix.data
        return columns, values

    @cached_property
    def column_scales(self) -> Floats:
        """The largest size of each column."""
        scales = np.zeros(self.columns)
        np.maximum.at(scales, self.matrix.indices, np.abs(self.matrix.data))
        return scales

    @cached_property
    def _transposed(self) -> Any:
        return self.matrix.T

    @cached_property
    def _outer_products(self) -> Any:
        columns, values = self.entries
        positions = columns[:, :, None] * self.columns + columns[:, None, :]
        products = values[:, :, None] * values[:, None, :]
        starts = np.arange(self.classes + 1) * columns.shape[1] ** 2
        shape = (self.columns**2, self.classes)
        return sparse.csc_array((products.ravel(), positions.ravel(), starts), shape=shape)
