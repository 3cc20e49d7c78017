"""The sentences, tables and sections of a hedged plan's report."""

from collections.abc import Iterable, Iterator

import pandas as pd

from rollplan.reporting import narrative
from rollplan.reporting.cause_narrative import AS_PLANNED
from rollplan.reporting.page import Section, Table
from rollplan.reporting.results import Results
from rollplan.reporting.wording import amount, chance, count, exact, is_known, money, percent

MOST_CASES = 4  # told in sentences; the table has them all


def tree_opening(results: Results) -> list[str]:
    summary, terms, outcomes = results.summary, results.terms, results.futures
    worst, best = (
        outcomes.iloc[int(f(outcomes["npv"]))] for f in (pd.Series.argmin, pd.Series.argmax)
    )
    after = terms.either(
        f" {terms.tax} tax ({amount(summary['after_tax_npv'])} {terms.other_tax})", ""
    )
    first = (
        f"Over {count(len(outcomes), 'future')}, the plan has an expected {terms.full_value} of "
        f"{money(terms.shown(summary['npv']), results.currency)}{after}"
    )
    if best["npv"] > worst["npv"]:
        first += (
            f": from {amount(terms.shown(worst['npv']))} in “{worst['future']}” "
            f"to {amount(terms.shown(best['npv']))} in “{best['future']}”"
        )
    sentences = [
        f"{first}.",
        f"What to do now: {results.tree['decision'].iloc[0] or 'build nothing, and wait'}.",
        " ".join(_next_steps(results)),
        " ".join(_worth(results)),
        _risk(results),
        quality(results),
    ]
    return [sentence for sentence in sentences if sentence]


def _next_steps(results: Results) -> Iterator[str]:
    """Each case's first move after the present one."""
    tree, told = results.tree, set[int]()
    cases = []
    for row in tree.iloc[1:].to_dict("records"):
        if row["decision"] and row["parent"] not in told:
            case = _case(row, "whatever happens", "if the future is")
            cases.append(f"In {results.calendar.name(row['period'])}, {case}: {row['decision']}.")
        if row["decision"] or row["parent"] in told:
            told.add(row["node"])
    if len(cases) > MOST_CASES:
        yield f"What comes next differs between {len(cases)} cases."
    elif cases:
        yield from cases
        if not set(results.futures["last_node"]) <= told:
            yield "In any other case, change nothing."
    elif len(tree) > 1:
        yield "Nothing changes later, in any future."


def _case(row: dict, always: str, sometimes: str) -> str:
    return always if row["probability"] > 1 - 1e-9 else f"{sometimes} {row['futures']}".strip()


def _worth(results: Results) -> Iterator[str]:
    summary, currency = results.summary, results.currency
    hedging, foresight = summary["value_of_hedging"], summary["value_of_foresight"]
    noise = AS_PLANNED * abs(summary["npv"]) / 10
    if hedging is not None:
        rival = "replanning each period on one forecast"
        if abs(hedging) <= noise:
            yield f"Hedging gains nothing here over {rival}."
        elif hedging > 0:
            yield f"Hedging is worth {money(hedging, currency)} over {rival}."
        else:
            yield f"On average it is {money(-hedging, currency)} behind {rival}."
    if foresight is not None:
        gain = f"another {money(foresight, currency)}" if foresight > noise else "nothing more"
        yield f"Knowing the future would be worth {gain}."
    elif summary["stop_reason"] != "interrupted":
        yield "No time was left to measure what hedging and foresight are worth."


def _risk(results: Results) -> str:
    summary, shown = results.summary, results.terms.shown
    if not summary["risk_aversion"]:
        return ""
    return (
        f"The worst fifth of outcomes average {amount(shown(summary['worst_fifth_npv']))}. With a "
        f"risk aversion of {summary['risk_aversion']:g}, the plan is chosen for its risk-adjusted "
        f"{results.terms.value}, {amount(shown(summary['risk_adjusted_npv']))}."
    )


