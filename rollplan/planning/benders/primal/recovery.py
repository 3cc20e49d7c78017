"""Turn a design into a plan: flows for every subperiod, with every yes/no choice whole."""

import copy
from bisect import bisect_right
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rollplan.accounts.plan import Plan
from rollplan.model.arrays import Bools, Floats, Ints, totals
from rollplan.planning.benders.primal.design_flows import DesignFlows
from rollplan.planning.benders.primal.likely_lanes import likely_lanes
from rollplan.planning.benders.subproblems.relaxation import Relaxation
from rollplan.planning.flows.choices import DUST, Choices, exact_choices, round_choices
from rollplan.planning.flows.reordering import reordered
from rollplan.planning.threads import in_parallel
from rollplan.solver.builder import ABSENT, positions
from rollplan.solver.linear import LinearSession
from rollplan.solver.program import Basis, Program


class Window(NamedTuple):
    """A part of the program, and where its columns and rows lie in the whole."""

    program: Program
    book: Choices
    columns: Ints
    rows: Ints


class Recovery:
    """The flows of one design, found a window of subperiods at a time."""

    def __init__(
        self,
        relaxation: Relaxation,
        design: Bools,
        every_lane_in: Iterable[int] = (),
        is_whole: bool = False,
    ) -> None:
        """In a large model, other nodes get only their likely lanes, unless it `is_whole`."""
        self.relaxation, self.design, self.tuning = relaxation, design, relaxation.tuning
        self.tree, self.length = relaxation.tree, relaxation.network.subperiods
        is_large = relaxation.whole_size > self.tuning.all_lanes_size and not is_whole
        self.pricings = relaxation.pricings(design, closely=True) if is_large else []
        lanes = likely_lanes(relaxation, design, self.pricings)
        for node in every_lane_in:
            lanes.pop(node, None)
        self.is_whole = not is_large  # one LP with every lane, whose value bounds the design's
        self.is_impossible = False
        self.lacking = np.zeros(len(self.tree), dtype=bool)  # where no flows were found
        self.flows = flows = DesignFlows.of(relaxation, design, lanes)
        self.model, self.program, self.book = flows.model, flows.program, flows.book
        self._most_slack = flows.most_slack * is_large
        self.values, self._relaxed = self.program.lower.copy(), self.program.lower.copy()
        self._basis = Basis.slack(self.program)  # as the windows' LPs have left it
        bases = relaxation.flow_bases  # and the last design's
        self._start = bases.recall(self.model.builder) if bases else None
        self.steps = len(self.tree) * self.length

    def solve(self) -> Plan | None:
        """None if no flows were found that meet every operating rule."""
        relaxation, borders = self.relaxation, self._borders()
        is_in_turn = self.tree.network.stock_rules.has_floors and len(borders) > 2
        failed = (
            self._in_turn(borders) if is_in_turn else self._sweep(pairwise(borders), self._round)
        )
        for start, end in failed:
            self.lacking[np.arange(start, end) // self.length] = True
        if failed and len(borders) > 2:  # a window may need stock from others, or leave them some
            self._start, borders = self._basis, [0, self.steps]
            failed = self._sweep(pairwise(borders), self._round)
        if not (failed and self.is_whole):
            relaxation.flow_bases.note(self.model.builder, self._basis)
        if failed:
            return None
        self.lacking[:] = False
        if not self._relax_and_fix():
            return None
        if lumpy := self._worth_reworking():
            if self.book.sourced.size:
                self._sweep(self._spans_of(lumpy), self._reassign_if_quick)
            self._reorder(self._spans_of(self._worth_reworking()))
        if lumpy or len(borders) > 2:
            self._reflow()
        return self._plan()

    def _spans_of(self, nodes: Iterable[int]) -> list[tuple[int, int]]:
        borders = self.flows.blocks
        blocks = sorted({bisect_right(borders, node) for node in nodes})
        return [(borders[n - 1] * self.length, borders[n] * self.length) for n in blocks]

    def _broken(self) -> Bools:
        """[node]"""
        return np.any(self.book.broken(self.values).reshape(-1, self.length), axis=1)

    @property
    def rounding_loss(self) -> float:
        """The weighted profit that whole choices have cost."""
        return max(0.0, float(self.program.objective @ (self._relaxed - self.values)))

    def _by_node(self, values: Floats) -> Floats:
        """Weighted profit."""
        node = self.flows.first.clip(min=0) // self.length
        return totals(self.program.objective * values, node, len(self.tree))

    def lumpy_nodes(self, tolerated: Floats | float) -> list[int]:
        """Those that found no whole choices, or else where whole ones cost over `tolerated`."""
        is_costly = self._by_node(self._relaxed - self.values) > tolerated
        is_lumpy = self.lacking & self._broken() if self.lacking.any() else is_costly
        return np.flatnonzero(is_lumpy).tolist()

    def _worth_reworking(self) -> list[int]:
        earned = np.abs(self._by_node(self._relaxed))
        is_slight = self.rounding_loss <= self.tuning.reworked_loss * earned.mean()
        return self.lumpy_nodes(np.inf if is_slight else self.tuning.reworked_loss * earned)

    def polish(self, periods: int | None = None) -> Plan:
        """Redo each period's sources and each subperiod's orders, and then the flows."""
        spans = self._spans_of(np.flatnonzero(self.tree.period < (periods or np.inf)))
        if self.book.sourced.size:
            self._sweep(spans, self._reassign)
        self._reorder(spans)
        self._reflow()
        return self._plan()

    def hoarding(self, period: int) -> Plan:
        """The same design, with cash before a period put first. These flows stay as they are."""
        twin = copy.copy(self)
        is_earlier = self.tree.period[self.flows.first // self.length] < period
        cash = np.append(self.program.objective, 0.0)
        for n, ops in enumerate(self.model.operations):
            last = self.relaxation.views.nodes_of(n)[-1]
            if ops.period == period - 1 and last != n:  # what is tied up earlier is back by then
                for variables, gain in ops.under(
                    self.relaxation.forest.network_at(last)
                ).profit_terms():
                    cash[variables] = self.tree.weight[n] * gain
        objective = (
            self.program.objective + (self.tuning.cash_first - 1) * is_earlier * cash[:ABSENT]
        )
        twin.program = replace(self.program, objective=objective)
        twin.values = self.values.copy()
        twin._reflow()
        return twin.polish(period + 1)

    def rounding_loss_before(self, period: int) -> float:
        """What whole choices have cost in the periods before it."""
        lost = self._by_node(self._relaxed - self.values)
        return max(0.0, float((lost / self.tree.probability)[self.tree.period < period].sum()))

    def _round(self, window: Window) -> Floats | None:
        """The window's LP with its orders rounded; as they are, if rounding finds no way.

        A large one may fall short at a penalty, since proving that it must takes far longer.
        """
        part, book, columns, rows = window
        slack = self._most_slack[columns]
        dearest = np.abs(part.objective * part.unit).max(initial=0) or part.objective_unit
        penalty = self.tuning.shortfall_penalty * dearest / part.unit
        objective = np.where(slack > 0, -penalty, part.objective)
        session = LinearSession(replace(part, upper=part.upper + slack, objective=objective))
        start = self._start.part(columns, rows) if self._start else None
        relaxed = session.solve(self.seconds_left(), start)
        self.is_impossible = self.is_whole and relaxed.status == "infeasible"
        self._basis.update(columns, rows, session.basis())
        if relaxed.values is None or (relaxed.values > DUST * part.unit)[slack > 0].any():
            return None
        self._relaxed[columns] = relaxed.values
        if slack.any():
            session.change(part.lower, part.upper)
        values = round_choices(session, relaxed, book, self.seconds_left)
        self._basis.update(columns, rows, session.basis())
        return relaxed.values if values is None else values

    def _relax_and_fix(self) -> bool:
        """Where rounding found no way, make the choices whole from the start on. What follows them
        is relaxed, and so can take up what they force to be made. False at a dead end."""
        if not self._broken().any():
            return True
        borders = [node * self.length for node in self.flows.blocks] + [self.steps]
        for start, end, later in zip(borders, borders[1:], borders[2:], strict=False):
            for step in range(start, start if self.flows.is_tied else end):
                if self.book.too_small(self.values)[step].any():
                    span = step, min(step + self.length + 1, self.steps)
                    self._sweep([span], partial(self._reordered, step, self.tuning.order_nodes))
            if self.book.broken(self.values)[start:end].any():
                self._sweep([(start, later)], partial(self._rescued, end))
            if self.book.broken(self.values)[start:end].any():
                self.lacking[start // self.length : end // self.length] = True
                return False
        return True

    def _reordered(self, step: int, nodes: int, window: Window) -> Floats:
        part, book, columns, _ = window
        values = book.made_whole(self.values[columns])
        return reordered(part, book, values, step, nodes, self.seconds_left)

    def _rescued(self, end: int, window: Window) -> Floats | None:
        """With whole choices before this step: rounded, or else from a MIP."""
        part, book, left = window.program, window.book.until(end), self.seconds_left
        session, tuning = LinearSession(part), self.tuning
        rounded = round_choices(session, session.solve(left()), book, left)
        if rounded is None:
            return exact_choices(part, book, left, tuning.rescue_nodes, gap=tuning.reworked_loss)
        return rounded

    def _reassign_if_quick(self, window: Window) -> Floats | None:
        return self._reassign(window) if window.program.size <= self.tuning.reworked_size else None

    def seconds_left(self) -> float:
        return self.relaxation.clock.seconds_left

    def _reorder(self, spans: list[tuple[int, int]]) -> None:
        """Improve the orders step by step. In a small model, the steps beside may adapt."""
        has_orders = (self.book.is_on != ABSENT).any(axis=1)
        steps = [step for span in spans for step in range(*span) if has_orders[step]]
        reach = int(3 * self.program.size <= self.tuning.reworked_size * self.steps)
        # Windows are solved side by side if they share no variable, and no cap of a period.
        apart = 2 * reach + (self.length if self.flows.is_capped else 1)
        for turn in range(apart):
            windows = {
                (max(step - reach, 0), min(step + reach + 1, self.steps)): step
                for step in steps
                if step % apart == turn
            }
            self._sweep(windows, partial(self._reorder_one, list(windows.values())))

    def _reorder_one(self, steps: list[int], window: Window) -> Floats:
        if self._has_lost_nothing(window):
            return window.book.made_whole(self.values[window.columns])
        step = next(step for step in steps if (window.book.is_on[step] != ABSENT).any())
        return self._reordered(step, self.tuning.order_nodes, window)

    def _has_lost_nothing(self, window: Window) -> bool:
        lost = window.program.objective @ (self._relaxed - self.values)[window.columns]
        return bool(abs(lost) <= 1e-9 * window.program.objective_unit)

    def _reassign(self, window: Window) -> Floats:
        part, book, columns, _ = window
        values = book.made_whole(self.values[columns])
        if self._has_lost_nothing(window):
            return values
        part, nodes = replace(part, offset=0.0), self.tuning.polish_nodes
        better = exact_choices(part, book, self.seconds_left, nodes, values, 1e-5)
        return better if better is not None and part.objective @ (better - values) > 0 else values

    def _reflow(self) -> None:
        """All flows at once, with the choices as they are. Stock may now cross any border."""
        values, choices = self.book.made_whole(self.values), self.book.variables
        session = LinearSession(self.program.fixing(choices, values[choices]))
        better = session.solve(self.seconds_left(), self._basis)
        self.relaxation.work += 5e-3 * len(values)
        if better.status == "optimal" and better.values is not None:
            self.values, self._basis = better.values, session.basis() or self._basis

    def _sweep(
        self, spans: Iterable[tuple[int, int]], solve: Callable[[Window], Floats | None]
    ) -> list[tuple[int, int]]:
        """Solve each window of steps with its borders' stock held. Returns those that fail."""
        spans = list(spans)

        def window(span: tuple[int, int]) -> tuple[Ints, Floats | None]:
            self.relaxation.clock.check()
            columns = np.flatnonzero((self.flows.first >= span[0]) & (self.flows.last < span[1]))
            return columns, solve(self._window(self.program, columns, span == (0, self.steps)))

        solved = in_parallel(window, spans, self.relaxation.threads)
        return [span for span, found in zip(spans, solved, strict=True) if not self._take(*found)]

    def _in_turn(self, borders: list[int]) -> list[tuple[int, int]]:
        """Where rules force stock across the borders, each window takes what the last has left."""
        first = self.flows.first
        for start, end in pairwise(borders):
            self.relaxation.clock.check()
            columns = np.flatnonzero((first >= start) & (first < end))
            is_later = abs(self.program.matrix) @ (first >= end) > 0
            so_far = replace(
                self.program,
                row_lower=np.where(is_later, -np.inf, self.program.row_lower),
                row_upper=np.where(is_later, np.inf, self.program.row_upper),
            )
            values = self._round(self._window(so_far, columns, is_all=False))
            if not self._take(columns, values):
                return [(start, end)]
        return []

    def _window(self, program: Program, columns: Ints, is_all: bool) -> Window:
        part, rows = program.part(columns, self.values, touched_only=not is_all)
        return Window(part, self.book.within(positions(columns, program.size)), columns, rows)

    def _take(self, columns: Ints, values: Floats | None) -> bool:
        """Book a window's work, and keep its values if it has any."""
        oversize = max(1.0, len(columns) / max(1, self.tuning.window_size))
        self.relaxation.work += 1.5e-2 * len(columns) * oversize
        if values is None:
            self.relaxation.clock.check()
        else:
            self.values[columns] = values
        return values is not None

    def _borders(self) -> list[int]:
        """Cut the horizon where the subproblems hold the least stock."""
        held = {n: own.stock_held for part in self.pricings for n, own in part.items()}
        held = {n: stock for n, stock in held.items() if n < len(self.tree)}
        if self.program.size <= self.tuning.window_size or len(held) < len(self.tree):
            return [0, self.steps]
        if self.flows.is_tied:
            return [node * self.length for node in self.flows.blocks]
        volume = np.concatenate([held[n] for n in sorted(held)]) @ self.tree.network.goods.volume
        length = max(2, self.tuning.window_size * self.steps // self.program.size)
        borders = [0]
        while borders[-1] + max(length, self.length) < self.steps:
            first = borders[-1] + length
            nearby = volume[first - 1 : min(first - 1 + max(self.length, 2), self.steps - 1)]
            borders.append(first + int((nearby <= nearby.min() + 0.01 * volume.max()).argmax()))
        return [*borders, self.steps]

    def _plan(self) -> Plan:
        return self.tree.plan(self.relaxation.state, self.design, self.model.shipments(self.values))
