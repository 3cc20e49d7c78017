"""One plant, one warehouse and one customer, with figures that can be worked by hand.

A chair sells for 30 and costs 15: wood 2 × 3, transport 2 × 0.5 + 1 + 2, production 4, and storage
4 × a quarter (two deliveries). The sites cost 100 + 50 a period to run, and Works 1,000 to build.
So a period in which Town buys its 80 chairs earns 80 × 15 − 150 = 1,050.
"""

from dataclasses import replace

from rollplan.model.state import State
from rollplan.planning import Limits, plan_horizon
from rollplan.planning.benders.subproblems.relaxation import Relaxation
from rollplan.planning.scenario_tree import ScenarioTree
from rollplan.planning.tracker import Tracker
from rollplan.planning.tuning import Tuning
from rollplan.scenario import from_data

EXACT = Limits(gap=0, threads=1)
BY_SIMPLEX = Tuning(instant_size=0)  # no MIP of the whole model finishes the search
BY_ASCENT = replace(BY_SIMPLEX, simplex_size=0, simplex_steps=0, lifted_size=0)
# The methods, and each path of the default one that a larger model would take.
WAYS = {
    "mip": {"method": "mip", "limits": EXACT},
    "lagrangian": {"limits": EXACT},
    "simplex": {"limits": replace(EXACT, tuning=BY_SIMPLEX)},
    "ascent": {"limits": replace(EXACT, tuning=BY_ASCENT)},
}
WORKS = {
    "facility": "Works",
    "kind": "plant",
    "capacity": 100,
    "opening_cost": 1000,
    "operating_cost": 100,
}
DEPOT = {"facility": "Depot", "kind": "public_warehouse", "capacity": 100, "operating_cost": 50}
MILL = {"supplier": "Mill", "material": "wood", "price": 3, "capacity": 1000}
STANDING = {"existing": "yes"}


def workshop(
    sales=((80,),), *, works=(), depot=(), mill=(), chair=(), town=(), store=(), time=1, **rest
):
    """`sales` is demand by [period][subperiod]. The other mappings change one row each."""
    cells = [(k + 1, t + 1, n) for k, row in enumerate(sales) for t, n in enumerate(row)]
    data = {
        "periods": len(sales),
        "subperiods": len(sales[0]),
        "investment": [1000],
        "products": [
            {"product": "chair", "kind": "finished", "price": 30, **dict(chair)},
            {"product": "wood", "kind": "raw"},
        ],
        "bom": [{"product": "chair", "material": "wood", "quantity": 2}],
        "suppliers": [{"supplier": "Mill"}],
        "supply": [MILL | dict(mill)],
        "facilities": [WORKS | dict(works), DEPOT | dict(depot)],
        "production": [{"plant": "Works", "product": "chair", "time": time, "cost": 4}],
        "storage": [{"warehouse": "Depot", "product": "chair", "cost": 4, **dict(store)}],
        "customers": [{"customer": "Town"}],
        "demand": [
            {"customer": "Town", "product": "chair", "period": k, "subperiod": t, "quantity": n}
            | dict(town)
            for k, t, n in cells
        ],
        "lanes": lanes(),
    }
    return from_data(data | rest)


def lanes(*more):
    return [
        {"origin": "Mill", "destination": "Works", "cost": 0.5},
        {"origin": "Works", "destination": "Depot", "cost": 1, "deliveries": 2},
        {"origin": "Depot", "destination": "Town", "cost": 2},
        *({"origin": a, "destination": b, "cost": cost} for a, b, cost in more),
    ]


def yearly(*demand):
    return [[quantity] for quantity in demand]


def option(name="wing", capacity=50, cost=300, **columns):
    return {"facility": "Works", "option": name, "capacity": capacity, "cost": cost, **columns}


def decision(verb, facility="Works", **columns):
    return {"facility": facility, "decision": verb, **columns}


def solve(scenario, way="lagrangian"):
    return plan_horizon(scenario.network, **WAYS.get(way, {"method": way, "limits": EXACT}))


def relaxation_of(network, tuning=BY_SIMPLEX, threads=1, **changes):
    limits = replace(EXACT, threads=threads, tuning=replace(tuning, **changes))
    return Relaxation(ScenarioTree.of(network, 0), State.initial(network), Tracker(limits))
