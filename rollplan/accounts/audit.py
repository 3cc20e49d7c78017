"""Check a plan against every rule of the model, from its design and flows alone."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from rollplan.accounts.plan import Plan
from rollplan.model.arrays import Bools, Floats, totals
from rollplan.model.design import commitments
from rollplan.model.network import Network
from rollplan.model.scales import scales_of
from rollplan.model.shipments import Shipments
from rollplan.model.state import State

TOLERANCE = 1e-7  # relative to the quantities compared
MOST_REPORTED = 20  # of one rule in one period


@dataclass(frozen=True)
class Violation:
    rule: str
    place: str
    period: int  # counted from 1, as users do
    subperiod: int | None = None
    amount: float | None = None

    def __str__(self) -> str:
        when = f"period {self.period}" + (f", subperiod {self.subperiod}" if self.subperiod else "")
        size = "" if self.amount is None else f" by {_figure(self.amount)}"
        return f"{self.place}, {when}: {self.rule}{size}"


def audit(plan: Plan) -> list[Violation]:
    """Every broken rule, from the plan's first period on."""
    network = plan.network
    found = design_violations(network, plan.state, plan.active)
    for k in range(plan.state.period, network.periods):
        found += operating_violations(
            network, k, plan.active[k], plan.shipments[k], plan.opening_stock(k)
        )
    return found + budget_violations(plan)


def budget_violations(plan: Plan) -> list[Violation]:
    books, network = plan.books, plan.network
    found = [
        Violation("capex exceeds the budget", "The ledger", k + 1, amount=float(excess))
        for k, excess in enumerate(books.overspent)
        if excess and k >= plan.state.period
    ]
    if books.closing_debt and network.finance.must_repay:
        rule = "debt exceeds the cash left to repay it"
        found.append(Violation(rule, "The ledger", network.periods, amount=books.closing_debt))
    return found


def design_violations(network: Network, state: State, active: Bools) -> list[Violation]:
    """Broken rules about what is in service when, in a [period, asset] design."""
    assets, sites, new = network.assets, network.sites, ~state.owned
    ordered_in, ready_in = commitments(network, state, active)
    found = []
    for k in range(state.period, network.periods):
        ready, arrives = ready_in <= k, network.is_option & (ready_in == k)
        options = totals(1.0 * (active[k] & network.is_option), assets.site, network.site_count)
        arrivals = totals(1.0 * arrives, assets.site, network.site_count)
        too_big = network.installed(active[k]) > sites.max_capacity * (1 + TOLERANCE)
        chosen = new & (ready_in == k)  # projects already paid for are past choosing
        rules = {
            "is in service before it is built": active[k] & ~ready
            | chosen & (ordered_in < state.period),
            "is closed, but stays once built": ready & ~active[k] & ~network.is_hired,
            "is required but not in service": assets.required[k] & ~active[k],
            "is forbidden but in service": assets.forbidden[k] & active[k],
            "needs its site in service in the period before": (
                chosen & arrives & (ready_in[assets.site] >= k)
            ),
            "is ordered before its site": chosen & (ordered_in < ordered_in[assets.site]),
            "is an option on a public warehouse": chosen & arrives & network.is_hired,
            "is one of several options added at once": (
                chosen & arrives & (arrivals > 1)[assets.site]
            ),
            "takes its site past max_options": (
                new & active[k] & network.is_option & (options > sites.max_options)[assets.site]
            ),
            "takes its site past max_capacity": new & active[k] & too_big[assets.site],
        }
        found += [
            Violation(rule, network.asset_name(int(asset)), k + 1)
            for rule, broken in rules.items()
            for asset in np.flatnonzero(broken)
        ]
    return found


def operating_violations(
    network: Network, period: int, active: Bools, shipments: Shipments, opening_stock: Floats
) -> list[Violation]:
    """Broken rules in one period's [subperiod, lane] shipments."""
    found = []
    for rule, name, low, high, unit in _limits(network, period, active, shipments, opening_stock):
        # Written so that a NaN counts as broken.
        holds = low - high <= TOLERANCE * (np.abs(low) + unit)
        excess = np.broadcast_to(low - high, holds.shape)
        for at in np.argwhere(~holds)[:MOST_REPORTED]:
            amount = float(excess[tuple(at)])
            found.append(Violation(rule, name(*at[1:]), period + 1, int(at[0]) + 1, amount))
    return found


