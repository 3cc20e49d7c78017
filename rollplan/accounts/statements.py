"""The income statement, the balance sheet and the cash flow statement of a ledger."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from rollplan.accounts.fixed_assets import first_values
from rollplan.accounts.ledger import Ledger
from rollplan.accounts.profit import opening_holdings
from rollplan.model.arrays import Floats
from rollplan.model.network import Network
from rollplan.model.state import Holdings, State

Lines = dict[str, Floats]
LINE, OPENING, FUTURE = "line", "opening", "future"  # the columns that are no period
TOTALS = (
    *("EBITDA", "Profit before interest and tax", "Profit before tax", "Net profit"),
    *("Retained profit", "Total assets", "Total liabilities", "Total equity"),
    *("Total liabilities and equity", "Cash from operations", "Cash from investing"),
    *("Cash from financing", "Change in cash", "Closing cash"),
)


class Statements(NamedTuple):
    """Each line by period, and signed so that it adds to the total below it. A line of the balance
    sheet starts with its figure before period 1."""

    income_statement: Lines
    balance_sheet: Lines
    cash_flow: Lines


def goes_beyond_cash(network: Network) -> bool:
    """Whether profit and cash part ways in this scenario, so that the statements say more."""
    finance = network.finance
    return bool(
        finance.depreciates
        or finance.loans.exist
        or network.ties_up_money
        or any(opening_holdings(network))
        or network.goods.stock_value.any()
        or network.assets.book_value.any()
    )


def statements_of(network: Network, ledger: Ledger) -> Statements:
    opening, finance = opening_holdings(network), network.finance
    held = {name: np.append(getattr(opening, name), ledger[name]) for name in Holdings._fields}
    held["cash"] = np.append(finance.opening_cash, ledger.closing_cash)
    held["credit"] = np.append(finance.opening_debt, ledger.owed)
    held["loans"] = np.append(finance.loans.opening, ledger["closing_loans"])
    income = _income_statement(ledger, np.diff(held["stock_value"]))
    cash_flow = _cash_flow(ledger, held, income["Net profit"])
    sheet = _balance_sheet(
        network, ledger, held, income["Retained profit"], cash_flow["Unexplained"]
    )
    parts = (income, sheet, cash_flow)
    return Statements(*({name: line + 0.0 for name, line in part.items()} for part in parts))


def statement_tables(network: Network, ledger: Ledger) -> dict[str, pd.DataFrame]:
    """With their lines down the side. The rule `paper` keeps no cash, and so has none."""
    if network.finance.charges_capex_early:
        return {}
    labels = map(network.calendar.label, range(1, len(ledger.lines) + 1))
    periods = [f"period {x}" if x in (LINE, OPENING, FUTURE) else x for x in labels]
    return {
        name: pd.DataFrame(
            [[line, *amounts] for line, amounts in lines.items()],
            columns=[LINE, *[OPENING] * (name == "balance_sheet"), *periods],
        )
        for name, lines in statements_of(network, ledger)._asdict().items()
    }


def _running(*groups: tuple[Lines, str]) -> Lines:
    """Each group of lines, and then the total of all so far."""
    lines, total = Lines(), np.zeros(1)
    for group, name in groups:
        total = sum(group.values(), total)
        lines |= group | {name: total}
    return lines


def _unexplained(ledger: Ledger, amount: Floats, among: Lines) -> Floats:
    """Only real books leave any. In other periods it would hide a fault."""
    size = np.abs([*among.values()]).sum(axis=0)
    return np.where((ledger.is_booked > 0) & (np.abs(amount) > 1e-13 * size), amount, 0.0)


def _income_statement(ledger: Ledger, stocked: Floats) -> Lines:
    trade = {
        "Revenue": ledger["revenue"],
        "Materials": -ledger["materials"],
        "Production": -ledger["production"],
        "Transport": -ledger["transport"],
        "Duty": -ledger["duty"],
        "Footprints": -ledger["footprint_cost"],
        "Storage": -ledger["storage"],
        "Shortage cost": -ledger["shortage"],
        "Fixed cost": -ledger["fixed_cost"],
        "Other income": ledger["other"],
    }
    interest = {
        "Interest on credit": -ledger["interest"],
        "Interest on loans": -ledger["loan_interest"],
    }
    taxable = sum((trade | interest).values(), -ledger.depreciation - ledger.closing_cost)
    trade["Change in stock"] = stocked
    trade["Unexplained"] = _unexplained(
        ledger, ledger.after_tax_profit + ledger.tax - taxable, trade
    )
    wear = {
        "Depreciation": -ledger.depreciation,
        "Sites closed or sold": -ledger.closing_cost,
        "Written off at closings": -ledger["written_off"],
    }
    return _running(
        (trade, "EBITDA"),
        (wear, "Profit before interest and tax"),
        (interest, "Profit before tax"),
        ({"Tax": -ledger.tax}, "Net profit"),
        ({"Dividends": -ledger.dividends}, "Retained profit"),
    )


def _cash_flow(ledger: Ledger, held: Lines, net_profit: Floats) -> Lines:
    change = {name: np.diff(balance) for name, balance in held.items()}
    drawn = ledger.finance.loans.drawn[: len(net_profit)]
    borrowed = np.diff(ledger.debt, prepend=held["credit"][0]).clip(min=0)
    activities = {
        "Cash from operations": {
            "Net profit": net_profit,
            "Depreciation and write-offs": ledger.depreciation + ledger["written_off"],
            "Closings, counted as investing": ledger.closing_cost,
            "Change in stock": -change["stock_value"],
            "Change in goods in transit": -change["in_transit"],
            "Change in receivables": -change["receivables"],
            "Change in payables": change["payables"],
        },
        "Cash from investing": {
            "Capex": -ledger.capex,
            "Sites closed or sold": -ledger.closing_cost,
        },
        "Cash from financing": {
            "Outside investment": ledger["investment"],
            "Loans drawn": drawn,
            "Loans repaid": change["loans"] - drawn,
            "Credit drawn": borrowed,
            "Credit repaid": change["credit"] - borrowed,
            "Dividends": -ledger.dividends,
        },
    }
    lines = Lines()
    for total, group in activities.items():
        lines |= _running((group, total))
    explained = sum(lines[total] for total in activities)
    lines["Unexplained"] = _unexplained(
        ledger, change["cash"] - explained, lines | {"": change["cash"]}
    )
    lines["Change in cash"] = explained + lines["Unexplained"]
    return lines | {"Opening cash": held["cash"][:-1], "Closing cash": held["cash"][1:]}


def _balance_sheet(
    network: Network, ledger: Ledger, held: Lines, retained: Floats, unexplained: Floats
) -> Lines:
    def so_far(amounts: Floats) -> Floats:
        return np.append(0.0, np.cumsum(amounts))

    owed = network.assets.still_to_pay.sum() * (np.arange(len(retained) + 1) == 0)
    bought = first_values(network, State.initial(network)).sum() + owed - owed[0]
    assets = {
        "Fixed assets": bought + so_far(ledger.capex - ledger.depreciation - ledger["written_off"]),
        "Stock": held["stock_value"],
        "Goods in transit": held["in_transit"],
        "Receivables": held["receivables"],
        "Cash": held["cash"],
    }
    liabilities = {
        "Payables": held["payables"],
        "Still to pay on projects": owed,
        "Credit line": held["credit"],
        "Term loans": held["loans"],
    }
    lines = _running((assets, "Total assets")) | _running((liabilities, "Total liabilities"))
    equity = {
        "Opening equity": np.full(
            len(owed), (lines["Total assets"] - lines["Total liabilities"])[0]
        ),
        "Outside investment": so_far(ledger["investment"]),
        "Retained earnings": so_far(retained),
        "Unexplained": so_far(unexplained),
    }
    lines |= _running((equity, "Total equity"))
    return lines | {
        "Total liabilities and equity": lines["Total liabilities"] + lines["Total equity"]
    }
