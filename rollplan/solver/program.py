"""A linear or mixed-integer program as arrays, and what a solver says about it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from ortools.math_opt.solution_pb2 import BASIS_STATUS_AT_LOWER_BOUND as AT_LOWER
from ortools.math_opt.solution_pb2 import BASIS_STATUS_BASIC as BASIC
from scipy import sparse

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Program:
    """Maximise objective · x + offset, with x and matrix · x within their bounds.

    All numbers are in the caller's units. The solver sees each variable in multiples of its
    `unit` and the objective in multiples of `objective_unit`, so its tolerances mean the same
    whether money is counted in cents or in millions.
    """

    objective: Floats
    offset: float
    lower: Floats
    upper: Floats
    integer: Bools
    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    unit: Floats
    row_unit: Floats
    objective_unit: float

    @property
    def size(self) -> int:
        return len(self.objective)

    def spread(self) -> float:
        """The widest ratio between two terms of one row, as the solver sees them."""
        terms = np.abs(self.matrix.data) * self.unit[self.matrix.indices]
        starts = self.matrix.indptr[np.flatnonzero(np.diff(self.matrix.indptr))]
        return float(
            (np.maximum.reduceat(terms, starts) / np.minimum.reduceat(terms, starts)).max(initial=1)
        )

    def relaxed(self) -> "Program":
        return replace(self, integer=np.zeros_like(self.integer))

    def fixing(self, columns: Ints, values: Floats | Bools | float) -> "Program":
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[columns] = upper[columns] = values
        return replace(self, lower=lower, upper=upper)

    def with_rows(
        self, matrix: sparse.csr_array, upper: Floats, unit: Floats, lower: Floats | float = -np.inf
    ) -> "Program":
        """The program with the further rows lower ≤ matrix · x ≤ upper."""
        above = self.matrix  # SciPy's vstack takes longer than a small LP
        starts = np.append(above.indptr, above.nnz + matrix.indptr[1:])
        entries = np.append(above.data, matrix.data), np.append(above.indices, matrix.indices)
        return replace(
            self,
            matrix=sparse.csr_array((*entries, starts), (len(starts) - 1, self.size)),
            row_lower=np.append(self.row_lower, np.full(len(upper), lower)),
            row_upper=np.append(self.row_upper, upper),
            row_unit=np.append(self.row_unit, unit),
        )

    def part(
        self, columns: Ints, values: Floats, touched_only: bool = False
    ) -> tuple["Program", Ints]:
        """The program over `columns` alone, with the rest held at `values`, and the rows kept.

        A row is left out when the bounds of its remaining columns already satisfy it, and
        with `touched_only` also when it has none of them.
        """
        held = values.copy()
        held[columns] = 0.0
        used = self.matrix @ held
        matrix = self.matrix[:, columns]
        lower, upper = self.lower[columns], self.upper[columns]
        row_lower, row_upper = self.row_lower - used, self.row_upper - used
        slack, count = 1e-11 * self.row_unit, len(used)
        row = np.repeat(np.arange(count), np.diff(matrix.indptr))
        ends = matrix.data * lower[matrix.indices], matrix.data * upper[matrix.indices]
        least, most = (np.bincount(row, end(*ends), count) for end in (np.minimum, np.maximum))
        # Written so that a NaN, from ∞ − ∞, keeps its row.
        rows = np.flatnonzero(~((most <= row_upper + slack) & (least >= row_lower - slack)))
        if touched_only:
            rows = rows[np.diff(matrix.indptr)[rows] > 0]
        # A held column's big M no longer sets the row's tolerance.
        matrix, unit = matrix[rows], self.unit[columns]
        largest = np.zeros(len(rows))
        filled = np.flatnonzero(np.diff(matrix.indptr))
        terms = np.abs(matrix.data) * unit[matrix.indices]
        largest[filled] = np.maximum.reduceat(terms, matrix.indptr[filled])
        part = Program(
            self.objective[columns],
            self.offset + float(self.objective @ held),
            lower,
            upper,
            self.integer[columns],
            matrix,
            row_lower[rows],
            row_upper[rows],
            unit,
            np.minimum(self.row_unit[rows], np.where(largest > 0, largest, np.inf)),
            self.objective_unit,
        )
        return part, rows


def side_by_side(parts: Sequence[Program], weights: Floats) -> Program:
    """Independent programs as one, whose objective is their weighted sum."""

    def joined(name: str) -> Any:
        return np.concatenate([getattr(part, name) for part in parts])

    matrices = [part.matrix for part in parts]  # SciPy's block_diag takes longer than a small LP
    columns = np.cumsum([0, *(part.size for part in parts)])
    lengths = np.concatenate([[0], *(np.diff(matrix.indptr) for matrix in matrices)])
    entries = (
        np.concatenate([matrix.data for matrix in matrices]),
        np.concatenate([m.indices + first for m, first in zip(matrices, columns, strict=False)]),
    )
    arrays = ("lower", "upper", "integer", "row_lower", "row_upper", "unit", "row_unit")
    return Program(
        objective=joined("objective") * np.repeat(weights, [part.size for part in parts]),
        offset=float(weights @ [part.offset for part in parts]),
        matrix=sparse.csr_array((*entries, np.cumsum(lengths)), (len(lengths) - 1, columns[-1])),
        objective_unit=parts[0].objective_unit,
        **{name: joined(name) for name in arrays},
    )


class Basis(NamedTuple):
    """Where the simplex method stood: the status of each variable and row, in MathOpt's code."""

    variables: NDArray[np.int8]
    rows: NDArray[np.int8]

    @classmethod
    def slack(cls, program: Program) -> "Basis":
        return cls(
            np.full(program.size, AT_LOWER, np.int8), np.full(len(program.row_unit), BASIC, np.int8)
        )

    def squared(self) -> "Basis":
        """With one basic member for each row, as MathOpt demands. Glop mends a singular choice."""
        variables, rows = self.variables.copy(), self.rows.copy()
        lacking = np.count_nonzero(rows != BASIC) - np.count_nonzero(variables == BASIC)
        rows[np.flatnonzero(rows != BASIC)[::-1][: max(lacking, 0)]] = BASIC
        variables[np.flatnonzero(variables == BASIC)[::-1][: max(-lacking, 0)]] = AT_LOWER
        return Basis(variables, rows)

    def part(self, columns: Ints, rows: Ints) -> "Basis":
        return Basis(self.variables[columns], self.rows[rows])

    def update(self, columns: Ints, rows: Ints, part: "Basis | None") -> None:
        if part:
            self.variables[columns], self.rows[rows] = part

    def is_binding(self) -> Bools:
        return np.asarray(self.rows != BASIC)

    def spread(self, rows: Ints, count: int) -> "Basis":
        """For a program of `count` rows, in which its own are `rows` and the others are slack."""
        status = np.full(count, BASIC, np.int8)
        status[rows] = self.rows
        return Basis(self.variables, status)


@dataclass(frozen=True, eq=False)
class Solution:
    """`stopped` covers every limit, with or without values. An unknown bound is None."""

    status: Literal["optimal", "stopped", "infeasible"]
    values: Floats | None = None
    objective: float | None = None
    bound: float | None = None
    duals: Floats | None = None  # objective gained for each unit that a row's bound rises
    pivots: int = 0
    start: Any = None  # where a similar program is best solved from
