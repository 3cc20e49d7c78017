"""What the budget costs, by hand and against the oracle."""

from dataclasses import replace

import pytest

import rollplan
from rollplan.planning import Limits, budget_cost, variants
from tests import oracle
from tests.random_scenarios import seeds
from tests.simulation.cases import near, shop


def test_waiting_a_period_for_the_plant_costs_that_period():
    # With the money a period late, sales are 0, 10, 20 and not 10, 20, 20.
    plan = rollplan.plan(shop(investment=[0, 50]), gap=0)
    assert (plan.budget_cost, *plan.budget_cost_range) == near((160, 160, 160))


def test_under_the_paper_rule_only_the_limit_is_lifted():
    # Line needs 2 × 60, so it waits for period 3. Works stays free of charge either way.
    assert rollplan.plan(shop(budget_rule="paper"), gap=0).budget_cost == near(80)


@pytest.mark.parametrize("seed", seeds(12))
def test_the_range_holds_the_true_cost_however_loose_the_gap(seed):
    data = oracle.random_network(seed, extreme=seed % 3 == 0) | {"budget_rule": "cash"}
    free = data | {"budget_rule": "none", "credit_limit": 0, "credit_rate": 0, "cash_reserve": 0}
    if (best := oracle.optimum(data)) is not None:
        plan, unlimited = rollplan.plan(rollplan.from_data(data), gap=0.3), oracle.optimum(free)
        (low, high), slack = plan.budget_cost_range, 1e-6 * (abs(best) + abs(unlimited)) + 1e-9
        assert low <= plan.budget_cost <= high
        assert low - slack <= unlimited - best <= high + slack


def test_a_search_that_used_its_time_leaves_the_cost_unknown():
    plan = rollplan.plan(shop(), budget_cost=False)
    slow = replace(plan, search=replace(plan.search, seconds=60))
    assert budget_cost.with_budget_cost(slow, Limits(time_limit=60)).budget_cost is None
    assert "budget" not in slow._repr_html_().partition("<table")[0]


@pytest.mark.parametrize("trouble", [MemoryError, KeyboardInterrupt])
def test_trouble_in_the_second_search_leaves_the_plan(monkeypatch, trouble):
    def fail(*_, **__):
        raise trouble

    monkeypatch.setattr(variants.Variants, "plan", fail)
    plan = rollplan.plan(shop(), gap=0)
    assert (plan.npv, plan.budget_cost, plan.budget_cost_range) == (near(290), None, None)
    told = "The budget's cost could not be measured. MemoryError()"
    assert plan.search.notes == ((told,) if trouble is MemoryError else ())
