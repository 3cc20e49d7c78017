"""Cuts that know about minimum orders, for periods in which relaxing them overstates much.

Each lowers an ordinary cut at one choice of assets, by what a MIP proves that whole orders cost
there. With any asset more, or a plant's less, it is no lower than the ordinary cut.
"""

from dataclasses import replace

import numpy as np

from rollplan.model.arrays import Bools, Floats, Ints
from rollplan.model.lanes import Role
from rollplan.planning.benders.subproblems.cuts import Cut
from rollplan.planning.benders.subproblems.pricing import Duals
from rollplan.planning.benders.subproblems.subproblem import Subproblem
from rollplan.planning.tracker import Clock
from rollplan.solver.builder import ABSENT
from rollplan.solver.integer import LEAN, Effort, solve_integer
from rollplan.solver.linear import solve_linear
from rollplan.solver.program import Program


def plant_order_cut(problem: Subproblem, multipliers: Duals, active: Bools, clock: Clock) -> Cut:
    """For these plants with any warehouses. In a large period, demand is priced as well, so that
    buying and making fall apart into one MIP a subperiod."""
    program, ops = _with_orders(problem, multipliers, active), problem.with_switches
    part_of = np.zeros(program.size + 1, dtype=int)
    if problem.program.size > clock.tuning.whole_period_size:
        part_of[:] = ABSENT
        flow = ops.flow[:, problem.network.lanes.between([Role.SUPPLIER, Role.PLANT])]
        for block in (flow, ops.made, ops.is_on, problem.slack, *ops.excess.values()):
            part_of[block.T] = np.arange(ops.steps)
    program = _decomposed(problem, program, multipliers, part_of[:ABSENT])
    part_of = np.where(program.upper > program.lower, part_of[:ABSENT], ABSENT)
    loss = 0.0
    for n in range(part_of.max() + 1):
        part, _ = program.part(np.flatnonzero(part_of == n), program.lower, touched_only=True)
        relaxed = solve_linear(part, clock.seconds_left).objective
        if relaxed is not None and part.integer.any():
            loss += max(0.0, relaxed - _bound(part, clock))
    is_plant = problem.network.sites.is_plant[problem.network.assets.site]
    return _lowered(problem.cuts([multipliers])[0], np.where(is_plant, loss, 0.0), loss, active)


def design_order_cut(problem: Subproblem, multipliers: Duals, active: Bools, clock: Clock) -> Cut:
    """For these plants, with these warehouses or fewer. It also sees what those cannot take."""
    program, cut = _with_orders(problem, multipliers, active), problem.cuts([multipliers])[0]
    columns = np.flatnonzero(program.upper > program.lower)
    if len(columns) > clock.tuning.design_cut_size:
        return cut
    # Stock that fitted before fits now, so the cut also holds with today's warehouses throughout.
    cut = replace(cut, slope=cut.slope + cut.slope_before, slope_before=0 * cut.slope_before)
    relaxed = cut.constant + float(cut.slope @ active)
    loss = relaxed - _bound(program.part(columns, program.lower)[0], clock)
    # A network with fewer warehouses earns no more, so dropping one gives back only its own slope.
    is_spared = active & ~problem.network.sites.is_plant[problem.network.assets.site]
    return _lowered(cut, np.where(is_spared, cut.slope.clip(0, max(loss, 0)), loss), loss, active)


def feasibility_cut(problem: Subproblem, multipliers: Duals, active: Bools, clock: Clock) -> Cut:
    """For these plants: the least volume that can take what whole orders force them to make.
    Designs with less have no flows, so the cut may put them as low as it likes."""
    network, cut = problem.network, problem.cuts([multipliers])[0]
    is_plant, room = network.sites.is_plant[network.assets.site], problem.big_m.room[problem.period]
    program = _with_orders(problem, multipliers, active | ~is_plant)
    program = program.fixing(problem.slack[problem.slack != ABSENT], 0.0)
    lower, objective = program.lower.copy(), np.zeros(program.size)
    lower[problem.active[~is_plant]], objective[problem.active] = 0, -room
    unit = float(room.max(initial=0)) or 1.0
    least = replace(program, lower=lower, objective=objective, offset=0.0, objective_unit=unit)
    least = least.part(np.flatnonzero(least.upper > lower), lower)[0]
    nodes = clock.tuning.cut_nodes
    found = solve_integer(least, Effort(clock.seconds_left, 1e-2, nodes, options=LEAN))
    clock.check()
    needed = np.inf if found.status == "infeasible" else -0.9999 * (found.bound or 0.0)
    if needed <= 1e-6 * unit:
        return cut
    depth = clock.tuning.infeasible_depth * float(abs(cut.constant) + np.abs(cut.slope) @ active)
    cut = _lowered(cut, np.where(is_plant, depth, 0.0), depth, active)
    return replace(cut, slope=cut.slope + depth * (room / needed).clip(max=1))


