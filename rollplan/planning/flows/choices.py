"""The yes/no choices within operations, made whole: which switches are on, and whose source."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rollplan.model.arrays import Bools, Floats, Ints, totals
from rollplan.model.limit import Switches
from rollplan.model.network import Network
from rollplan.model.scales import scales_of
from rollplan.model.sourcing import SourcePairs, source_pairs
from rollplan.planning.formulation.variables import Operations
from rollplan.solver.builder import ABSENT, values_of
from rollplan.solver.integer import LEAN, Effort, solve_integer
from rollplan.solver.linear import LinearSession
from rollplan.solver.program import Program, Solution

DUST = 1e-9  # of a typical flow
SLOPE_ROUNDS = 8
SecondsLeft = Callable[[], float]


@dataclass(frozen=True, eq=False)
class Choices:
    """The choices of a program, and the flows that they govern. The first axis is the step."""

    network: Network
    switches: Switches
    members: Ints  # [step, member of a switch]
    is_on: Ints  # [step, switch]
    least: Floats
    most: Floats
    charge: Floats
    pairs: SourcePairs
    deliveries: Ints  # [step, lane to a customer with one source]
    sourced: Ints  # [period, pair]
    period: Ints  # [step], from the program's first; siblings that share sources count as one

    @classmethod
    def of(cls, operations: Sequence[Operations]) -> "Choices":
        network = operations[0].network
        pairs, sourced = source_pairs(network), {id(ops.sourced): ops.sourced for ops in operations}
        period = [list(sourced).index(id(ops.sourced)) for ops in operations]
        flow = np.vstack([ops.flow for ops in operations])
        excused = np.vstack([ops.network.market.excused_sourcing[ops.when] for ops in operations])
        switches = operations[0].switches
        least, most = zip(*(ops.switch_bounds() for ops in operations), strict=True)
        return cls(
            network,
            switches,
            flow[:, switches.lane],
            np.vstack([ops.is_on for ops in operations]),
            np.vstack(least),
            np.vstack(most),
            np.vstack([switches.charge[[ops.period] * ops.steps] for ops in operations]),
            pairs,
            np.where(excused[:, pairs.customer[pairs.pair]], ABSENT, flow[:, pairs.lane]),
            np.vstack(list(sourced.values())),
            np.repeat(period, [ops.steps for ops in operations]),
        )

    @property
    def variables(self) -> Ints:
        both = np.append(self.is_on, self.sourced)
        return both[both != ABSENT]

    def within(self, position: Ints) -> "Choices":
        """The same choices, at their variables' `positions` in a part of the program."""
        blocks = ("members", "is_on", "deliveries", "sourced")
        return replace(self, **{name: position[getattr(self, name)] for name in blocks})

    def until(self, step: int) -> "Choices":
        """Those before this step, which must start a period."""
        by_step = ("members", "is_on", "least", "most", "charge", "deliveries", "period")
        own = {name: getattr(self, name)[:step] for name in by_step}
        return replace(self, **own, sourced=self.sourced[: self.period[step - 1] + 1])

    def levels(self, values: Floats) -> Floats:
        """[step, switch]: the sum of its flows."""
        return totals(values_of(self.members, values), self.switches.switch, self.least.shape[1])

    def in_use(self, values: Floats) -> Bools:
        return self.levels(values) > DUST * self.switches.unit

    def too_small(self, values: Floats) -> Bools:
        return self.in_use(values) & (self.levels(values) < self.least * (1 - DUST))

    def sent(self, values: Floats) -> Floats:
        """[period, pair]: what each possible source delivers, in typical sales."""
        unit = scales_of(self.network).product[self.network.lanes.good[self.pairs.lane]]
        by_step = totals(
            values_of(self.deliveries, values) / unit, self.pairs.pair, self.sourced.shape[1]
        )
        sent = totals(by_step.T, self.period, len(self.sourced)).T
        return np.where(sent > DUST, sent, 0.0)

    def split(self, values: Floats) -> Bools:
        """[period, pair]: it delivers, and is not its customer's only source."""
        used, customer = self.sent(values) > 0, self.pairs.customer
        return used & (
            totals(used.astype(float), customer, len(self.network.market.customers))[:, customer]
            > 1
        )

    def broken(self, values: Floats) -> Bools:
        """[step]: the flows fit no whole choices."""
        return np.any(np.hstack([self.too_small(values), self.split(values)[self.period]]), axis=1)

    def made_whole(self, values: Floats) -> Floats:
        """`values` with each choice as its flows have it."""
        whole = np.append(values, 0.0)
        whole[self.is_on], whole[self.sourced] = self.in_use(values), self.sent(values) > 0
        return whole[:ABSENT]


