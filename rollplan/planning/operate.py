"""Re-optimise the rest of a period on the network as it stands."""

import time
from dataclasses import dataclass, replace

import numpy as np

from rollplan.errors import NoPlanError
from rollplan.model.arrays import Bools, Floats, Ints
from rollplan.model.network import Network
from rollplan.model.scales import holds_stock, scales_of
from rollplan.model.shipments import Shipments
from rollplan.planning.fixed_network import (
    FixedNetwork,
    OrderBook,
    SecondsLeft,
    exact_orders,
    settle_orders,
)
from rollplan.solver.builder import ABSENT, values_of
from rollplan.solver.linear import LONGEST_SOLVE, LinearSession
from rollplan.solver.program import Program

ROUNDING_LOSS = 1e-3  # the share of profit that rounded orders may cost before a MIP is tried
EXACT_SIZE, EXACT_NODES = 5000, 100  # variables up to which, and nodes for which, it is tried


@dataclass(frozen=True, eq=False)
class Operations:
    shipments: Shipments  # [remaining subperiod, lane]
    idle_time: Floats  # [remaining subperiod, site]: short of minimum utilisation


def operate(
    network: Network,
    period: int,
    subperiod: int,
    active: Bools,
    stock: Floats,
    target_stock: Floats,
    time_limit: float = 60.0,
) -> Operations:
    """The most profit from here to the period's end, with plants as near their minimum as can be.

    Stock up to `target_stock` is valued at what it can fetch later, so it is kept unless a sale
    now is worth more. The time limit bounds the search for better orders, never the LPs.
    """
    deadline = time.monotonic() + time_limit
    model = FixedNetwork(network, period, active[None], stock, subperiod)
    model.operations[0].maximise_profit()
    _value_target_stock(model, target_stock)
    idle, book = model.allow_idle_time(), model.order_book()
    program = model.builder.build()
    slack = idle[idle != ABSENT]

    def best(within: Program) -> Floats | None:
        return _best_orders(within, book, _unlimited, lambda: deadline - time.monotonic())

    values = best(program.fixing(slack, 0.0))
    if values is None:
        closest = least_idle(program, idle, book, _unlimited)
        if closest is None:
            raise NoPlanError("The stock in hand fits neither the warehouses nor the demand.")
        values = best(program.fixing(slack, closest[slack]))
        values = closest if values is None else values
    return Operations(model.operations[0].shipments(values), values_of(idle, values).clip(min=0))


def least_idle(
    program: Program, idle: Ints, book: OrderBook, seconds_left: SecondsLeft
) -> Floats | None:
    """Flows that leave the least production time short of minimum utilisation, earliest first."""
    objective, present = np.zeros(program.size), idle != ABSENT
    urgency = np.linspace(1.01, 1.0, len(idle))[:, None] * present
    objective[idle[present]] = -urgency[present]
    unit = float(program.unit[idle[present]].max(initial=0)) or 1.0
    closest = replace(program, objective=objective, offset=0.0, objective_unit=unit)
    values = _best_orders(closest, book, seconds_left, seconds_left)
    if values is not None:
        values[idle[present]] *= values[idle[present]] > 1e-9 * unit
    return values


def _unlimited() -> float:
    return LONGEST_SOLVE


def _best_orders(
    program: Program, book: OrderBook, to_solve: SecondsLeft, to_improve: SecondsLeft
) -> Floats | None:
    session = LinearSession(program)
    relaxed = session.solve(to_solve())
    values = settle_orders(session, relaxed, book, to_solve)
    if values is None and relaxed.values is not None:
        return exact_orders(program, book, to_solve, 100 * EXACT_NODES, gap=ROUNDING_LOSS)
    if values is None or relaxed.objective is None or program.size > EXACT_SIZE:
        return values
    lost = relaxed.objective - program.objective @ values - program.offset
    if lost > ROUNDING_LOSS * abs(relaxed.objective) + 1e-9 * program.objective_unit:
        better = exact_orders(program, book, to_improve, EXACT_NODES, values, ROUNDING_LOSS / 10)
        if better is not None and program.objective @ better > program.objective @ values:
            return better
    return values


def _value_target_stock(model: FixedNetwork, target: Floats) -> None:
    network, builder, ops = model.network, model.builder, model.operations[0]
    later, market = slice(ops.period + 1, None), network.market
    worth = (market.price[later] + market.shortage_cost[later]) * (market.demand[later] > 0)
    wanted = holds_stock(network, target)
    kept = builder.variables("kept", wanted, upper=target, unit=scales_of(network).product)
    rows = builder.rows("kept", wanted, upper=0)
    builder.add(rows, kept)
    builder.add(rows, ops.stock[-1], -1)
    builder.gain(kept, worth.max(axis=(0, 1, 2), initial=0))
