"""What a player knows before a decision. It is made from an epoch, which has no path to the truth.

Quantities are a period's totals in units, and None is no limit or no figure.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from rollplan.accounts.budget import Account
from rollplan.accounts.fixed_assets import kept_values, residual_values
from rollplan.accounts.statements import goes_beyond_cash
from rollplan.model.arrays import Bools, Floats, Ints, finite, ratio
from rollplan.model.lanes import Role
from rollplan.model.margins import (
    delivered_costs,
    lane_costs,
    least_sums,
    making_costs,
    offer_prices,
)
from rollplan.model.network import Network
from rollplan.reporting.game.expectation import informed_forecast, trading_with
from rollplan.reporting.money_rules import money_rules
from rollplan.reporting.tables import capacities_in_units, units_by_site
from rollplan.reporting.terms import Terms, terms_for
from rollplan.reporting.wording import exact, money
from rollplan.scenario.arrays.lanes import distances_km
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
    nearest: str  # customer; without coordinates, the one that its site serves at least cost
    residual_value: float = 0.0  # at the horizon's end: that an order gains, or a closing loses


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
    # A class that the second release stored lacks the rest.
    keep: float | None = None  # the share of a profit that joins the budget
    own_money: float | None = None  # what can be spent without borrowing; below 0 in debt
    cash_reserve: float = 0.0
    needs_both: bool = False  # a plant and a warehouse, to sell anything
    can_sell: float | None = None  # in this period, with what is in service
    is_informed: bool = False  # the forecast is for the named futures that are left
    is_after_tax: bool = False
    has_allowances: bool = False  # write-offs or earlier losses, so that more than `keep` may stay

    @property
    def terms(self) -> Terms:
        return terms_for(self.has_prices, self.is_after_tax)


def briefing_of(epoch: Epoch, announcements: Sequence[str] = ()) -> Briefing:
    network, state, period = informed_forecast(epoch), epoch.state, epoch.state.period
    numbers, routes = range(1, network.periods + 1), _Routes(network, period)
    finance, active = network.finance, in_service(network, state, epoch.hired)
    trading = trading_with(epoch, network, active[period])
    cash = Account(finance, state).own_cash + finance.inflow[period] - state.still_to_pay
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
        has_futures=len(epoch.futures) > 1,
        forecast=_forecast(network, period, active),
        projects=_projects(epoch, routes),
        products=routes.margins(network.goods.products, axis=0),
        customers=routes.margins(network.market.customers, axis=1),
        offers=_offers(network, period),
        keep=finance.keep if finance.budget_rule != "none" else None,
        own_money=float(cash - finance.cash_reserve) if finance.credit_limit else None,
        cash_reserve=finance.cash_reserve,
        needs_both=_needs_both(network),
        can_sell=trading.sold if trading else None,
        is_informed=network is not epoch.forecast,
        is_after_tax=finance.maximises_after_tax,
        has_allowances=finance.keep < 1 and (finance.depreciates or finance.carries_losses),
    )


def _figure(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _needs_both(network: Network) -> bool:
    legs = {name for name, lanes in network.lanes.legs.items() if len(lanes)}
    return bool(network.sites.is_plant.any()) and legs <= {
        "inbound",
        "trunk",
        "delivery",
        "transfer",
    }


def _goal(network: Network) -> str:
    tax = "after" if network.finance.maximises_after_tax else "before"
    goal = (
        f"Earn the highest net present value (NPV), {tax} tax."
        if network.has_prices
        else "Keep the present cost low."
    )
    if network.market.must_serve.any():
        goal += " Demand that must be served comes first."
    if (network.assets.lifetime > 0).any():
        goal += " What you buy keeps part of its price at the end, and that residual value counts."
    if _needs_both(network):
        goal += " To sell, you need a plant and a warehouse."
    return goal + " You can spend only your budget." * (network.finance.budget_rule != "none")


def _money_rules(network: Network) -> str:
    finance = network.finance
    rules = [f"Money is discounted at {100 * finance.interest_rate:.4g}% a period."]
    if finance.budget_rule != "none" and network.has_prices:
        kept = f"{100 * finance.keep:.4g}% of a profit"
        rules.append(
            f"Tax and dividends leave {kept}, but your budget is cash, and not profit."
            if goes_beyond_cash(network) or finance.carries_losses
            else f"After tax and dividends, {kept} joins your budget."
        )
    if finance.credit_limit:
        rules.append(f"Credit costs {100 * finance.credit_rate:.4g}% a period.")
    return " ".join([*rules, *money_rules(network)])


def _owed(epoch: Epoch) -> str:
    owed = money(epoch.state.still_to_pay, epoch.forecast.currency)
    told = f" {owed} is still to pay on projects under way; your budget is what that leaves."
    return told * bool(epoch.state.still_to_pay)


def _units(network: Network, active: Bools, period: int) -> Floats:
    """What the plants can make and the warehouses can pass; NaN is no limit."""
    units = capacities_in_units(network, active, period)
    return np.array([units["plant_capacity"].sum(), units["warehouse_throughput"].sum()])


def _forecast(network: Network, first: int, active: Bools) -> list[Forecast]:
    rows = []
    for k in range(first, network.periods):
        demand = network.market.demand[k]
        make, passed = map(_figure, _units(network, active[k], k))
        worth = float((demand * network.market.price[k]).sum())
        peak, money = float(demand.sum(axis=(1, 2)).max()), float(network.finance.inflow[k])
        rows.append(Forecast(k + 1, float(demand.sum()), worth, peak, make, passed, money))
    return rows


class _Routes:
    """Variable costs on the cheapest routes of one period, were every site open."""

    def __init__(self, network: Network, period: int) -> None:
        lanes, market, when = network.lanes, network.market, slice(period, period + 1)
        making = making_costs(network, when)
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
        """The mean margin of the demand that a site can reach, and its nearest customer."""
        lane = self._network.lanes.finished
        start = np.full(self._landed.shape, np.inf)
        start[site] = np.where(np.isfinite(self._landed[site]), 0.0, np.inf)
        onward = least_sums(self._network, start, lane, self._moving[lane])[self._customers]
        margin = ratio(self._revenue, self._demand, 0.0) - onward - self._landed[site]
        carriage = np.nan_to_num(self._mean(onward, 1), nan=np.inf, posinf=np.inf)
        is_reached = np.isfinite(carriage).any()
        market, at = self._network.market, self._network.sites.coordinates[site : site + 1]
        if np.isfinite(km := distances_km(at, market.coordinates).ravel()).all():
            carriage = km
        nearest = market.customers[int(carriage.argmin())] if is_reached else ""
        return _figure(float(self._mean(margin, None))), nearest

    def _mean(self, cells: Floats, axis: int | None) -> Floats:
        weight = self._demand * np.isfinite(cells)
        total = (weight * np.where(weight > 0, finite(cells), 0.0)).sum(axis=axis)
        return ratio(total, weight.sum(axis=axis), np.nan)


def _projects(epoch: Epoch, routes: _Routes) -> list[Project]:
    network, assets, projects = epoch.forecast, epoch.forecast.assets, []
    through = [routes.through(site) for site in range(network.site_count)]
    table = epoch.projects
    ready_in = table["in_service"].to_numpy() - 1
    adds = _added(network, ready_in.clip(max=network.periods - 1))
    left = residual_values(network, table["cost"].to_numpy(), ready_in)
    kept = np.bincount(assets.site, kept_values(network, epoch.state))
    for asset, row in enumerate(table.to_dict("records")):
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
                adds=_figure(adds[asset]),
                unit_margin=through[site][0],
                nearest=through[site][1],
                residual_value=float(kept[site] if row["status"] == "in service" else left[asset]),
            )
        )
    return projects


def _added(network: Network, ready_in: Ints) -> Floats:
    """[asset]: the units that it adds in that period; an option, were every site built."""
    bare, site = ~network.is_option, network.assets.site
    before = {k: units_by_site(network, bare, k).sum(axis=0) for k in set(ready_in.tolist())}
    adds = np.array([before[k][s] for k, s in zip(ready_in.tolist(), site, strict=True)])
    for option in np.flatnonzero(network.is_option & np.isfinite(adds)):
        extended = bare | (np.arange(len(bare)) == option)
        after = units_by_site(network, extended, k := int(ready_in[option])).sum(axis=0)
        adds[option] = (after - finite(before[k]))[np.isfinite(before[k])].sum()
    return adds


def _offers(network: Network, period: int) -> list[Offer]:
    supply = network.supply
    capacity = supply.capacity[period]
    return [
        Offer(
            supply.suppliers[supply.supplier[offer]],
            network.goods.items[supply.material[offer]]
            + f", from {exact(supply.min_order[period, :, offer].max())} an order"
            * bool(supply.is_break[offer]),
            float(supply.price[period, capacity[:, offer] > 0, offer].mean()),
            _figure(capacity[:, offer].sum()),
        )
        for offer in np.flatnonzero(capacity.any(axis=0))
    ]
