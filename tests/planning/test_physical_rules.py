"""Each physical rule decides one optimum that is worked by hand; `cases` has the base figures."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from tests.planning.cases import MILL, STANDING, lanes, option, workshop, yearly

PRIVATE = {"kind": "private_warehouse", "opening_cost": 200}
RICH = {"investment": [10_000]}


@pytest.mark.parametrize(
    ("changes", "npv"),
    [
        pytest.param({}, 80 * 15 - 150, id="sales stop at demand"),
        pytest.param({"town": {"price": 40}}, 80 * 25 - 150, id="a demand row's own price"),
        pytest.param({"time": 2}, 50 * 15 - 150, id="production time"),
        pytest.param(
            {"time": 2, "town": {"shortage_cost": 3}}, 50 * 15 - 150 - 30 * 3, id="shortage"
        ),
        pytest.param({"mill": {"capacity": 60}}, 30 * 15 - 150, id="two wood a chair"),
        # 10 of volume holds a quarter of 20 chairs of volume 2.
        pytest.param(
            {"depot": {"capacity": 10}, "chair": {"volume": 2}}, 20 * 15 - 150, id="cycle stock"
        ),
        # 10 spare chairs cost 13 to make and bring, and 4 to keep.
        pytest.param({"mill": {"min_order": 180}}, 1050 - 10 * 17, id="minimum order"),
        # 300 wood is more than the plant can use, so it stands idle and no warehouse is hired.
        pytest.param({"mill": {"min_order": 300}}, -100, id="an order of zero"),
        # 30 chairs in stock cost only their delivery.
        pytest.param({"store": {"initial_stock": 30}}, 30 * 28 + 50 * 15 - 150, id="initial stock"),
        # 20 chairs are made ahead, and kept at 4 each.
        pytest.param({"sales": [[60, 120]]}, 180 * 15 - 20 * 4 - 150, id="stock within a period"),
        pytest.param({"sales": yearly(60, 120)}, 180 * 15 - 80 - 300, id="stock across periods"),
        # s + (60 + s) / 4 ≤ 25 lets s = 8 chairs be made ahead.
        pytest.param(
            {"sales": [[60, 120]], "depot": {"capacity": 25}}, 168 * 15 - 32 - 150, id="full store"
        ),
        pytest.param({"sales": yearly(80, 0, 80)}, 2 * 1050 - 100, id="hired period by period"),
    ],
)
def test_operations_of_a_standing_plant(best, changes, npv):
    best(workshop(works=STANDING, **changes), npv)


def test_utilisation_limits(best):
    best(workshop(works=STANDING | {"max_utilisation": 0.6}), 60 * 15 - 150)
    # 90 chairs must be made, and the 10 unsold cost 13 + 4 each.
    best(workshop(works=STANDING | {"min_utilisation": 0.9}), 1050 - 170)


def test_a_dearer_supplier_wins_when_the_cheap_ones_minimum_is_too_high(best):
    # Mill's minimum would waste 20 × 17 = 340; Forest costs 160 × 1 more.
    scenario = workshop(
        works=STANDING,
        suppliers=[{"supplier": "Mill"}, {"supplier": "Forest"}],
        supply=[MILL | {"min_order": 200}, MILL | {"supplier": "Forest", "price": 4}],
        lanes=lanes(("Forest", "Works", 0.5)),
    )
    assert best(scenario, 1050 - 160).flows.values.tolist() == [
        [1, 1, "Forest", "Works", "wood", 160],
        [1, 1, "Works", "Depot", "chair", 80],
        [1, 1, "Depot", "Town", "chair", 80],
    ]


def test_what_is_built_stays(best):
    # The idle second period still pays for both sites.
    plan = best(workshop(yearly(100, 0), works={"opening_cost": 0}, depot=PRIVATE), 1350 - 350)
    assert plan.active.all()


def test_a_public_warehouse_pays_its_opening_cost_once(best):
    scenario = workshop(yearly(80, 0, 80), works=STANDING, depot={"opening_cost": 70})
    plan = best(scenario, 2 * 1050 - 100 - 70)
    assert plan.ledger.capex.tolist() == [70, 0, 0]


def test_an_option_waits_a_period_for_a_new_site_only(best):
    # 100 chairs earn 1,350 and 150 earn 2,100 − 20 for the wing's upkeep.
    wing = [option(operating_cost=20)]
    best(workshop(yearly(150, 150), options=wing, **RICH), 1350 + 2080 - 1300)
    best(workshop(yearly(150, 150), options=wing, works=STANDING), 2 * 2080 - 300)


@pytest.mark.parametrize(
    ("limit", "npv"),
    [
        ({}, (160 + 210) * 15 - 300 - 600),  # one a period, the larger first
        ({"max_options": 1}, 2 * 160 * 15 - 300 - 300),
        ({"max_capacity": 155}, 2 * 150 * 15 - 300 - 300),
    ],
)
def test_limits_on_options(best, limit, npv):
    options = [option("wing", 50), option("hall", 60)]
    best(workshop(yearly(300, 300), options=options, works=STANDING | limit), npv)


def test_an_option_enlarges_a_private_warehouse(best):
    # 10 of volume passes 40 chairs, and the racks let the other 40 through for 300.
    depot = PRIVATE | STANDING | {"capacity": 10}
    racks = [option("racks", 10, facility="Depot")]
    best(workshop(works=STANDING, depot=depot, options=racks), 1050 - 300)


def test_goods_that_take_no_time_still_need_a_plant(best):
    best(workshop([[300]], time=0), 300 * 15 - 150 - 1000)
    best(workshop([[300]], time=0, investment=[999]), 0)


def test_goods_that_take_no_room_still_need_a_warehouse(best):
    weightless = {"works": STANDING, "chair": {"volume": 0}}
    best(workshop(depot={"capacity": 1}, **weightless), 1050)
    best(workshop(depot={"operating_cost": 1300}, **weightless), -100)
    # Holding 20 chairs through the empty period would earn 20 × (15 − 8), less than its rent.
    best(workshop(yearly(80, 0, 120), depot={"operating_cost": 400}, **weightless), 1600)


def with_outage(scenario, site, *shares):
    network = scenario.network
    availability = np.ones(network.sites.availability.shape)
    availability[0, :, network.sites.names.index(site)] = shares
    sites = replace(network.sites, availability=availability)
    return SimpleNamespace(network=replace(network, sites=sites))


@pytest.mark.parametrize(
    ("site", "share", "npv"),
    [
        ("Works", 0, 100 * 15 - 20 * 4 - 150),  # 20 chairs are made ahead
        ("Works", 0.5, 150 * 15 - 20 * 4 - 150),
        ("Depot", 0, 80 * 15 - 150),  # nothing leaves it, so stock is no help
        ("Depot", 0.5, 120 * 15 - 150),  # it ships half of the demand
    ],
)
def test_outages(best, site, share, npv):
    best(with_outage(workshop([[80, 80]], works=STANDING), site, 1, share), npv)
