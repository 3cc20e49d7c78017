"""Numbers as people type them, from 1e-6 to 1e12, against the exact oracle and by hand."""

from unittest import mock

import numpy as np
import pytest

import rollplan
from rollplan.planning import mip, safeguards
from rollplan.solver import precise
from rollplan.solver.program import Solution
from tests import oracle
from tests.networks import MILL, boxes, depot, two_ways
from tests.planning.cases import workshop
from tests.random_scenarios import seeds

METHODS = ["lagrangian", "mip"]


def assert_proven(plan, optimum):
    assert (plan.npv, plan.bound) == pytest.approx((optimum, optimum), rel=1e-6, abs=1e-9)


@pytest.fixture(params=["small", "as if large"])
def size(request, monkeypatch):
    """A large model has no precise solver to fall back on."""
    if request.param != "small":
        monkeypatch.setattr(precise, "PRECISE_SIZE", 0)


@pytest.mark.parametrize("seed", [*seeds(25), 1868])  # whose master HiGHS refuses
@pytest.mark.parametrize("method", METHODS)
def test_extreme_magnitudes(seed, method):
    data = oracle.random_network(seed, extreme=True)
    optimum, scenario = oracle.optimum(data), rollplan.from_data(data)
    if optimum is None:
        with pytest.raises(rollplan.NoPlanError, match="No plan meets every rule"):
            rollplan.plan(scenario, method=method, gap=0)
        return
    plan = rollplan.plan(scenario, method=method, gap=0, budget_cost=False)
    assert_proven(plan, optimum)
    tables = plan.design.to_dict("records"), plan.flows.to_dict("records")
    assert oracle.broken_rules(data, *tables) == []


@pytest.mark.parametrize("penalty", [1e6, 1e8, 1e12])
@pytest.mark.parametrize("method", METHODS)
def test_a_penalty_that_is_never_paid(size, method, penalty):
    # Near takes 8 boxes at 10 each, and Far must open, for 100, to take the other 12 at 7.
    data = two_ways(near={"throughput": 8}, far={"existing": "no", "opening_cost": 100})
    data |= {"budget_rule": "cash", "investment": [100]}
    data["demand"][0]["shortage_cost"] = penalty
    assert_proven(rollplan.plan(rollplan.from_data(data), method=method, gap=0), 80 + 84 - 100)


@pytest.mark.parametrize("method", METHODS)
def test_the_rest_still_counts_beside_a_penalty_that_is_paid(size, method):
    data = two_ways(near={"throughput": 8}, far={"throughput": 11})
    data["demand"][0]["shortage_cost"] = 1e8
    plan = rollplan.plan(rollplan.from_data(data), method=method, gap=0)
    assert plan.npv == pytest.approx(80 + 77 - 1e8, abs=0.005)
    assert_proven(plan, 80 + 77 - 1e8)


@pytest.mark.parametrize("price", [1, 1e-6])
@pytest.mark.parametrize("method", METHODS)
def test_a_token_opening_cost_still_binds_the_budget(size, method, price):
    # Money buys one depot. North sells 2e8 boxes at 12, and South 1e8.
    new = {"existing": "no", "opening_cost": price}
    routes = [
        ("Mill", "North", 0),
        ("Mill", "South", 0),
        ("North", "Hull", 0),
        ("South", "York", 0),
    ]
    sites = [MILL, depot("North", **new), depot("South", **new)]
    data = boxes(sites, routes, hull=2e8, york=1e8, budget_rule="cash", investment=[price])
    assert_proven(rollplan.plan(rollplan.from_data(data), method=method, gap=0), 24e8 - price)


def lying_solver():
    """Claims that nothing beats −1, which the plan that does nothing already does."""
    return mock.patch.object(mip, "solve_integer", return_value=Solution("optimal", bound=-1.0))


def test_a_false_bound_is_replaced_by_a_precise_one():
    with lying_solver():
        assert_proven(rollplan.plan(rollplan.from_data(two_ways()), method="mip"), 200)


def test_a_false_bound_is_withdrawn_with_a_reason(monkeypatch):
    monkeypatch.setattr(precise, "PRECISE_SIZE", 0)
    with lying_solver():
        plan = rollplan.plan(rollplan.from_data(two_ways()), method="mip")
    assert (plan.bound, plan.status, plan.search.stop_reason) == (None, "feasible", "stalled")
    assert plan.search.notes == (safeguards.DISAGREEMENT,)


@pytest.mark.parametrize("method", METHODS)
def test_of_equal_plans_the_one_that_sells_sooner(method):
    # The mill makes 10 a subperiod of the 20 wanted. Storage and time cost nothing.
    routes = [("Mill", "Shed", 0), ("Shed", "Hull", 0)]
    data = boxes([MILL | {"capacity": 10}, depot("Shed")], routes, periods=3, subperiods=2)
    plan = rollplan.plan(rollplan.from_data(data), method=method, gap=0)
    assert plan.ledger["revenue"].tolist() == [240, 240, 240]
    assert not np.any(plan.stock)


@pytest.mark.parametrize("reserve", [51, 6.6e10])
@pytest.mark.parametrize("method", METHODS)
def test_credit_pays_for_a_tiny_project_beside_a_large_reserve(method, reserve):
    # Credit also has to fill the reserve, which lacks 31. The chairs earn 1,050.
    scenario = workshop(
        works={"opening_cost": 1e-6},
        investment=[reserve - 31],
        cash_reserve=reserve,
        credit_limit=163,
    )
    assert_proven(rollplan.plan(scenario, method=method, gap=0), 1050 - 1e-6)
