"""A sparse simplex tableau on rationals. It has no tolerance anywhere."""

import copy
import random

from tests.oracle.cells import UNLIMITED, ZERO

PATIENCE = 20  # pivots without progress before ties are broken by lot, which ends any cycle


class Tableau:
    """Maximises the variable `goal`. Variables are numbers, and each lies between two bounds.

    `rows[basic][other]` is how much a basic variable moves when a non-basic one rises by 1.
    A row is replaced, never changed, so that copies of a tableau can share it.
    """

    def __init__(self, rows, low, high, value, goal):
        self.rows, self.low, self.high, self.value, self.goal = rows, low, high, value, goal
        self.lot = random.Random(0)
        self._forget({v for v in range(len(value)) if v not in rows and low[v] == high[v]})

    @property
    def objective(self):
        return self.value[self.goal]

    def solve(self):
        """From variables at their lower bounds, or free, to an optimum. False if infeasible."""
        # The dual method needs a start that no rise improves. So it follows a guide: the goal
        # without its gains, and shaken so that nothing ties.
        costs = self.rows[self.goal]
        nudge = min(map(abs, costs.values()), default=ZERO + 1) / 10_000
        guide = len(self.value)
        self.rows[guide] = {
            v: min(costs.get(v, 0), 0) - nudge * self.lot.randint(1, 1000)
            for v in range(guide)
            if v not in self.rows and self.low[v] == self.value[v] != self.high[v]
        }
        self.low, self.high = [*self.low, -UNLIMITED], [*self.high, UNLIMITED]
        self.value = [*self.value, ZERO]
        if not self._restore(guide):
            return False
        del self.rows[guide]
        self._improve()
        return True

    def narrowed(self, bounds):
        """From an optimal tableau, the optimal one within tighter bounds. None if infeasible."""
        new = copy.copy(self)
        new.rows, new.value = dict(self.rows), list(self.value)
        new.low, new.high = list(self.low), list(self.high)
        for variable, (low, high) in bounds.items():
            low = new.low[variable] = max(low, new.low[variable])
            high = new.high[variable] = min(high, new.high[variable])
            if low > high:
                return None
            if variable not in new.rows:
                now = new.value[variable]
                new._move(variable, min(max(now, low), high) - now)
        new._forget({v for v in bounds if v not in new.rows and new.low[v] == new.high[v]})
        return new if new._restore(self.goal) else None

    def _restore(self, goal):
        """The dual simplex method. False if no point lies within the bounds."""
        rows, low, high, value, stalled = self.rows, self.low, self.high, self.value, 0
        while True:
            outside = [v for v in rows if not low[v] <= value[v] <= high[v]]
            if not outside:
                return True
            stuck = stalled > PATIENCE
            leaving = (
                self.lot.choice(outside) if stuck else min(outside, key=lambda v: len(rows[v]))
            )
            rise = value[leaving] < low[leaving]
            costs = rows[goal]
            ratios = [
                (abs(costs[v] / rate) if v in costs else 0, v)
                for v, rate in rows[leaving].items()
                if (value[v] < high[v] if (rate > 0) == rise else value[v] > low[v])
            ]
            if not ratios:
                return False
            ratio, entering = self._least(ratios, stuck)
            stalled = 0 if ratio else stalled + 1
            target = low[leaving] if rise else high[leaving]
            self._move(entering, (target - value[leaving]) / rows[leaving][entering])
            self._pivot(leaving, entering)

    def _improve(self):
        """The primal simplex method."""
        rows, low, high, value, stalled = self.rows, self.low, self.high, self.value, 0
        while True:
            costs = rows[self.goal]
            useful = [
                v for v, c in costs.items() if (value[v] < high[v] if c > 0 else value[v] > low[v])
            ]
            if not useful:
                return
            stuck = stalled > PATIENCE
            entering = (
                self.lot.choice(useful) if stuck else max(useful, key=lambda v: abs(costs[v]))
            )
            sign = 1 if costs[entering] > 0 else -1
            rates = {v: sign * row[entering] for v, row in rows.items() if entering in row}
            stops = []
            for v, rate in (rates | {entering: sign}).items():
                bound = high[v] if rate > 0 else low[v]
                if abs(bound) != UNLIMITED:
                    stops.append(((bound - value[v]) / rate, v))
            if not stops:
                raise ValueError("The profit has no bound")
            step, leaving = self._least(stops, stuck)
            stalled = 0 if step else stalled + 1
            self._move(entering, sign * step)
            if leaving != entering:
                self._pivot(leaving, entering)

    def _least(self, pairs, by_lot):
        least = min(pairs)
        return self.lot.choice([pair for pair in pairs if pair[0] == least[0]]) if by_lot else least

    def _move(self, variable, step):
        if step:
            value = self.value
            value[variable] += step
            for basic, row in self.rows.items():
                if variable in row:
                    value[basic] += row[variable] * step

    def _pivot(self, leaving, entering):
        rows = self.rows
        old = rows.pop(leaving)
        scale = -1 / old[entering]
        solved = {v: rate * scale for v, rate in old.items() if v != entering}
        if self.low[leaving] != self.high[leaving]:
            solved[leaving] = -scale
        for basic in [basic for basic, row in rows.items() if entering in row]:
            row = rows[basic] = rows[basic].copy()
            factor = row.pop(entering)
            for v, rate in solved.items():
                if v not in row:
                    row[v] = factor * rate
                elif total := row[v] + factor * rate:
                    row[v] = total
                else:
                    del row[v]
        rows[entering] = solved

    def _forget(self, fixed):
        """Drops the columns of variables that can never move again."""
        for basic, row in self.rows.items():
            if not fixed.isdisjoint(row):
                self.rows[basic] = {v: rate for v, rate in row.items() if v not in fixed}
