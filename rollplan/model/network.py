"""A scenario as NumPy arrays: all that a planner may know.

Indices count from 0. Arrays that change with time start with the axes [period, subperiod].
Nothing here is changed in place: a variant is a `dataclasses.replace` copy.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from rollplan.model.arrays import Bools, Floats, Ints, share_of, totals
from rollplan.model.calendar import Calendar
from rollplan.model.factory import Resources, StockRules
from rollplan.model.finance import Finance
from rollplan.model.lanes import Lanes
from rollplan.model.legs import (
    DeliveryLanes,
    InboundLanes,
    TrunkLanes,
    delivery_view,
    inbound_view,
    trunk_view,
)
from rollplan.model.levies import Duties, Footprints


@dataclass(frozen=True, eq=False)
class Goods:
    """A product is whatever a site can hold: finished, intermediate, or a raw material that is
    stored. A material goes straight from its supplier into what a plant makes."""

    products: tuple[str, ...]
    materials: tuple[str, ...]
    volume: Floats  # [product]
    bom: Floats  # [product, material]
    stock_value: Floats  # of a unit, as in `items`
    parts: Floats  # [product, product in it]
    is_sold: Bools  # [product]: it is finished
    is_made: Bools  # [product]: it is not raw

    @cached_property
    def stages(self) -> int:
        """The longest chain of products that go into each other, in links."""
        reach, count = np.ones(len(self.parts), dtype=bool), 0
        while (reach := reach @ (self.parts > 0)).any():
            count += 1
        return count

    @property
    def items(self) -> tuple[str, ...]:
        """All that a supplier may offer."""
        return self.materials + self.products


@dataclass(frozen=True, eq=False)
class Sites:
    """Plants and warehouses share one index."""

    names: tuple[str, ...]
    is_plant: Bools
    is_public: Bools
    max_capacity: Floats  # inf where there is no limit
    max_options: Floats  # inf where there is no limit
    min_utilisation: Floats  # read for plants only
    max_utilisation: Floats  # read for plants only
    coordinates: Floats  # [site, (lat, lon)], NaN where unknown
    making_time: Floats  # [period, site, product], 0 where not made
    making_cost: Floats  # [period, site, product], 0 where not made
    holding_cost: Floats  # [period, site, product]
    closing_cost: Floats  # [period, site]: below 0 for a sale, and inf where it cannot close then
    initial_stock: Floats  # [site, product]
    # 1 is normal and 0 a full outage. It scales a plant's capacity, and what a warehouse may
    # receive and ship; stock stays where it is.
    availability: Floats  # [period, subperiod, site]
    # Production time excused from minimum utilisation. Zero in a scenario as loaded.
    excused_time: Floats  # [period, subperiod, site]
    makes: Bools  # [period, site, product]
    stores: Bools  # [site, product]: it may hold some
    overtime: Floats  # [site]: beyond its capacity, in a subperiod
    overtime_cost: Floats  # [period, site]

    # Period 1's figures, for users' policies.

    @property
    def production_time(self) -> Floats:
        return self.making_time[0]

    @property
    def production_cost(self) -> Floats:
        return self.making_cost[0]

    @property
    def storage_cost(self) -> Floats:
        return self.holding_cost[0]


@dataclass(frozen=True, eq=False)
class SiteLimits:
    """How many sites of each group may be in service."""

    groups: tuple[str, ...]
    members: Bools  # [group, site]
    at_least: Floats  # [period, group]
    at_most: Floats  # [period, group]

    def counts(self, active: Bools) -> Floats:
        """[..., group] from [..., asset]"""
        return active[..., : self.members.shape[1]].astype(np.float64) @ self.members.T

    def lifted(self) -> "SiteLimits":
        return replace(self, at_least=0 * self.at_least, at_most=self.at_most + np.inf)


@dataclass(frozen=True, eq=False)
class Assets:
    """What can be built or hired: every site, in site order, followed by every option."""

    site: Ints
    option: tuple[str, ...]  # "" for the site itself
    capacity: Floats  # inf where there is no limit
    throughput: Floats  # the same
    cost: Floats  # before inflation
    operating_cost: Floats  # before inflation
    lead_time: Ints  # of an order placed now
    lead_change: Ints  # [period, asset]: what known delays add to that for an order placed then
    lifetime: Floats  # 0 where no residual value is credited
    existing: Bools
    required: Bools  # [period, asset]: the user wants it in service then
    forbidden: Bools  # [period, asset]: the user wants it out of service then
    ready_from: Ints  # the first period of a project that is ordered already; −1 for any other
    still_to_pay: Floats  # of its price, in the first period
    book_value: Floats  # of what is existing, before the first period

    @property
    def under_way(self) -> Bools:
        return self.ready_from >= 0

    @property
    def owned(self) -> Bools:
        """Before the horizon begins."""
        return self.existing | self.under_way


@dataclass(frozen=True, eq=False)
class Supply:
    """An offer is one supplier's terms for one material, or for a product that is bought in.
    Each price break is a further offer, whose minimum order is where it starts."""

    suppliers: tuple[str, ...]
    coordinates: Floats  # [supplier, (lat, lon)]
    supplier: Ints  # [offer]
    material: Ints  # [offer]: its place in `Goods.items`
    price: Floats  # [period, subperiod, offer]
    capacity: Floats  # [period, subperiod, offer], 0 where nothing is offered
    min_order: Floats  # [period, subperiod, offer]
    base: Ints  # [offer]: itself; or for a price break, the offer whose capacity it shares

    @property
    def is_break(self) -> Bools:
        return self.base != np.arange(len(self.base))


@dataclass(frozen=True, eq=False)
class Market:
    customers: tuple[str, ...]
    coordinates: Floats  # [customer, (lat, lon)]
    demand: Floats  # [period, subperiod, customer, product]
    price: Floats  # as demand; the product's price where no row gives one
    shortage_cost: Floats  # as demand
    must_serve: Bools  # as demand
    single_source: Bools  # [customer]
    # Both are zero in a scenario as loaded.
    excused_demand: Floats  # [period, subperiod]: units that must be served, but may go short
    excused_sourcing: Bools  # [period, subperiod, customer]: others may step in for its one source
    contracted: (
        Floats  # as demand, or broadcast to it: the share owed, where not all must be served
    )


@dataclass(frozen=True, eq=False)
class Network:
    name: str
    currency: str
    finance: Finance
    goods: Goods
    sites: Sites
    assets: Assets
    supply: Supply
    market: Market
    lanes: Lanes
    site_limits: SiteLimits
    resources: Resources
    stock_rules: StockRules
    duties: Duties
    footprints: Footprints
    calendar: Calendar = field(default_factory=Calendar)
    # By limit: how far each [period, subperiod, ...] row may be missed. Empty as loaded.
    excused: Mapping[str, Floats] = field(default_factory=dict)

    @property
    def periods(self) -> int:
        return int(self.market.demand.shape[0])

    @property
    def subperiods(self) -> int:
        return int(self.market.demand.shape[1])

    @property
    def site_count(self) -> int:
        return len(self.sites.names)

    @property
    def asset_count(self) -> int:
        return len(self.assets.site)

    @property
    def is_option(self) -> Bools:
        return np.arange(self.asset_count) >= self.site_count

    @property
    def is_hired(self) -> Bools:
        """Assets taken period by period; all others stay once built."""
        return self.sites.is_public[self.assets.site]

    @cached_property
    def is_closable(self) -> Bools:
        """Assets whose site may close at some time."""
        return np.isfinite(self.sites.closing_cost.min(axis=0))[self.assets.site]

    @property
    def is_location_only(self) -> bool:
        """With no plant and no supplier, warehouses obtain goods for nothing."""
        return not (self.sites.is_plant.any() or self.supply.suppliers)

    @property
    def has_prices(self) -> bool:
        """Without any, NPV is minus the cost."""
        return bool(self.market.price[self.market.demand > 0].any())

    def excuse(self, limit: str) -> Floats:
        return self.excused.get(limit, np.zeros((1, 1, 1) if limit == "footprint" else (1,) * 4))

    def excusing(self, amounts: Mapping[str, Floats]) -> "Network":
        """With these [period, subperiod, ...] amounts excused as well."""
        more = {limit: own + self.excused.get(limit, 0.0) for limit, own in amounts.items()}
        return replace(self, excused={**self.excused, **more}) if more else self

    @cached_property
    def has_obligations(self) -> bool:
        """Rules that a surprise may put out of reach, other than minimum utilisation."""
        rules, caps = self.stock_rules, self.footprints.at_most
        floors = (
            self.market.must_serve,
            self.market.contracted,
            rules.least,
            rules.final,
            rules.cover,
        )
        return any(each.any() for each in (*floors, np.isfinite(rules.most), np.isfinite(caps)))

    @cached_property
    def has_levies(self) -> bool:
        return bool(len(self.duties.lane) or self.footprints.price.any())

    @cached_property
    def has_workload(self) -> bool:
        """Whether more limits a plant's time than its own capacity."""
        return bool(self.resources.names or self.sites.overtime.any())

    @cached_property
    def is_kept_at_plant(self) -> Bools:
        """[site, product]: a plant uses it or may hold it, and need not ship all that it makes."""
        uses = self.sites.makes.any(axis=0) @ (self.goods.parts > 0)
        return np.asarray(uses | self.sites.stores & self.sites.is_plant[:, None])

    @cached_property
    def hidden_output(self) -> tuple[Ints, ...]:
        """The sites and products whose output cannot be told from the flows."""
        return np.nonzero(self.is_kept_at_plant & self.sites.makes.any(axis=0))

    @cached_property
    def stock_volume(self) -> Floats:
        """[site, product]: the room that a unit held takes. At a plant it takes none."""
        return np.outer(~self.sites.is_plant, self.goods.volume)

    @property
    def least_stock(self) -> Floats:
        """[period, subperiod, site, product], at a site in service."""
        is_last = np.arange(self.subperiods)[:, None, None] == self.subperiods - 1
        return np.maximum(
            self.stock_rules.least[:, None], self.stock_rules.final[:, None] * is_last
        )

    @cached_property
    def making_cost(self) -> Floats:
        """[period, site, product]: with the price of its footprints."""
        footprints = self.footprints
        return self.sites.making_cost + (
            footprints.by_making * footprints.price[:, None, None]
        ).sum(-1)

    @cached_property
    def ties_up_money(self) -> bool:
        """Whether flows leave working capital."""
        finance = self.finance
        return bool(
            finance.receivable_share or finance.payable_share or self.lanes.in_transit.any()
        )

    @property
    def capex(self) -> Floats:
        """[period, asset]: its price if it is ordered then."""
        return np.outer(self.finance.cost_index, self.assets.cost)

    @property
    def fixed_cost(self) -> Floats:
        """[period, asset]: what it costs to have in service then."""
        return np.outer(self.finance.cost_index, self.assets.operating_cost)

    @cached_property
    def due_in(self) -> Ints:
        """[period, asset]: when an order placed then is ready."""
        assets = self.assets
        return np.arange(self.periods)[:, None] + assets.lead_time + assets.lead_change

    @cached_property
    def order_for(self) -> Ints:
        """[period, asset]: the last period whose order is ready just then, or −1 if none is."""
        latest = np.full(self.due_in.shape, -1)
        period, asset = np.nonzero(self.due_in < self.periods)
        np.maximum.at(latest, (self.due_in[period, asset], asset), period)
        return latest

    def ordered_for(self, ready: Ints) -> Ints:
        """`order_for` at each [..., asset] period; one past the horizon counts as its last."""
        return self.order_for[ready.clip(0, self.periods - 1), np.arange(self.asset_count)]

    @property
    def node_names(self) -> tuple[str, ...]:
        return (*self.sites.names, *self.supply.suppliers, *self.market.customers, "")

    @cached_property
    def lane_items(self) -> Ints:
        """[lane]: what it carries, by its place in `Goods.items`."""
        return self.lanes.good + len(self.goods.materials) * ~self.lanes.is_raw

    @cached_property
    def inbound(self) -> InboundLanes:
        return inbound_view(self.lanes)

    @cached_property
    def trunk(self) -> TrunkLanes:
        return trunk_view(self.lanes)

    @cached_property
    def delivery(self) -> DeliveryLanes:
        return delivery_view(self.lanes)

    def asset_name(self, asset: int) -> str:
        site, option = self.sites.names[self.assets.site[asset]], self.assets.option[asset]
        return f"{site} ({option})" if option else site

    def installed(self, active: Bools | Floats, amount: Floats | None = None) -> Floats:
        """[..., site]: capacity, or another [asset] amount, given the assets in service."""
        amount = self.assets.capacity if amount is None else amount
        return totals(share_of(amount, active), self.assets.site, self.site_count)

    def largest(self, amount: Floats | None = None) -> Floats:
        """[site]: the same with every option added."""
        return self.installed(np.ones(self.asset_count), amount)

    def shortened(self, periods: int) -> "Network":
        """The same network with its horizon ending after `periods` periods."""
        return _over(_over(self, _FORECAST, slice(periods)), _PRESCRIBED, slice(periods))

    def seen_only_until(self, periods: int) -> "Network":
        """The forecast of a planner who sees the first `periods`, and takes the last to repeat."""
        if periods >= self.periods:
            return self
        return _over(self, _FORECAST, np.arange(self.periods).clip(max=periods - 1))


