"""Budget rules and ledgers worked by hand; `cases` has the base figures."""

import numpy as np
import pytest

from tests.planning.cases import STANDING, decision, option, solve, workshop, yearly

TAXED = {"tax_rate": 0.2, "dividend_share": 0.5}  # keeps 0.4 of a profit


def assert_ledger(plan, **columns):
    for name, values in columns.items():
        assert plan.ledger[name].tolist() == pytest.approx(values, abs=1e-4, nan_ok=True), name


def growing(cost, periods=3, **settings):
    """Works earns 1,350 a period, and 2,100 with the wing."""
    return workshop(yearly(*[150] * periods), options=[option(cost=cost)], **settings)


@pytest.mark.parametrize(
    ("rule", "budget", "discounted_income"),
    [
        # Cash: 1,200 − 1,000 + 0.4 × 1,310 + 100 = 824.
        ("cash", [1200, 824], [310, 1720 / 1.25]),
        # Paper: 100 + 0.4 × (1,310 − 300) = 504. The first capex is never charged.
        ("paper", [1200, 504], [1310 - 300, 2020 / 1.25]),
        ("none", [np.nan, np.nan], [310, 1720 / 1.25]),
    ],
)
def test_every_ledger_line(best, rule, budget, discounted_income):
    # Of 120 and 160 chairs wanted, 100 and 150 are sold; each one short costs 2.
    scenario = workshop(
        yearly(120, 160),
        town={"shortage_cost": 2},
        options=[option(operating_cost=60)],
        investment=[1200, 100],
        interest_rate=0.25,
        budget_rule=rule,
        **TAXED,
    )
    plan = best(scenario, sum(discounted_income))
    assert_ledger(
        plan,
        revenue=[3000, 4500],
        materials=[600, 900],
        transport=[400, 600],
        production=[400, 600],
        storage=[100, 150],
        shortage=[40, 20],
        fixed_cost=[150, 210],
        interest=[0, 0],
        operating_profit=[1310, 2020],
        tax=[262, 404],
        after_tax_profit=[1048, 1616],
        dividends=[524, 808],
        investment=[1200, 100],
        budget=budget,
        capex=[1000, 300],
        closing_cash=[724, 1332],
        discounted_income=discounted_income,
    )
    assert plan.books.figures() == pytest.approx(
        {
            "after_tax_npv": sum(discounted_income) - 262 - 404 / 1.25,
            "after_tax_profit": 2664,
            "dividends": 1332,
            "dividends_present_value": 524 + 808 / 1.25,
            "residual_value": 0,
            "closing_cash": 1332,
            "closing_debt": 0,
            "payback_period": 1,
            "lowest_cash": 724 if rule == "cash" else None,
        }
    )


@pytest.mark.parametrize(
    ("rule", "cost", "capex"),
    [
        # Cash holds 0.4 × 1,350 = 540 in period 2.
        ("cash", 540, [1000, 540, 0]),
        ("cash", 541, [1000, 0, 541]),
        # Under `paper`, capex ≤ 0.4 × (1,350 − capex) allows 385.7.
        ("paper", 385, [1000, 385, 0]),
        ("paper", 386, [1000, 0, 386]),
        ("none", 541, [1000, 541, 0]),
    ],
)
def test_the_budget_delays_the_wing(best, rule, cost, capex):
    charged = cost + 1000 * (rule != "paper")
    npv = 3 * 1350 + 750 * (2 if capex[1] else 1) - charged
    assert_ledger(best(growing(cost, budget_rule=rule, **TAXED), npv), capex=capex)


def test_unspent_investment_carries_over_under_cash_only(best):
    best(workshop(yearly(80, 80), investment=[600, 400]), 1050 - 1000)
    best(workshop(yearly(80, 80), investment=[600, 400], budget_rule="paper"), 0)


@pytest.mark.parametrize(("rule", "budget"), [("cash", [0, -100, 440]), ("paper", [0, -40, 380])])
def test_a_negative_budget_allows_spending_nothing(best, rule, budget):
    # Period 1 loses 100. Cash bears all of it, then keeps 540; paper has 0.4 × (1,250 − 300).
    scenario = workshop(
        yearly(0, 150, 150),
        works=STANDING,
        store={"cost": 60},
        chair={"price": 44},  # makes up for the dear storage, which rules out making ahead
        options=[option()],
        investment=[0],
        budget_rule=rule,
        **TAXED,
    )
    plan = best(scenario, -100 + 1350 + 2100 - 300)
    assert_ledger(plan, budget=budget, capex=[0, 0, 300], tax=[0, 270, 420])


def test_the_budget_limits_operations_too(best):
    # A chair made ahead gains 11, but its 17 must leave 1,000 for the wing in period 2.
    # After 150 of fixed costs, 1,270 − 1,000 − 150 pays for 120 / 17 chairs.
    scenario = workshop(
        yearly(0, 250, 200),
        works=STANDING,
        options=[option(capacity=100, cost=1000)],
        investment=[1270],
        decisions=[decision("forbid", option="wing", to_period=1)],
    )
    best(scenario, -150 + 2 * 2850 - 1000 + 120 / 17 * 11)


