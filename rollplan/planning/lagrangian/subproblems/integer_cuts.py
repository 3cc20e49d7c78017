"""Cuts that know about minimum orders, for periods in which relaxing them overstates much.

Each lowers an ordinary cut at one choice of assets, by what a MIP proves that whole orders cost
there. One asset away from that choice it is no lower than the ordinary cut, so it stays valid.
"""

from dataclasses import replace

import numpy as np

from rollplan.model.arrays import Bools, Floats, Ints
from rollplan.model.lanes import Role
from rollplan.planning.formulation.operations import add_choices
from rollplan.planning.lagrangian.subproblems.cuts import Cut
from rollplan.planning.lagrangian.subproblems.period import Multipliers, PeriodProblem, family_of
from rollplan.planning.lagrangian.tuning import CUT_NODES, WHOLE_PERIOD_SIZE
from rollplan.planning.tracker import Clock
from rollplan.solver.builder import ABSENT
from rollplan.solver.integer import LEAN, Effort, solve_integer
from rollplan.solver.linear import solve_linear
from rollplan.solver.program import Program

UPSTREAM = (
    "supply",
    "order_ceiling",
    "order_floor",
    "materials",
    "shipped",
    "max_utilisation",
    "min_utilisation",
    "made_if_open",
)


def plant_order_cut(
    problem: PeriodProblem, multipliers: Multipliers, active: Bools, clock: Clock
) -> Cut:
    """For these plants with any warehouses."""
    loss = _upstream_loss(problem, _with_orders(problem, active), multipliers, clock)
    is_plant = problem.network.sites.is_plant[problem.network.assets.site]
    return _lowered(problem.cuts([multipliers])[0], loss, active, is_plant)


def design_order_cut(
    problem: PeriodProblem, multipliers: Multipliers, active: Bools, clock: Clock
) -> Cut:
    """For exactly this design. It also sees output that the warehouses cannot take."""
    at_stock_prices = {name: value for name, value in multipliers.items() if name != "stock_level"}
    program, cut = _with_orders(problem, active), problem.cuts([at_stock_prices])[0]
    columns = np.flatnonzero(program.upper > program.lower)
    if len(columns) > WHOLE_PERIOD_SIZE:
        return cut
    # Stock that fitted before fits now, so the cut also holds with today's warehouses throughout.
    cut = replace(cut, slope=cut.slope + cut.slope_before, slope_before=0 * cut.slope_before)
    loss = (
        cut.constant
        + float(cut.slope @ active)
        - _bound(program.part(columns, program.lower)[0], clock)
    )
    return _lowered(cut, loss, active, np.ones_like(active))


def _with_orders(problem: PeriodProblem, active: Bools) -> Program:
    """The subproblem at a whole design, with its yes/no choices as further columns and rows."""
    if not problem.ops.ordered.size:
        problem.ops.builder = problem.builder.copy()
        add_choices(problem.ops)
    program = problem.ops.builder.build()
    size, upper, objective = problem.program.size, program.upper.copy(), program.objective.copy()
    upper[:size] = problem.program.upper * np.append(active, 1.0)[problem.owner]
    objective[:size] = problem.objective
    priced = replace(program, objective=objective, offset=problem.offset, upper=upper)
    return priced.fixing(problem.active, active).fixing(problem.before, active)


def _upstream_loss(
    problem: PeriodProblem, program: Program, multipliers: Multipliers, clock: Clock
) -> float:
    """With the other rows priced, buying and making fall apart into one MIP a subperiod."""
    ops, network = problem.ops, problem.network
    duals, gain = (each[:, 0] for each in problem.reduced_costs([multipliers]))
    downstream = np.concatenate(
        [_present(b.index) for b in ops.builder.row_blocks if family_of(b.name) not in UPSTREAM]
    )
    prices = np.zeros(len(program.row_unit))
    prices[downstream] = np.append(duals, np.zeros(len(prices) - len(duals)))[downstream]
    objective = program.objective - program.matrix.T @ prices
    # What a lane gains beyond its prices is already in its warehouse's slope.
    flow = ops.flow[:, network.lanes.between([Role.SUPPLIER, Role.PLANT])]
    by_warehouse = _present(flow)[
        np.append(~network.sites.is_plant, False)[problem.owner[_present(flow)]]
    ]
    objective[by_warehouse] -= gain[by_warehouse].clip(min=0)
    upper, row_lower, row_upper = (
        program.upper.copy(),
        program.row_lower.copy(),
        program.row_upper.copy(),
    )
    upper[by_warehouse] = problem.program.upper[by_warehouse]
    row_lower[downstream], row_upper[downstream] = -np.inf, np.inf
    upstream = replace(
        program, objective=objective, upper=upper, row_lower=row_lower, row_upper=row_upper
    )

    loss = 0.0
    for t in range(ops.steps):
        blocks = (flow, ops.made, ops.ordered, problem.idle)
        columns = np.concatenate([_present(block[t]) for block in blocks])
        part, _ = upstream.part(columns[upper[columns] > 0], program.lower, touched_only=True)
        part = replace(part, offset=0.0)
        relaxed = solve_linear(part, clock.seconds_left).objective
        if relaxed is not None and part.integer.any():
            loss += max(0.0, relaxed - _bound(part, clock))
    return loss


def _bound(program: Program, clock: Clock) -> float:
    bound = solve_integer(program, Effort(clock.seconds_left, 5e-3, CUT_NODES, options=LEAN)).bound
    clock.check()
    return np.inf if bound is None else bound


def _lowered(cut: Cut, loss: float, active: Bools, among: Bools) -> Cut:
    """cut − loss × (1 − the number of assets `among` that differ from `active`)"""
    loss = max(loss, 0.0)
    differs: Floats = np.where(active, -1.0, 1.0) * among
    constant = cut.constant - loss * (1 - (active & among).sum())
    return replace(cut, constant=constant, slope=cut.slope + loss * differs)


def _present(index: Ints) -> Ints:
    return index[index != ABSENT]
