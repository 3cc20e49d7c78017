"""The Lagrangian relaxation of the whole tree: price a design, and keep the cuts that result."""

import copy
from collections import deque
from collections.abc import Sequence

import numpy as np

from rollplan.model.arrays import Bools, Floats
from rollplan.model.network import Network
from rollplan.model.scales import scales_of
from rollplan.model.state import State
from rollplan.planning.benders.subproblems.cuts import Cut, CutPool
from rollplan.planning.benders.subproblems.handover import (
    CutExchange,
    WarmStart,
    cache_for,
    subproblems,
)
from rollplan.planning.benders.subproblems.integer_cuts import (
    design_order_cut,
    feasibility_cut,
    plant_order_cut,
)
from rollplan.planning.benders.subproblems.least_scale import least_scale
from rollplan.planning.benders.subproblems.pricing import Duals, Pricer, Pricing, fingerprint
from rollplan.planning.benders.subproblems.simplex_pricing import SimplexPricer
from rollplan.planning.benders.subproblems.subproblem import Subproblem
from rollplan.planning.benders.subproblems.views import Views
from rollplan.planning.formulation.big_m import BigM
from rollplan.planning.scenario_tree import ScenarioTree
from rollplan.planning.tracker import Clock
from rollplan.solver.basis_memory import BasisMemory
from rollplan.solver.builder import ABSENT

ROUGHLY, CLOSELY = 1, 2


