"""A scenario as NumPy arrays: all that a planner may know.

Indices count from 0. Arrays that change with time start with the axes [period, subperiod].
Nothing here is changed in place: a variant is a `dataclasses.replace` copy.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from rollplan.model.arrays import Bools, Floats, Ints

BudgetRule = Literal["cash", "paper", "none"]


@dataclass(frozen=True, eq=False)
class Finance:
    budget_rule: BudgetRule
    interest_rate: float
    tax_rate: float
    dividend_share: float
    investment: Floats  # [period]
    credit_limit: float = 0.0
    credit_rate: float = 0.0
    cash_reserve: float = 0.0
    must_repay: bool = True  # waived only for a replan whose debt is past repaying

    @property
    def keep(self) -> float:
        """The share of a profit that stays in the firm."""
        return (1 - self.tax_rate) * (1 - self.dividend_share)

    @property
    def discount(self) -> Floats:
        """What one unit of money in each period is worth in period 1."""
        return (1.0 + self.interest_rate) ** -np.arange(len(self.investment), dtype=np.float64)

    @property
    def capex_discount(self) -> Floats:
        """The same for capex: `paper` charges it to the period before, so period 1's is free."""
        return np.append(0.0, self.discount[:-1]) if self.budget_rule == "paper" else self.discount


@dataclass(frozen=True, eq=False)
class Goods:
    products: tuple[str, ...]
    materials: tuple[str, ...]
    volume: Floats  # [product]
    bom: Floats  # [product, material]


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
    production_time: Floats  # [site, product], 0 where not made
    production_cost: Floats  # [site, product], 0 where not made
    storage_cost: Floats  # [site, product]
    initial_stock: Floats  # [site, product]
    # 1 is normal and 0 a full outage. It scales a plant's capacity, and what a warehouse may
    # receive and ship; stock stays where it is.
    availability: Floats  # [period, subperiod, site]
    # Production time excused from minimum utilisation. Zero in a scenario as loaded.
    excused_time: Floats  # [period, subperiod, site]


@dataclass(frozen=True, eq=False)
class Assets:
    """What can be built or hired: every site, in site order, followed by every option."""

    site: Ints
    option: tuple[str, ...]  # "" for the site itself
    capacity: Floats
    cost: Floats
    operating_cost: Floats
    lead_time: Ints
    lifetime: Floats  # 0 where no residual value is credited
    existing: Bools
    required: Bools  # [period, asset]: the user wants it in service then
    forbidden: Bools  # [period, asset]: the user wants it out of service then


@dataclass(frozen=True, eq=False)
class Supply:
    """An offer is one supplier's terms for one material."""

    suppliers: tuple[str, ...]
    coordinates: Floats  # [supplier, (lat, lon)]
    supplier: Ints  # [offer]
    material: Ints  # [offer]
    price: Floats  # [period, subperiod, offer]
    capacity: Floats  # [period, subperiod, offer], 0 where nothing is offered
    min_order: Floats  # [period, subperiod, offer]


@dataclass(frozen=True, eq=False)
class Market:
    customers: tuple[str, ...]
    coordinates: Floats  # [customer, (lat, lon)]
    demand: Floats  # [period, subperiod, customer, product]
    price: Floats  # as demand; the product's price where no row gives one
    shortage_cost: Floats  # as demand


@dataclass(frozen=True, eq=False)
class InboundLanes:
    """A row for each offer and each plant that a lane lets it reach."""

    offer: Ints
    plant: Ints
    cost: Floats


@dataclass(frozen=True, eq=False)
class TrunkLanes:
    """A row for each plant, warehouse and product that the plant makes and a lane carries."""

    plant: Ints
    warehouse: Ints
    product: Ints
    cost: Floats
    deliveries: Floats

    @property
    def cycle_stock(self) -> Floats:
        """Average stock that one unit received leaves in the warehouse."""
        return 0.5 / self.deliveries


@dataclass(frozen=True, eq=False)
class DeliveryLanes:
    """A row for each warehouse, customer and product that a lane carries."""

    warehouse: Ints
    customer: Ints
    product: Ints
    cost: Floats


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
    inbound: InboundLanes
    trunk: TrunkLanes
    delivery: DeliveryLanes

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

    def asset_name(self, asset: int) -> str:
        site, option = self.sites.names[self.assets.site[asset]], self.assets.option[asset]
        return f"{site} ({option})" if option else site

    def installed(self, active: Bools | Floats) -> Floats:
        """Capacity of each site, given one period's assets in service."""
        capacity = self.assets.capacity * active
        return np.bincount(self.assets.site, capacity, self.site_count).astype(np.float64)

    def shortened(self, periods: int) -> "Network":
        """The same network with its horizon ending after `periods` periods."""
        sites, assets, supply, market = self.sites, self.assets, self.supply, self.market
        kept = slice(periods)
        return replace(
            self,
            finance=replace(self.finance, investment=self.finance.investment[kept]),
            sites=replace(
                sites, availability=sites.availability[kept], excused_time=sites.excused_time[kept]
            ),
            assets=replace(
                assets, required=assets.required[kept], forbidden=assets.forbidden[kept]
            ),
            supply=replace(
                supply,
                price=supply.price[kept],
                capacity=supply.capacity[kept],
                min_order=supply.min_order[kept],
            ),
            market=replace(
                market,
                demand=market.demand[kept],
                price=market.price[kept],
                shortage_cost=market.shortage_cost[kept],
            ),
        )
