"""From a ledger's entries to one figure for each line of each closed period."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from rollplan.books.ledger_sheet import Chart
from rollplan.books.schema import BALANCES, CHARGES, COSTS, IGNORE, LINES, ONE_WAY, OTHER_NAMES
from rollplan.model.network import Network
from rollplan.sheets.columns import match_word, squeezed
from rollplan.sheets.problems import Place, Problems, quoted, suggestion
from rollplan.sheets.table import Table
from rollplan.sheets.timeline import Timeline, part_of_year

WHOLE = "periods close whole"
SLACK = 2e-3  # of the figures that a total adds, each of which may have been rounded for show


class _Entry(NamedTuple):
    place: Place
    period: int
    line: str
    amount: float


def chart_of(accounts: Table, problems: Problems) -> Chart:
    lines: dict[str, str | None] = {}
    is_complete, choices = accounts.complete, (*LINES, IGNORE)
    for row, (account, stated) in enumerate(accounts.zipped("account", "line")):
        line, place = (
            stated and match_word(stated, choices, OTHER_NAMES),
            accounts.place(row, "line"),
        )
        if stated and not line:
            hint = (
                suggestion(stated, choices, of_keywords=True)
                or f"; choose from {', '.join(choices)}"
            )
            problems.error(place, f"unknown line {quoted(stated)}{hint}")
            line = IGNORE
        if lines.setdefault(squeezed(account), line) != line:
            problems.error(place, f"{quoted(account)} has another line in an earlier row")
    return Chart(lines, is_complete)


def ledger_lines(
    table: Table, chart: Chart, network: Network, timeline: Timeline, problems: Problems
) -> pd.DataFrame:
    """A row a closed period, with costs positive, and NaN where a line is absent."""
    through = _closed_through(table, network, problems)
    entries = [e for e in _entries(table, chart, timeline, problems) if e.period <= through]
    lines = pd.DataFrame(np.nan, pd.RangeIndex(1, through + 1, name="period"), list(LINES))
    for (period, line), amounts in _by_line(_with_costs_positive(entries, network, problems)):
        lines.loc[period, line] = sum(amounts)
    for entry in entries:
        if entry.line == "revenue" and lines["revenue"][entry.period] < 0:
            problems.error(entry.place, "revenue is negative; write income with a plus sign")
    repaid = lines["repaid"].abs().sub(lines["borrowed"].where(lines["borrowed"] < 0), fill_value=0)
    lines = lines.assign(repaid=repaid, borrowed=lines["borrowed"].clip(lower=0))
    lines[list(ONE_WAY)] = lines[list(ONE_WAY)].abs()
    return lines


def _closed_through(table: Table, network: Network, problems: Problems) -> int:
    periods, name = set(table["period"]) - {None}, network.calendar.name
    for period in sorted(periods):
        place = table.place(table["period"].index(period), "period")
        if period > network.periods:
            problems.error(place, f"the scenario ends with {name(network.periods)}")
        elif period > 1 and period - 1 not in periods and table.complete:
            missing = name(min(set(range(1, period)) - periods))
            cause = f"{name(period)} cannot be closed before {missing}, which the ledger lacks"
            problems.error(place, cause)
    return min(max(periods, default=0), network.periods)


def _entries(table: Table, chart: Chart, timeline: Timeline, problems: Problems) -> list[_Entry]:
    """One for each account and period: its months or quarters are added up."""
    parts: dict[int, dict[str, Place]] = defaultdict(dict)
    figures: dict[tuple[int, str], dict[str, _Entry]] = defaultdict(dict)
    for row, (period, part, account, amount) in enumerate(
        table.zipped("period", "part", "account", "amount")
    ):
        place, found = table.place(row, "amount"), account and chart.find(account)
        if period and found and amount is not None:
            parts[period].setdefault(part or "", place)
            if (part or "") in figures[period, account]:
                problems.error(place, f"{quoted(account)} is given twice for this period")
            figures[period, account][part or ""] = _Entry(place, period, found[0], amount)
    for period, places in parts.items():
        # A template shows zeros for the months that are still to come.
        own = (each for (k, _), each in figures.items() if k == period)
        filled = {part for each in own for part, entry in each.items() if entry.amount}
        while filled and period == max(parts) and next(reversed(places)) not in {*filled, ""}:
            places.popitem()
        _check_whole(period, places, timeline, problems)
    by_account = {}
    for key, each in figures.items():
        *_, last = each.values()
        added = last if last.line in BALANCES else last._replace(amount=_sum(each.values()))
        by_account[key] = each.get("", added)
    return [
        entry
        for (_, account), entry in by_account.items()
        if not _is_subtotal(account, entry, list(by_account.values()), problems)
    ]


def _sum(entries: Iterable[_Entry]) -> float:
    return sum(entry.amount for entry in entries)


def _is_subtotal(account: str, entry: _Entry, entries: list[_Entry], problems: Problems) -> bool:
    """`Revenue`, below the accounts that make it up, must not count twice."""
    others = [e for e in entries if e[1:3] == entry[1:3] and e is not entry]
    is_sum = others and entry.amount and np.isclose(_sum(others), entry.amount, SLACK, 0)
    if is_sum and match_word(account, [entry.line]):
        problems.note(entry.place, "this is the sum of the line's other accounts, and counts once")
        return True
    return False


def _check_whole(
    period: int, places: dict[str, Place], timeline: Timeline, problems: Problems
) -> None:
    if not (parts := [part for part in places if part]):
        return
    kind, place = (part_of_year(parts[0]) or (None,))[0], places[parts[-1]]
    try:
        needed = timeline.in_a_period(kind or "subperiod")
    except ValueError as error:
        return problems.error(place, str(error).partition(", or write")[0])
    if len(parts) != needed and (len(parts) < needed or kind != "week"):
        name = [*timeline.period_labels[period - 1 : period], f"period {period}"][0]
        noun = "halves" if kind == "half" else f"{kind or 'subperiod'}s"
        cause = f"the ledger has figures for {len(parts)} of the {needed:g} {noun} of {name}"
        problems.error(place, f"{cause}, and {WHOLE}; leave it out until it has ended")


def _by_line(entries: list[_Entry]) -> Iterable[tuple[tuple[int, str], list[float]]]:
    amounts = defaultdict(list)
    for entry in entries:
        amounts[entry.period, entry.line].append(entry.amount)
    return amounts.items()


def _with_costs_positive(
    entries: list[_Entry], network: Network, problems: Problems
) -> list[_Entry]:
    """A sale of a site, or a fee for taking a material, is a negative cost by either custom."""
    signed = ("closing_cost", *["materials"] * bool((network.supply.price < 0).any()))
    telling = [e for e in entries if e.line in COSTS and e.line not in signed and e.amount]
    signs = {np.sign(e.amount) for e in telling}
    # With no sign, every figure is a cost whatever its own.
    readings = [*signs, 0] if len(signs) > 1 else [*signs] or [1, -1]
    misfit = {sign: _misfit(entries, sign, signed) for sign in readings}
    fitting = sorted((sign for sign in readings if misfit[sign] <= SLACK), key=misfit.__getitem__)
    if len(signs) > 1 and not fitting:
        usual = np.sign(sum(np.sign(e.amount) for e in telling)) or np.sign(telling[0].amount)
        odd, like = ([e for e in telling if e.amount * usual * side < 0] for side in (1, -1))
        for entry in odd:
            problems.error(
                entry.place,
                f"costs have both signs: {entry.amount:,.10g} here, but {like[0].amount:,.10g} in "
                f"row {like[0].place.row}, column {like[0].place.column}; give them one sign, "
                "give income the line other, or add an operating_profit that shows the credits",
            )
        return entries
    if (sign := (fitting or readings)[0]) < 0:
        problems.note(Place(entries[0].place.file), "costs are written with a minus sign")
    elif telling and not fitting:
        for entry in (e for e in entries if e.line == "other" and e.amount > 0):
            cause = "this counts as income; an expense on the line other needs a minus sign"
            problems.warn(entry.place, cause)
    return [
        entry._replace(amount=_tax(entry, entries, sign if telling else 0, problems))
        if entry.line == "tax"
        else entry._replace(amount=_cost(entry, sign, signed))
        for entry in entries
    ]


def _cost(entry: _Entry, sign: float, signed: tuple[str, ...]) -> float:
    if entry.line not in COSTS or (not sign and entry.line in signed):
        return entry.amount
    return entry.amount * sign + 0.0 if sign else abs(entry.amount)


def _misfit(entries: list[_Entry], sign: float, signed: tuple[str, ...]) -> float:
    """How far the booked operating profits are from their lines, were costs read by this sign."""
    misfits = []
    for period in {e.period for e in entries if e.line == "operating_profit"}:
        effects = [
            _cost(e, sign, signed) * (1 if e.line in ("revenue", "other") else -1)
            for e in entries
            if e.period == period and e.line in ("revenue", "other", *COSTS, "operating_profit")
        ]
        misfits.append(abs(sum(effects)) / (np.abs(effects).sum() or 1.0))
    return max(misfits, default=np.inf)


def _tax(entry: _Entry, entries: list[_Entry], sign: float, problems: Problems) -> float:
    """Against the sign of the costs it is a refund, if the profit shows that it can be one."""
    own = {e.line: e.amount for e in entries if e.period == entry.period}
    alone = sum(e[1:3] == entry[1:3] for e in entries) == 1
    if alone and {"operating_profit", "after_tax_profit"} <= own.keys():
        taxable = own["operating_profit"] - sum(abs(own.get(line, 0.0)) for line in CHARGES)
        return float(np.copysign(entry.amount, taxable - own["after_tax_profit"]))
    if alone and entry.amount * sign < 0 and own.get("operating_profit", 1) > 0:
        problems.error(
            entry.place,
            "tax has the other sign than the costs; give it theirs, or for a refund add "
            "operating_profit and after_tax_profit",
        )
    return entry.amount * sign if sign else abs(entry.amount)
