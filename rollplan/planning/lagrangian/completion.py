"""Turn a design into a plan: flows for every subperiod, with minimum orders met."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from rollplan.accounts.plan import Plan
from rollplan.accounts.shipments import Shipments
from rollplan.planning.fixed_network import FixedNetwork, OrderBook, exact_orders, settle_orders
from rollplan.planning.formulation.operations import LaneChoice
from rollplan.planning.lagrangian.period import Pricing
from rollplan.planning.lagrangian.relaxation import Relaxation, in_parallel
from rollplan.scenario.network import Bools, Floats, Ints
from rollplan.solver.builder import ABSENT, values_of
from rollplan.solver.linear import LinearSession
from rollplan.solver.program import Program

import os
WINDOW_SIZE = int(os.environ.get("WS",8000))  # variables in one LP; the simplex method slows down faster than a model grows
LANES_KEPT = 3  # into each customer and each warehouse, in a large model
POLISH_NODES = 30
Solve = Callable[[Program, OrderBook, Floats], Floats | None]


class Completion:
    """The flows of one design, found a window of subperiods at a time."""

    def __init__(self, relaxation: Relaxation, design: Bools, weights: Floats) -> None:
        self.relaxation, self.design = relaxation, design
        network, state = relaxation.network, relaxation.state
        is_large = relaxation.size * len(relaxation.periods) > 3 * WINDOW_SIZE
        self.pricings = relaxation.pricings(design, list(relaxation.periods), False) if is_large else {}
        lanes = _likely_lanes(relaxation, design, self.pricings)
        self.is_whole = not is_large  # one LP with every lane, whose value bounds the design's
        self.is_impossible = False
        self._losses: list[float] = []
        self.model = FixedNetwork(network, state.period, design[state.period :], state.stock, lanes=lanes)
        for ops in self.model.operations:
            ops.maximise_profit(weights[ops.period])
        self.program, self.book = self.model.builder.build().relaxed(), self.model.order_book()
        self.values = self.program.lower.copy()
        self.steps = len(relaxation.periods) * network.subperiods
        self.step_of = np.full(self.program.size + 1, ABSENT)
        self.is_stock = np.zeros(self.program.size + 1, dtype=bool)
        for ops in self.model.operations:
            first = (ops.period - state.period) * network.subperiods
            self.is_stock[ops.stock] = True
            for block in (ops.inbound, ops.made, ops.trunk, ops.stock, ops.delivery, ops.ordered):
                self.step_of[block.T] = first + np.arange(network.subperiods)
        self.step_of, self.is_stock = self.step_of[:-1], self.is_stock[:-1]

    @property
    def rounding_loss(self) -> float:
        return math.fsum(self._losses)

    def solve(self) -> Plan | None:
        """None if no flows were found that meet every operating rule."""
        borders = self._borders()
        if not self._sweep(borders, self._settle):
            if len(borders) == 2 or not self._sweep([0, self.steps], self._settle):
                return None
        return self._plan()

    def polish(self, periods: int | None = None) -> Plan:
        """Let a MIP solver redo each subperiod's orders, then the LP move stock over the borders."""
        relaxation = self.relaxation
        last = (periods or relaxation.network.periods) - relaxation.state.period
        self._sweep(list(range(last * relaxation.network.subperiods + 1)), self._reorder)
        borders = self._borders()
        shifted = [0, *((a + b) // 2 for a, b in pairwise(borders)), self.steps]
        self._sweep(sorted(set(shifted)) if len(borders) > 2 else borders, self._reflow)
        return self._plan()

    def _settle(self, part: Program, book: OrderBook, _: Floats) -> Floats | None:
        session, tracker = LinearSession(part), self.relaxation.tracker
        relaxed = session.solve(tracker.seconds_left)
        values = settle_orders(session, relaxed, book, lambda: tracker.seconds_left)
        self.is_impossible = self.is_whole and relaxed.status == "infeasible"
        if values is not None and relaxed.values is not None:
            self._losses.append(float(part.objective @ (relaxed.values - values)))
        return values

    def _reorder(self, part: Program, book: OrderBook, values: Floats) -> Floats:
        tracker = self.relaxation.tracker
        better = exact_orders(part, book, lambda: tracker.seconds_left, POLISH_NODES, values)
        return better if better is not None and part.objective @ (better - values) > 0 else values

    def _reflow(self, part: Program, book: OrderBook, values: Floats) -> Floats:
        choices = book.ordered[book.ordered != ABSENT]
        session = LinearSession(part.fixing(choices, values[choices]))
        better = session.solve(self.relaxation.tracker.seconds_left).values
        return values if better is None else better

    def _sweep(self, borders: list[int], solve: Solve) -> bool:
        """Solve each window with the stock on its borders held as it is."""
        def window(span: tuple[int, int]) -> tuple[Ints, Floats | None]:
            self.relaxation.tracker.check()
            inside = (self.step_of >= span[0]) & (self.step_of < span[1])
            if span[1] < self.steps:
                inside &= ~(self.is_stock & (self.step_of == span[1] - 1))
            columns = np.flatnonzero(inside)
            part, _ = self.program.part(columns, self.values, touched_only=span != (0, self.steps))
            book = self.book.within(columns, self.program.size)
            return columns, solve(part, book, self.values[columns])

        solved = in_parallel(window, pairwise(borders), self.relaxation.threads)
        self.relaxation.tracker.check()
        if any(values is None for _, values in solved):
            return False
        for columns, values in solved:
            self.values[columns] = values
        return True

    def _borders(self) -> list[int]:
        """Cut the horizon where the subproblems hold the least stock."""
        relaxation = self.relaxation
        if self.program.size <= WINDOW_SIZE or len(self.pricings) < len(relaxation.periods):
            return [0, self.steps]
        held = np.concatenate([pricing.stock_held for pricing in self.pricings.values()])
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


def _likely_lanes(relaxation: Relaxation, design: Bools, pricings: dict[int, Pricing]) -> dict[int, LaneChoice]:
    """The lanes between sites in service that the design's multipliers rate best."""
    network, chosen = relaxation.network, {}
    trunk, delivery, products = network.trunk, network.delivery, len(network.goods.products)
    for k, pricing in pricings.items():
        problem = relaxation.problems[k]
        _, gain = problem.reduced_costs(pricing.multipliers)
        is_open, ops = design[k], problem.ops
        runs = (ops.trunk != ABSENT) & is_open[trunk.plant] & is_open[trunk.warehouse]
        trunk_gain = np.where(runs, values_of(ops.trunk, gain), -np.inf)
        serves = (ops.delivery != ABSENT) & is_open[delivery.warehouse]
        delivery_gain = np.where(serves, values_of(ops.delivery, gain), -np.inf)
        chosen[k] = LaneChoice(
            _best_in_group(trunk_gain, trunk.warehouse * products + trunk.product)
            | _best_in_group(trunk_gain, trunk.plant * products + trunk.product),
            _best_in_group(delivery_gain, delivery.customer * products + delivery.product),
        )
    return chosen


def _best_in_group(gain: Floats, group: Ints) -> Bools:
    """[subperiod, lane]: the few best lanes of each group, and all that lose nothing."""
    chosen = gain > -1e-9 * np.abs(gain[np.isfinite(gain)]).max(initial=0)
    rank = np.arange(len(group)) - np.searchsorted(np.sort(group), np.sort(group))
    for t, gains in enumerate(gain):
        chosen[t, np.lexsort((-gains, group))[rank < LANES_KEPT]] = True
    return chosen
