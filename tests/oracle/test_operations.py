"""The rules of a real factory against values worked by hand, and the solver against the audit."""

import pytest

from tests.oracle import Past, best_plan, broken_rules, figures_of, optimum, random_factory
from tests.oracle.tree import best_policy


def lane(origin, destination, cost=0, **more):
    return {"origin": origin, "destination": destination, "cost": cost} | more


def site(name, kind="plant", **more):
    return {"facility": name, "kind": kind, "existing": "yes"} | more


def wood(price, **more):
    return {"supplier": "Mill", "material": "wood", "price": price} | more


def duty(origin, destination, rate, **more):
    return {"origin": origin, "destination": destination, "rate": rate} | more


def town(quantity, **more):
    return {"customer": "Town", "product": "chair", "quantity": quantity} | more


def works(plant=(), inbound=(), outbound=(), **changes):
    """Town takes 10 chairs at 20, and each needs wood at 4: a profit of 160."""
    return {
        "periods": 1,
        "budget_rule": "none",
        "products": [
            {"product": "chair", "kind": "finished", "price": 20, "stock_value": 10},
            {"product": "frame", "kind": "intermediate"},
            {"product": "wood", "kind": "raw", "volume": 2},
        ],
        "bom": [{"product": "chair", "material": "wood", "quantity": 1}],
        "supply": [wood(4)],
        "facilities": [site("Works", **dict(plant))],
        "demand": [town(10)],
        "lanes": [lane("Mill", "Works", **dict(inbound)), lane("Works", "Town", **dict(outbound))],
    } | changes


def store(**cells):
    return [{"facility": "Works"} | cells]


FRAMES = [
    {"product": "chair", "material": "frame", "quantity": 2},
    {"product": "frame", "material": "wood", "quantity": 1},
]
SAW = [{"product": "chair", "resource": "saw", "rate": 2}]
CASES = {
    "a frame takes time too": (works({"capacity": 12}, bom=FRAMES), 4 * 12),
    "frames from another plant": (
        works(
            bom=FRAMES,
            facilities=[site("Works"), site("Shop", capacity=3)],
            production=[
                {"plant": "Works", "product": "chair"},
                {"plant": "Shop", "product": "frame", "rate": 4},
            ],
            lanes=[lane("Mill", "Shop"), lane("Shop", "Works", 1), lane("Works", "Town")],
        ),
        6 * (20 - 8 - 2),
    ),
    "wood takes room on its way": (
        works(
            facilities=[site("Works"), site("Yard", "private_warehouse", capacity=7)],
            lanes=[lane("Mill", "Yard"), lane("Yard", "Works"), lane("Works", "Town")],
        ),
        7 * 16,
    ),
    "a row for all goods keeps wood too": (
        works(
            production=[{"plant": "Works", "product": "chair"}], storage=store(cost=1, min_stock=2)
        ),
        160 - 4 * (4 + 1),
    ),
    "a small store": (
        works(
            subperiods=2,
            supply=[wood(4), wood(9, subperiod=2)],
            storage=store(product="wood", cost=1, max_stock=3),
        ),
        160 + 110 + 3 * 4,
    ),
    "cover is for what is shipped": (
        works(
            subperiods=2,
            days_per_period=60,
            storage=store(product="chair", cover_days=6) + store(product="wood", cover_days=30),
        ),
        320 - 2 * 4,
    ),
    "a site that must hold stock cannot close": (
        works(
            {"operating_cost": 50, "closing_cost": 0},
            periods=2,
            demand=[town(10, period=1)],
            storage=store(product="wood", min_stock=1),
        ),
        160 - 100 - 4,
    ),
    "a closed site needs no final stock": (
        works(
            {"operating_cost": 50, "closing_cost": 0},
            periods=2,
            demand=[town(10, period=1)],
            storage=store(product="wood", final_stock=1),
        ),
        160 - 50,
    ),
    "overtime is on top of utilisation": (
        works({"capacity": 10, "max_utilisation": 0.5, "overtime": 3, "overtime_cost": 6}),
        8 * 16 - 18,
    ),
    "a saw with no row stands still, but its option does not": (
        works(
            subperiods=2,
            resources=[{"plant": "Works", "resource": "saw", "capacity": 2, "subperiod": 1}],
            routings=SAW,
            options=[
                {"facility": "Works", "option": "new", "resource": "saw", "capacity": 1, "cost": 9}
            ],
        ),
        (6 + 2) * 16 - 9,
    ),
    "a year's hours are shared out": (
        works(
            subperiods=2,
            quantities_per="period",
            demand=[town(10, subperiod=1)],
            resources=[{"plant": "Works", "resource": "saw", "capacity": 4, "overtime": 2}],
            routings=SAW,
        ),
        6 * 16,
    ),
    "a contract grows with demand": (
        works(periods=2, demand=[town(10, price=1, min_quantity=4, growth=0.5)]),
        -3 * (4 + 6),
    ),
    "a break out of reach": (works(supply=[wood(4), wood(1, from_quantity=11)]), 160),
    "duty is on the price paid": (
        works(supply=[wood(4), wood(2, from_quantity=10)], duties=[duty("Mill", "Works", "50%")]),
        200 - 20 - 10,
    ),
    "an origin by name comes first": (
        works(
            {"country": "PL"},
            customers=[{"customer": "Town", "country": "UK"}],
            duties=[duty("PL", "Town", 0.9, product="chair"), duty("Works", "UK", 0.2)],
        ),
        160 - 20,
    ),
    "a lane's two charges": (
        works(
            lanes=[
                lane("Mill", "Works"),
                lane("Works", "Town", fixed_cost=7),
                lane("Works", "Town", product="chair", fixed_cost=5),
            ]
        ),
        160 - 12,
    ),
    "a load too small": (works(outbound={"min_quantity": 11}), 0),
    "a footprint's price is inflated, and its cap is not": (
        works(
            {"co2": 2},
            {"co2": 1},
            periods=2,
            cost_inflation=1,
            footprints=[{"footprint": "co2", "at_most": 8, "price": 1}],
        ),
        (6 * 16 - 8) + (6 * 12 - 16),
    ),
}


