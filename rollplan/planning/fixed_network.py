"""The best flows on a given design: an LP, then whole-order decisions for the suppliers."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from rollplan.model.arrays import Bools, Floats, Ints, totals
from rollplan.model.network import Network
from rollplan.model.scales import scales_of
from rollplan.planning.formulation import operations as rules
from rollplan.planning.formulation.ceilings import Ceilings
from rollplan.planning.formulation.operations import LaneChoice, OperatingRows, Operations
from rollplan.solver.builder import ABSENT, Builder, values_of
from rollplan.solver.integer import LEAN, Effort, solve_integer
from rollplan.solver.linear import LinearSession
from rollplan.solver.program import Program, Solution

SecondsLeft = Callable[[], float]


class FixedNetwork:
    """Operations from a subperiod of one period on, for a [period from then, asset] design."""

    def __init__(
        self,
        network: Network,
        period: int,
        design: Bools,
        stock: Floats,
        subperiod: int = 0,
        lanes: Mapping[int, LaneChoice] | None = None,
    ) -> None:
        self.network = network
        self.builder = builder = Builder(scales_of(network).money)
        self.operations: list[Operations] = []
        self.rows: list[OperatingRows] = []
        ceilings, opening = Ceilings.of(network, stock), rules.given_stock(builder, network, stock)
        for k, active in enumerate(design, period):
            in_service = builder.variables("active", active, lower=1, upper=1)
            first = subperiod if k == period else 0
            usable = active[: network.site_count]
            ops = Operations(
                builder,
                network,
                k,
                ceilings,
                in_service,
                usable,
                first,
                lanes.get(k) if lanes else None,
            )
            self.operations.append(ops)
            self.rows.append(rules.add_flow_rules(ops, opening))
            rules.minimum_orders(ops)
            opening = ops.stock[-1]

    def allow_idle_time(self) -> Ints:
        """Variables by [step, site] that make up what a plant's minimum utilisation lacks."""
        rows = np.vstack([rows.minimum_utilisation for rows in self.rows])
        return rules.idle_time(self.builder, self.network, rows)

    def order_book(self) -> "OrderBook":
        supply = self.network.supply
        return OrderBook(
            self.network,
            np.vstack([ops.inbound for ops in self.operations]),
            np.vstack([ops.ordered for ops in self.operations]),
            np.vstack([supply.min_order[ops.when] for ops in self.operations]),
            np.vstack([supply.capacity[ops.when] for ops in self.operations]),
        )


@dataclass(frozen=True, eq=False)
class OrderBook:
    """The purchasing variables and terms of a program; the first axis is the step."""

    network: Network
    inbound: Ints
    ordered: Ints
    least: Floats
    most: Floats

    def within(self, columns: Ints, size: int) -> "OrderBook":
        """The same book, numbered for the program's part over `columns`."""
        position = np.full(size + 1, ABSENT)
        position[columns] = np.arange(len(columns))
        return replace(self, inbound=position[self.inbound], ordered=position[self.ordered])

    def orders(self, values: Floats) -> Floats:
        offer = self.network.inbound.offer
        return totals(values_of(self.inbound, values), offer, self.least.shape[1])

    def placed(self, values: Floats) -> Bools:
        dust = 1e-9 * scales_of(self.network).material[self.network.supply.material]
        return self.orders(values) > dust

    def too_small(self, values: Floats) -> Bools:
        return self.placed(values) & (self.orders(values) < self.least * (1 - 1e-9))

    def with_choices(self, values: Floats) -> Floats:
        """`values` with each yes/no order variable made whole."""
        whole, present = values.copy(), self.ordered != ABSENT
        whole[self.ordered[present]] = self.placed(values)[present]
        return whole


