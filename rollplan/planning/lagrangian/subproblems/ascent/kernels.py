"""The inner loops of the smoothed dual. Every array has a column for each subperiod to come.

Choices are softened by entropy, so that a flow changes smoothly with its cost. The exponential and
the logarithm are rough, since they only steer prices. In return, they run on many columns at once.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rollplan.model.arrays import Ints
from rollplan.planning.lagrangian.compiled import compiled

Array = NDArray[np.floating[Any]]  # in single precision
REAL = np.float32
FAR = REAL(1e9)  # the cost of a route that does not exist
ZERO, ONE, TINY, STEEPEST = REAL(0), REAL(1), REAL(1e-12), REAL(20)


@compiled
def _exp(x: REAL) -> REAL:
    x = ONE + (x if x > -STEEPEST else -STEEPEST) * REAL(1 / 64)
    for _ in range(6):
        x *= x
    return x


@compiled
def _log(x: REAL) -> REAL:
    x = np.sqrt(x)
    return REAL(6) * (x * x - ONE) / (x * x + REAL(4) * x + ONE)


@compiled
def _sigmoid(x: REAL) -> REAL:
    return ONE / (ONE + _exp(-x if x > -STEEPEST else STEEPEST))


@compiled
def _within(x: REAL, least: REAL, most: REAL) -> REAL:
    x = x if x > least else least
    return x if x < most else most


@compiled
def add_product(sums: Array, rows: Ints, columns: Ints, weights: Array, values: Array) -> None:
    for term in range(len(rows)):
        row, column = rows[term], columns[term]
        for n in range(sums.shape[1]):
            sums[row, n] += weights[term, n] * values[column, n]


@compiled
def choose_lanes(
    cost: Array,
    first: Ints,
    tail: Ints,
    own: Array,
    softness: REAL,
    least: Array,
    share: Array,
) -> None:
    """The softened `least` cost at each head, and each lane's `share` of what arrives there."""
    total, sharpness = np.empty(cost.shape[1], REAL), ONE / softness
    for head in range(len(least)):
        for n in range(len(total)):
            least[head, n], total[n] = FAR, ZERO
        for lane in range(first[head], first[head + 1]):
            origin = tail[lane]
            for n in range(len(total)):
                share[lane, n] = landed = own[lane, n] + cost[origin, n]
                least[head, n] = landed if landed < least[head, n] else least[head, n]
        for lane in range(first[head], first[head + 1]):
            for n in range(len(total)):
                share[lane, n] = weight = _exp((least[head, n] - share[lane, n]) * sharpness)
                total[n] += weight
        for n in range(len(total)):
            weight = total[n] if total[n] > ONE else ONE
            least[head, n] -= softness * _log(weight)
            total[n] = ONE / weight
        for lane in range(first[head], first[head + 1]):
            for n in range(len(total)):
                share[lane, n] *= total[n]


@compiled
def trace_lanes(
    flow: Array, first: Ints, tail: Ints, share: Array, needed: Array, carried: Array
) -> None:
    """Spread what is `needed` at each head over its lanes, and ask it of their tails."""
    for head in range(len(needed)):
        for lane in range(first[head], first[head + 1]):
            origin = tail[lane]
            for n in range(flow.shape[1]):
                units = share[lane, n] * needed[head, n]
                carried[lane, n] += units
                flow[origin, n] += units


@compiled
def choose_stock(
    opening: Array,
    landed: Array,
    holding: Array,
    subperiods: int,
    softness: REAL,
    value: Array,
    share: Array,
) -> None:
    """A unit's `value` in a warehouse, as stock or newly `landed`, and the `share` of stock."""
    sharpness = ONE / softness
    for row in range(len(value)):
        for t in range(subperiods):
            for n in range(t, value.shape[1], subperiods):
                held = value[row, n - 1] + holding[row, n - 1] if t else opening[row, n]
                saved = landed[row, n] - held
                dearer = _exp((saved if saved < 0 else -saved) * sharpness)
                least = held if saved > 0 else landed[row, n]
                value[row, n] = least - softness * _log(ONE + dearer)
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
    """Meet what is `needed`, and each period's `closing` stock, from receipts and earlier stock."""
    for row in range(len(needed)):
        for k in range(closing.shape[1]):
            held = closing[row, k]
            for back in range(subperiods):
                n = (k + 1) * subperiods - 1 - back
                stock[row, n] += held
                wanted, needed[row, n] = needed[row, n] + held, ZERO
                held = wanted * share[row, n]
                received[row, n] = wanted * (ONE - share[row, n])
            opening[row, k * subperiods] += held


@compiled
def go_ahead(gain: Array, softness: REAL, most: Array) -> None:
    """Turn what a unit gains into how many go ahead."""
    for row in range(len(gain)):
        for n in range(gain.shape[1]):
            gain[row, n] = most[row, n] * _sigmoid(gain[row, n] / softness)


@compiled
def sell(
    offered: Array,
    first: Ints,
    dock: Ints,
    delivery: Array,
    worth: Array,
    demand: Array,
    share: Array,
    softness: REAL,
    shipped: Array,
    sold: Array,
) -> None:
    """Each lane that gains carries its dock's `share` of the demand."""
    sharpness = ONE / softness
    for head in range(len(demand)):
        for lane in range(first[head], first[head + 1]):
            origin = dock[lane]
            for n in range(demand.shape[1]):
                gain = worth[head, n] - delivery[lane, n] - offered[origin, n]
                units = share[origin, n] * demand[head, n] * _sigmoid(gain * sharpness)
                shipped[origin, n] += units
                sold[head, n] += units


@compiled
def settle_demand_prices(
    offered: Array,
    first: Ints,
    dock: Ints,
    delivery: Array,
    worth: Array,
    share: Array,
    price: Array,
) -> None:
    """The best price is the gain of the lane on which the demand runs out."""
    for head in range(len(price)):
        for n in range(price.shape[1]):
            level = price[head, n]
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
                if above >= 1.05 and level >= price[head, n] and higher > level:
                    level = higher
                elif above + tied < 0.999 and 0 < level <= price[head, n]:
                    level = lower
                else:
                    break
            price[head, n] = level


@compiled
def move_prices(
    load: Array,
    curvature: Array,
    capacity: Array,
    pace: Array,
    floor: Array,
    ceiling: Array,
    softness: REAL,
    momentum: REAL,
    prices: Array,
    ahead: Array,
) -> tuple[float, float]:
    """Step from the prices `ahead` by the logarithm of load over capacity, into `prices`.

    Momentum then carries `ahead` past them. Returns how far the step went along with the whole
    move, and how far the prices moved, in units of the softness and weighed by their loads.
    """
    agreement = unrest = ZERO
    for row in range(len(prices)):
        for n in range(prices.shape[1]):
            used, most = load[row, n] + TINY, capacity[row, n] + TINY
            pressure = REAL(2) * (used - most) / (used + most)  # their log ratio, but within ±2
            step = softness * pace[row, n] * pressure * used / (curvature[row, n] + TINY)
            price = _within(ahead[row, n] + step, floor[row, n], ceiling[row, n])
            move, pull = price - prices[row, n], (price - ahead[row, n]) * curvature[row, n]
            agreement += pull * move
            unrest += abs(move) * curvature[row, n]
            prices[row, n] = price
            ahead[row, n] = _within(price + momentum * move, floor[row, n], ceiling[row, n])
    return float(agreement), float(unrest / softness)
