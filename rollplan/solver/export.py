"""A program as an MPS or LP file. OR-Tools' own writers round to six digits, so these do not."""

import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from rollplan.solver.builder import ABSENT, Block, Builder
from rollplan.solver.program import Program

CONSTANT = "constant"  # a variable fixed at 1; readers disagree on an objective's own constant
TERMS_A_LINE = 3  # keeps a line within the 255 characters of the strictest reader


@dataclass(frozen=True, eq=False)
class NamedProgram:
    """Every row is an equation or has one side, and has at least one term."""

    title: str
    objective_name: str
    program: Program
    variables: list[str]
    rows: list[str]

    @classmethod
    def of(cls, builder: Builder, title: str, objective_name: str) -> "NamedProgram":
        program = builder.build()
        variables = [*_names(builder.variable_blocks), CONSTANT]
        program, rows = _one_sided(_with_constant(program), _names(builder.row_blocks))
        title = re.sub(r"[^A-Za-z0-9_.-]+", "_", title)[:64] or "model"
        return cls(title, objective_name, program, variables, rows)

    def sides(self) -> Iterator[tuple[str, str, float]]:
        """Each row's name, its sense as E, L or G, and its right-hand side."""
        lower, upper = self.program.row_lower, self.program.row_upper
        senses = np.where(lower == upper, "E", np.where(np.isfinite(upper), "L", "G"))
        sides = np.where(np.isfinite(upper), upper, lower) + 0.0
        return zip(self.rows, senses.tolist(), sides.tolist(), strict=True)

    def bounds(self) -> Iterator[tuple[str, float, float]]:
        lower, upper = self.program.lower.tolist(), self.program.upper.tolist()
        return zip(self.variables, lower, upper, strict=True)


def mps_lines(model: NamedProgram) -> Iterator[str]:
    """Free-format MPS that minimises the negated objective.

    The format has no way to maximise that all readers know: CBC ignores OBJSENSE, and GLPK
    refuses it. Without the word FREE, CBC takes a line of short names for fixed columns.
    """
    program, goal = model.program, f"minus_{model.objective_name}"
    yield f"* Minimise {goal}: the best {model.objective_name} is minus the optimum.\n"
    yield f"NAME {model.title} FREE\nROWS\n N {goal}\n"
    yield from (f" {sense} {row}\n" for row, sense, _ in model.sides())

    yield "COLUMNS\n"
    columns, costs, whole = _entries(program.matrix.tocsc()), 0.0 - program.objective, False
    for name, cost, integer, entries in zip(
        model.variables, costs.tolist(), program.integer.tolist(), columns, strict=True
    ):
        if integer != whole:  # the last variable is continuous, so every block is closed
            yield f" MARKER 'MARKER' '{'INTORG' if integer else 'INTEND'}'\n"
            whole = integer
        if cost or not entries:
            yield f" {name} {goal} {cost!r}\n"
        yield "".join([f" {name} {model.rows[row]} {value!r}\n" for row, value in entries])

    yield "RHS\n"
    yield from (f" RHS {row} {side!r}\n" for row, _, side in model.sides() if side)
    yield "BOUNDS\n"
    for name, lower, upper in model.bounds():
        if lower == upper:
            yield f" FX BOUND {name} {lower!r}\n"
        elif (lower, upper) == (-np.inf, np.inf):
            yield f" FR BOUND {name}\n"
        else:
            if lower:
                yield f" MI BOUND {name}\n" if lower == -np.inf else f" LO BOUND {name} {lower!r}\n"
            yield f" PL BOUND {name}\n" if upper == np.inf else f" UP BOUND {name} {upper!r}\n"
    yield "ENDATA\n"


