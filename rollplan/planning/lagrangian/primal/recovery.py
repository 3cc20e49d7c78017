"""Turn a design into a plan: flows for every subperiod, with minimum orders met."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from rollplan.accounts.plan import Plan
from rollplan.model.arrays import Bools, Floats, Ints
from rollplan.model.margins import typical_cost_and_worth
from rollplan.model.shipments import Shipments
from rollplan.planning.fixed_network import FixedNetwork, OrderBook, exact_orders, settle_orders
from rollplan.planning.formulation.operations import LaneChoice
from rollplan.planning.lagrangian.subproblems.period import Pricing
from rollplan.planning.lagrangian.subproblems.relaxation import Relaxation
from rollplan.planning.lagrangian.tuning import (
    LANES_KEPT,
    NEARLY_AS_GOOD,
    POLISH_NODES,
    RESCUE_NODES,
    REWORKED_LOSS,
    REWORKED_SIZE,
    WINDOW_SIZE,
)
from rollplan.planning.threads import in_parallel
from rollplan.solver.builder import ABSENT, values_of
from rollplan.solver.linear import LinearSession
from rollplan.solver.program import Program

Solve = Callable[[Program, OrderBook, Ints], Floats | None]


class Recovery:
    """The flows of one design, found a window of subperiods at a time."""

    def __init__(self, relaxation: Relaxation, design: Bools, weights: Floats) -> None:
        self.relaxation, self.design = relaxation, design
        network, state = relaxation.network, relaxation.state
        is_large = relaxation.size * len(relaxation.periods) > 3 * WINDOW_SIZE
        self.pricings = (
            relaxation.pricings(design, list(relaxation.periods), False) if is_large else {}
        )
        lanes = _likely_lanes(relaxation, design, self.pricings)
        self.is_whole = not is_large  # one LP with every lane, whose value bounds the design's
        self.is_impossible = False
        self.model = FixedNetwork(
            network, state.period, design[state.period :], state.stock, lanes=lanes
        )
        for ops in self.model.operations:
            ops.maximise_profit(weights[ops.period])
        self.program, self.book = self.model.builder.build().relaxed(), self.model.order_book()
        self.values, self._relaxed = self.program.lower.copy(), self.program.lower.copy()
        self.steps = len(relaxation.periods) * network.subperiods
        self.step_of = np.full(self.program.size + 1, ABSENT)
        self.is_stock = np.zeros(self.program.size + 1, dtype=bool)
        for ops in self.model.operations:
            first = (ops.period - state.period) * network.subperiods
            self.is_stock[ops.stock] = True
            for block in (ops.inbound, ops.made, ops.trunk, ops.stock, ops.delivery, ops.ordered):
                self.step_of[block.T] = first + np.arange(network.subperiods)
        self.step_of, self.is_stock = self.step_of[:-1], self.is_stock[:-1]

    def solve(self) -> Plan | None:
        """None if no flows were found that meet every operating rule."""
        borders = self._borders()
        is_solved = self._sweep(pairwise(borders), self._round)
        if not is_solved and len(borders) > 2:  # it may need stock that crosses a border
            is_solved = self._sweep([(0, self.steps)], self._round)
        if not is_solved:
            return None
        if lumpy := self.lumpy_periods(REWORKED_LOSS):
            first, subperiods = self.relaxation.state.period, self.relaxation.network.subperiods
            starts = [(k - first) * subperiods for k in lumpy]
            self._sweep([(start, start + subperiods) for start in starts], self._rework)
        if self.book.too_small(self.values).any():
            return None
        if lumpy:
            self._sweep(pairwise(borders), self._reflow)
        return self._plan()

    @property
    def rounding_loss(self) -> float:
        """The weighted profit that whole orders have cost."""
        return float(self.program.objective @ (self._relaxed - self.values))

    def lumpy_periods(self, share: float) -> list[int]:
        """Periods with orders still too small, or where whole orders cost over `share`."""
        count = len(self.relaxation.periods)
        period = self.step_of.clip(min=0) // self.relaxation.network.subperiods
        earned = np.bincount(period, self.program.objective * self._relaxed, count)
        lost = earned - np.bincount(period, self.program.objective * self.values, count)
        broken = self.book.too_small(self.values).reshape(count, -1).any(axis=1)
        costly = (lost > share * np.abs(earned)) & (
            lost.sum() > share / count * np.abs(earned).sum()
        )
        return (self.relaxation.state.period + np.flatnonzero(broken | costly)).tolist()

    def polish(self, periods: int | None = None) -> Plan:
        """Let a MIP redo each subperiod's orders, then the LP move stock over the borders."""
        relaxation = self.relaxation
        last = (periods or relaxation.network.periods) - relaxation.state.period
        self._sweep(pairwise(range(last * relaxation.network.subperiods + 1)), self._reorder)
        borders = self._borders()
        if len(borders) > 2:
            borders = sorted({0, *((a + b) // 2 for a, b in pairwise(borders)), self.steps})
        self._sweep(pairwise(borders), self._reflow)
        return self._plan()

    def _round(self, part: Program, book: OrderBook, columns: Ints) -> Floats | None:
        """The window's LP with its orders rounded; as they are, if rounding finds no way."""
        session, tracker = LinearSession(part), self.relaxation.tracker
        relaxed = session.solve(tracker.seconds_left)
        self.is_impossible = self.is_whole and relaxed.status == "infeasible"
        if relaxed.values is None:
            return None
        self._relaxed[columns] = relaxed.values
        values = settle_orders(session, relaxed, book, lambda: tracker.seconds_left)
        return relaxed.values if values is None else values

    def _rework(self, part: Program, book: OrderBook, columns: Ints) -> Floats:
        values, tracker = self.values[columns], self.relaxation.tracker
        if book.too_small(values).any():
            session = LinearSession(part)
            rounded = settle_orders(
                session, session.solve(tracker.seconds_left), book, lambda: tracker.seconds_left
            )
            if rounded is not None:
                return rounded
            found = exact_orders(
                part, book, lambda: tracker.seconds_left, RESCUE_NODES, gap=REWORKED_LOSS
            )
            return values if found is None else found
        return self._reorder(part, book, columns) if part.size <= REWORKED_SIZE else values

    def _reorder(self, part: Program, book: OrderBook, columns: Ints) -> Floats:
        values, tracker = book.with_choices(self.values[columns]), self.relaxation.tracker
        lost = part.objective @ (self._relaxed[columns] - values)
        if abs(lost) <= 1e-9 * part.objective_unit:
            return values
        better = exact_orders(
            replace(part, offset=0.0),
            book,
            lambda: tracker.seconds_left,
            POLISH_NODES,
            values,
            1e-5,
        )
        return better if better is not None and part.objective @ (better - values) > 0 else values

    def _reflow(self, part: Program, book: OrderBook, columns: Ints) -> Floats:
        values, choices = (
            book.with_choices(self.values[columns]),
            book.ordered[book.ordered != ABSENT],
        )
        session = LinearSession(part.fixing(choices, values[choices]))
        better = session.solve(self.relaxation.tracker.seconds_left).values
        return values if better is None else better

    def _sweep(self, spans: Iterable[tuple[int, int]], solve: Solve) -> bool:
        """Solve each window of steps with the stock on its borders held as it is."""

        def window(span: tuple[int, int]) -> tuple[Ints, Floats | None]:
            self.relaxation.tracker.check()
            inside = (self.step_of >= span[0]) & (self.step_of < span[1])
            if span[1] < self.steps:
                inside &= ~(self.is_stock & (self.step_of == span[1] - 1))
            columns = np.flatnonzero(inside)
            part, _ = self.program.part(columns, self.values, touched_only=span != (0, self.steps))
            return columns, solve(part, self.book.within(columns, self.program.size), columns)

        solved = in_parallel(window, spans, self.relaxation.threads)
        if any(values is None for _, values in solved):
            self.relaxation.tracker.check()
            return False
        for columns, values in solved:
            self.values[columns] = values
        return True

    def _borders(self) -> list[int]:
        """Cut the horizon where the subproblems hold the least stock."""
        relaxation = self.relaxation
        if self.program.size <= WINDOW_SIZE or len(self.pricings) < len(relaxation.periods):
            return [0, self.steps]
        held = np.concatenate(
            [
                pricing.stock_held @ relaxation.network.goods.volume
                for pricing in self.pricings.values()
            ]
        )
        subperiods = relaxation.network.subperiods
        length = max(2, WINDOW_SIZE * self.steps // self.program.size)
        borders = [0]
        while borders[-1] + max(length, subperiods) < self.steps:
            first = borders[-1] + length
            nearby = held[first - 1 : min(first - 1 + max(subperiods, 2), self.steps - 1)]
            borders.append(first + int((nearby <= nearby.min() + 0.01 * held.max()).argmax()))
        return [*borders, self.steps]

    def _plan(self) -> Plan:
        network = self.relaxation.network
        shipments = Shipments.nothing(network)
        for ops in self.model.operations:
            shipments[ops.period] = ops.shipments(self.values)
        return Plan(network, self.relaxation.state, self.design, shipments)


def _likely_lanes(
    relaxation: Relaxation, design: Bools, pricings: dict[int, Pricing]
) -> dict[int, LaneChoice]:
    """The lanes between sites in service that the design's multipliers rate best."""
    network, chosen = relaxation.network, {}
    trunk, delivery, products = network.trunk, network.delivery, len(network.goods.products)
    near = NEARLY_AS_GOOD * typical_cost_and_worth(network)[0] if pricings else 0.0
    for k, pricing in pricings.items():
        problem = relaxation.problems[k]
        _, gain = problem.reduced_costs(pricing.multipliers)
        is_open, ops = design[k], problem.ops
        runs = (ops.trunk != ABSENT) & is_open[trunk.plant] & is_open[trunk.warehouse]
        trunk_gain = np.where(runs, values_of(ops.trunk, gain), -np.inf)
        serves = (ops.delivery != ABSENT) & is_open[delivery.warehouse]
        delivery_gain = np.where(serves, values_of(ops.delivery, gain), -np.inf)
        chosen[k] = LaneChoice(
            _best_in_group(trunk_gain, trunk.warehouse * products + trunk.product, near)
            | _best_in_group(trunk_gain, trunk.plant * products + trunk.product, near),
            _best_in_group(delivery_gain, delivery.customer * products + delivery.product, near),
        )
    return chosen


def _best_in_group(gain: Floats, group: Ints, near: float) -> Bools:
    """[subperiod, lane]: the best lane of each group, a few near it, and all that lose nothing."""
    chosen = gain > -0.05 * near
    rank = np.arange(len(group)) - np.searchsorted(np.sort(group), np.sort(group))
    for t, gains in enumerate(gain):
        order = np.lexsort((-gains, group))
        chosen[t, order[(rank == 0) | (rank < LANES_KEPT) & (gains[order] > -near)]] = True
    return chosen
