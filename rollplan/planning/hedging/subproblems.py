"""A subproblem and a cut pool for each node of the tree, shared by the futures that pass it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rollplan.model.arrays import Bools, Floats
from rollplan.model.conditions import Conditions
from rollplan.model.futures import Futures
from rollplan.model.network import Network
from rollplan.model.state import State
from rollplan.planning.formulation.ceilings import Ceilings
from rollplan.planning.hedging.tuning import LINKED_TREE_SIZE
from rollplan.planning.lagrangian.subproblems.cuts import Cut, CutPool
from rollplan.planning.lagrangian.subproblems.handover import WarmStart
from rollplan.planning.lagrangian.subproblems.linked_periods import LinkedPeriods
from rollplan.planning.lagrangian.subproblems.relaxation import Relaxation
from rollplan.planning.tracker import Tracker
from rollplan.solver.builder import ABSENT
from rollplan.solver.program import Solution


def tree_ceilings(futures: Futures, state: State) -> Ceilings:
    """Limits for all futures. A unit may be made for the demand of any, and left over in others."""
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
    left_over = demand.sum(axis=(0, 1))
    return Ceilings.of(widest.imposed_on(futures.networks[0]), np.vstack([state.stock, left_over]))


class _NodePool(CutPool):
    """Futures that share a node find the same cuts there. It keeps each once."""

    def __init__(self, network: Network) -> None:
        super().__init__(network)
        self._known: set[int] = set()

    def add(self, cut: Cut) -> None:
        if (key := hash(cut.terms.astype(np.float32).tobytes())) not in self._known:
            self._known.add(key)
            super().add(cut)


class Path(Relaxation):
    """One future's way through the tree."""

    may_link = False  # the tree links its nodes instead
    shared_stock: Floats  # [border, product], the same in all futures that share the border

    def stock_of(self, design: Floats | Bools) -> Floats:
        return self.shared_stock

    def wanted_stock(self, design: Floats | Bools) -> Floats:
        """What this future alone would carry."""
        return super().stock_of(design)


