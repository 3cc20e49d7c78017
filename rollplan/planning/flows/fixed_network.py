"""The operations of a given design, as one program."""

from collections.abc import Iterable, Mapping

import numpy as np

from rollplan.model.arrays import Bools, Floats, Ints
from rollplan.model.network import Network
from rollplan.model.scales import scales_of
from rollplan.planning.flows.choices import Choices
from rollplan.planning.formulation.big_m import BigM
from rollplan.planning.formulation.second_stage import SecondStage
from rollplan.planning.scenario_tree import ScenarioTree
from rollplan.solver.builder import ABSENT, Builder


class FixedNetwork(SecondStage):
    """For a [node, asset] design."""

    def __init__(
        self,
        tree: ScenarioTree,
        design: Bools,
        stock: Floats,
        subperiod: int = 0,
        lanes: Mapping[int, Bools] | None = None,
    ) -> None:
        builder = Builder(scales_of(tree.network).money)
        active = builder.variables("active", design, lower=1, upper=1)
        big_m, usable = BigM.for_each(tree.futures, stock), design[:, : len(stock)]
        super().__init__(builder, tree, big_m, stock, active, usable, subperiod, lanes)

    @classmethod
    def of(
        cls,
        network: Network,
        period: int,
        design: Bools,
        stock: Floats,
        subperiod: int = 0,
        lanes: Bools | None = None,
    ) -> "FixedNetwork":
        """For one forecast and a [period from then, asset] design. `lanes` are the first's."""
        tree = ScenarioTree.of(network, period, period + len(design))
        return cls(tree, design, stock, subperiod, None if lanes is None else {0: lanes})

    def choices(self) -> Choices:
        return Choices.of(self.operations)

    def steps_of(self, slack: Iterable[Ints]) -> Ints:
        """[variable]: its subperiod, counted over all nodes; ABSENT where it has no single one."""
        step = np.full(self.builder.variable_count + 1, ABSENT)
        names = ("level", "is_on")
        blocks = (np.concatenate([getattr(ops, name) for ops in self.operations]) for name in names)
        for block in (*blocks, *slack):
            step[block.T] = np.arange(len(block))
        first = 0
        for ops in self.operations:
            for block in ops.excess.values():
                step[block.T] = first + np.arange(ops.steps)
            first += ops.steps
        return step[:ABSENT]
