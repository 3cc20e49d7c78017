"""A firm that makes jars, with every figure worked by hand; then random firms."""

import pytest

import rollplan
from rollplan.reporting.kinds import opening, page
from rollplan.reporting.results import results_of
from tests.accounts.statements import assert_statements_hold, lines
from tests.oracle import random_firm
from tests.planning.jars import jars
from tests.random_scenarios import seeds


def full_firm(**settings):
    """10 jars a year at 10, of clay at 4. A tenth of a year's sales and of its clay is unpaid."""
    return jars(
        periods=2,
        clay=4,
        kiln={"book_value": 60, "lifetime": 3},
        tax_rate=0.5,
        dividend_share=0.2,
        depreciation=True,
        receivable_days=36.5,
        payable_days=36.5,
        opening_cash=30,
        opening_receivables=5,
        loans=[{"loan": "Bank", "amount": 40, "rate": 0.25, "term": 4}],
        **settings,
    )


def column(results, name, period):
    return {line: x for line, x in lines(results, name).loc[period].items() if abs(x) > 1e-9}


def test_the_first_year_line_by_line():
    results = results_of(rollplan.plan(full_firm()))
    assert column(results, "income_statement", "1") == pytest.approx(
        {
            **{"Revenue": 100, "Materials": -40, "EBITDA": 60, "Depreciation": -20},
            **{"Profit before interest and tax": 40, "Interest on loans": -10},
            **{"Profit before tax": 30, "Tax": -15, "Net profit": 15},
            **{"Dividends": -3, "Retained profit": 12},
        }
    )
    assert column(results, "cash_flow", "1") == pytest.approx(
        {
            **{"Net profit": 15, "Depreciation and write-offs": 20, "Change in receivables": -5},
            **{"Change in payables": 4, "Cash from operations": 34, "Loans repaid": -10},
            **{"Dividends": -3, "Cash from financing": -13, "Change in cash": 21},
            **{"Opening cash": 30, "Closing cash": 51},
        }
    )
    assert column(results, "balance_sheet", "1") == pytest.approx(
        {
            **{"Fixed assets": 40, "Receivables": 10, "Cash": 51, "Total assets": 101},
            **{"Payables": 4, "Term loans": 30, "Total liabilities": 34},
            **{"Opening equity": 55, "Retained earnings": 12, "Total equity": 67},
            "Total liabilities and equity": 101,
        }
    )
    note = next(s.note for s in page(results).sections if s.title == "The accounts")
    assert note == (
        "Cash goes from 30 to 74. It comes from net profit before depreciation (71.2). "
        "It goes to net repayments (20), dividends (6.25) and working capital (1)."
    )


@pytest.mark.parametrize(
    ("depreciation", "line"), [(True, "Depreciation"), (False, "Written off at closings")]
)
def test_a_closed_site_leaves_the_balance_sheet(depreciation, line):
    kiln = {"book_value": 60, "lifetime": 6, "closing_cost": -500}
    scenario = jars(periods=2, kiln=kiln, demand=[10, 0], depreciation=depreciation)
    results = results_of(rollplan.plan(scenario))
    worn = 10 * depreciation
    assert list(lines(results, "balance_sheet")["Fixed assets"]) == pytest.approx(
        [60, 60 - worn, 0]
    )
    assert lines(results, "income_statement")[line]["2"] == pytest.approx(worn - 60)
    assert lines(results, "cash_flow")["Cash from investing"]["2"] == 500
    assert_statements_hold(results)


def test_stock_is_an_asset_that_tax_does_not_see():
    scenario = jars(
        periods=2,
        demand=[0, 20],
        tax_rate=0.5,
        products=[{"product": "Jar", "kind": "finished", "price": 10, "stock_value": 3}],
        more_sites=[{"facility": "Shed", "kind": "private_warehouse", "existing": True}],
        lanes=[
            {"origin": a, "destination": b, "cost": 0}
            for a, b in (("Kiln", "Shed"), ("Shed", "Alby"))
        ],
    )
    results = results_of(rollplan.plan(scenario))
    assert list(lines(results, "balance_sheet")["Stock"]) == pytest.approx([0, 30, 0])
    assert list(lines(results, "income_statement")["Net profit"]) == pytest.approx([30, 70])
    assert list(results.ledger["tax"]) == pytest.approx([0, 100])


