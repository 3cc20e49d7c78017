"""Gives a drawn scenario other units, and numbers of very different sizes side by side."""

import copy
from decimal import Decimal

from tests.oracle.random_sites import Dice, limited

SMALLEST, LARGEST = 1e-6, 1e12


def make_extreme(rng, data):
    dice, data = Dice(rng), copy.deepcopy(data)
    if dice.chance(0.6):
        data = _in_other_units(dice, data)
    changes = [
        _huge_capacities,
        _huge_penalties,
        _tiny_capex,
        _zero_volume,
        _zero_time,
        _odd_unit_costs,
    ]
    for change in rng.sample(changes, dice.pick([1, 2, 2, 3, 4])):
        change(dice, data)
    return data


def _in_other_units(dice, data):
    for row in data.get("production", []):
        row.setdefault("time", 1)
    while True:
        money, quantity = dice.between(-4, 9), dice.between(-4, 7)
        # Without its table, a unit's volume or time is 1 whatever the unit.
        volume = dice.between(-5, 8) if "products" in data else quantity
        time = dice.between(-5, 8) if "production" in data else quantity
        scaled = copy.deepcopy(data)
        sizes = []
        for holder, key, power in _measures(scaled, money, quantity, volume, time):
            holder[key] = float(Decimal(str(holder[key])).scaleb(power))
            sizes.append(abs(holder[key]))
        if all(SMALLEST <= size <= LARGEST for size in sizes if size):
            return scaled


def _measures(data, money, quantity, volume, time):
    """(row or list, key, power of ten) of every number that has a unit."""
    plants = {row["facility"] for row in data["facilities"] if row["kind"] == "plant"}
    each = money - quantity
    powers = dict.fromkeys(["price", "cost", "shortage_cost"], each)
    powers |= dict.fromkeys(["quantity", "capacity", "min_order", "initial_stock"], quantity)
    powers |= {"volume": volume - quantity, "time": time - quantity}
    rows = [(data, {"credit_limit": money, "cash_reserve": money})]
    for table in ("products", "supply", "production", "storage", "demand", "lanes"):
        rows += [(row, powers) for row in data.get(table, [])]
    for row in _assets(data):
        size = time if row["facility"] in plants else volume
        own = dict.fromkeys(["cost", "opening_cost", "operating_cost", "closing_cost"], money)
        rows.append((row, own | dict.fromkeys(["capacity", "max_capacity", "throughput"], size)))
    for row, own in rows:
        yield from ((row, key, own[key]) for key in own if isinstance(row.get(key), int | float))
    yield from ((data["investment"], k, money) for k in range(len(data["investment"])))


def _assets(data):
    return data["facilities"] + data.get("options", [])


def _huge_capacities(dice, data):
    """As people write "no limit"."""
    bounded = {
        r["facility"] for r in _assets(data) if r.keys() & {"min_utilisation", "max_capacity"}
    }
    huge = dice.pick([1e9, 1e12])
    for row in _assets(data) + data.get("supply", []) + data["lanes"]:
        share = 0.1 if "origin" in row or "option" in row else 0.4 if limited(row) else 0.8
        if row.get("facility") not in bounded and dice.chance(share):
            row["capacity"] = huge
        if "throughput" in row and dice.chance(0.3):
            row["throughput"] = huge


def _huge_penalties(dice, data):
    """As people write "must serve"."""
    penalty, customer = dice.pick([1e8, 1e12]), dice.pick([None, data["demand"][0]["customer"]])
    for row in data["demand"]:
        if customer in (None, row["customer"]):
            row["shortage_cost"] = penalty


def _tiny_capex(dice, data):
    price = dice.pick([1, 1e-6])
    for row in _assets(data):
        if dice.chance(0.7):
            row["cost" if "option" in row else "opening_cost"] = price
            if "closing_cost" in row and "existing" not in row:
                row["closing_cost"] = max(row["closing_cost"], -price)
    if dice.chance(0.6):  # so that the budget still binds
        data["investment"] = [price * dice.between(0, 2)]
    if dice.chance(0.5):
        for row in data.get("products", []) + data["demand"]:
            if row.get("price"):
                row["price"] = min(LARGEST, float(Decimal(str(row["price"])).scaleb(5)))


def _zero_volume(dice, data):
    for row in data.get("products", []):
        if row["kind"] == "finished":
            row |= dice.maybe(0.7, volume=dice.pick([0, 0, 0, 1e-6]))


def _zero_time(dice, data):
    for row in data.get("production", []):
        row |= dice.maybe(0.6, time=dice.pick([0, 0, 0, 1e-6]))


def _odd_unit_costs(dice, data):
    """A token cost to break ties, or a prohibitive one to ban a route."""
    for row in data["lanes"] + data.get("storage", []) + data.get("production", []):
        row |= dice.maybe(0.2, cost=dice.pick([1e-6, 1e-6, 1e9, 1e12]))
