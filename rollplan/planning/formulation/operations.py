"""One period's buying, making, storing and selling. Numbers in brackets are the paper's."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rollplan.model.arrays import Bools, Floats, Ints
from rollplan.model.network import Network
from rollplan.model.scales import holds_stock, scales_of
from rollplan.model.shipments import Shipments
from rollplan.planning.formulation.ceilings import Ceilings
from rollplan.solver.builder import ABSENT, Builder, values_of


@dataclass(frozen=True, eq=False)
class LaneChoice:
    """The [subperiod, lane] flows worth a variable, where a heuristic wants a smaller model."""

    trunk: Bools
    delivery: Bools


@dataclass
class Operations:
    """The variables of one period, from subperiod `first` on. Their first axis is the subperiod."""

    builder: Builder
    network: Network
    period: int
    ceilings: Ceilings
    active: Ints  # [asset]: the variables that say what is in service
    usable: Bools  # [site]: others get no variables at all
    first: int = 0
    lanes: "LaneChoice | None" = None

    def __post_init__(self) -> None:
        network, add, unit = self.network, self.builder.variables, scales_of(self.network)
        inbound, trunk, delivery = network.inbound, network.trunk, network.delivery
        self.when = (self.period, slice(self.first, None))
        self.available = network.sites.availability[self.when] * self.usable
        self.steps = len(self.available)
        running = self.available > 0

        offered = network.supply.capacity[self.when][:, inbound.offer]
        self.inbound = add(
            self.name("inbound"),
            (offered > 0) & running[:, inbound.plant],
            upper=offered,
            unit=unit.material[network.supply.material[inbound.offer]],
        )
        most_made, most_held = self.ceilings.made, self.ceilings.stock
        self.made = add(
            self.name("made"),
            running[..., None] & (most_made > 0),
            upper=most_made,
            unit=unit.product,
        )
        self.trunk = add(
            self.name("trunk"),
            running[:, trunk.plant]
            & running[:, trunk.warehouse]
            & (self.lanes.trunk if self.lanes else True),
            upper=self.ceilings.received,
            unit=unit.product[trunk.product],
        )
        self.stock = add(
            self.name("stock"),
            self.each_step(self.usable[:, None] & (most_held > 0)),
            upper=most_held,
            unit=unit.product,
        )
        self.delivery = add(
            self.name("delivery"),
            (self.reach > 0) & (self.lanes.delivery if self.lanes else True),
            upper=self.reach,
            unit=unit.product[delivery.product],
        )
        self.ordered = add(self.name("ordered"), np.zeros(0, dtype=bool))

    def name(self, family: str) -> str:
        return f"{family}_{self.period + 1}"

    def each_step(self, where: Bools) -> Bools:
        return np.broadcast_to(where, (self.steps, *where.shape))

    @property
    def is_open(self) -> Ints:
        return self.active[: self.network.site_count]

    @cached_property
    def reach(self) -> Floats:
        """[subperiod, lane]: the most that an open warehouse may deliver."""
        lanes = self.network.delivery
        demand = self.network.market.demand[self.when][:, lanes.customer, lanes.product]
        return demand * self.available[:, lanes.warehouse]

    def profit_terms(self) -> tuple[list[tuple[Ints, Floats]], float]:
        """(13), (17)–(22) Profit before fixed costs and interest, as terms and a constant.

        All demand is first charged as short, and a sale earns that charge back.
        """
        network, sites, market = self.network, self.network.sites, self.network.market
        inbound, trunk, delivery = network.inbound, network.trunk, network.delivery
        worth = market.price[self.when] + market.shortage_cost[self.when]
        cycle = sites.storage_cost[trunk.warehouse, trunk.product] * trunk.cycle_stock
        terms = [
            (self.delivery, worth[:, delivery.customer, delivery.product] - delivery.cost),
            (self.inbound, -network.supply.price[self.when][:, inbound.offer] - inbound.cost),
            (self.made, -sites.production_cost),
            (self.trunk, -trunk.cost - cycle),
            (self.stock, -sites.storage_cost),
        ]
        return terms, -float((market.demand[self.when] * market.shortage_cost[self.when]).sum())

    def maximise_profit(self, weight: float = 1.0) -> None:
        terms, constant = self.profit_terms()
        for variables, gain in terms:
            self.builder.gain(variables, weight * gain)
        self.builder.offset += weight * constant

    def shipments(self, values: Floats) -> Shipments:
        unit, network = scales_of(self.network), self.network
        material = network.supply.material[network.inbound.offer]
        return Shipments(
            _tidy(values_of(self.inbound, values), unit.material[material]),
            _tidy(values_of(self.trunk, values), unit.product[network.trunk.product]),
            _tidy(values_of(self.delivery, values), unit.product[network.delivery.product]),
        )


@dataclass(frozen=True, eq=False)
class OperatingRows:
    """The rows that callers price or ease, by [subperiod, ...]."""

    balance: Ints
    minimum_utilisation: Ints
    warehouse_capacity: Ints
    outage: Ints


def add_flow_rules(ops: Operations, opening_stock: Ints) -> OperatingRows:
    """Every operating rule but minimum orders and the link from deliveries to open warehouses."""
    sales_within_demand(ops)
    orders_within_capacity(ops)
    materials_match_production(ops)
    production_is_shipped(ops)
    maximum_utilisation(ops)
    weightless_goods_need_a_site(ops)
    return OperatingRows(
        stock_balance(ops, opening_stock),
        minimum_utilisation(ops),
        warehouse_capacity(ops),
        receipts_during_outage(ops),
    )


def sales_within_demand(ops: Operations) -> None:
    """(2) A customer buys no more than its demand."""
    demand, lanes = ops.network.market.demand[ops.when], ops.network.delivery
    rows = ops.builder.rows(ops.name("demand"), demand > 0, upper=demand)
    ops.builder.add(rows[:, lanes.customer, lanes.product], ops.delivery)


def stock_balance(ops: Operations, opening_stock: Ints) -> Ints:
    """(3), (4) Opening stock + receipts = sales + closing stock."""
    network, add = ops.network, ops.builder.add
    warehouses = np.broadcast_to(~network.sites.is_plant[:, None], ops.stock.shape)
    rows = ops.builder.rows(ops.name("balance"), warehouses, lower=0, upper=0)
    add(rows, ops.stock)
    add(rows[:, network.delivery.warehouse, network.delivery.product], ops.delivery)
    add(rows[:, network.trunk.warehouse, network.trunk.product], ops.trunk, -1)
    add(rows[0], opening_stock, -1)
    add(rows[1:], ops.stock[:-1], -1)
    return rows


def materials_match_production(ops: Operations) -> None:
    """(5) A plant receives exactly the material that its production consumes."""
    network, lanes = ops.network, ops.network.inbound
    plants = np.outer(network.sites.is_plant & ops.usable, np.ones(len(network.goods.materials)))
    rows = ops.builder.rows(ops.name("materials"), ops.each_step(plants > 0), lower=0, upper=0)
    ops.builder.add(rows[:, lanes.plant, network.supply.material[lanes.offer]], ops.inbound, -1)
    ops.builder.add(rows[:, :, None, :], ops.made[..., None], network.goods.bom)


def production_is_shipped(ops: Operations) -> None:
    """(6) A plant ships all that it makes."""
    lanes = ops.network.trunk
    plants = np.broadcast_to(ops.network.sites.is_plant[:, None], ops.made.shape)
    rows = ops.builder.rows(ops.name("shipped"), plants, lower=0, upper=0)
    ops.builder.add(rows[:, lanes.plant, lanes.product], ops.trunk)
    ops.builder.add(rows, ops.made, -1)


def maximum_utilisation(ops: Operations) -> None:
    """(7) Production time is at most a share of installed capacity."""
    sites = ops.network.sites
    rows = ops.builder.rows(ops.name("max_utilisation"), ops.each_step(sites.is_plant), upper=0)
    ops.builder.add(rows[..., None], ops.made, sites.production_time)
    _subtract_capacity(ops, rows, sites.max_utilisation * ops.available)


def minimum_utilisation(ops: Operations) -> Ints:
    """(8) Production time is at least a share of installed capacity."""
    sites = ops.network.sites
    rows = ops.builder.rows(
        ops.name("min_utilisation"),
        ops.each_step(sites.is_plant & (sites.min_utilisation > 0)),
        lower=-sites.excused_time[ops.when],
    )
    ops.builder.add(rows[..., None], ops.made, sites.production_time)
    _subtract_capacity(ops, rows, sites.min_utilisation * ops.available)
    return rows


def warehouse_capacity(ops: Operations) -> Ints:
    """(9) Closing stock and half a delivery fit in the installed volume."""
    rows = ops.builder.rows(ops.name("volume"), ops.each_step(~ops.network.sites.is_plant), upper=0)
    ops.builder.add(rows[..., None], ops.stock, ops.network.goods.volume)
    _add_cycle_volume(ops, rows)
    _subtract_capacity(ops, rows, np.ones(rows.shape))
    return rows


def receipts_during_outage(ops: Operations) -> Ints:
    """A warehouse that is partly out takes deliveries into that share of its volume only."""
    hit = ~ops.network.sites.is_plant & (ops.available > 0) & (ops.available < 1)
    rows = ops.builder.rows(ops.name("outage"), hit, upper=0)
    if hit.any():
        _add_cycle_volume(ops, rows)
        _subtract_capacity(ops, rows, ops.available)
    return rows


def weightless_goods_need_a_site(ops: Operations) -> None:
    """Goods that take no time or volume escape (7) and (9), so they are tied to the site here."""
    network = ops.network
    for family, variables, free, most in (
        ("made_if_open", ops.made, network.sites.production_time == 0, ops.ceilings.made),
        ("held_if_open", ops.stock, network.goods.volume == 0, ops.ceilings.stock),
    ):
        rows = ops.builder.rows(ops.name(family), ops.each_step(free & (most > 0)), upper=0)
        ops.builder.add(rows, variables)
        ops.builder.add(rows, ops.is_open[:, None], -most)


def orders_within_capacity(ops: Operations) -> None:
    """(11) A supplier's total order for a material is within its capacity."""
    capacity = ops.network.supply.capacity[ops.when]
    rows = ops.builder.rows(ops.name("supply"), capacity > 0, upper=capacity)
    ops.builder.add(rows[:, ops.network.inbound.offer], ops.inbound)


