"""The best flows of a program whose only whole choices are orders and sources."""

from collections.abc import Callable

from rollplan.model.arrays import Floats
from rollplan.planning.flows.choices import Choices, SecondsLeft, exact_choices, round_choices
from rollplan.planning.flows.reordering import reordered
from rollplan.solver.linear import LinearSession
from rollplan.solver.precise import best_if_ill_conditioned
from rollplan.solver.program import Program, Solution

ROUNDING_LOSS = 1e-3  # the share of profit that rounding may cost before better choices are sought
# Variables up to which they are, and up to which a MIP solver is as quick as a tree of our own.
IMPROVED_SIZE, EXACT_SIZE = 5000, 1500
EXACT_NODES = 100
Solve = Callable[[LinearSession, float], Solution]  # the first LP, in so many seconds


def best_whole(
    program: Program,
    book: Choices,
    to_solve: SecondsLeft,
    to_improve: SecondsLeft,
    solve: Solve = LinearSession.solve,
) -> Floats | None:
    """The LP rounded, and improved where that is quick and rounding has cost much."""
    if (precise := best_if_ill_conditioned(program, to_improve(), ROUNDING_LOSS / 1e3)) is not None:
        return precise
    session = LinearSession(program)
    relaxed = solve(session, to_solve())
    values = round_choices(session, relaxed, book, to_solve)
    if values is None and relaxed.values is not None:
        return exact_choices(program, book, to_solve, 100 * EXACT_NODES, gap=ROUNDING_LOSS)
    if values is None or relaxed.objective is None or program.size > IMPROVED_SIZE:
        return values
    lost = relaxed.objective - program.objective @ values - program.offset
    if lost <= ROUNDING_LOSS * abs(relaxed.objective) + 1e-9 * program.objective_unit:
        return values
    if program.size > EXACT_SIZE and not book.sourced.size:
        start = session.basis()
        for step in range(len(book.is_on)):
            values = reordered(program, book, values, step, EXACT_NODES // 2, to_improve, start)
        return values
    better = exact_choices(program, book, to_improve, EXACT_NODES, values, ROUNDING_LOSS / 10)
    return better if better is not None and program.objective @ (better - values) > 0 else values
