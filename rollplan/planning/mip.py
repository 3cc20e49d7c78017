"""The method `mip`: the whole model, given to one solver."""

from collections.abc import Iterable

import numpy as np

from rollplan.accounts.plan import Plan
from rollplan.model.arrays import Bools, Floats
from rollplan.model.state import State
from rollplan.planning.formulation.whole import WholeModel
from rollplan.planning.scenario_tree import ScenarioTree, design_of
from rollplan.planning.tracker import Infeasible, Tracker
from rollplan.solver.integer import LEAN, Effort, solve_integer
from rollplan.solver.isolated import SolverDied, solve_isolated
from rollplan.solver.linear import solve_linear
from rollplan.solver.precise import best_if_ill_conditioned
from rollplan.solver.program import Program, Solution

MOST_DOUBTFUL = 10


def search_whole_model(
    tree: ScenarioTree, state: State, tracker: Tracker, backend: str = "highs"
) -> None:
    model, doubtful = WholeModel(tree, state), list[float]()
    for outcome in (
        "It was started again from the best plan.",
        "Its second death ended the search.",
    ):
        try:
            while not _attempt(model, tracker, backend, doubtful):
                pass
            return
        except SolverDied:
            tracker.note(f"The solver's process died, perhaps for lack of memory. {outcome}")


def _attempt(model: WholeModel, tracker: Tracker, backend: str, doubtful: list[float]) -> bool:
    """False if the solver's answer held only within its tolerance; that answer is then cut off.

    If only the audit objects, other flows might mend it, so its value joins the `doubtful`.
    """
    tracker.check()
    program = model.builder.build()
    effort = Effort(
        tracker.seconds_left,
        # Solvers divide by the plan's value, not by the bound, which is looser for a loss.
        gap=tracker.limits.gap / (1 + tracker.limits.gap) * 0.999,
        backend=backend,
        hint=model.hint(tracker.best, program.size) if tracker.best else None,
    )
    solutions: Iterable[Solution]
    if (
        program.size <= tracker.tuning.instant_size and backend == "highs"
    ):  # sooner than a process starts
        solutions = [solve_integer(program, effort)]
    else:
        # Some overtime is left for the solver to report, and the rest for tidying its answer.
        grace = tracker.overtime_left - tracker.seconds_left
        solutions = solve_isolated(
            program,
            effort,
            lambda: tracker.overtime_left > grace / 2 and not tracker.is_past_first_plan_deadline,
        )
    for solution in solutions:
        if solution.status == "infeasible":
            if tracker.best is None and not doubtful:
                raise Infeasible
            return True
        if solution.bound is not None:
            tracker.tighten(max([solution.bound, *doubtful]))
        if solution.values is None:
            continue
        plan = _tidied(model, program, solution.values, tracker)
        tracker.offer(plan or model.plan(solution.values))
        is_refused = plan is None or plan.value > tracker.cutoff
        if is_refused and solution.status == "optimal" and len(doubtful) < MOST_DOUBTFUL:
            doubtful += [plan.value] if plan else []
            _exclude(model, program, solution.values)
            return False
    if tracker.is_past_first_plan_deadline:
        raise Infeasible
    return True


def solve_design(
    tree: ScenarioTree, state: State, design: Bools, tracker: Tracker, nodes: int
) -> tuple[float, bool]:
    """Solve the whole model for one design. Returns its bound, and whether that is final."""
    model = WholeModel(tree, state, only=design)
    program = model.builder.build()
    variables, chosen = model.first.assignment(design)
    best = tracker.best
    is_best = best is not None and (design_of(best) == design).all()
    fixed = program.fixing(variables, chosen)
    hint = model.hint(best, program.size) if best and is_best else None
    effort = Effort(tracker.seconds_left, tracker.limits.gap / 2, nodes, hint=hint, options=LEAN)
    solution = solve_integer(fixed, effort)
    if solution.values is not None:
        tracker.offer(_tidied(model, program, solution.values, tracker))
    if solution.status == "infeasible":
        return -np.inf, True
    return np.inf if solution.bound is None else solution.bound, solution.status == "optimal"


def solve_cleanly(model: WholeModel, program: Program, effort: Effort) -> Floats | None:
    if (precise := best_if_ill_conditioned(program, effort.seconds / 2, effort.gap)) is not None:
        return precise
    values = solve_integer(program, effort).values
    return None if values is None else _reflowed(model, program, values, effort.seconds)


def _tidied(model: WholeModel, program: Program, values: Floats, tracker: Tracker) -> Plan | None:
    clean = _reflowed(model, program, values, tracker.overtime_left)
    return None if clean is None else model.plan(clean)


def _reflowed(model: WholeModel, program: Program, values: Floats, seconds: float) -> Floats | None:
    """Re-solve the flows with the choices rounded, which removes what tolerance let through."""
    choices = np.flatnonzero(program.integer)
    rounded = np.where(program.integer, values.round(), 0.0)
    flows = ~program.integer
    for ops in model.operations:
        flows[ops.flows_at(rounded[ops.is_open] == 0)] = False
    columns = np.flatnonzero(flows)
    part, _ = program.fixing(choices, rounded[choices]).part(columns, rounded)
    solution = solve_linear(part, seconds)
    if solution.values is None:
        return None
    rounded[columns] = solution.values
    return rounded


def _exclude(model: WholeModel, program: Program, values: Floats) -> None:
    choices = np.flatnonzero(program.integer)
    taken = values[choices] > 0.5
    row = model.builder.rows("excluded", True, lower=1.0 - taken.sum())
    model.builder.add(row, choices, np.where(taken, -1.0, 1.0))
