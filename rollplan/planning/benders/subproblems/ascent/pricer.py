"""Duals for a large model: a dual ascent along each future's path through the tree."""

import copy
from collections.abc import Sequence
from typing import Any

import numpy as np

from rollplan.model.arrays import Floats
from rollplan.model.state import State
from rollplan.planning.benders.subproblems.ascent.dual_ascent import DualAscent
from rollplan.planning.benders.subproblems.pricing import Duals, Pricing, fingerprint
from rollplan.planning.formulation.big_m import BigM
from rollplan.planning.scenario_tree import ScenarioTree
from rollplan.planning.tuning import Tuning


class AscentPricer:
    is_exact = False

    def __init__(
        self,
        tree: ScenarioTree,
        big_m: Sequence[BigM],
        state: State,
        size: int,
        tuning: Tuning,
    ) -> None:
        """`size` is a subproblem's."""
        self._tree, self._paths = tree, tree.node_at[:, tree.periods]
        self._ascents = [DualAscent(own, state, tuning) for own in big_m]
        is_on_path = (self._paths[..., None] == np.arange(len(tree))).any(axis=1)
        self.share = is_on_path * tree.futures.probability[:, None] / tree.probability
        self.work, self._step_work = 0.0, 0.11 + len(tree.periods) * size * 1.5e-6

    def keys(self, design: Floats) -> list[bytes]:
        return [fingerprint(own) + bytes(f) for f, own in enumerate(design)]

    def price(
        self, design: Floats, part: int, stock_prices: Floats, penalties: Floats, closely: bool
    ) -> dict[int, Pricing]:
        ascent = self._ascents[part]
        pricings = ascent.price(design[part], stock_prices[part], penalties, closely)
        self.work = (ascent.steps + 12) * self._step_work
        return dict(zip(self._paths[part].tolist(), pricings, strict=True))

    def stock_prices(self, design: Floats, stock_prices: Floats, penalties: Floats) -> Floats:
        """A price that is too high or low for one future is mended by a premium in its cuts."""
        each = zip(self._ascents, design, stock_prices, strict=True)
        learnt = [ascent.stock_prices(own, prices, penalties) for ascent, own, prices in each]
        return self._tree.expected(np.array(learnt))

    def replica(self) -> "AscentPricer":
        replica = copy.copy(self)
        replica._ascents = [ascent.replica() for ascent in self._ascents]
        return replica

    def marking_down(self, share: float) -> "AscentPricer":
        other = self.replica()
        for ascent in other._ascents:
            ascent.markdown = share
        return other

    def memory(self) -> Duals | None:
        return self._ascents[0].latest()

    def resume(self, memories: Sequence[Any], penalties: Floats) -> None:
        for ascent, memory in zip(self._ascents, memories, strict=True):
            if isinstance(memory, dict):
                ascent.resume(memory, penalties)
