"""Value hundreds of designs at once on the cuts, building each project as soon as money allows.

This only ranks designs. Whatever it proposes is worked out in full and audited before it counts.
"""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rollplan.accounts.budget import Account
from rollplan.accounts.fixed_assets import first_values, residual_values, unworn
from rollplan.accounts.ledger import ROUNDING, sunk_value
from rollplan.model.arrays import Bools, Floats, Ints, finite
from rollplan.model.design import committed_to, is_never_emptied
from rollplan.model.scales import holds_stock, scales_of
from rollplan.model.state import NEVER
from rollplan.planning.benders.subproblems.relaxation import Relaxation
from rollplan.planning.formulation.design import growth_limits_of


@dataclass(frozen=True, eq=False)
class Schedules:
    """Designs as intentions. The first axes are the design and, as a rule, the future."""

    start: Ints  # [..., asset]: the period from which it should be ready; the horizon for never
    pause: Bools  # [..., period, public warehouse]: not hired, though ready
    stop: Ints  # [..., site that may close]: the period from which it should be closed

    def __getitem__(self, index: Any) -> "Schedules":
        return Schedules(self.start[index], self.pause[index], self.stop[index])

    def each(self, change: Callable[..., Any], *others: "Schedules") -> "Schedules":
        return Schedules(*map(change, *(vars(one).values() for one in (self, *others))))


@dataclass(frozen=True, eq=False)
class Appraised:
    """The first axes are the design and the future."""

    schedules: Schedules  # as they came true
    active: Bools  # [..., period, asset]
    npv: Floats  # by the cuts, less a penalty for each broken rule
    is_feasible: Bools

    def __getitem__(self, designs: Ints) -> "Appraised":
        return Appraised(*(part[designs] for part in vars(self).values()))

    def with_futures(self, futures: list[int], varied: "Appraised") -> "Appraised":
        """The first design, with these futures as each of the `varied` has them."""
        if len(futures) == self.npv.shape[1]:
            return varied

        def mixed(held: Any, own: Any) -> Any:
            whole = held[:1].repeat(len(own), axis=0)
            whole[:, futures] = own
            return whole

        ours, theirs = ([*vars(one).values()][1:] for one in (self, varied))
        return Appraised(self.schedules.each(mixed, varied.schedules), *map(mixed, ours, theirs))


