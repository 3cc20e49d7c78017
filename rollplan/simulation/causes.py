"""Why a run departed from its first plan, found by living through its world again."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from rollplan.accounts.hedged_plan import HedgedPlan
from rollplan.accounts.plan import Plan
from rollplan.simulation.log import Entry

CAUSES = ("surprises", "delays", "budget", "decisions")


class Life(NamedTuple):
    """One passage through the world."""

    realised: Plan
    log: Sequence[Entry]

    def met(self, event: str) -> bool:
        return any(entry.event == event for entry in self.log)


class Obstacles(NamedTuple):
    delays: bool  # that were not foreseen
    budget: bool


BOTH, DELAYS_ONLY, NEITHER = Obstacles(True, True), Obstacles(True, False), Obstacles(False, False)
Relive = Callable[[Plan, Obstacles], Life]  # keeps to the plan, in the run's world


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
        return {cause: after.npv - before.npv for cause, (before, after) in self.steps.items()}


def trace_causes(plan: Plan, own: Life, relive: Relive, known: Mapping[Obstacles, Life]) -> Causes:
    """Lift one obstacle after another. Lifting one that was never met would change nothing."""
    # Of a hedged plan, the firm keeps to the branch that was made for what happened.
    kept = plan.nearest(own.realised.network) if isinstance(plan, HedgedPlan) else plan

    def life(obstacles: Obstacles) -> Life:
        return known.get(obstacles) or relive(kept, obstacles)

    budgeted = life(BOTH)
    delayed = life(DELAYS_ONLY) if budgeted.met("postponed") else budgeted
    on_time = life(NEITHER) if delayed.met("delayed") else delayed
    lives = (on_time, delayed, budgeted, own)
    return Causes(plan, {cause: life.realised for cause, life in zip(CAUSES, lives, strict=True)})
