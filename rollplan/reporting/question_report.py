"""The reports of `explain` and of a plan's alternatives, and what all questions share."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from rollplan.questions.projects import CLOSE
from rollplan.reporting import narrative
from rollplan.reporting.gain_report import TOO_CLOSE, size, too_close
from rollplan.reporting.narrative import footer_of
from rollplan.reporting.page import Page, Section, Table
from rollplan.reporting.results import Results
from rollplan.reporting.wording import amount, asset_name, count, is_known, listing, money, percent

Row = Mapping[Any, Any]
MOST_TOLD = 6  # projects that get a sentence each
MOST_BARS = 40
CLOSER = "A smaller --gap, or a longer --time-limit, narrows what is too close to tell."


def about_the_plan(results: Results) -> str:
    summary, terms = results.summary, results.terms
    value = money(terms.shown(summary["npv"]), results.currency)
    gap = (
        "proven optimal" if summary["status"] == "optimal" else f"gap {percent(summary['gap'], 2)}"
    )
    taxed = terms.either(f" {terms.tax} tax", "")
    return f"The plan has a {terms.full_value} of {value}{taxed} ({gap})."


def cautions(results: Results, has_close_calls: bool = False) -> list[str]:
    summary = results.summary
    stopped = "It was stopped early, and only what had finished is shown."
    return [*[CLOSER] * has_close_calls, *[stopped] * summary["interrupted"], *summary["warnings"]]


def question_page(
    results: Results, subtitle: str, opening: Sequence[str], sections: Sequence[Section]
) -> Page:
    summary, terms = results.summary, results.terms
    cards = [
        (f"Planned {terms.measure}", money(terms.shown(summary["npv"]), results.currency)),
        ("Gap to the bound", percent(summary["gap"], 2)),
    ]
    quality = Section("How good the plan is", narrative.quality(results))
    footer = footer_of(f"Method {summary['method']}", results)
    return Page(results.name, subtitle, opening, cards, [*sections, quality], footer)


def ends(row: Row, name: str = "npv_change") -> tuple[float, float]:
    return row[f"{name}_low"], row[f"{name}_high"]


def change_cell(results: Results, row: Row, name: str = "npv_change") -> str:
    """A figure, with its range where that reads otherwise."""
    change, *both = (results.terms.shown(x) for x in (row[name], *ends(row, name)))
    low, high = (amount(x, signed=True) for x in sorted(both))
    told = amount(change, signed=True)
    return f"{told}\n({low} to {high})" if is_known(change) and low != high else told


def named(projects: str, most: int = 4) -> str:
    return listing(projects.split("; "), most)


def swaps(row: Row, last: str = "; ") -> str:
    """Such as `adds Mill; drops Kiln and Forge; closes Shed`."""
    told = []
    for column, verbs in (("adds", ("adds", "closes")), ("drops", ("drops", "keeps"))):
        projects = list(filter(None, row[column].split("; ")))
        closed = [name.removeprefix(CLOSE) for name in projects if name.startswith(CLOSE)]
        opened = [name for name in projects if not name.startswith(CLOSE)]
        pairs = zip(verbs, (opened, closed), strict=True)
        told += [f"{verb} {listing(names, 6)}" for verb, names in pairs if names]
    return last.join(filter(None, ["; ".join(told[:-1]), *told[-1:]]))


def project_name(row: Row) -> str:
    return "closing " * (row["change"] == "closing") + asset_name(row["facility"], row["option"])


def explain_opening(results: Results) -> list[str]:
    rows = results.explain.to_dict("records")
    told = (
        list(_in_brief(results, rows))
        if len(rows) > MOST_TOLD
        else [_why(results, r) for r in rows]
    )
    if not results.summary["asked"]:
        told = ["It has no project to explain."]
    has_close_calls = any(row["reason"] == TOO_CLOSE for row in rows)
    return [about_the_plan(results), *told, *cautions(results, has_close_calls)]


def _why(results: Results, row: Row) -> str:
    name, reason, terms = project_name(row), row["reason"], results.terms
    name = "Closing" + name[7:] if row["change"] == "closing" else name
    state = f"{name} is {'in' if row['chosen'] else 'not in'} the plan"
    other = "without it" if row["chosen"] else "with it"

    def loss(column: str = "npv_change") -> str:
        figure = size(results, row[column], ends(row, column))
        return terms.either(f"earns {figure} less", f"costs {figure} more")

    instead = f" That plan {swaps(row, ', and ')}." if swaps(row) else ""
    match reason:
        case "pays":
            return f"{state}, and pays: the best plan without it {loss()}.{instead}"
        case "needed" | "ruled out":
            return f"{state}: no plan {other} meets every rule."
        case "no plan found":
            return f"{state}. No plan {other} was found in time."
        case "makes no difference":
            return f"{state}, but a plan {other} is just as good.{instead}"
        case "cannot be afforded":
            then = f"its worth is {TOO_CLOSE}"
            if row["npv_change_unlimited_high"] < 0:
                then = f"it would not pay: the best plan with it {loss('npv_change_unlimited')}"
            elif row["npv_change_unlimited"] == 0:
                then = "the best plan found would have it"
            return f"{name} cannot be afforded within the budget. With no budget limit, {then}."
        case "money is better spent":
            return (
                f"{name} would be in the plan with no budget limit. Within the budget, the best "
                f"plan with it {loss()}.{instead}"
            )
        case "others do better":
            return f"{state}, since others do better: the best plan with it {loss()}.{instead}"
        case "does not pay":
            has_budget = results.summary["budget_rule"] != "none"
            unlimited = (
                f" With no budget limit, such a plan {loss('npv_change_unlimited')}." * has_budget
            )
            return f"{name} does not pay: the best plan with it {loss()}.{instead}{unlimited}"
        case "loses":
            unclear = "Whether the budget is the cause is too close to tell."
            return f"{state}: the best plan with it {loss()}.{instead} {unclear}"
    return f"{state}, but the difference {other} is {too_close(results, ends(row))}."


def _in_brief(results: Results, rows: Sequence[Row]) -> Iterator[str]:
    """The weightiest choice and the nearest miss in full, and the others by their reason."""
    paying = [row for row in rows if row["reason"] == "pays"]
    losing = [row for row in rows if not row["chosen"] and row["npv_change_high"] < 0]
    if paying:
        yield _why(results, min(paying, key=lambda row: row["npv_change"]))
    if losing:
        yield _why(results, max(losing, key=lambda row: row["npv_change"]))
    groups: dict[tuple[bool, str], list[str]] = {}
    for row in sorted(rows, key=lambda row: not row["chosen"]):
        groups.setdefault((row["chosen"], row["reason"]), []).append(project_name(row))
    for (is_chosen, reason), names in groups.items():
        yield f"{'In' if is_chosen else 'Not in'} the plan, “{reason}”: {listing(names, 4)}."


def in_figures(table: Callable[[Results], Table]) -> Callable[[Results], Table]:
    """Without its last column, of prose, which a terminal has no room for."""

    def shortened(results: Results) -> Table:
        whole = table(results)
        return replace(whole, headers=whole.headers[:-1], rows=[row[:-1] for row in whole.rows])

    return shortened


def explain_table(results: Results) -> Table:
    has_budget, heading = results.summary["budget_rule"] != "none", results.terms.value
    headers = ["Project", "In the\nplan", "Why", f"Change in {heading}\nif decided\notherwise"]
    headers += ["The same with\nno budget limit"] * has_budget + ["The other plan"]
    rows = [
        [
            project_name(row),
            "yes" if row["chosen"] else "no",
            row["reason"],
            change_cell(results, row),
            *[change_cell(results, row, "npv_change_unlimited")] * has_budget,
            swaps(row),
        ]
        for row in results.explain.to_dict("records")
    ]
    return Table(headers, rows, left={0, 1, 2, len(headers) - 1})


def explain_page(results: Results, opening: list[str]) -> Page:
    note = (
        "Each project in the plan was forbidden, and each other one required by the last period. "
        "The rest was then planned again. A range is what the bounds of the two searches allow."
    )
    note += f" The chart has the {MOST_BARS} largest." * (len(results.explain) > MOST_BARS)
    section = Section("Deciding otherwise", note, {"explain": ""}, [explain_table(results)])
    return question_page(results, "Why these projects", opening, [section])


def alternatives_sentence(results: Results) -> str:
    rows, summary = results.alternatives.to_dict("records")[1:], results.summary
    if rows:
        row, terms = rows[0], results.terms
        figure = size(results, row["npv_change"], ends(row))
        told = {
            "worse": terms.either(f"earns {figure} less", f"costs {figure} more"),
            "same": "is just as good",
        }.get(row["verdict"], f"differs by what is {too_close(results, ends(row))}")
        sentence = f"The next best set of projects {told}. It {swaps(row, ', and ')}."
    else:
        sentence = ""
    if summary["no_more"]:
        sentence += " Any other set breaks a rule, or only adds projects to a listed one."
    elif len(rows) < summary["asked"] and not summary["interrupted"]:
        sentence += (
            f" Of {count(summary['asked'], 'alternative')}, {len(rows)} could be found in time."
        )
    return sentence.strip()


def alternatives_opening(results: Results) -> list[str]:
    has_close_calls = bool(results.alternatives["verdict"].eq(TOO_CLOSE).any())
    told = [alternatives_sentence(results), *cautions(results, has_close_calls)]
    return [*narrative.plan_opening(results), *filter(None, told)]


def alternatives_table(results: Results) -> Table:
    terms = results.terms
    rows = [
        [
            str(row["rank"]),
            amount(terms.shown(row["npv"])),
            change_cell(results, row) if row["rank"] > 1 else "",
            amount(row["capex"]),
            swaps(row) + f" ({TOO_CLOSE})" * (row["verdict"] == TOO_CLOSE)
            if row["rank"] > 1
            else named(row["projects"], 6) or "none",
        ]
        for row in results.alternatives.to_dict("records")
    ]
    return Table(["Rank", terms.heading, "Difference", "Capex", "Projects"], rows, left={4})


def alternatives_section(results: Results) -> Section:
    note = f"{alternatives_sentence(results)} A set that only adds to a better one is not listed."
    table = alternatives_table(results)
    return Section("What else is nearly as good", note, {"alternatives": ""}, [table])
