"""Random draws, scripted events and the forecast."""

import numpy as np
import pytest
import simpy

from rollplan.model.conditions import Conditions
from rollplan.scenario import from_data
from rollplan.simulation.firm.forecasting import Forecaster
from rollplan.simulation.world.outlook import outlook_of
from rollplan.simulation.world.truth import World, unfold
from tests.random_scenarios import random_scenario
from tests.simulation.cases import shop, with_clay
from tests.simulation.storms import stormy


def worlds(scenario, count=1500):
    """Conditions whose arrays are [replication, step]."""
    drawn = [unfold(scenario, 0, number).conditions for number in range(count)]
    stacked = map(np.array, zip(*drawn, strict=True))
    return Conditions(
        *(each.reshape(*each.shape[:2], -1)[..., 0] if each.size else each for each in stacked)
    )


def test_noise_has_the_stated_mean_and_spread_and_no_memory():
    demand = worlds(with_clay(demand=[100] * 4, uncertainty={"demand_noise": 0.3})).demand
    assert demand.mean() == pytest.approx(100, rel=0.015)
    assert demand.std() == pytest.approx(30, rel=0.04)
    assert abs(np.corrcoef(demand[:, 0], demand[:, 1])[0, 1]) < 0.08


@pytest.mark.parametrize(
    ("shock", "persistence", "array", "mean"),
    [
        ("demand_shock", "demand_persistence", "demand", 10),
        ("price_shock", "price_persistence", "price", 10),
        ("material_price_shock", "price_persistence", "material_price", 2),
    ],
)
def test_shocks_have_the_stated_mean_spread_and_persistence(shock, persistence, array, mean):
    scenario = with_clay(demand=[10] * 3, uncertainty={shock: 0.2, persistence: 0.6})
    factors = getattr(worlds(scenario), array) / mean
    assert factors.mean(axis=0) == pytest.approx([1, 1, 1], abs=0.02)
    assert factors[:, 0].std() == pytest.approx(0.2, rel=0.07)
    slope = np.polyfit(np.log(factors[:, 0]), np.log(factors[:, 1]), 1)[0]
    assert slope == pytest.approx(0.6, abs=0.08)


def test_a_demand_shock_is_shared_and_noise_is_not():
    def factors(**uncertainty):
        data = random_scenario(3, features=False) | {"uncertainty": uncertainty}
        scenario = from_data(data)
        return unfold(scenario, 0, 0).network.market.demand[0] / scenario.network.market.demand[0]

    assert np.ptp(factors(demand_shock=0.3)) < 1e-12
    assert np.ptp(factors(demand_noise=0.3)) > 0.01


def test_bias_is_how_much_too_high_the_forecast_is():
    world = unfold(shop([125, 250], uncertainty={"forecast_bias": 0.25}), 0, 0)
    assert world.conditions.demand.ravel().tolist() == pytest.approx([100, 200])


@pytest.mark.parametrize(
    ("kind", "name"), [("supplier", "Pit"), ("plant", "Works"), ("warehouse", "Store")]
)
def test_outages_have_the_stated_rate_length_and_severity(kind, name):
    settings = {f"{kind}_outage_rate": 0.4, "outage_duration": 3, "outage_severity": 0.75}
    scenario = with_clay(demand=[10] * 50, subperiods=4, uncertainty=settings)
    log, down = [], 0
    for number in range(60):
        world, env = World(scenario, 0, number), simpy.Environment()
        world.start(env, lambda *entry: log.append(entry[:2]))
        env.run()
        left = np.hstack([world.conditions.supply_capacity / 20, world.conditions.availability])
        assert set(left.ravel()) == {0.25, 1}
        down += (left < 1).sum()
    outages = log.count(("outage", name))
    assert {subject for _, subject in log} == {name}
    assert down / outages == pytest.approx(3, rel=0.1)
    # Each subperiod that begins in working order is a trial with a chance of 0.4 / 4.
    assert outages / (60 * 200 - down + outages) == pytest.approx(0.1, rel=0.1)


def test_a_draw_depends_on_the_name_not_on_the_row_or_on_other_entities():
    data = stormy(random_scenario(6, features=False), 0)
    data["uncertainty"] |= {"demand_noise": 0.3, "plant_outage_rate": 0.5, "price_shock": 0.1}
    tables = ("customers", "facilities", "products", "suppliers", "supply", "events")
    other = data | {name: data[name][::-1] for name in tables}
    other["customers"] = [{"customer": "Village"}, *other["customers"]]

    def by_name(source, seed=5, replication=2):
        truth = unfold(from_data(source), seed, replication).network
        cell = truth.market.customers.index("Town"), truth.goods.products.index("chair")
        offer = list(truth.supply.supplier).index(truth.supply.suppliers.index("Mill"))
        return [
            truth.market.demand[:, :, *cell].tolist(),
            truth.market.price[:, :, *cell].tolist(),
            truth.supply.price[:, :, offer].tolist(),
            truth.sites.availability[:, :, truth.sites.names.index("North")].tolist(),
        ]

    assert by_name(data) == by_name(other)
    assert by_name(data) != by_name(data, seed=6)
    assert by_name(data) != by_name(data, replication=3)