class Appraiser:
    def __init__(self, relaxation: Relaxation) -> None:
        self.relaxation, self.state = relaxation, relaxation.state
        self.network = network = relaxation.network
        # What the cuts overstated, node by node, on the last real plan.
        self.cut_error = np.zeros(len(relaxation.forest))
        site_of, sites = network.assets.site, network.site_count
        self._hired = np.flatnonzero(network.is_hired)
        self._stays = np.flatnonzero(is_never_emptied(network) & network.sites.is_public)
        self._closable = np.flatnonzero(network.is_closable[:sites])
        self._closed = self.state.closed_in(network) != NEVER
        self._capex, self._fixed_cost = network.capex, network.fixed_cost
        self._first_values = first_values(network, self.state)
        self._was_open = self.state.closed_in(network) >= self.state.period
        self._account = Account(network.finance, self.state)
        self._past_npv = sunk_value(network, self.state)
        self._worst = np.max([own.worst_losses for own in relaxation.big_m], axis=0)
        self._penalty = self._worst.sum() + scales_of(network).money
        self._dust, self._has_lifetimes = (
            1e-6 * scales_of(network).money,
            network.assets.lifetime.any(),
        )
        self._of_site = (site_of[:, None] == np.arange(sites)).astype(float)
        self._elder_sibling = np.triu(site_of[sites:, None] == site_of[sites:], 1).astype(
            np.float32
        )
        self._required = network.assets.required.copy()
        self._required[self.state.period, :sites] |= holds_stock(network, self.state.stock).any(1)
        self._can_order = [
            (due < network.periods) & (network.ordered_for(due) == k)
            for k, due in enumerate(network.due_in)
        ]
        self._cuts: dict[int, tuple[Floats, Ints]] = {}  # with the assets that limit opening stock
        self._warnings: dict[int, list[int]] = {}  # by node: cuts, the latest first
        self._repricings = relaxation.repricings  # at which those were numbered

    def schedules(self, design: Bools) -> Schedules:
        """One design, as a batch of one."""
        network, state, periods = self.network, self.state, self.network.periods
        ahead = design[:, state.period :]
        start = np.where(ahead.any(axis=1), state.period + ahead.argmax(axis=1), periods)
        pause = ~design & (
            np.arange(periods)[:, None] >= np.minimum(start, state.ready_in)[:, None]
        )
        stop = np.array([committed_to(network, state, own).closed_in(network) for own in design])
        return Schedules(start, pause[..., self._hired], stop[:, self._closable].clip(max=periods))[
            None
        ]

    def focus(self, design: Bools) -> None:
        """Choose the cuts for designs near this one, which are taken to carry the same stock."""
        relaxation, assets = self.relaxation, self.network.asset_count
        if self._repricings != relaxation.repricings:
            self._repricings, self._warnings = relaxation.repricings, {}
        features = relaxation.features(design, relaxation.stock_of(design))
        for n, (pool, at) in enumerate(zip(relaxation.pools, features, strict=True)):
            near = pool.tightest(at, relaxation.tuning.cuts_used, of_all=True)[0]
            cuts = pool[np.union1d(near, self._warnings.get(n, near))]
            constant, now, before, carried = np.split(cuts, [1, 1 + assets, 1 + 2 * assets], axis=1)
            limiting = np.flatnonzero(before.any(axis=0))
            constant = constant + carried @ at[2 * assets :, None]
            self._cuts[n] = np.hstack([constant, now, before[:, limiting]]), limiting

    def beware_of(self, design: Bools, base: Bools) -> None:
        """Keep in focus the cuts that speak against a variant, or its like would be tried again."""
        relaxation = self.relaxation
        if self._repricings != relaxation.repricings:
            return
        stock = relaxation.stock_of(design if relaxation.is_priced(design) else base)
        features = relaxation.features(design, stock)
        for n in np.flatnonzero(relaxation.views.at_nodes(design != base).any(axis=1)).tolist():
            cuts = relaxation.pools[n].tightest(features[n], 1, of_all=True)[0].tolist()
            latest = dict.fromkeys(cuts + self._warnings.get(n, []))
            self._warnings[n] = list(latest)[: relaxation.tuning.warnings]

    def appraise(
        self, schedules: Schedules, random: np.random.Generator, futures: Sequence[int] = ()
    ) -> Appraised:
        """In these futures, or in all. Those that look alike postpone the same projects."""
        network, finance = self.network, self.network.finance
        tree, shape = self.relaxation.tree, schedules.start.shape[:2]
        futures = futures or range(len(tree.futures))
        schedules = schedules.each(lambda part: part.reshape(shape[0] * shape[1], *part.shape[2:]))
        periods, count = network.periods, len(schedules.start)
        ready_in = np.tile(self.state.ready_in.clip(max=periods + 1).astype(np.int16), (count, 1))
        unordered = np.tile(~self.state.owned, (count, 1))
        start = schedules.start.astype(np.int16)
        active = np.zeros((count, periods, network.asset_count), dtype=bool)
        account, priority = copy.copy(self._account), random.permutation(network.asset_count)
        value, faults = np.full(count, self._past_npv), np.zeros(count)
        capex_discount = finance.capex_discount
        in_service, closed = np.zeros(ready_in.shape), np.tile(self._closed, (count, 1))
        price, was_open, solvent = self._first_values, self._was_open, finance.stays_solvent
        for k in tree.periods:
            arrival = network.due_in[k].astype(np.int16)
            closing_cost = self._close(k, schedules.stop, ready_in, closed)
            due = unordered & ~closed & (start <= arrival) & self._can_order[k]
            self._hold_back(
                due, ready_in, arrival, priority, account.spendable() / finance.cost_index[k]
            )
            unordered &= ~due
            np.copyto(ready_in, arrival, where=due)
            now = (ready_in <= k) & ~closed
            is_first_hire = (ready_in[:, self._hired] == k) & ~self.state.owned[self._hired]
            now[:, self._hired] &= ~schedules.pause[:, k] | is_first_hire
            if len(self._stays):
                now[:, self._stays] |= in_service[:, self._stays] > 0
            active[:, k], in_service, before = now, now.astype(float), in_service

            margin, tied = self._trade(tree.node_at[futures, k].tolist(), in_service, before)
            capex, worn = due @ self._capex[k], 0.0
            if finance.depreciates or self._has_lifetimes:
                price = price + due * self._capex[k]
            if finance.depreciates:
                left, after = (unworn(network, ready_in, k + end) for end in (0, 1))
                worn, was_open = (price * (left * was_open - after * ~closed)).sum(axis=1), ~closed
            profit = margin - in_service @ self._fixed_cost[k] - closing_cost
            settled = account.book(capex, profit, tied, worn)
            earned = settled.operating_profit - finance.capital_charge[k] * tied
            if finance.maximises_after_tax:
                earned -= settled.unlevered_tax
            value += finance.discount[k] * earned - capex_discount[k] * capex
            faults += margin < -self._worst[k]
            if solvent[k]:
                faults += settled.own_cash + settled.debt < -self._dust
        if self._has_lifetimes:
            left = residual_values(network, price, ready_in)
            value += finance.final_discount * (left * ~closed).sum(1)
        faults += self._broken_limits(active) + finance.must_repay * (account.unpaid() > 0)
        self.relaxation.work += len(tree.periods) * (0.15 + ready_in.size * 1.2e-5)
        if len(self._closable):  # an option that never arrives was not worth ordering
            faults += (closed & ~unordered & ~self.state.owned & ~active.any(axis=1)).sum(axis=1)
        achieved = replace(schedules, start=np.minimum(ready_in, periods).astype(int))

        def by_future(part: Any) -> Any:
            return part.reshape(*shape, *part.shape[1:])

        active, faults = by_future(active), by_future(faults)
        for n, scale in enumerate(self.relaxation.least_scale[f] for f in futures):
            if scale.needs.any():
                faults[:, n] += scale.is_missed(active[:, n]).sum(axis=1)
        npv = by_future(value) - self._penalty * faults
        return Appraised(achieved.each(by_future), active, npv, faults == 0)

    def _close(
        self, period: int, stop: Ints, ready_in: np.ndarray, closed: Bools
    ) -> Floats | float:
        """Mark in `closed` the sites that close now, with their options. Returns the cost."""
        network, sites = self.network, self._closable
        if not len(sites):
            return 0.0
        cost = network.sites.closing_cost[period, sites]
        wanted = (stop <= period) | network.assets.forbidden[period, sites]
        closes = wanted & np.isfinite(cost) & (ready_in[:, sites] < period) & ~closed[:, sites]
        closed[:, sites] |= closes
        closed[:] = closed[:, network.assets.site]
        return closes @ finite(cost)

    def _hold_back(
        self,
        due: Bools,
        ready_in: np.ndarray,
        arrival: np.ndarray,
        priority: Ints,
        spendable: Floats,
    ) -> None:
        """Take out of `due` the options whose turn has not come, then what money does not cover."""
        assets, sites = self.network.assets, self.network.site_count
        options = due[:, sites:]
        options &= ready_in.take(assets.site[sites:], axis=1) < arrival[sites:]
        options &= options @ self._elder_sibling == 0
        limit = np.broadcast_to(spendable / (1 - ROUNDING), len(due))
        if (short := np.flatnonzero(due @ assets.cost > limit)).size:
            spent = np.cumsum(due[short][:, priority] * assets.cost[priority], axis=1)
            due[short] &= (spent <= limit[short, None])[:, np.argsort(priority)] | (
                assets.cost == 0
            )

    def _trade(
        self, nodes: list[int], in_service: Floats, before: Floats
    ) -> tuple[Floats, Floats | float]:
        """The margins and the working capital of designs whose futures pass these nodes. With one
        view, only the margin net of the capital charge matters."""
        views = self.relaxation.views
        each = [
            self._margins([views.nodes_of(n)[view] for n in nodes], in_service, before)
            for view in range(views.count)
        ]
        return views.corner(nodes[0], each) if views.count > 1 else (each[0], 0.0)

    def _margins(self, nodes: list[int], in_service: Floats, before: Floats) -> Floats:
        """Of designs whose futures pass these nodes."""
        margins, tree = dict[int, Floats](), self.relaxation.forest
        for node, n in {node: n for n, node in enumerate(nodes)}.items():
            (terms, limiting), own = self._cuts[node], slice(n, None, len(nodes))
            earlier = before[own].take(limiting, axis=1)
            at = np.hstack([np.ones((len(earlier), 1)), in_service[own], earlier])
            big_m = self.relaxation.views.big_m[tree.future[node]]
            best = np.inf if len(terms) else big_m.best_profits[tree.period[node]]
            margins[node] = (terms @ at.T).min(axis=0, initial=best) - self.cut_error[node]
        return np.array([margins[node] for node in nodes]).T.ravel()

    def _broken_limits(self, active: Bools) -> Ints:
        network, assets, first = self.network, self.network.assets, self.state.period
        broken = np.zeros(len(active), dtype=int)
        for marked, wrong in ((self._required, False), (assets.forbidden, True)):
            period, asset = np.nonzero(marked[first:])
            broken += (active[:, first + period, asset] == wrong).sum(axis=1)
        limits = network.site_limits
        if limits.groups:
            count = limits.counts(active[:, first:])
            broken += (
                np.abs(count - count.clip(limits.at_least[first:], limits.at_most[first:]))
                .sum(axis=(1, 2))
                .astype(int)
            )
        ever = active.any(axis=1) if len(self._closable) else active[:, -1]
        for amount, limit in growth_limits_of(network, self.state):
            broken += ((ever * amount) @ self._of_site > limit * (1 + ROUNDING)).sum(axis=1)
        return broken
