"""Steps 4 to 7: solve LR1, feed it to LR2, and read the period's plan off the two."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rollplan.model.arrays import Bools, Floats, Ints
from rollplan.model.network import Network
from rollplan.model.shipments import Shipments
from rollplan.model.state import State
from rollplan.planning.paper.subproblems import Subproblem, distribution_problem, supply_problem
from rollplan.planning.tracker import Tracker
from rollplan.solver.builder import ABSENT, values_of
from rollplan.solver.integer import LEAN, Effort, solve_integer
from rollplan.solver.linear import solve_linear
from rollplan.solver.program import Program

NODES, GAP = 200, 1e-3  # where the search of a subproblem stops
# Of a period's share of the time left. A search with a way out leaves time for step 9.
SEARCH_SHARE, SHARE_WITH_FALLBACK = 0.6, 0.25


class PeriodPlan(NamedTuple):
    active: Bools  # [asset]
    shipments: Shipments  # [subperiod, lane]
    counted_on: Bools  # [asset]: what LR1 had in service, its own choice of warehouses included


@dataclass
class PeriodSolver:
    network: Network
    state: State
    charge: float  # for a unit of capex
    tracker: Tracker

    def solve(self, vacant: Floats) -> PeriodPlan | None:
        """None if the period has no feasible plan, or the time allowed found none."""
        supply = supply_problem(self.network, self.state, self.charge, vacant)
        supplied = self._search(supply, supply.program)
        found = None if supplied is None else self._distribute(supply, supplied)
        if found is None:  # the split has failed, so both echelons are solved together
            whole = self._distribution(self.network.sites.is_plant)
            found = _read(whole, self._search(whole, whole.program))
        return found

    def _distribution(self, plants: Bools) -> Subproblem:
        return distribution_problem(self.network, self.state, self.charge, plants)

    def _distribute(self, supply: Subproblem, supplied: Floats) -> PeriodPlan | None:
        network, before = self.network, supply.ops
        active = values_of(before.active, supplied)
        problem = self._distribution(active[: network.site_count] > 0.5)
        ops, plants = problem.ops, network.sites.is_plant[network.assets.site]
        on_these_plants = _fixing(problem.program, ops.active[plants], active[plants])
        program, bought = on_these_plants, network.lanes.purchases
        for here, there in (
            (ops.made, before.made),
            (ops.flow[:, bought], before.flow[:, bought]),
            (ops.is_on, before.is_on),
        ):
            program = _fixing(program, here, values_of(there, supplied))
        # LR1's own warehouses are within the budget, so they are a way out if the search fails.
        values = self._search(problem, program, fallback=active)
        if values is None:  # (40) cannot hold, so these plants make what can be distributed
            values = self._search(problem, on_these_plants)
        found = _read(problem, values)
        return found and found._replace(counted_on=active > 0.5)

    def _search(
        self, problem: Subproblem, program: Program, fallback: Floats | None = None
    ) -> Floats | None:
        tracker, ops = self.tracker, problem.ops
        tracker.check()
        share = SEARCH_SHARE if fallback is None else SHARE_WITH_FALLBACK
        allowed = share * tracker.seconds_left / (self.network.periods - self.state.period)
        started = tracker.seconds
        solution = solve_integer(program, Effort(allowed, GAP, NODES, options=LEAN))
        tracker.hurried |= tracker.seconds - started >= allowed
        if solution.values is not None:
            choices = np.flatnonzero(program.integer)
            return self._flows(problem, program.fixing(choices, solution.values[choices].round()))
        if solution.status == "infeasible" or fallback is None:
            return None
        return self._flows(problem, _fixing(program, ops.active, fallback))

    def _flows(self, problem: Subproblem, program: Program) -> Floats | None:
        """Solve the LP that the choices leave, which removes what a MIP's tolerance let through."""
        ops, held = problem.ops, program.lower == program.upper
        held[ops.flows_at(values_of(ops.is_open, program.upper) == 0)] = True
        values, columns = np.where(held, program.lower, 0.0), np.flatnonzero(~held)
        part, _ = program.part(columns, values)
        found = solve_linear(part, self.tracker.overtime_left).values
        if found is None:
            return None
        values[columns] = found
        return values


def _fixing(program: Program, variables: Ints, values: Floats) -> Program:
    present = variables != ABSENT
    return program.fixing(variables[present], values[present])


def _read(problem: Subproblem, values: Floats | None) -> PeriodPlan | None:
    if values is None:
        return None
    active = values_of(problem.ops.active, values) > 0.5
    return PeriodPlan(active, problem.ops.shipments(values), active)