def test_payback_is_when_after_tax_profit_has_covered_capex_for_good(best):
    # 525 a period after tax has covered 1,200 in period 3.
    dear = {"works": {"opening_cost": 1200}, "investment": [1200], "tax_rate": 0.5}
    assert best(workshop(yearly(80, 80, 80), **dear), 1950).books.figures()["payback_period"] == 3
    assert best(workshop(yearly(80, 80), **dear), 900).books.figures()["payback_period"] is None


def test_lead_time_pays_first_and_runs_later(best):
    plan = best(workshop(yearly(80, 80, 80), works={"lead_time": 1}), 2 * 1050 - 1000)
    assert_ledger(plan, capex=[1000, 0, 0], fixed_cost=[0, 150, 150])
    assert plan.projects.values.tolist()[0] == ["Works", "", 1, 2, 100, 1000]


def test_an_option_is_not_ordered_before_its_site(best):
    # The site is affordable in period 2, so the wing is ready in period 4, not 3.
    scenario = workshop(
        yearly(150, 150, 150, 150), options=[option(lead_time=2)], investment=[300, 1000]
    )
    assert_ledger(best(scenario, 2 * 1350 + 2100 - 1300), capex=[0, 1300, 0, 0])


def test_credit_is_drawn_charged_and_repaid(best):
    # 600 is borrowed at 10%. Period 1 keeps 0.4 × 990 = 396, so 204 is owed in period 2.
    credit = {"investment": [400], "credit_limit": 600, "credit_rate": 0.1, **TAXED}
    plan = best(workshop(yearly(80, 80), **credit), 990 + 1029.6 - 1000)
    assert_ledger(
        plan,
        interest=[60, 20.4],
        operating_profit=[990, 1029.6],
        borrowed=[600, 0],
        repaid=[0, 600],
        closing_debt=[600, 0],
        closing_cash=[396, 0.4 * 1029.6 - 204],
    )
    best(workshop(yearly(80, 80), **credit | {"credit_limit": 599}), 0)


def test_credit_that_cannot_be_repaid_is_not_drawn(best):
    # One period keeps 0.4 × 1,050 = 420.
    best(workshop(investment=[580], credit_limit=1000, **TAXED), 50)
    best(workshop(investment=[579], credit_limit=1000, **TAXED), 0)


def test_expansion_may_not_touch_the_reserve(best):
    best(workshop(investment=[1200], cash_reserve=200), 50)
    best(workshop(investment=[1200], cash_reserve=201), 0)


@pytest.mark.parametrize(("rule", "charged"), [("cash", 1000), ("paper", 0), ("none", 1000)])
def test_residual_value_is_the_straight_line_remainder(best, rule, charged):
    # Two of ten periods are used up, and the 800 left is discounted from the end of period 2.
    scenario = workshop(
        yearly(80, 80), works={"lifetime": 10}, interest_rate=0.25, budget_rule=rule
    )
    plan = best(scenario, 1050 + 1050 / 1.25 + 800 / 1.25**2 - charged)
    assert_ledger(plan, residual_value=[0, 800], closing_cash=[1050, 2100])


def test_a_plant_that_never_pays_is_not_bought_for_its_last_period(best):
    # 12 chairs earn 30, against wear of 10 and a period's interest on 990.
    best(workshop([[12]], works={"lifetime": 100}, interest_rate=0.25), 0)


def test_residual_value_makes_a_late_project_pay_but_funds_nothing(best):
    # 40 chairs earn 450, against the 100 of the plant's price that one period uses up.
    best(workshop([[40]]), 0)
    best(workshop([[40]], works={"lifetime": 10}), 450 - 100)
    best(workshop([[40]], works={"lifetime": 10}, investment=[999]), 0)


def test_an_installed_option_costs_upkeep_and_counts_towards_the_limit(best):
    options = [option(operating_cost=20, **STANDING), option("hall")]
    scenario = workshop([[300]], works=STANDING | {"max_options": 1}, options=options)
    assert_ledger(best(scenario, 2080), capex=[0])


def test_required_and_forbidden(best):
    best(workshop(yearly(0, 20), decisions=[decision("require", from_period=2)]), 150 - 1000)
    best(workshop(yearly(80, 80), decisions=[decision("forbid")]), 0)
    best(workshop(yearly(80, 80), decisions=[decision("forbid", to_period=1)]), 50)


def test_a_given_design_is_priced(best):
    # The wing that period 2 could afford comes only in period 3.
    late = solve(growing(541, **TAXED)).design
    plan = best(growing(300, **TAXED).with_design(late), 2 * 1350 + 2100 - 1300)
    assert plan.design.equals(late)


def test_budget_multipliers_price_money_only_where_it_is_short():
    # In the relaxation, 400 buys 0.4 of a plant. A whole one gains 100 × 15 − 100 − 1,000 = 400
    # with the depot free, so one more unit of money gains 0.4.
    free = {"depot": {"operating_cost": 0}}
    short, ample = (solve(workshop([[500]], investment=[n], **free)) for n in (400, 5000))
    assert_ledger(short, budget_multiplier=[0.4])
    assert_ledger(ample, budget_multiplier=[0])