def assert_passes_the_audit(data, plan):
    assert broken_rules(data, plan.design, plan.flows, plan.output) == []
    figures = figures_of(data, plan.design, plan.flows, plan.output)
    assert figures["value"] == pytest.approx(plan.value)


@pytest.mark.parametrize(("data", "expected"), CASES.values(), ids=CASES)
def test_optimum_by_hand(data, expected):
    plan = best_plan(data)
    assert plan.value == expected
    assert_passes_the_audit(data, plan)


def test_a_replan_starts_from_the_wood_at_the_plant():
    data = works(periods=2, storage=store(product="wood"))
    assert optimum(data, Past([100], stock={("Works", "wood"): 6})) == 100 + 200 - 4 * 4


def test_wood_is_bought_before_a_tariff_is_known():
    """A unit held costs 1, and saves a duty of 4 in one future of two."""
    data = works(
        periods=2,
        storage=store(product="wood", cost=1),
        duties=[duty("Mill", "Works", 0, period=1)],
        futures=[{"future": name, "probability": 0.5} for name in ("calm", "tariff")],
        events=[{"future": "tariff", "event": "duty", "target": "Mill", "period": 2, "factor": 1}],
    )
    assert best_policy(data) == 320 - 10


def test_output_is_decided_without_foresight():
    """Chairs cost 5 to make, and one made ahead sells only in a boom."""
    data = works(
        {"capacity": 10},
        periods=2,
        bom=[],
        production=[{"plant": "Works", "cost": 5}],
        storage=store(product="chair"),
        demand=[town(10, period=2)],
        futures=[{"future": name, "probability": 0.5} for name in ("flat", "boom")],
        events=[{"future": "boom", "event": "demand", "period": 2, "factor": 2}],
    )
    dear_later = data | {"cost_inflation": 1, "storage": store(product="chair", cost=12)}
    assert best_policy(data) == (150 + 300) / 2
    assert best_policy(dear_later) == 100


def test_the_ledger_by_line():
    data = works(
        {"capacity": 8, "overtime": 5, "overtime_cost": 3},
        outbound={"cost": 1, "fixed_cost": 7, "co2": 2},
        duties=[duty("Works", "Town", 0.1)],
        footprints=[{"footprint": "co2", "price": 0.25}],
    )
    figures = figures_of(data, *best_plan(data)[1:])
    lines = {"materials": 40, "production": 6, "transport": 17, "duty": 10, "footprint_cost": 5}
    assert {line: figures[line][0] for line in lines} == lines
    assert figures["footprints"] == {"co2": [20]}


@pytest.mark.parametrize(
    ("data", "fault"),
    [
        (works(storage=store(product="chair", final_stock=1)), "too little chair"),
        (works(storage=store(product="chair", cover_days=1)), "lacks cover"),
        (works(storage=store(product="wood", initial_stock=2, max_stock=1)), "too much wood"),
        (
            works(resources=[{"plant": "Works", "resource": "saw", "capacity": 4}], routings=SAW),
            "saw",
        ),
        (works(demand=[town(20, min_quantity=11)]), "must be served"),
        (works(inbound={"min_quantity": 11}), "below min_quantity"),
        (works({"co2": 2}, footprints=[{"footprint": "co2", "at_most": 1}]), "exceeds its cap"),
    ],
)
def test_the_audit_names_the_rule(data, fault):
    (found,) = broken_rules(data, *best_plan(works())[1:])
    assert fault in found


def test_the_audit_asks_for_output_that_flows_do_not_tell():
    data = works(bom=FRAMES)
    plan = best_plan(data)
    with pytest.raises(ValueError, match="give the output"):
        broken_rules(data, plan.design, plan.flows)


@pytest.mark.parametrize("extreme", [False, True])
def test_best_plans_pass_the_audit(extreme):
    for seed in range(20):
        data = random_factory(seed, extreme)
        if plan := best_plan(data):
            assert_passes_the_audit(data, plan)
