"""Branch and bound in 150-digit arithmetic, for small programs that floats cannot settle.

A floating-point solver has one tolerance for all of a program. Where a penalty of 1e12 stands
beside a cost of 1e-6, it proves wrong answers. This one is slow, but has no tolerance to speak of.
"""

import copy
import random
import time
from collections.abc import Callable, Iterator
from decimal import Context, Decimal, localcontext

import numpy as np

from rollplan.solver.program import Floats, Program, Solution

PRECISE_SIZE = 700  # variables; a larger program would take too long
DELICATE = 1e6  # the ratio within a row from which solvers have been seen to prove wrong answers
DIGITS = Context(prec=150)
CANCELLED = Decimal("1e-115")  # the share of its terms below which a sum is zero
NEGLIGIBLE = Decimal("1e-35")  # in a variable's unit
FAR = Decimal("1e45")  # stands in for no bound
# The program's numbers were rounded as floats, so each inequality is loosened by this share.
SLACK = Decimal("1e-14")
NOISE = 1e-12  # of the objective: what that loosening can gain

Row = dict[int, Decimal]


def is_ill_conditioned(program: Program) -> bool:
    return program.size <= PRECISE_SIZE and program.spread() > DELICATE


def best_if_ill_conditioned(program: Program, seconds: float, gap: float) -> Floats | None:
    """The best values found. None if there are none, or if floats will do."""
    if not is_ill_conditioned(program):
        return None
    best, cutoff, deadline = None, [-np.inf], time.monotonic() + seconds
    for found in solve_precisely(program, lambda: cutoff[0], lambda: time.monotonic() < deadline):
        if found.objective is not None:
            best, cutoff[0] = found.values, found.objective + gap * abs(found.objective)
    return best


def solve_precisely(
    program: Program, cutoff: Callable[[], float], keep_going: Callable[[], bool]
) -> Iterator[Solution]:
    """Yield each whole solution above `cutoff()`, then a bound on all others (−inf if none)."""
    whole, others = np.flatnonzero(program.integer).tolist(), -np.inf
    with localcontext(DIGITS):
        waiting = [(np.inf, _Tableau(program))]
    while waiting and keep_going():
        _, node = waiting[-1]
        least = cutoff()
        if least > -np.inf:
            least += NOISE * (abs(least) + 1e3 * program.objective_unit)
        with localcontext(DIGITS):
            value = node.solve(least, keep_going)
            if value is None:
                break
            waiting.pop()
            if value <= least:
                others = max(others, min(value, cutoff()))
                continue
            if node.settle(whole, value - least):
                others = max(others, cutoff())
            if children := node.children(whole):
                waiting += [(value, child) for child in children]
                continue
        values = np.array(node.value[: program.size], dtype=float)
        yield Solution("stopped", values.clip(program.lower, program.upper), value)
        if value > cutoff() + NOISE * (abs(value) + 1e3 * program.objective_unit):
            others = max(others, value)
    bound = max([others, *(value for value, _ in waiting)])
    yield Solution("stopped" if waiting else "optimal", bound=bound)