def lp_lines(model: NamedProgram) -> Iterator[str]:
    """The CPLEX LP format."""
    program, relations = model.program, {"E": "=", "L": "<=", "G": ">="}

    def expression(entries: Sequence[tuple[int, float]]) -> str:
        terms = [f"{value:+} {model.variables[column]}" for column, value in entries]
        starts = range(0, len(terms), TERMS_A_LINE)
        return "\n  ".join([" ".join(terms[at : at + TERMS_A_LINE]) for at in starts])

    # Some readers refuse a bound on a variable that they have not met.
    unmet = np.bincount(program.matrix.indices, minlength=program.size) == 0
    listed = np.flatnonzero((program.objective != 0) | unmet).tolist()
    gains = list(zip(listed, program.objective[listed].tolist(), strict=True))
    yield f"\\ {model.title}\nMaximize\n {model.objective_name}: {expression(gains)}\nSubject To\n"
    for (row, sense, side), entries in zip(model.sides(), _entries(program.matrix), strict=True):
        yield f" {row}: {expression(entries)} {relations[sense]} {side!r}\n"

    yield "Bounds\n"
    for name, lower, upper in model.bounds():
        if lower == upper:
            yield f" {name} = {lower!r}\n"
        elif (lower, upper) == (-np.inf, np.inf):
            yield f" {name} free\n"
        elif (lower, upper) != (0, np.inf):
            yield f" {lower!r} <= {name} <= {upper:+}\n"
    yield "Generals\n"
    yield from (f" {model.variables[column]}\n" for column in np.flatnonzero(program.integer))
    yield "End\n"


WRITERS: dict[str, Callable[[NamedProgram], Iterator[str]]] = {".mps": mps_lines, ".lp": lp_lines}


def _names(blocks: Sequence[Block]) -> list[str]:
    """`family.i.j`, with positions counted from 1. No user's text gets into a name."""
    names, seen = [], Counter[str]()
    for block in blocks:
        seen[block.name] += 1
        family = block.name + (f"_again{seen[block.name]}" if seen[block.name] > 1 else "")
        pattern = family + ".%d" * block.index.ndim
        names += [pattern % tuple(at) for at in (np.argwhere(block.index != ABSENT) + 1).tolist()]
    return names


def _with_constant(program: Program) -> Program:
    """Carry the objective's offset on a last variable, and give it to every empty row."""
    empty = np.diff(program.matrix.indptr) == 0
    column = sparse.csr_array(1.0 * empty[:, None])
    return replace(
        program,
        objective=np.append(program.objective, program.offset),
        offset=0.0,
        lower=np.append(program.lower, 1.0),
        upper=np.append(program.upper, 1.0),
        integer=np.append(program.integer, False),
        unit=np.append(program.unit, 1.0),
        matrix=sparse.hstack([program.matrix, column], format="csr"),
        # An empty row that holds is dropped. One that fails must go on failing.
        row_lower=np.where(empty & (program.row_lower <= 0), -np.inf, program.row_lower + empty),
        row_upper=np.where(empty & (program.row_upper >= 0), np.inf, program.row_upper + empty),
    )


def _one_sided(program: Program, names: list[str]) -> tuple[Program, list[str]]:
    """Drop the rows that limit nothing, and split those with two different sides."""
    lower, upper = program.row_lower, program.row_upper
    ranged = np.isfinite(lower) & np.isfinite(upper) & (lower != upper)
    kept, floors = np.flatnonzero(np.isfinite(lower) | np.isfinite(upper)), np.flatnonzero(ranged)
    rows = np.concatenate([kept, floors])
    simple = replace(
        program,
        matrix=program.matrix[rows],
        row_lower=np.concatenate([np.where(ranged, -np.inf, lower)[kept], lower[floors]]),
        row_upper=np.concatenate([upper[kept], np.full(len(floors), np.inf)]),
        row_unit=program.row_unit[rows],
    )
    return simple, [names[row] for row in kept] + [f"{names[row]}.floor" for row in floors]


def _entries(matrix: sparse.csr_array | sparse.csc_array) -> Iterator[list[tuple[int, float]]]:
    """The positions and values of each row of a CSR matrix, or each column of a CSC one."""
    starts, positions, values = matrix.indptr.tolist(), matrix.indices, matrix.data
    for start, end in itertools.pairwise(starts):
        yield list(zip(positions[start:end].tolist(), values[start:end].tolist(), strict=True))
