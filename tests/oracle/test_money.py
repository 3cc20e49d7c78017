"""The oracle's money against values worked by hand, and its solver against its audit."""

import pytest

from tests.oracle import Past, best_plan, broken_rules, figures_of, optimum, random_firm
from tests.oracle.tree import best_policy

WORKS = {"facility": "Works", "kind": "plant", "existing": "yes", "capacity": 10}
ROAD = {"origin": "Works", "destination": "Town", "cost": 2}
CHAIR = {"product": "chair", "kind": "finished", "price": 12}


def firm(demand=(20, 20), works=(), wing=None, **changes):
    """Sells 10 chairs a period for 120 and earns 100. A wing doubles that from period 2."""
    data = {
        "periods": len(demand),
        "days_per_period": 360,
        "products": [CHAIR],
        "facilities": [WORKS | dict(works)],
        "demand": [
            {"customer": "Town", "period": k + 1, "quantity": n} for k, n in enumerate(demand)
        ],
        "lanes": [ROAD],
    }
    if wing:
        name = {"facility": "Works", "option": "wing"}
        data["options"] = [name | {"capacity": 10, "cost": wing}]
        data["decisions"] = [name | {"decision": "forbid", "to_period": 1}]
    return data | changes


def loan(amount, rate, term, **more):
    return [{"loan": "Bank", "amount": amount, "rate": rate, "term": term} | more]


def figures(data):
    plan = best_plan(data)
    assert broken_rules(data, plan.design, plan.flows) == []
    found = figures_of(data, plan.design, plan.flows)
    assert found["value"] == pytest.approx(plan.value)
    return found


AFTER_TAX = {"tax_rate": 0.5, "maximise": "after_tax_npv"}
LEAN_START = {"demand": (0, 10), "works": {"operating_cost": 36}, "stay_solvent": "yes"}
AT_SEA = {"products": [CHAIR | {"stock_value": 6}], "lanes": [ROAD | {"transit_days": 180}]}
IDLE_PLANT = {
    "facilities": [WORKS, WORKS | {"facility": "Old", "book_value": 40, "closing_cost": 10}],
    "options": [{"facility": "Old", "option": "shed", "capacity": 1, "cost": 20, "ready_from": 2}],
    "depreciation": "yes",
}
UNWANTED_GOODS = {
    "facilities": [WORKS, {"facility": "Depot", "kind": "private_warehouse", "existing": "yes"}],
    "supply": [{"supplier": "Trader", "material": "chair", "price": 5, "capacity": 4}],
    "lanes": [ROAD, {"origin": "Trader", "destination": "Depot", "cost": 0}],
}
CASES = {
    "30 is owed, and 70 buys the wing": (firm(wing=70, receivable_days=90), {"npv": 230}),
    "but not one for 71": (firm(wing=71, receivable_days=90), {"npv": 200}),
    "30 is at sea": (firm(wing=71, **AT_SEA), {"npv": 200, "working_capital": [30, 30]}),
    "old bills are settled in period 1": (
        firm(wing=71, opening_receivables=10, opening_payables=40),
        {"npv": 170, "closing_cash": [70, 170]},
    ),
    "each sale takes 2 of the 16 to spare": (
        firm(wing=70, receivable_days=360, opening_cash=86),
        {"npv": 80 + 200 - 70, "revenue": [96, 240]},
    ),
    "an unpaid bill of 10 saves the 5 of tax that the wing lacks": (
        firm(wing=55, tax_rate=0.5, payable_days=360, **UNWANTED_GOODS),
        {"npv": 90 + 200 - 55, "working_capital": [-10, 0]},
    ),
    "profit in the middle, and what is owed at the end": (
        firm((10,), interest_rate=0.44, profit_timing="middle", receivable_days=90),
        {"npv": 70 / 1.2 + 30 / 1.44},
    ),
    "a life that ends within a period": (
        firm(works={"book_value": 90, "lifetime": 1.5}, depreciation="yes", **AFTER_TAX),
        {"depreciation": [60, 30], "value": 200 - 20 - 35},
    ),
    "a book value without depreciation": (
        firm(works={"book_value": 80, "lifetime": 8}, tax_rate=0.5),
        {"npv": 260, "after_tax_npv": 160},
    ),
    "closing pays for the write-off, with a project under way": (
        firm((10, 0), **IDLE_PLANT, **AFTER_TAX),
        {"depreciation": [60, 0], "npv": 90, "after_tax_npv": 90 - 15},
    ),
    "losses lower tax, and so raise dividends": (
        firm((10, 10, 10), carry_losses=True, opening_tax_loss=140, dividend_share=0.1) | AFTER_TAX,
        {"tax": [0, 30, 50], "dividends": [10, 7, 5], "value": 220},
    ),
    "loan interest saves tax, but not in NPV": (
        firm(loans=loan(1500, 0.1, 9, repayment="bullet"), carry_losses=True, **AFTER_TAX),
        {"tax": [0, 0], "closing_cash": [-50, -100], "value": 100},
    ),
    "an annuity of 90": (
        firm(loans=loan(100, 0.5, 2, repayment="annuity")),
        {"loan_interest": [50, 30], "closing_loans": [60, 0], "closing_cash": [10, 20]},
    ),
    "a loan that outlasts the horizon buys the wing": (
        firm((0, 20), wing=80, loans=loan(80, 0.1, 4, period=2)),
        {"npv": 120, "closing_loans": [0, 60], "closing_cash": [0, 200 - 8 - 20]},
    ),
    "credit covers a loss and its own interest": (
        firm(credit_limit=40, credit_rate=0.1, **LEAN_START),
        {"debt": [40, 40], "npv": -40 + 60, "lowest_cash": 0},
    ),
    "less is drawn where its interest saves tax": (
        firm(loans=loan(86, 0, 1), tax_rate=0.5, stay_solvent="yes")
        | {"credit_limit": 99, "credit_rate": 0.2},
        {"debt": [40, 40], "npv": 92 + 92},
    ),
}


