"""Depreciation, tax losses, working capital, loans and solvency, each worked by hand."""

import numpy as np
import pytest

import rollplan
from rollplan.errors import InputError, NoPlanError
from rollplan.model.finance import Loans
from rollplan.reporting.kinds import opening, page
from rollplan.reporting.results import results_of
from tests.oracle import optimum, random_firm
from tests.planning.jars import jars

NEW = {"existing": False, "opening_cost": 80}


def loan(**terms):
    return [{"loan": "Bank", "amount": 80, "rate": 0.25, "term": 2} | terms]


def overtrading(**rest):
    """Alby leaves 120 − 30. A jar for Brill earns 1 and ties up 2.5, and the wing costs 84."""
    given = {"kiln": {"capacity": 20}, "demand": [12, 30], "thin": 8, "wing": 84}
    return jars(**given, receivable_days=91.25, **rest)


def test_the_tax_that_depreciation_saves_buys_the_wing(best):
    # Tax is 0.4 × (100 − 40), which leaves 76. With no allowance only 60 would be left.
    given = {"kiln": NEW | {"lifetime": 2}, "wing": 75, "investment": [80], "tax_rate": 0.4}
    plan = best(jars(**given, depreciation=True), 300 - 80 - 75)
    assert list(plan.ledger["tax"]) == pytest.approx([24, 64])
    best(jars(**given), 200 - 80)


def test_an_old_loss_spares_the_tax_that_would_put_the_wing_off(best):
    given = {"wing": 85, "tax_rate": 0.5, "carry_losses": True}
    best(jars(**given, opening_tax_loss=70), 300 - 85)
    best(jars(**given, opening_tax_loss=69), 200)


def test_thin_sales_are_turned_down_to_pay_for_the_wing(best):
    plan = best(overtrading(), 124 + 300 - 84)  # 90 − 1.5 × 4 = 84
    assert list(plan.ledger["revenue"]) == pytest.approx([160, 300])


def test_waiting_to_be_paid_makes_a_thin_sale_a_loss(best):
    # A jar for Brill earns 1, but 10 comes a year late: at 25% that costs 2.
    scenario = jars(periods=1, demand=[5], thin=5, receivable_days=365, interest_rate=0.25)
    assert best(scenario, 50 / 1.25).flows["quantity"].sum() == pytest.approx(5)


def test_suppliers_who_wait_finance_the_wing(best):
    best(jars(periods=3, clay=6, wing=55, payable_days=91.25), 40 + 80 + 80 - 55)


def test_a_loan_changes_what_is_afforded_and_is_not_in_npv(best):
    plan = best(jars(kiln=NEW, loans=loan(period=1)), 200 - 80)
    assert list(plan.ledger["closing_cash"]) == pytest.approx([100 - 20 - 40, 40 + 100 - 10 - 40])


def test_a_dearer_loan_does_not_raise_the_npv_after_tax():
    each = (jars(tax_rate=0.5, loans=loan(rate=rate)) for rate in (0, 0.5))
    assert [rollplan.plan(scenario).after_tax_npv for scenario in each] == pytest.approx([100, 100])


@pytest.mark.parametrize(
    ("repayment", "instalments", "interest"),
    [
        ("even", [0, 45, 45, 0], [0, 22.5, 11.25, 0]),
        ("annuity", [0, 40, 50, 0], [0, 22.5, 12.5, 0]),  # 62.5 a year
        ("bullet", [0, 0, 90, 0], [0, 22.5, 22.5, 0]),
    ],
)
def test_each_way_of_repaying(repayment, instalments, interest):
    loans = Loans.none(4).plus(90, 0.25, 2, 1, repayment)
    assert np.array([loans.instalment, loans.interest]) == pytest.approx(
        np.array([instalments, interest])
    )


@pytest.mark.parametrize(
    ("timing", "npv"), [("start", 70), ("middle", 150 / 2**0.5 - 80), ("end", 0)]
)
def test_when_profit_arrives(best, timing, npv):
    best(jars(kiln=NEW, investment=[80], interest_rate=1, profit_timing=timing), npv)


def test_a_firm_that_must_stay_solvent_draws_just_enough_credit(best):
    # It lacks 45, and owes 10% on what it draws: 50.
    given = {"kiln": {"operating_cost": 45}, "demand": [0, 20], "stay_solvent": True}
    plan = best(jars(**given, credit_limit=60, credit_rate=0.1), -50 + 55 - 5)
    assert list(plan.ledger["closing_cash"]) == pytest.approx([0, 0])
    with pytest.raises(NoPlanError, match="period 1: cash falls below 0 by 45"):
        rollplan.plan(jars(**given))


