"""A briefing and an outcome in words and tables, the same in a terminal and in a browser."""

from collections.abc import Sequence

from rollplan.reporting.accounts_report import TITLES, statement_table
from rollplan.reporting.game.briefing import Briefing, Margin, Project
from rollplan.reporting.game.outcome import Outcome
from rollplan.reporting.page import Table
from rollplan.reporting.wording import UNKNOWN, amount, count, exact, money, percent

POLICY_NOTES = {
    "none": "never expands after period 1",
    "static": "keeps to its first plan",
    "myopic": "sees one period",
    "rolling": "replans",
    "hedged": "plans for every future",
    "hindsight": "knew the future",
}
FORECAST_NOTE = (
    "Units a period; Peak is the busiest subperiod. Plants can make, and warehouses can pass, "
    "this much with what you have or have ordered. That is at the mix of products that is wanted, "
    "so you may sell less, or more."
)
FUTURES_NOTE = "One future is the true one. The forecast takes no view until some are ruled out."
MARGIN_NOTE = "For one unit on its cheapest route, were every site open, before running costs."


def limit(figure: float | None) -> str:
    return "no limit" if figure is None else amount(figure)


def lead_time(project: Project) -> str:
    return f"in {count(project.lead_time, 'period')}" if project.lead_time else "at once"


def unit_figure(brief: Briefing, project: Project) -> str:
    """The margin of a unit through its site, or without prices the cost."""
    if project.unit_margin is None:
        return UNKNOWN
    return amount(project.unit_margin if brief.has_prices else -project.unit_margin)


def outlook(brief: Briefing) -> str:
    """How much of the coming period's forecast the firm could meet as it stands."""
    told = "The forecast is for the futures that are still possible. " * brief.is_informed
    if brief.can_sell is None:
        return told.strip()
    return (
        f"{told}With what you have, you would {'sell' if brief.has_prices else 'deliver'} "
        f"{amount(brief.can_sell)} of the {amount(brief.forecast[0].demand)} units forecast for "
        f"{brief.names[brief.period - 1]}."
    )


def credit_terms(brief: Briefing) -> str:
    own, limit = brief.own_money, money(brief.credit_limit, brief.currency)
    told = [f"A reserve of {amount(brief.cash_reserve)} must stay in cash."] * bool(
        brief.cash_reserve
    )
    if own is not None:
        has = f"are {amount(-own)} short" if own < 0 else f"can spend {amount(own)} of your own"
        more = f"Any more is borrowed, up to your credit limit of {limit}."
        told.insert(0, f"Cash repays any debt first, and then you {has}. {more}")
    return " ".join(told)


def closing_effect(brief: Briefing, project: Project) -> str:
    """What closing a site does to the budget and to the score."""
    lost = (
        project.residual_value
        and f"you lose its residual value of {amount(project.residual_value)}"
    )
    return "; ".join(filter(None, [_closing_in_budget(brief, project), lost or ""]))


def _closing_in_budget(brief: Briefing, project: Project) -> str:
    """It is a line of this period's profit."""
    cost = project.closing_cost or 0.0
    if not cost or brief.keep is None or brief.period == len(brief.labels):
        return ""
    later = brief.names[brief.period]
    if cost > 0:
        return f"this comes out of your profit, and so lowers the budget of {later}"
    taxed = " after tax and dividends" * (brief.keep < 1)
    if brief.has_allowances:
        return f"what tax and dividends leave of this joins your budget in {later}"
    return f"{amount(-cost * brief.keep)} joins your budget in {later}{taxed}"


def _table(title: str, columns: dict[str, list[str]], left: Sequence[int] = (0,)) -> Table:
    return Table(list(columns), list(zip(*columns.values(), strict=True)), title, left)


def forecast_table(brief: Briefing) -> Table:
    rows = brief.forecast
    columns = {
        "Period": [brief.labels[row.period - 1] for row in rows],
        "Demand": [amount(row.demand) for row in rows],
        "Peak": [amount(row.peak) for row in rows],
    }
    if brief.has_prices:
        columns["Worth"] = [amount(row.worth) for row in rows]
    if brief.has_plants:
        columns["Can make"] = [limit(row.can_make) for row in rows]
    if brief.has_warehouses:
        columns["Can pass"] = [limit(row.can_pass) for row in rows]
    if any(row.investment for row in rows):
        columns["New money"] = [amount(row.investment) for row in rows]
    return _table("Forecast", columns)


def margin_table(brief: Briefing, heading: str, rows: Sequence[Margin]) -> Table:
    columns = {
        heading: [row.name for row in rows],
        "Demand": [amount(row.demand) for row in rows],
        "Price": [exact(row.price) for row in rows],
        "Unit cost": [exact(row.unit_cost) for row in rows],
        "Margin": [exact(None if r.unit_cost is None else r.price - r.unit_cost) for r in rows],
    }
    if not brief.has_prices:
        del columns["Price"], columns["Margin"]
    return _table(f"{heading}s", columns)


def offer_table(brief: Briefing) -> Table:
    rows = [(o.supplier, o.material, exact(o.price), limit(o.capacity)) for o in brief.offers]
    return Table(["Supplier", "Sells", "Price", "At most"], rows, "Suppliers", (0, 1))


