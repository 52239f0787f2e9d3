"""A design in which each class has one level a term, so that XᵀWX is a set of weighted counts."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from pricing.estimators.arrays import Flags, Floats, Ints, sum_by
from pricing.estimators.regression.design import Design

NO_COLUMN = -1

# The table of counts for two blocks this large stays in the processor's cache.
_BLOCK_CELLS = 256
_FEW_CLASSES, _MANY_CLASSES = 2000, 100_000


@dataclass(frozen=True)
class Levels:
    """A term: the level of each class, and the design column of each level."""

    codes: Ints
    columns: Ints


@dataclass(frozen=True)
class Pairing:
    """An interaction of two terms. The maps give the coarser level that each level falls in."""

    first: int
    second: int
    first_map: Ints
    second_map: Ints

    @property
    def shape(self) -> tuple[int, int]:
        """How many rows and columns its table of pairs has."""
        return int(self.first_map.max()) + 1, int(self.second_map.max()) + 1

    def cells(self, terms: Sequence[Levels]) -> Ints:
        """The place of each class in the flattened table."""
        rows = (self.first_map * self.shape[1])[terms[self.first].codes]
        return rows + self.second_map[terms[self.second].codes]


class _Block:
    """Small terms taken as one, which spares a pass over the classes for each pair of them."""

    def __init__(self, terms: Sequence[Levels]) -> None:
        self.codes = terms[0].codes.astype(np.intp) if terms[1:] else terms[0].codes
        for term in terms[1:]:
            self.codes *= len(term.columns)
            self.codes += term.codes
        grids = np.meshgrid(*(term.columns for term in terms), indexing="ij")
        self.cell_columns = np.stack([grid.ravel() for grid in grids])
        self.cells = self.cell_columns.shape[1]
        slot, cell = np.nonzero(self.cell_columns != NO_COLUMN)
        self.columns, row = np.unique(self.cell_columns[slot, cell], return_inverse=True)
        shape = (len(self.columns), self.cells)
        self.margins = sparse.csr_array((np.ones(len(row)), (row, cell)), shape=shape)
        # Which entry of the block's own part of XᵀWX each pair of a cell's columns adds to.
        first, second = np.broadcast_arrays(self.cell_columns[:, None], self.cell_columns)
        both = (first != NO_COLUMN) & (second != NO_COLUMN)
        self.own_entries, self.own_cells = (first[both], second[both]), np.nonzero(both)[2]

    def table(self, other: "_Block", weights: Floats) -> Floats:
        """The weights summed by its own cell and the other's."""
        shape = (self.cells, other.cells)
        if len(weights) < _MANY_CLASSES:
            cells = self.codes * other.cells + other.codes
            return sum_by(cells, weights, shape[0] * shape[1]).reshape(shape)
        # The same sums, with a third of the trips to memory.
        places = (self._short_codes, other._short_codes)
        return np.asarray(sparse.coo_array((weights, places), shape=shape).toarray())

    @cached_property
    def _short_codes(self) -> NDArray[np.int32]:
        return self.codes.astype(np.int32)

    def sums(self, weights: Floats) -> Floats:
        return np.asarray(self.margins @ np.bincount(self.codes, weights, self.cells))


