"""The period subproblems together: price a design, and keep every cut that has come of it."""

import copy
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from rollplan.accounts.state import State
from rollplan.planning.formulation.ceilings import Ceilings
from rollplan.planning.lagrangian.period import Cut, Multipliers, PeriodProblem, Pricing
from rollplan.planning.lagrangian.routes import Routes, suits_smoothing
from rollplan.planning.lagrangian.smoothing import Smoothing, E
from rollplan.planning.tracker import Tracker
from rollplan.scenario.network import Bools, Floats, Ints, Network

Item, Result = TypeVar("Item"), TypeVar("Result")
SHARED_WITH = E("SH",1)  # periods on either side that also get a cut from one period's multipliers
SMOOTH_FROM = E("SZ",2500)  # variables in a period; a smaller LP is solved sooner than prices settle
REMEMBERED = 30  # pricings of each period, kept for new stock prices and the next epoch


def in_parallel(work: Callable[[Item], Result], items: Iterable[Item], threads: int) -> list[Result]:
    if threads == 1:
        return list(map(work, items))
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(work, items))


@dataclass(frozen=True, eq=False)
class WarmStart:
    """What one epoch leaves to the next."""

    multipliers: list[tuple[int, Multipliers]]
    stock_prices: Floats


class CutPool:
    """One period's cuts as the rows of a growing array."""

    def __init__(self, assets: int) -> None:
        self._rows, self._count = np.zeros((64, assets + 1)), 0

    def add(self, cut: Cut) -> None:
        if self._count == len(self._rows):
            self._rows = np.vstack([self._rows, self._rows])
        self._rows[self._count] = [cut.constant, *cut.slope]
        self._count += 1

    def __getitem__(self, index: int | Ints) -> Floats:
        """The constant, then the slope."""
        return self._rows[index]

    def estimates(self, active: Floats | Bools) -> Floats:
        # einsum, unlike a BLAS product, starts no threads of its own and always sums alike.
        return np.einsum("ca,a->c", self._rows[: self._count], np.append(1.0, active))


