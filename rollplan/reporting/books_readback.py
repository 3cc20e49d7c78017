"""Books as they were understood, so that a wrong sign or scale shows before anything is solved."""

from collections.abc import Iterator

from rollplan.accounts.ledger import spendable
from rollplan.books.books import Books
from rollplan.model.design import projects_table
from rollplan.reporting import views
from rollplan.reporting.page import Table
from rollplan.reporting.results import Results
from rollplan.reporting.review_narrative import unexplained
from rollplan.reporting.wording import amount, asset_name, count, listing, money


def ledger(books: Books) -> Table:
    return views.ledger(_as_results(books))


def sentences(books: Books) -> Iterator[str]:
    network, state = books._scenario.network, books._past.state
    name, currency = network.calendar.name, network.currency
    for row in projects_table(network, state).to_dict("records"):
        owed = row.get("still_to_pay")
        yield (
            f"{asset_name(row['facility'], row['option'])} "
            + (
                f"was ordered in {name(row['committed'])} for"
                if row["committed"]
                else "was under way, and costs a further"
            )
            + f" {money(row['capex'], currency)}"
            + (f", of which {amount(owed)} is still to pay" if owed else "")
            + f". It serves from {name(row['in_service'])}."
        )
    for site, period in state.closings:
        yield f"{network.asset_name(site)} closed in {name(period + 1)}."
    sizes = [
        f"{count(len(table), 'row')} of {title} ({amount(table['quantity'].sum())} units)"
        for title in ("sales", "stock", "flows")
        if len(table := books._frames[title])
    ]
    if sizes:
        yield f"They hold {listing(sizes)}."
    yield from unexplained(_as_results(books))
    yield from books.remarks
    if state.period < network.periods and network.finance.budget_rule != "none":
        budget = money(spendable(network, state), currency)
        yield f"In {name(state.period + 1)} the firm can commit {budget}."


def as_json(books: Books) -> dict[str, object]:
    ledger = books.ledger
    return {
        "closed_through": books.closed_through,
        "ledger": ledger.astype(object).where(ledger.notna(), None).to_dict("records"),
        "unexplained": books.unexplained.to_dict("records"),
        "warnings": list(books.warnings),
        "remarks": list(sentences(books)),
    }


def _as_results(books: Books) -> Results:
    network = books._scenario.network
    summary = {
        "currency": network.currency,
        "budget_rule": network.finance.budget_rule,
        "objective": "profit" if network.has_prices else "cost",
        "period_labels": network.calendar.periods,
    }
    return Results(summary, {"ledger": books.ledger, "unexplained": books.unexplained})
