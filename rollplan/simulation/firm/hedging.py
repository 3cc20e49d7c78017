"""An epoch's plan for all the futures still possible, and which of them operations follow."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from rollplan.accounts.hedged_plan import HedgedPlan
from rollplan.accounts.plan import Plan
from rollplan.errors import NoPlanError
from rollplan.model.conditions import Conditions
from rollplan.model.futures import Futures
from rollplan.model.network import Network
from rollplan.model.state import State
from rollplan.planning.horizon import Concede
from rollplan.simulation.firm.beliefs import Prospects
from rollplan.simulation.firm.planner import Planner
from rollplan.simulation.firm.sampling import sampled


def hedge(
    prospects: Prospects,
    seen: Network,
    state: State,
    last: Plan | None,
    planner: Planner,
    concede: Concede,
    *,
    prove: bool = False,
) -> Plan:
    """An ordinary plan where nothing is uncertain. Only named futures get a proof unasked: a
    sample's bound says little of the world. Raises NoPlanError only where `prove` is asked for."""
    named = prospects.possible(seen, state)
    likeliest = named.among(1.0 * (named.probability.argmax() == range(len(named))))
    is_sampled = sampled(named, prospects.uncertainty, state.period) is not named
    if not is_sampled and named.names == ("",):
        return planner.plan(seen, state, _branch(last, named, 0), concede=concede)
    if named.names != ("",):
        concede = "anything"  # as wherever events, and not the user's tables, break a rule

    def for_one(futures: Futures) -> HedgedPlan:
        earlier = _branch(last, futures, 0)
        plan = planner.plan(futures.networks[0], state, earlier, concede=concede)
        return replace(HedgedPlan.of(futures, (plan,)), search=plan.search, value_bound=plan.bound)

    def for_named() -> HedgedPlan:
        if len(named) == 1:
            return for_one(named)
        earlier = [plan for f in range(len(named)) if (plan := _branch(last, named, f))]
        return planner.hedge(named, state, earlier, concede=concede, prove=True)

    def for_sample() -> HedgedPlan:
        centre = for_one(named) if len(named) == 1 else for_named()
        # The plans' networks hold whatever had to be conceded.
        eased = replace(named, networks=tuple(plan.network for plan in centre.branches))
        tree = sampled(eased, prospects.uncertainty, state.period)
        earlier = [plan for plan in centre.branches for _ in range(len(tree) // len(named))]
        plan = planner.hedge(tree, state, earlier, concede="nothing", prove=prove)
        return replace(plan, search=replace(plan.search, concessions=centre.search.concessions))

    attempts: list[Callable[[], HedgedPlan]] = [for_sample] * is_sampled + [for_named]
    for attempt in attempts:
        with suppress(*[NoPlanError] * (not prove)):
            return attempt()
    return for_one(likeliest)


def _branch(plan: Plan | None, futures: Futures, future: int) -> Plan | None:
    """The part of an earlier plan that was made for this future."""
    if not isinstance(plan, HedgedPlan):
        return plan
    return plan.nearest(futures.networks[future])


def expect(
    prospects: Prospects, plan: HedgedPlan, seen: Network, steps: int, state: State
) -> tuple[Plan, Network]:
    """The branch to operate by after `steps` have been observed, and the forecast to go with it."""
    branch, so_far = plan.nearest(seen, steps), slice(steps)
    is_as_planned = Conditions.of(branch.network).at(so_far).equals(Conditions.of(seen).at(so_far))
    if is_as_planned and not prospects.uncertainty.is_random:
        return branch, Conditions.of(branch.network).imposed_on(seen)
    likeliest = int(prospects.weights(seen, steps, state).argmax())
    forecast = prospects.forecast_in(likeliest, seen, steps)
    return branch, Conditions.of(forecast).imposed_on(seen)
