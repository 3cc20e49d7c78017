"""Tiny scenarios for the simulation's tests."""

import pytest

from rollplan.errors import RollplanError
from rollplan.planning import plan_horizon
from rollplan.scenario import from_data
from rollplan.simulation import simulate
from tests.random_scenarios import random_scenario


def shop(demand=(10, 20, 20), *, works=None, line=None, store=None, actual=None, **changes):
    """One chain, in which each unit sold earns 10 − 2 = 8.

    Works makes 10 a period and costs 50; its option Line adds 10 for 60. Store exists, and is free.
    With the seed money of 50: period 1 builds Works and earns 80, period 2 builds Line and earns
    160, and period 3 earns 160. NPV = 400 − 110 = 290.
    """
    data = {
        "name": "shop",
        "periods": len(demand),
        "investment": [50],
        "products": [{"product": "mug", "kind": "finished", "price": 10}],
        "facilities": [
            {"facility": "Works", "kind": "plant", "capacity": 10, "opening_cost": 50}
            | (works or {}),
            {"facility": "Store", "kind": "private_warehouse", "capacity": 100, "existing": "yes"}
            | (store or {}),
        ],
        "options": [
            {"facility": "Works", "option": "Line", "capacity": 10, "cost": 60} | (line or {})
        ],
        "production": [{"plant": "Works", "cost": 2}],
        "customers": [{"customer": "Town"}],
        "demand": [
            {"customer": "Town", "product": "mug", "period": k, "quantity": quantity}
            for k, quantity in enumerate(demand, 1)
        ],
        "lanes": [
            {"origin": "Works", "destination": "Store", "cost": 0},
            {"origin": "Store", "destination": "Town", "cost": 0},
        ],
        # Storage costs a hair, so that nothing is made early without a reason.
        "storage": [{"warehouse": "Store", "cost": 1e-4}],
        "actuals": [
            {"customer": "Town", "product": "mug", "period": k, "subperiod": 1, "quantity": units}
            for k, units in (actual or {}).items()
        ],
    }
    data["demand"] = changes.pop("demand_rows", data["demand"])
    return from_data(data | changes)


def with_clay(**changes):
    """The shop, with the cost of 2 a mug paid for clay instead of production."""
    return shop(
        products=[
            {"product": "mug", "kind": "finished", "price": 10},
            {"product": "clay", "kind": "raw"},
        ],
        bom=[{"product": "mug", "material": "clay", "quantity": 1}],
        suppliers=[{"supplier": "Pit"}],
        supply=[{"supplier": "Pit", "material": "clay", "price": 2, "capacity": 20}],
        production=[{"plant": "Works"}],
        lanes=[
            {"origin": origin, "destination": destination, "cost": 0}
            for origin, destination in (("Pit", "Works"), ("Works", "Store"), ("Store", "Town"))
        ],
        **changes,
    )


def exactly(scenario, **options):
    return simulate(scenario, **{"method": "mip", "gap": 0} | options)


def near(value):
    """Equal but for the shop's hair of storage cost."""
    return pytest.approx(value, abs=0.02)


def logged(run, event):
    return [(entry.period, entry.subject) for entry in run.log if entry.event == event]


def feasible_data(seed, budget_rule=None):
    """The first random scenario, from this seed on, that has a plan."""
    for attempt in range(seed, seed + 100_000, 1000):
        data = random_scenario(attempt, budget_rule=budget_rule)
        try:
            plan_horizon(from_data(data).network, method="mip")
        except RollplanError:
            continue
        return data
    raise AssertionError("no feasible scenario")
