"""One period's operations as a subproblem, and the profit estimates that its multipliers give."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from rollplan.model.arrays import Floats, Ints, finite, ratio
from rollplan.model.network import Network
from rollplan.model.scales import scales_of
from rollplan.model.state import State
from rollplan.model.statement import YIELDING
from rollplan.planning.benders.subproblems.cuts import Cut
from rollplan.planning.benders.subproblems.pricing import Duals, Pricing, Unpriceable
from rollplan.planning.formulation import operations as rules
from rollplan.planning.formulation.big_m import BigM
from rollplan.planning.formulation.reuse import ProgramUpdate
from rollplan.solver.builder import ABSENT, Builder, values_of
from rollplan.solver.program import Program

if TYPE_CHECKING:
    from rollplan.planning.benders.subproblems.lifting import PlantPaths

PERTURBATION = 1e-3  # how far a closed site is left open, so that the duals say what it is worth
SIDES = np.array([[-1], [1]])  # a period pays for the stock that it takes over, and sells its own


def perturbed(big_m: BigM, design: Floats) -> Floats:
    """The [period, asset] design with every closed site left slightly open.

    That is a share of a subperiod's demand, also where a site could hold the whole horizon's.
    """
    network = big_m.network
    peak = network.market.demand.sum(axis=(2, 3)).max()
    largest = np.maximum(big_m.made, big_m.stock).max(axis=(0, 2))
    lane = network.lanes.legs["transfer"]
    np.maximum.at(largest, network.lanes.origin[lane], big_m.flow[:, lane].max(axis=0))
    least = PERTURBATION * ratio(peak, largest, 1.0).clip(PERTURBATION, 1)[network.assets.site]
    return np.maximum(design, least * ~network.is_option)


def price_level(network: Network, prices: Floats) -> Floats:
    """[..., product]: the mean of [..., site, product] prices over the sites that hold it."""
    stores = network.sites.stores
    return (prices * stores).sum(axis=-2) / stores.sum(axis=0).clip(min=1)


def _products(matrix: sparse.csr_array, vectors: Floats) -> Floats:
    """A row for each vector. SciPy is quicker with a few of them one by one."""
    return (
        np.array([matrix @ row for row in vectors]) if len(vectors) < 6 else (matrix @ vectors.T).T
    )


class Subproblem:
    """Yes/no choices are relaxed, and stock crosses the period's borders at given prices."""

    def __init__(self, network: Network, state: State, period: int, big_m: BigM) -> None:
        self.network, self.period, self.is_first = network, period, period == state.period
        self.big_m = big_m
        self.is_last = period == network.periods - 1
        self.builder = builder = Builder(scales_of(network).money)
        self.active = builder.variables("active", np.ones(network.asset_count), upper=0)
        self.before = builder.variables("before", np.ones(network.asset_count), upper=0)
        usable = np.ones(network.site_count, dtype=bool)
        self.ops = ops = rules.Operations(builder, network, period, big_m, self.active, usable)
        self.opening = self._opening_stock(state, big_m)
        self.rows = rules.add_flow_rules(ops, self.opening)
        idle = rules.idle_time(builder, network, self.rows["min_utilisation"])
        self.slack = np.hstack([idle, *(rules.missed_rule(ops, n, self.rows) for n in YIELDING)])
        self.unserved = rules.unserved_demand(builder, network, self.rows["served"])
        ops.maximise_profit()
        program = builder.build()
        self.by_column = program.matrix.T.tocsr()
        self._borders = np.array([self.opening, ops.stock[-1]])
        self._by_border = self.by_column[self._borders.ravel()]
        self._per_volume = ratio(1.0, network.goods.volume, 0.0)
        self.owner = self._owners(program.size)
        self._owned = sparse.csr_array(
            (np.ones(program.size), (self.owner + 1, np.arange(program.size))),
            (network.asset_count + 1, program.size),
        )
        self._dual_limits = (
            np.where(np.isinf(program.row_lower), 0, -np.inf),
            np.where(np.isinf(program.row_upper), 0, np.inf),
        )
        self._families = [
            (block.family, present, slice(block.index[present][0], block.index.max() + 1))
            for block in builder.row_blocks
            if (present := block.index != ABSENT).any()
        ]
        self._capacity = np.zeros((ops.steps, network.asset_count))  # the time that each adds
        if added := big_m.limits["max_utilisation"].added:
            self._capacity[:, added.column] = ops.now(added.amount)
        self._take_numbers(program)

    def under(self, big_m: BigM, state: State) -> "Subproblem":
        """The same problem for a forecast and a state whose big Ms are lower."""
        twin, numbers = copy.copy(self), ProgramUpdate(self._elastic)
        twin.network, twin.big_m = big_m.network, big_m
        twin.ops = self.ops.under(big_m.network, big_m)
        numbers.operations(twin.ops, self.rows)
        numbers.upper[self.opening] = twin._most_opening(state)
        twin._take_numbers(numbers.program())
        return twin

    def _take_numbers(self, elastic: Program) -> None:
        # Only the LP may leave demand unserved. A cut holds for the plans that do not.
        self._elastic = elastic
        self.program = elastic.fixing(self.unserved[self.unserved != ABSENT], 0.0)
        self.objective = elastic.objective.copy()
        self._row_ends = finite(elastic.row_lower), finite(elastic.row_upper)
        self._penalise_slack()

    def _most_opening(self, state: State) -> Floats:
        return state.stock if self.is_first else self.big_m.stock[self.period - 1]

    def _opening_stock(self, state: State, big_m: BigM) -> Ints:
        """Known stock may be left behind at a penalty; priced stock has to have fitted in."""
        network, builder = self.network, self.builder
        most, unit = self._most_opening(state), scales_of(network).product
        opening = builder.variables("opening_stock", most > 0, upper=most, unit=unit)
        self.room = builder.rows(
            "opening_volume", ~network.sites.is_plant & (not self.is_first), upper=0
        )
        builder.add(self.room[:, None], opening, network.goods.volume)
        builder.add(self.room[network.assets.site], self.before, -big_m.room[self.period - 1])
        return opening

    def _owners(self, size: int) -> Ints:
        """The site whose open variable scales each variable's upper bound, or ABSENT."""
        network, ops, lanes, big_m = self.network, self.ops, self.network.lanes, self.big_m
        site = np.arange(network.site_count)
        origin, destination = (
            lanes.at_nodes(site, ABSENT)[end] for end in (lanes.origin, lanes.destination)
        )
        by_lane, trunk = np.where(origin == ABSENT, destination, origin), lanes.legs["trunk"]
        # Of a plant and a warehouse, the one that its own capacity ties less.
        made = big_m.made[self.period, origin[trunk], lanes.good[trunk]]
        by_lane[trunk] = np.where(
            big_m.flow[self.period, trunk] < made, origin[trunk], destination[trunk]
        )
        owner = np.full(size + 1, ABSENT)
        owner[ops.flow], owner[ops.made], owner[ops.stock] = by_lane, site[:, None], site[:, None]
        if not self.is_first:
            owner[self.opening] = site[:, None]
        return owner[:-1]

    def _penalise_slack(self) -> None:
        """Missed rules and dropped stock keep the LP feasible. Any penalty gives a valid bound."""
        program, idle = self.program, self.slack[self.slack != ABSENT]
        gains = np.abs(self._penalised(scales_of(self.network).dearest_unit) * program.unit)
        penalty = 10 * max(gains.max(), 1e-6 * program.objective_unit)
        self.objective[idle] = -penalty / program.unit[idle]
        self.offset = program.offset
        if self.is_first:
            known = self.opening[self.opening != ABSENT]
            self.objective[known] = penalty / program.unit[known]
            self.offset -= self.objective[known] @ program.upper[known]

    def _penalised(self, penalty: float) -> Floats:
        """The objective in which no shortage costs more than `penalty`, and none is barred."""
        objective = np.append(self.objective, 0.0)
        objective[self.ops.short] = objective[self.ops.short].clip(min=-penalty)
        objective[self.unserved] = -penalty
        return objective[:ABSENT]

    def set_stock_prices(self, opening: Floats, closing: Floats) -> None:
        """[site, product] prices paid for stock taken over, and received for stock passed on."""
        self.levels = price_level(self.network, np.array([opening, closing]))
        self.objective = self.objective.copy()  # a replica may still work at the old prices
        for variables, price in ((self.ops.stock[-1], closing), (self.opening, -opening)):
            if variables is not self.opening or not self.is_first:
                present = variables[variables != ABSENT]
                self.objective[present] = (
                    self.program.objective[present] + price[variables != ABSENT]
                )

    def for_design(self, design: Floats, penalty: float) -> Program:
        before, now = perturbed(self.big_m, design[[self.period - 1, self.period]])
        lower, upper = (
            self.program.lower.copy(),
            self._elastic.upper * np.append(now, 1.0)[self.owner],
        )
        lower[self.active] = upper[self.active] = now
        lower[self.before] = upper[self.before] = before
        return replace(self.program, lower=lower, upper=upper, objective=self._penalised(penalty))

    def pricing(self, values: Floats, duals: Floats, penalty: float) -> Pricing:
        multipliers = {
            block.family: values_of(block.index, duals) for block in self.builder.row_blocks
        }
        stock = values_of(self.ops.stock, values)
        capped = self.ops.short[self.network.market.shortage_cost[self.period] > penalty]
        short = values_of(np.append(capped, self.unserved), values / self.program.unit)
        return Pricing(multipliers, stock.sum(axis=1), bool((short > 1e-7).any()))

    def reduced_costs(self, found: Sequence[Duals]) -> tuple[Floats, Floats]:
        """Row prices with the right signs, and what each variable gains at those prices.

        The first axis of both follows `found`.
        """
        program, count = self.program, len(found)
        duals = np.zeros((count, len(program.row_unit)))
        for family, present, span in self._families:
            for n, multipliers in enumerate(found):
                if family not in multipliers:
                    raise Unpriceable(family, "they are not among the statement's limits")
                duals[n, span] = multipliers[family][present]
        duals = np.minimum(np.maximum(duals, self._dual_limits[0]), self._dual_limits[1])
        borders, is_there = self._borders, self._borders != ABSENT
        at_borders = self._premium(found)[:, :, None] * (SIDES[:, None] * is_there)
        gain = self.objective[borders] + at_borders
        gain -= (self._by_border @ duals.T).T.reshape(gain.shape)
        # Where other stock prices would fill a warehouse, the dual of its volume rises instead.
        rise = (np.where(is_there, gain, 0.0) * self._per_volume).max(axis=3, initial=-np.inf)
        for border, rows in enumerate((self.room, self.rows["volume"][-1])):
            present = rows != ABSENT
            least = 0 if border else -duals[:, rows[present]]
            duals[:, rows[present]] += np.maximum(rise[:, border, present], least)
        gain = self.objective - _products(self.by_column, duals)
        gain[:, borders[is_there]] += at_borders[:, is_there]
        return duals, gain

    def objective_at(self, multipliers: Duals) -> Floats:
        """With the stock at the borders valued as these multipliers have it."""
        objective, premium = np.append(self.objective, 0.0), self._premium([multipliers])[0]
        objective[self._borders] += (premium * SIDES)[:, None]
        return objective[:ABSENT]

    def _premium(self, found: Sequence[Duals]) -> Floats:
        """[n, border, product]: how far above the stock prices each set's own price levels lie."""
        levels = np.array([multipliers.get("stock_level", self.levels) for multipliers in found])
        is_priced = np.isfinite(levels) & [[not self.is_first], [not self.is_last]]
        return np.where(is_priced, levels - self.levels, 0.0)

    @cached_property
    def with_switches(self) -> rules.Operations:
        """Its operations with their yes/no choices, in a builder of their own."""
        ops = copy.copy(self.ops)
        ops.builder = self.builder.copy()
        rules.add_switches(ops)
        rules.single_sourcing([ops])
        return ops

    @cached_property
    def _paths(self) -> "PlantPaths":
        from rollplan.planning.benders.subproblems.lifting import PlantPaths  # loads Numba

        return PlantPaths(self.ops, self._capacity)

    def _capacity_duals(self, duals: Floats) -> Floats:
        return values_of(self.rows["max_utilisation"], duals)

    def lifted(self, multipliers: Duals, design: Floats) -> Duals:
        """With the shifts of plants' duals that tighten their cut most near an [asset] design."""
        if self.network.sites.is_plant.sum() < 2:
            return multipliers
        duals, gain = self.reduced_costs([multipliers])
        return multipliers | self._paths.shift(gain[0], self._capacity_duals(duals[0]), design)

    def cuts(self, found: Sequence[Duals]) -> list[Cut]:
        """The Lagrangian function at each set of multipliers, which is linear in the design.

        With every row priced, each flow goes to its limit if it gains and to zero if not, and
        its limit is proportional to its site's open variable. This holds for any multipliers.
        """
        duals, gain = self.reduced_costs(found)
        lower, upper = self._row_ends
        earned = _products(self._owned, np.maximum(gain, 0) * self.program.upper)
        premium = self._premium(found)
        constant = (
            self.offset + earned[:, 0] + np.maximum(duals, 0) @ upper + np.minimum(duals, 0) @ lower
        )
        slope, before = gain[:, self.active] + earned[:, 1:], gain[:, self.before]
        for n, multipliers in enumerate(found):
            if "shift" in multipliers:
                shift = np.minimum(multipliers["shift"], self._capacity_duals(duals[n]))
                slope[n] += self._paths.lowered(gain[n], shift, multipliers["size"])
        return [Cut(constant[n], slope[n], before[n], premium[n]) for n in range(len(found))]
