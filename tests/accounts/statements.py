"""What the three statements must always agree on."""

import numpy as np
import pytest

SUMS = {
    "Total assets": ["Fixed assets", "Stock", "Goods in transit", "Receivables", "Cash"],
    "Total liabilities": ["Payables", "Still to pay on projects", "Credit line", "Term loans"],
    "Total equity": ["Opening equity", "Outside investment", "Retained earnings", "Unexplained"],
}


def lines(results, name):
    return results.tables[name].set_index("line").T


def assert_statements_hold(results, cent=0.005):
    if results.summary["budget_rule"] == "paper":
        assert "balance_sheet" not in results.tables
        return
    ledger = results.ledger
    income, sheet, flow = (
        lines(results, name) for name in ("income_statement", "balance_sheet", "cash_flow")
    )

    def same(one, other):
        assert np.asarray(one) == pytest.approx(np.asarray(other), abs=cent, rel=0)

    for total, parts in SUMS.items():
        same(sheet[total], sheet[parts].sum(axis=1))
    same(sheet["Total assets"], sheet["Total liabilities"] + sheet["Total equity"])
    same(sheet["Cash"][1:], ledger["closing_cash"])
    same(sheet["Term loans"][1:], ledger["closing_loans"])
    same(sheet["Retained earnings"][1:], income["Retained profit"].cumsum())
    same(flow["Opening cash"] + flow["Change in cash"], ledger["closing_cash"])
    untaxed = income["Change in stock"] + income["Written off at closings"]
    same(income["Net profit"] - untaxed, ledger["after_tax_profit"])
    assert (sheet["Fixed assets"] >= -cent).all()
