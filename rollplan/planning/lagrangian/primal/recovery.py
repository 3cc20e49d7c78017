"""Turn a design into a plan: flows for every subperiod, with every yes/no choice whole."""

import copy
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rollplan.accounts.plan import Plan
from rollplan.model.arrays import Bools, Floats, Ints
from rollplan.model.shipments import Shipments
from rollplan.planning.flows.choices import DUST, Choices, exact_choices, round_choices
from rollplan.planning.flows.reordering import reordered
from rollplan.planning.lagrangian.primal.design_flows import DesignFlows
from rollplan.planning.lagrangian.primal.likely_lanes import likely_lanes
from rollplan.planning.lagrangian.subproblems.relaxation import Relaxation
from rollplan.planning.lagrangian.tuning import (
    ALL_LANES_SIZE,
    CASH_FIRST,
    ORDER_NODES,
    POLISH_NODES,
    RESCUE_NODES,
    REWORKED_LOSS,
    REWORKED_SIZE,
    SHORTFALL_FINE,
    WINDOW_SIZE,
)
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
        self, relaxation: Relaxation, design: Bools, every_lane_in: Iterable[int] = ()
    ) -> None:
        """In a large model, other periods get only their likely lanes."""
        self.relaxation, self.design = relaxation, design
        is_large = relaxation.size * len(relaxation.periods) > ALL_LANES_SIZE
        self.pricings = relaxation.close_pricings(design) if is_large else {}
        lanes = likely_lanes(relaxation, design, self.pricings)
        for k in every_lane_in:
            lanes.pop(k, None)
        self.is_whole = not is_large  # one LP with every lane, whose value bounds the design's
        self.is_impossible = False
        self.lacking = np.zeros(relaxation.network.periods, dtype=bool)  # where no flows were found
        flows = DesignFlows.of(relaxation, design, lanes)
        self.model, self.program, self.book = flows.model, flows.program, flows.book
        self.step_of, self.is_stock = flows.step_of, flows.is_stock
        self._most_slack = flows.most_slack * is_large
        self.values, self._relaxed = self.program.lower.copy(), self.program.lower.copy()
        self._basis = Basis.slack(self.program)  # as the windows' LPs have left it
        bases = relaxation.flow_bases  # and the last design's
        self._start = bases.recall(self.model.builder) if bases else None
        self.steps = len(relaxation.periods) * relaxation.network.subperiods

    def solve(self) -> Plan | None:
        """None if no flows were found that meet every operating rule."""
        relaxation, borders = self.relaxation, self._borders()
        first, length = relaxation.state.period, relaxation.network.subperiods
        failed = self._sweep(pairwise(borders), self._round)
        for start, end in failed:
            self.lacking[first + np.arange(start, end) // length] = True
        if failed and len(borders) > 2:  # a window may need stock from others, or leave them some
            self._start, borders = self._basis, [0, self.steps]
            failed = self._sweep(pairwise(borders), self._round)
        if not (failed and self.is_whole):
            relaxation.flow_bases.note(self.model.builder, self._basis)
        if failed:
            return None
        if lumpy := self._worth_reworking():
            self._sweep(self._spans_of(lumpy), self._rework)
        self.lacking[first:] = self.book.broken(self.values)
        if self.lacking.any():
            return None
        if lumpy:
            self._reorder(self._spans_of(self._worth_reworking()))
        if lumpy or len(borders) > 2:
            self._reflow()
        return self._plan()

    def _spans_of(self, periods: Iterable[int]) -> list[tuple[int, int]]:
        first, length = self.relaxation.state.period, self.relaxation.network.subperiods
        return [((k - first) * length, (k - first + 1) * length) for k in periods]

    @property
    def rounding_loss(self) -> float:
        """The weighted profit that whole choices have cost."""
        return max(0.0, float(self.program.objective @ (self._relaxed - self.values)))

    def _by_period(self, values: Floats) -> Floats:
        """The weighted profit of each period to come."""
        period = self.step_of.clip(min=0) // self.relaxation.network.subperiods
        earned = np.bincount(period, self.program.objective * values, len(self.relaxation.periods))
        return earned.astype(float)

    def lumpy_periods(self, tolerated: Floats | float) -> list[int]:
        """Periods whose choices are not yet whole, or where whole ones cost over `tolerated`."""
        is_costly = self._by_period(self._relaxed - self.values) > tolerated
        lumpy = np.flatnonzero(self.book.broken(self.values) | is_costly)
        return (self.relaxation.state.period + lumpy).tolist()

    def _worth_reworking(self) -> list[int]:
        earned = np.abs(self._by_period(self._relaxed))
        is_slight = self.rounding_loss <= REWORKED_LOSS * earned.mean()
        return self.lumpy_periods(np.inf if is_slight else REWORKED_LOSS * earned)

    def polish(self, periods: int | None = None) -> Plan:
        """Redo each period's sources and each subperiod's orders, and then the flows."""
        relaxation = self.relaxation
        last = (periods or relaxation.network.periods) - relaxation.state.period
        spans = self._spans_of(relaxation.periods[:last])
        if self.book.sourced.size:
            self._sweep(spans, self._reassign)
        self._reorder(spans)
        self._reflow()
        return self._plan()

    def hoarding(self, period: int) -> Plan:
        """The same design, with profit before a period put first. These flows stay as they are."""
        twin, first = copy.copy(self), self.relaxation.state.period
        is_earlier = self.step_of < (period - first) * self.relaxation.network.subperiods
        objective = self.program.objective * np.where(is_earlier, CASH_FIRST, 1)
        twin.program = replace(self.program, objective=objective)
        twin.values = self.values.copy()
        twin._reflow()
        return twin.polish(period + 1)

    def rounding_loss_before(self, period: int) -> float:
        """What whole choices have cost in the periods before it."""
        lost = self._by_period(self._relaxed - self.values)
        return max(0.0, float(lost[: max(period - self.relaxation.state.period, 0)].sum()))

    def _round(self, window: Window) -> Floats | None:
        """The window's LP with its orders rounded; as they are, if rounding finds no way.

        A large one may fall short at a fine, since proving that it must takes far longer.
        """
        part, book, columns, rows = window
        slack, tracker = self._most_slack[columns], self.relaxation.tracker
        dearest = np.abs(part.objective * part.unit).max(initial=0) or part.objective_unit
        objective = np.where(slack > 0, -SHORTFALL_FINE * dearest / part.unit, part.objective)
        session = LinearSession(replace(part, upper=part.upper + slack, objective=objective))
        start = self._start.part(columns, rows) if self._start else None
        relaxed = session.solve(tracker.seconds_left, start)
        self.is_impossible = self.is_whole and relaxed.status == "infeasible"
        self._basis.update(columns, rows, session.basis())
        if relaxed.values is None or (relaxed.values > DUST * part.unit)[slack > 0].any():
            return None
        self._relaxed[columns] = relaxed.values
        if slack.any():
            session.change(part.lower, part.upper)
        values = round_choices(session, relaxed, book, lambda: tracker.seconds_left)
        self._basis.update(columns, rows, session.basis())
        return relaxed.values if values is None else values

    def _rework(self, window: Window) -> Floats:
        part, book, columns, _ = window
        values, tracker = self.values[columns], self.relaxation.tracker
        if book.broken(values).any():
            session = LinearSession(part)
            rounded = round_choices(
                session, session.solve(tracker.seconds_left), book, lambda: tracker.seconds_left
            )
            if rounded is not None:
                return rounded
            found = exact_choices(
                part, book, lambda: tracker.seconds_left, RESCUE_NODES, gap=REWORKED_LOSS
            )
            return values if found is None else found
        is_quick = book.sourced.size and part.size <= REWORKED_SIZE
        return self._reassign(window) if is_quick else values

    def _reorder(self, spans: list[tuple[int, int]]) -> None:
        """Improve the orders step by step. In a small model, the steps beside may adapt."""
        has_orders = (self.book.ordered != ABSENT).any(axis=1)
        steps = [step for span in spans for step in range(*span) if has_orders[step]]
        reach = int(3 * self.program.size <= REWORKED_SIZE * self.steps)
        for turn in range(2 * reach + 1):  # windows that do not overlap are solved side by side
            windows = {
                (max(step - reach, 0), min(step + reach + 1, self.steps)): step
                for step in steps
                if step % (2 * reach + 1) == turn
            }
            self._sweep(windows, partial(self._reorder_one, list(windows.values())))

    def _reorder_one(self, steps: list[int], window: Window) -> Floats:
        part, book, columns, _ = window
        values, tracker = book.made_whole(self.values[columns]), self.relaxation.tracker
        lost = part.objective @ (self._relaxed[columns] - values)
        if abs(lost) <= 1e-9 * part.objective_unit:
            return values
        step = next(step for step in steps if (book.ordered[step] != ABSENT).any())
        return reordered(part, book, values, step, ORDER_NODES, lambda: tracker.seconds_left)

    def _reassign(self, window: Window) -> Floats:
        part, book, columns, _ = window
        values, tracker = book.made_whole(self.values[columns]), self.relaxation.tracker
        lost = part.objective @ (self._relaxed[columns] - values)
        if abs(lost) <= 1e-9 * part.objective_unit:
            return values
        better = exact_choices(
            replace(part, offset=0.0),
            book,
            lambda: tracker.seconds_left,
            POLISH_NODES,
            values,
            1e-5,
        )
        return better if better is not None and part.objective @ (better - values) > 0 else values

    def _reflow(self) -> None:
        """All flows at once, with the choices as they are. Stock may now cross any border."""
        values, choices = self.book.made_whole(self.values), self.book.variables
        session, tracker = (
            LinearSession(self.program.fixing(choices, values[choices])),
            self.relaxation.tracker,
        )
        better = session.solve(tracker.seconds_left, self._basis)
        self.relaxation.work += 5e-3 * len(values)
        if better.status == "optimal" and better.values is not None:
            self.values, self._basis = better.values, session.basis() or self._basis

    def _sweep(
        self, spans: Iterable[tuple[int, int]], solve: Callable[[Window], Floats | None]
    ) -> list[tuple[int, int]]:
        """Solve each window of steps with its borders' stock held. Returns those that fail."""
        spans, length = list(spans), self.relaxation.network.subperiods

        def window(span: tuple[int, int]) -> tuple[Ints, Floats | None]:
            self.relaxation.tracker.check()
            inside = (self.step_of >= span[0]) & (self.step_of < span[1])
            if span[1] < self.steps:
                inside &= ~(self.is_stock & (self.step_of == span[1] - 1))
            # A source is chosen only by a window that sees its whole period.
            cut_short = self.book.sourced[span[1] // length :]
            inside[cut_short[cut_short != ABSENT]] = False
            columns = np.flatnonzero(inside)
            part, rows = self.program.part(
                columns, self.values, touched_only=span != (0, self.steps)
            )
            return columns, solve(
                Window(part, self.book.within(positions(columns, self.program.size)), columns, rows)
            )

        solved = in_parallel(window, spans, self.relaxation.threads)
        for columns, values in solved:
            self.relaxation.work += 1.5e-2 * len(columns)
            if values is None:
                self.relaxation.tracker.check()
            else:
                self.values[columns] = values
        return [span for span, (_, values) in zip(spans, solved, strict=True) if values is None]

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
        if self.book.sourced.size:
            return list(range(0, self.steps + 1, subperiods))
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