@pytest.mark.parametrize(("data", "expected"), CASES.values(), ids=CASES)
def test_figures_by_hand(data, expected):
    found = figures(data)
    for name, figure in expected.items():
        assert found[name] == pytest.approx(figure), name


def test_credit_a_millionth_short_of_solvency():
    enough = firm(credit_limit=40, credit_rate=0.1, **LEAN_START)
    plan = best_plan(enough)
    assert optimum(enough | {"credit_limit": 39.999999}) is None
    (broken,) = broken_rules(enough | {"credit_limit": 39}, plan.design, plan.flows)
    assert "Period 1: cash runs out" in broken


def test_a_replan_starts_from_the_losses_and_bills_of_the_past():
    data = firm(wing=40, receivable_days=90, carry_losses="yes", opening_cash=90, **AFTER_TAX)
    assert optimum(data, Past([-20], working_capital=[30])) == -20 + 200 - 40 - 90
    assert optimum(data, Past([-20], working_capital=[31])) == -20 + 100 - 40
    with pytest.raises(ValueError, match="working capital"):
        optimum(data, Past([-20]))


def test_a_tree_keeps_the_firm_solvent_in_every_future():
    data = firm((10, 10), {"operating_cost": 36, "closing_cost": 0})
    data["futures"] = [{"future": name, "probability": 0.5} for name in ("usual", "strike")]
    data["events"] = [
        {"future": "strike", "event": "demand", "period": 1, "duration": 1, "factor": 0}
    ]
    assert best_policy(data) == 128 - 50
    assert best_policy(data | {"stay_solvent": "yes"}) == 0


@pytest.mark.parametrize("seed", range(12))
def test_the_solver_and_the_audit_agree(seed):
    data = random_firm(seed, extreme=seed % 4 == 3)
    best = None if optimum(data) is None else figures(data)["value"]
    # The best plan for other aims is no better, wherever it is lawful.
    rival = best_plan(data | {"maximise": "npv", "interest_rate": 0.5})
    assert (best is None) == (rival is None)
    if rival:
        assert broken_rules(data, rival.design, rival.flows) == []
        assert figures_of(data, rival.design, rival.flows)["value"] <= best + 1e-9 * abs(best)