def test_scripted_events_say_what_when_how_long_and_how_much():
    events = [
        {"event": "demand", "period": 1, "subperiod": 2, "duration": 2, "factor": 0.5},
        {"event": "price", "target": "Town", "period": 2, "factor": 2, "known": True},
        {"event": "material_price", "product": "clay", "period": 2, "subperiod": 2, "factor": 3},
    ]
    scenario = with_clay(demand=[10, 10], subperiods=2, events=events, actual={2: 30})
    truth, told = unfold(scenario, 0, 0).conditions, Conditions.of(outlook_of(scenario))
    assert truth.demand.ravel().tolist() == [10, 5, 15, 10]
    assert truth.price.ravel().tolist() == told.price.ravel().tolist() == [10, 10, 20, 20]
    assert truth.material_price.ravel().tolist() == [2, 2, 2, 6]
    assert (set(told.demand.ravel()), set(told.material_price.ravel())) == ({10}, {2})


def forecast_after(scenario, steps, kind="adaptive"):
    world = unfold(scenario, 0, 0)
    forecaster = Forecaster(outlook_of(scenario), kind)
    for step in range(steps):
        forecaster.observe(world.conditions.at(step))
    return Conditions.of(forecaster.network())


@pytest.mark.parametrize("seed", range(8))
def test_a_world_without_surprises_changes_no_digit_of_the_forecast(seed):
    data = stormy(random_scenario(seed, features=False), seed)
    events = [event | {"known": True} for event in data["events"]]
    scenario = from_data(data | {"uncertainty": {}, "events": events})
    outlook = Conditions.of(outlook_of(scenario))
    for steps in range(len(outlook.demand) + 1):
        assert forecast_after(scenario, steps).equals(outlook)


def test_the_level_forecast_learns_and_the_given_one_does_not():
    # The level goes from 1 to 1 − 0.7 × 0.5 = 0.65, then to 0.65 − 0.7 × 0.15 = 0.545.
    scenario = shop([100, 200, 400], actual={1: 50, 2: 100})
    assert forecast_after(scenario, 1, "level").demand.ravel() == pytest.approx([50, 130, 260])
    assert forecast_after(scenario, 2, "level").demand.ravel() == pytest.approx([50, 100, 218])
    assert forecast_after(scenario, 2, "given").demand.ravel().tolist() == [50, 100, 400]


def test_a_steady_trend_is_carried_on_but_damped():
    scenario = shop([100] * 7, actual={1: 110, 2: 120, 3: 130, 4: 140})
    ahead = forecast_after(scenario, 4).demand.ravel()[3:]
    steps = np.diff(ahead)
    assert 10 > steps[0] > steps[1] > steps[2] > 3
    assert forecast_after(scenario, 4, "level").demand.max(initial=0) == 140


def test_a_zigzag_is_not_chased():
    scenario = shop([100] * 7, actual={k: 100 + 20 * (-1) ** k for k in range(1, 7)})
    assert forecast_after(scenario, 6, "level").demand[6].item() > 110
    assert forecast_after(scenario, 6).demand[6].item() == pytest.approx(100, abs=3)


@pytest.mark.parametrize("seed", range(5))
def test_wild_observations_give_a_finite_forecast(seed):
    wild = np.random.default_rng(seed).choice([0, 1e-9, 1, 1e9], 15).tolist()
    scenario = shop([1e-3, 0, 1, 1e6] * 4, actual=dict(enumerate(wild, 1)))
    for steps in range(16):
        demand = forecast_after(scenario, steps).demand
        assert np.isfinite(demand).all()
        assert demand.min() >= 0


def test_the_forecast_learns_prices_and_demand_that_nobody_expected():
    events = [
        {"event": "price", "period": 1, "factor": 2},
        {"event": "material_price", "period": 1, "factor": 2},
    ]
    learnt = forecast_after(with_clay(demand=[0, 0], events=events, actual={1: 10}), 1).at(1)
    assert [x.item() for x in learnt[:3]] == pytest.approx([4, 17, 3.4])


def test_the_forecast_learns_that_one_customer_has_left():
    demand = [{"customer": name, "product": "mug", "quantity": 10} for name in ("Town", "City")]
    scenario = shop(
        [0] * 9,
        customers=[{"customer": "Town"}, {"customer": "City"}],
        demand_rows=demand,
        events=[{"event": "demand", "target": "City", "period": 1, "factor": 0}],
    )
    assert forecast_after(scenario, 8).demand[8].ravel() == pytest.approx([10, 0], abs=0.1)


def test_a_long_outage_is_expected_to_go_on():
    scenario = with_clay(
        demand=[10] * 7, events=[{"event": "outage", "target": "Pit", "period": 1}]
    )
    assert forecast_after(scenario, 1).supply_capacity.ravel().tolist() == [0] + [20] * 6
    assert forecast_after(scenario, 3).supply_capacity.ravel().tolist() == [0] * 5 + [20] * 2
