"""One future's share of a model, and the objective over all of them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rollplan.model.arrays import Ints
from rollplan.model.futures import CVAR_SHARE, Futures
from rollplan.solver.builder import ABSENT, Builder


class Branch:
    """A builder as one future sees it. Non-anticipativity needs no rows: what the firm settles
    while futures look alike is one variable for all of them."""

    def __init__(
        self, builder: Builder, futures: Futures | None = None, earlier: Sequence["Branch"] = ()
    ) -> None:
        """The future is the one after the `earlier` branches."""
        self._builder, self._earlier = builder, tuple(earlier)
        self.rows, self.add = builder.rows, builder.add
        self._weight, self._blocks = 1.0, dict[str, Ints]()
        self.is_alone = not futures or len(futures.probability) == 1
        if futures:
            self._weight = (1 - futures.risk_aversion) * futures.probability[len(earlier)]
            self._alike = futures.at_epochs[:, len(earlier)]
        self.npv: list[tuple[ArrayLike, ArrayLike]] = []
        self.sure_npv = 0.0

    def variables(self, name: str, where: ArrayLike, known_at: Any, **bounds: Any) -> Ints:
        """`known_at` is the epoch by which the firm knows each one's value."""
        shared = np.full(np.shape(where), ABSENT)
        for f, other in enumerate(self._earlier):
            shared = np.where((self._alike[known_at] == f) & where, other._blocks[name], shared)
        own = self._builder.variables(name, (shared == ABSENT) & where, **bounds)
        self._blocks[name] = np.maximum(own, shared)
        return self._blocks[name]

    def gain(self, variables: ArrayLike, coefficients: Any) -> None:
        """Add coefficient × variable to this future's NPV."""
        self.npv.append((variables, coefficients))
        self._builder.gain(variables, self._weight * coefficients)

    def gain_surely(self, amount: float) -> None:
        self.sure_npv += amount
        self._builder.offset += self._weight * amount


def conditional_value_at_risk(builder: Builder, futures: Futures, each: Sequence[Branch]) -> None:
    """The CVaR is the most, over all levels, of a level less the expected shortfall from it over
    the tail's share (Rockafellar and Uryasev)."""
    if not (aversion := futures.risk_aversion):
        return
    everywhere, unit = np.ones(len(each)), builder.objective_unit
    level = builder.variables("level", True, lower=-np.inf, unit=unit)
    shortfall = builder.variables("shortfall", everywhere, unit=unit)
    rows = builder.rows("shortfall", everywhere, lower=[-branch.sure_npv for branch in each])
    builder.add(rows, level, -1)
    builder.add(rows, shortfall)
    for row, branch in zip(rows, each, strict=True):
        for variables, coefficients in branch.npv:
            builder.add(row, variables, coefficients)
    builder.gain(level, aversion)
    builder.gain(shortfall, -aversion * futures.probability / CVAR_SHARE)
