"""The inner loops of the smoothed dual. Every array has a column for each subperiod to come,
padded to whole vectors.

Choices are smoothed by entropy, so that a flow changes smoothly with its cost. The exponential and
the logarithm are rough, since they only steer duals. In return, they run on many columns at once.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rollplan.model.arrays import Ints
from rollplan.planning.benders.compiled import compiled
from rollplan.planning.benders.vectors import (
    WIDTH,
    Vector,
    greater,
    lesser,
    load,
    repeated,
    root,
    store,
)

Array = NDArray[np.floating[Any]]  # in single precision
REAL = np.float32
FAR = REAL(1e9)  # the cost of a route that does not exist
ZERO, ONE, TINY, STEEPEST = REAL(0), REAL(1), REAL(1e-12), REAL(20)


@compiled
def _exp(x: Vector | REAL) -> Any:
    """For x from −STEEPEST up."""
    x = x * REAL(1 / 64) + ONE
    for _ in range(6):
        x = x * x
    return x


@compiled
def _log_of_square(x: Vector | REAL) -> Any:
    return (x * x - ONE) * REAL(6) / (x * x + x * REAL(4) + ONE)


@compiled
def _within(x: REAL, least: REAL, most: REAL) -> REAL:
    x = x if x > least else least
    return x if x < most else most


@compiled
def add_product(sums: Array, rows: Ints, columns: Ints, weights: Array, values: Array) -> None:
    for term in range(len(rows)):
        row, column = rows[term], columns[term]
        for n in range(0, sums.shape[1], WIDTH):
            store(
                sums, row, n, load(sums, row, n) + load(weights, term, n) * load(values, column, n)
            )


@compiled
def add_loads(
    load_of: Array, curvature: Array, rows: Ints, columns: Ints, weights: Array, flow: Array
) -> None:
    """The same product, and also with the weights squared."""
    for term in range(len(rows)):
        row, column = rows[term], columns[term]
        for n in range(0, flow.shape[1], WIDTH):
            used = load(weights, term, n) * load(flow, column, n)
            store(load_of, row, n, load(load_of, row, n) + used)
            store(curvature, row, n, load(curvature, row, n) + used * load(weights, term, n))


@compiled
def choose_lanes(
    cost: Array,
    first: Ints,
    tail: Ints,
    own: Array,
    least: Array,
    share: Array,
    smoothing: REAL,
) -> None:
    """The smoothed `least` cost at each head, and each lane's `share` of what arrives there."""
    sharpness = ONE / smoothing
    for head in range(len(least)):
        lanes = range(first[head], first[head + 1])
        for n in range(0, cost.shape[1], WIDTH):
            lowest, total = repeated(FAR), repeated(ZERO)
            for lane in lanes:
                landed = load(own, lane, n) + load(cost, tail[lane], n)
                store(share, lane, n, landed)
                lowest = lesser(landed, lowest)
            for lane in lanes:
                weight = _exp(greater((lowest - load(share, lane, n)) * sharpness, -STEEPEST))
                store(share, lane, n, weight)
                total = total + weight
            total = greater(total, ONE)
            store(least, head, n, lowest - _log_of_square(root(total)) * smoothing)
            part = repeated(ONE) / total
            for lane in lanes:
                store(share, lane, n, load(share, lane, n) * part)


@compiled
def trace_lanes(
    flow: Array, first: Ints, tail: Ints, share: Array, needed: Array, carried: Array
) -> None:
    """Spread what is `needed` at each head over its lanes, and ask it of their tails."""
    for head in range(len(needed)):
        for lane in range(first[head], first[head + 1]):
            origin = tail[lane]
            for n in range(0, flow.shape[1], WIDTH):
                units = load(share, lane, n) * load(needed, head, n)
                store(carried, lane, n, load(carried, lane, n) + units)
                store(flow, origin, n, load(flow, origin, n) + units)


@compiled
def choose_stock(
    opening: Array,
    landed: Array,
    holding: Array,
    subperiods: int,
    value: Array,
    share: Array,
    smoothing: REAL,
) -> None:
    """A unit's `value` in a warehouse, as stock or newly `landed`, and the `share` of stock."""
    sharpness = ONE / smoothing
    for row in range(len(value)):
        for t in range(subperiods):
            for n in range(t, value.shape[1], subperiods):
                held = value[row, n - 1] + holding[row, n - 1] if t else opening[row, n]
                saved = landed[row, n] - held
                dearer = _exp(-_within(abs(saved) * sharpness, ZERO, STEEPEST))
                least = held if saved > 0 else landed[row, n]
                value[row, n] = least - smoothing * _log_of_square(np.sqrt(ONE + dearer))
                share[row, n] = (ONE if saved > 0 else dearer) / (ONE + dearer)


