"""The big Ms: bounds that some best plan stays within, and the limits as far as they can fill."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rollplan.model.activities import Terms, by_period
from rollplan.model.arrays import Bools, Floats, Ints, finite, share_of
from rollplan.model.conditions import Conditions
from rollplan.model.futures import Futures
from rollplan.model.margins import handling_costs
from rollplan.model.network import Network
from rollplan.model.statement import Limit, statement_of
from rollplan.planning.formulation.useful_levels import (
    by_product,
    demand_in_reach,
    made_and_ordered,
    pulled_by_floors,
    within_limits,
)


@dataclass(frozen=True, eq=False)
class BigM:
    """Units in a subperiod. The first axis is the period."""

    network: Network
    made: Floats  # [period, site, product]
    ordered: Floats  # [period, offer]
    stock: Floats  # [period, site, product]
    passing: Floats  # [period, site, product]: into or out of a warehouse
    flow: Floats  # [period, lane]

    @classmethod
    def of(cls, network: Network, opening_stock: Floats) -> "BigM":
        lanes, does = network.lanes, statement_of(network).activities
        possible, forced = within_limits(network)
        wanted = demand_in_reach(network) + pulled_by_floors(network, forced)
        bounds = possible[:, does.made], forced[:, does.made]
        made, ordered, surplus = made_and_ordered(network, wanted, *bounds)
        held = wanted[:, : network.site_count] + surplus + opening_stock.sum(axis=0)
        passing = held * does.is_stored
        ever = opening_stock.sum(axis=0) + network.subperiods * (
            made.sum(axis=(0, 1)) + by_product(network, ordered.sum(axis=0))
        )
        flow = possible[:, does.flow]
        flow[~lanes.is_open] = 0

        def limit(lane: Ints, most: Floats) -> None:
            flow[:, lane] = np.minimum(flow[:, lane], most)

        limit(lanes.purchases, ordered[:, lanes.offer[lanes.purchases]])
        lane, site, good = lanes.inputs
        limit(lane, (made @ network.goods.bom)[:, site, good])
        lane, site, good = lanes.outputs
        limit(lane, made[:, site, good])
        for lane, site, good in (lanes.receipts, lanes.dispatches):
            limit(lane, passing[:, site, good])
        stock = np.minimum(np.minimum(possible[:, does.stock], ever), passing)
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
        )
        stock = np.vstack([opening_stock, demand.sum(axis=(0, 1))])
        common = cls.of(widest.imposed_on(futures.networks[0]), stock)
        return [replace(common, network=network) for network in futures.networks]

    @cached_property
    def limits(self) -> dict[str, Limit]:
        """The statement's, each as far as it can be filled. Goods that take no time or volume
        escape those, so two more tie them to their site."""
        statement, network = statement_of(self.network), self.network
        does, weightless = statement.activities, network.goods.volume == 0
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
        each = (uses.sums(self._levels, limit.size) for uses in limit.uses)
        return sum(each, np.zeros((self.network.periods, 1, limit.size)))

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
        # No leg carries more than there is, and a unit passes each hub at most once.
        units = made.sum() + bought + stock.sum() + demand.sum() * network.is_location_only
        most = dict.fromkeys(lanes.legs, units) | {
            "inbound": (made @ network.goods.bom).sum(),
            "trunk": made.sum(),
            "transfer": units * (~sites.is_plant).sum(),
            "delivery": min(units, demand.sum() / network.subperiods),
        }
        moving = sum(
            min(self.flow[period, lane] @ cost[lane], most[leg] * cost[lane].max(initial=0))
            for leg, lane in lanes.legs.items()
            if len(lane)
        )
        running = (made * sites.making_cost[period] + stock * sites.holding_cost[period]).sum()
        return float(
            network.fixed_cost[period].sum()
            + finite(sites.closing_cost[period]).clip(min=0).sum()
            + network.subperiods * (moving + running)
            + (demand * market.shortage_cost[period]).sum()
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
