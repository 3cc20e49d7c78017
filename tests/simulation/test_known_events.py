"""What is known beforehand counts in a plan, as it does at a simulation's first epoch."""

import random

import pytest

import rollplan
from tests.networks import MILL, boxes
from tests.oracle import optimum, random_network
from tests.random_scenarios import seeds
from tests.simulation.storms import random_event


def late_mill(events, **mill):
    """20 boxes are wanted in period 4 only. The mill costs 100, and 10 a period to run."""
    new = MILL | {"existing": "no", "opening_cost": 100, "operating_cost": 10} | mill
    data = boxes([new], [("Mill", "Hull", 0)], periods=4, events=events)
    data["demand"][0]["period"] = 4
    return rollplan.from_data(data)


def delay(period, by, known=True):
    return {"event": "delay", "period": period, "duration": 4, "factor": by, "known": known}


@pytest.mark.parametrize("method", ["lagrangian", "mip"])
@pytest.mark.parametrize(
    ("events", "mill", "npv", "ordered"),
    [
        ([], {}, 130, [4]),
        ([delay(4, 1)], {}, 120, [3]),  # built before the delay, and idle for a period
        ([delay(3, 1)], {}, 130, [3]),  # delayed, and so ordered a period sooner
        ([delay(3, 2)], {}, 110, [2]),
        ([delay(3, 2)], {"lead_time": 1}, 110, [1]),
        ([delay(1, 4)], {}, 0, []),
        ([{"event": "demand", "period": 2, "factor": 0.5, "known": True}], {}, 10, [4]),
    ],
)
def test_a_plan_allows_for_it(events, mill, npv, ordered, method):
    scenario = late_mill(events, **mill)
    plan, run = rollplan.plan(scenario, method=method), rollplan.simulate(scenario, method=method)
    assert (plan.npv, run.planned_npv, run.realised_npv) == pytest.approx([npv] * 3)
    assert plan.projects["committed"].tolist() == ordered


def test_a_plan_does_not_foresee_a_surprise():
    assert rollplan.plan(late_mill([delay(1, 4, known=False)])).npv == pytest.approx(130)


@pytest.mark.parametrize("seed", seeds(20))
def test_a_world_with_no_surprise_goes_as_planned(seed):
    data, rng = random_network(seed), random.Random(seed)
    if optimum(data) is None:
        return
    network = rollplan.from_data(data).network
    events = [random_event(rng, network, rng.randint(1, network.periods), True)]
    events += [delay(rng.randint(1, network.periods), rng.randint(1, 2)) | {"duration": 1}]
    scenario = rollplan.from_data(data | {"events": events})
    plan, run = rollplan.plan(scenario, method="mip", gap=0), rollplan.simulate(scenario, gap=0)
    assert run.planned_npv == pytest.approx(plan.npv, rel=1e-6, abs=1e-6)
    if not plan.search.concessions:
        assert run.realised_npv == pytest.approx(plan.npv, rel=1e-6, abs=1e-6)
