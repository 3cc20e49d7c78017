"""Models that are built once for an outlook, and filled with each later forecast's numbers.

Demand, prices and stock reach a matrix only through the big Ms, which may be too high. So a model
built for ample demand and stock serves any forecast with less, whatever its prices.
"""

from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Any, Protocol, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from rollplan.model.arrays import Bools, Floats, Ints
from rollplan.model.conditions import Conditions
from rollplan.model.network import Network
from rollplan.model.scales import measured_by, scales_of
from rollplan.planning.formulation.operations import OperatingRows
from rollplan.planning.formulation.useful_levels import may_pay_to_pile_up, with_parts
from rollplan.planning.formulation.variables import Operations
from rollplan.solver.builder import ABSENT
from rollplan.solver.program import Program

HEADROOM = 4.0  # how many times more or less than the outlook's a forecast's demand may be
CACHE_SIZE = 200_000  # variables, in all the models that are kept for one outlook
FIXED = ("lanes", "goods", "resources", "stock_rules", "footprints")
UPDATED = {"demand", "price", "capacity", "availability"}  # or compared by value


class Model(Protocol):
    program: Program


Kept = TypeVar("Kept", bound=Model)

_caches: "WeakKeyDictionary[Network, ModelCache]" = WeakKeyDictionary()


def cache_of(outlook: Network) -> "ModelCache":
    """A model depends on nothing but the outlook and its key, so all runs may share it."""
    if outlook not in _caches:
        _caches[outlook] = ModelCache(outlook)
    return _caches[outlook]


class ModelCache:
    def __init__(self, outlook: Network) -> None:
        market = outlook.market
        ample = replace(
            market,
            demand=HEADROOM * market.demand,
            single_source=np.zeros_like(market.single_source),  # whose rows would be too loose
        )
        self.network = measured_by(replace(outlook, market=ample), scales_of(outlook))
        needed = with_parts(outlook, ample.demand.sum(axis=(0, 1, 2)))
        self._most_stock = needed + outlook.sites.initial_stock.sum(0)
        self._models: dict[Hashable, Any] = {}

    def stock(self, active: Bools) -> Floats:
        """[site, product]: an ample opening stock for the sites of an [asset] design."""
        stores = active[: self.network.site_count, None] & self.network.sites.stores
        return stores * self._most_stock / stores.sum(axis=0).clip(min=1)

    def suits(self, forecast: Network, steps: slice, stock: Floats) -> bool:
        """Whether the models hold for these subperiods, counted over the whole horizon."""
        ample = self.network
        # Contracts and charges put demand into further rows.
        is_plain = not (ample.market.contracted.any() or ample.lanes.terms.charge.any())
        if not (is_plain and _is_same_firm(forecast, ample)):
            return False
        new, own = Conditions.of(forecast), Conditions.of(ample)
        ahead = slice(steps.start, None)
        demand, most = (np.sum(each.demand[steps], axis=(0, 1)) for each in (new, own))
        return bool(
            (new.demand[ahead] <= own.demand[ahead]).all()
            and (HEADROOM**2 * demand >= most).all()  # or else the units would be too coarse
            and (stock.sum(axis=0) <= self._most_stock).all()
            and not may_pay_to_pile_up(forecast)
            and (new.supply_capacity[steps] == own.supply_capacity[steps]).all()
            and (new.availability[steps] == own.availability[steps]).all()
        )

    def take(self, key: Hashable, build: Callable[[], Kept]) -> Kept:
        """The caller must leave it unchanged."""
        if (model := self._models.get(key)) is None:
            if sum(kept.program.size for kept in list(self._models.values())) > CACHE_SIZE:
                self._models.clear()
            model = self._models[key] = build()
        return model


def _is_same_firm(forecast: Network, ample: Network) -> bool:
    """In all that operations depend on, but for the conditions."""
    pairs = [
        (value, getattr(getattr(ample, part), name))
        for part in ("sites", "supply", "market")
        for name, value in vars(getattr(forecast, part)).items()
        if name not in UPDATED
    ]
    pairs += [
        (getattr(forecast.assets, name), getattr(ample.assets, name))
        for name in ("capacity", "throughput")
    ]
    return (
        all(getattr(forecast, part) is getattr(ample, part) for part in FIXED)
        and not (forecast.excused or ample.excused)
        and all(one is other or np.array_equal(one, other) for one, other in pairs)
    )


class ProgramUpdate:
    """A program's bounds and gains, as they are set anew. The last entries take what is absent."""

    def __init__(self, program: Program) -> None:
        self._program, self.objective = program, np.zeros(program.size + 1)
        self.lower, self.upper, self._row_lower, self._row_upper = (
            np.concatenate([bounds, [0.0]])
            for bounds in (program.lower, program.upper, program.row_lower, program.row_upper)
        )

    def operations(self, ops: Operations, rows: OperatingRows, weight: float = 1.0) -> None:
        """Give a period the limits and the weighted profit that hold under `ops`'s forecast."""
        demand, big_m = ops.network.market.demand[ops.when], ops.big_m
        self.upper[ops.flow], self.upper[ops.short] = ops.most_flow, demand
        self.upper[ops.made] = big_m.made[ops.period]
        self.upper[ops.stock] = big_m.stock[ops.period]
        self._row_lower[rows["demand"]] = np.where(ops.short == ABSENT, -np.inf, demand)
        self._row_upper[rows["demand"]] = demand
        for variables, gain in ops.profit_terms():
            self.objective[variables] = weight * gain

    def fix(self, variables: Ints, values: Floats) -> None:
        self.lower[variables] = self.upper[variables] = values

    def program(self) -> Program:
        return replace(
            self._program,
            objective=self.objective[:ABSENT],
            lower=self.lower[:ABSENT],
            upper=self.upper[:ABSENT],
            row_lower=self._row_lower[:ABSENT],
            row_upper=self._row_upper[:ABSENT],
        )
