"""Seeded tiny firms whose growth waits on their money, as `from_data` takes them."""

import itertools
import random

from tests.oracle.extremes import make_extreme
from tests.oracle.random_money import with_money
from tests.oracle.random_networks import random_network
from tests.oracle.random_sites import Dice
from tests.oracle.validity import acceptable


def random_firm(seed, extreme=False):
    """Valid input, though not always feasible. One in three has a network of any shape."""
    if seed % 3 == 2:
        return with_money(random_network(seed, extreme), seed)
    rng = random.Random(f"firm {seed}")
    while True:
        data = {"name": f"firm-{seed}"} | _growing_firm(Dice(rng))
        data = make_extreme(rng, data) if extreme else data
        if acceptable(data):
            return with_money(data, seed)


def _growing_firm(dice):
    """Town pays well and grows. City hardly pays its way, so it is the first to be turned down."""
    periods, subperiods = dice.pick([2, 3, 3, 3, 4]), dice.pick([1, 1, 1, 2])
    wood = dice.pick([0, 3, 6, 9])
    sites, options = _assets(dice, periods, subperiods)
    plants = [site["facility"] for site in sites]
    legs = [(plant, "Town", dice.between(0, 3)) for plant in plants]
    legs += [("Works", "City", 20 - wood - dice.pick([0.5, 1, 2, 4]))]
    data = {
        "periods": periods,
        "subperiods": subperiods,
        "investment": [dice.between(0, 100), dice.pick([0, 0, 30])],
        "products": [{"product": "chair", "kind": "finished", "price": 20}],
        "facilities": sites,
        "options": options,
        "demand": _demand(dice, periods),
    }
    data |= dice.maybe(0.2, cost_inflation=0.05) | dice.maybe(0.2, cash_reserve=25)
    if wood:
        data["products"].append({"product": "wood", "kind": "raw"})
        data["bom"] = [{"product": "chair", "material": "wood", "quantity": 1}]
        offer = {"supplier": "Mill", "material": "wood", "price": wood}
        data["supply"] = [offer | dice.capacity(30, 60, 0.3) | dice.maybe(0.15, min_order=12)]
        legs += [("Mill", plant, 0) for plant in plants]
    if dice.chance(0.45):
        depot = {"facility": "Depot", "kind": "private_warehouse", "existing": "yes"}
        sites.append(depot | {"capacity": dice.between(5, 25)})
        data["storage"] = [{"warehouse": "Depot", "cost": dice.pick([0, 0.5, 2])}]
        legs += [("Works", "Depot", 0), ("Depot", "Town", dice.between(1, 4))]
    data["lanes"] = [{"origin": a, "destination": b, "cost": cost} for a, b, cost in legs]
    return data


def _assets(dice, periods, subperiods):
    def money(low, high):
        return subperiods * dice.between(low, high)

    def closing(share):
        return dice.maybe(share, closing_cost=dice.pick([0, money(1, 30), -money(1, 30)]))

    def plant(name, capacity, operating_cost):
        row = {"facility": name, "kind": "plant", "capacity": capacity}
        return row | {"operating_cost": operating_cost}

    def option(site, name):
        row = {"facility": site, "option": name, "capacity": dice.between(5, 12)}
        return row | {"cost": money(20, 120), "operating_cost": money(0, 8)}

    sites = [plant("Works", dice.between(12, 20), money(10, 80)) | closing(0.25)]
    sites[0] |= {"existing": "yes"} if dice.chance(0.85) else {"opening_cost": money(40, 150)}
    options = [option("Works", "wing") | dice.maybe(0.15 * (periods > 2), lead_time=1)]
    second = dice.pick(["none", "option", "new", "old", "old"])
    if second == "option":
        options.append(option("Works", "shift"))
    elif second == "new":
        price = {"opening_cost": money(40, 160)}
        sites.append(plant("South", dice.between(8, 15), money(0, 25)) | price | closing(0.3))
    elif second == "old":  # so dear to run that it often closes, even with a project under way
        old = plant("North", dice.between(3, 8), money(35, 110))
        sites.append(old | {"existing": "yes"} | closing(1))
        project = {"ready_from": dice.between(2, periods), "still_to_pay": money(0, 20)}
        if dice.chance(0.5):
            options.append(option("North", "shed") | dice.pick([{"existing": "yes"}, project]))
    return sites, options


def _demand(dice, periods):
    """A slump makes a loss to carry, or to survive."""
    base, step = dice.between(7, 13), dice.between(6, 14)
    slump = dice.pick([None, None, *range(periods - 1), 0, periods - 1])
    rows = []
    for k, customer in itertools.product(range(periods), ["Town", "City"]):
        usual = base + k * step if customer == "Town" else dice.between(4, 12)
        quantity = dice.between(0, 3) if k == slump else usual
        rows.append(
            {"customer": customer, "product": "chair", "period": k + 1, "quantity": quantity}
        )
    return rows