def minimum_orders(ops: Operations) -> None:
    """(11), (12) An order is zero, or lies between the minimum and the capacity."""
    supply, offer = ops.network.supply, ops.network.inbound.offer
    least, most = supply.min_order[ops.when], supply.capacity[ops.when]
    chosen = (least > 0) & (most > 0)
    ops.ordered = ops.builder.variables(ops.name("ordered"), chosen, upper=1, integer=True)
    for rows, amount in (
        (ops.builder.rows(ops.name("order_ceiling"), chosen, upper=0), most),
        (ops.builder.rows(ops.name("order_floor"), chosen, lower=0), least),
    ):
        ops.builder.add(rows[:, offer], ops.inbound)
        ops.builder.add(rows, ops.ordered, -amount)


def deliveries_need_an_open_warehouse(ops: Operations) -> None:
    """(29), lane by lane: a delivery is at most the demand × the warehouse's open variable."""
    rows = ops.builder.rows(ops.name("delivered_if_open"), ops.reach > 0, upper=0)
    ops.builder.add(rows, ops.delivery)
    ops.builder.add(rows, ops.is_open[ops.network.delivery.warehouse], -ops.reach)


def given_stock(builder: Builder, network: Network, stock: Floats) -> Ints:
    """Opening stock as fixed variables; rounding dust is left out."""
    unit, held = scales_of(network).product, holds_stock(network, stock)
    return builder.variables("opening_stock", held, lower=stock, upper=stock, unit=unit)


