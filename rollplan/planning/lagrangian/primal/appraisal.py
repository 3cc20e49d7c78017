"""Value hundreds of designs at once on the cuts, building each project as soon as money allows.

This only ranks designs. Whatever it proposes is worked out in full and audited before it counts.
"""

import copy
from dataclasses import dataclass, replace

import numpy as np

from rollplan.accounts.budget import Account
from rollplan.accounts.ledger import ROUNDING, residual_values, sunk_npv
from rollplan.model.arrays import Bools, Floats, Ints, finite
from rollplan.model.design import committed_to, list_prices
from rollplan.model.scales import holds_stock, scales_of
from rollplan.model.state import NEVER
from rollplan.planning.formulation.design import growth_limits_of
from rollplan.planning.lagrangian.subproblems.cuts import features
from rollplan.planning.lagrangian.subproblems.relaxation import Relaxation
from rollplan.planning.lagrangian.tuning import CUTS_USED, WARNINGS


@dataclass(frozen=True, eq=False)
class Schedules:
    """Designs as intentions. The first axis is the design."""

    start: Ints  # [design, asset]: the period from which it should be ready; the horizon for never
    pause: Bools  # [design, period, public warehouse]: not hired, though ready
    stop: Ints  # [design, site that may close]: the period from which it should be closed

    def __getitem__(self, designs: Ints) -> "Schedules":
        return Schedules(self.start[designs], self.pause[designs], self.stop[designs])


@dataclass(frozen=True, eq=False)
class Appraised:
    schedules: Schedules  # as they came true
    active: Bools  # [design, period, asset]
    value: Floats  # NPV by the cuts, less a fine for each broken rule
    is_feasible: Bools

    def __getitem__(self, designs: Ints) -> "Appraised":
        return Appraised(
            self.schedules[designs],
            self.active[designs],
            self.value[designs],
            self.is_feasible[designs],
        )


