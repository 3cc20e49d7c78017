"""The operations of a given design, as one program."""

from collections.abc import Iterable, Mapping

import numpy as np

from rollplan.model.arrays import Bools, Floats, Ints
from rollplan.model.network import Network
from rollplan.model.scales import scales_of
from rollplan.planning.flows.choices import Choices
from rollplan.planning.formulation import operations as rules
from rollplan.planning.formulation.ceilings import Ceilings
from rollplan.planning.formulation.operations import OperatingRows
from rollplan.planning.formulation.variables import Operations
from rollplan.solver.builder import ABSENT, Builder


class FixedNetwork:
    """Operations from a subperiod of one period on, for a [period from then, asset] design."""

    def __init__(
        self,
        network: Network,
        period: int,
        design: Bools,
        stock: Floats,
        subperiod: int = 0,
        lanes: Mapping[int, Bools] | None = None,
    ) -> None:
        self.network = network
        self.builder = builder = Builder(scales_of(network).money)
        self.operations: list[Operations] = []
        self.rows: list[OperatingRows] = []
        ceilings, opening = Ceilings.of(network, stock), rules.given_stock(builder, network, stock)
        self.opening = opening
        for k, active in enumerate(design, period):
            in_service = builder.variables("active", active, lower=1, upper=1)
            first, usable = subperiod if k == period else 0, active[: network.site_count]
            ops = Operations(
                builder, network, k, ceilings, in_service, usable, first, (lanes or {}).get(k)
            )
            self.operations.append(ops)
            self.rows.append(rules.add_flow_rules(ops, opening))
            rules.add_choices(ops)
            opening = ops.stock[-1]

    def choices(self) -> Choices:
        return Choices.of(self.operations)

    def steps_of(self, slack: Iterable[Ints]) -> Ints:
        """[variable]: its subperiod, counted from the first; ABSENT where it has no single one."""
        step = np.full(self.builder.variable_count + 1, ABSENT)
        names = ("flow", "made", "stock", "short", "ordered")
        blocks = (np.concatenate([getattr(ops, name) for ops in self.operations]) for name in names)
        for block in (*blocks, *slack):
            step[block.T] = np.arange(len(block))
        return step[:ABSENT]
