"""Unit costs so high that they only say "never": a penalty of 1e8, or a lane at 1e9."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from rollplan.model.arrays import Floats, ratio
from rollplan.model.network import Network

CAPS = (1e2, 1e5)  # times what a unit is worth


def with_costs_capped(networks: Sequence[Network]) -> Iterator[Sequence[Network]]:
    """Under ever higher caps, and last as they are. No plan is worth less under a cap."""
    worth = max(map(_unit_worth, networks))
    highest = max(cost.max(initial=0) for network in networks for cost in _unit_costs(network))
    for times in CAPS:
        if highest > 3 * times * worth > 0:
            yield [_capped(network, times * worth) for network in networks]
    yield networks


def _unit_costs(network: Network) -> list[Floats]:
    sites, market = network.sites, network.market
    return [
        market.shortage_cost,
        network.lanes.cost,
        sites.making_cost,
        sites.holding_cost,
        network.supply.price,
    ]


def _unit_worth(network: Network) -> float:
    """The top price and a unit's share of all sites, or the highest cost before a wide leap."""
    market, assets = network.market, network.assets
    fixed = assets.cost.sum() + network.periods * assets.operating_cost.sum()
    worth = float(market.price.max(initial=0) + ratio(fixed, market.demand.sum(), 0.0))
    costs = np.unique(np.concatenate([cost.max(axis=0).ravel() for cost in _unit_costs(network)]))
    ladder = np.append(worth, costs[costs > worth]) if worth else costs[costs > 0]
    leaps = np.flatnonzero(ladder[1:] > CAPS[0] * ladder[:-1])
    return float(ladder[leaps[0]] if len(leaps) else ladder.max(initial=0))


def _capped(network: Network, cap: float) -> Network:
    shortage, moving, making, holding, buying = (c.clip(max=cap) for c in _unit_costs(network))
    return replace(
        network,
        market=replace(network.market, shortage_cost=shortage),
        lanes=replace(network.lanes, cost=moving),
        sites=replace(network.sites, making_cost=making, holding_cost=holding),
        supply=replace(network.supply, price=buying),
    )
