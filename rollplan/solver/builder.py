"""Assemble a `Program` from blocks of variables and rows, with no Python loop over either."""

import copy
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from rollplan.solver.program import Floats, Ints, Program

ABSENT = -1  # the index of a variable or row that was left out; as a variable it counts as zero


@dataclass
class Block:
    """A named family of variables or rows; `index` holds their positions or ABSENT."""

    name: str
    index: Ints

    @property
    def family(self) -> str:
        """Its name without the number that tells periods apart."""
        return self.name.rstrip("_0123456789")


@dataclass
class Builder:
    objective_unit: float
    variable_blocks: list[Block] = field(default_factory=list)
    row_blocks: list[Block] = field(default_factory=list)
    _variables: list[Floats] = field(default_factory=list)
    _rows: list[Floats] = field(default_factory=list)
    _entries: list[Floats] = field(default_factory=list)  # rows, variables and coefficients
    _gains: list[tuple[Ints, Floats]] = field(default_factory=list)
    variable_count: int = 0
    row_count: int = 0
    offset: float = 0.0

    def variables(
        self,
        name: str,
        where: ArrayLike,
        *,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
        unit: ArrayLike = 1.0,
        integer: bool = False,
    ) -> Ints:
        """One variable for each true cell of `where`, returned in the same shape."""
        index, columns = _number(where, self.variable_count, lower, upper, unit, integer)
        self.variable_count += len(columns[0])
        self._variables.append(columns)
        self.variable_blocks.append(Block(name, index))
        return index

    def rows(
        self, name: str, where: ArrayLike, *, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf
    ) -> Ints:
        """One empty row for each true cell of `where`, returned in the same shape."""
        index, columns = _number(where, self.row_count, lower, upper)
        self.row_count += len(columns[0])
        self._rows.append(columns)
        self.row_blocks.append(Block(name, index))
        return index

    def add(self, rows: ArrayLike, variables: ArrayLike, coefficients: ArrayLike = 1.0) -> None:
        """Add coefficient × variable to each row. The three arguments broadcast."""
        block = np.empty((3, *np.broadcast(rows, variables, coefficients).shape))
        block[0], block[1], block[2] = rows, variables, coefficients
        block = block.reshape(3, -1)
        # Small blocks are sifted all together, which is most of the time that a small model saves.
        self._entries.append(_sifted(block) if block.size > 3000 else block)

    def gain(self, variables: ArrayLike, coefficients: ArrayLike) -> None:
        """Add coefficient × variable to the objective."""
        shape = np.broadcast(variables, coefficients).shape
        variable, value = _spread(variables, shape), _spread(coefficients, shape)
        present = variable != ABSENT
        self._gains.append((variable[present], value[present].astype(float)))

    def free_repeated_rows(self) -> None:
        """Lift the bounds of each row that an earlier one already states."""
        program = self.build()
        signature = program.matrix @ np.random.default_rng(0).random(program.size)
        rows = np.array([signature, program.row_lower, program.row_upper])
        is_first = np.isin(np.arange(self.row_count), np.unique(rows, axis=1, return_index=True)[1])
        self._rows = [np.where(is_first, rows[1:], [[-np.inf], [np.inf]])]

    def copy(self) -> "Builder":
        """A builder that can grow without changing this one."""
        twin = copy.copy(self)
        vars(twin).update({name: copy.copy(value) for name, value in vars(self).items()})
        return twin

    def build(self) -> Program:
        lower, upper, unit, integer = np.concatenate(self._variables, axis=1)
        row_lower, row_upper = np.concatenate(self._rows, axis=1)
        row, variable, value = _sifted(np.concatenate(self._entries, axis=1))
        shape = (self.row_count, self.variable_count)
        matrix = sparse.csr_array((value, (row.astype(int), variable.astype(int))), shape=shape)
        matrix.eliminate_zeros()
        objective = np.zeros(self.variable_count)
        for gainers, gains in self._gains:
            objective += np.bincount(gainers, gains, self.variable_count)
        return Program(
            objective,
            self.offset,
            lower,
            upper,
            integer > 0,
            matrix,
            row_lower,
            row_upper,
            unit,
            _row_units(matrix, unit),
            self.objective_unit,
        )


def values_of(variables: Ints, values: Floats) -> Floats:
    """The values of a block, in its shape, with zero where a variable or row is absent."""
    return np.append(values, 0.0)[variables]


def _sifted(entries: Floats) -> Floats:
    return entries.compress((entries[0] != ABSENT) & (entries[1] != ABSENT) & (entries[2] != 0), 1)


def _number(where: ArrayLike, start: int, *attributes: ArrayLike) -> tuple[Ints, Floats]:
    """Also the [attribute, member] values."""
    present = np.asarray(where, dtype=bool)
    count, shape = np.count_nonzero(present), present.shape
    index, columns = np.empty(shape, dtype=int), np.empty((len(attributes), count))
    index.fill(ABSENT)
    if count:
        index[present] = np.arange(start, start + count)
        for n, attribute in enumerate(attributes):
            is_one = isinstance(attribute, (int, float))
            columns[n] = attribute if is_one else _spread(attribute, shape)[present]
    return index, columns


def _spread(values: ArrayLike, shape: tuple[int, ...]) -> np.ndarray:
    """As `np.broadcast_to`, whose overhead is most of the time that a small model takes."""
    values = np.asarray(values)
    if values.shape == shape:
        return values
    full = np.empty(shape, values.dtype)
    full[...] = values
    return full


def _row_units(matrix: sparse.csr_array, unit: Floats) -> Floats:
    """Measure a row by its largest term among quantities, or among yes/no choices if it has none.

    A choice's coefficient is a whole capacity or cost, which would make the tolerance too coarse.
    """
    size = np.abs(matrix.data) * unit[matrix.indices]
    filled = np.flatnonzero(np.diff(matrix.indptr))
    starts = matrix.indptr[filled]
    units = np.ones(matrix.shape[0])
    if len(filled):
        largest = np.maximum.reduceat(size, starts)
        quantity = np.maximum.reduceat(size * (unit[matrix.indices] != 1.0), starts)
        units[filled] = np.where(quantity > 0, np.maximum(quantity, largest * 1e-5), largest)
    return units


def positions(columns: Ints, size: int) -> Ints:
    """Where each of `size` variables lies among `columns`. ABSENT stays ABSENT."""
    position = np.full(size + 1, ABSENT)
    position[columns] = np.arange(len(columns))
    return position
