"""The counterfactual runs that a run's causes will need, made in the gaps between its searches.

A large model's second process is idle from the end of one search to the next one's root.
"""

import itertools
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

from rollplan.accounts.hedged_plan import HedgedPlan
from rollplan.accounts.plan import Plan
from rollplan.planning import Limits
from rollplan.scenario import Scenario
from rollplan.simulation.causes import Obstacles, Trajectory
from rollplan.simulation.clock import Simulation, keeping_to
from rollplan.simulation.firm.policies import Static
from rollplan.simulation.setup import Setup
from rollplan.system.second_process import SecondProcess

Trajectories = dict[Obstacles, Trajectory]

_runs = itertools.count()
_under_way: dict[int, dict[Obstacles, Simulation]] = {}  # by run, in the second process


class Counterfactuals:
    """It keeps a period ahead of the run, so that the run's end need not wait."""

    def __init__(
        self, scenario: Scenario, setup: Setup, limits: Limits, each: Sequence[Obstacles]
    ) -> None:
        self._world, self._each, self._run = (scenario, setup, limits), each, next(_runs)
        self._periods_left, self._is_begun = scenario.network.periods, False
        self._process: SecondProcess | None = None
        self._trajectories: Callable[[], Trajectories] = dict

    def keep_up(self, plan: Plan) -> None:
        """With each epoch's plan. Which branch of a hedged one counts is known only at the end."""
        if not self._is_begun:
            self._is_begun = True
            self._periods_left -= plan.state.period
            self._process = None if isinstance(plan, HedgedPlan) else SecondProcess.idle()
            if self._process:
                bare = replace(plan, search=replace(plan.search, warm_start=None))
                self._process.submit(_begin, self._run, self._each, *self._world, bare)
                self._run_a_period()
        self._run_a_period()

    def trajectories(self) -> Trajectories:
        """None after any failure: they are then run, or fail, when the causes are asked for."""
        with suppress(Exception):
            return self._trajectories()
        return {}

    def _run_a_period(self) -> None:
        if self._process and self._periods_left:
            self._periods_left -= 1
            self._trajectories = self._process.submit(_run_a_period, self._run)


def _begin(
    run: int,
    each: Sequence[Obstacles],
    scenario: Scenario,
    setup: Setup,
    limits: Limits,
    plan: Plan,
) -> None:
    _under_way[run] = {met: keeping_to(scenario, setup, limits, plan, met) for met in each}


def _run_a_period(run: int) -> Trajectories:
    simulations = _under_way.pop(run)  # so that a failure ends them
    for simulation in simulations.values():
        simulation.step(Static())
    if all(simulation.finished for simulation in simulations.values()):
        return {met: simulation.trajectory() for met, simulation in simulations.items()}
    _under_way[run] = simulations
    return {}
