"""Linear upper estimates of a period's margin, which hold for every design."""

from dataclasses import dataclass

import numpy as np

from rollplan.model.arrays import Bools, Floats, Ints
from rollplan.model.network import Network
from rollplan.planning.lagrangian.tuning import CUTS_AT_HAND, FULL_SEARCH


@dataclass(frozen=True, eq=False)
class Cut:
    """margin + value of the stock passed on − value of the stock taken over ≤ the estimate

    Stock is valued at the search's stock prices, plus this cut's own premium on each unit.
    """

    period: int
    constant: float
    slope: Floats  # [asset]
    slope_before: Floats  # [asset] in the period before, whose warehouses limit the opening stock
    premium: Floats  # [taken over or passed on, product]

    @property
    def terms(self) -> Floats:
        """The coefficients of `features`."""
        taken_over, passed_on = self.premium
        return np.hstack([self.constant, self.slope, self.slope_before, taken_over, -passed_on])


def features(period: int, design: Floats | Bools, stock: Floats) -> Floats:
    """What a period's cuts depend on, from a [period, asset] design and [border, product] stock."""
    return np.concatenate([[1.0], design[period], design[period - 1], *stock[period : period + 2]])


class CutPool:
    """One period's cuts, as the rows of a growing array."""

    def __init__(self, network: Network) -> None:
        width = 1 + 2 * network.asset_count + 2 * len(network.goods.products)
        self._rows, self._count = np.zeros((64, width)), 0
        self._last_used, self._searches = np.zeros(64, dtype=int), 0
        # Those before `_sorted` that are still in use, and a copy of their rows.
        self._sorted, self._kept, self._kept_rows = 0, np.zeros(0, dtype=int), self._rows[:0]

    def add(self, cut: Cut) -> None:
        if self._count == len(self._rows):
            self._rows = np.vstack([self._rows, self._rows])
            self._last_used = np.tile(self._last_used, 2)
        self._rows[self._count], self._last_used[self._count] = cut.terms, self._searches
        self._count += 1

    def __getitem__(self, index: int | Ints) -> Floats:
        return self._rows[index]

    def __len__(self) -> int:
        return self._count

    def estimates(self, at: Floats) -> Floats:
        return self._rows[: self._count] @ at

    def tightest(self, at: Floats, count: int, of_all: bool = False) -> tuple[Ints, Floats]:
        """Cuts with their estimates, the least first. Most are soon outdone for good, so those that
        have long gone unused are looked at only now and then, unless asked for `of_all`."""
        self._searches += 1
        if self._count - self._sorted > CUTS_AT_HAND / 2:
            self._keep_at_hand()
        if of_all or self._searches % FULL_SEARCH == 0:
            cuts, estimates = np.arange(self._count), self.estimates(at)
        else:
            cuts = np.append(self._kept, np.arange(self._sorted, self._count))
            estimates = np.append(self._kept_rows @ at, self._rows[self._sorted : self._count] @ at)
        least = np.argpartition(estimates, count)[:count] if count < len(cuts) else slice(None)
        order = np.argsort(estimates[least], kind="stable")
        cuts, estimates = cuts[least][order], estimates[least][order]
        self._last_used[cuts[:3]] = self._searches
        return cuts, estimates

    def _keep_at_hand(self) -> None:
        latest = np.argsort(self._last_used[: self._count], kind="stable")[-CUTS_AT_HAND:]
        self._sorted, self._kept, self._kept_rows = self._count, latest, self._rows[latest]
