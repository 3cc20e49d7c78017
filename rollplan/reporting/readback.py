"""A scenario in a few figures, so that a wrong unit shows before anything is solved."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from rollplan.accounts.ledger import spendable
from rollplan.model.arrays import finite, ratio, share_of, totals
from rollplan.model.lanes import Role
from rollplan.model.margins import (
    cheapest_network,
    delivered_costs,
    lane_costs,
    making_costs,
    offer_prices,
)
from rollplan.model.network import Network
from rollplan.model.state import State
from rollplan.planning.formulation.useful_levels import with_parts
from rollplan.reporting.factory_readback import factory_rules
from rollplan.reporting.money_rules import money_rules
from rollplan.reporting.page import Table
from rollplan.reporting.tables import capacities_in_units
from rollplan.reporting.wording import amount, chance, count, exact, listing, money, percent
from rollplan.scenario import Scenario

FAR_APART = 3.5  # a quarter's figure taken for a year's is off by 4
MOST_LINES = 5


def describe_size(scenario: Scenario) -> str:
    periods, subperiods, *rest = (count(n, noun) for noun, n in counts(scenario).items())
    return f"{periods} of {subperiods}; {', '.join(rest)}."


def counts(scenario: Scenario) -> dict[str, int]:
    network = scenario.network
    plants = int(network.sites.is_plant.sum())
    lanes = len(network.lanes) - len(network.lanes.legs["obtained"])
    return {
        "period": network.periods,
        "subperiod": network.subperiods,
        "supplier": len(network.supply.suppliers),
        "plant": plants,
        "warehouse": network.site_count - plants,
        "option": network.asset_count - network.site_count,
        "customer": len(network.market.customers),
        "product": int(network.goods.is_made.sum()),
        "material": len(network.goods.items) - int(network.goods.is_made.sum()),
        "possible flow": lanes * network.periods * network.subperiods,
    }


def figures(network: Network) -> pd.DataFrame:
    """A row a period. Quantities are the period's totals; NaN is no limit."""
    rows, market = [], network.market
    everything = np.ones(network.asset_count, dtype=bool)
    for period in range(network.periods):
        demand, price = market.demand[period], market.price[period]
        cost = _unit_costs(network, period)
        now, most = (
            capacities_in_units(network, active, period)
            for active in (network.assets.existing, everything)
        )
        rows.append(
            {
                "period": period + 1,
                "demand": demand.sum(),
                "existing_plant_capacity": now["plant_capacity"].sum(),
                "largest_plant_capacity": most["plant_capacity"].sum(),
                "largest_warehouse_throughput": most["warehouse_throughput"].sum(),
                "revenue": (demand * price).sum(),
                "margin": (demand * (price - finite(cost)) * np.isfinite(cost)).sum(),
                "investment": network.finance.inflow[period],
            }
        )
    return pd.DataFrame(rows)


def _unit_costs(network: Network, period: int) -> np.ndarray:
    """[customer, product] on the cheapest route."""
    lanes, when = network.lanes, slice(period, period + 1)
    making = making_costs(network, when)
    costs = delivered_costs(network, offer_prices(network, when), making, lane_costs(network, when))
    return costs[lanes.role == Role.CUSTOMER]


def overview(network: Network, table: pd.DataFrame) -> Table:
    columns = {"Demand": table["demand"]}
    if network.sites.is_plant.any():
        columns["Plants,\nexisting"] = table["existing_plant_capacity"]
        columns["Plants,\nall built"] = table["largest_plant_capacity"]
    if not network.sites.is_plant.all():
        columns["Warehouses,\nall built"] = table["largest_warehouse_throughput"]
    if network.has_prices:
        columns |= {"Revenue": table["revenue"], "Margin": table["margin"]}
    else:
        columns["Variable\ncost"] = -table["margin"]
    if network.finance.inflow.any():
        columns["Outside\nmoney"] = table["investment"]
    rows = [
        [network.calendar.label(period), *("no limit" if np.isnan(x) else amount(x) for x in row)]
        for period, *row in zip(table["period"], *columns.values(), strict=True)
    ]
    return Table(["Period", *columns], rows)


def remarks(scenario: Scenario, table: pd.DataFrame) -> list[str]:
    network = scenario.network
    return [
        *_basis(scenario),
        *_capacity(network, table),
        *_materials(network),
        *_money(network, table),
        *_opening_position(network),
        *factory_rules(network),
        *money_rules(network),
        *_futures(scenario),
        *_events(scenario),
    ]


def _basis(scenario: Scenario) -> Iterator[str]:
    network, parts = scenario.network, scenario.network.subperiods
    if parts > 1 and scenario.settings.quantities_per == "period":
        yield (
            f"Demand and flow capacities are totals of a period, shared among its {parts} "
            "subperiods. A row that names a subperiod is that subperiod's own."
        )
    elif parts > 1:
        yield (
            "Demand and flow capacities with no time in their unit are for one subperiod, so a "
            f"period has {parts} times as much. For a period's totals, set quantities_per: period."
        )
    held = network.sites.holding_cost[0].any(axis=1)[network.lanes.receipts.place]
    if network.lanes.cycle_stock[0, network.lanes.receipts.lane[held]].any():
        yield (
            "Storage is charged on the closing stock and on half of a delivery. For the closing "
            "stock alone, give the lanes into a warehouse unlimited deliveries."
        )
    if network.has_prices:
        yield "Margin is revenue less variable costs on the cheapest routes, before fixed costs."


