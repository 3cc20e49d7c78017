"""Benders' first stage: the design and the ledger of every future, with the margins left open."""

from collections.abc import Sequence

import numpy as np

from rollplan.model.arrays import Bools, Floats, Ints
from rollplan.model.futures import Futures
from rollplan.model.scales import scales_of
from rollplan.model.state import State
from rollplan.planning.formulation.big_m import BigM
from rollplan.planning.formulation.branch import Branch, conditional_value_at_risk
from rollplan.planning.formulation.design import add_design
from rollplan.planning.formulation.finance import Money, add_finance
from rollplan.solver.builder import Builder, values_of


class FirstStage:
    """Blocks of variables are by future first."""

    def __init__(self, futures: Futures, state: State, big_m: Sequence[BigM]) -> None:
        self.builder = Builder(min(scales_of(network).money for network in futures.networks))
        self.state, branches = state, list[Branch]()
        self.ledgers: list[Money] = []
        for own in big_m:
            branches.append(Branch(self.builder, futures, branches))
            self.ledgers.append(add_finance(add_design(branches[-1], own.network, state), own))
        conditional_value_at_risk(self.builder, futures, branches)
        self.designs = [money.design for money in self.ledgers]
        self.active = np.array([design.active for design in self.designs])
        self.margin = np.array([money.margin for money in self.ledgers])
        self.tied = np.array([money.tied for money in self.ledgers])
        self.in_deficit = np.array([money.in_deficit for money in self.ledgers])

    def drop_repeats(self) -> None:
        """Futures that share variables state the same rows on them, which can crash HiGHS."""
        if len(self.ledgers) > 1:
            self.builder.free_repeated_rows()

    def point(self, values: Floats) -> Floats:
        """The design in a solution, whole or not."""
        return values_of(self.active, values).clip(0, 1)

    def assignment(self, design: Bools) -> tuple[Ints, Floats]:
        """The variables that a design fixes, and their values."""
        each = [own.assignment(active) for own, active in zip(self.designs, design, strict=True)]
        variables, values = map(np.concatenate, zip(*each, strict=True))
        return variables, values