def settle_orders(
    session: LinearSession, relaxed: Solution, book: OrderBook, seconds_left: SecondsLeft
) -> Floats | None:
    """Round each order below its minimum up or down and re-solve, until none is left.

    None if that leads to a dead end, which does not prove that there is no way.
    """
    program, values = session.program, relaxed.values
    lower, upper = program.lower.copy(), program.upper.copy()
    while values is not None and (small := book.too_small(values)).any():
        steps, offers, raised = _round(book, values, small, lower, upper)
        choices = book.ordered[steps, offers]
        values = _try(session, choices, raised, lower, upper, seconds_left)
        if values is None:
            values = _one_by_one(session, choices, raised, lower, upper, seconds_left)
    session.change(program.lower, program.upper)
    return None if values is None else book.with_choices(values)


def exact_orders(
    program: Program,
    book: OrderBook,
    seconds_left: SecondsLeft,
    nodes: int,
    hint: Floats | None = None,
    gap: float = 1e-7,
) -> Floats | None:
    """Leave the order decisions to a MIP solver, then re-solve the flows for clean values."""
    choices = book.ordered[book.ordered != ABSENT]
    integer = np.zeros(program.size, dtype=bool)
    integer[choices] = True
    effort = Effort(seconds_left(), gap=gap, nodes=nodes, hint=hint, options=LEAN)
    found = solve_integer(replace(program, integer=integer), effort).values
    if found is None:
        return None
    fixed = program.fixing(choices, found[choices].round())
    return LinearSession(fixed).solve(seconds_left()).values


def _round(
    book: OrderBook, values: Floats, small: Bools, lower: Floats, upper: Floats
) -> tuple[Ints, Ints, Bools]:
    """Choose one small order of each material and step, and whether to raise or drop it.

    The nearer way wins, unless only the other one lets the plants use as much as they do now.
    """
    material, count = book.network.supply.material, len(book.network.goods.materials)
    orders = book.orders(values)
    share = np.where(small, orders / np.where(small, book.least, 1), 0.5)
    steps, offers = np.nonzero(small)
    clearest_first = np.argsort(-np.abs(share - 0.5)[steps, offers], kind="stable")
    steps, offers = steps[clearest_first], offers[clearest_first]
    _, first = np.unique(steps * count + material[offers], return_index=True)
    steps, offers = steps[first], offers[first]

    def of_material(amounts: Floats) -> Floats:
        return totals(amounts, material, count)[steps, material[offers]]

    dropped = (book.ordered != ABSENT) & (values_of(book.ordered, upper) == 0)
    needed, committed = (
        of_material(orders),
        of_material(book.least * values_of(book.ordered, lower)),
    )
    surplus = (committed + book.least[steps, offers] - needed).clip(min=0)
    lack = (needed - of_material(book.most * ~dropped) + book.most[steps, offers]).clip(min=0)
    raised = np.where(surplus + lack > 0, surplus < lack, share[steps, offers] >= 0.5)
    return steps, offers, raised


def _try(
    session: LinearSession,
    choices: Ints,
    raised: Bools,
    lower: Floats,
    upper: Floats,
    seconds_left: SecondsLeft,
) -> Floats | None:
    """Fix the choices in `lower` and `upper` if the program stays feasible."""
    lower[choices] = upper[choices] = raised
    session.change(lower, upper)
    values = session.solve(seconds_left()).values
    if values is None:
        lower[choices], upper[choices] = 0, 1
    return values


def _one_by_one(
    session: LinearSession,
    choices: Ints,
    raised: Bools,
    lower: Floats,
    upper: Floats,
    seconds_left: SecondsLeft,
) -> Floats | None:
    """Halve a batch that failed until the culprits are found, and round those the other way."""
    if len(choices) == 1 or seconds_left() <= 0:
        return _try(session, choices, ~raised, lower, upper, seconds_left)
    values = None
    for half in np.array_split(np.arange(len(choices)), 2):
        batch = (session, choices[half], raised[half], lower, upper, seconds_left)
        values = _try(*batch)
        if values is None and (values := _one_by_one(*batch)) is None:
            return None
    return values
