"""The report of `diff`."""

import pandas as pd

from rollplan.reporting.bridge import NOISE, part_labels
from rollplan.reporting.gain_report import (
    TOO_CLOSE,
    flows_note,
    gain_cards,
    has_gain,
    returns,
    size,
    too_close,
)
from rollplan.reporting.narrative import footer_of
from rollplan.reporting.page import Page, Section, Table
from rollplan.reporting.question_report import CLOSER, project_name
from rollplan.reporting.results import Results
from rollplan.reporting.views import MOST_ROWS
from rollplan.reporting.wording import amount, asset_name, exact, is_known, listing, money
from rollplan.scenario.inputs import LISTED

SOURCES = {"plan": "the plan for", "simulate": "a run of", "review": "a review of"}


def account_changes(results: Results) -> "pd.Series[float]":
    """Those that are not zero, by their labels."""
    table = results.bridge.set_index("account").rename(_labels(results))
    return table["change"][table["change"].abs() > NOISE * table[["a", "b"]].abs().max().max()]


def _labels(results: Results) -> dict[str, str]:
    return part_labels(results.terms) | {"revenue": "Revenue"}


def diff_opening(results: Results) -> list[str]:
    summary, terms = results.summary, results.terms
    a, b = (f"{SOURCES[summary[x]['kind']]} {summary[x]['scenario']}" for x in "ab")
    one, other = (amount(terms.shown(summary[x]["npv"])) for x in "ab")
    verdict, ends = summary["verdict"], summary["npv_change_range"]
    taxed = terms.either(f" {terms.tax} tax", "")
    if verdict == "same":
        both = money(terms.shown(summary["a"]["npv"]), results.currency)
        told = [f"B is as good as A: both have a {terms.full_value} of {both}{taxed}."]
    elif verdict == TOO_CLOSE:
        told = [f"Which is better is {too_close(results, ends)}. B has {other}, and A {one}."]
    else:
        more = "more" if (verdict == "better") != terms.is_cost else "less"
        figure = size(results, summary["npv_change"], ends)
        told = [
            f"B {terms.either('earns', 'costs')} {figure} {more} than A: a {terms.full_value} of "
            f"{other}{taxed}, against {one}.",
            _accounts(results),
            _returns(results),
        ]
    told += [f"A is {a}, and B {b}." * (a != b), _inputs(results), _projects(results)]
    may_narrow = verdict == TOO_CLOSE and all(map(is_known, ends))
    warnings = [f"Take care. {warning}" for warning in summary["warnings"]]
    return [told[0], *warnings, *filter(None, told[1:]), *[CLOSER] * may_narrow]


def _is_an_investment(results: Results) -> bool:
    """Otherwise a payback or a rate of return would tell only of small shifts in the flows."""
    return len(results.project_changes) > 0 and results.summary["verdict"] != TOO_CLOSE


def _returns(results: Results) -> str:
    return returns(results, "The step from A to B") if _is_an_investment(results) else ""


def _accounts(results: Results) -> str:
    changes = results.terms.shown(account_changes(results))
    largest = changes[changes.abs().sort_values(ascending=False, kind="stable").index[:3]]
    parts = [f"{str(name).lower()} {amount(x, signed=True)}" for name, x in largest.items()]
    return (
        f"By account, {results.terms.either('NPV', 'the cost')} moves most with {listing(parts)}."
    )


def _inputs(results: Results) -> str:
    if "inputs" not in results.tables:
        return "Their inputs cannot be compared, since not both results hold them."
    names = list(dict.fromkeys(results.inputs["input"]))
    return f"The inputs differ in {listing(names)}." if names else "Their inputs are the same."


def _projects(results: Results) -> str:
    groups: dict[str, list[str]] = {}
    for row in results.project_changes.to_dict("records"):
        verb, name = "brings forward" if row["b"] < row["a"] else "puts off", project_name(row)
        if not (is_known(row["a"]) and is_known(row["b"])):
            verbs = ("closes", "keeps") if row["change"] == "closing" else ("adds", "drops")
            verb, name = verbs[is_known(row["a"])], asset_name(row["facility"], row["option"])
        groups.setdefault(verb, []).append(name)
    told = "; ".join(f"{verb} {listing(names, 4)}" for verb, names in groups.items())
    return f"B {told}." if told else "They have the same projects, at the same dates."


def accounts_table(results: Results) -> Table:
    table, terms = results.bridge.set_index("account").rename(_labels(results)), results.terms
    table.loc[terms.heading] = table.sum()
    cells = ([str(name), *map(exact, terms.shown(row))] for name, row in table.iterrows())
    rows = [row for row in cells if set(row[1:]) != {"0"} or row[0] == terms.heading]
    return Table(["Present value", "A", "B", "B less A"], rows, totals={len(rows) - 1})


def diff_page(results: Results, opening: list[str]) -> Page:
    summary, terms, calendar = results.summary, results.terms, results.calendar
    change = amount(terms.shown(summary["npv_change"]), signed=True)
    cards = [
        *(
            (
                f"{terms.heading} of {x.upper()}",
                money(terms.shown(summary[x]["npv"]), results.currency),
            )
            for x in "ab"
        ),
        (
            "B less A",
            TOO_CLOSE if summary["verdict"] == TOO_CLOSE else f"{change} {results.currency}",
        ),
        *gain_cards(results) * _is_an_investment(results),
    ]
    projects = [
        [
            project_name(row),
            *(calendar.label(int(row[x])) if is_known(row[x]) else "never" for x in "ab"),
        ]
        for row in results.project_changes.head(MOST_ROWS).to_dict("records")
    ]
    inputs = [
        [
            name,
            row,
            *("yes" if x == LISTED else x or ("no" if LISTED in cells else "-") for x in cells),
        ]
        for name, row, *cells in results.tables.get("inputs", pd.DataFrame())
        .head(MOST_ROWS)
        .to_numpy()
    ]
    note = "Each step is the change in an account's present value."
    maps = {f"map_{x}": f"{x.upper()}: {summary[x]['scenario']}" for x in "ab"}
    sections = [
        Section("From A to B, by account", note, {"bridge": ""}, [accounts_table(results)]),
        Section(
            "The projects and the networks",
            _projects(results),
            maps,
            [Table(["Project", "In A from", "In B from"], projects)],
        ),
        Section(
            "The inputs",
            _inputs(results) + " A dash is a default." * any("-" in row for row in inputs),
            tables=[Table(["Input", "Row", "A", "B"], inputs, left={0, 1})],
        ),
    ]
    if has_gain(results):
        note = f"{_returns(results)} {flows_note(results, 'A')}".strip()
        sections.insert(1, Section("Period by period", note, {"added": ""}))
    return Page(
        results.name, "B against A", opening, cards, sections, footer_of("B less A", results)
    )
