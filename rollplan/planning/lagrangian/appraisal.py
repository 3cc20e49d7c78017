"""Value hundreds of designs at once on the cuts, building each project as soon as money allows."""

import copy
from dataclasses import dataclass

import numpy as np

from rollplan.accounts.books import ROUNDING, account_at, past_books, residual_values
from rollplan.accounts.scales import holds_stock, scales_of
from rollplan.planning.lagrangian.period import features
from rollplan.planning.lagrangian.relaxation import Relaxation, E
from rollplan.scenario.network import Bools, Floats, Ints

CUTS_USED = E("CU",80)  # of each period: those that are tightest at the design being varied


@dataclass(frozen=True, eq=False)
class Wishes:
    """Designs as intentions. The first axis is the design."""

    start: Ints  # [design, asset]: the period from which it should be ready; the horizon for never
    pause: Bools  # [design, period, public warehouse]: not hired, though ready

    def __getitem__(self, designs: Ints | slice) -> "Wishes":
        return Wishes(self.start[designs], self.pause[designs])


@dataclass(frozen=True, eq=False)
class Appraised:
    wishes: Wishes  # as they came true
    active: Bools  # [design, period, asset]
    value: Floats  # NPV by the cuts, less a fine for each broken rule
    is_lawful: Bools


class Appraiser:
    def __init__(self, relaxation: Relaxation) -> None:
        self.relaxation, self.state = relaxation, relaxation.state
        self.network = network = relaxation.network
        assets, sites = network.assets, network.site_count
        self.hired = np.flatnonzero(network.is_hired)
        self.haircut = np.zeros(network.periods)
        self._account, self._past_npv = account_at(network, self.state), past_books(network, self.state).npv
        self._worst = [relaxation.ceilings.worst_loss(network, k) for k in range(network.periods)]
        self._fine = sum(self._worst) + scales_of(network).money
        self._of_site = (assets.site[:, None] == np.arange(sites)).astype(np.float32)
        self._sibling_before = np.triu(assets.site[sites:, None] == assets.site[sites:], 1).astype(np.float32)
        self._required = assets.required.copy()
        self._required[self.state.period, :sites] |= holds_stock(network, self.state.stock).any(axis=1)
        self._cuts: dict[int, Floats] = {}

    def wishes(self, design: Bools) -> Wishes:
        """One design, as a batch of one."""
        periods, ahead = self.network.periods, design[self.state.period :]
        start = np.where(ahead.any(axis=0), self.state.period + ahead.argmax(axis=0), periods)
        pause = ~design & (np.arange(periods)[:, None] >= np.minimum(start, self.state.ready_in))
        return Wishes(start[None], pause[None][..., self.hired])

    def focus(self, design: Bools | Floats, count: int = CUTS_USED) -> None:
        stock = self.relaxation.stock_of(design)
        for k, pool in self.relaxation.pools.items():
            cuts = pool[np.argsort(pool.estimates(features(k, design, stock)))[:count]]
            carried = stock[k : k + 2].ravel()
            cuts[:, 0] += cuts[:, -len(carried) :] @ carried
            self._cuts[k] = cuts[:, : -len(carried)]

    def appraise(self, wishes: Wishes, priority: Ints) -> Appraised:
        """Where money is short, assets early in `priority` are bought and the others wait."""
        network, assets, finance = self.network, self.network.assets, self.network.finance
        periods, sites, count = network.periods, network.site_count, len(wishes.start)
        ready_in = np.tile(self.state.ready_in.clip(max=periods + 1).astype(np.int16), (count, 1))
        unordered = np.tile(~self.state.owned, (count, 1))
        due_in = (wishes.start - assets.lead_time).astype(np.int16)
        active = np.zeros((count, periods, network.asset_count), dtype=bool)
        account, rank = copy.copy(self._account), np.argsort(priority)
        value, faults = np.full(count, self._past_npv), np.zeros(count)
        in_service = np.zeros(ready_in.shape)
        for k in self.relaxation.periods:
            arrival = (k + assets.lead_time).astype(np.int16)
            due = unordered & (due_in <= k) & (arrival < periods)
            options = due[:, sites:]
            options &= ready_in[:, assets.site[sites:]] < arrival[sites:]
            options &= options @ self._sibling_before == 0
            capex, limit = due @ assets.cost, np.broadcast_to(account.spendable() / (1 - ROUNDING), count)
            if (short := np.flatnonzero(capex > limit)).size:
                spent = np.cumsum(due[short][:, priority] * assets.cost[priority], axis=1)
                due[short] &= (spent <= limit[short, None])[:, rank] | (assets.cost == 0)
                capex = due @ assets.cost
            unordered &= ~due
            np.copyto(ready_in, arrival, where=due)
            now = ready_in <= k
            now[:, self.hired] &= ~wishes.pause[:, k] | (due_in[:, self.hired] + assets.lead_time[self.hired] >= k) & ~self.state.owned[self.hired]
            active[:, k], in_service, before = now, now.astype(float), in_service
            cuts = self._cuts[k]
            now_terms, before_terms = np.split(cuts[:, 1:], 2, axis=1)
            limiting = np.flatnonzero(before_terms.any(axis=0))
            estimates = now_terms @ in_service.T + before_terms[:, limiting] @ before.T[limiting]
            margin = (estimates + cuts[:, :1]).min(axis=0) - self.haircut[k]
            profit = account.book(capex, margin - in_service @ assets.operating_cost)
            charged_in = k - 1 if finance.budget_rule == "paper" else k
            value += finance.discount[k] * profit - (finance.discount[charged_in] * capex if charged_in >= 0 else 0)
            faults += margin < -self._worst[k]
        bought = ~unordered & (self.state.ordered_in >= 0)
        if assets.lifetime.any():
            value += finance.discount[-1] * (residual_values(network, ready_in.astype(int)) * bought).sum(axis=1)
        faults += self._broken_limits(active) + finance.must_repay * (account.unpaid() > 0)
        came_true = Wishes(np.minimum(ready_in, periods).astype(int), wishes.pause)
        return Appraised(came_true, active, value - self._fine * faults, faults == 0)

    def _broken_limits(self, active: Bools) -> Ints:
        network, assets, first = self.network, self.network.assets, self.state.period
        broken = np.zeros(len(active), dtype=int)
        for marked, wrong in ((self._required, False), (assets.forbidden, True)):
            period, asset = np.nonzero(marked[first:])
            broken += (active[:, first + period, asset] == wrong).sum(axis=1)
        for amount, limit in (
            (assets.capacity, network.sites.max_capacity),
            (1.0 * network.is_option, network.sites.max_options),
        ):
            limit = np.maximum(limit, (amount * self.state.owned) @ self._of_site)
            broken += ((active[:, -1] * amount) @ self._of_site > limit * (1 + ROUNDING)).sum(axis=1)
        return broken
