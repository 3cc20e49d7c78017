"""The big Ms: bounds that some best plan stays within, and the limits as far as they can fill."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rollplan.model.activities import Terms, by_period
from rollplan.model.arrays import Bools, Floats, Ints, finite, ratio, share_of, totals
from rollplan.model.conditions import Conditions
from rollplan.model.futures import Futures
from rollplan.model.limit import Limit
from rollplan.model.network import Network
from rollplan.model.statement import statement_of
from rollplan.model.unit_costs import handling_costs, levies
from rollplan.planning.formulation.useful_levels import (
    by_product,
    made_and_ordered,
    within_limits,
)


@dataclass(frozen=True, eq=False)
class BigM:
    """Units in a subperiod. The first axis is the period."""

    network: Network
    made: Floats  # [period, site, product]
    ordered: Floats  # [period, offer]
    stock: Floats  # [period, site, product]
    passing: Floats  # [period, site, product]: through a site that may hold or use it
    flow: Floats  # [period, lane]

    @classmethod
    def of(cls, network: Network, opening_stock: Floats) -> "BigM":
        lanes, does = network.lanes, statement_of(network).activities
        possible, forced = within_limits(network)
        made, ordered, held = made_and_ordered(network, opening_stock, possible, forced)
        passing = held * (does.is_stored | network.is_kept_at_plant)
        ever = opening_stock.sum(axis=0) + network.subperiods * (
            made.sum(axis=(0, 1)) + by_product(network, ordered.sum(axis=0))
        )
        if network.is_location_only:  # goods cost nothing, so only a rule calls for stock
            is_called_for = (forced[:, does.stock] + network.stock_rules.cover).any(axis=(0, 1))
            ever = np.where(is_called_for, np.inf, ever)
        flow = possible[:, does.flow]
        flow[~lanes.is_open] = 0

        def limit(lane: Ints, most: Floats) -> None:
            flow[:, lane] = np.minimum(flow[:, lane], most)

        limit(lanes.purchases, ordered[:, lanes.offer[lanes.purchases]])
        lane, site, good = lanes.inputs
        limit(lane, (made @ network.goods.bom)[:, site, good])
        lane, site, good = lanes.outputs
        limit(lane, np.where(network.is_kept_at_plant, passing, made)[:, site, good])
        for lane, site, good in (lanes.receipts, lanes.dispatches, lanes.parts):
            limit(lane, passing[:, site, good])
        stock = np.minimum(np.minimum(possible[:, does.stock], ever), passing * does.is_stored)
        return cls(network, made, ordered, stock, passing, flow)

    @classmethod
    def for_each(cls, futures: Futures, opening_stock: Floats) -> list["BigM"]:
        """A unit may be made for the demand of any future, and be left over in the others."""
        if len(futures) == 1:
            return [cls.of(futures.networks[0], opening_stock)]
        each = Conditions(*map(np.array, zip(*map(Conditions.of, futures.networks), strict=True)))
        is_first = np.arange(len(futures))[:, None] == futures.alike[1:].T
        demand = (each.demand * is_first[..., None, None]).sum(axis=0)
        widest = Conditions(
            demand,
            each.price.max(axis=0),
            each.material_price.min(axis=0),
            each.supply_capacity.max(axis=0),
            each.availability.max(axis=0),
            each.duty_rate.min(axis=0),
        )
        stock = np.vstack([opening_stock, demand.sum(axis=(0, 1))])
        common = cls.of(widest.imposed_on(futures.networks[0]), stock)
        return [replace(common, network=network) for network in futures.networks]

    @cached_property
    def limits(self) -> dict[str, Limit]:
        """The statement's, each as far as it can be filled. Goods that take no time or volume
        escape those, so two more tie them to their site."""
        statement, network = statement_of(self.network), self.network
        does, weightless = statement.activities, network.stock_volume == 0
        return {name: self._as_filled(limit) for name, limit in statement.limits.items()} | {
            "made_if_open": _tie(does.made, self.made, network.sites.making_time == 0),
            "held_if_open": _tie(does.stock, self.stock, weightless),
        }

    @cached_property
    def _levels(self) -> Floats:
        """[period, activity]"""
        short = self.network.market.demand.max(axis=1)
        does = statement_of(self.network).activities
        return np.asarray(does.joined(self.flow, self.made, self.stock, short))

    def _load_of(self, limit: Limit) -> Floats:
        """[period, subperiod, row]: the most that could be used of it."""
        each = (
            uses._replace(amount=uses.amount.clip(min=0)).sums(self._levels, limit.size)
            for uses in limit.uses
        )
        return sum(each, np.zeros((self.network.periods, 1, limit.size)))

    def most_beyond(self, limit: Limit) -> Floats:
        """[period, subperiod, row]: by how much it could be exceeded, or as a floor missed."""
        if limit.is_floor:
            return finite(limit.largest()).clip(min=0)
        load = self._load_of(limit) * (self.network.subperiods if limit.is_by_period else 1)
        taken = (
            totals(limit.added.amount.clip(max=0), limit.added.row, limit.size)
            if limit.added
            else 0
        )
        return load - taken - finite(limit.by_row).clip(max=0)

    @cached_property
    def switched(self) -> Floats:
        """[period, switch]: the most of each sum."""
        terms, lanes = self.network.lanes.terms, self.network.lanes
        carried = totals(self.flow[:, terms.lane], terms.sum, terms.least.shape[1])
        # The products of a plant share its time.
        first, sites = np.zeros(carried.shape[1], np.int64), self.network.sites
        first[terms.sum] = terms.lane
        time = share_of(self.network.largest(), sites.max_utilisation) + sites.overtime
        quickest = np.where(sites.makes, sites.making_time, np.inf).min(axis=2, initial=np.inf)
        is_direct = sites.is_plant & ~self.network.is_kept_at_plant.any(axis=1)
        output = lanes.at_nodes(np.where(is_direct, ratio(time, quickest), np.inf), np.inf)
        return np.hstack([self.ordered, np.minimum(carried, output[:, lanes.origin[first]])])

    def spread_charges(self, period: int) -> Floats:
        """[lane]: what each unit would bear of its charges, were they spread over the most."""
        switches = statement_of(self.network).switches
        each = ratio(switches.charge[period], self.switched[period], 0.0)
        return totals(each[switches.switch], switches.lane, len(self.network.lanes))

    def _as_filled(self, limit: Limit) -> Limit:
        added, allowed = limit.added, limit.allowed
        if not (added or limit.is_needless_if_ample) or not np.isfinite(allowed).any():
            return limit
        load = self._load_of(limit)
        if limit.is_needless_if_ample:
            is_ample = load < limit.largest()
            is_ample = is_ample.reshape(*is_ample.shape[:2], *allowed.shape[2:])
            allowed = np.where(is_ample, np.inf, allowed)
        if added:
            share = 1 if limit.share is None else limit.share[..., added.row]
            most = np.inf if limit.is_floor else load[..., added.row]
            added = added._replace(amount=np.minimum(share_of(added.amount, share), most))
        return replace(limit, allowed=allowed, added=added, share=None)

    @cached_property
    def load(self) -> Floats:
        """[period, site]: the most of its capacity that a plant or a warehouse can fill."""
        limits = statement_of(self.network).limits
        return (self._load_of(limits["max_utilisation"]) + self._load_of(limits["volume"]))[:, 0]

    @cached_property
    def room(self) -> Floats:
        """[period, asset]: the warehouse volume that it adds, as far as that can be filled."""
        assets, is_plant = self.network.assets, self.network.sites.is_plant
        return np.minimum(assets.capacity, (self.load * ~is_plant)[:, assets.site])

    @cached_property
    def worst_losses(self) -> Floats:
        return np.array([self._worst_loss(k) for k in range(self.network.periods)])

    @cached_property
    def best_profits(self) -> Floats:
        return np.array([self._best_profit(k) for k in range(self.network.periods)])

    @cached_property
    def tied_range(self) -> Floats:
        """[least or most, period]: of its closing working capital."""
        network, finance = self.network, self.network.finance
        if not network.ties_up_money:
            return np.zeros((2, network.periods))
        moving = network.subperiods * (self.flow * network.lanes.in_transit).sum(axis=1)
        # A fee for taking a material is counted among the best profits, and is paid late too.
        unpaid = max(finance.receivable_share, finance.payable_share) * self.best_profits
        return np.array([-finance.payable_share * self.worst_losses, unpaid + moving])

    def _worst_loss(self, period: int) -> float:
        """Every cost of a period at its highest, with no revenue."""
        network, lanes = self.network, self.network.lanes
        sites, market = network.sites, network.market
        made, stock = self.made[period], self.stock[period]
        bought = by_product(network, self.ordered[period]).sum()
        price = network.supply.price[period].max(axis=0).clip(min=0)
        cost, demand = handling_costs(network, period), market.demand[period]
        cost[lanes.purchases] += price[lanes.offer[lanes.purchases]]
        if network.has_levies:
            cost += levies(network, period).max(axis=0)
        # No leg carries more than there is, and a unit passes each hub at most once.
        units = made.sum() + bought + stock.sum() + demand.sum() * network.is_location_only
        most = dict.fromkeys(lanes.legs, units) | {
            "inbound": (made @ network.goods.bom).sum(),
            "trunk": made.sum(),
            "transfer": units * (~sites.is_plant).sum(),
            "delivery": min(units, demand.sum() / network.subperiods),
        }
        if network.is_kept_at_plant.any():
            most = {leg: self.flow[period, lane].sum() for leg, lane in lanes.legs.items()}
        moving = sum(
            min(self.flow[period, lane] @ cost[lane], most[leg] * cost[lane].max(initial=0))
            for leg, lane in lanes.legs.items()
            if len(lane)
        )
        running = (made * network.making_cost[period] + stock * sites.holding_cost[period]).sum()
        running += sites.overtime @ sites.overtime_cost[period] + lanes.terms.charge[period].sum()
        resources, footprints = network.resources, network.footprints
        return float(
            network.fixed_cost[period].sum()
            + finite(sites.closing_cost[period]).clip(min=0).sum()
            + network.subperiods * (moving + running)
            + (demand * market.shortage_cost[period]).sum()
            + (resources.overtime[period] * resources.overtime_cost[period]).sum()
            + (footprints.by_site @ footprints.price[period]).sum()
        )

    def _best_profit(self, period: int) -> float:
        """All that can be sold in a period, sites included, at no cost."""
        network = self.network
        demand, price = network.market.demand[period], network.market.price[period]
        supplied = self.made[period].sum(axis=0) + by_product(network, self.ordered[period])
        most_sold = network.subperiods * supplied + self.stock[max(period - 1, 0)].sum(axis=0)
        sales = (demand * price).sum(axis=(0, 1))
        if not network.is_location_only:
            sales = np.minimum(sales, most_sold * price.max(axis=(0, 1), initial=0))
        fees = (-network.supply.price[period]).clip(min=0) * self.ordered[period]
        proceeds = (-network.sites.closing_cost[period]).clip(min=0)
        return float(sales.sum() + fees.sum() + proceeds.sum())


def _tie(activity: Ints, most: Floats, where: Bools) -> Limit:
    """Each [site, product] activity is at most its [period, ...] bound × its site's variable."""
    cell, is_tied = np.arange(activity.size).reshape(activity.shape), by_period(where & (most > 0))
    if not is_tied.any():
        return Limit(np.full((1, 1, *cell.shape), np.inf), ())
    added = Terms.of(cell, np.arange(len(cell))[:, None], by_period(most) * is_tied)
    return Limit(np.where(is_tied, 0, np.inf), (Terms.of(cell, activity),), added)