def round_choices(
    session: LinearSession, relaxed: Solution, book: Choices, seconds_left: SecondsLeft
) -> Floats | None:
    """Give split customers one source, round small switches up or down, and re-solve, until whole.

    None if that leads to a dead end, which does not prove that there is no way.
    """
    program, values = session.program, relaxed.values
    if values is not None and book.charge.any():
        values = _scale_slopes(session, values, book, seconds_left)
    lower, upper = program.lower.copy(), program.upper.copy()
    while values is not None and book.broken(values).any():
        choices, raised = (
            _round_sources(book, values)
            if book.split(values).any()
            else _round_switches(book, values, lower, upper)
        )
        if (lower[choices] == upper[choices]).all():  # they hold only within the solver's tolerance
            values = None
            break
        values = _try(session, choices, raised, lower, upper, seconds_left)
        if values is None:
            values = _one_by_one(session, choices, raised, lower, upper, seconds_left)
    session.change(program.lower, program.upper, program.objective if book.charge.any() else None)
    return None if values is None else book.made_whole(values)


def exact_choices(
    program: Program,
    book: Choices,
    seconds_left: SecondsLeft,
    nodes: int,
    hint: Floats | None = None,
    gap: float = 1e-7,
) -> Floats | None:
    """Leave the choices to a MIP solver, then re-solve the flows for clean values."""
    choices = book.variables
    integer = np.zeros(program.size, dtype=bool)
    integer[choices] = True
    effort = Effort(seconds_left(), gap=gap, nodes=nodes, hint=hint, options=LEAN)
    found = solve_integer(replace(program, integer=integer), effort).values
    if found is None:
        return None
    found[choices], flows = found[choices].round(), np.flatnonzero(~integer)
    clean = LinearSession(program.part(flows, found)[0]).solve(seconds_left()).values
    if clean is not None:
        found[flows] = clean
    return None if clean is None else found


def _scale_slopes(
    session: LinearSession, values: Floats, book: Choices, seconds_left: SecondsLeft
) -> Floats | None:
    """Let each switch bear its whole charge at the level that it last had, until the levels settle
    (Kim and Pardalos). The session is left at the slopes whose flows earn most."""
    program, is_charged = session.program, (book.charge > 0) & (book.is_on != ABSENT)
    on, objective = book.is_on[is_charged], program.objective.copy()
    most_earned, best = -np.inf, objective
    for _ in range(SLOPE_ROUNDS):
        if (earned := float(program.objective @ book.made_whole(values))) > most_earned:
            most_earned, best = earned, objective
        share = (book.levels(values) / book.most.clip(min=1e-300))[is_charged]
        objective = objective.copy()
        is_used = book.in_use(values)[is_charged]
        scaled = (program.objective[on] / share.clip(1e-4, 1))[is_used]
        if np.allclose(scaled, objective[on[is_used]], 1e-3, 0):
            break
        objective[on[is_used]] = scaled
        session.change(program.lower, program.upper, objective)
        if (found := session.solve(seconds_left()).values) is None:
            break
        values = found
    session.change(program.lower, program.upper, best)
    return session.solve(seconds_left()).values


def _round_sources(book: Choices, values: Floats) -> tuple[Ints, Bools]:
    """The largest source of each split customer."""
    sent = book.sent(values)
    period, pair = np.nonzero(book.split(values))
    largest_first = np.argsort(-sent[period, pair], kind="stable")
    period, pair = period[largest_first], pair[largest_first]
    cell = period * len(book.network.market.customers) + book.pairs.customer[pair]
    first = np.sort(np.unique(cell, return_index=True)[1])
    return book.sourced[period[first], pair[first]], np.ones(len(first), dtype=bool)


def _round_switches(
    book: Choices, values: Floats, lower: Floats, upper: Floats
) -> tuple[Ints, Bools]:
    """Choose one switch below its least for each item and step, and whether to raise or drop it.

    The nearer way wins, unless only the other one lets the plants use as much as they do now.
    """
    item, count = book.switches.group, int(book.switches.group.max()) + 1
    levels, small = book.levels(values), book.too_small(values)
    share = np.where(small, levels / np.where(small, book.least, 1), 0.5)
    steps, switches = np.nonzero(small)
    clearest_first = np.argsort(-np.abs(share - 0.5)[steps, switches], kind="stable")
    steps, switches = steps[clearest_first], switches[clearest_first]
    _, first = np.unique(steps * count + item[switches], return_index=True)
    steps, switches = steps[first], switches[first]

    def of_item(amounts: Floats) -> Floats:
        return totals(amounts, item, count)[steps, item[switches]]

    dropped = (book.is_on != ABSENT) & (values_of(book.is_on, upper) == 0)
    needed, committed = (
        of_item(levels),
        of_item(book.least * values_of(book.is_on, lower)),
    )
    surplus = (committed + book.least[steps, switches] - needed).clip(min=0)
    lack = (needed - of_item(book.most * ~dropped) + book.most[steps, switches]).clip(min=0)
    raised = np.where(surplus + lack > 0, surplus < lack, share[steps, switches] >= 0.5)
    return book.is_on[steps, switches], raised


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
