"""The reports of a tornado and of a break-even."""

from collections.abc import Sequence

import pandas as pd

from rollplan.reporting.gain_report import TOO_CLOSE
from rollplan.reporting.page import Page, Section, Table
from rollplan.reporting.question_report import (
    Row,
    about_the_plan,
    cautions,
    change_cell,
    named,
    question_page,
    swaps,
)
from rollplan.reporting.results import Results
from rollplan.reporting.wording import amount, is_known, listing, money


def step(factor: float) -> str:
    """`+10%` for 1.1."""
    return f"{100 * (factor - 1):+.4g}%"


def by_swing(results: Results) -> pd.DataFrame:
    """The input that moves the replanned NPV most comes first; before it, one that leaves none."""
    table = results.sensitivity
    moved = table["npv_change"].abs().fillna(float("inf"))
    swing = moved.groupby(table["input"]).transform("sum")
    return table.loc[swing.sort_values(ascending=False, kind="stable").index]


def _measure(results: Results) -> str:
    return results.terms.either(results.terms.measure, "the cost")


def _cases(rows: Sequence[Row]) -> str:
    return listing([f"{row['input']} {step(row['factor'])}" for row in rows], 4)


def tornado_opening(results: Results) -> list[str]:
    rows, told = by_swing(results).to_dict("records"), [about_the_plan(results)]
    if moving := [row for row in rows if row["verdict"] in ("better", "worse")]:
        told.append(_most(results, moving[0]["input"]))
    elif any(is_known(row["npv_change"]) for row in rows):
        told.append(f"No input is shown to move {_measure(results)}.")
    for verdict in ("no plan exists", "no plan found"):
        if lacking := [row for row in rows if row["verdict"] == verdict]:
            why = "meets every rule" if verdict == "no plan exists" else "was found in time"
            told.append(f"No plan {why} with {_cases(lacking)}.")
    if broken := [row for row in rows if row["replanning"] == "needed"]:
        told.append(f"The plan's own projects cannot meet every rule with {_cases(broken)}.")
    if late := [row for row in rows if row["put_off"]]:
        told.append(f"Some of its projects would have to wait for money with {_cases(late)}.")
    if gaining := [row for row in rows if row["replanning"] == "better"]:
        best = max(gaining, key=lambda row: row["npv_replanned"] - row["npv_kept"])
        gain = money(best["npv_replanned"] - best["npv_kept"], results.currency)
        told.append(
            f"Choosing the projects and their dates anew {results.terms.either('gains', 'saves')} "
            f"most with {_cases([best])}: about {gain}."
        )
    elif rows and all(row["replanning"] in ("same", TOO_CLOSE) for row in rows):
        told.append("In no case are other projects shown to do better than the plan's own.")
    if unsure := [row for row in rows if row["verdict"] == TOO_CLOSE]:
        told.append(f"The change is {TOO_CLOSE} with {_cases(unsure)}.")
    return [*told, *cautions(results, bool(unsure))]


def _most(results: Results, name: str) -> str:
    """It is said to matter most only if the bounds prove that."""
    terms, own = results.terms, results.sensitivity.query("input == @name").to_dict("records")
    changes = [
        f"by {amount(terms.shown(row['npv_change']), signed=True)} at {step(row['factor'])}"
        if row["verdict"] != TOO_CLOSE
        else f"by what is {TOO_CLOSE} at {step(row['factor'])}"
        for row in own
        if is_known(row["npv_change"])
    ]
    moves = f"moves {_measure(results)}"

    low, high = (results.sensitivity[f"npv_change_{end}"] for end in ("low", "high"))
    least, most = (
        each.groupby(results.sensitivity["input"]).sum()
        for each in (low.clip(lower=0) - high.clip(upper=0), high.clip(lower=-low))
    )
    is_first = len(most) > 1 and least[name] > most.drop(name).max()
    return f"Scaling {name} {moves}{' most' * bool(is_first)}: {', and '.join(changes)}."


