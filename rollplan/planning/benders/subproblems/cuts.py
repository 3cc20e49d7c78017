"""Benders cuts: linear upper estimates of a node's margin, which hold for every design."""

from dataclasses import dataclass

import numpy as np

from rollplan.model.arrays import Floats, Ints
from rollplan.model.network import Network
from rollplan.planning.tuning import Tuning


@dataclass(frozen=True, eq=False)
class Cut:
    """margin + value of the stock passed on − value of the stock taken over ≤ the estimate

    Stock is valued at the search's stock prices, plus this cut's own premium on each unit.
    """

    constant: float
    slope: Floats  # [asset]
    slope_before: Floats  # [asset] in the period before, whose warehouses limit the opening stock
    premium: Floats  # [taken over or passed on, product]

    @property
    def terms(self) -> Floats:
        """The coefficients of 1 and of `Relaxation.features`."""
        taken_over, passed_on = self.premium
        return np.hstack([self.constant, self.slope, self.slope_before, taken_over, -passed_on])


class CutPool:
    """One node's cuts, as the rows of a growing array."""

    def __init__(self, network: Network, tuning: Tuning) -> None:
        self._tuning = tuning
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

    def least(self, features: Floats) -> float:
        return float((self._rows[: self._count] @ np.append(1.0, features)).min(initial=np.inf))

    def tightest(self, features: Floats, count: int, of_all: bool = False) -> tuple[Ints, Floats]:
        """Cuts with their estimates, the least first. Most are soon outdone for good, so those that
        have long gone unused are looked at only now and then, unless asked for `of_all`."""
        self._searches, at = self._searches + 1, np.append(1.0, features)
        if self._count - self._sorted > self._tuning.cuts_at_hand / 2:
            self._keep_at_hand()
        if of_all or self._searches % self._tuning.full_search == 0:
            cuts, estimates = np.arange(self._count), self._rows[: self._count] @ at
        else:
            cuts = np.append(self._kept, np.arange(self._sorted, self._count))
            estimates = np.append(self._kept_rows @ at, self._rows[self._sorted : self._count] @ at)
        least = np.argpartition(estimates, count)[:count] if count < len(cuts) else slice(None)
        order = np.argsort(estimates[least], kind="stable")
        cuts, estimates = cuts[least][order], estimates[least][order]
        self._last_used[cuts[:3]] = self._searches
        return cuts, estimates

    def _keep_at_hand(self) -> None:
        latest = np.argsort(self._last_used[: self._count], kind="stable")[
            -self._tuning.cuts_at_hand :
        ]
        self._sorted, self._kept, self._kept_rows = self._count, latest, self._rows[latest]
