"""The yardstick: a firm that decides on the true future, and operates like any other."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from time import perf_counter
from typing import TypeVar

import numpy as np

from rollplan.accounts.ledger import affordable
from rollplan.accounts.plan import Plan
from rollplan.errors import NoPlanError
from rollplan.model.arrays import Ints
from rollplan.model.conditions import Conditions
from rollplan.model.network import Network
from rollplan.simulation.causes import CAUSES, Causes
from rollplan.simulation.construction import with_true_dates
from rollplan.simulation.firm.commitment import Foreseen, due_orders, keep_to, review
from rollplan.simulation.firm.epoch import Decision, Epoch, Policy
from rollplan.simulation.firm.planner import Planner
from rollplan.simulation.hindsight_bound import upper_bound, with_concessions
from rollplan.simulation.log import Entry
from rollplan.simulation.run import Run
from rollplan.simulation.world.delays import Delays
from rollplan.simulation.world.truth import World

Tried = TypeVar("Tried")
Score = tuple[float, float]  # NPV, and the units unserved that had to be served
TIMED_OUT = "A search on the true future stopped at its time limit; the bound still holds."


@dataclass
class Foresight:
    """Plans on the truth, and again where a project is held up or its money has not come in."""

    truth: Network
    delays: Delays
    planner: Planner
    name: str = "hindsight"
    _plan: Plan | None = None
    _ready_in: Ints | None = None  # when what has been ordered will really be ready

    def decide(self, epoch: Epoch) -> Decision | Plan:
        seeing = self._seeing(epoch)
        if self._plan is None and _is_alike(seeing, epoch):
            return epoch.last_plan or epoch.plan()
        if self._plan is None or not _is_on_course(seeing, self._plan):
            self._plan = seeing.plan()
        plan, periods = self._plan, np.arange(self.truth.periods)[:, None]
        decision = keep_to(seeing, plan)
        ordered = review(seeing, decision).state
        self._ready_in = np.where(ordered.owned, ordered.ready_in, 0)
        return Foreseen(
            build=decision.build,
            release=decision.release,
            close=decision.close,
            ahead=plan.active,
            closed=periods >= plan.dates.closed_in(self.truth),
            on_truth=plan,
        )

    def _seeing(self, epoch: Epoch) -> Epoch:
        state, truth = (
            epoch.state,
            self.delays.foreseen().announced_in(self.truth, epoch.period - 1),
        )
        if self._ready_in is None:
            self._ready_in = with_true_dates(self.truth, state, self.delays).ready_in * state.owned
        late = np.maximum(state.ready_in, self._ready_in)
        assets = replace(truth.assets, forbidden=epoch.forecast.assets.forbidden)
        return replace(
            epoch,
            forecast=replace(truth, assets=assets),
            state=replace(
                state, ready_in=np.where(state.ready_in < state.period, state.ready_in, late)
            ),
            last_plan=self._plan,
            _planner=self.planner,
            _concede=True,
        )


def _is_alike(one: Epoch, other: Epoch) -> bool:
    """Whether nothing that lies ahead will be a surprise."""
    rest = slice(one.state.period * one.forecast.subperiods, None)
    return (
        np.array_equal(one.state.ready_in, other.state.ready_in)
        and np.array_equal(one.forecast.due_in, other.forecast.due_in)
        and Conditions.of(one.forecast).at(rest).equals(Conditions.of(other.forecast).at(rest))
    )


def _is_on_course(epoch: Epoch, plan: Plan) -> bool:
    network, state = epoch.forecast, epoch.state
    due = float(network.capex[state.period, due_orders(epoch, plan)].sum())
    on_time = plan.commitments[1] == state.ready_in
    return bool(on_time[state.owned].all()) and affordable(network, state, due)


def run_with_hindsight(
    world: World,
    usual: Network,
    planner: Planner,
    live: Callable[[Policy], Run],
    rivals: Sequence[Policy],
) -> Run:
    """The best of its own decisions and those of the `rivals`, whom it could have copied.

    `live` takes a policy through the world, which has been unfolded. `usual` is as written.
    """
    started, own = perf_counter(), replace(planner, first_plans={}, timeouts=0)
    run = live(knowing := Foresight(world.network, world.delays, own))
    first, plans = run.plans[0], run.plans
    bound = upper_bound(world, usual, first, own)

    def may_be_beaten(npv: float) -> bool:
        return bound is None or bound - npv > (2 * planner.limits.gap + 1e-9) * abs(bound)

    if knowing._plan:
        # A surprise lets a run off some rules, so it may do well with a design that no plan has.
        eased = with_concessions(world.network, usual)
        if eased is not world.network and may_be_beaten(first.value):
            own.first_plans.clear()
            run = best_known(run, [live(Foresight(eased, world.delays, own))], score_of)
            plans = run.plans
        for rival in rivals if may_be_beaten(run.realised.value) else ():
            with suppress(NoPlanError):
                run = best_known(run, [live(rival)], score_of)
        outcomes = dict.fromkeys(CAUSES, run.realised)  # only its operations were surprised
        trace = partial(Causes, plans[0], outcomes)
        run = replace(
            run, policy=knowing.name, plans=plans, has_whole_plan=False, trace_causes=trace
        )
    timed_out = Entry(first.state.period + 1, 1, "time_limit", "", None, TIMED_OUT)
    return replace(
        run,
        hindsight_bound=bound,
        seconds=perf_counter() - started,
        log=(timed_out, *run.log) if own.timeouts else run.log,
    )


def score_of(run: Run) -> Score:
    return run.realised.value, run.unserved


def best_known(own: Tried, others: Iterable[Tried], score: Callable[[Tried], Score]) -> Tried:
    """Hindsight could have copied anyone who did better. To serve less is not to do better."""
    for other in others:
        (npv, unserved), (least, most) = score(other), score(own)
        if npv > least + 1e-9 * abs(least) and unserved <= most + 1e-6:
            own = other
    return own
