"""Checks of the settings and tables about money."""

from collections.abc import Iterator, Mapping

import numpy as np

from rollplan.model.network import Network
from rollplan.scenario.checks.rows import Finding, report
from rollplan.scenario.settings import SETTINGS, Settings
from rollplan.sheets.cells import Entry
from rollplan.sheets.problems import Problems, listing
from rollplan.sheets.table import Table, Tables

CASH_ONLY = ("credit_limit", "credit_rate", "cash_reserve", "opening_debt", "stay_solvent")
_ACCOUNTS = (
    *("depreciation", "carry_losses", "opening_tax_loss", "receivable_days", "payable_days"),
    *("opening_receivables", "opening_payables", "profit_timing", "maximise"),
)
_ACCOUNT_COLUMNS = (
    *(("facilities", "book_value"), ("options", "book_value"), ("products", "stock_value")),
    *(("lanes", "transit_days"), ("loans", "amount")),
)
_NOT_IN_PAPER = "{} is not part of the budget_rule paper; use the rule cash"


def check_money(
    settings: Settings, entries: Mapping[str, Entry], tables: Tables, problems: Problems
) -> None:
    for key, cause in _settings(settings):
        problems.error(entries[key].place, cause)
    for name, column in _ACCOUNT_COLUMNS if settings.budget_rule == "paper" else ():
        is_for_duty = column == "stock_value" and len(tables["duties"])
        if not is_for_duty and (rows := [n for n, cell in enumerate(tables[name][column]) if cell]):
            what = "a loan" if name == "loans" else column
            problems.error(tables[name].place(rows[0], column), _NOT_IN_PAPER.format(what))
    for name in ("facilities", "options"):
        report(tables[name], _book_values(tables[name]), problems)
    report(tables["lanes"], _transit_days(tables["lanes"], settings), problems)


def _settings(settings: Settings) -> Iterator[tuple[str, str]]:
    rule, days = settings.budget_rule, settings.days_in_a_period
    for key in CASH_ONLY:
        if getattr(settings, key) and rule != "cash":
            yield key, f"{key} needs budget_rule cash; the rule {rule} keeps no cash"
    if settings.opening_cash and rule == "paper":
        yield "opening_cash", "the budget_rule paper keeps no cash"
    for key in _ACCOUNTS if rule == "paper" else ():
        if getattr(settings, key) != SETTINGS[key].default:
            yield key, _NOT_IN_PAPER.format(key)
    if settings.opening_debt > settings.credit_limit and rule == "cash":
        limit = f"{settings.credit_limit:,.10g}"
        yield "opening_debt", f"this is owed on the credit line, whose credit_limit is {limit}"
    if settings.opening_tax_loss and not settings.carry_losses:
        yield "opening_tax_loss", "a loss lowers later tax only with carry_losses: yes"
    for key in ("receivable_days", "payable_days"):
        if (stated := getattr(settings, key)) > days * (1 + 1e-9):
            cause = f"{stated:g} days are more than the {days:.4g} of a period"
            yield key, f"{cause}; use longer periods, or set days_per_period"


def _book_values(table: Table) -> Iterator[Finding]:
    cells = zip(table["book_value"], table["existing"], table["kind"], strict=True)
    for row, (value, existing, kind) in enumerate(cells):
        if value and kind == "public_warehouse":
            yield row, "book_value", "a public warehouse is hired, so it has no book value"
        elif value and not existing:
            cause = "only what is existing has a book value; anything else is valued at its price"
            yield row, "book_value", cause


def _transit_days(lanes: Table, settings: Settings) -> Iterator[Finding]:
    most = settings.days_in_a_period / settings.subperiods
    for row, (days, cost) in enumerate(lanes.zipped("transit_days", "cost")):
        if days and days > most * (1 + 1e-9):
            cause = f"goods arrive in the subperiod in which they are sent, of {most:.4g} days"
            yield row, "transit_days", f"{days:g} days are too many: {cause}"
        elif days and cost is None:
            yield row, "transit_days", "these days go with the lane's cost; give both in one row"


def money_without_effect(network: Network, tables: Tables) -> Iterator[str]:
    finance, assets, goods = network.finance, network.assets, network.goods
    timed = {product for product, days in tables["lanes"].zipped("product", "transit_days") if days}
    unvalued = [item for item in np.array(goods.items)[goods.stock_value == 0] if item in timed]
    if unvalued or (timed and not network.lanes.in_transit.any()):
        what = listing(list(map(str, unvalued))) if unvalued else "the goods"
        yield f"transit_days tie up no money, since products gives {what} no stock_value"
    if finance.depreciates and not assets.lifetime.any():
        yield "depreciation writes off only what has a lifetime, and no site or option has one"
    elif finance.depreciates:
        for asset in np.flatnonzero((assets.book_value > 0) & (assets.lifetime == 0)).tolist():
            yield f"{network.asset_name(asset)} has a book_value, but no lifetime to wear over"
    if finance.payable_share and not network.supply.price.any():
        yield "payable_days apply to what suppliers are paid, and the supply table has no price"
    if (finance.maximises_after_tax or finance.carries_losses) and not finance.tax_rate:
        setting = "carry_losses" if finance.carries_losses else "maximise"
        yield f"{setting} has no effect without a tax_rate"
