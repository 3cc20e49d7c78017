"""The period subproblems together: price a design, and keep every cut that has come of it."""

import copy
import hashlib
import itertools
from collections import deque
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from rollplan.model.arrays import Bools, Floats
from rollplan.model.network import Network
from rollplan.model.scales import scales_of
from rollplan.model.state import State
from rollplan.planning.formulation.ceilings import Ceilings
from rollplan.planning.lagrangian.subproblems.cuts import Cut, CutPool, features
from rollplan.planning.lagrangian.subproblems.handover import (
    CutExchange,
    WarmStart,
    period_problem,
    shelf_for,
)
from rollplan.planning.lagrangian.subproblems.integer_cuts import (
    design_order_cut,
    plant_order_cut,
)
from rollplan.planning.lagrangian.subproblems.least_scale import least_scale
from rollplan.planning.lagrangian.subproblems.linked_periods import LinkedPeriods
from rollplan.planning.lagrangian.subproblems.period import Multipliers, PeriodProblem, Pricing
from rollplan.planning.lagrangian.tuning import (
    CLOSE_KEPT,
    CUT_BATCH,
    FINE_GROWTH,
    HIGHEST_FINE,
    LINKED_SIZE,
    REMEMBERED,
    SHARED_WITH,
    SMOOTH_FROM,
    WHOLE_PERIOD_SIZE,
)
from rollplan.planning.threads import in_parallel
from rollplan.planning.tracker import Clock, Tracker
from rollplan.solver.basis_memory import BasisMemory
from rollplan.solver.program import Solution

if TYPE_CHECKING:
    from rollplan.planning.lagrangian.subproblems.ascent.dual_ascent import DualAscent


def _fingerprint(design: Floats | Bools) -> bytes:
    return hashlib.blake2b(design.astype(np.float32).tobytes(), digest_size=16).digest()


