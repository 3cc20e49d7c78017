"""What one relaxation hands to another: the next epoch's, or its replica in the tree's process."""

from dataclasses import dataclass

from rollplan.model.arrays import Floats
from rollplan.model.network import Network
from rollplan.planning.lagrangian.subproblems.cuts import Cut
from rollplan.planning.lagrangian.subproblems.period import Multipliers
from rollplan.solver.basis_memory import BasisMemory


@dataclass(frozen=True, eq=False)
class WarmStart:
    """What one epoch leaves to the next."""

    multipliers: list[tuple[int, Multipliers]]
    stock_prices: Floats
    ascent_prices: Floats | None  # [price, subperiod], from the epoch to the end of its horizon
    pricing_bases: BasisMemory
    flow_bases: BasisMemory
    outlook: Network | None  # the first epoch's forecast, if its models are worth keeping


@dataclass(frozen=True, eq=False)
class CutExchange:
    """What one side has learnt since it last told the other."""

    cuts: list[Cut]
    accuracy: dict[tuple[int, bytes], int]
    stock: dict[bytes, Floats]
    lumpy: set[int]
    fines: Floats
    stock_prices: Floats  # at which the cuts hold
    repricings: int
