"""One period's operations as a subproblem, and the profit estimates that its multipliers give."""

from dataclasses import dataclass

import numpy as np

from rollplan.accounts.scales import scales_of
from rollplan.accounts.state import State
from rollplan.planning.formulation import operations as rules
from rollplan.planning.formulation.ceilings import Ceilings
from rollplan.scenario.network import Floats, Network
from rollplan.solver.builder import ABSENT, Builder, values_of
from rollplan.solver.linear import LinearSession

# Multipliers by family of rows, each in the family's full shape. So they fit any period, and any
# forecast of the same network.
Multipliers = dict[str, Floats]
SLIVER = 1e-3  # how far a closed site is left open, so that the multipliers say what it is worth


@dataclass(frozen=True, eq=False)
class Cut:
    """For every design: margin + stock value passed on − stock value taken over ≤ the estimate."""

    period: int
    constant: float
    slope: Floats  # [asset]

    def estimate(self, active: Floats) -> float:
        return float(self.constant + self.slope @ active)


@dataclass(frozen=True, eq=False)
class Pricing:
    """What the subproblem says about one period's design."""

    multipliers: Multipliers
    stock_held: Floats  # [subperiod], in volume


class PeriodProblem:
    """Minimum orders are relaxed, and stock crosses the period's borders at given prices."""

    def __init__(self, network: Network, state: State, period: int, ceilings: Ceilings) -> None:
        self.network, self.period, self.is_first = network, period, period == state.period
        self.builder = builder = Builder(scales_of(network).money)
        self.active = builder.variables("active", np.ones(network.asset_count), upper=0)
        usable = np.ones(network.site_count, dtype=bool)
        self.ops = ops = rules.Operations(builder, network, period, ceilings, self.active, usable)
        self.opening = self._opening_stock(state, ceilings)
        self.rows = rules.add_flow_rules(ops, self.opening)
        idle = rules.idle_time(builder, network, self.rows.minimum_utilisation)
        ops.maximise_profit()
        self.program = builder.build()
        self.by_column = self.program.matrix.T.tocsr()
        self.objective = self.program.objective.copy()
        self.owner = self._owners(ceilings)
        self.idle = idle[idle != ABSENT]
        self.set_penalty(1.0)
        self._session: LinearSession | None = None

    def _opening_stock(self, state: State, ceilings: Ceilings) -> np.ndarray:
        """Known stock may be left behind at a penalty; priced stock has to fit the warehouse."""
        network, builder = self.network, self.builder
        most = state.stock if self.is_first else ceilings.stock
        unit = scales_of(network).product
        opening = builder.variables("opening_stock", most > 0, upper=most, unit=unit)
        self.room = builder.rows("opening_volume", ~network.sites.is_plant & (not self.is_first), upper=0)
        builder.add(self.room[:, None], opening, network.goods.volume)
        builder.add(self.room[network.assets.site], self.active, -network.assets.capacity)
        return opening

    def _owners(self, ceilings: Ceilings) -> np.ndarray:
        """The site whose open variable scales each variable's upper bound, or ABSENT."""
        network, ops, trunk = self.network, self.ops, self.network.trunk
        owner = np.full(self.program.size + 1, ABSENT)
        site = np.arange(network.site_count)[:, None]
        plant_is_larger = ceilings.received < ceilings.made[trunk.plant, trunk.product]
        owner[ops.inbound], owner[ops.delivery] = network.inbound.plant, network.delivery.warehouse
        owner[ops.trunk] = np.where(plant_is_larger, trunk.plant, trunk.warehouse)
        owner[ops.made] = owner[ops.stock] = site
        if not self.is_first:
            owner[self.opening] = site
        return owner[:-1]

    def set_penalty(self, factor: float) -> None:
        """Idle time and dropped stock keep the subproblem feasible; any price gives a valid bound."""
        program = self.program
        flows = program.objective * program.unit
        self.penalty = 10 * factor * max(np.abs(flows).max(), 1e-6 * program.objective_unit)
        self.objective[self.idle] = -self.penalty / program.unit[self.idle]
        self.offset = program.offset
        if self.is_first:
            known = self.opening[self.opening != ABSENT]
            self.objective[known] = self.penalty / program.unit[known]
            self.offset -= self.objective[known] @ program.upper[known]

    def set_stock_prices(self, opening: Floats, closing: Floats) -> None:
        """[site, product] prices paid for stock taken over, and received for stock passed on."""
        for variables, price in ((self.ops.stock[-1], closing), (self.opening, -opening)):
            if variables is not self.opening or not self.is_first:
                present = variables[variables != ABSENT]
                self.objective[present] = self.program.objective[present] + price[variables != ABSENT]

    def price(self, active: Floats, seconds: float) -> Pricing | None:
        """Solve the LP on a design, whole or fractional. Its duals are the best multipliers."""
        program, point = self.program, active.copy()
        sites = self.network.site_count
        point[:sites] = point[:sites].clip(min=SLIVER)
        lower, upper = program.lower.copy(), program.upper * np.append(point, 1.0)[self.owner]
        lower[self.active] = upper[self.active] = point
        self._session = self._session or LinearSession(program)
        self._session.change(lower, upper, self.objective.copy())
        solution = self._session.solve(seconds)
        if solution.duals is None or solution.values is None:
            return None
        multipliers = {
            _family(block.name): values_of(block.index, solution.duals)
            for block in self.builder.row_blocks
        }
        stock = values_of(self.ops.stock, solution.values)
        return Pricing(multipliers, (stock @ self.network.goods.volume).sum(axis=1))

    def reduced_costs(self, multipliers: Multipliers) -> tuple[Floats, Floats]:
        """Row prices with the right signs, and what each variable gains at those prices."""
        program = self.program
        duals = np.zeros(len(program.row_unit) + 1)
        for block in self.builder.row_blocks:
            duals[block.index] = multipliers.get(_family(block.name), 0.0)
        duals = duals[:-1]
        duals[(duals > 0) & np.isinf(program.row_upper)] = 0
        duals[(duals < 0) & np.isinf(program.row_lower)] = 0
        gain = self.objective - self.by_column @ duals
        # Where other stock prices would fill a warehouse, its rent rises instead.
        volume = self.network.goods.volume
        per_volume = np.divide(1, volume, out=np.zeros_like(volume), where=volume > 0)
        for stock, rows in (
            (self.opening, self.room),
            (self.ops.stock[-1], self.rows.warehouse_capacity[-1]),
        ):
            rise = (values_of(stock, gain) * per_volume).max(axis=1, initial=-np.inf)
            present = rows != ABSENT
            least = -duals[rows[present]] if rows is self.room else 0
            duals[rows[present]] += np.maximum(rise[present], least)
        return duals, self.objective - self.by_column @ duals

    def cut(self, multipliers: Multipliers) -> Cut:
        """The Lagrangian function at these multipliers, which is linear in the design.

        With every row priced, each flow goes to its limit if it gains and to zero if not, and
        its limit is proportional to its site's open variable. This holds for any multipliers.
        """
        program = self.program
        duals, gain = self.reduced_costs(multipliers)
        side = np.where(duals > 0, program.row_upper, np.where(duals < 0, program.row_lower, 0.0))
        earned = np.bincount(
            self.owner + 1, gain.clip(min=0) * program.upper, self.network.asset_count + 1
        )
        return Cut(self.period, self.offset + duals @ side + earned[0], gain[self.active] + earned[1:])


def _family(block_name: str) -> str:
    return block_name.rstrip("_0123456789")
