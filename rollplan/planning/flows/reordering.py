"""Better orders for a plan that is already whole, by a small branch and bound."""

from dataclasses import replace

import numpy as np

from rollplan.model.arrays import Floats, Ints, ratio
from rollplan.planning.flows.choices import DUST, Choices, SecondsLeft
from rollplan.solver.branching import Bounds, BranchAndBound, BranchingHistory
from rollplan.solver.builder import ABSENT
from rollplan.solver.linear import LinearSession
from rollplan.solver.program import Basis, Program, Solution

LEAST_GAIN = 1e-6  # of the program's profit


def reordered(
    program: Program,
    book: Choices,
    values: Floats,
    step: int,
    nodes: int,
    seconds_left: SecondsLeft,
    start: Basis | None = None,
) -> Floats:
    """`values` with the best orders found for one step. All flows may change, and other
    choices stay; unless that step's orders are not yet whole, when the others are relaxed.

    It branches only on switches that are too small or unpaid, so it needs far fewer nodes
    than a MIP solver.
    """
    is_choice = book.is_on[step] != ABSENT
    if not is_choice.any():
        return values
    orders, least = book.is_on[step, is_choice], book.least[step, is_choice]
    is_charged = book.charge[step, is_choice] > 0
    is_whole = not book.too_small(values)[step].any()
    held: Ints = np.setdiff1d(book.variables, orders) if is_whole else orders[:0]
    program = program.fixing(held, values[held])
    session = LinearSession(program)
    if start:
        session.solve(seconds_left(), start)

    def relaxed(low: Bounds, high: Bounds, _: object) -> Solution:
        lower, upper = program.lower.copy(), program.upper.copy()
        lower[orders], upper[orders] = low, high
        session.change(lower, upper)
        solution = session.solve(seconds_left())
        if (found := solution.values) is None:
            return solution
        share = ratio(book.levels(found)[step, is_choice], least).clip(0.01, 0.99)
        is_small, is_placed = (
            test(found)[step, is_choice] for test in (book.too_small, book.in_use)
        )
        is_unpaid = is_charged & is_placed & (found[orders] < 1 - DUST)
        paid = np.where(is_unpaid, found[orders].clip(0.01, 0.99), is_placed)
        found[orders] = np.where(is_small, share, paid)
        return replace(solution, values=found)

    none, earned = np.zeros(len(orders), np.int16), float(program.objective @ values)
    guess = 0.05 * abs(earned) * ratio(least, least.sum(), 0.0) - program.objective[orders]
    tree = BranchAndBound(relaxed, orders, none, none + 1, BranchingHistory(guess, none > 0))
    to_beat = program.offset + earned + LEAST_GAIN * abs(earned) if is_whole else -np.inf
    better = tree.search(to_beat, nodes)
    if better is None or better.values is None:
        return values
    return values if is_whole and book.broken(better.values).any() else better.values
