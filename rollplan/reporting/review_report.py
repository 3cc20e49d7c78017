"""A review's page, and the tables that only it has."""

from rollplan.reporting import review_narrative as told
from rollplan.reporting import views
from rollplan.reporting.accounts_report import accounts_sections
from rollplan.reporting.narrative import footer_of
from rollplan.reporting.page import Page, Section, Table
from rollplan.reporting.results import Results, stored_bridge
from rollplan.reporting.sections import budget_rule, operations_sections
from rollplan.reporting.wording import amount, exact, listing, money, periods


def review_page(results: Results, opening: list[str]) -> Page:
    summary, terms, currency = results.summary, results.terms, results.currency
    closed, is_over = told.closed_periods(results), told.is_over(results)
    cards = [
        (f"Planned {terms.measure}", money(terms.shown(summary["planned_npv"]), currency)),
        (f"{terms.heading} now", money(terms.shown(summary["npv"]), currency)),
    ]
    if summary["budget"] is not None:
        now = results.calendar.name(summary["closed_through"] + 1)
        cards.append((f"Budget for {now}", money(summary["budget"], currency)))
    if summary["model_error"] is not None:
        cards.append(("Model error", money(terms.shown(summary["model_error"]), currency)))
    bridges = {
        "bridge_margin": f"With volume at planned {terms.either('margin', 'cost')}",
        "bridge": "By account",
    }
    split = " Revenue is split into volume and price only where the books and the plan have sales."
    reviewed = periods(told.miss(results, at_margin=False).periods, results.calendar)
    miss = Section(
        "Why did we miss?",
        f"From planned to booked operating {terms.result}, in {reviewed}."
        + split * bool(results.bridge["revenue"].any()),
        bridges,
        [views.bridge(stored_bridge(results), terms, "By period"), unexplained_table(results)],
    )
    afford = Section(
        "What can we afford now?",
        budget_rule(results),
        {"budget": ""},
        [_budget_table(results)],
    )
    moved = (
        " The rest was planned again from where the plan of record meant the firm to be, then from "
        "the booked projects and stock with the money as planned, and last with the booked money."
    )
    order = Section(
        "What moved?" if is_over else "What should we order?",
        told.orders(results) + moved * bool(len(results.project_changes) and not is_over),
        {"timeline": ""},
        [views.project_changes(results, {cause: name for cause, (name, _) in told.MOVERS.items()})],
    )
    ahead = Section(
        f"Booked and planned {terms.result}",
        terms.either("Operating profit, before tax and capex.", "Operating costs, before capex."),
        {"profit": ""},
        [overview(results), views.ledger(results)],
    )
    sections = [miss, *[afford] * (not is_over), order, *_model_check(results), ahead]
    sections += accounts_sections(results)
    if rows := [[remark] for remark in (*summary["remarks"], *summary["warnings"])]:
        sections.append(Section("What was assumed", tables=[Table(["Remark"], rows)]))
    if not is_over:
        sections += operations_sections(results)
        sections.append(Section("How good the new plan is", told.quality(results), {"gap": ""}))
    settings = f"method {summary['method']}, forecast {summary['forecast']}"
    subtitle = f"Review of {closed}"
    return Page(results.name, subtitle, opening, cards, sections, footer_of(settings, results))


def overview(results: Results) -> Table:
    terms, ledger, rows = results.terms, results.ledger, []
    planned = results.record_ledger.set_index("period")["operating_profit"]
    for row in ledger.to_dict("records"):
        steps = told.steps_in(results, row["period"])
        rows.append(
            [
                results.calendar.label(row["period"]),
                "booked" if row["booked"] else "new plan",
                amount(terms.shown(planned.get(row["period"]))),
                amount(terms.shown(row["operating_profit"])),
                amount(row["capex"]),
                "; ".join(
                    f"{verb} {listing(names, views.MOST_NAMES)}" for verb, names in steps.items()
                ),
            ]
        )
    result = terms.either("profit", "cost")
    headers = [
        "Period",
        "From",
        f"Planned\n{result}",
        f"{result.capitalize()}\nnow",
        "Capex",
        "Steps",
    ]
    return Table(headers, rows, left={1, 5})


def unexplained_table(results: Results) -> Table:
    rows = [
        [results.calendar.label(period), told.line_name(line), *map(exact, figures)]
        for period, line, *figures in results.unexplained.iloc[:, :5].to_numpy()
    ]
    headers = ["Period", "Line", "Booked", "By its lines", "Unexplained"]
    return Table(headers, rows, "Totals that their lines do not give", left={1})


def _budget_table(results: Results) -> Table:
    """From the last closing cash to what may be committed."""
    summary = results.summary
    if summary["budget_rule"] != "cash" or told.is_over(results):
        return Table([], [])
    last, now = (results.ledger.iloc[summary["closed_through"] + n] for n in (-1, 0))
    parts = {
        "Outside investment": now["investment"],
        "Loans drawn": summary.get("loans_drawn", 0.0),
        "Credit limit": summary["credit_limit"],
        "Debt": -last["closing_debt"],
        "Cash reserve": -summary["cash_reserve"],
        "Still to pay on earlier orders": -summary["still_to_pay"],
    }
    rows = [
        [
            f"Cash at the end of {results.calendar.name(last['period'])}",
            exact(last["closing_cash"]),
        ],
        *([name, exact(figure)] for name, figure in parts.items() if figure),
    ]
    if (left := last["closing_cash"] + sum(parts.values())) < -0.005:
        rows.append(["Short by", exact(-left)])
    rows.append(["May be committed", exact(summary["budget"])])
    return Table(
        [results.calendar.title(now["period"]), results.currency], rows, totals={len(rows) - 1}
    )


def _model_check(results: Results) -> list[Section]:
    if "model_check" not in results.tables:
        return []
    table = results.model_check
    table = table[table["modelled"].ne(0) | table["booked"].ne(0)]
    rows, totals = list[list[str]](), set()
    for period, line, *figures in table.iloc[:, :5].to_numpy():
        name = told.line_name(line)
        if line == "operating_profit":
            totals.add(len(rows))
            name, figures = f"Operating {results.terms.result}", map(results.terms.shown, figures)
        rows.append([results.calendar.label(period), name, *map(exact, figures)])
    headers = ["Period", "Line", "Modelled", "Booked", "Difference"]
    note = f"{told.model_verdict(results)} A line that is far off shows which rates to correct."
    shown = Table(headers, rows, left={1}, totals=totals)
    return [Section("How well does the model reproduce the books?", note, tables=[shown])]