_Limit = tuple[str, Callable[..., str], Floats, Floats | float, Floats | float]


def _limits(
    network: Network, period: int, active: Bools, shipments: Shipments, opening_stock: Floats
) -> Iterator[_Limit]:
    """Each rule as: its words, how to name a place, and low ≤ high in a typical unit."""
    sites, goods, supply, unit = network.sites, network.goods, network.supply, scales_of(network)
    is_open, installed = active[: network.site_count], network.installed(active)
    available = sites.availability[period]

    def site(index: int) -> str:
        return sites.names[index]

    def site_product(index: int, product: int) -> str:
        return f"{site(index)} ({goods.products[product]})"

    def offer(index: int) -> str:
        supplier = supply.suppliers[supply.supplier[index]]
        return f"{supplier} ({goods.materials[supply.material[index]]})"

    def cell(customer: int, product: int) -> str:
        return f"{network.market.customers[customer]} ({goods.products[product]})"

    def site_material(index: int, material: int) -> str:
        return f"{site(index)} ({goods.materials[material]})"

    for flows in (shipments.inbound, shipments.trunk, shipments.delivery):
        yield "a flow is below zero", lambda _: "A lane", -flows, 0.0, 0.0

    demand, lanes = network.market.demand[period], network.delivery
    yield "sales exceed demand", cell, shipments.sold(network), demand, unit.product
    reach = demand[:, lanes.customer, lanes.product] * (available * is_open)[:, lanes.warehouse]
    yield (
        "a delivery exceeds what the warehouse can ship",
        lambda lane: sites.names[lanes.warehouse[lane]],
        shipments.delivery * (available * is_open < 1)[:, lanes.warehouse],
        reach,
        unit.product[lanes.product],
    )

    orders, order_unit = shipments.orders(network), unit.material[supply.material]
    least = supply.min_order[period] * (orders > TOLERANCE * order_unit)
    yield "the order exceeds its capacity", offer, orders, supply.capacity[period], order_unit
    yield "the order is below its minimum", offer, least, orders, order_unit

    made, inbound, materials = shipments.made(network), network.inbound, len(goods.materials)
    needed = made @ goods.bom
    place = inbound.plant * materials + supply.material[inbound.offer]
    arrived = totals(shipments.inbound, place, network.site_count * materials)
    arrived = arrived.reshape(needed.shape)
    yield "material is short", site_material, needed, arrived, unit.material
    yield "material is left over", site_material, arrived, needed, unit.material

    time = (made * sites.production_time).sum(axis=-1)
    time_unit = (sites.production_time * unit.product).max(axis=-1, initial=0)
    plant_time = installed * available * sites.is_plant
    floor = sites.min_utilisation * plant_time - sites.excused_time[period]
    ceiling = sites.max_utilisation * plant_time
    yield "production time exceeds maximum utilisation", site, time, ceiling, time_unit
    yield "production time is below minimum utilisation", site, floor, time, time_unit

    stock, received = shipments.closing_stock(network, opening_stock), shipments.received(network)
    cycle = shipments.cycle_stock(network) @ goods.volume
    volume_unit = (goods.volume * unit.product).max(initial=0)
    turnover = unit.product + received.max(axis=0)
    yield "shipments exceed the stock", site_product, -stock, 0.0, turnover
    yield "stock exceeds its capacity", site, stock @ goods.volume + cycle, installed, volume_unit
    yield "receipts exceed what it can take", site, cycle, installed * available, volume_unit
    idle = (available * is_open == 0)[..., None]
    yield "goods move while it is idle", site_product, (made + received) * idle, 0.0, unit.product
    held = stock * ~is_open[:, None]
    yield "it is not in service but holds stock", site_product, held, 0.0, unit.product


def _figure(amount: float) -> str:
    return f"{amount:,.2f}" if abs(amount) >= 0.1 else f"{amount:.3g}"