def tornado_table(results: Results) -> Table:
    terms = results.terms

    def remarks(row: Row) -> str:
        late = f"Kept: {named(row['put_off'])} would wait." if row["put_off"] else ""
        gains = row["replanning"] in ("better", "needed")
        anew = f"Replanned: {swaps(row) or 'other dates'}." * gains
        unsure = "Too close to tell." * (row["verdict"] == TOO_CLOSE)
        return " ".join(filter(None, [unsure, late, anew]))

    def change(row: Row) -> str:
        is_told = row["verdict"] in ("better", "worse", "same", TOO_CLOSE)
        return change_cell(results, row) if is_told else str(row["verdict"])

    rows = [
        [
            f"{row['input']} {step(row['factor'])}",
            amount(terms.shown(row["npv_kept"])),
            amount(terms.shown(row["npv_replanned"])),
            change(row),
            remarks(row),
        ]
        for row in by_swing(results).to_dict("records")
    ]
    headers = [f"{terms.either('NPV', 'Cost')},\n{how}" for how in ("projects kept", "replanned")]
    return Table(["Input", *headers, "Change,\nreplanned", "What changes"], rows, left={0, 4})


def tornado_page(results: Results, opening: list[str]) -> Page:
    note = (
        f"Each input was {step(1 + results.summary['by'])[1:]} lower and higher, one at a time. A "
        "bar is the best plan then. A diamond is the plan's own projects, put off if they cannot "
        "be paid for. A range is what the bounds of the two searches allow."
    )
    section = Section("What matters most", note, {"tornado": ""}, [tornado_table(results)])
    return question_page(results, "Sensitivity", opening, [section])


def break_even_opening(results: Results) -> list[str]:
    summary, tried = results.summary, results.break_even["factor"]
    project, name, factor = summary["project"], summary["input"], summary["break_even"]
    project = project.replace("close ", "Closing ", 1) if summary["is_closing"] else project
    state = f"{project} is {'in' if summary['chosen'] else 'not in'} the plan"
    if factor is None:
        told = f"{state}."
        if len(tried) > 1:
            span = f"from {tried.min():g} to {tried.max():g}"
            told += f" That held at each of the {len(tried)} factors tried for {name}, {span}."
        return [about_the_plan(results), told, *cautions(results)]
    moves = "leaves" if summary["chosen"] else "enters"
    told = f"{state}. It {moves} when {name} is {factor:.4g} times what it is ({step(factor)})."
    low, high = summary["break_even_range"]
    if None in (low, high):
        told += f" The bounds of the searches do not confirm this: it is {TOO_CLOSE}."
    elif high - low > 1e-3:
        told += f" The bounds of the searches place it from {low:.4g} to {high:.4g}."
    return [about_the_plan(results), told, *cautions(results, None in (low, high))]


def break_even_table(results: Results) -> Table:
    terms, factor = results.terms, results.summary["break_even"]
    rows = [
        [
            f"{row['factor']:.4g}",
            "yes" if row["chosen"] else "no",
            *(amount(terms.shown(row[f"npv_{side}"])) for side in ("with", "without")),
            change_cell(results, row, "worth"),
        ]
        for row in results.break_even.to_dict("records")
        if factor is None or row["factor"] == 1 or abs(row["factor"] - factor) > 1e-3
    ]
    what = "the closing" if results.summary["is_closing"] else "it"
    headers = [f"{terms.heading}\n{side} {what}" for side in ("with", "without")]
    return Table(["Factor", "Chosen", *headers, "Difference"], rows, left={1})


def break_even_page(results: Results, opening: list[str]) -> Page:
    note = (
        f"At each factor for {results.summary['input']}, the best plan with the project was set "
        "against the best without it. Where either does not exist, there is no difference to show."
    )
    section = Section(
        "When we would choose otherwise", note, {"break_even": ""}, [break_even_table(results)]
    )
    return question_page(results, "Break-even", opening, [section])
