"""A linear program with either-or conditions, solved exactly by branching on them."""

import heapq
import itertools

from tests.oracle.cells import ONE, UNLIMITED, ZERO
from tests.oracle.simplex import Tableau


def at_least(floor, *variables):
    return dict.fromkeys(variables, (floor, UNLIMITED))


def nothing(*variables):
    return dict.fromkeys(variables, (-UNLIMITED, ZERO))


class Program:
    """Terms are lists of (variable, weight). A constant is a weight on the variable `one`."""

    def __init__(self):
        self.low, self.high, self.value = [], [], []
        self.rows, self.choices = {}, []
        self.one = self.variable(ONE, ONE)

    def variable(self, low=ZERO, high=UNLIMITED):
        self.low.append(low)
        self.high.append(high)
        self.value.append(min(max(ZERO, low), high))
        return len(self.value) - 1

    def total(self, terms, low=-UNLIMITED, high=UNLIMITED):
        """A variable that equals a sum. With bounds, it is a constraint."""
        row = {}
        for variable, weight in terms:
            for part, rate in self.rows.get(variable, {variable: ONE}).items():
                row[part] = row.get(part, ZERO) + weight * rate
        total = self.variable(low, high)
        self.rows[total] = {part: rate for part, rate in row.items() if rate}
        self.value[total] = sum((self.value[part] * rate for part, rate in row.items()), ZERO)
        return total

    def either(self, *alternatives, rank):
        """One of these sets of bounds has to hold. Lower ranks are settled first."""
        self.choices.append((rank, alternatives))

    def maximise(self, terms):
        """(the maximum, the value of each variable that has a bound or a choice), or None."""
        goal = self.total(terms)
        choices = [alternatives for _, alternatives in sorted(self.choices, key=lambda c: c[0])]
        watched = {goal}.union(*itertools.chain(*choices))
        rows = {
            v: row
            for v, row in self.rows.items()
            if v in watched or (self.low[v], self.high[v]) != (-UNLIMITED, UNLIMITED)
        }
        root = Tableau(rows, self.low, self.high, self.value, goal)
        best = _search(root, choices) if root.solve() else None
        return best and (best.objective, best.value)


def _search(root, choices):
    """Always works on the highest bound, so the first point to meet every choice is optimal."""
    newest_first = itertools.count(0, -1)  # among ties, this dives
    queue, effects = [(-root.objective, next(newest_first), root)], {}
    while queue:
        node = heapq.heappop(queue)[-1]
        unmet = [n for n, choice in enumerate(choices) if not _met(choice, node.value)]
        if not unmet:
            return node
        for child in _best_split(node, unmet, choices, effects):
            heapq.heappush(queue, (-child.objective, next(newest_first), child))
    return None


def _best_split(node, unmet, choices, effects):
    """The solved branches of the choice that seems to lower the bound most.

    `effects` remembers how far each choice has lowered it. This affects only the speed.
    """
    splits = {}

    def split(n):
        splits[n] = [branch for bounds in choices[n] if (branch := node.narrowed(bounds))]
        drops = [float(node.objective - branch.objective) for branch in splits[n]]
        if len(drops) > 1:
            least, most = min(drops), max(drops)
            effect = (max(least, most / 1000) * most) ** 0.5
            effects[n] = (effects.get(n, effect) + effect) / 2
        return len(drops) <= 1

    for n in unmet:
        if n not in effects and split(n):
            return splits[n]
    best = max(unmet, key=effects.get)
    if best not in splits:
        split(best)
    return splits[best]


def _met(choice, value):
    return any(
        all(low <= value[v] <= high for v, (low, high) in bounds.items()) for bounds in choice
    )
