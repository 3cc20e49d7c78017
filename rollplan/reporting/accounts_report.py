"""The part of a report for a finance director: the three statements, and where the cash went."""

from collections.abc import Callable, Iterable, Mapping, Sequence

import pandas as pd

from rollplan.accounts.statements import FUTURE, LINE, OPENING, TOTALS
from rollplan.reporting.page import Section, Table
from rollplan.reporting.results import Results
from rollplan.reporting.wording import amount, exact, listing, money

TITLES = {
    "income_statement": "Income statement",
    "balance_sheet": "Balance sheet",
    "cash_flow": "Cash flow statement",
}
# The lines of the cash flow statement, in the groups that a chart and a sentence tell apart.
CASH_USES = {
    "Profit before depreciation": (
        *("Net profit", "Depreciation and write-offs", "Closings, counted as investing"),
    ),
    "Working capital": (
        "Change in stock",
        "Change in goods in transit",
        "Change in receivables",
        "Change in payables",
    ),
    "Capex": ("Capex",),
    "Sites closed or sold": ("Sites closed or sold",),
    "Outside investment": ("Outside investment",),
    "Loans and credit": ("Loans drawn", "Loans repaid", "Credit drawn", "Credit repaid"),
    "Dividends": ("Dividends",),
    "Unexplained": ("Unexplained",),
}
_IN_A_SENTENCE = {
    "Profit before depreciation": ("net profit before depreciation", "losses"),
    "Sites closed or sold": ("sites sold", "closings"),
    "Loans and credit": ("net borrowing", "net repayments"),
    "Unexplained": ("what the books leave unexplained",) * 2,
}


def has_statements(results: Results) -> bool:
    """Of a network that earns nothing they would say little."""
    is_wanted = not results.terms.is_cost or results.summary.get("beyond_cash")
    return "cash_flow" in results.tables and bool(is_wanted)


def accounts_sections(results: Results) -> list[Section]:
    if not has_statements(results):
        return []
    unit, is_plain = (
        f", in {results.currency}" * bool(results.currency),
        not results.summary["beyond_cash"],
    )
    if results.is_hedged:
        tables = [
            _table(own.drop(columns=FUTURE), f"{title} in “{future}”{unit}", results, True)
            for future in results.futures["future"]
            for name, title in TITLES.items()
            for own in [results.tables[name][results.tables[name][FUTURE] == future]]
        ]
        return [Section("The accounts in each future", tables=tables)]
    tables = [_table(results.tables[n], t + unit, results, is_plain) for n, t in TITLES.items()]
    return [Section("The accounts", _where_cash_went(results), {"cash": ""}, tables)]


def cash_uses(results: Results) -> pd.DataFrame:
    """A row for each group that moves cash, and a column a period."""
    lines = results.cash_flow.set_index(LINE)
    uses = pd.DataFrame({name: lines.loc[list(own)].sum() for name, own in CASH_USES.items()}).T
    return uses[(uses.abs() >= 0.005).any(axis=1)]


def _where_cash_went(results: Results) -> str:
    totals, lines = cash_uses(results).sum(axis=1), results.cash_flow.set_index(LINE)
    first, last = lines.T["Opening cash"].iloc[0], lines.T["Closing cash"].iloc[-1]
    words = _IN_A_SENTENCE.copy()
    if "Sites closed or sold" in totals:
        words["Profit before depreciation"] = (
            "net profit before depreciation and closings",
            "losses",
        )
    told = [f"Cash goes from {amount(first)} to {money(last, results.currency)}."]
    for side, (verb, sign) in enumerate((("It comes from", 1), ("It goes to", -1))):
        parts = (sign * totals).sort_values(ascending=False)
        named = [
            f"{words.get(str(name), [str(name).lower()] * 2)[side]} ({amount(total)})"
            for name, total in parts[parts >= 0.005].items()
        ]
        told += [f"{verb} {listing(named, len(named))}."] if named else []
    return " ".join(told)


def _table(stored: pd.DataFrame, title: str, results: Results, folded: bool) -> Table:
    lines = stored.set_index(LINE)
    closed = results.summary.get("closed_through", 0)
    periods = [str(name) for name in lines if name != OPENING]
    headers = [name + " booked" * (k < closed) for k, name in enumerate(periods)]
    headers = ["Opening"] * (OPENING in lines) + headers
    by_line = dict(zip(lines.index, lines.to_numpy(float), strict=True))
    return statement_table(title, headers, by_line, exact, folded)


def statement_table(
    title: str,
    periods: Sequence[str],
    lines: Mapping[str, Iterable[float]],
    figure: Callable[[float], str],
    folded: bool = False,
) -> Table:
    """Without the lines that are empty throughout."""
    rows = [
        [name, *map(figure, amounts)]
        for name, amounts in lines.items()
        if name in TOTALS or any(abs(each) >= 0.005 for each in amounts)
    ]
    totals = {n for n, row in enumerate(rows) if row[0] in TOTALS and n}
    return Table(["Period", *periods], rows, title, totals=totals, folded=folded)
