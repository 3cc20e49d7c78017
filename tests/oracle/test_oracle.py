"""The oracle against values worked by hand, and its solver against its audit."""

import pytest

from tests.oracle import Past, best_plan, broken_rules, npv_of, optimum, random_network


def shop(works=(), near=(), **changes):
    """10 chairs a period at 10. Delivery costs 1 through Near and 3 through Far."""
    return {
        "periods": 1,
        "budget_rule": "none",
        "facilities": [
            {"facility": "Works", "kind": "plant", "existing": "yes", **dict(works)},
            {"facility": "Near", "kind": "private_warehouse", "existing": "yes", **dict(near)},
            {"facility": "Far", "kind": "public_warehouse"},
        ],
        "demand": [{"customer": "Town", "product": "chair", "quantity": 10, "price": 10}],
        "lanes": [
            {"origin": "Works", "destination": "Near", "cost": 0},
            {"origin": "Works", "destination": "Far", "cost": 0},
            {"origin": "Near", "destination": "Town", "cost": 1},
            {"origin": "Far", "destination": "Town", "cost": 3},
        ],
    } | changes


NEW = {"existing": "no", "opening_cost": 15}
ONE_SOURCE = [{"customer": "Town", "single_source": "yes"}]
CREDIT = {"budget_rule": "cash", "investment": [5], "credit_rate": 0.1}
CASES = {
    "no limits": (shop(), 90),
    "room for half a delivery": (shop(near={"capacity": 2}), 4 * 9 + 6 * 7),
    "throughput": (shop(near={"throughput": 6}), 6 * 9 + 4 * 7),
    "one source": (shop(near={"throughput": 6}, customers=ONE_SOURCE), 70),
    "too little to serve": (shop(works={"capacity": 9}, must_serve="yes"), None),
    "closing": (shop(near={"operating_cost": 50, "closing_cost": 5}, periods=2), 140 - 5),
    "a sale waits for inflation": (
        shop(near={"closing_cost": -100}, periods=2, cost_inflation=0.5),
        90 + (100 - 45) + 150,
    ),
    "a forced hire": (
        shop(near=NEW | {"opening_cost": 50}, site_limits=[{"sites": "warehouse", "at_least": 2}]),
        40,
    ),
    "residual value": (shop(near=NEW | {"lifetime": 3}), 90 - 15 + 10),
    "credit": (shop(near=NEW, credit_limit=10, **CREDIT), 90 - 15 - 1),
    "credit a millionth short": (shop(near=NEW, credit_limit=9.999999, **CREDIT), 70),
    "the paper's first capex is free": (shop(near=NEW, budget_rule="paper", investment=[15]), 90),
    "a huge site is not opened in part": (shop(near=NEW | {"capacity": 1e12}), 75),
    "no time still needs a plant": (
        shop(works=NEW | {"capacity": 1}, production=[{"plant": "Works", "time": 0}]),
        75,
    ),
}


@pytest.mark.parametrize(("data", "expected"), CASES.values(), ids=CASES)
def test_optimum_by_hand(data, expected):
    assert optimum(data) == expected


def test_a_site_closed_in_the_past_stays_closed():
    data = shop(near={"closing_cost": 5}, periods=2)
    assert optimum(data, Past([65], closed={"Near": 0})) == 65 + 70


def test_the_audit_names_the_rule():
    plan = best_plan(shop(near={"throughput": 6}))
    (split,) = broken_rules(shop(customers=ONE_SOURCE), plan.design, plan.flows)
    (full,) = broken_rules(shop(near={"throughput": 5}), plan.design, plan.flows)
    assert "more than one source" in split
    assert "Near exceeds its throughput" in full


@pytest.mark.parametrize("extreme", [False, True])
def test_best_plans_pass_the_audit(extreme):
    for seed in range(25):
        data = random_network(seed, extreme)
        if plan := best_plan(data):
            assert broken_rules(data, plan.design, plan.flows) == [], seed
            assert npv_of(data, plan.design, plan.flows) == pytest.approx(plan.value), seed
