"""What one relaxation hands to another: the next epoch's, or its replica that branches."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rollplan.model.arrays import Floats
from rollplan.model.network import Network
from rollplan.model.state import State
from rollplan.planning.benders.subproblems.cuts import Cut
from rollplan.planning.benders.subproblems.period import PeriodProblem
from rollplan.planning.benders.subproblems.pricing import Duals
from rollplan.planning.formulation.ceilings import Ceilings
from rollplan.planning.formulation.reuse import Shelf, shelf_of
from rollplan.planning.scenario_tree import ScenarioTree
from rollplan.planning.tracker import Clock
from rollplan.solver.basis_memory import BasisMemory


@dataclass(frozen=True, eq=False)
class WarmStart:
    """What one epoch leaves to the next."""

    duals: list[tuple[int, Duals]]  # by period
    stock_prices: Floats
    pricer: object  # its memory
    flow_bases: BasisMemory
    outlook: Network | None  # the first epoch's forecast, if its models are worth keeping


@dataclass(frozen=True, eq=False)
class CutExchange:
    """What one side has learnt since it last told the other."""

    cuts: list[tuple[int, Cut]]  # by node
    accuracy: dict[bytes, int]
    stock: dict[bytes, Floats]
    lumpy: dict[int, bool]
    penalties: Floats
    stock_prices: Floats  # at which the cuts hold
    repricings: int


def shelf_for(outlook: Network | None, network: Network, state: State) -> Shelf | None:
    """The models of an earlier epoch's outlook, if they suit this forecast."""
    shelf, ahead = outlook and shelf_of(outlook), slice(state.period * network.subperiods, None)
    return shelf if shelf and shelf.suits(network, ahead, state.stock) else None


def subproblems(
    tree: ScenarioTree,
    ceilings: Sequence[Ceilings],
    state: State,
    clock: Clock,
    shelf: Shelf | None = None,
) -> list[PeriodProblem]:
    problems = []
    for node in tree.nodes:
        clock.check()
        problems.append(_subproblem(ceilings[node.first], state, node.period, shelf))
    return problems


def _subproblem(
    ceilings: Ceilings, state: State, period: int, shelf: Shelf | None
) -> PeriodProblem:
    if shelf is None:
        return PeriodProblem(ceilings.network, state, period, ceilings)

    def ample() -> PeriodProblem:
        stock = shelf.stock(np.ones(shelf.network.asset_count, dtype=bool))
        most = Ceilings.of(shelf.network, stock)
        return PeriodProblem(shelf.network, replace(state, stock=stock), period, most)

    return shelf.take(("pricing", period, period == state.period), ample).under(ceilings, state)
