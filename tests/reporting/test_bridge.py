import re

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import rollplan
from rollplan.reporting.bridge import AT_MARGIN, LABELS, OPERATING
from rollplan.reporting.document import report_html
from rollplan.reporting.results import results_of
from tests.random_scenarios import random_scenario
from tests.reporting.workshop import EXACT, planned, simulated


def non_zero(row):
    return pytest.approx({name: value for name, value in row.items() if abs(value) > 1e-7})


def test_each_period_matches_the_case_worked_by_hand():
    first, second = rollplan.bridge(simulated()).by_period.to_dict("records")
    # 6 chairs fewer at the planned 20, and 4 sold for 2 less; each saves 2 + 1 + 1 + 1.
    assert non_zero(first) == {
        "period": 1,
        "planned_profit": 150,
        "volume_and_mix": -120,
        "price": -8,
        "materials": 12,
        "production": 6,
        "transport": 6,
        "storage": 6,
        "realised_profit": 52,
    }
    # Without the wing 10 sales are lost, at 3 each; its cost and its residual value both go.
    assert non_zero(second) == {
        "period": 2,
        "planned_profit": 295,
        "volume_and_mix": -200,
        "materials": 20,
        "production": 10,
        "transport": 10,
        "storage": 10,
        "shortage": -30,
        "fixed_cost": 5,
        "realised_profit": 120,
        "capex": 100,
        "residual_value": -75,
    }


def test_npv_bridge_discounts_each_part():
    # Period 1 above, and 0.8 of period 2, at whose end the residual value counts 0.64.
    assert non_zero(rollplan.bridge(simulated()).npv) == {
        "planned_npv": 354,
        "volume_and_mix": -280,
        "price": -8,
        "materials": 28,
        "production": 14,
        "transport": 14,
        "storage": 14,
        "shortage": -24,
        "fixed_cost": 4,
        "capex": 80,
        "residual_value": -48,
        "realised_npv": 148,
    }


def test_at_planned_margin_selling_less_is_no_saving():
    # 6 and then 10 chairs fewer at a margin of 15; and period 2's 10 use wood at 3, not 2.
    run = simulated(events=[{"event": "material_price", "period": 2, "factor": 1.5}])
    parts = rollplan.bridge(run).causes(at_margin=True)
    assert dict(parts[:2]) == pytest.approx({"volume_at_margin": -210, "unit_costs": -8})
    assert "materials" not in parts


def test_the_latest_plan_already_knew_that_the_wing_was_lost():
    bridge = rollplan.bridge(simulated(), against="latest")
    second = bridge.by_period.iloc[1]
    assert non_zero(second) == {"period": 2, "planned_profit": 120, "realised_profit": 120}
    assert bridge.npv["planned_npv"] == pytest.approx(150 + 0.8 * 120)


def test_borrowing_for_the_wing_shows_as_interest():
    # Cash of 52 leaves 48 to borrow at 10%.
    second = rollplan.bridge(simulated(credit_limit=50, credit_rate=0.1)).by_period.iloc[1]
    expected = {"period": 2, "planned_profit": 295, "interest": -4.8, "realised_profit": 290.2}
    assert non_zero(second) == expected


def test_the_paper_rule_charges_capex_a_period_early():
    # The plan may spend (50 + 150) / 2 in period 2, and the run only (50 + 52) / 2.
    bridge = rollplan.bridge(simulated(budget_rule="paper", investment=[0, 50]))
    assert list(bridge.by_period["capex"]) == pytest.approx([100, 0])
    assert bridge.npv["capex"] == pytest.approx(100)
    assert bridge.npv["planned_npv"] == pytest.approx(150 - 100 + 0.8 * 295 + 0.64 * 75)


def test_a_shift_between_customers_is_mix_and_not_price():
    def sale(customer, **cell):
        return {"customer": customer, "product": "chair", **cell}

    run = simulated(
        periods=1,
        customers=[{"customer": "Town"}, {"customer": "City"}],
        demand=[sale("Town", quantity=5), sale("City", quantity=5, price=30)],
        lanes=[
            {"origin": origin, "destination": destination, "cost": 0}
            for origin, destination in map(
                str.split, ("Mill Works", "Works Depot", "Depot Town", "Depot City")
            )
        ],
        actuals=[
            sale("Town", period=1, subperiod=1, quantity=8),
            sale("City", period=1, subperiod=1, quantity=2),
        ],
    )
    # Still 10 chairs, but 3 of them fetch 20 where 30 was planned.
    assert non_zero(rollplan.bridge(run).causes()) == {"volume_and_mix": -30}


def test_a_bridge_needs_a_run_and_a_known_baseline():
    with pytest.raises(rollplan.InputError, match="'first' or 'latest'"):
        rollplan.bridge(simulated(), against="last")
    with pytest.raises(rollplan.InputError, match="results of simulate"):
        rollplan.bridge(planned())


@settings(max_examples=20, deadline=None, derandomize=True, database=None)
@given(
    seed=st.integers(0, 10_000),
    policy=st.sampled_from(["rolling", "static", "myopic", "none", "hindsight"]),
)
def test_parts_sum_to_the_difference_and_the_report_reads_in_any_world(seed, policy):
    shocks = {"demand_noise": 0.4, "price_shock": 0.2, "material_price_shock": 0.3}
    scenario = rollplan.from_data(
        random_scenario(seed) | {"uncertainty": shocks | {"delay_chance": 0.3}}
    )
    try:
        run = rollplan.simulate(scenario, policy=policy, seed=seed, **EXACT)
    except rollplan.NoPlanError:
        assume(False)
    for against, planned_profit in (("first", "planned_profit"), ("latest", "replanned_profit")):
        bridge = rollplan.bridge(run, against=against)
        difference = run.ledger["operating_profit"] - run.by_period[planned_profit]
        explained = bridge.by_period[OPERATING].sum(axis=1)
        assert list(explained) == pytest.approx(list(difference), abs=1e-8)
        total = bridge.npv["planned_npv"] + bridge.npv[list(LABELS)].sum()
        assert total == pytest.approx(run.realised_npv, abs=1e-8)
        assert bridge.parts[AT_MARGIN].sum() == pytest.approx(bridge.parts[list(LABELS)].sum())
    assert rollplan.bridge(run).npv["planned_npv"] == pytest.approx(run.planned_npv, abs=1e-8)
    words = report_html(results_of(run)).partition("<script")[0]
    assert not re.search(r"\b(nan|inf|None)\b", words)