class Relaxation:
    may_link = True  # a small model's periods, into one LP

    def __init__(
        self,
        network: Network,
        state: State,
        tracker: Tracker,
        ceilings: Ceilings | None = None,
        outlook: Network | None = None,
    ) -> None:
        """With the `outlook` of an earlier epoch, its models are used again where they suit."""
        self.network, self.state, self._outlook = network, state, outlook
        self.tracker: Clock = tracker
        self.ceilings = ceilings or Ceilings.of(network, state.stock)
        self.periods = range(state.period, network.periods)
        self.shelf = shelf_for(outlook, network, state)
        self.problems = {}
        for k in self.periods:
            tracker.check()
            self.problems[k] = period_problem(self.ceilings, state, k, self.shelf)
        self.size = max(problem.program.size for problem in self.problems.values())
        self.threads = tracker.limits.threads if self.size > SMOOTH_FROM / 2 else 1
        # The ascent gains by pricing many steps at once; a lone LP restarts from its last basis.
        self.is_exact = self.size < SMOOTH_FROM or network.periods * network.subperiods == 1
        self.is_small = self.is_exact and self.size * len(self.periods) <= LINKED_SIZE
        self._has_stock = len(self.periods) > 1 and bool(self.ceilings.stock.any())
        self._links_periods = self.is_small and self._has_stock
        self._linked = self._link(by_site=False) if self._links_periods and self.may_link else None
        # By period, the most that pricing charges a shortage. Charging less only loosens a cut.
        self.fines = np.full(network.periods, scales_of(network).dearest_unit)
        owed = network.market.must_serve.any(axis=(1, 2, 3)) * HIGHEST_FINE * self.fines
        self._highest_fines = np.maximum(owed, network.market.shortage_cost.max(axis=(1, 2, 3)))
        self._short: dict[bytes, tuple[list[int], Floats]] = {}  # by design, with the fines then
        self.found: deque[tuple[int, Multipliers]] = deque(maxlen=REMEMBERED * len(self.periods))
        self._last_stock = np.zeros((network.periods + 1, len(network.goods.products)))
        self.least_scale = least_scale(self.ceilings, state.period)
        self.work = 0.0  # a count of effort that, unlike a clock, is the same on every run
        self.lumpy: set[int] = set()  # periods in which whole choices have cost much
        self.repricings = 0
        self.flow_bases = BasisMemory(by_period=True)  # of the last design that got flows
        self.set_stock_prices(np.zeros((network.periods + 1, *state.stock.shape)))

    @cached_property
    def ascent(self) -> "DualAscent":
        """Imported late, since a small model is solved sooner than Numba loads."""
        from rollplan.planning.lagrangian.subproblems.ascent.dual_ascent import DualAscent

        return DualAscent(self.ceilings, self.state)

    def set_stock_prices(self, prices: Floats, expected: Floats | None = None) -> None:
        """Price the stock that opens each period, and derive the cuts anew at those prices.

        Where futures part, the period before is paid the `expected` price over all of them.
        """
        self.stock_prices, self.repricings = prices.clip(min=0), self.repricings + 1
        self.stock_prices[: self.state.period + 1] = self.stock_prices[-1] = 0
        self._paid = self.stock_prices if expected is None else expected
        self.adopt(self.problems)
        self.pools = {k: CutPool(self.network) for k in self.periods}
        self._accuracy: dict[tuple[int, bytes], int] = {}
        self.master: object = None  # which depends on these prices
        self._unshared: list[Cut] = []
        self._close: deque[tuple[bytes, dict[int, Pricing]]] = deque(maxlen=CLOSE_KEPT)
        self._stock: dict[bytes, Floats] = {}
        self._add_cuts(list(self.found))

    def adopt(self, problems: dict[int, PeriodProblem]) -> None:
        """Work with these problems, at the present stock prices."""
        self.problems, waiting = problems, 1 / (1 + self.network.finance.interest_rate)
        for k, problem in problems.items():
            problem.set_stock_prices(self.stock_prices[k], waiting * self._paid[k + 1])

    def learn_stock_prices(self, design: Floats, roughly: bool = False) -> None:
        """Move the multipliers on stock between periods to what the stock is worth in a design."""
        if not self._has_stock:
            return
        prices = self.stock_prices.copy()
        if self._links_periods:
            linked = self._link(by_site=True)
            if (duals := self._solve(linked, design).duals) is not None:
                prices[self.periods] += linked.premiums(duals)
        elif not (roughly and self.is_exact):
            prices = self.ascent.stock_prices(
                design, prices, self.fines, moderate=not self.is_exact
            )
        else:
            # Stock too dear to take over shows what its first unit would be worth.
            self.set_stock_prices(prices + self.ascent.highest_worth(self.fines))
            for k, pricing in self.pricings(design, list(self.periods), closely=False).items():
                prices[k] = pricing.multipliers["balance"][0]
        self.set_stock_prices(prices)

    def _link(self, by_site: bool) -> LinkedPeriods:
        parents, discount = np.arange(len(self.periods)) - 1, self.network.finance.discount
        return LinkedPeriods(list(self.problems.values()), parents, discount[self.periods], by_site)

    def _solve(self, linked: LinkedPeriods, design: Floats | Bools) -> Solution:
        designs, fines = (
            [design.astype(float)] * len(self.periods),
            self.fines[self.periods].tolist(),
        )
        self.work += len(self.periods) * (0.5 + self.size * 2e-3)
        return linked.solve(designs, fines, self.tracker.seconds_left)

    def resume(self, earlier: WarmStart) -> None:
        """Multipliers are valid whatever has changed since; they are only less tight."""
        self.found.extend((k, found) for k, found in earlier.multipliers if k in self.periods)
        prices = np.zeros_like(self.stock_prices)
        shared = min(len(prices), len(earlier.stock_prices))
        prices[:shared] = earlier.stock_prices[:shared]
        self.set_stock_prices(prices)
        self.flow_bases = earlier.flow_bases.copy()
        same_end = len(prices) == len(earlier.stock_prices)
        if earlier.ascent_prices is not None and same_end and not self.is_exact:
            steps = len(self.periods) * self.network.subperiods
            self.ascent.resume(earlier.ascent_prices[:, -steps:], self.fines)
        for problem in self.problems.values() if earlier.pricing_bases and self.is_exact else ():
            problem.start = earlier.pricing_bases.recall(problem.builder)

    def warm_start(self) -> WarmStart:
        problems, memory = self.problems.values(), BasisMemory(by_period=True)
        bases = self._linked.bases() if self._linked else [each.basis() for each in problems]
        for problem, basis in zip(problems, bases, strict=False):
            if basis:
                memory.note(problem.builder, basis)
        latest = list(self.found)[-10 * len(self.periods) :]
        outlook = (self._outlook or self.network) if self.is_exact else None
        settled = None if self.is_exact else self.ascent.latest()
        return WarmStart(latest, self.stock_prices, settled, memory, self.flow_bases, outlook)

    def replica(self) -> "Relaxation":
        """A copy to work beside this one. The two keep up through `exchange` and `receive`."""
        self._unshared = []
        replica = copy.copy(self)
        replica.pools, replica._unshared = copy.deepcopy(self.pools), []
        replica.found, replica._accuracy = deque(maxlen=0), dict(self._accuracy)
        replica._stock, replica.lumpy = dict(self._stock), set(self.lumpy)
        replica.tracker = self.tracker.clock()
        replica._short, replica._close = dict(self._short), deque(maxlen=0)
        if not self.is_exact:
            replica.ascent = self.ascent.replica()
            replica.problems = {k: copy.copy(problem) for k, problem in self.problems.items()}
        return replica

    def exchange(self) -> CutExchange:
        """What has been learnt since the last call."""
        cuts, self._unshared = self._unshared, []
        return CutExchange(
            cuts,
            dict(self._accuracy),
            dict(self._stock),
            set(self.lumpy),
            self.fines,
            self.stock_prices,
            self.repricings,
        )

    def receive(self, updates: CutExchange) -> None:
        """Newer stock prices are taken up, and cuts from older ones are dropped."""
        self.lumpy, self.fines = self.lumpy | updates.lumpy, np.maximum(self.fines, updates.fines)
        if updates.repricings < self.repricings:
            return
        if updates.repricings > self.repricings:
            self.set_stock_prices(updates.stock_prices)
            self.repricings = updates.repricings
        for cut in updates.cuts:
            self.pools[cut.period].add(cut)
        self._stock = updates.stock | self._stock
        for key, accuracy in updates.accuracy.items():
            self._accuracy[key] = max(accuracy, self._accuracy.get(key, 0))

    def price(self, design: Floats | Bools, closely: bool = False, again: bool = False) -> bool:
        """Update the multipliers for a [period, asset] design. False if that was done before."""
        if self.is_exact and not self._linked:
            accuracy, self._stock[_fingerprint(design)] = 1, self._last_stock
            keys = {
                k: (k, _fingerprint(design[max(k - 1, self.state.period) : k + 1]))
                for k in self.periods
            }
        else:
            # Neighbouring periods settle their stock together, so the design is priced as a whole.
            accuracy, keys = (
                1 + (closely and not self.is_exact),
                dict.fromkeys(self.periods, (-1, _fingerprint(design))),
            )
        wanted = [k for k, key in keys.items() if again or self._accuracy.get(key, 0) < accuracy]
        if wanted:
            pricings = self.pricings(design, wanted, closely)
            self._last_stock = self._stock[_fingerprint(design)] = np.zeros_like(self._last_stock)
            for k, pricing in pricings.items():
                self._last_stock[k + 1] = pricing.stock_held[-1]
            self._accuracy |= {
                keys[k]: max(accuracy, self._accuracy.get(keys[k], 0)) for k in wanted
            }
            found = [
                (k, self.problems[k].lifted(pricing.multipliers, 1.0 * design[k]))
                for k, pricing in pricings.items()
            ]
            self.found.extend(found)
            self._add_cuts(found)
            short = [k for k, pricing in pricings.items() if pricing.falls_short]
            self._short[_fingerprint(design)] = short, self.fines
            if accuracy == 2:
                self._close.append((_fingerprint(design), pricings))
        return bool(wanted)

    def close_pricings(self, design: Bools) -> dict[int, Pricing]:
        """Of every period. A design that leads has as a rule just been priced so."""
        known = dict(self._close).get(_fingerprint(design))
        return known or self.pricings(design, list(self.periods), closely=True)

    def raise_fines(self, design: Floats | Bools) -> bool:
        """Price a design again at higher fines where it fell short. False if none can rise."""
        short, then = self._short.get(_fingerprint(design), ([], self.fines))
        if not (short := [k for k in short if then[k] < self._highest_fines[k]]):
            return False
        self.fines = self.fines.copy()
        raised = np.minimum(FINE_GROWTH * then, self._highest_fines)
        self.fines[short] = np.maximum(self.fines, raised)[short]
        return self.price(design, again=True)

    def is_priced(self, design: Bools) -> bool:
        return _fingerprint(design) in self._stock

    def stock_of(self, design: Floats | Bools) -> Floats:
        """[border, product]: the stock that a design carries; if unpriced, the last one's."""
        return self._stock.get(_fingerprint(design), self._last_stock)

    def refine(self, design: Bools) -> bool:
        """Take the next step that makes a design's estimates more exact. False if none is left."""
        return (
            self.raise_fines(design)
            or self.respect_orders(design)
            or self.price(design, closely=True)
            or self.respect_orders(design, exactly=True)
        )

    def pricings(
        self, design: Floats | Bools, periods: list[int], closely: bool
    ) -> dict[int, Pricing]:
        self.tracker.check()
        if not self.is_exact:
            before = self.ascent.steps_taken
            settled = self.ascent.price(
                design.astype(float), self.stock_prices, self.fines, closely
            )
            steps = self.ascent.steps_taken - before
            self.work += (steps + 12) * (0.11 + len(self.periods) * self.size * 1.5e-6)
            pricings = {k: settled[k - self.state.period] for k in periods}
        elif linked := self._linked:
            every = zip(self.periods, linked.pricings(self._solve(linked, design)), strict=False)
            pricings = {k: pricing for k, pricing in every if k in periods}
        else:
            solved = in_parallel(
                lambda k: self.problems[k].price(
                    design.astype(float), self.fines[k], self.tracker.seconds_left
                ),
                periods,
                self.threads,
            )
            self.work += len(periods) * (1 + self.size * 2e-3)
            pricings = {k: pricing for k, pricing in zip(periods, solved, strict=True) if pricing}
        self.tracker.check()
        return pricings

    def respect_orders(self, design: Floats | Bools, exactly: bool = False) -> bool:
        """Add cuts for what minimum orders cost a design in the `lumpy` periods, where it is
        whole. False if there were none to add."""
        is_plant = self.network.sites.is_plant[self.network.assets.site]
        kinds = [(plant_order_cut, is_plant), (design_order_cut, np.ones_like(is_plant))]
        active, wanted = design > 0.5, []
        for k, (find_cut, among) in itertools.product(sorted(self.lumpy), kinds[: 1 + exactly]):
            key = (k, find_cut.__name__.encode() + active[k, among].tobytes())
            is_whole = (np.abs(1.0 * design[k] - active[k])[among] <= 1e-6).all()
            if is_whole and key not in self._accuracy:
                self._accuracy[key] = 1
                wanted.append((k, find_cut))
        pricings = self.pricings(design, sorted({k for k, _ in wanted}), False) if wanted else {}
        for k, find_cut in wanted:
            if k in pricings:
                problem, multipliers = self.problems[k], pricings[k].multipliers
                self._keep(find_cut(problem, multipliers, active[k], self.tracker))
                self.work += 20 + 0.07 * min(self.size, WHOLE_PERIOD_SIZE)
        return bool(wanted)

    def _keep(self, cut: Cut) -> None:
        self._unshared.append(cut)
        self.pools[cut.period].add(cut)

    def estimates(self, design: Floats | Bools, stock: Floats | None = None) -> Floats:
        """[period]: the least that any cut says of a design."""
        stock = self.stock_of(design) if stock is None else stock
        estimates = np.zeros(self.network.periods)
        for k, pool in self.pools.items():
            estimates[k] = pool.estimates(features(k, design, stock)).min(initial=np.inf)
        return estimates

    def _add_cuts(self, found: list[tuple[int, Multipliers]]) -> None:
        batch = max(1, CUT_BATCH // self.size)
        for k, problem in self.problems.items():
            near = [multipliers for period, multipliers in found if abs(period - k) <= SHARED_WITH]
            for first in range(0, len(near), batch):
                for cut in problem.cuts(near[first : first + batch]):
                    self._keep(cut)
            self.work += len(near) * (0.2 + self.size * 2.3e-5)
