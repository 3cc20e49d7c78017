"""Seeded tiny factories in which several rules of operations bind, as `from_data` takes them."""

import itertools
import random

from tests.oracle.extremes import make_extreme
from tests.oracle.planner import optimum
from tests.oracle.random_money import with_money
from tests.oracle.random_networks import random_network
from tests.oracle.random_operations import with_operations
from tests.oracle.random_sites import Dice
from tests.oracle.scenario import Scenario
from tests.oracle.validity import acceptable

RULES = {  # table: the columns that show a rule of operations
    "products": {"stock_value"},
    "storage": {"min_stock", "max_stock", "final_stock", "cover_days"},
    "facilities": {"overtime"},
    "resources": {"resource"},
    "demand": {"min_quantity"},
    "supply": {"from_quantity"},
    "lanes": {"fixed_cost", "min_quantity"},
    "footprints": {"footprint"},
}


def random_factory(seed, extreme=False):
    """Valid input, though not always feasible. One in four has a network of any shape."""
    dice = Dice(random.Random(f"factory {seed}"))
    while True:
        draw = dice.between(0, 10**9)
        data = _any_network(draw, extreme) if seed % 4 == 3 else _works(dice, extreme)
        if data is None:
            continue
        data = with_operations(data, draw) | {"name": f"factory-{seed}"}
        shown = [any(RULES[t] & row.keys() for row in data.get(t, [])) for t in RULES]
        if sum(shown) < 2:
            continue
        data = with_money(data, draw) if dice.chance(0.3) else data
        if dice.chance(0.3) or optimum(data) is not None:  # so that few are infeasible
            return data


def _any_network(seed, extreme):
    data = random_network(seed, extreme)
    scenario = Scenario(data)
    small = len(scenario.assets) * scenario.periods <= 10
    return data if small and scenario.periods * scenario.subperiods <= 4 else None


def _works(dice, extreme):
    """Most sites stand already, which leaves the search to the choices of operations."""
    periods, subperiods = dice.pick(
        [(1, 2), (1, 3), (2, 1), (2, 2), (2, 2), (2, 2), (3, 1), (3, 2)]
    )
    products = ["chair", "desk"][: dice.pick([1, 1, 2])]
    plants = ["North", "South"][: dice.pick([1, 2, 2])]
    stores = dice.rng.sample(["Depot", "Hired"], dice.pick([0, 1, 1, 1, 2 if periods < 3 else 1]))
    mills = ["Mill", "Forest"][: dice.pick([0, 1, 1, 1, 2])]
    data = {
        "periods": periods,
        "subperiods": subperiods,
        "budget_rule": dice.pick(["cash", "cash", "paper", "none"]),
        "investment": [dice.between(30, 250)],
        "interest_rate": dice.pick([0, 0.1]),
        "tax_rate": dice.pick([0, 0.25]),
        "products": [
            {"product": p, "kind": "finished", "price": dice.between(22, 40)}
            | {"volume": dice.pick([0.5, 1, 2])}
            for p in products
        ]
        + [{"product": "wood", "kind": "raw"}] * bool(mills),
        "bom": [
            {"product": p, "material": "wood", "quantity": dice.pick([1, 1, 2])}
            for p in products
            if mills
        ],
        "supply": [
            {"supplier": mill, "material": "wood", "price": dice.between(2, 6)}
            | dice.capacity(25, 70, 0.3)
            | dice.maybe(0.15, min_order=dice.between(8, 20))
            for mill in mills
        ],
        "facilities": [_site(dice, name, subperiods) for name in plants + stores],
        "production": [
            {"plant": plant, "cost": dice.between(0, 6), "time": dice.pick([0.5, 1, 1, 1.5])}
            for plant in plants
        ],
        "storage": [{"warehouse": name, "cost": dice.pick([0, 0.5, 1])} for name in stores],
        "demand": _demand(dice, products, periods, subperiods),
        "lanes": _lanes(dice, mills, plants, stores),
    }
    data |= dice.maybe(0.35, cost_inflation=dice.pick([0.05, 0.25]))
    wing = {"facility": "North", "option": "wing", "capacity": 8, "cost": dice.between(20, 90)}
    data |= dice.maybe(0.25, options=[wing])
    data = {key: value for key, value in data.items() if value != []}
    data = make_extreme(dice.rng, data) if extreme else data
    return data if acceptable(data) else None


def _site(dice, name, subperiods):
    row = {"facility": name, "operating_cost": subperiods * dice.between(0, 20)}
    if name == "Hired":
        return row | {"kind": "public_warehouse"} | dice.capacity(10, 40, 0.3)
    if name == "Depot":
        row |= {"kind": "private_warehouse"} | dice.capacity(10, 40, 0.3)
        row |= dice.maybe(0.25, throughput=dice.between(10, 40))
    else:
        row |= {"kind": "plant", "capacity": dice.between(10, 30)}
        row |= dice.maybe(0.25, max_utilisation=0.9) | dice.maybe(0.15, min_utilisation=0.4)
    row |= dice.maybe(0.2, closing_cost=dice.between(0, 20))
    stands = dice.chance(0.9 if name == "North" else 0.55)
    return row | ({"existing": "yes"} if stands else {"opening_cost": dice.between(15, 90)})


def _demand(dice, products, periods, subperiods):
    """It swings, so that stock pays."""
    rows, most = [], 22 // len(products)
    for customer, product in itertools.product(["Town", "City"], products):
        cells = {"customer": customer, "product": product} | dice.maybe(0.2, shortage_cost=4)
        rows.append(cells | {"quantity": dice.between(3, most)} | dice.maybe(0.2, growth=0.2))
        for k, t in itertools.product(range(periods), range(subperiods)):
            if (k or t) and dice.chance(0.6):
                when = {"period": k + 1, "subperiod": t + 1}
                rows.append(cells | when | {"quantity": dice.between(1, most + most // 2)})
    return rows


def _lanes(dice, mills, plants, stores):
    towns = ["Town", "City"]
    legs = [(*leg, 2) for leg in itertools.product(mills, plants)]
    legs += [(*leg, 2) for leg in itertools.product(plants, stores)]
    legs += [(*leg, 3) for leg in itertools.product(stores, towns)]
    legs += [
        (*leg, 9) for leg in itertools.product(plants, towns) if not stores or dice.chance(0.5)
    ]
    return [
        {"origin": origin, "destination": destination, "cost": dice.between(0, 2 * dearest) / 2}
        | dice.maybe(0.1, capacity=dice.between(8, 25))
        | dice.maybe(0.5 * (destination in stores), deliveries=dice.between(2, 4))
        for origin, destination, dearest in legs
    ]