@compiled
def trace_stock(
    needed: Array,
    closing: Array,
    share: Array,
    subperiods: int,
    received: Array,
    stock: Array,
    opening: Array,
) -> None:
    """Meet what is `needed`, and each period's `closing` stock, from receipts and earlier stock.
    Both are then zero, for the transfers that those receipts ask for."""
    for row in range(len(needed)):
        for k in range(closing.shape[1]):
            held, closing[row, k] = closing[row, k], ZERO
            for back in range(subperiods):
                n = (k + 1) * subperiods - 1 - back
                stock[row, n] += held
                wanted, needed[row, n] = needed[row, n] + held, ZERO
                held = wanted * share[row, n]
                received[row, n] = wanted * (ONE - share[row, n])
            opening[row, k * subperiods] += held


@compiled
def go_ahead(gain: Array, smoothing: REAL, most: Array) -> None:
    """Turn what a unit gains into how many go ahead."""
    for row in range(len(gain)):
        for n in range(gain.shape[1]):
            loss = _within(-gain[row, n] / smoothing, -STEEPEST, STEEPEST)
            gain[row, n] = most[row, n] / (ONE + _exp(loss))


@compiled
def sell(
    offered: Array,
    first: Ints,
    dock: Ints,
    delivery: Array,
    worth: Array,
    demand: Array,
    share: Array,
    smoothing: REAL,
    shipped: Array,
    sold: Array,
) -> None:
    """Each lane that gains carries its dock's `share` of the demand."""
    sharpness = ONE / smoothing
    for head in range(len(demand)):
        for n in range(0, demand.shape[1], WIDTH):
            fetched, wanted, total = load(worth, head, n), load(demand, head, n), repeated(ZERO)
            for lane in range(first[head], first[head + 1]):
                origin = dock[lane]
                loss = (load(delivery, lane, n) + load(offered, origin, n) - fetched) * sharpness
                odds = _exp(greater(lesser(loss, STEEPEST), -STEEPEST))
                units = load(share, origin, n) * wanted / (odds + ONE)
                store(shipped, origin, n, load(shipped, origin, n) + units)
                total = total + units
            store(sold, head, n, total)


@compiled
def settle_demand_duals(
    offered: Array,
    first: Ints,
    dock: Ints,
    delivery: Array,
    worth: Array,
    share: Array,
    dual: Array,
) -> None:
    """The best dual is the gain of the lane on which the demand runs out."""
    for head in range(len(dual)):
        for n in range(dual.shape[1]):
            level = dual[head, n]
            while True:
                above, tied, higher, lower = ZERO, ZERO, FAR, ZERO
                for lane in range(first[head], first[head + 1]):
                    origin = dock[lane]
                    excess = worth[head, n] - delivery[lane, n] - offered[origin, n]
                    if excess > level:
                        above += share[origin, n]
                        higher = excess if excess < higher else higher
                    elif excess == level:
                        tied += share[origin, n]
                    elif excess > lower:
                        lower = excess
                if above >= 1.05 and level >= dual[head, n] and higher > level:
                    level = higher
                elif above + tied < 0.999 and 0 < level <= dual[head, n]:
                    level = lower
                else:
                    break
            dual[head, n] = level


@compiled
def move_duals(
    loads: Array,
    curvature: Array,
    capacity: Array,
    step_size: Array,
    floor: Array,
    ceiling: Array,
    smoothing: REAL,
    momentum: REAL,
    duals: Array,
    ahead: Array,
) -> tuple[float, float]:
    """Step from the duals `ahead` by the logarithm of load over capacity, into `duals`.

    Momentum then carries `ahead` past them. Returns how far the step went along with the whole
    move, and how far the duals moved, in units of the smoothing and weighed by their loads.
    """
    agreement = unrest = ZERO
    for row in range(len(duals)):
        for n in range(duals.shape[1]):
            used, most = loads[row, n] + TINY, capacity[row, n] + TINY
            pressure = REAL(2) * (used - most) / (used + most)  # their log ratio, but within ±2
            step = smoothing * step_size[row, n] * pressure * used / (curvature[row, n] + TINY)
            dual = _within(ahead[row, n] + step, floor[row, n], ceiling[row, n])
            move, pull = dual - duals[row, n], (dual - ahead[row, n]) * curvature[row, n]
            agreement += pull * move
            unrest += abs(move) * curvature[row, n]
            duals[row, n] = dual
            ahead[row, n] = _within(dual + momentum * move, floor[row, n], ceiling[row, n])
    return float(agreement), float(unrest / smoothing)
