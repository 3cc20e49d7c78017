"""Typical sizes in a network, which make tolerances independent of the user's units."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from rollplan.model.arrays import Bools, Floats
from rollplan.model.network import Network

_known: "WeakKeyDictionary[Network, Scales]" = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Scales:
    product: Floats  # [product]: one customer's demand in a subperiod
    material: Floats  # [material]: what that demand consumes
    money: float  # a small share of what a period's trade is worth


def scales_of(network: Network) -> Scales:
    if network not in _known:
        _known[network] = _measure(network)
    return _known[network]


def holds_stock(network: Network, stock: Floats) -> Bools:
    """Where [..., product] stock is more than rounding dust."""
    return stock > 1e-8 * scales_of(network).product


def _measure(network: Network) -> Scales:
    market, assets = network.market, network.assets
    cells = (market.demand > 0).sum(axis=(0, 1, 2))
    product = market.demand.sum(axis=(0, 1, 2)) / cells.clip(min=1)
    # Demand far beyond any plant's reach says nothing about the size of a flow.
    time = network.sites.production_time
    installed = network.installed(np.ones(network.asset_count))[:, None]
    reach = np.divide(installed, time, out=np.zeros_like(time), where=time > 0).sum(axis=0)
    product = np.where(reach > 0, np.minimum(product, reach), product)
    product = np.where(product > 0, product, product.max(initial=0) or 1.0)
    material = (product[:, None] * network.goods.bom).max(axis=0, initial=0)

    worth = (market.price + market.shortage_cost) * np.minimum(market.demand, product)
    trade = worth.sum() / network.periods
    fixed = assets.cost.max(initial=0) + assets.operating_cost.max(initial=0)
    return Scales(product, np.where(material > 0, material, 1.0), (trade or fixed or 1.0) / 1000)
