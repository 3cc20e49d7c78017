"""What the user is told when there is no plan, or the best plan does nothing."""

import re
from dataclasses import replace

import pytest

from rollplan.errors import InputError, NoPlanError
from rollplan.planning import Limits, explain_empty, plan_horizon
from tests.planning.cases import STANDING, decision, lanes, solve, workshop, yearly


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            {"investment": [700], "decisions": [decision("require")]},
            ["period 1: capex exceeds the budget by 300.00", "Period 1 has to pay for: Works"],
        ),
        (
            # 60 wood makes 30 chairs, of the 50 that the minimum asks for.
            {"works": STANDING | {"min_utilisation": 0.5}, "mill": {"capacity": 60}},
            ["Works, period 1, subperiod 1: production time is below minimum utilisation by 20.00"],
        ),
        (
            # The depot is full and nothing is sold, so none of the 10 chairs can be made.
            {"store": {"initial_stock": 100}, "sales": [[0, 0]]}
            | {"works": STANDING | {"min_utilisation": 0.1}},
            ["Works, period 1, subperiod 2: production time is below minimum utilisation by 10.00"],
        ),
        (
            # The loan of 500 is repaid from 0.4 × 1,050 = 420.
            {"investment": [500], "credit_limit": 500, "dividend_share": 0.6}
            | {"decisions": [decision("require")]},
            ["The ledger, period 1", "by 80.00"],
        ),
    ],
)
def test_an_infeasible_scenario_names_the_place_the_rule_and_the_amount(method, changes, words):
    with pytest.raises(NoPlanError, match="No plan meets every rule") as refusal:
        solve(workshop(**changes), method)
    for phrase in words:
        assert phrase in str(refusal.value)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"sales": [[0]]}, "There is no demand"),
        ({"lanes": lanes()[:2]}, "No chain of lanes"),
        ({"lanes": lanes()[1:]}, "No chain of lanes"),
        ({"chair": {"price": 12}}, "loses money on every route: 3.00 a unit"),
        ({"decisions": [decision("forbid")]}, "forbidden or takes too long"),
        ({"works": {"lead_time": 1}}, "forbidden or takes too long"),
        ({"investment": [900]}, r"available \(900\).*Works and Depot, costs 1,000"),
        ({"sales": yearly(20, 20)}, "earns up to 15.00 a unit, but no affordable network"),
    ],
)
def test_an_empty_plan_says_why(best, changes, reason):
    assert_says(best(workshop(**changes), 0), reason)


def assert_says(plan, pattern):
    assert re.search(pattern, explain_empty(plan))


def test_an_empty_plan_from_a_search_cut_short_asks_for_time():
    plan = solve(workshop(yearly(20, 20)))
    assert_says(replace(plan, search=replace(plan.search, stop_reason="time_limit")), "more time")


def test_a_plan_that_sells_needs_no_explanation():
    assert explain_empty(solve(workshop())) is None


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"method": "simplex"}, "Unknown method 'simplex'"),
        ({"method": "mip", "solver": "gurobi"}, "Unknown solver 'gurobi'"),
        ({"solver": "scip"}, "for the method 'mip' only"),
    ],
)
def test_a_bad_choice_is_refused(choice, message):
    with pytest.raises(InputError, match=message):
        plan_horizon(workshop().network, **choice)


@pytest.mark.parametrize(
    "limit",
    [{"time_limit": 0}, {"time_limit": float("nan")}, {"gap": 1}, {"gap": -0.1}, {"threads": 0}],
)
def test_a_bad_limit_is_refused(limit):
    with pytest.raises(InputError):
        Limits(**limit)
