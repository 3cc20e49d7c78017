"""A model that was built for one forecast and filled with another's numbers gives its answers."""

import random

import numpy as np
import pytest

from rollplan import compare, load, simulate
from rollplan.accounts.audit import operating_violations
from rollplan.accounts.profit import period_earnings
from rollplan.examples.shipped import example_path
from rollplan.model.conditions import Conditions
from rollplan.planning import concessions, operate, plan_horizon
from rollplan.planning.benders.subproblems.subproblem import Subproblem
from rollplan.planning.flows.operating_model import OperatingModel
from rollplan.planning.flows.routine import Routine
from rollplan.planning.formulation.reuse import cache_of
from rollplan.scenario import from_data
from tests import oracle
from tests.planning.cases import EXACT, STANDING, workshop, yearly
from tests.planning.test_enumeration import PLANNERS, assert_planners_find, in_words, realised
from tests.random_scenarios import random_scenario, seeds

BOTH = np.ones(2, dtype=bool)


def under(scenario, outlook):
    """The outlook with the scenario's demand, prices and outages, as a forecast is."""
    return Conditions.of(scenario.network).imposed_on(outlook)


def in_depot(chairs):
    return np.array([[0.0], [chairs]])


def built(monkeypatch, kind):
    """A list that grows with each model of this kind that is built from now on."""
    models, real = [], kind.__init__
    monkeypatch.setattr(kind, "__init__", lambda *given: (models.append(1), real(*given))[1])
    return models


def test_one_model_serves_every_subperiod_and_forecast_of_a_period(monkeypatch):
    outlook, models = workshop([[60, 120]]).network, built(monkeypatch, OperatingModel)

    def operated(demand, subperiod, stock):
        forecast, held = under(workshop([demand]), outlook), (in_depot(stock), in_depot(0))
        moved = operate(forecast, 0, subperiod, BOTH, *held, routine=Routine(outlook)).shipments
        return [units[:, 0].round(5).tolist() for units in (moved.trunk, moved.delivery)]

    # The works make 100 at most.
    assert operated([50, 130], 0, 0) == [[80, 100], [50, 130]]
    assert operated([50, 110], 1, 30) == [[80], [110]]
    assert operated([50, 0], 1, 30) == [[0], [0]]
    assert len(models) == 2  # the last forecast is too far below the outlook for its units
    assert operated([90, 40], 0, 25) == [[65, 40], [90, 40]]
    assert len(models) == 2


@pytest.mark.parametrize(
    ("change", "suits"),
    [
        ({}, True),
        ({"demand": 4}, True),
        ({"demand": 4.01}, False),
        ({"demand": 0.2}, False),
        ({"price": 1e6}, True),
        ({"material_price": -1}, False),
        ({"supply_capacity": 0.5}, False),
        ({"availability": 0.5}, False),
    ],
)
def test_which_forecasts_the_shelf_suits(change, suits):
    outlook = workshop(yearly(80, 80)).network
    usual = Conditions.of(outlook)._replace(supply_capacity=np.full((2, 1), 500.0))
    outlook = usual.imposed_on(outlook)
    changed = usual._replace(**{name: getattr(usual, name) * by for name, by in change.items()})
    assert cache_of(outlook).suits(changed.imposed_on(outlook), slice(1, 2), in_depot(0)) == suits


def test_another_firm_or_more_stock_needs_its_own_model():
    outlook, ahead = workshop(yearly(80, 80)).network, slice(0, 2)
    assert not cache_of(outlook).suits(workshop(yearly(80, 80)).network, ahead, in_depot(0))
    assert cache_of(outlook).suits(outlook, ahead, in_depot(640))
    assert not cache_of(outlook).suits(outlook, ahead, in_depot(641))


def shaken(data, rng):
    def times(value):
        return value * rng.choice([0.001, 0.5, 1, 1, 1.5, 4])

    rows = [row | {"quantity": times(row["quantity"])} for row in data["demand"]]
    rows = [row | {"price": times(row["price"])} if row.get("price") else row for row in rows]
    return data | {"demand": rows}


@pytest.mark.parametrize("seed", seeds(12))
@pytest.mark.parametrize("draw", [random_scenario, oracle.random_network])
def test_replans_and_operations_on_kept_models_match_enumeration(draw, seed):
    data, rng = draw(seed), random.Random(seed)
    outlook = from_data(data).network
    if outlook.periods == 1 or oracle.optimum(data) is None:
        pytest.skip("nothing to replan")
    first = PLANNERS["simplex"](outlook)
    state = realised(first, k := rng.randrange(1, outlook.periods), rng)
    for later in (shaken(data, rng), shaken(data, rng)):
        forecast = under(from_data(later), outlook)
        optimum = oracle.optimum(later, in_words(outlook, state))
        plans = assert_planners_find(optimum, forecast, state, first, names=["simplex"])
        for plan in plans.values():
            # The last period's best flows are the best operations, since no stock is worth keeping.
            k, stock = outlook.periods - 1, plan.opening_stock(outlook.periods - 1)
            given = forecast, k, 0, plan.active[k], stock, 0 * stock
            moved = operate(*given, routine=Routine(outlook)).shipments
            assert operating_violations(forecast, k, plan.active[k], moved, stock) == []
            earned = period_earnings(forecast, k, plan.active[k], moved, stock).before_interest
            assert earned == pytest.approx(plan.books.earnings[k].before_interest, 2e-3, 1e-3)


def test_a_study_builds_each_model_once_and_no_run_depends_on_the_others(monkeypatch):
    def starter():
        return load(example_path("starter"), {"uncertainty.demand_noise": 0.05})

    alone = simulate(starter(), replication=2, gap=0.01)
    pricing, operating = built(monkeypatch, Subproblem), built(monkeypatch, OperatingModel)
    study = compare(starter(), policies=["rolling"], replications=3, workers=1, gap=0.01)
    assert study.runs["realised_npv"].iloc[2] == alone.realised_npv
    # The first plan's five periods; then periods 2 to 5 as the first, and 3 to 5 as a later one.
    assert len(pricing) == 5 + 4 + 3
    assert len(operating) < 2 * 5  # one for each period and design, against 60 subperiods


def test_a_replan_looks_for_a_shortfall_only_if_it_finds_no_flows(monkeypatch):
    def scenario(demand):
        works = STANDING | {"min_utilisation": 0.9}
        return workshop(yearly(90, demand), works=works, depot={"capacity": 25})

    outlook = scenario(95).network
    first = plan_horizon(outlook, limits=EXACT)

    def replan(demand):
        forecast = under(scenario(demand), outlook)
        options = {"limits": EXACT, "previous": first, "concede": "anything"}
        return plan_horizon(forecast, realised(first, 1), **options)

    # 28 made at 13, 10 sold at 30 − 2, and 18 kept at 4.
    short = replan(10)
    assert "Minimum utilisation cannot be met" in short.search.concessions[0]
    assert short.ledger.operating_profit[1] == pytest.approx(280 - 364 - 72 - 150, abs=0.01)
    monkeypatch.setattr(concessions, "design_shortfall", None)
    assert replan(92).ledger.operating_profit[1] == pytest.approx(92 * 15 - 150)