def quality(results: Results) -> str:
    summary, terms = results.summary, results.terms
    stopped = f"The search stopped {narrative.STOPS.get(summary['stop_reason'], 'early')}"
    bound = money(terms.shown(summary["risk_adjusted_bound"]), results.currency)
    if summary["status"] == "optimal":
        told = "No policy without foresight does better: this plan is proven optimal."
    elif summary["gap"] is None:
        told = f"{stopped}. It gave no bound, so a better plan may exist."
    else:
        told = (
            f"No policy without foresight can {terms.either('exceed', 'cost less than')} {bound}"
            f"{', adjusted for risk' if summary['risk_aversion'] else ''}, a gap of "
            f"{percent(summary['gap'], 2)}. {stopped}."
        )
    return " ".join([told, *(f"{note.rstrip('.')}." for note in summary["notes"])])


def tree_cards(results: Results) -> list[tuple[str, str]]:
    summary, terms, currency = results.summary, results.terms, results.currency
    figures = {
        f"Expected {terms.measure}": terms.shown(summary["npv"]),
        f"Expected NPV {terms.other_tax} tax": None if terms.is_cost else summary["after_tax_npv"],
        "Invested now": results.tree["capex"].iloc[0],
        "Hedging is worth": summary["value_of_hedging"],
        "Foresight would add": summary["value_of_foresight"],
    }
    cards = [(name, money(x, currency)) for name, x in figures.items() if x is not None]
    gap = summary["gap"]
    return [*cards, ("Gap to the bound", "unknown" if gap is None else percent(gap, 2))]


def tree_sections(results: Results) -> list[Section]:
    terms = results.terms
    return [
        Section(
            "What to do now, and next",
            "Decisions fall at a period's start. A line splits once the firm has seen its futures "
            "differ; until then they share every decision. Thicker lines are likelier.",
            {"tree": ""},
            [decisions_table(results)],
        ),
        Section(
            "Future by future",
            "A firm that replans on one forecast ignores the futures, and learns from what "
            "happens. One with foresight knows the true future from the start, so it is a "
            "yardstick and no choice.",
            {"futures": terms.heading, "profit": f"Operating {terms.result}, before capex"},
            [outcomes_table(results), *_ledgers(results)],
        ),
        Section("How good the plan is", quality(results), {"gap": ""}),
    ]


def decisions_table(results: Results) -> Table:
    """The first epoch, and every later one at which something changes."""
    rows = [
        [
            results.calendar.label(row["period"]),
            _case(row, "any", ""),
            chance(row["probability"]),
            amount(row["capex"]),
            row["decision"] or "wait",
        ]
        for row in results.tree.to_dict("records")
        if row["decision"] or not row["parent"]
    ]
    return Table(["Period", "Futures", "Chance", "Capex", "Decision"], rows, left={1, 4})


def outcomes_table(results: Results) -> Table:
    table, terms = results.futures, results.terms

    def with_mean(column: str) -> Iterable[float]:
        return [*table[column], table["probability"] @ table[column]]

    columns = {
        "Future": [*table["future"], "Expected"],
        "Chance": [*map(chance, table["probability"]), ""],
    }
    for column, heading in (
        ("npv", terms.heading),
        ("after_tax_npv", terms.either(f"{terms.other_tax.capitalize()}\ntax", "")),
        ("rolling_npv", "On one\nforecast"),
        ("hindsight_npv", "With\nforesight"),
    ):
        if heading and all(map(is_known, table[column])):
            columns[heading] = [amount(terms.shown(x)) for x in with_mean(column)]
    columns["Capex"] = [*map(amount, with_mean("capex"))]
    columns["Demand\nserved"] = [*map(percent, with_mean("fill_rate"))]
    return Table(list(columns), list(zip(*columns.values(), strict=True)), totals={len(table)})


def _ledgers(results: Results) -> Iterator[Table]:
    lines = {
        "revenue": "Revenue",
        "operating_profit": "Operating profit",
        "budget": "Budget",
        "capex": "Capex",
        "closing_cash": "Closing cash",
        "closing_debt": "Closing debt",
    }
    for future, books in results.ledger.groupby("future", sort=False):
        rows = [
            [label, *map(exact, books[n])] for n, label in lines.items() if books[n].fillna(0).any()
        ]
        periods = map(results.calendar.label, books["period"])
        yield Table(["Period", *periods], rows, f"The ledger in “{future}”", folded=True)