# Every array whose first axis is the period: what is expected, and what the user lays down.
_FORECAST: dict[str, Any] = {
    "finance": ["cost_index"],
    "sites": [
        "making_time",
        "making_cost",
        "holding_cost",
        "availability",
        "makes",
        "overtime_cost",
    ],
    "supply": ["price", "capacity", "min_order"],
    "market": ["demand", "price", "shortage_cost", "must_serve", "contracted"],
    "resources": ["capacity", "overtime", "overtime_cost"],
    "stock_rules": ["least", "most", "cover"],
    "duties": ["rate", "origin"],
    "footprints": ["at_most", "price", "by_offer", "by_lane", "by_making"],
    "lanes": dict.fromkeys(["is_open", "cost", "deliveries", "in_transit"])
    | {"limits": ["capacity"], "terms": ["least", "charge"]},
}
_PRESCRIBED: dict[str, Any] = {
    "finance": {"investment": None, "loans": ["drawn", "interest", "instalment"]},
    "sites": ["closing_cost", "excused_time"],
    "assets": ["required", "forbidden", "lead_change"],
    "market": ["excused_demand", "excused_sourcing"],
    "site_limits": ["at_least", "at_most"],
    "stock_rules": ["final"],
    "excused": None,
}


def _over(part: Any, fields: Any, periods: slice | Ints) -> Any:
    """A copy of `part` in which the named arrays, at any depth, hold these periods."""
    if isinstance(part, Mapping):
        return {name: values[periods] for name, values in part.items()}
    if fields is None:
        return part[periods]
    inner = fields if isinstance(fields, dict) else dict.fromkeys(fields)
    return replace(part, **{n: _over(getattr(part, n), f, periods) for n, f in inner.items()})
