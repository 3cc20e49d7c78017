"""Run a method so that its bound can be trusted, whatever the sizes of the scenario's numbers."""

import math
from collections.abc import Callable
from contextlib import suppress

from rollplan.accounts.plan import Plan
from rollplan.model.prohibitive import with_costs_capped
from rollplan.model.scales import at_stakes
from rollplan.model.state import State
from rollplan.planning.formulation.whole import WholeModel
from rollplan.planning.scenario_tree import ScenarioTree, priced_in
from rollplan.planning.tracker import Finished, Infeasible, Tracker
from rollplan.solver import precise
from rollplan.solver.program import Program

Method = Callable[[ScenarioTree, Tracker], None]

FIRST_SHARE = 0.4  # of the time left, for a search that another will have to follow
DISAGREEMENT = (
    "A solver's bound lay below an audited plan, so it was withdrawn. "
    "The scenario's numbers may differ too much in size."
)
STALLED = (
    "The solvers could prove no more. If some costs or penalties are a million times the others, "
    "bring them closer, or use must_serve."
)


def search_safely(tree: ScenarioTree, state: State, tracker: Tracker, method: Method) -> None:
    """Prohibitive costs are capped, which loosens nothing while no plan pays them. A small model
    that is still ill-conditioned, or that the method leaves unsettled, is solved precisely."""
    small, stated = _small_model(tree, state), tree.futures.networks
    paying: Plan | None = None
    for networks in with_costs_capped(stated):
        if paying:
            stakes = priced_in(tree.over(networks).futures, paying).value
            networks = [at_stakes(network, stakes) for network in networks]
        capped = tree if networks is stated else tree.over(networks)
        seen = small if capped is tree or not small else _small_model(capped, state)
        is_ill_conditioned = seen is not None and precise.is_ill_conditioned(seen[1])
        attempt = _Attempt(tracker, tree, capped, is_trusted=not is_ill_conditioned)
        try:
            with suppress(Finished):
                if (best := tracker.best) and capped is not tree:
                    best = priced_in(capped.futures, best)
                attempt.offer(best, is_audited=capped is tree)
                attempt.tighten(tracker.bound if capped is tree else None)
                method(capped, attempt)
        except Infeasible:
            if not small or not (is_ill_conditioned or tracker.best):
                if tracker.best is None:
                    raise
                break
        finally:
            tracker.warm_start = attempt.warm_start or tracker.warm_start
            tracker.hurried |= attempt.hurried
            tracker.finished_by = attempt.finished_by
        if tracker.is_contradicted:
            tracker.forget_bound()
            if not small:
                tracker.note(DISAGREEMENT)
        tracker.check()
        if small or not attempt.pays_a_capped_cost:
            break
        paying = tracker.best or attempt.best
    if small:
        tracker.finished_by = "precise"
        _settle_precisely(*small, tracker)
    elif not tracker.hurried and not tracker.notes:
        tracker.note(STALLED)


def _small_model(tree: ScenarioTree, state: State) -> tuple[WholeModel, Program] | None:
    network = tree.network
    step = len(network.lanes) + network.sites.initial_stock.size  # flows, and stock or output
    if len(tree) * network.subperiods * step > precise.PRECISE_SIZE:
        return None
    model = WholeModel(tree, state)
    program = model.builder.build()
    return (model, program) if program.size <= precise.PRECISE_SIZE else None


def _settle_precisely(model: WholeModel, program: Program, tracker: Tracker) -> None:
    def cutoff() -> float:
        return tracker.good_enough if tracker.limits.gap else tracker.cutoff

    def keep_going() -> bool:
        return tracker.seconds_left > 0 and not tracker.is_past_first_plan_deadline

    for solution in precise.solve_precisely(program, cutoff, keep_going):
        if solution.values is not None:
            tracker.offer(model.plan(solution.values))
        elif solution.bound is not None:
            tracker.tighten(max(solution.bound, tracker.cutoff))
            if tracker.best is None and (
                solution.bound == -math.inf or tracker.is_past_first_plan_deadline
            ):
                raise Infeasible


class _Attempt(Tracker):
    """A search on capped costs. Its plans go to the `whole` search at their true prices."""

    def __init__(
        self, whole: Tracker, true: ScenarioTree, capped: ScenarioTree, is_trusted: bool
    ) -> None:
        super().__init__(whole.limits)
        self._whole, self._true, self._is_capped = whole, true, capped is not true
        self._is_trusted, self._started = is_trusted, whole._started
        self.notes, self.first_plan_deadline = whole.notes, whole.first_plan_deadline
        self.is_promising = whole.is_promising
        self._first_share = whole.seconds + FIRST_SHARE * whole.seconds_left
        self.pays_a_capped_cost = False

    @property
    def cancelled(self) -> bool:
        return self._whole.cancelled

    @property
    def seconds_left(self) -> float:
        if self.cancelled or (self._is_trusted and not self.pays_a_capped_cost):
            return self._whole.seconds_left
        left = self._first_share - self.seconds
        self.hurried |= left <= 0
        return left

    def offer(self, plan: Plan | None, is_audited: bool = False) -> bool:
        if plan is None or not super().offer(plan, is_audited):
            return False
        priced = priced_in(self._true.futures, plan) if self._is_capped else plan
        self.pays_a_capped_cost = priced.value < plan.value
        self._whole.offer(priced, is_audited=not self._is_capped)
        return True

    def _record(self) -> None:
        self._whole.value_money(self.budget_multipliers)
        if self._is_trusted:
            self._whole.tighten(self._bound)
