"""What a plan spends on one unit of each product, to tell a change in volume from one in cost."""

import numpy as np

from rollplan.accounts.plan import Plan
from rollplan.model.arrays import Floats, ratio, totals
from rollplan.model.lanes import Role
from rollplan.model.unit_costs import levies


def unit_costs(plan: Plan) -> Floats:
    """[period, product]: the costs of one unit sold that vary with the units.

    A period that has none of a product takes the horizon's average. NaN if no period has any.
    """
    network, shipments = plan.network, plan.shipments
    lanes, goods, sites = network.lanes, network.goods, network.sites
    materials, items = len(goods.materials), len(goods.items)
    units, made = shipments.units.sum(axis=1), shipments.made(network).sum(axis=1)
    bought = totals(
        (shipments.orders(network) * network.supply.price).sum(axis=1),
        network.supply.material,
        items,
    )
    spent = units * lanes.cost
    if network.has_levies:
        spent += [(own * levies(network, k)).sum(axis=0) for k, own in enumerate(shipments.units)]
    carried, output = totals(spent, network.lane_items, items), made.sum(axis=1)
    uses = output[:, :, None] * goods.bom  # [period, product, material]
    material_cost = ratio((bought + carried)[:, :materials], uses.sum(axis=1), 0.0)
    obtaining = (
        (uses * material_cost[:, None]).sum(axis=2)
        + (made * network.making_cost).sum(axis=1)
        + bought[:, materials:]
    )
    held = (plan.stock + shipments.cycle_stock(network)).clip(min=0).sum(axis=1)
    delivering = carried[:, materials:] + (held * sites.holding_cost).sum(axis=1)
    # Stock parts the units obtained in a period from those sold or used in it.
    is_bought = np.isin(lanes.role[lanes.origin], [Role.SUPPLIER, Role.OUTSIDE])
    obtained = output + totals(units * is_bought, network.lane_items, items)[:, materials:]
    taken = shipments.sold(network).sum(axis=(1, 2)) + output @ goods.parts
    each = np.zeros_like(obtaining)
    for _ in range(goods.stages + 1):
        inside = output * (np.nan_to_num(each) @ goods.parts.T)
        each = np.nan_to_num(_average(obtaining + inside, obtained)) + _average(delivering, taken)
    return each


def _average(cost: Floats, units: Floats) -> Floats:
    units = np.where(units > 1e-6 * units.max(axis=0), units, 0.0)  # a solver's crumbs
    return ratio(cost, units, ratio(cost.sum(axis=0), units.sum(axis=0), np.nan))