class Appraiser:
    def __init__(self, relaxation: Relaxation) -> None:
        self.relaxation, self.state = relaxation, relaxation.state
        self.network = network = relaxation.network
        # What the cuts overstated, period by period, on the last real plan.
        self.cut_error = np.zeros(network.periods)
        site_of, sites = network.assets.site, network.site_count
        self._hired = np.flatnonzero(network.is_hired)
        self._closable = np.flatnonzero(network.is_closable[:sites])
        self._closed = self.state.closed_in(network) != NEVER
        self._capex, self._fixed_cost = network.capex, network.fixed_cost
        self._account = Account(network.finance, self.state)
        self._past_npv = sunk_npv(network, self.state)
        self._worst = relaxation.ceilings.worst_losses
        self._fine = self._worst.sum() + scales_of(network).money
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
        self._warnings: dict[int, list[int]] = {}  # by period: cuts, the latest first
        self._repricings = relaxation.repricings  # at which those were numbered

    def schedules(self, design: Bools) -> Schedules:
        """One design, as a batch of one."""
        periods, ahead = self.network.periods, design[self.state.period :]
        start = np.where(ahead.any(axis=0), self.state.period + ahead.argmax(axis=0), periods)
        pause = ~design & (np.arange(periods)[:, None] >= np.minimum(start, self.state.ready_in))
        stop = (
            committed_to(self.network, self.state, design).closed_in(self.network).clip(max=periods)
        )
        return Schedules(start[None], pause[None][..., self._hired], stop[None, self._closable])

    def focus(self, design: Bools) -> None:
        """Choose the cuts for designs near this one, which are taken to carry the same stock."""
        stock, assets = self.relaxation.stock_of(design), self.network.asset_count
        if self._repricings != self.relaxation.repricings:
            self._repricings, self._warnings = self.relaxation.repricings, {}
        for k, pool in self.relaxation.pools.items():
            near = pool.tightest(features(k, design, stock), CUTS_USED, of_all=True)[0]
            cuts = pool[np.union1d(near, self._warnings.get(k, near))]
            constant, now, before, carried = np.split(cuts, [1, 1 + assets, 1 + 2 * assets], axis=1)
            limiting = np.flatnonzero(before.any(axis=0))
            constant = constant + carried @ stock[k : k + 2].reshape(-1, 1)
            self._cuts[k] = np.hstack([constant, now, before[:, limiting]]), limiting

    def beware_of(self, design: Bools, base: Bools) -> None:
        """Keep in focus the cuts that speak against a variant, or its like would be tried again."""
        stock = self.relaxation.stock_of(design if self.relaxation.is_priced(design) else base)
        for k, pool in self.relaxation.pools.items():
            if (design[k] != base[k]).any() and self._repricings == self.relaxation.repricings:
                cuts = pool.tightest(features(k, design, stock), 1, of_all=True)[0].tolist()
                earlier = self._warnings.get(k, [])
                self._warnings[k] = list(dict.fromkeys(cuts + earlier))[:WARNINGS]

    def appraise(self, schedules: Schedules, random: np.random.Generator) -> Appraised:
        network, assets, finance = self.network, self.network.assets, self.network.finance
        periods, count = network.periods, len(schedules.start)
        ready_in = np.tile(self.state.ready_in.clip(max=periods + 1).astype(np.int16), (count, 1))
        unordered = np.tile(~self.state.owned, (count, 1))
        start = schedules.start.astype(np.int16)
        active = np.zeros((count, periods, network.asset_count), dtype=bool)
        account, priority = copy.copy(self._account), random.permutation(network.asset_count)
        value, faults = np.full(count, self._past_npv), np.zeros(count)
        capex_discount = finance.capex_discount
        in_service, closed = np.zeros(ready_in.shape), np.tile(self._closed, (count, 1))
        for k in self.relaxation.periods:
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
            active[:, k], in_service, before = now, now.astype(float), in_service

            margin, capex = self._margins(k, in_service, before), due @ self._capex[k]
            settled = account.book(capex, margin - in_service @ self._fixed_cost[k] - closing_cost)
            value += finance.discount[k] * settled.operating_profit - capex_discount[k] * capex
            faults += margin < -self._worst[k]
        if assets.lifetime.any():
            state, ready = self.state, ready_in.astype(int)
            kept = ~unordered & ~closed & (state.bought | ~state.owned)
            price = list_prices(network, network.ordered_for(ready))
            left = residual_values(network, np.where(state.owned, state.price, price), ready)
            value += finance.final_discount * (left * kept).sum(1)
        faults += self._broken_limits(active) + finance.must_repay * (account.unpaid() > 0)
        self.relaxation.work += len(self.relaxation.periods) * (0.15 + ready_in.size * 1.2e-5)
        if len(self._closable):  # an option that never arrives was not worth ordering
            faults += (closed & ~unordered & ~self.state.owned & ~active.any(axis=1)).sum(axis=1)
        achieved = replace(schedules, start=np.minimum(ready_in, periods).astype(int))
        return Appraised(achieved, active, value - self._fine * faults, faults == 0)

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

    def _margins(self, period: int, in_service: Floats, before: Floats) -> Floats:
        terms, limiting = self._cuts[period]
        at = np.hstack([np.ones((len(before), 1)), in_service, before.take(limiting, axis=1)])
        best = self.relaxation.ceilings.best_profits[period] if not len(terms) else np.inf
        return (terms @ at.T).min(axis=0, initial=best) - self.cut_error[period]

    def _broken_limits(self, active: Bools) -> Ints:
        network, assets, first = self.network, self.network.assets, self.state.period
        broken = np.zeros(len(active), dtype=int)
        for marked, wrong in ((self._required, False), (assets.forbidden, True)):
            period, asset = np.nonzero(marked[first:])
            broken += (active[:, first + period, asset] == wrong).sum(axis=1)
        if (scale := self.relaxation.least_scale).needs.any():
            broken += scale.is_missed(active).sum(axis=1)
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