class Relaxation:
    def __init__(self, network: Network, state: State, tracker: Tracker) -> None:
        self.network, self.state, self.tracker = network, state, tracker
        self.ceilings = Ceilings.of(network, state.stock)
        self.periods = range(state.period, network.periods)
        self.problems = {}
        for k in self.periods:
            tracker.check()
            self.problems[k] = PeriodProblem(network, state, k, self.ceilings)
        self.size = max(problem.program.size for problem in self.problems.values())
        self.threads = tracker.limits.threads if self.size > SMOOTH_FROM / 2 else 1
        several_steps = len(self.periods) * network.subperiods > 1
        self.smoothing = None
        if several_steps and suits_smoothing(network):
            self.smoothing = Smoothing(network, state, Routes(network))
        self.is_exact = self.smoothing is None or self.size < SMOOTH_FROM
        self.found: deque[tuple[int, Multipliers]] = deque(maxlen=REMEMBERED * len(self.periods))
        self.latest: dict[int, Pricing] = {}
        self.work = 0.0  # a count of effort that, unlike a clock, is the same on every run
        self.generation = 0
        self.set_stock_prices(np.zeros((network.periods + 1, *state.stock.shape)))

    def set_stock_prices(self, prices: Floats) -> None:
        """Price the stock that opens each period, and derive the cuts anew at those prices."""
        self.stock_prices = prices.clip(min=0)
        self.stock_prices[: self.state.period + 1] = self.stock_prices[-1] = 0
        waiting = 1 / (1 + self.network.finance.interest_rate)
        for k, problem in self.problems.items():
            problem.set_stock_prices(self.stock_prices[k], waiting * self.stock_prices[k + 1])
        self.pools = {k: CutPool(self.network.asset_count) for k in self.periods}
        self._accuracy: dict[tuple[int, bytes], int] = {}
        self._unshared: list[Cut] = []
        self.generation += 1
        self._add_cuts(list(self.found))

    def learn_stock_prices(self, design: Floats) -> None:
        """Move the multipliers on stock between periods to what the stock is worth in a design."""
        if len(self.periods) == 1:
            return
        prices = self.stock_prices.copy()
        if self.smoothing:
            prices = self.smoothing.stock_prices(design, prices)
        else:
            # Stock too dear to take over shows what its first unit would be worth.
            market = self.network.market
            self.set_stock_prices(prices + (market.price + market.shortage_cost).max(initial=0))
            self.price(design)
            for k, pricing in self.latest.items():
                prices[k] = pricing.multipliers["balance"][0]
        self.set_stock_prices(prices)

    def resume(self, earlier: WarmStart) -> None:
        """Multipliers are valid whatever has changed since; they are only less tight."""
        self.found.extend((k, found) for k, found in earlier.multipliers if k in self.periods)
        prices = np.zeros_like(self.stock_prices)
        shared = min(len(prices), len(earlier.stock_prices))
        prices[:shared] = earlier.stock_prices[:shared]
        self.set_stock_prices(prices)

    def warm_start(self) -> WarmStart:
        return WarmStart(list(self.found)[-10 * len(self.periods) :], self.stock_prices)

    def twin(self) -> "Relaxation":
        """A copy for a second thread. The two trade their new cuts with `share_with`."""
        self._unshared = []
        twin = copy.copy(self)
        twin.pools, twin._unshared = copy.deepcopy(self.pools), []
        twin.found, twin.latest, twin._accuracy = self.found.copy(), dict(self.latest), dict(self._accuracy)
        if self.smoothing:
            twin.smoothing = copy.copy(self.smoothing)
            twin.smoothing.prices = copy.deepcopy(self.smoothing.prices)
        return twin

    def share_with(self, other: "Relaxation") -> None:
        for cut in self._unshared:
            other.pools[cut.period].add(cut)
        self._unshared = []
        for key, accuracy in self._accuracy.items():
            other._accuracy[key] = max(accuracy, other._accuracy.get(key, 0))

    def price(self, design: Floats | Bools, fine: bool = False) -> bool:
        """Update the multipliers for a [period, asset] design. False if that was done before."""
        accuracy = 3 if self.is_exact else 2 if fine else 1
        keys = {k: (k, design[k].astype(np.float32).tobytes()) for k in self.periods}
        wanted = [k for k, key in keys.items() if self._accuracy.get(key, 0) < accuracy]
        if wanted:
            pricings = self.pricings(design, wanted, fine)
            self._accuracy |= {keys[k]: accuracy for k in wanted}
            found = [(k, pricing.multipliers) for k, pricing in pricings.items()]
            self.found.extend(found)
            self._add_cuts(found)
        return bool(wanted)

    def pricings(self, design: Floats | Bools, periods: list[int], fine: bool) -> dict[int, Pricing]:
        self.tracker.check()
        if self.smoothing and not self.is_exact:
            before = self.smoothing.steps_taken
            settled = self.smoothing.price(1.0 * design, periods, self.stock_prices, fine)
            self.work += (self.smoothing.steps_taken - before) * (0.05 + self.size * 3e-6)
            pricings = dict(zip(periods, settled, strict=True))
        else:
            solved = in_parallel(
                lambda k: self.problems[k].price(1.0 * design[k], self.tracker.seconds_left),
                periods,
                self.threads,
            )
            self.work += len(periods) * (1 + self.size * 2e-3)
            pricings = {k: pricing for k, pricing in zip(periods, solved, strict=True) if pricing}
        self.tracker.check()
        self.latest |= pricings
        return pricings

    def estimates(self, design: Floats | Bools) -> Floats:
        """[period]: the least that any cut says of a design."""
        estimates = np.zeros(self.network.periods)
        for k, pool in self.pools.items():
            estimates[k] = pool.estimates(design[k]).min(initial=np.inf)
        return estimates

    def _add_cuts(self, found: list[tuple[int, Multipliers]]) -> None:
        for period, multipliers in found:
            for k in self.periods:
                if abs(period - k) <= SHARED_WITH:
                    self._unshared.append(self.problems[k].cut(multipliers))
                    self.pools[k].add(self._unshared[-1])
                    self.work += 0.15 + self.size * 1.5e-5