def ledger_table(brief: Briefing, outcomes: Sequence[Outcome]) -> Table:
    lines = {
        "Capex": "capex",
        "Revenue": "revenue",
        "Profit": "operating_profit",
        "Tax": "tax",
        "Dividends": "dividends",
        "Cash": "closing_cash",
    }
    if not brief.has_prices:
        lines = {"Capex": "capex"}
    if any(outcome.ledger["borrowed"] or outcome.ledger["closing_debt"] for outcome in outcomes):
        lines["Debt"] = "closing_debt"
    for heading, line in (
        ("Receivables", "receivables"),
        ("Payables", "payables"),
        ("Loans", "closing_loans"),
    ):
        if any(outcome.ledger.get(line) for outcome in outcomes):
            lines[heading] = line
    columns = {"Period": [brief.labels[outcome.period - 1] for outcome in outcomes]}
    for heading, line in lines.items():
        columns[heading] = [amount(outcome.ledger.get(line)) for outcome in outcomes]
    if not brief.has_prices:
        columns["Operating cost"] = [amount(-outcome.actual.profit) for outcome in outcomes]
    return _table("Ledger", columns)


def ledger_by_line(brief: Briefing, outcomes: Sequence[Outcome]) -> Table:
    """The latest period first, so that a narrow screen shows all of it."""
    table = ledger_table(brief, outcomes[::-1])
    headers, *rows = zip(table.headers, *table.rows, strict=True)
    return Table(headers, rows, table.title)


def statement_tables(brief: Briefing, outcomes: Sequence[Outcome]) -> list[Table]:
    """The latest period first."""
    latest = outcomes[::-1]
    periods = [brief.labels[outcome.period - 1] for outcome in latest]
    return [
        statement_table(
            TITLES[name],
            periods,
            {x: [o.statements[name][x] for o in latest] for x in lines},
            amount,
        )
        for name, lines in latest[0].statements.items()
    ]


def outcome_table(brief: Briefing, outcome: Outcome) -> Table:
    sides = outcome.expected, outcome.actual
    lines = {
        "Demand, units": [side.demand for side in sides],
        "Sold, units" if brief.has_prices else "Delivered, units": [side.sold for side in sides],
    }
    if brief.has_prices:
        lines["Revenue"] = [side.revenue for side in sides]
    closing = outcome.ledger.get("closing_cost", 0.0)
    lines["Operating costs"] = [side.revenue - side.profit - closing for side in sides]
    if closing:
        lines["Closing costs" if closing > 0 else "Sites sold"] = [abs(closing)] * 2
    if brief.has_prices:
        lines["Operating profit"] = [side.profit for side in sides]
    elif closing:
        lines["In all"] = [-side.profit for side in sides]
    rows = [
        (name, amount(expected), amount(actual), amount(_change(expected, actual), signed=True))
        for name, (expected, actual) in lines.items()
    ]
    return Table(["", "Expected", "Actual", "Difference"], rows, totals=(len(rows) - 1,))


def subperiod_table(outcome: Outcome) -> Table:
    rows = [(name, *map(amount, units)) for name, *units in outcome.subperiods]
    return Table(["", "Forecast", "Demand", "Served"], rows)


def verdict(brief: Briefing, outcome: Outcome) -> list[str]:
    expected, actual = outcome.expected, outcome.actual
    noun, sign = ("Operating profit was", 1) if brief.has_prices else ("Operating costs were", -1)
    against = "as expected"
    if change := _change(sign * expected.profit, sign * actual.profit):
        against = f"{amount(abs(change))} {'more' if change > 0 else 'less'} than expected"
    surprise = actual.demand / expected.demand - 1 if expected.demand else 0.0
    demand = "as forecast"
    if abs(surprise) >= 0.005:
        demand = f"{percent(abs(surprise))} {'above' if surprise > 0 else 'below'} the forecast"
    sentences = [f"{noun} {money(sign * actual.profit, brief.currency)}, {against}."]
    if actual.demand:
        served = percent(actual.sold / actual.demand)
        sentences.append(f"Demand was {demand}, and you served {served} of it.")
    if borrowed := outcome.ledger["borrowed"]:
        sentences.append(f"You borrowed {amount(borrowed)}.")
    if interest := outcome.ledger["interest"]:
        sentences.append(f"Interest cost {amount(interest)}.")
    if tied := outcome.ledger.get("working_capital"):
        owed = (
            f"{amount(tied)} is tied up in"
            if tied > 0
            else f"Suppliers lend you {amount(-tied)} of"
        )
        sentences.append(f"{owed} working capital.")
    if (
        (cash := outcome.ledger["closing_cash"]) < -0.005
        and brief.budget is not None
        and outcome.statements
    ):
        sentences.insert(0, f"Your cash fell below zero, to {amount(cash)}.")
    if residual := outcome.ledger["residual_value"]:
        sentences.append(f"A residual value of {amount(residual)} counts in your score.")
    return sentences


def _change(expected: float, actual: float) -> float:
    return actual - expected if abs(actual - expected) > 1e-6 * abs(expected) else 0.0
