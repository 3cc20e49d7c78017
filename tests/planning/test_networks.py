"""Each rule of a general network, against a value worked by hand."""

import pytest

import rollplan
from rollplan import from_data
from tests.networks import MILL, boxes, depot, two_ways

BOTH = [
    {"product": "box", "kind": "finished", "price": 12},
    {"product": "bag", "kind": "finished", "price": 9},
]
DIRECT = [("Mill", "Hull", 3)]
NO_PRICE = {"products": None, "must_serve": "yes"}
SELLER = {"supplier": "Agent", "material": "box", "price": 5}
PULP = {
    "products": [BOTH[0], {"product": "pulp", "kind": "raw"}],
    "bom": [{"material": "pulp", "quantity": 2}],
}

CASES = {
    # 20 × (12 − 3)
    "direct": (boxes([MILL], DIRECT), 180),
    # −20 × 3
    "least cost": (boxes([MILL], DIRECT, **NO_PRICE), -60),
    # York pays 1 and costs 6, but must be served: 180 − 4 × 5
    "one contract": (
        boxes([MILL], [*DIRECT, ("Mill", "York", 6)])
        | {
            "demand": [
                {"customer": "Hull", "quantity": 20},
                {"customer": "York", "quantity": 4, "price": 1, "must_serve": "yes"},
            ]
        },
        160,
    ),
    # The hub has room for half of 12 boxes. The spoke holds a quarter of them at 4: 12 × (9 − 1)
    "hub": (
        boxes(
            [MILL, depot("Hub", capacity=6), depot("Spoke")],
            [("Mill", "Hub", 1), ("Hub", "Spoke", 1, {"deliveries": 2}), ("Spoke", "Hull", 1)],
            storage=[{"warehouse": "Spoke", "cost": 4}],
        ),
        96,
    ),
    # Weightless boxes need the hub all the same: 20 × 9 − 50
    "closed hub": (
        boxes(
            [MILL, depot("Hub", existing="no", opening_cost=50), depot("Spoke")],
            [("Mill", "Hub", 1), ("Hub", "Spoke", 1), ("Spoke", "Hull", 1)],
            products=[BOTH[0] | {"volume": 0}],
        ),
        130,
    ),
    # The least order is 25, so 5 are left in the shed: 20 × (12 − 1) − 25 × 5
    "bought in": (
        boxes(
            [depot("Shed")],
            [("Agent", "Shed", 0), ("Shed", "Hull", 1)],
            supply=[SELLER | {"min_order": 25}],
        ),
        95,
    ),
    # 8 made earn 9 each, and 12 shipped by the agent 12 − 5 − 2
    "drop shipped": (
        boxes([MILL | {"capacity": 8}], [*DIRECT, ("Agent", "Hull", 2)], supply=[SELLER]),
        132,
    ),
    # 15 × 10 + 5 × 7
    "throughput": (two_ways(near={"throughput": 15}), 185),
    # The dock adds 5 boxes that gain 3 each, for 11
    "throughput option": (
        two_ways(
            near={"throughput": 15},
            options=[{"facility": "Near", "option": "dock", "throughput": 9, "cost": 11}],
        ),
        189,
    ),
    # 25 in all, and at most 8 of them boxes: 8 × 10 + 17 × 6
    "lane limits": (
        boxes(
            [MILL],
            [
                ("Mill", "Hull", 3, {"capacity": 25}),
                ("Mill", "Hull", 2, {"product": "box", "capacity": 8}),
            ],
            products=BOTH,
        )
        | {
            "demand": [
                {"customer": "Hull", "product": name, "quantity": 20} for name in ("box", "bag")
            ]
        },
        182,
    ),
    # 15 × 10 from Near alone beats 20 × 7 from Far alone
    "one source": (
        two_ways(near={"throughput": 15}, customers=[{"customer": "Hull", "single_source": "yes"}]),
        150,
    ),
    "one source that must serve": (
        two_ways(
            near={"throughput": 15},
            customers=[{"customer": "Hull", "single_source": "yes"}],
            must_serve="yes",
        ),
        140,
    ),
    # Near gains 60 a period and costs 70. Closing at once costs 15: 2 × 140 − 15
    "closing": (two_ways(near={"operating_cost": 70, "closing_cost": 15}, periods=2), 265),
    # Its 5 boxes keep it open for a period, and save their passage: (130 + 5) + 140 − 5
    "closing once empty": (
        two_ways(near={"operating_cost": 70, "closing_cost": 5}, periods=2)
        | {
            "storage": [
                {"warehouse": "Near", "cost": 2, "initial_stock": 5},
                {"warehouse": "Far", "cost": 2},
            ]
        },
        270,
    ),
    # It may not close before it is forbidden: 130 + 140
    "forbidden": (
        two_ways(
            near={"operating_cost": 70},
            periods=2,
            decisions=[{"facility": "Near", "decision": "forbid", "from_period": 2}],
        ),
        270,
    ),
    # Kept, Near gains 60 twice and leaves 80 of its 100. Sold in period 2, 60 and 95.
    "residual value or sale": (
        two_ways(
            near={"existing": "no", "opening_cost": 100, "lifetime": 10, "closing_cost": -95},
            periods=2,
        ),
        280 + 120 + 80 - 100,
    ),
    # Far cannot close, so Near stays unbuilt
    "at most": (
        two_ways(near={"existing": "no"}, site_limits=[{"sites": "Warehouses", "at_most": 1}]),
        140,
    ),
    "at least": (
        two_ways(
            far={"existing": "no", "opening_cost": 9, "group": "spare"},
            site_limits=[{"sites": "spare", "at_least": 1}],
        ),
        191,
    ),
    # 20 × 9 + 20 × (12 − 5 − 1)
    "costs by period": (
        boxes(
            [MILL],
            [*DIRECT, ("Mill", "Hull", 5, {"period": 2})],
            periods=2,
            production=[{"plant": "Mill"}, {"plant": "Mill", "period": 2, "cost": 1}],
        ),
        300,
    ),
    # Nothing is wanted in period 1. A mill ordered in period 2 makes
    # 240 − 1.5 × (60 + 10 + 100), a loss; or in period 1: −110 + 240 − 1.5 × 70
    "inflation": (
        boxes(
            [MILL | {"existing": "no", "opening_cost": 100, "operating_cost": 10}],
            DIRECT,
            periods=2,
            cost_inflation="50%",
        )
        | {"demand": [{"customer": "Hull", "period": 2, "quantity": 20}]},
        25,
    ),
    # All 60 of pulp are taken at −2, and the 10 boxes too many stay in the shed: 120 + 20 × 11 − 30
    "gate fee": (
        boxes(
            [MILL, depot("Shed")],
            [("Town", "Mill", 0), ("Mill", "Shed", 1), ("Shed", "Hull", 1)],
            supply=[{"supplier": "Town", "material": "pulp", "price": -2, "capacity": 60}],
            **PULP,
        ),
        310,
    ),
    # Cities are both depots and markets. York serves both: 7 + 20 × 1
    "location only": (
        boxes(
            [
                depot(name, existing="no", opening_cost=cost)
                for name, cost in (("Hull", 30), ("York", 7))
            ],
            [("Hull", "Hull", 0), ("York", "York", 0), ("York", "Hull", 1), ("Hull", "York", 1)],
            york=5,
            **NO_PRICE,
        ),
        -27,
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_the_optimum(best, name):
    data, npv = CASES[name]
    best(from_data(data), npv)


@pytest.mark.parametrize("name", CASES)
def test_every_form_keeps_it_and_its_design_replays(name, tmp_path):
    data, npv = CASES[name]
    scenario = from_data(data)
    for form in ("folder", "one.yaml", "book.xlsx"):
        assert (
            rollplan.load(rollplan.save(scenario, tmp_path / form)).fingerprint
            == scenario.fingerprint
        )
    design = rollplan.plan(scenario, method="mip", gap=0).design
    assert rollplan.plan(scenario, design=design, gap=0).npv == pytest.approx(npv)
    assert rollplan.simulate(scenario, policy=design, gap=0).realised_npv == pytest.approx(npv)


@pytest.mark.parametrize("name", CASES)
def test_the_papers_method_refuses_it(name):
    with pytest.raises(rollplan.InputError, match="'paper' cannot plan with"):
        rollplan.plan(from_data(CASES[name][0]), method="paper")


def test_service_that_is_out_of_reach_is_named(method):
    scenario = from_data(boxes([MILL | {"capacity": 13}], DIRECT, periods=2, **NO_PRICE))
    with pytest.raises(
        rollplan.NoPlanError, match=r"Hull .*period 2.*must be served is short by 7"
    ):
        rollplan.plan(scenario, method=method)
