"""Why a run departed from its first plan, found by living through its world again."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from rollplan.accounts.hedged_plan import HedgedPlan
from rollplan.accounts.plan import Plan
from rollplan.model.arrays import Ints
from rollplan.model.network import Network
from rollplan.model.state import NEVER, State
from rollplan.simulation.log import Entry

CAUSES = ("surprises", "delays", "budget", "decisions")
FROM_BASELINE = {cause: f"baseline_{cause}" for cause in CAUSES}  # their columns in a study
CHANGE_COLUMNS = ["cause", "facility", "option", "change", "before", "after"]


class Trajectory(NamedTuple):
    """One passage through the world."""

    realised: Plan
    log: Sequence[Entry]

    def met(self, event: str) -> bool:
        return any(entry.event == event for entry in self.log)


class Obstacles(NamedTuple):
    delays: bool  # that were not foreseen
    budget: bool


BOTH, DELAYS_ONLY, NEITHER = Obstacles(True, True), Obstacles(True, False), Obstacles(False, False)
Rerun = Callable[[Plan, Obstacles], Trajectory]  # keeps to the plan, in the run's world


@dataclass(frozen=True, eq=False)
class Causes:
    """The way from the first plan to the run, one cause at a time."""

    planned: Plan
    outcomes: Mapping[str, Plan]  # what is realised with this cause and all those before it

    @property
    def steps(self) -> dict[str, tuple[Plan, Plan]]:
        """The outcome before each cause, and after it."""
        return dict(zip(CAUSES, pairwise([self.planned, *self.outcomes.values()]), strict=True))

    @property
    def effects(self) -> dict[str, float]:
        return {cause: after.value - before.value for cause, (before, after) in self.steps.items()}


class Baseline(NamedTuple):
    """The best plan for the first forecast, and the causes from it. Each may take a while."""

    plan: Callable[[], Plan]
    causes: Callable[[Plan], Causes]


def trace_causes(
    plan: Plan, own: Trajectory, rerun: Rerun, known: Mapping[Obstacles, Trajectory]
) -> Causes:
    """Lift one obstacle after another. Lifting one that was never met would change nothing."""
    # Of a hedged plan, the firm keeps to the branch that was made for what happened.
    kept = plan.nearest(own.realised.network) if isinstance(plan, HedgedPlan) else plan

    def trajectory(obstacles: Obstacles) -> Trajectory:
        return known.get(obstacles) or rerun(kept, obstacles)

    budgeted = trajectory(BOTH)
    delayed = trajectory(DELAYS_ONLY) if budgeted.met("postponed") else budgeted
    on_time = trajectory(NEITHER) if delayed.met("delayed") else delayed
    runs = (on_time, delayed, budgeted, own)
    return Causes(plan, {cause: run.realised for cause, run in zip(CAUSES, runs, strict=True)})


def milestones(network: Network, dates: State) -> Ints:
    """[opening or closing, asset]: its period from 1, or 0 for none within the horizon."""
    periods = np.array(
        [dates.ready_in, np.where(network.is_option, NEVER, dates.closed_in(network))]
    )
    return np.where(periods < network.periods, periods + 1, 0)


def changes_table(network: Network, steps: Sequence[tuple[str, Ints, Ints]]) -> pd.DataFrame:
    """A row for each milestone that a step's cause moves, the dearest project first."""
    assets, rows = network.assets, []
    dearest_first = np.argsort(-assets.cost, kind="stable")
    for cause, *dates in steps:
        for change, before, after in zip(("opening", "closing"), *dates, strict=True):
            for asset in dearest_first[(before != after)[dearest_first]]:
                names = network.sites.names[assets.site[asset]], assets.option[asset]
                rows.append((cause, *names, change, before[asset] or None, after[asset] or None))
    return pd.DataFrame(rows, columns=CHANGE_COLUMNS).astype({"before": float, "after": float})