def test_books_overrule_the_rules_and_what_they_leave_unexplained_goes_to_equity():
    # By its lines the year leaves 30 + 60 − 10 − 15 − 3 − 10 − (25 − 4 − 5) = 36.
    accounts = {"Turnover": 100, "Materials": -40, "Depreciation": -20, "Trade debtors": 25}
    books = {"ledger": [{"period": 1, **accounts, "Cash": 30}]}
    results = results_of(rollplan.review(full_firm(), books))
    assert results.unexplained[["line", "amount"]].to_numpy().tolist() == [
        ["closing_cash", pytest.approx(-6)]
    ]
    sheet = lines(results, "balance_sheet")
    assert list(sheet["Receivables"]) == pytest.approx([5, 25, 10])
    assert list(sheet["Unexplained"]) == pytest.approx([0, -6, -6])
    assert rollplan.bridge(results).npv["working_capital"] == pytest.approx(-15)
    assert_statements_hold(results)


def test_a_loan_that_was_repaid_early_is_not_repaid_again():
    books = {"ledger": [{"period": 1, "revenue": 100, "materials": 40, "closing_loans": 4}]}
    review = rollplan.review(full_firm(), books)
    assert list(review.ledger["closing_loans"]) == [4, 0]
    assert review.ledger["closing_cash"][0] == pytest.approx(51 - 26)
    assert any("loans table leaves 30.00" in remark for remark in review.books.remarks)


@pytest.mark.parametrize("extreme", [False, True])
@pytest.mark.parametrize("seed", seeds(8))
def test_a_run_with_no_surprises_balances_and_realises_its_plan(seed, extreme):
    try:
        run = rollplan.simulate(
            rollplan.from_data(random_firm(seed, extreme)), gap=0.2 * (seed % 2)
        )
    except rollplan.NoPlanError:
        return  # the oracle checks that there is none
    results, size = results_of(run), run.ledger.abs().max(axis=None)
    cent = 0.005 + 1e-13 * size
    assert run.realised.value >= run.plans[0].value - cent
    assert run.incidents.empty or run.plans[0].search.concessions
    assert_statements_hold(results, cent)


@pytest.mark.parametrize("policy", ["rolling", "hindsight"])
@pytest.mark.parametrize("seed", seeds(4))
def test_among_surprises_the_bridge_and_the_causes_stay_exact(seed, policy):
    data = random_firm(seed)
    data["uncertainty"] = {"demand_noise": 0.4, "price_shock": 0.3, "delay_chance": 0.3}
    try:
        run = rollplan.simulate(rollplan.from_data(data), policy=policy, seed=seed, gap=0)
    except rollplan.NoPlanError:
        return
    results, bridge = results_of(run), rollplan.bridge(run)
    planned, realised = run.plans[0].value, run.realised.value
    assert list(bridge.npv[["planned_npv", "realised_npv"]]) == pytest.approx([planned, realised])
    assert bridge.causes().sum() == pytest.approx(realised - planned, abs=1e-4)
    assert sum(run.causes.values()) == pytest.approx(realised - planned, abs=1e-4)
    assert realised <= (run.hindsight_bound or realised) + 1e-3
    assert_statements_hold(results)
    is_short = run.ledger["closing_cash"].min() < -0.005 and data["budget_rule"] == "cash"
    assert opening(results)[0].startswith("Cash falls below zero") == is_short
    assert ("overdrawn" in set(run.events["event"])) == (
        is_short and bool(data.get("stay_solvent"))
    )
    assert "nan" not in " ".join(page(results).opening).split()


def test_books_that_leave_a_write_off_or_their_stock_untold_get_a_remark():
    kiln = {"book_value": 60, "lifetime": 6, "closing_cost": 0}
    scenario = jars(periods=3, kiln=kiln, depreciation=True)
    ledger = [{"period": 1, "revenue": 100}, {"period": 2, "depreciation": 10, "stock_value": 7}]
    books = {"ledger": ledger, "projects": [{"facility": "Kiln", "closed": 2}]}
    told = " ".join(rollplan.review(scenario, books).books.remarks)
    assert "seems to leave out its write-off of 40.00" in told
    assert "value stock at 7.00 but have no stock table" in told
