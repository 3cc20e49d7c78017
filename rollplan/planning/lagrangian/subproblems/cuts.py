"""Linear upper estimates of a period's margin, which hold for every design."""

from dataclasses import dataclass

import numpy as np

from rollplan.model.arrays import Bools, Floats, Ints
from rollplan.model.network import Network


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

    def add(self, cut: Cut) -> None:
        if self._count == len(self._rows):
            self._rows = np.vstack([self._rows, self._rows])
        self._rows[self._count] = cut.terms
        self._count += 1

    def __getitem__(self, index: int | Ints) -> Floats:
        return self._rows[index]

    def estimates(self, at: Floats) -> Floats:
        return self._rows[: self._count] @ at
