"""What one relaxation hands to another: the next epoch's, or its replica that branches."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rollplan.model.arrays import Floats
from rollplan.model.network import Network
from rollplan.model.state import State
from rollplan.planning.benders.subproblems.cuts import Cut
from rollplan.planning.benders.subproblems.pricing import Duals
from rollplan.planning.benders.subproblems.subproblem import Subproblem
from rollplan.planning.formulation.big_m import BigM
from rollplan.planning.formulation.reuse import ModelCache, cache_of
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


def cache_for(outlook: Network | None, network: Network, state: State) -> ModelCache | None:
    """The models of an earlier epoch's outlook, if they suit this forecast."""
    cache, ahead = outlook and cache_of(outlook), slice(state.period * network.subperiods, None)
    return cache if cache and cache.suits(network, ahead, state.stock) else None


def subproblems(
    tree: ScenarioTree,
    big_m: Sequence[BigM],
    state: State,
    clock: Clock,
    cache: ModelCache | None = None,
) -> list[Subproblem]:
    problems = []
    for node in tree.nodes:
        clock.check()
        problems.append(_subproblem(big_m[node.first], state, node.period, cache))
    return problems


def _subproblem(big_m: BigM, state: State, period: int, cache: ModelCache | None) -> Subproblem:
    if cache is None:
        return Subproblem(big_m.network, state, period, big_m)

    def ample() -> Subproblem:
        stock = cache.stock(np.ones(cache.network.asset_count, dtype=bool))
        most = BigM.of(cache.network, stock)
        return Subproblem(cache.network, replace(state, stock=stock), period, most)

    return cache.take(("pricing", period, period == state.period), ample).under(big_m, state)