class LevelDesign(Design):
    """Its memory is that of the codes. `numeric` has the values of any other columns."""

    def __init__(
        self, classes: int, columns: int, terms: Sequence[Levels], numeric: dict[int, Floats]
    ) -> None:
        self.classes, self.columns, self.terms, self.numeric = classes, columns, terms, numeric

    def take(self, rows: Ints | slice) -> "LevelDesign":
        terms = [Levels(term.codes[rows], term.columns) for term in self.terms]
        numeric = {column: values[rows] for column, values in self.numeric.items()}
        return LevelDesign(len(np.arange(self.classes)[rows]), self.columns, terms, numeric)

    def keeping(self, kept: Flags) -> "LevelDesign":
        """The design without some columns. The intercept stays."""
        moved = np.append(np.where(kept, np.cumsum(kept) - 1, NO_COLUMN), NO_COLUMN)
        terms = [Levels(term.codes, moved[term.columns]) for term in self.terms]
        numeric = {int(moved[column]): x for column, x in self.numeric.items() if kept[column]}
        return LevelDesign(self.classes, int(kept.sum()), terms, numeric)

    def paired(self, pairings: Sequence[Pairing]) -> "LevelDesign":
        """The design with a further column for each cell of these interactions."""
        terms, columns = list(self.terms), self.columns
        for pairing in pairings:
            cells = int(np.prod(pairing.shape))
            terms.append(Levels(pairing.cells(self.terms), columns + np.arange(cells)))
            columns += cells
        return LevelDesign(self.classes, columns, terms, self.numeric) if pairings else self

    def pair_sums(self, pairings: Sequence[Pairing], *weights: Floats) -> list[list[Floats]]:
        """For each pairing, a table of each of the weights. One XᵀWX has all those of one."""
        maps = {x.first: x.first_map for x in pairings} | {x.second: x.second_map for x in pairings}
        terms, columns = {}, 1
        for at, coarser in maps.items():
            own = columns + np.arange(coarser.max() + 1)
            terms[at], columns = Levels(coarser[self.terms[at].codes], own), columns + len(own)
        grams = [*map(LevelDesign(self.classes, columns, [*terms.values()], {}).gram, weights)]
        tables = (np.ix_(terms[x.first].columns, terms[x.second].columns) for x in pairings)
        return [[gram[table] for gram in grams] for table in tables]

    def times(self, coefficients: Floats) -> Floats:
        padded = np.concatenate([coefficients, np.zeros_like(coefficients[:1])])
        found = np.full((self.classes, *coefficients.shape[1:]), coefficients[0])
        if self.classes <= _FEW_CLASSES:
            for term in self.terms:
                found += padded[term.columns[term.codes]]
        else:
            for block in self._blocks:
                found += padded[block.cell_columns].sum(axis=0).take(block.codes, axis=0)
        for column, values in self.numeric.items():
            found += np.multiply.outer(values, coefficients[column])
        return found

    def column_sums(self, weights: Floats) -> Floats:
        if weights.ndim > 1:
            return np.stack([self.column_sums(each) for each in weights.T.copy()], axis=1)
        sums = np.zeros(self.columns)
        sums[0] = weights.sum()
        for block in self._blocks:
            sums[block.columns] = block.sums(weights)
        for column, values in self.numeric.items():
            sums[column] = values @ weights
        return sums

    def gram(self, weights: Floats) -> Floats:
        if weights.ndim > 1:
            return np.stack([self.gram(each) for each in weights.T.copy()])
        gram = np.zeros((self.columns, self.columns))
        gram[0, 0] = weights.sum()
        for at, block in enumerate(self._blocks):
            counts = sum_by(block.codes, weights, block.cells)
            gram[0, block.columns] = gram[block.columns, 0] = block.margins @ counts
            np.add.at(gram, block.own_entries, counts[block.own_cells])
            for other in self._blocks[:at]:
                part = block.margins @ (other.margins @ other.table(block, weights)).T
                gram[np.ix_(block.columns, other.columns)] = part
                gram[np.ix_(other.columns, block.columns)] = part.T
        for column, values in self.numeric.items():
            gram[column] = gram[:, column] = self.column_sums(weights * values)
        return gram

    @cached_property
    def matrix(self) -> Any:
        """For the estimators that work row by row."""
        where = np.zeros((self.classes, 1 + len(self.terms) + len(self.numeric)), dtype=np.intp)
        values = np.ones(where.shape)
        for slot, term in enumerate(self.terms, 1):
            where[:, slot] = term.columns[term.codes]
        for slot, (column, numbers) in enumerate(self.numeric.items(), 1 + len(self.terms)):
            where[:, slot], values[:, slot] = column, numbers
        used = where != NO_COLUMN
        starts = np.append(0, np.cumsum(used.sum(axis=1)))
        shape = (self.classes, self.columns)
        return sparse.csr_array((values[used], where[used], starts), shape=shape)

    @cached_property
    def _blocks(self) -> list[_Block]:
        most = min(_BLOCK_CELLS, max(np.sqrt(self.classes), 16))
        packed: list[list[Levels]] = []
        used = [term for term in self.terms if (term.columns != NO_COLUMN).any()]
        for term in sorted(used, key=lambda term: -len(term.columns)):
            sizes = (np.prod([len(x.columns) for x in (*block, term)]) for block in packed)
            room = next((at for at, size in enumerate(sizes) if size <= most), len(packed))
            packed[room : room + 1] = [[*packed[room], term] if room < len(packed) else [term]]
        return [_Block(terms) for terms in packed]


def pair_tables(
    coefficients: Floats, start: int, pairings: Sequence[Pairing]
) -> Iterator[tuple[Pairing, Floats]]:
    """Each interaction with its own coefficients. They follow one another from `start`."""
    for pairing in pairings:
        end = start + int(np.prod(pairing.shape))
        yield pairing, coefficients[start:end]
        start = end


def paired_times(design: Design, coefficients: Floats, pairings: Sequence[Pairing]) -> Floats:
    """Xβ of the design with these interactions, whose tables follow its own coefficients."""
    predictor = design.times(coefficients[: design.columns])
    for pairing, table in pair_tables(coefficients, design.columns, pairings):
        predictor += table[pairing.cells(cast(LevelDesign, design).terms)]
    return predictor


def paired(design: Design, pairings: Sequence[Pairing]) -> Design:
    """Any design, with the interactions that a model found for itself."""
    return design.paired(pairings) if isinstance(design, LevelDesign) else design
