"""An epoch's plan for all the futures still possible, and which of them operations follow."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rollplan.accounts.hedged_plan import HedgedPlan, decisions
from rollplan.accounts.plan import Plan
from rollplan.errors import NoPlanError
from rollplan.model.conditions import Conditions
from rollplan.model.futures import Futures
from rollplan.model.network import Network
from rollplan.model.state import State
from rollplan.planning.horizon import Concede
from rollplan.scenario.uncertainty import Uncertainty
from rollplan.simulation.firm.beliefs import Prospects
from rollplan.simulation.firm.planner import Planner
from rollplan.simulation.firm.sampling import sampled

# A first move that is a little worse on average is often a quite different one, and the firm
# has to live with it. So in a run the named futures are planned to this share of the gap.
GAP_SHARE = 0.2
UNHEDGED = "No plan for all the futures was found, so this one is for their mean."


class Knowledge(NamedTuple):
    prospects: Prospects
    forecast: Network  # what has been observed, and then what is expected of it alone
    state: State
    last_plan: Plan | None


def hedge(epoch: Knowledge, planner: Planner, concede: Concede) -> Plan:
    """An epoch's plan in a run. It is an ordinary one where nothing is uncertain."""
    prospects, seen, state, last = epoch
    named, gap = prospects.possible(seen, state), planner.limits.gap
    if named.names == ("",):
        centre = planner.plan(seen, state, _branch(last, seen), concede=concede)
    else:
        try:
            centre = _for_named(named, state, last, planner, GAP_SHARE * gap)
            is_found = centre.search.stop_reason != "time_limit" or bool(
                centre.shipments.sales.any()
            )
        except NoPlanError:  # some rule holds in every future only with foresight
            is_found = False
        if not is_found:
            mean = named.expected_conditions.imposed_on(seen)
            plan = planner.plan(mean, state, _branch(last, mean), concede="anything")
            return replace(plan, search=replace(plan.search, notes=(*plan.search.notes, UNHEDGED)))
    if (sample := _sample_around(centre, named, prospects.uncertainty)) is None:
        return centre
    try:
        plan = planner.hedge(sample[0], state, sample[1], concede="nothing", prove=False, gap=gap)
    except NoPlanError:
        return centre
    moves = (decisions(each.network, state, each.active)[state.period] for each in (plan, centre))
    return centre if np.array_equal(*moves) else _conceding(plan, centre)


def hedge_with_proof(epoch: Knowledge, planner: Planner, concede: Concede) -> HedgedPlan:
    """The same problem, with a bound. Something has to be uncertain."""
    prospects, seen, state, last = epoch
    named, gap = prospects.possible(seen, state), planner.limits.gap
    tree = sampled(named, prospects.uncertainty, state.period)
    if tree is named:
        return _for_named(named, state, last, planner, gap)
    concede = concede if named.names == ("",) else "anything"
    return planner.hedge(tree, state, [], concede=concede, prove=True, gap=gap)


def _for_named(
    futures: Futures, state: State, last: Plan | None, planner: Planner, gap: float
) -> HedgedPlan:
    """Rules give way as they do wherever events, and not the user's tables, break them."""
    earlier = [plan for network in futures.networks if (plan := _branch(last, network))]
    if len(futures) > 1:
        return planner.hedge(futures, state, earlier, concede="anything", prove=True, gap=gap)
    plan = planner.plan(futures.networks[0], state, next(iter(earlier), None), concede="anything")
    return replace(HedgedPlan.of(futures, (plan,)), search=plan.search, value_bound=plan.bound)


def _sample_around(
    centre: Plan, named: Futures, spec: Uncertainty
) -> tuple[Futures, list[Plan]] | None:
    """A tree, and a plan to start from in each future. A plan's network holds what it conceded."""
    branches = centre.branches if isinstance(centre, HedgedPlan) else (centre,)
    eased = replace(named, networks=tuple(plan.network for plan in branches))
    if (tree := sampled(eased, spec, centre.state.period)) is eased:
        return None
    return tree, [plan for plan in branches for _ in range(len(tree) // len(named))]


def _conceding(plan: HedgedPlan, centre: Plan) -> HedgedPlan:
    return replace(plan, search=replace(plan.search, concessions=centre.search.concessions))


def _branch(plan: Plan | None, network: Network) -> Plan | None:
    """The part of an earlier plan that was made for this forecast."""
    return plan.nearest(network) if isinstance(plan, HedgedPlan) else plan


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
