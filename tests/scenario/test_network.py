"""What the tables mean, against arrays worked out by hand."""

import math
import pickle

import numpy as np
import pytest

from tests.scenario.samples import TEXTS, data, errors_of, sample

KM_A_DEGREE = 2 * math.pi * 6371.0088 / 360  # along the equator, where the sample lies


def test_arrays_hold_the_cells_and_the_defaults():
    network = sample().network
    assert network.sites.names == ("Zürich", "007", "NA")
    assert network.finance.investment.tolist() == [50000, 1500.5, 0]
    assert network.goods.volume.tolist() == [1.5, 1]
    assert network.goods.bom.tolist() == [[2.125], [0.5]]
    assert network.sites.max_capacity.tolist() == [np.inf] * 3
    assert network.sites.production_cost.tolist() == [[4.5, 4.5], [0, 0], [0, 0]]
    assert network.assets.site.tolist() == [0, 1, 2, 0, 0]
    assert network.assets.cost.tolist() == [25000.5, 4000, 0, 9000, 12000]
    assert network.assets.existing.tolist() == [False, True, False, False, False]
    assert network.market.demand[:, :, 0, 0].tolist() == [[1000] * 2, [1100.5] * 2, [1210] * 2]
    assert not network.market.demand[:, :, 0, 1].any()
    assert network.market.price[0, 0].tolist() == [[1250.5, 90]] * 2
    assert network.delivery.cost.tolist() == [4, 4, 5, 5, 6, 6]


def test_a_specific_row_overrides_a_general_one_in_any_order():
    rows = ["Bern,chair,2,2,7,", "Bern,chair,,,5,", "Bern,chair,2,,6,99"]
    for order in (rows, rows[::-1]):
        text = "\n".join(["customer,product,period,subperiod,quantity,price", *order])
        market = sample(demand=text).network.market
        assert market.demand[:, :, 0, 0].tolist() == [[5, 5], [6, 7], [5, 5]]
        assert market.price[1, :, 0, 0].tolist() == [99, 1250.5]


def test_rows_that_cross_need_a_row_for_the_cell_they_share():
    text = "customer,product,period,subperiod,quantity\nBern,chair,2,,6\nBern,chair,,1,8"
    (error,) = errors_of(data(demand=text))
    assert "equally specific" in error and "period 2, subperiod 1" in error
    demand = sample(demand=text + "\nBern,chair,2,1,9").network.market.demand
    assert demand[:, :, 0, 0].tolist() == [[8, 0], [9, 6], [8, 0]]


def test_a_plant_ships_only_what_it_makes_and_a_product_lane_overrides():
    lanes = "origin,destination,product,cost,deliveries\nZürich,007,,2,4\nZürich,NA,desk,9,"
    lanes += "\nZürich,007,chair,1,2\nZürich,NA,chair,8,"
    trunk = sample(lanes=lanes, production="plant,product\nZürich,chair").network.trunk
    assert trunk.product.tolist() == [0, 0]
    assert trunk.cost.tolist() == [1, 8]
    assert trunk.cycle_stock.tolist() == [0.25, 0.5]


def test_an_offer_holds_only_when_its_rows_say():
    supply = "supplier,material,period,price,capacity,min_order\nNO,wood,2,3,100,10"
    offers = sample(supply=supply, suppliers=None).network.supply
    assert offers.suppliers == ("NO",)
    assert offers.capacity[:, 0, 0].tolist() == [0, 100, 0]


def test_demand_from_a_base_a_growth_rate_and_a_season():
    scenario = sample(
        demand="customer,product,period,quantity,growth,season\n"
        "Bern,chair,,100,10%,summer\nBern,chair,3,7,,\nGenève,desk,,80,-0.5,",
        seasons="season,1,2\nsummer,50%,1.5",
    )
    demand = scenario.network.market.demand
    np.testing.assert_allclose(demand[:, :, 0, 0], [[50, 150], [55, 165], [7, 7]])
    np.testing.assert_allclose(demand[:, 0, 1, 1], [80, 40, 20])


def test_lanes_from_coordinates_yield_to_listed_rows():
    network = sample(
        lane_rates="leg,product,cost_per_km,base_cost,max_km,deliveries\n"
        "supplier to plant,,0.01,,,\ntrunk,,0.1,5,,4\ndelivery,,1,,200,\ndelivery,desk,2,,200,",
        lanes="origin,destination,cost\nZürich,NA,3\nNA,Bern,77",
    ).network
    np.testing.assert_allclose(network.inbound.cost, [0.01 * KM_A_DEGREE])
    np.testing.assert_allclose(network.trunk.cost, [5 + 0.2 * KM_A_DEGREE] * 2 + [3, 3])
    assert network.trunk.deliveries.tolist() == [4, 4, 1, 1]
    # 007 to Genève is 6 degrees, past max_km; so is NA to Bern, but that one is listed.
    near = [KM_A_DEGREE, 2 * KM_A_DEGREE]
    np.testing.assert_allclose(network.delivery.cost, [*near, 77, 77, *near])


def test_distance_off_the_equator():
    from rollplan.scenario.arrays.lanes import distances_km

    # From 60 N over the pole to 60 N is 60 degrees of a great circle.
    km = distances_km(np.array([[60.0, -90.0]]), np.array([[60.0, 90.0]]))
    assert km[0, 0] == pytest.approx(60 * KM_A_DEGREE)


def test_actuals_and_events_stay_out_of_the_forecast():
    scenario = sample(
        actuals="customer,product,period,subperiod,quantity,price\nBern,chair,2,1,3,",
        events="event,target,period,known\noutage,NO,2,yes",
    )
    assert scenario.network.market.demand[1, 0, 0, 0] == 1100.5
    assert np.argwhere(~np.isnan(scenario.actuals.demand)).tolist() == [[1, 0, 0, 0]]
    assert np.isnan(scenario.actuals.price).all()
    (event,) = scenario.events
    assert (event.target, event.subperiod, event.factor, event.known) == ("NO", 1, 0, True)
    assert scenario.network.supply.capacity.min() == 12000


def test_a_scenario_cannot_be_changed_in_place_and_survives_pickling():
    scenario = sample()
    with pytest.raises(ValueError, match="read-only"):
        scenario.network.market.demand[0] = 0
    table = scenario.tables["demand"]
    table["quantity"] = 0
    assert scenario.tables["demand"]["quantity"][0] == 1000
    assert pickle.loads(pickle.dumps(scenario)).fingerprint == scenario.fingerprint


def test_the_fingerprint_follows_content_only():
    clean = sample().fingerprint
    assert sample(production="plant,cost,notes\nZürich,4.50,new").fingerprint == clean
    assert sample(production=TEXTS["production"].replace("4.5", "4.6")).fingerprint != clean
    assert sample(uncertainty={"demand_noise": 0.1}).fingerprint != clean
