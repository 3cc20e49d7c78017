"""Typical sizes in a network, which make tolerances independent of the user's units."""

from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import numpy as np

from rollplan.model.arrays import Bools, Floats, ratio
from rollplan.model.margins import typical_cost
from rollplan.model.network import Network

_known: "WeakKeyDictionary[Network, Scales]" = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Scales:
    product: Floats  # [product]: one customer's demand in a subperiod
    material: Floats  # [material]: what that demand consumes
    item: Floats  # both, as in `Goods.items`
    time: Floats  # [site]: what making it takes
    # The most that serving one more unit plausibly costs, with its share of every site. A larger
    # shortage cost says only that demand should be served, and nothing of the amounts at stake.
    dearest_unit: float
    money: float  # a small share of what a period's trade is worth
    resource: Floats  # as `time`
    footprint: Floats  # what that demand leaves


def scales_of(network: Network) -> Scales:
    if network not in _known:
        _known[network] = _measure(network)
    return _known[network]


def measured_by(network: Network, scales: Scales) -> Network:
    twin = replace(network)
    _known[twin] = scales
    return twin


def at_stakes(network: Network, amount: float) -> Network:
    """The same network, with its money measured to suit an NPV of this size."""
    usual = scales_of(network)
    return measured_by(network, replace(usual, money=max(usual.money, abs(amount) / 1e4)))


def holds_stock(network: Network, stock: Floats) -> Bools:
    """Where [..., product] stock is more than rounding dust."""
    return stock > 1e-8 * scales_of(network).product


def _measure(network: Network) -> Scales:
    market, assets = network.market, network.assets
    cells = (market.demand > 0).sum(axis=(0, 1, 2))
    product = market.demand.sum(axis=(0, 1, 2)) / cells.clip(min=1)
    for _ in range(network.goods.stages):
        product = np.maximum(product, (product[:, None] * network.goods.parts).max(axis=0))
    # Demand far beyond any plant's reach says nothing about the size of a flow.
    time = network.sites.making_time.max(axis=0)
    reach = ratio(network.largest()[:, None], time, 0.0).sum(axis=0)
    is_bought = np.isin(
        len(network.goods.materials) + np.arange(len(product)), network.supply.material
    )
    product = np.where((reach > 0) & ~is_bought, np.minimum(product, reach), product)
    product = np.where(product > 0, product, product.max(initial=0) or 1.0)
    material = (product[:, None] * network.goods.bom).max(axis=0, initial=0)
    material = np.where(material > 0, material, 1.0)
    time = (time * product).max(axis=1)

    units = np.minimum(market.demand, product)
    fixed = assets.cost + assets.operating_cost
    shared = ratio(fixed.sum() * network.periods, market.demand.sum(), 0.0)
    dearest = 2 * float(typical_cost(network) + shared) or float(market.price.max()) or 1.0
    penalty = np.where(market.must_serve, dearest, market.shortage_cost.clip(max=dearest))
    trade = float(((market.price + penalty) * units).sum()) / network.periods
    money = (trade or float(fixed.max(initial=0)) or 1.0) / 1000
    item = np.append(material, product)
    resource = (network.resources.time * product).max(axis=1)
    time, resource, footprint = (
        np.where(x > 0, x, 1.0) for x in (time, resource, _footprint(network, item))
    )
    return Scales(product, material, item, time, dearest, money, resource, footprint)


def _footprint(network: Network, item: Floats) -> Floats:
    footprints, product = network.footprints, item[len(network.goods.materials) :]
    each = (
        footprints.by_offer.max(axis=(0, 1)) * item[network.supply.material, None],
        footprints.by_lane.max(axis=0) * item[network.lane_items, None],
        footprints.by_making.max(axis=(0, 1), initial=0) * product[:, None],
        footprints.by_site / 1000,
    )
    return np.asarray(np.vstack(each).max(axis=0))
