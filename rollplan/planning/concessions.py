"""What a replan gives up, in order, when the world has left it no plan within the rules."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rollplan.model.arrays import Bools, Floats
from rollplan.model.design import standing_design
from rollplan.model.network import Network
from rollplan.model.scales import holds_stock
from rollplan.model.state import State
from rollplan.planning.fixed_network import FixedNetwork
from rollplan.planning.formulation.operations import LaneChoice
from rollplan.planning.operate import least_idle
from rollplan.planning.tracker import Clock
from rollplan.solver.builder import values_of

LARGE_MODEL = 20_000  # delivery variables


def easings(network: Network, state: State, clock: Clock) -> Iterator[tuple[Network, list[str]]]:
    """Ever looser networks, each with what it concedes. The first is as strict as can hold."""
    network, notes = _keep_stocked_warehouses(network, state)
    network, excuses = _excuse_idle_time(network, state, clock)
    notes += excuses
    yield network, notes

    assets, ahead = network.assets, np.arange(network.periods)[:, None] >= state.period
    due = assets.required & ahead
    for wait in range(1, network.periods - state.period + 1) if due.any() else ():
        # What is already in service stays required; the rest gets more time.
        excused = due & (np.cumsum(due, axis=0) <= wait) & (state.ready_in > state.period)
        names = ", ".join(network.asset_name(int(a)) for a in np.flatnonzero(excused.any(axis=0)))
        network = replace(network, assets=replace(assets, required=assets.required & ~excused))
        postponed = f"Required but out of reach, so allowed to come {wait} period(s) late: {names}"
        if excused.any():
            yield network, [*notes, postponed]
    if due.any():
        notes = [*notes, "Some required decisions can no longer be met"]

    if network.finance.credit_limit > 0:
        frozen = network.assets.forbidden | (~state.owned & (assets.cost > 0))
        finance = replace(network.finance, must_repay=False)
        network = replace(
            network, finance=finance, assets=replace(network.assets, forbidden=frozen)
        )
        yield (
            network,
            [*notes, "The debt cannot be repaid within the horizon, so nothing is bought"],
        )


def free_design(network: Network, state: State) -> Bools:
    """[period, asset]: what stands, and every public warehouse that can be hired with no capex."""
    assets, period = network.assets, np.arange(network.periods)[:, None]
    unpaid = ~state.owned & (assets.cost == 0) & (period >= state.period + assets.lead_time)
    hired = network.is_hired & ((period >= state.ready_in) | unpaid) & ~assets.forbidden
    return (standing_design(network, state) | hired) & (period >= state.period)


def _keep_stocked_warehouses(network: Network, state: State) -> tuple[Network, list[str]]:
    """What stands or holds stock cannot be forbidden any more."""
    assets, needed = network.assets, standing_design(network, state)
    needed[:, : network.site_count] |= holds_stock(network, state.stock).any(axis=1)
    clash = needed & assets.forbidden
    clash[: state.period] = False
    if not clash[state.period].any():
        clash &= ~network.is_hired
    if not clash.any():
        return network, []
    names = ", ".join(network.asset_name(int(a)) for a in np.flatnonzero(clash.any(axis=0)))
    eased = replace(network, assets=replace(assets, forbidden=assets.forbidden & ~clash))
    return eased, [f"Forbidden, but already built or holding stock, so kept in service: {names}"]


def _excuse_idle_time(network: Network, state: State, clock: Clock) -> tuple[Network, list[str]]:
    """Lower minimum utilisation to what the firm can reach without buying anything."""
    sites = network.sites
    if not (sites.is_plant & (sites.min_utilisation > 0) & state.owned[: len(sites.names)]).any():
        return network, []
    design = free_design(network, state)[state.period :]
    if _is_easily_met(network, state, design, clock):
        return network, []
    lacking, _ = _idle_time(FixedNetwork(network, state.period, design, state.stock), clock)
    if lacking is None or not lacking.any():
        return network, []
    excused = sites.excused_time.copy()
    excused[state.period :] += lacking.reshape(excused[state.period :].shape)
    names = ", ".join(sites.names[site] for site in np.flatnonzero(lacking.any(axis=0)))
    eased = replace(network, sites=replace(sites, excused_time=excused))
    return eased, [
        f"Minimum utilisation cannot be met and is planned as closely as can be: {names}"
    ]


def _is_easily_met(network: Network, state: State, design: Bools, clock: Clock) -> bool:
    """In a large model, first try a period at a time, each customer on its cheapest open lane."""
    lanes, stock = network.delivery, state.stock
    if len(design) * network.subperiods * len(lanes.cost) <= LARGE_MODEL:
        return False
    cell = lanes.customer * len(network.goods.products) + lanes.product
    for k, active in enumerate(design, state.period):
        by_cost = np.lexsort((lanes.cost, ~active[lanes.warehouse]))
        cheapest = np.zeros(len(cell), dtype=bool)
        cheapest[by_cost[np.unique(cell[by_cost], return_index=True)[1]]] = True
        choice = LaneChoice(np.ones(len(network.trunk.cost), dtype=bool), cheapest)
        lacking, stock = _idle_time(
            FixedNetwork(network, k, active[None], stock, lanes={k: choice}), clock
        )
        if lacking is None or lacking.any():
            return False
    return True


def _idle_time(model: FixedNetwork, clock: Clock) -> tuple[Floats | None, Floats]:
    """The least time short of minimum utilisation by [step, site], and the stock at the end."""
    idle, closing = model.allow_idle_time(), model.operations[-1].stock[-1]
    values = least_idle(model.builder.build(), idle, model.order_book(), lambda: clock.seconds_left)
    clock.check()
    if values is None:
        return None, np.zeros(closing.shape)
    return values_of(idle, values), values_of(closing, values).clip(min=0)