def idle_time(builder: Builder, network: Network, utilisation_rows: Ints) -> Ints:
    """Variables that ease (8), for callers that must go on when it cannot be met."""
    unit = (network.sites.production_time * scales_of(network).product).max(axis=1, initial=0)
    idle = builder.variables(
        "idle",
        utilisation_rows != ABSENT,
        upper=network.installed(np.ones(network.asset_count)),
        unit=np.where(unit > 0, unit, 1.0),
    )
    builder.add(utilisation_rows, idle)
    return idle


def _subtract_capacity(ops: Operations, rows: Ints, share: Floats) -> None:
    assets = ops.network.assets
    ops.builder.add(rows[:, assets.site], ops.active, -share[:, assets.site] * assets.capacity)


def _add_cycle_volume(ops: Operations, rows: Ints) -> None:
    lanes = ops.network.trunk
    volume = ops.network.goods.volume[lanes.product] * lanes.cycle_stock
    ops.builder.add(rows[:, lanes.warehouse], ops.trunk, volume)


def _tidy(flows: Floats, unit: Floats) -> Floats:
    """Drop a solver's dust, and keep 13 digits so that 100 does not read 99.99999999999999."""
    real = flows > 1e-10 * unit
    shift = 10.0 ** (12 - np.floor(np.log10(flows[real])))
    tidy = np.zeros_like(flows)
    tidy[real] = np.round(flows[real] * shift) / shift
    return tidy
