"""What a player knows before a decision. It is made from an epoch, which has no path to the truth.

Quantities are a period's totals in units, and None is no limit or no figure.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from rollplan.model.arrays import Bools, Floats, finite, ratio
from rollplan.model.lanes import Role
from rollplan.model.margins import delivered_costs, lane_costs, least_sums, offer_prices
from rollplan.model.network import Network
from rollplan.reporting.tables import capacities_in_units
from rollplan.reporting.wording import money
from rollplan.simulation import Epoch
from rollplan.simulation.firm.order_rules import in_service

Action = Literal["build", "release", "close", ""]
KINDS = {"plant": "Plant", "private_warehouse": "Warehouse", "public_warehouse": "Space for hire"}


@dataclass(frozen=True)
class Project:
    asset: int
    site: int
    name: str
    kind: str
    is_plant: bool
    status: str  # as in `Epoch.projects`
    reason: str
    action: Action  # what can be done with it now
    cost: float
    operating_cost: float
    closing_cost: float | None
    lead_time: int
    ready: int  # its first period in service, from 1
    adds: float | None  # units that it makes or passes
    unit_margin: float | None  # of a unit that goes through its site
    nearest: str  # the customer that its site serves at least cost


@dataclass(frozen=True)
class Forecast:
    period: int
    demand: float
    worth: float
    peak: float  # the busiest subperiod's demand
    can_make: float | None
    can_pass: float | None
    investment: float


@dataclass(frozen=True)
class Margin:
    """A product's or a customer's forecast for the coming period, on the cheapest routes."""

    name: str
    demand: float
    price: float
    unit_cost: float | None


@dataclass(frozen=True)
class Offer:
    supplier: str
    material: str
    price: float
    capacity: float | None


@dataclass(frozen=True)
class Briefing:
    period: int
    labels: list[str]  # of every period: 1 or 2027
    names: list[str]  # within a sentence: period 1 or 2027
    titles: list[str]  # at its start
    currency: str
    has_prices: bool
    has_plants: bool
    has_warehouses: bool
    goal: str
    money_rules: str
    budget: float | None
    credit_limit: float
    announcements: list[str]
    has_futures: bool
    forecast: list[Forecast]
    projects: list[Project]
    products: list[Margin]
    customers: list[Margin]
    offers: list[Offer]


def briefing_of(epoch: Epoch, announcements: Sequence[str] = ()) -> Briefing:
    network, period = epoch.forecast, epoch.state.period
    numbers, routes = range(1, network.periods + 1), _Routes(network, period)
    return Briefing(
        period=epoch.period,
        labels=[network.calendar.label(k) for k in numbers],
        names=[network.calendar.name(k) for k in numbers],
        titles=[network.calendar.title(k) for k in numbers],
        currency=network.currency,
        has_prices=network.has_prices,
        has_plants=bool(network.sites.is_plant.any()),
        has_warehouses=not network.sites.is_plant.all(),
        goal=_goal(network),
        money_rules=_money_rules(network) + _owed(epoch),
        budget=_figure(epoch.budget),
        credit_limit=network.finance.credit_limit,
        announcements=list(announcements),
        has_futures=bool(epoch.futures),
        forecast=_forecast(epoch),
        projects=_projects(epoch, routes),
        products=routes.margins(network.goods.products, axis=0),
        customers=routes.margins(network.market.customers, axis=1),
        offers=_offers(network, period),
    )


def _figure(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _goal(network: Network) -> str:
    legs = {name for name, lanes in network.lanes.legs.items() if len(lanes)}
    goal = (
        "Earn the highest net present value (NPV), before tax."
        if network.has_prices
        else "Keep the present cost low."
    )
    if network.market.must_serve.any():
        goal += " Demand that must be served comes first."
    if legs <= {"inbound", "trunk", "delivery"}:
        goal += " To sell, you need a plant and a warehouse."
    return goal + " You can spend only your budget." * (network.finance.budget_rule != "none")


def _money_rules(network: Network) -> str:
    finance = network.finance
    rules = [f"Money is discounted at {100 * finance.interest_rate:.4g}% a period."]
    if finance.budget_rule != "none" and network.has_prices:
        rules.append(
            f"After tax and dividends, {100 * finance.keep:.4g}% of a profit joins your budget."
        )
    if finance.credit_limit:
        rules.append(f"Credit costs {100 * finance.credit_rate:.4g}% a period.")
    return " ".join(rules)


def _owed(epoch: Epoch) -> str:
    owed = money(epoch.state.still_to_pay, epoch.forecast.currency)
    told = f" {owed} is still to pay on projects under way; your budget is what that leaves."
    return told * bool(epoch.state.still_to_pay)


def _units(network: Network, active: Bools, period: int) -> Floats:
    """What the plants can make and the warehouses can pass; NaN is no limit."""
    units = capacities_in_units(network, active, period)
    return np.array([units["plant_capacity"].sum(), units["warehouse_throughput"].sum()])


def _forecast(epoch: Epoch) -> list[Forecast]:
    network, rows = epoch.forecast, []
    active = in_service(network, epoch.state, epoch.hired)
    for k in range(epoch.state.period, network.periods):
        demand = network.market.demand[k]
        make, passed = map(_figure, _units(network, active[k], k))
        worth = float((demand * network.market.price[k]).sum())
        peak, money = float(demand.sum(axis=(1, 2)).max()), float(network.finance.investment[k])
        rows.append(Forecast(k + 1, float(demand.sum()), worth, peak, make, passed, money))
    return rows


class _Routes:
    """Variable costs on the cheapest routes of one period, were every site open."""

    def __init__(self, network: Network, period: int) -> None:
        lanes, market, when = network.lanes, network.market, slice(period, period + 1)
        making = np.full(network.sites.initial_stock.shape, np.inf)
        lane, plant, product = lanes.outputs
        made = plant[lanes.is_open[period, lane]], product[lanes.is_open[period, lane]]
        making[made] = network.sites.making_cost[period][made]
        self._network, self._moving = network, lane_costs(network, when)
        self._landed = delivered_costs(network, offer_prices(network, when), making, self._moving)
        self._customers = lanes.role == Role.CUSTOMER
        self._demand = market.demand[period].sum(axis=0)
        self._revenue = (market.demand[period] * market.price[period]).sum(axis=0)

    def margins(self, names: Sequence[str], axis: int) -> list[Margin]:
        demand = self._demand.sum(axis=axis)
        price = ratio(self._revenue.sum(axis=axis), demand, 0.0)
        cost = self._mean(self._landed[self._customers], axis)
        return [
            Margin(names[at], float(demand[at]), float(price[at]), _figure(cost[at]))
            for at in np.flatnonzero(demand).tolist()
        ]

    def through(self, site: int) -> tuple[float | None, str]:
        """The mean margin of the demand that a site can reach, and its cheapest customer."""
        lane = self._network.lanes.finished
        start = np.full(self._landed.shape, np.inf)
        start[site] = np.where(np.isfinite(self._landed[site]), 0.0, np.inf)
        onward = least_sums(self._network, start, lane, self._moving[lane])[self._customers]
        margin = ratio(self._revenue, self._demand, 0.0) - onward - self._landed[site]
        carriage = np.nan_to_num(self._mean(onward, 1), nan=np.inf, posinf=np.inf)
        is_reached = np.isfinite(carriage).any()
        nearest = self._network.market.customers[int(carriage.argmin())] if is_reached else ""
        return _figure(float(self._mean(margin, None))), nearest

    def _mean(self, cells: Floats, axis: int | None) -> Floats:
        weight = self._demand * np.isfinite(cells)
        total = (weight * np.where(weight > 0, finite(cells), 0.0)).sum(axis=axis)
        return ratio(total, weight.sum(axis=axis), np.nan)


def _projects(epoch: Epoch, routes: _Routes) -> list[Project]:
    network, assets, projects = epoch.forecast, epoch.forecast.assets, []
    through = [routes.through(site) for site in range(network.site_count)]
    for asset, row in enumerate(epoch.projects.to_dict("records")):
        site, closing = int(assets.site[asset]), _figure(row["closing_cost"])
        actions: dict[str, Action] = {"affordable": "build", "hired": "release"}
        actions["in service"] = "" if closing is None else "close"
        # A limit on the number of sites may be met by giving up another in the same decision.
        is_limited = asset == site and network.site_limits.members[:, site].any()
        actions["unavailable"] = "build" if is_limited and "at most" in row["reason"] else ""
        kind, ready = KINDS[row["kind"]], int(row["in_service"])
        projects.append(
            Project(
                asset=asset,
                site=site,
                name=network.asset_name(asset),
                kind=f"{kind} extension" if row["option"] else kind,
                is_plant=row["kind"] == "plant",
                status=row["status"],
                reason=row["reason"],
                action=actions.get(row["status"], ""),
                cost=row["cost"],
                operating_cost=row["operating_cost"],
                closing_cost=closing,
                lead_time=ready - epoch.period,
                ready=ready,
                adds=_added(network, asset, min(ready, network.periods) - 1),
                unit_margin=through[site][0],
                nearest=through[site][1],
            )
        )
    return projects


def _added(network: Network, asset: int, period: int) -> float | None:
    site, active = network.assets.site[asset], np.zeros(network.asset_count, dtype=bool)
    kind = 0 if network.sites.is_plant[site] else 1
    active[site] = True
    before = _units(network, active, period)[kind]
    if asset == site:
        return _figure(before)
    active[asset] = True
    return _figure(_units(network, active, period)[kind] - before)


def _offers(network: Network, period: int) -> list[Offer]:
    supply = network.supply
    capacity = supply.capacity[period]
    return [
        Offer(
            supply.suppliers[supply.supplier[offer]],
            network.goods.items[supply.material[offer]],
            float(supply.price[period, capacity[:, offer] > 0, offer].mean()),
            _figure(capacity[:, offer].sum()),
        )
        for offer in np.flatnonzero(capacity.any(axis=0))
    ]
