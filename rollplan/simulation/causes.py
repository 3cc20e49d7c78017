"""Why a run departed from its first plan, found by living through its world again."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, Protocol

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


class Relive(Protocol):
    def __call__(self, plan: Plan, *each: Obstacles) -> list[Life]:
        """Keep to the plan in the run's world, once for each set of obstacles, side by side."""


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


def trace_causes(plan: Plan, own: Life, relive: Relive, *, kept_to_plan: bool) -> Causes:
    """Lift one obstacle after another. Lifting one that was never met would change nothing."""
    # Of a hedged plan, the firm keeps to the branch that was made for what happened.
    kept = plan.nearest(own.realised.network) if isinstance(plan, HedgedPlan) else plan
    both, delays, neither = Obstacles(True, True), Obstacles(True, False), Obstacles(False, False)
    known = {both: own} if kept_to_plan else {}
    if not kept_to_plan and own.met("blocked"):  # so the plan will as a rule meet the budget too
        known = dict(zip((both, delays), relive(kept, both, delays), strict=True))

    def life(obstacles: Obstacles) -> Life:
        return known.get(obstacles) or relive(kept, obstacles)[0]

    budgeted = life(both)
    delayed = life(delays) if budgeted.met("postponed") else budgeted
    on_time = life(neither) if delayed.met("delayed") else delayed
    lives = (on_time, delayed, budgeted, own)
    return Causes(plan, {cause: life.realised for cause, life in zip(CAUSES, lives, strict=True)})