class Relaxation:
    """Stock that crosses from node to node is dualised. A node sells its closing stock at the
    expected price of its children, so that no subproblem sees ahead.

    Subproblems, cuts, stock and its prices are by the nodes and futures of the views' `forest`.
    """

    def __init__(
        self, tree: ScenarioTree, state: State, clock: Clock, outlook: Network | None = None
    ) -> None:
        """With the `outlook` of an earlier epoch, its models are used again where they suit."""
        self.tree, self.state, self._outlook = tree, state, outlook
        self.network, self.clock, self.tuning = tree.network, clock, clock.tuning
        network, networks = tree.network, tree.futures.networks
        self.big_m = BigM.for_each(tree.futures, state.stock)
        self.views = Views(tree, self.big_m)
        self.forest = forest = self.views.forest
        self.cache = cache_for(outlook, network, state) if len(networks) == 1 else None
        self.problems = subproblems(forest, self.views.big_m, state, clock, self.cache)
        self.size = max(problem.program.size for problem in self.problems)
        self.whole_size = self.size * len(tree)
        self.is_small = self.whole_size <= self.tuning.simplex_size * len(networks) ** 0.5
        self.threads = clock.limits.threads if self.size > self.tuning.lifted_size else 1
        self.pricer = self._new_pricer()
        self.is_exact = self.pricer.is_exact
        self._for_cash = list(filter(None, map(self.pricer.marking_down, self._cash_markdowns())))
        # By period, the most that pricing charges a shortage. Charging less only loosens a cut.
        self.penalties = np.full(network.periods, scales_of(network).dearest_unit)
        owed = network.market.must_serve.any(axis=(1, 2, 3)) * self.tuning.highest_penalty
        stated = network.market.shortage_cost.max(axis=(1, 2, 3))
        self._highest_penalties = np.maximum(owed * self.penalties, stated)
        self._short: dict[bytes, tuple[list[int], Floats]] = {}  # by key, with the penalties then
        self.found: deque[tuple[int, Duals]] = deque(maxlen=self.tuning.remembered * len(forest))
        self._last_stock = np.zeros((len(self.pricer.share), len(forest), state.stock.shape[1]))
        self.least_scale = [least_scale(own, state.period) for own in self.big_m]
        self.work = 0.0
        self.lumpy: dict[int, bool] = {}  # nodes where whole choices cost much; True if none fit
        self.repricings = 0
        self.flow_bases = BasisMemory(by_period=True)  # of the last design that got flows
        self.set_stock_prices(
            np.zeros((len(forest.futures), network.periods + 1, *state.stock.shape))
        )

    def _new_pricer(self) -> Pricer:
        """The ascent gains by pricing many steps at once; a lone LP restarts from its basis."""
        if (
            self.is_small
            or self.network.periods * self.network.subperiods <= self.tuning.simplex_steps
        ):
            return SimplexPricer(self.forest, self.problems, self.clock)
        # Imported late, since a small model is solved sooner than Numba loads.
        from rollplan.planning.benders.subproblems.ascent.pricer import AscentPricer

        return AscentPricer(self.forest, self.views.big_m, self.state, self.size, self.tuning)

    def _cash_markdowns(self) -> list[float]:
        """Cash does not count stock as NPV does, and the master would spend the difference: the
        interest that stock seems to earn, and all that a rule ties up in it."""
        finance, has_floors = self.network.finance, self.network.stock_rules.has_floors
        is_at_stake = finance.budget_rule != "none" and self.big_m[0].stock.any()
        return [own for own in (-finance.interest_rate, 1.0 * has_floors) if own and is_at_stake]

    def set_stock_prices(self, prices: Floats) -> None:
        """Price the stock that opens each node, and derive the cuts anew at those prices."""
        self.stock_prices, self.repricings = prices.clip(min=0), self.repricings + 1
        self.stock_prices[:, : self.state.period + 1] = self.stock_prices[:, -1] = 0
        self.adopt(self.problems)
        self.pools = [CutPool(self.network, self.tuning) for _ in self.forest.nodes]
        self._accuracy: dict[bytes, int] = {}
        self.master: object = None  # which depends on these prices
        self._unshared: list[tuple[int, Cut]] = []
        self._close: deque[tuple[bytes, dict[int, Pricing]]] = deque(maxlen=2 * len(prices))
        self._stock: dict[bytes, Floats] = {}
        self._add_cuts(list(self.found))

    def adopt(self, problems: list[Subproblem]) -> None:
        """Work with these problems, at the present stock prices."""
        tree, waiting = self.forest, 1 / (1 + self.network.finance.interest_rate)
        paid = waiting * tree.at_nodes(tree.expected(self.stock_prices), 1)
        self.problems = problems
        for n, opening in enumerate(tree.at_nodes(self.stock_prices)):
            problems[n].set_stock_prices(opening, paid[n])

    def learn_stock_prices(self, design: Floats) -> None:
        """Move the duals of the stock between nodes to what the stock is worth in a design."""
        if len(self.tree.periods) > 1 and self.big_m[0].stock.any():
            point = self.views.repeated(design)
            learnt = self.pricer.stock_prices(point, self.stock_prices, self.penalties)
            self.set_stock_prices(learnt)

    def resume(self, earlier: Sequence[WarmStart]) -> None:
        """From each future's last plan. Duals are valid whatever has changed; only less tight."""
        prices, tree = np.zeros_like(self.stock_prices), self.forest
        earlier = [*earlier] * self.views.count
        for own, path, warm in zip(prices, tree.node_at, earlier, strict=True):
            for k, duals in warm.duals:  # a rule may begin in a period that the last plan left out
                if k in tree.periods and duals.keys() >= self.big_m[0].limits.keys():
                    self.found.append((path[k], duals))
            own[: len(warm.stock_prices)] = warm.stock_prices[: len(own)]
        self.set_stock_prices(tree.expected(prices, lag=int(self.is_exact)))
        self.flow_bases = earlier[0].flow_bases.copy()
        if self.is_exact or len(prices[0]) == len(earlier[0].stock_prices):
            self.pricer.resume([warm.pricer for warm in earlier], self.penalties)

    def warm_start(self) -> WarmStart | None:
        if len(self.tree.futures) > 1:
            return None
        latest = [
            (self.tree.nodes[n].period, duals) for n, duals in self.found if n < len(self.tree)
        ]
        outlook = (self._outlook or self.network) if self.is_exact else None
        memories = self.pricer.memory(), self.flow_bases
        return WarmStart(latest[-10 * len(self.tree) :], self.stock_prices[0], *memories, outlook)

    def replica(self) -> "Relaxation":
        """A copy to work beside this one. The two keep up through `exchange` and `receive`."""
        self._unshared = []
        replica = copy.copy(self)
        replica.pools, replica._unshared = copy.deepcopy(self.pools), []
        replica.found, replica._accuracy = deque(maxlen=0), dict(self._accuracy)
        replica._stock, replica.lumpy = dict(self._stock), dict(self.lumpy)
        replica._short, replica._close = dict(self._short), deque(maxlen=0)
        replica.clock, replica.pricer = self.clock.clock(), self.pricer.replica()
        replica._for_cash = [pricer.replica() for pricer in self._for_cash]
        replica._last_stock = self._last_stock.copy()
        if not self.is_exact:
            replica.problems = [copy.copy(problem) for problem in self.problems]
        return replica

    def exchange(self) -> CutExchange:
        """What has been learnt since the last call."""
        cuts, self._unshared = self._unshared, []
        known = dict(self._accuracy), dict(self._stock), dict(self.lumpy)
        return CutExchange(cuts, *known, self.penalties, self.stock_prices, self.repricings)

    def receive(self, updates: CutExchange) -> None:
        """Newer stock prices are taken up, and cuts from older ones are dropped."""
        self.lumpy |= {n: own or self.lumpy.get(n, False) for n, own in updates.lumpy.items()}
        self.penalties = np.maximum(self.penalties, updates.penalties)
        if updates.repricings < self.repricings:
            return
        if updates.repricings > self.repricings:
            self.set_stock_prices(updates.stock_prices)
            self.repricings = updates.repricings
        for node, cut in updates.cuts:
            self.pools[node].add(cut)
        self._stock = updates.stock | self._stock
        for key, accuracy in updates.accuracy.items():
            self._accuracy[key] = max(accuracy, self._accuracy.get(key, 0))

    def price(self, design: Floats | Bools, closely: bool = False, again: bool = False) -> bool:
        """Add the cuts of a design's duals. False if that was done before."""
        point, tree, is_new = self._point(design), self.forest, False
        accuracy = CLOSELY if closely and not self.is_exact else ROUGHLY
        for part, key in enumerate(self.pricer.keys(point)):
            if self._accuracy.get(key, 0) >= accuracy and not again:
                continue
            pricings, is_new = self._priced(point, part, closely), True
            self._accuracy[key] = max(accuracy, self._accuracy.get(key, 0))
            for n, pricing in pricings.items():
                self._last_stock[part, n] = self.pricer.share[part, n] * pricing.stock_held[-1]
            self._stock[key] = self._last_stock[part].copy()
            self._learn_from(pricings, point)
            short = [tree.period[n] for n, pricing in pricings.items() if pricing.falls_short]
            self._short[key] = short, self.penalties
            if accuracy == CLOSELY:
                self._close.append((key, pricings))
        return is_new

    def price_for_cash(self, design: Floats) -> None:
        """Add the cuts in which closing stock is marked down."""
        for pricer in self._for_cash:
            point = self._point(design)
            for part in range(len(pricer.share)):
                found = pricer.price(point, part, self.stock_prices, self.penalties, closely=False)
                self._learn_from(found, point)
                self.work += pricer.work

    def _learn_from(self, pricings: dict[int, Pricing], point: Floats) -> None:
        found = []
        for n, pricing in pricings.items():
            problem, duals = self.problems[n], pricing.duals
            if problem.program.size >= self.tuning.lifted_size:
                duals = problem.lifted(duals, point[self.forest.future[n], problem.period])
            found.append((n, duals))
        self.found.extend(found)
        self._add_cuts(found)

    def pricings(self, design: Floats | Bools, closely: bool) -> list[dict[int, Pricing]]:
        """By part. A design that leads has as a rule just been priced closely."""
        point, known = self._point(design), dict(self._close)
        keys = enumerate(self.pricer.keys(point))
        return [known.get(key) or self._priced(point, part, closely) for part, key in keys]

    def _point(self, design: Floats | Bools) -> Floats:
        return self.views.repeated(design).astype(float)

    def _priced(self, design: Floats, part: int, closely: bool) -> dict[int, Pricing]:
        self.clock.check()
        pricings = self.pricer.price(design, part, self.stock_prices, self.penalties, closely)
        self.work += self.pricer.work
        self.clock.check()
        return pricings

    def raise_penalties(self, design: Floats | Bools) -> bool:
        """Price a design again at higher penalties where it fell short. False if none can rise."""
        raised, is_short = self.penalties.copy(), False
        for key in self.pricer.keys(self._point(design)):
            short, then = self._short.get(key, ([], raised))
            for k in (k for k in short if then[k] < self._highest_penalties[k]):
                higher = min(self.tuning.penalty_growth * then[k], self._highest_penalties[k])
                raised[k], is_short = max(raised[k], higher), True
        self.penalties = raised
        return is_short and self.price(design, again=True)

    def is_priced(self, design: Bools) -> bool:
        return all(key in self._stock for key in self.pricer.keys(self._point(design)))

    def stock_of(self, design: Floats | Bools) -> Floats:
        """[future, border, product]: what a design carries; if unpriced, what the last one did."""
        keys = zip(self.pricer.keys(self._point(design)), self._last_stock, strict=True)
        closing = np.sum([self._stock.get(key, last) for key, last in keys], axis=0)
        return np.vstack([closing, 0 * closing[0]])[np.roll(self.forest.node_at, 1, axis=1)]

    def refine(self, design: Bools) -> bool:
        """Take the next step that makes a design's estimates more exact. False if none is left."""
        return (
            self.raise_penalties(design)
            or self.add_integer_cuts(design)
            or self.price(design, closely=True)
            or self.add_integer_cuts(design, exactly=True)
        )

    def add_integer_cuts(self, design: Floats | Bools, exactly: bool = False) -> bool:
        """For what whole choices cost a design at the `lumpy` nodes, where it is whole itself: for
        its plants, or once those have theirs, `exactly` for it. False if there were none to add."""
        is_plant = self.network.sites.is_plant[self.network.assets.site]
        point, wanted, tuning = self.views.at_nodes(1.0 * design), [], self.tuning
        for of_all in (False, True)[: 1 + exactly]:
            for n, is_lacking in sorted(self.lumpy.items()):
                own = point[n, is_plant | of_all]
                key = fingerprint(own.round()) + repr((n, of_all, is_lacking)).encode()
                if (np.abs(own - own.round()) <= 1e-6).all() and key not in self._accuracy:
                    self._accuracy[key] = ROUGHLY
                    wanted.append((n, design_order_cut if of_all else plant_order_cut))
                    if is_lacking and not of_all and self.size <= tuning.whole_period_size:
                        wanted.append((n, feasibility_cut))
            if wanted:
                break
        parts = self.pricings(design, closely=False) if wanted else []
        for n, find_cut in wanted:
            if pricing := next((part[n] for part in parts if n in part), None):
                self._keep(n, find_cut(self.problems[n], pricing.duals, point[n] > 0.5, self.clock))
                self.work += 20 + 0.07 * min(self.size, tuning.whole_period_size)
        return bool(wanted)

    def features(self, design: np.ndarray, stock: np.ndarray) -> np.ndarray:
        """[node, feature]: what its cuts multiply, after their constant."""
        at = self.views.at_nodes
        return np.hstack([at(design), at(design, -1), at(stock), at(stock, 1)])

    def estimates(self, design: Floats | Bools, stock: Floats | None = None) -> Floats:
        """[node]: the least that any cut says of a design."""
        at = self.features(design, self.stock_of(design) if stock is None else stock)
        return np.array([pool.least(own) for pool, own in zip(self.pools, at, strict=True)])

    def _add_cuts(self, found: list[tuple[int, Duals]]) -> None:
        """A node's duals also give cuts for its parent and its children; more cost too much."""
        batch, parent = max(1, self.tuning.cut_batch // self.size), self.forest.parent.tolist()
        near: list[list[Duals]] = [[] for _ in parent]
        for n, duals in found:
            for m in (parent[n], n, *self.forest.children[n]):
                if m != ABSENT:
                    near[m].append(duals)
        for n, (problem, own) in enumerate(zip(self.problems, near, strict=True)):
            for first in range(0, len(own), batch):
                for cut in problem.cuts(own[first : first + batch]):
                    self._keep(n, cut)
            self.work += len(own) * (0.2 + self.size * 2.3e-5)

    def _keep(self, node: int, cut: Cut) -> None:
        self._unshared.append((node, cut))
        self.pools[node].add(cut)