def _capacity(network: Network, table: pd.DataFrame) -> Iterator[str]:
    demand = table["demand"].max()
    for column, sites in (
        ("largest_plant_capacity", "the plants can make"),
        ("largest_warehouse_throughput", "the warehouses can pass"),
    ):
        share = table[column].max() / demand if demand else np.nan
        if np.isfinite(share) and (sites.startswith("the plants") or share < 1):
            is_odd = not 1 / FAR_APART < share < FAR_APART
            yield (
                f"With everything built, {sites} {_times(share)} the highest demand of a period."
                + " Are both in one unit, and for one length of time?" * is_odd
            )


def _times(share: float) -> str:
    if share >= 2:
        return f"{exact(float(f'{share:.3g}'))} times"
    return f"{percent(share, 0 if share >= 0.1 else 2)} of"


def _materials(network: Network) -> Iterator[str]:
    goods, supply = network.goods, network.supply
    made = with_parts(network, network.market.demand.sum(axis=(1, 2)))
    needed = made @ np.hstack([goods.bom, goods.parts * ~goods.is_made])
    offered = totals(
        share_of(supply.capacity.sum(axis=1), ~supply.is_break), supply.material, len(goods.items)
    )
    cover = ratio(offered, needed).min(axis=0)
    for material in np.argsort(cover)[:MOST_LINES]:
        if cover[material] < 1:
            name, share = goods.items[material], _times(cover[material])
            yield f"In its tightest period, suppliers offer {share} the {name} that demand needs."


def _money(network: Network, table: pd.DataFrame) -> Iterator[str]:
    cost, sites = cheapest_network(network)
    if not np.isfinite(cost) or not sites or network.market.must_serve.any():
        return  # where demand must be served, one route says nothing of what is needed
    finance, currency = network.finance, network.currency
    names = listing([network.sites.names[site] for site in sites])
    running = network.assets.operating_cost[sites].sum()
    sentence = (
        f"The cheapest route to a customer, through {names}, costs {money(cost, currency)} to open"
    )
    parts = ", before any other plant that its parts need" * bool(network.goods.parts.any())
    sentence += f" and {money(running, currency)} a period to run{parts}."
    if finance.budget_rule != "none":
        sentence += f" The seed money is {money(finance.inflow[0], currency)}"
        sentence += (
            f", and credit {money(finance.credit_limit, currency)}."
            if finance.credit_limit
            else "."
        )
    yield sentence
    if network.has_prices and running > table["margin"].max():
        yield "No period's margin covers that running cost."


def _opening_position(network: Network) -> Iterator[str]:
    assets, finance, currency = network.assets, network.finance, network.currency
    for asset in np.flatnonzero(assets.under_way).tolist():
        yield (
            f"{network.asset_name(asset)} is ordered already, and serves from "
            f"{network.calendar.name(assets.ready_from[asset] + 1)}; "
            f"{money(assets.still_to_pay[asset], currency)} is still to pay."
        )
    if finance.opening_cash or finance.opening_debt or assets.still_to_pay.any():
        cash, debt = money(finance.opening_cash, currency), amount(finance.opening_debt)
        free = spendable(network, State.initial(network))
        left = f" That leaves {amount(free)} for new orders." * bool(np.isfinite(free))
        yield f"The firm starts with cash of {cash} and debt of {debt}.{left}"


def _futures(scenario: Scenario) -> Iterator[str]:
    if named := [f"{name} ({chance(p)})" for name, p in scenario.futures.items()]:
        yield f"The futures are {listing(named, 8)}. Only --hedge and the policy hedged weigh them."


def _events(scenario: Scenario) -> Iterator[str]:
    calendar = scenario.network.calendar
    shocks = [event for event in scenario.events if event.event not in ("outage", "delay")]
    for event in shocks[:MOST_LINES]:
        start = calendar.name(event.period)
        if scenario.network.subperiods > 1:
            start += f", {calendar.subperiod_name(event.subperiod)}"
        step = "subperiod" if scenario.network.subperiods > 1 else "period"
        lasting = f"for {count(event.duration, step)}" if event.duration else "to the end"
        start = f"From {start}{f' in {event.future}' if event.future else ''}, {lasting}"
        if event.event == "duty":
            goods = (event.product or "goods") + f" from {event.target}" * bool(event.target)
            yield f"{start}, an event sets the duty on {goods} to {100 * event.factor:.4g}%."
            continue
        whose = " of " + " at ".join(filter(None, (event.product, event.target)))
        yield (
            f"{start}, an event "
            f"multiplies {event.event.replace('_', ' ')}{whose * (whose != ' of ')} by "
            f"{event.factor:g}, a change of {(event.factor - 1) * 100:+.4g}%."
        )
    if len(shocks) > MOST_LINES:
        yield f"That leaves {count(len(shocks) - MOST_LINES, 'more such event')}."
