"""What the projects add to carrying on, with its rate of return and its payback."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rollplan
from rollplan.accounts.appraisal import Difference, Estimate, rates_of_return
from rollplan.planning import variants
from rollplan.reporting.kinds import opening
from rollplan.reporting.results import results_of
from tests.futures import boom_or_flat
from tests.planning.jars import jars
from tests.simulation.cases import near

SEEDED = settings(derandomize=True, deadline=None, database=None)
REQUIRED = [{"facility": "Kiln", "option": "wing", "decision": "require"}]
WING_IRR = 2 / (math.sqrt(7) - 1) - 1  # of −150, 100 and 100


def wing(cost=250, **changes):
    """The kiln earns 100 a period as it is, and its wing 100 more."""
    return jars(3, wing=cost, investment=[cost], **changes)


def told(result):
    return " ".join(opening(results_of(result)))


@pytest.mark.parametrize("make", [rollplan.plan, rollplan.simulate])
def test_the_old_business_pays_for_nothing(make):
    result = make(wing(), gap=0)
    assert (result.added_npv, result.irr) == pytest.approx((50, WING_IRR))
    assert (result.added_payback_period, results_of(result).summary["payback_period"]) == (3, 2)
    assert "pays back in period 3, and has an internal rate of return of 21.5%" in told(result)


def test_the_rate_is_the_one_at_which_nothing_is_added_after_tax():
    scenario = wing(150, tax_rate=0.25)  # −75, 75 and 75, whose rate is the golden ratio less 1
    assert rollplan.plan(scenario, gap=0).irr == pytest.approx((math.sqrt(5) - 1) / 2)


def test_a_given_design_that_loses_is_told_as_a_loss():
    design = rollplan.plan(wing(), gap=0).design
    plan = rollplan.plan(wing(320), design=design, gap=0)
    assert (plan.added_npv, plan.added_payback_period) == (pytest.approx(-20), None)
    assert "the plan loses 20" in told(plan) and "does not pay back" in told(plan)


@pytest.mark.parametrize("changes", [{"must_serve": True}, {"decisions": REQUIRED}])
def test_nothing_is_given_where_carrying_on_breaks_a_rule(changes):
    plan = rollplan.plan(wing(**changes), gap=0)
    assert (plan.added_npv, plan.irr, plan.added_payback_period) == (None, None, None)
    assert results_of(plan).summary["carrying_on"] == "impossible"


def test_a_plan_without_projects_adds_nothing():
    plan = rollplan.plan(wing(320), gap=0)
    assert (plan.added_npv, plan.irr, plan.added_payback_period) == (0, None, None)
    assert "carrying on" not in told(plan)


def test_a_run_is_set_against_carrying_on_in_the_same_world():
    # Period 3 wants 5 jars, so the wing earns 100 + 100 + 0, and the old kiln 100 + 100 + 50.
    actuals = [{"customer": "Alby", "period": 3, "subperiod": 1, "quantity": 5}]
    run = rollplan.simulate(wing(actuals=actuals), gap=0)
    assert (run.realised_npv, run.added_npv) == pytest.approx((200, -50))
    assert (run.irr, run.added_payback_period) == (pytest.approx(-1 / 3), None)


def test_a_hedged_plan_adds_the_mean_of_its_futures():
    # Nothing stands that could earn: 270 and, seven times in ten, a blind Line's 180 or −60.
    assert rollplan.plan(boom_or_flat(), hedge=True, gap=0).added_npv == near(270 + 126 - 18)


def test_a_study_measures_it_only_with_causes():
    options = {"policies": ["rolling"], "workers": 1, "gap": 0}
    assert rollplan.compare(wing(), causes=True, **options).runs["added_npv"][0] == near(50)
    assert "added_npv" not in rollplan.compare(wing(), **options).runs.dropna(axis=1)


def test_trouble_in_carrying_on_leaves_the_plan(monkeypatch):
    def fail(*_, **__):
        raise MemoryError

    monkeypatch.setattr(variants, "plan_horizon", fail)
    plan = rollplan.plan(wing(), gap=0)
    assert (plan.npv, plan.added_npv) == (pytest.approx(350), None)


def by_half_period(flows):
    return np.ravel([(flow, 0.0) for flow in flows])


@pytest.mark.parametrize(
    ("flows", "rates"),
    [([-100, 230, -132], [0.1, 0.2]), ([100, -200, 150], []), ([0, 0], []), ([5, 5], [])],
)
def test_flows_with_several_rates_or_none(flows, rates):
    assert rates_of_return(by_half_period(flows)) == pytest.approx(rates)


@SEEDED
@given(
    st.lists(st.floats(1e-3, 1e3), min_size=1, max_size=30),
    st.floats(-0.9, 50),
    st.sampled_from([1e-6, 1, 1e12]),
)
def test_an_outlay_has_the_rate_that_it_was_priced_at(returns, rate, unit):
    outlay = sum(flow / (1 + rate) ** k for k, flow in enumerate(returns, 1))
    found = rates_of_return(unit * by_half_period([-outlay, *returns]))
    assert found == [pytest.approx(rate, rel=1e-6, abs=1e-8)]


SEARCHES = st.tuples(st.floats(-1e12, 1e12), st.floats(0, 1e9), st.floats(0, 1))


@SEEDED
@given(SEARCHES, SEARCHES)
def test_a_verdict_holds_wherever_the_optima_lie_within_their_bounds(one, other):
    a, b = (Estimate(value, value + gap) for value, gap, _ in (one, other))
    truth = (other[0] + other[1] * other[2]) - (one[0] + one[1] * one[2])
    found, slack = Difference.between(a, b), 3e-6 * max(abs(a.value), abs(b.value), 1e-3)
    assert found.low - slack <= truth <= found.high + slack
    holds = {"better": truth > 0, "worse": truth < 0, "same": abs(truth) <= slack}
    assert holds.get(found.verdict, True)


def test_a_search_without_a_bound_can_be_beaten_by_no_other():
    assert Difference.between(Estimate(1, None), Estimate(9, 9)).verdict == "too close to tell"
    assert Difference.between(Estimate(1, 1), Estimate(9, None)).verdict == "better"
