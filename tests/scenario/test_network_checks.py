"""A network that could be misread, or that no plan could have, is refused with its row."""

import pytest

from rollplan import from_data
from tests.networks import MILL, boxes, depot, two_ways
from tests.scenario.samples import errors_of

DIRECT = [("Mill", "Hull", 3)]
FEE = {"supplier": "Agent", "material": "box", "price": -2}
VIA_SHED = [("Agent", "Shed", 1), ("Shed", "Hull", 1)]


def limits(*rows, **sites):
    return two_ways(**sites) | {"site_limits": list(rows)}


@pytest.mark.parametrize(
    ("data", "place", "cause"),
    [
        (
            boxes([MILL, depot("Hull")], DIRECT),
            "lanes, row 1",
            "could lead to the private warehouse 'Hull' or",
        ),
        (boxes([MILL], [("Mill", "Hul", 3)]), "lanes, row 1", "did you mean 'Hull'?"),
        (
            boxes([MILL], DIRECT, york=5, must_serve="yes"),
            "demand, row 2",
            "'York' must be served, but no chain",
        ),
        (
            boxes([MILL, depot("Shed")], [("Shed", "Hull", 1)], must_serve="yes"),
            "demand, row 1",
            "no chain",
        ),
        (
            boxes([MILL], [("Mill", "Hull", 1, {"period": 1})], periods=2, must_serve="yes"),
            "demand, row 1",
            "in period 2",
        ),
        (
            boxes(
                [MILL],
                [("Mill", "Hull", 1, {"period": 1}), ("Mill", "Hull", 2, {"product": "box"})],
            ),
            "lanes, row 2",
            "equally specific",
        ),
        (boxes([depot("Shed")], VIA_SHED, supply=[FEE]), "supply, row 1", "profit has no bound"),
        (boxes([MILL | {"throughput": 5}], DIRECT), "facilities, row 1", "warehouses only"),
        (
            boxes([MILL | {"min_utilisation": 0.5}], DIRECT),
            "facilities, row 1",
            "has no limit here",
        ),
        (
            two_ways(far={"existing": "no", "opening_cost": 5, "closing_cost": -6}),
            "facilities, row 3",
            "just to sell it",
        ),
        (
            two_ways(far={"kind": "public_warehouse", "closing_cost": 6}),
            "facilities, row 3",
            "is hired",
        ),
        (
            two_ways(far={"capacity": 4}, storage=[{"warehouse": "Far", "initial_stock": 5}]),
            "storage, row 1",
            "its capacity is 4",
        ),
        (
            limits({"sites": "warehouse", "at_least": 2, "at_most": 1}),
            "site_limits, row 1",
            "above at_most",
        ),
        (limits({"sites": "warehouse", "at_least": 3}), "site_limits, row 1", "allow at most 2"),
        (
            limits({"sites": "warehouse", "at_most": 1}),
            "site_limits, row 1",
            "closes only with a closing_cost",
        ),
        (
            limits({"sites": "depots", "at_most": 1}),
            "site_limits, row 1",
            "choose from plant, warehouse",
        ),
        (
            limits(
                {"sites": "warehouse", "at_most": 1},
                {"sites": "a", "at_least": 1},
                {"sites": "b", "at_least": 1},
                near={"group": "a", "closing_cost": 0},
                far={"group": "b", "closing_cost": 0},
            ),
            "site_limits, row 1",
            "row 2 and row 3 of this table need at least 2",
        ),
        (
            limits(
                {"sites": "warehouse", "at_least": 2, "period": 1},
                {"sites": "warehouse", "at_most": 1, "period": 2},
                far={"existing": "no"},
                periods=2,
            ),
            "site_limits, row 2",
            "earlier periods need 2",
        ),
    ],
)
def test_it_is_refused(data, place, cause):
    assert any(place in error and cause in error for error in errors_of(data))


@pytest.mark.parametrize(
    "data",
    [
        boxes([depot("Shed", capacity=99)], VIA_SHED, supply=[FEE]),
        boxes([depot("Shed")], VIA_SHED, supply=[FEE], storage=[{"warehouse": "Shed", "cost": 1}]),
    ],
)
def test_a_negative_price_is_bounded_by_room_or_by_the_cost_of_keeping(data):
    assert from_data(data).network.supply.price.min() == -2


@pytest.mark.parametrize("cell", [None, "unlimited", "Inf", float("inf")])
def test_no_limit(cell):
    assert from_data(boxes([MILL | {"capacity": cell}], DIRECT)).network.assets.capacity[
        0
    ] == float("inf")


@pytest.mark.parametrize(
    ("data", "warning"),
    [
        (
            boxes([MILL], DIRECT, periods=2)
            | {
                "demand": [
                    {"customer": name, "period": k, "quantity": 1}
                    for k, name in ((1, "Hull"), (2, "Hul"))
                ]
            },
            "likely a misspelling of 'Hull'",
        ),
        (
            boxes([depot("Shed", capacity=5)], [("Shed", "Hull", 1)]),
            "the capacity of 'Shed' limits nothing",
        ),
        (boxes([MILL], DIRECT, products=None), "set must_serve: yes"),
        (boxes([MILL | {"lifetime": 2}], DIRECT, periods=3), "longer than its lifetime"),
        (
            boxes([MILL], [*DIRECT, ("Agent", "Hull", 1)], supply=[FEE | {"price": 4}]),
            "every plant makes 'box' too",
        ),
    ],
)
def test_what_may_not_be_meant_is_warned_of(data, warning):
    assert any(warning in text for text in from_data(data).warnings)


def test_rates_give_direct_lanes_and_transfers():
    def at(lon):
        return {"lat": 0, "lon": lon}

    rates = [
        {"leg": leg, "cost_per_km": 0, "base_cost": cost}
        for leg, cost in (("direct", 7), ("transfer", 2))
    ]
    sites = [MILL | at(0), depot("A", **at(1)), depot("B", **at(2))]
    lanes = from_data(
        boxes(sites, [], customers=[{"customer": "Hull", **at(3)}], lane_rates=rates)
    ).network.lanes
    found = zip(
        lanes.origin.tolist(), lanes.destination.tolist(), lanes.cost[0].tolist(), strict=True
    )
    assert sorted(found) == [(0, 3, 7), (1, 2, 2), (2, 1, 2)]


def test_a_design_cannot_close_a_site_for_nothing():
    with pytest.raises(ValueError, match="'Far' exists and cannot close in period 1"):
        from_data(two_ways()).with_design(
            [{"period": 1, "facility": name} for name in ("Mill", "Near")]
        )