def test_among_surprises_operations_still_keep_the_cash_for_the_next_order():
    # Alby takes 13, which leaves 97.5. The kiln has room for 7 more, and all can be afforded.
    # With 11.6 it leaves 87, and only 2 can.
    for quantity, to_brill in ((13, 7), (11.6, 2)):
        actuals = [{"customer": "Alby", "period": 1, "quantity": quantity}]
        run = rollplan.simulate(overtrading(actuals=actuals), forecast="given", gap=0)
        assert run.realised_npv == pytest.approx(10 * quantity + to_brill + 300 - 84, abs=1e-3)


def test_a_run_that_cannot_stay_solvent_says_so_and_goes_on():
    actuals = [{"customer": "Alby", "period": k, "quantity": 0} for k in (1, 2)]
    scenario = jars(periods=3, kiln={"operating_cost": 30}, stay_solvent=True, actuals=actuals)
    run = rollplan.simulate(scenario, forecast="given")
    assert list(run.ledger["closing_cash"]) == pytest.approx([-30, -60, 10])
    assert list(run.events.query("event == 'overdrawn'")["amount"]) == pytest.approx([30, 60])
    assert opening(results_of(run))[0].startswith("Cash falls below zero, to -60")


def after_tax(**rest):
    """The wing gains 100 for 70, but only 50 after tax."""
    return jars(periods=1, wing=70, investment=[70], tax_rate=0.5, maximise="after_tax_npv", **rest)


def test_every_comparison_is_after_tax_where_that_is_maximised():
    plan = rollplan.plan(after_tax())
    assert (plan.npv, plan.after_tax_npv, plan.bound, plan.gap) == pytest.approx((100, 50, 50, 0))
    assert "50 after tax (100 before)" in opening(results_of(plan))[0]

    class Builder:
        name = "builder"

        def decide(self, epoch):
            return rollplan.Decision(build=[("Kiln", "wing")])

    study = rollplan.compare(after_tax(), policies=["rolling", Builder(), "hindsight"], workers=1)
    assert list(study.runs["realised_npv"]) == pytest.approx([100, 130, 100])
    assert list(study.runs["regret"]) == pytest.approx([0, 20, 0])
    assert list(study.statistics["mean_npv"]) == pytest.approx([50, 30, 50])
    assert "50 after tax (100 before)" in page(results_of(study)).opening[0]


@pytest.mark.parametrize(
    ("given", "says"),
    [
        ({"loans": loan(term=-2)}, "loans.*term"),
        ({"loans": loan(period=3)}, "loans.*period.*out of range"),
        ({"loans": loan(repayment="never")}, "loans.*repayment"),
        ({"receivable_days": 400}, "receivable_days.*more than the 365"),
        ({"periods": 2, "days_per_period": 30, "payable_days": 31}, "payable_days.*the 30"),
        ({"opening_tax_loss": 5}, "opening_tax_loss.*carry_losses"),
        ({"stay_solvent": True, "budget_rule": "none"}, "stay_solvent needs budget_rule cash"),
        ({"depreciation": True, "budget_rule": "paper"}, "depreciation.*paper"),
        ({"loans": loan(), "budget_rule": "paper"}, "loans.*paper"),
        ({"kiln": NEW | {"book_value": 5}}, "facilities.*book_value.*existing"),
        (
            {
                "subperiods": 12,
                "lanes": [{"origin": "Kiln", "destination": "Alby", "cost": 0, "transit_days": 31}],
            },
            "lanes.*transit_days.*30.42 days",
        ),
    ],
)
def test_what_makes_no_sense_is_refused_with_its_place(given, says):
    with pytest.raises(InputError, match=says):
        jars(**given)


def test_days_go_by_the_calendar_and_take_units():
    quarters = jars().variant(
        settings={"periods": ["2027 Q1", "2027 Q2"], "receivable_days": "6 weeks"}
    )
    assert quarters.network.finance.receivable_share == pytest.approx(42 / 91.25)


def test_the_papers_method_names_what_it_cannot_plan():
    with pytest.raises(InputError, match="receivable_days; loans"):
        rollplan.plan(jars(receivable_days=30, loans=loan()), method="paper")


def test_credit_that_costs_all_it_brings_is_not_drawn_for_a_rounding(method):
    data = random_firm(205)
    assert (data["credit_rate"], data["stay_solvent"]) == (1, True)
    plan = rollplan.plan(rollplan.from_data(data), method=method, gap=0)
    assert plan.value == pytest.approx(optimum(data), abs=1e-4)
