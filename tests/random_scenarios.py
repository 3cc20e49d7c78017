"""Seeded scenarios small enough to enumerate, in the shape that `from_data` takes."""

import os
import random


def seeds(quick):
    """The first few, or the range that ROLLPLAN_SEEDS names, such as 0:2000."""
    return range(*map(int, os.environ.get("ROLLPLAN_SEEDS", f"0:{quick}").split(":")))


def random_scenario(seed, features=True, budget_rule=None):
    """Losses, negative budgets and infeasible cases all occur.

    `features` mixes in lead times, credit, reserves, lifetimes, installed options and decisions.
    """
    rng = random.Random(seed)

    def maybe(chance, value, otherwise=0):
        return value if rng.random() < chance else otherwise

    def extra(chance, **columns):
        return columns if features and rng.random() < chance else {}

    periods, subperiods = rng.choice([2, 3, 3]), rng.choice([1, 2])
    rule = budget_rule or rng.choice(["cash", "cash", "paper", "none"])
    products = ["chair", "desk"][: rng.choice([1, 1, 2])]
    plants = ["North", "South"][: rng.choice([1, 2, 2])]
    warehouses = {"Depot": "private_warehouse", "Hired": "public_warehouse"}
    customers, suppliers = ["Town", "City"], ["Mill", "Forest"]

    def asset(cost):
        return {
            "operating_cost": rng.randint(0, 60),
            **extra(0.25, lead_time=rng.choice([1, 1, 2])),
            **(extra(0.3, lifetime=rng.randint(1, 6)) if cost else {}),
        }

    facilities = []
    for name in plants:
        cost = rng.randint(50, 250)
        facilities.append(
            {
                "facility": name,
                "kind": "plant",
                "capacity": rng.randint(8, 30),
                "min_utilisation": maybe(0.4, rng.choice([0.2, 0.5])),
                "max_utilisation": rng.choice([0.9, 1]),
                "opening_cost": cost,
                "existing": maybe(0.25, "yes", "no"),
                **asset(cost),
            }
        )
    for name, kind in warehouses.items():
        cost = rng.randint(20, 120) if kind == "private_warehouse" else maybe(0.2, 15)
        facilities.append(
            {
                "facility": name,
                "kind": kind,
                "capacity": rng.randint(5, 30),
                "opening_cost": cost,
                "existing": maybe(0.3, "yes", "no") if kind == "private_warehouse" else "no",
                **asset(kind == "private_warehouse"),
            }
        )
    grower, depot = rng.choice(facilities[:-1]), facilities[-2]
    options = [
        {
            "facility": grower["facility"],
            "option": name,
            "capacity": rng.randint(4, 15),
            "cost": rng.randint(10, 90),
            **asset(True),
        }
        for name in ["wing", "shift"][: rng.choice([1, 1, 2])]
    ]
    if grower["existing"] == "yes":
        options[0].update(extra(0.4, existing="yes"))
    if len(options) == 2:
        grower.update(maybe(0.3, {"max_options": 1}, {}))
        grower.update(maybe(0.3, {"max_capacity": grower["capacity"] + 16}, {}))
    for row in facilities + options:
        if row.get("existing") == "yes":
            row.pop("lead_time", None)
            row.pop("lifetime", None)

    # A slump or a dear shortage makes a loss, and so a negative budget.
    level = [maybe(0.25, 0.15, 1 + 0.3 * k) for k in range(periods)]
    shortage_cost = maybe(0.3, rng.randint(1, 12))
    data = {
        "name": f"random-{seed}",
        "periods": periods,
        "subperiods": subperiods,
        "interest_rate": rng.choice([0, 0.1]),
        "tax_rate": rng.choice([0, 0.25]),
        "dividend_share": rng.choice([0, 0.4]),
        "investment": [rng.randint(0, 420), maybe(0.4, rng.randint(10, 200))],
        "budget_rule": rule,
        "products": [
            *(
                {
                    "product": name,
                    "kind": "finished",
                    "volume": rng.choice([0.5, 1, 2]),
                    "price": rng.randint(14, 34),
                }
                for name in products
            ),
            {"product": "wood", "kind": "raw"},
        ],
        "bom": [
            {"product": name, "material": "wood", "quantity": rng.choice([1, 2])}
            for name in products
        ],
        "suppliers": [{"supplier": name} for name in suppliers],
        "supply": [
            {
                "supplier": name,
                "material": "wood",
                "price": rng.randint(1, 4),
                "capacity": rng.randint(25, 70),
                "min_order": maybe(0.5, rng.randint(5, 25)),
            }
            for name in suppliers
        ],
        "facilities": facilities,
        "options": options,
        "production": [
            {"plant": p, "product": f, "time": rng.choice([0.5, 1]), "cost": rng.randint(0, 4)}
            for p in plants
            for f in products
        ],
        "storage": [
            {
                "warehouse": w,
                "product": f,
                "cost": rng.choice([0, 0.5, 2]),
                "initial_stock": maybe(0.5, 2) * (w == "Depot" and depot["existing"] == "yes"),
            }
            for w in warehouses
            for f in products
        ],
        "customers": [{"customer": name} for name in customers],
        "demand": [
            {
                "customer": c,
                "product": f,
                "period": k + 1,
                "subperiod": t + 1,
                "quantity": round(rng.randint(3, 22) * level[k]),
                "shortage_cost": shortage_cost,
            }
            for c in customers
            for f in products
            for k in range(periods)
            for t in range(subperiods)
        ],
        "lanes": [
            {"origin": a, "destination": b, "cost": rng.randint(0, 6) / 2}
            | ({"deliveries": rng.randint(1, 3)} if a in plants else {})
            for origins, ends in (
                (suppliers, plants),
                (plants, warehouses),
                (warehouses, customers),
            )
            for a in origins
            for b in ends
        ],
    }
    if rule == "cash":
        data |= extra(0.4, credit_limit=rng.randint(30, 300), credit_rate=rng.choice([0, 0.15]))
        data |= extra(0.3, cash_reserve=rng.randint(10, 120))
    site = rng.choice(facilities)
    if features and site["existing"] == "no" and rng.random() < 0.3:
        earliest = site.get("lead_time", 0) + 1
        decision = rng.choice(["require", "forbid"]) if earliest <= periods else "forbid"
        first = rng.randint(earliest, periods) if decision == "require" else 1
        data["decisions"] = [
            {"facility": site["facility"], "decision": decision, "from_period": first}
        ]
    return data