class _Tableau:
    """The dual simplex method. Each row's activity is a further variable, basic at the start."""

    def __init__(self, program: Program) -> None:
        columns, matrix = program.size, program.matrix
        low = np.append(program.lower, program.row_lower).tolist()
        high = np.append(program.upper, program.row_upper).tolist()
        self.lower = [max(Decimal(bound), -FAR) for bound in low]
        self.upper = [min(Decimal(bound), FAR) for bound in high]
        self.unit = [Decimal(unit) for unit in np.append(program.unit, program.row_unit).tolist()]
        for at in np.flatnonzero(np.append(~program.integer, program.row_unit > 0)).tolist():
            if low[at] != high[at]:
                self.lower[at] -= SLACK * abs(self.lower[at])
                self.upper[at] += SLACK * abs(self.upper[at])

        # Gains that all differ a little keep the method from cycling.
        jitter, tiny = random.Random(0), Decimal(program.objective_unit) * Decimal("1e-55")
        self.gains: Row = {}
        self.value, self.objective = [], Decimal(program.offset)
        for at, stated in enumerate(program.objective.tolist()):
            gain = Decimal(stated) - tiny * Decimal(1 + jitter.random()) / self.unit[at]
            self.value.append(self.upper[at] if gain > 0 else self.lower[at])
            self.objective += gain * self.value[at]
            if low[at] != high[at]:
                self.gains[at] = gain

        self.rows: dict[int, Row] = {}
        for at in range(columns, len(low)):
            span = slice(matrix.indptr[at - columns], matrix.indptr[at - columns + 1])
            loosen = SLACK * ((high[at] == np.inf) - (low[at] == -np.inf))
            row = {
                column: Decimal(entry) + loosen * abs(Decimal(entry))
                for column, entry in zip(
                    matrix.indices[span].tolist(), matrix.data[span].tolist(), strict=True
                )
            }
            self.value.append(sum((row[j] * self.value[j] for j in row), Decimal(0)))
            self.rows[at] = {j: entry for j, entry in row.items() if j in self.gains}

    def solve(self, cutoff: float, keep_going: Callable[[], bool]) -> float | None:
        """The optimum, or a bound once that is down to `cutoff`. None if told to stop."""
        while float(self.objective) > cutoff and (leaving := self._most_violated()) is not None:
            if not keep_going():
                return None
            target = min(max(self.value[leaving], self.lower[leaving]), self.upper[leaving])
            if not (ratios := self._ratios(leaving, target > self.value[leaving])):
                return -np.inf
            self._pivot(leaving, min(ratios)[1], target)
        return float(self.objective)

    def settle(self, whole: list[int], lead: float) -> bool:
        """Fix each whole variable whose first step away from its bound costs more than `lead`."""
        settled = [j for j in whole if j in self.gains and float(abs(self.gains[j])) > lead]
        for j in settled:
            del self.gains[j]
            for row in self.rows.values():
                row.pop(j, None)
        return bool(settled)

    def children(self, whole: list[int]) -> list["_Tableau"]:
        """The two sides of the variable whose worse side loses most, the better one last."""
        broken = [j for j in whole if abs(self.value[j] - round(self.value[j])) > NEGLIGIBLE]
        if not broken:
            return []
        losses = {}
        for j in broken:
            part = self.value[j] % 1
            down, up = (min(self._ratios(j, rise), default=(FAR,))[0] for rise in (False, True))
            losses[j] = down * part, up * (1 - part)
        j = max(broken, key=lambda j: max(losses[j]))
        twin, below = copy.copy(self), self.value[j] // 1
        twin.rows = {basic: dict(row) for basic, row in self.rows.items()}
        twin.gains, twin.value = dict(self.gains), list(self.value)
        twin.lower, twin.upper = list(self.lower), list(self.upper)
        self.upper[j], twin.lower[j] = below, below + 1
        return [self, twin] if losses[j][0] > losses[j][1] else [twin, self]

    def _ratios(self, basic: int, must_rise: bool) -> list[tuple[Decimal, int]]:
        """Each variable that can move a basic one that way, and what a unit of that costs."""
        return [
            (abs(self.gains[j] / entry), j)
            for j, entry in self.rows[basic].items()
            if ((entry > 0) == must_rise) == (self.value[j] == self.lower[j])
        ]

    def _most_violated(self) -> int | None:
        """Short rows are preferred, since they keep the tableau sparse."""
        worst, chosen = Decimal(0), None
        for j, row in self.rows.items():
            value = self.value[j]
            if not self.lower[j] <= value <= self.upper[j]:
                by = max(self.lower[j] - value, value - self.upper[j]) / self.unit[j]
                if by > NEGLIGIBLE and (score := min(by, Decimal(1)) / (1 + len(row))) > worst:
                    worst, chosen = score, j
        return chosen

    def _pivot(self, leaving: int, entering: int, target: Decimal) -> None:
        old = self.rows.pop(leaving)
        pivot = old.pop(entering)
        step = (target - self.value[leaving]) / pivot
        self.value[leaving] = target
        self.value[entering] += step
        new = {j: -entry / pivot for j, entry in old.items()}
        if self.lower[leaving] != self.upper[leaving]:  # what is fixed never enters again
            new[leaving] = 1 / pivot
        gain = self.gains.pop(entering)
        self.objective += gain * step
        for j, entry in new.items():
            self.gains[j] = self.gains.get(j, 0) + gain * entry
        for basic, row in self.rows.items():
            if (factor := row.pop(entering, None)) is None:
                continue
            self.value[basic] += factor * step
            for j, entry in new.items():
                term = factor * entry
                if (before := row.get(j)) is None:
                    row[j] = term
                elif abs(total := before + term) > CANCELLED * abs(term):
                    row[j] = total
                else:
                    del row[j]
        self.rows[entering] = new
