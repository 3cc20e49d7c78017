"""What one subperiod's operations leave to the next: a model, and a basis to start from."""

from rollplan.model.arrays import Bools, Floats, Ints
from rollplan.model.network import Network
from rollplan.planning.flows.operating_model import OperatingModel
from rollplan.planning.formulation.reuse import cache_of
from rollplan.solver.basis_memory import BasisMemory
from rollplan.solver.linear import LinearSession
from rollplan.solver.program import Basis, Solution


class Routine:
    def __init__(self, outlook: Network) -> None:
        self._cache = cache_of(outlook)
        self._bases, self._is_warm = BasisMemory(), False
        self._last: tuple[OperatingModel, Basis] | None = None

    def model_for(
        self, forecast: Network, period: int, subperiod: int, active: Bools, stock: Floats
    ) -> OperatingModel | None:
        """The outlook's model, unless this forecast or stock needs one of its own."""
        cache, first = self._cache, period * forecast.subperiods
        if not cache.suits(forecast, slice(first + subperiod, first + forecast.subperiods), stock):
            return None
        model = cache.take(
            ("operations", period, active.tobytes()),
            lambda: OperatingModel(cache.network, period, 0, active, cache.stock(active)),
        )
        return model if model.has_room_for(stock, subperiod) else None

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
        if solution.status == "optimal":
            whole.update(columns, rows, session.basis())
            self._is_warm = True
        return solution
