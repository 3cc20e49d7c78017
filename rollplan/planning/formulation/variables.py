"""The variables of one period's buying, making, storing and selling, and what they earn."""

import copy
from dataclasses import dataclass
from typing import Any

import numpy as np

from rollplan.model.activities import during
from rollplan.model.arrays import Bools, Floats, Ints, finite
from rollplan.model.network import Network
from rollplan.model.scales import scales_of
from rollplan.model.shipments import Shipments
from rollplan.model.sourcing import delivery_shares
from rollplan.model.statement import statement_of
from rollplan.model.unit_costs import charged_costs, flow_costs, tied_up
from rollplan.planning.formulation.big_m import BigM
from rollplan.solver.builder import ABSENT, Builder, values_of


@dataclass
class Operations:
    """One period, from subperiod `first` on. The first axis of each block is the subperiod."""

    builder: Builder
    network: Network
    period: int
    big_m: BigM
    active: Ints  # [asset]: the variables that say what is in service
    usable: Bools  # [site]: others get no variables at all
    first: int = 0
    lanes: Bools | None = None  # [lane] or [subperiod, lane]: the only flows worth a variable

    def __post_init__(self) -> None:
        network, add, unit = self.network, self.builder.variables, scales_of(self.network)
        self.when = (self.period, slice(self.first, None))
        self.available = network.sites.availability[self.when] * self.usable
        self.steps = len(self.available)
        self.most_flow = self._most_flow()
        self.flow = np.full(self.most_flow.shape, ABSENT)
        for leg, lane in network.lanes.legs.items():
            if not (most := self.most_flow[:, lane]).size:
                continue
            self.flow[:, lane] = add(
                self.name(leg), most > 0, upper=most, unit=unit.item[network.lane_items[lane]]
            )
        most_made, most_held = self.big_m.made[self.period], self.big_m.stock[self.period]
        where = (self.available > 0)[..., None] & (most_made > 0)
        self.made = add(self.name("made"), where, upper=most_made, unit=unit.product)
        where = self.each_step(self.usable[:, None] & (most_held > 0))
        self.stock = add(self.name("stock"), where, upper=most_held, unit=unit.product)
        market, demand = network.market, network.market.demand[self.when]
        counts = market.must_serve[self.when] | (market.shortage_cost[self.when] > 0)
        self.short = add(self.name("short"), counts & (demand > 0), upper=demand, unit=unit.product)
        self.is_on = self.sourced = np.zeros(0, dtype=np.int64)
        self.excess: dict[str, Ints] = {}  # by limit: what is used beyond it, at a cost
        self.does, self.switches = statement_of(network).activities, statement_of(network).switches
        self.level = self.does.joined(self.flow, self.made, self.stock, self.short)  # by activity

    def under(
        self, forecast: Network, big_m: BigM | None = None, lanes: Bools | None = None
    ) -> "Operations":
        """The same variables, with the limits and gains of other demand and prices."""
        twin = copy.copy(self)
        twin.network, twin.big_m, twin.lanes = forecast, big_m or self.big_m, lanes
        twin.most_flow = twin._most_flow()
        return twin

    def _most_flow(self) -> Floats:
        network, lanes = self.network, self.network.lanes
        running = lanes.at_nodes(self.available > 0, True)
        most = self.big_m.flow[self.period] * (
            running[:, lanes.origin] & running[:, lanes.destination]
        )
        lane = lanes.purchases
        most[:, lane] = np.minimum(
            most[:, lane], network.supply.capacity[self.when][:, lanes.offer[lane]]
        )
        lane, customer, product = lanes.sales
        share = delivery_shares(network, self.available)[:, lanes.origin[lane]]
        most[:, lane] = np.minimum(
            most[:, lane], network.market.demand[self.when][:, customer, product] * share
        )
        return most if self.lanes is None else most * self.lanes

    def name(self, family: str) -> str:
        return f"{family}_{self.period + 1}"

    def each_step(self, where: Bools) -> Bools:
        return where[None].repeat(self.steps, axis=0)

    @property
    def is_open(self) -> Ints:
        return self.active[: self.network.site_count]

    def now(self, values: Any) -> Floats:
        """From the statement's [period, subperiod, ...] values."""
        return np.asarray(during(values, self.period, self.first))

    def switch_bounds(self) -> tuple[Floats, Floats]:
        """The least and the most of each [subperiod, switch] that is on."""
        most = np.minimum(self.switches.most[self.when], self.big_m.switched[self.period])
        return self.switches.least[self.when], most

    def flows_at(self, sites: Bools) -> Ints:
        """The variables of the flows into and out of these sites."""
        lanes = self.network.lanes
        marked = lanes.at_nodes(sites, False)
        touching = self.flow[:, marked[lanes.origin] | marked[lanes.destination]]
        return touching[touching != ABSENT]

    def tied_terms(self) -> list[tuple[Ints, Floats]]:
        """The working capital that the flows leave."""
        return [(self.flow, tied_up(self.network, self.period, self.first))]

    def profit_terms(self, *, charged: bool = True) -> list[tuple[Ints, Floats]]:
        """(13), (17)–(22) Profit before fixed costs and interest: variables and their gains.

        What a design's flows add to NPV is this profit, `charged` for its working capital.
        """
        network, lanes, market = self.network, self.network.lanes, self.network.market
        gain = -(charged_costs if charged else flow_costs)(network, self.period, self.first)
        lane, customer, product = lanes.sales
        gain[:, lane] += market.price[self.when][:, customer, product]
        limits, footprints, charge = (
            self.big_m.limits,
            network.footprints,
            self.switches.charge[self.period],
        )
        further = [
            (own, -finite(self.now(limits[name].excess_cost))) for name, own in self.excess.items()
        ]
        if network.has_levies:
            further.append((self.is_open, -footprints.by_site @ footprints.price[self.period]))
        if charge.any() and self.is_on.size:
            further.append((self.is_on, -charge))
        elif charge.any():  # in a subproblem, which has no switches
            gain -= self.big_m.spread_charges(self.period)
        return [
            *further,
            (self.flow, gain),
            (self.made, -network.making_cost[self.period]),
            (self.stock, -network.sites.holding_cost[self.period]),
            (self.short, -market.shortage_cost[self.when]),
        ]

    def maximise_profit(self, weight: float = 1.0) -> None:
        for variables, gain in self.profit_terms():
            self.builder.gain(variables, weight * gain)

    def shipments(self, values: Floats) -> Shipments:
        network = self.network
        unit, (site, product) = scales_of(network), network.hidden_output
        variables = np.hstack([self.flow, self.made[:, site, product]])
        units = np.append(unit.item[network.lane_items], unit.product[product])
        moved = Shipments(network.lanes, _tidy(values_of(variables, values), units))
        return moved.at_best_prices(network, self.when)


def _tidy(flows: Floats, unit: Floats) -> Floats:
    """Drop a solver's dust, and keep 13 digits so that 100 does not read 99.99999999999999."""
    real = flows > 1e-10 * unit
    shift = 10.0 ** (12 - np.floor(np.log10(flows[real])))
    tidy = np.zeros_like(flows)
    tidy[real] = np.round(flows[real] * shift) / shift
    return tidy