class TreeRelaxation:
    """Designs are by [future, period, asset]. A node sells its closing stock at the expected
    price of the nodes that follow it, so that no subproblem sees ahead."""

    def __init__(self, futures: Futures, state: State, tracker: Tracker) -> None:
        self.futures, self.state, self.tracker = futures, state, tracker
        ceilings = tree_ceilings(futures, state)
        self.paths = [
            Path(network, state, tracker, replace(ceilings, network=network))
            for network in futures.networks
        ]
        self.network, self.periods = futures.networks[0], self.paths[0].periods
        self.nodes = [node for k in self.periods for node in futures.operating(k)]
        self.size = len(self.nodes) * max(path.size for path in self.paths)
        for k, members in self.nodes:
            for f in members:
                self.paths[f].problems[k] = self.paths[members[0]].problems[k]
        self._work = 0.0
        self._has_stock = len(self.periods) > 1 and bool(ceilings.stock.any())
        is_small = self.size <= LINKED_TREE_SIZE and all(path.is_exact for path in self.paths)
        self._linked = self._link(by_site=False) if is_small and self._has_stock else None
        self._stock: dict[bytes, Floats] = {}  # that the linked nodes carry, by design
        self._set_stock_prices(np.array([path.stock_prices for path in self.paths]))

    @property
    def work(self) -> float:
        """A count of effort that, unlike a clock, is the same on every run."""
        return self._work + sum(path.work for path in self.paths)

    def spend(self, work: float) -> None:
        self._work += work

    def price(self, design: Floats | Bools, closely: bool = False) -> bool:
        """Update the multipliers for a design. False if that was done before."""
        is_new = sum(path.price(own, closely) for path, own in self._with(design)) > 0
        if self._linked is None or design.tobytes() in self._stock:
            return is_new
        self._price_together(self._linked, design)
        return True

    def refine(self, design: Bools) -> bool:
        return sum(path.refine(own) for path, own in self._with(design)) > 0

    def raise_fines(self, design: Floats | Bools) -> bool:
        return sum(path.raise_fines(own) for path, own in self._with(design)) > 0

    def respect_orders(self, design: Floats | Bools) -> bool:
        return sum(path.respect_orders(own, exactly=True) for path, own in self._with(design)) > 0

    def share_stock(self, design: Floats | Bools) -> Floats:
        """[future, border, product]: what a design carries. The paths now take it to be that."""
        wanted = np.array([path.wanted_stock(own) for path, own in self._with(design)])
        stock = self._stock.get(design.tobytes(), self._expected(wanted))
        for path, own in zip(self.paths, stock, strict=True):
            path.shared_stock = own
        return stock

    def estimates(self, design: Floats | Bools, stock: Floats | None = None) -> Floats:
        """[future, period]: the least that any cut says of a design."""
        stock = self.share_stock(design) if stock is None else stock
        return np.array(
            [path.estimates(own, stock[f]) for f, (path, own) in enumerate(self._with(design))]
        )

    def learn_stock_prices(self, design: Floats, roughly: bool = False) -> None:
        """Move the multipliers on stock between nodes to what the stock is worth in a design."""
        if not self._has_stock:
            return
        if self._linked:
            prices, linked = (
                np.array([p.stock_prices for p in self.paths]),
                self._link(by_site=True),
            )
            if (duals := self._solve(linked, design).duals) is not None:
                for (k, members), change in zip(self.nodes, linked.premiums(duals), strict=True):
                    prices[list(members), k] += change
            return self._set_stock_prices(prices)
        for path, own in self._with(design):
            path.learn_stock_prices(own, roughly)
        self._share_stock_prices()

    def resume(self, earlier: Sequence[WarmStart]) -> None:
        """Take up the multipliers of each future's last plan, which hold for any forecast."""
        for path, warm in zip(self.paths, earlier, strict=True):
            path.resume(warm)
        self._share_stock_prices()

    def _share_stock_prices(self) -> None:
        # The ascent mends a price that is too high or low for one future by a premium.
        prices = np.array([path.stock_prices for path in self.paths])
        self._set_stock_prices(self._expected(prices, lag=int(self.paths[0].is_exact)))

    def _with(self, design: Floats | Bools) -> list[tuple[Path, Any]]:
        return list(zip(self.paths, design, strict=True))

    def _expected(self, values: Floats, lag: int = 0) -> Floats:
        """The mean of [future, border, ...] values, on what is known `lag` periods after each."""
        known = self.futures.at_epochs
        means = [
            self.futures.mean_among(values[:, k], known[min(k + lag, len(known) - 1)])
            for k in range(len(known))
        ]
        return np.stack(means, axis=1)

    def _set_stock_prices(self, prices: Floats) -> None:
        prices, self._stock = prices.clip(min=0), {}
        prices[:, : self.state.period + 1] = prices[:, -1] = 0
        pools = {node: _NodePool(self.network) for node in self.nodes}
        for f, (path, expected) in enumerate(zip(self.paths, self._expected(prices), strict=True)):
            path.set_stock_prices(prices[f], expected)
            path.pools = {node.period: pools[node] for node in self.nodes if f in node.futures}
            for cut in path.exchange().cuts:
                path.pools[cut.period].add(cut)

    def _link(self, by_site: bool) -> LinkedPeriods:
        problems = [self.paths[node.first].problems[node.period] for node in self.nodes]
        index = {(k, f): n for n, (k, members) in enumerate(self.nodes) for f in members}
        parents = np.array([index.get((k - 1, fs[0]), ABSENT) for k, fs in self.nodes])
        discount, chance = self.network.finance.discount, self.futures.probability
        weights = np.array([discount[k] * chance[list(fs)].sum() for k, fs in self.nodes])
        return LinkedPeriods(problems, parents, weights, by_site)

    def _solve(self, linked: LinkedPeriods, design: Floats | Bools) -> Solution:
        solution = linked.solve(
            [design[node.first].astype(float) for node in self.nodes],
            [self.paths[node.first].fines[node.period] for node in self.nodes],
            self.tracker.seconds_left,
        )
        self.tracker.check()
        self.spend(self.size * (4e-3 + 2e-5 * solution.pivots))
        return solution

    def _price_together(self, linked: LinkedPeriods, design: Floats | Bools) -> None:
        """Prices that suit one design misjudge how much stock another would carry."""
        solution = self._solve(linked, design)
        stock = self._stock[design.tobytes()] = np.zeros_like(self.share_stock(design))
        for (k, members), pricing in zip(self.nodes, linked.pricings(solution), strict=False):
            path, stock[list(members), k + 1] = self.paths[members[0]], pricing.stock_held[-1]
            path.found.append((k, pricing.multipliers))
            path.pools[k].add(path.problems[k].cuts([pricing.multipliers])[0])