def _with_orders(problem: Subproblem, multipliers: Duals, active: Bools) -> Program:
    """The subproblem at a whole design, with its yes/no choices as further columns and rows."""
    ops = problem.with_switches
    program = ops.builder.build()
    own, upper, objective = problem.program, program.upper.copy(), program.objective.copy()
    upper[: own.size] = own.upper * np.append(active, 1.0)[problem.owner]
    objective[: own.size] = problem.objective_at(multipliers)
    if (charge := ops.switches.charge[ops.period]).any():  # paid by the switches, and not spread
        objective = np.append(objective, 0.0)
        objective[ops.flow] += ops.big_m.spread_charges(ops.period)
        objective[ops.is_on] = -charge
        objective = objective[:ABSENT]
    # The builder may have the numbers of another forecast.
    program.row_lower[: len(own.row_unit)] = own.row_lower
    program.row_upper[: len(own.row_unit)] = own.row_upper
    priced = replace(program, objective=objective, offset=problem.offset, upper=upper)
    return priced.fixing(problem.active, active).fixing(problem.before, active)


def _decomposed(
    problem: Subproblem, program: Program, multipliers: Duals, part_of: Ints
) -> Program:
    """With every warehouse free to use. A row that depends on a warehouse, or that does not lie
    within one part of the variables, is paid for instead of met."""
    duals, gain = (each[0] for each in problem.reduced_costs([multipliers]))
    assets = np.array([problem.active, problem.before])
    at_plant = problem.network.sites.is_plant[problem.network.assets.site]
    label = part_of.astype(float)
    label[assets[:, at_plant]], label[assets[:, ~at_plant]] = np.nan, ABSENT
    matrix = program.matrix
    rows = np.flatnonzero(np.diff(matrix.indptr))
    least, most = (
        f.reduceat(label[matrix.indices], matrix.indptr[rows]) for f in (np.fmin, np.fmax)
    )
    rows, prices = rows[(least < most) | (least == ABSENT)], np.zeros(len(program.row_unit))
    prices[rows] = np.append(duals, np.zeros(len(prices) - len(duals)))[rows]
    objective, upper = program.objective - program.matrix.T @ prices, program.upper.copy()
    # What a lane gains beyond its prices is already in its warehouse's slope.
    owned = np.flatnonzero(np.append(~problem.network.sites.is_plant, False)[problem.owner])
    objective[owned] -= gain[owned].clip(min=0)
    upper[owned] = problem.program.upper[owned]
    row_lower, row_upper = program.row_lower.copy(), program.row_upper.copy()
    row_lower[rows], row_upper[rows] = -np.inf, np.inf
    return replace(
        program, objective=objective, upper=upper, row_lower=row_lower, row_upper=row_upper
    )


def _bound(program: Program, clock: Clock) -> float:
    tuning = clock.tuning
    nodes = tuning.cut_nodes if program.size <= tuning.branched_cut_size else tuning.root_cut_nodes
    bound = solve_integer(program, Effort(clock.seconds_left, 5e-3, nodes, options=LEAN)).bound
    clock.check()
    return np.inf if bound is None else bound


def _lowered(cut: Cut, given_back: Floats, loss: float, active: Bools) -> Cut:
    """cut − loss + what is `given_back` for each asset that differs from `active`"""
    if loss <= 0:
        return cut
    slope = cut.slope + np.where(active, -given_back, given_back)
    return replace(cut, constant=cut.constant - loss + float(given_back @ active), slope=slope)
