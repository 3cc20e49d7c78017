"""What one subperiod's operations leave to the next: a model, and a basis to start from."""

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from rollplan.model.arrays import Bools, Floats, Ints
from rollplan.model.network import Network
from rollplan.model.scales import measured_by, scales_of
from rollplan.planning.flows.operating_model import OperatingModel
from rollplan.solver.basis_memory import BasisMemory
from rollplan.solver.linear import LinearSession
from rollplan.solver.program import Basis, Solution

HEADROOM = 4.0  # how many times more or less than the outlook's a forecast's demand may be
KEPT_SIZE = 100_000  # variables, in all the models that are kept for one outlook

# By outlook, period and design. A model depends on nothing else, so runs may share it.
_models: "WeakKeyDictionary[Network, dict[tuple[int, bytes], OperatingModel]]" = WeakKeyDictionary()


class Routine:
    """For a run whose forecasts differ from its `outlook` in their `Conditions` alone."""

    def __init__(self, outlook: Network) -> None:
        self._outlook, self._models = outlook, _models.setdefault(outlook, {})
        self._bases, self._is_warm = BasisMemory(), False
        self._last: tuple[OperatingModel, Basis] | None = None

    def model_for(
        self, forecast: Network, period: int, subperiod: int, active: Bools, stock: Floats
    ) -> OperatingModel | None:
        """The outlook's model, unless this forecast or stock needs one of its own."""
        if not self._is_usual(forecast, period, subperiod):
            return None
        key, models = (period, active.tobytes()), self._models
        if (model := models.get(key)) is None:
            if sum(kept.program.size for kept in list(models.values())) > KEPT_SIZE:
                models.clear()
            model = models[key] = self._ample_model(period, active)
        return model if model.takes(stock, subperiod) else None

    def solve(
        self,
        model: OperatingModel,
        columns: Ints,
        rows: Ints,
        session: LinearSession,
        seconds: float,
    ) -> Solution:
        """Solve this part of a model from where the last one ended."""
        if self._last and self._last[0] is not model:
            self._bases.note(self._last[0].builder, self._last[1])
        if not self._last or self._last[0] is not model:
            self._last = model, self._bases.recall(model.builder)
        whole = self._last[1]
        start = whole.part(columns, rows) if self._is_warm else None
        solution = session.solve(seconds, start)
        if solution.status == "optimal" and (basis := session.basis()):
            (whole.variables[columns], whole.rows[rows]), self._is_warm = basis, True
        return solution

    def _is_usual(self, forecast: Network, period: int, subperiod: int) -> bool:
        outlook, rest = self._outlook, (period, slice(subperiod, None))
        demand, usual = forecast.market.demand[period:], outlook.market.demand[period:]
        supply, offered = forecast.supply, outlook.supply
        return bool(
            not forecast.market.single_source.any()
            and (demand <= HEADROOM * usual).all()
            and (HEADROOM * demand[0].sum(axis=(0, 1)) >= usual[0].sum(axis=(0, 1))).all()
            and (supply.price >= 0).all()  # or else it may pay to pile goods up
            and (supply.capacity[period] <= offered.capacity[period]).all()
            and (supply.capacity[rest] == offered.capacity[rest]).all()
            and (forecast.sites.availability[rest] == outlook.sites.availability[rest]).all()
        )

    def _ample_model(self, period: int, active: Bools) -> OperatingModel:
        outlook, market, sites = self._outlook, self._outlook.market, self._outlook.sites
        ample = replace(
            market,
            demand=HEADROOM * market.demand,
            single_source=np.zeros_like(market.single_source),
        )
        network = measured_by(replace(outlook, market=ample), scales_of(outlook))
        stores = active[: outlook.site_count, None] & ~sites.is_plant[:, None]
        most = ample.demand[period:].sum(axis=(0, 1, 2)) + sites.initial_stock.sum(axis=0)
        return OperatingModel(network, period, 0, active, stores * most / max(stores.sum(), 1))
