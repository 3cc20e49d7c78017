"""A review in sentences: why did we miss, what can we afford, and what should we order."""

from collections import defaultdict
from typing import NamedTuple

import pandas as pd

from rollplan.reporting import narrative
from rollplan.reporting.bridge import MARGIN_LABELS, NOISE, RESTATED
from rollplan.reporting.cause_narrative import (
    AS_PLANNED,
    MOST_PROJECTS,
    Row,
    main_parts,
    offset_by,
)
from rollplan.reporting.results import Results, stored_bridge
from rollplan.reporting.views import LEDGER_LINES
from rollplan.reporting.wording import (
    amount,
    asset_name,
    is_known,
    listing,
    money,
    percent,
    periods,
)

# How each cause is named in a table, and in a sentence.
MOVERS = {
    "money": ("Money", "the money in hand"),
    "forecast": ("The scenario or forecast", "a change in the scenario or its forecast"),
    "progress": ("What was done", "what has been built, closed or stocked"),
    "search": ("A near tie", "a gain too small for the search to be sure of"),
    "": ("Not traced", "something that was not traced"),
}


def review_opening(results: Results) -> list[str]:
    answers = why_missed(results), affordable(results), orders(results), outlook(results)
    return [answer for answer in answers if answer]


def closed_periods(results: Results) -> str:
    return periods(range(1, results.summary["closed_through"] + 1), results.calendar)


def is_over(results: Results) -> bool:
    return bool(results.summary["closed_through"] == len(results.ledger))


class Miss(NamedTuple):
    """From planned to booked operating profit, summed over the periods under review."""

    periods: list[int]
    planned: float
    parts: "pd.Series[float]"
    booked: float


def miss(results: Results, *, at_margin: bool) -> Miss:
    bridge = stored_bridge(results)
    table = bridge.by_period.select_dtypes("number")
    # What last year's review had booked already was no plan, unless it has been restated.
    was_booked = results.record_ledger.get("booked", pd.Series(dtype=bool))
    is_old = was_booked.reindex(table.index, fill_value=False)
    is_old &= table[[*bridge.operating, "capex"]].abs().max(axis=1) < 0.005
    rows = table.index if is_old.all() else table.index[~is_old]
    sums = table.loc[rows].sum()
    parts = sums[bridge.operating]
    if at_margin and bridge.margin is not None:
        restated = bridge.margin.loc[rows, list(MARGIN_LABELS)].sum()
        parts = pd.concat([restated, parts.drop(RESTATED)])
    parts = parts[parts.abs() > NOISE * sums.abs().max()]
    return Miss((rows + 1).tolist(), sums["planned_profit"], parts, sums["realised_profit"])


def why_missed(results: Results) -> str:
    (closed, planned, parts, booked), terms = miss(results, at_margin=True), results.terms
    planned, booked = terms.shown(planned), terms.shown(booked)
    least = AS_PLANNED * abs(planned) + 0.005
    told = f"In {periods(closed, results.calendar)} operating {terms.result} was "
    told += f"{money(booked, results.currency)}, {_against(booked, planned)}."
    if (parts.abs() > least).any():
        start = (
            "The difference lies in" if abs(booked - planned) > least else "Within it there were"
        )
        told += f" {start} {offset_by(*main_parts(parts, terms))}."
    meant, spent = (
        t["capex"][t["period"].isin(closed)].sum() for t in (results.record_ledger, results.ledger)
    )
    if abs(spent - meant) > AS_PLANNED * meant + 0.005:
        told += f" Capex was {amount(spent)}, {_against(spent, meant)}."
    return " ".join([told, *unexplained(results)])


def unexplained(results: Results) -> list[str]:
    told = [
        f"{line_name(row['line']).lower()} of {results.calendar.name(row['period'])} is "
        f"{amount(abs(row['amount']))} {'above' if row['amount'] > 0 else 'below'} what "
        + {"revenue": "the sales", "capex": "the projects"}.get(row["line"], "its lines")
        + " give"
        if row["from_lines"] or row["line"] != "operating_profit"
        else f"the profit of {results.calendar.name(row['period'])}, which has no lines"
        for row in results.unexplained.to_dict("records")
    ]
    return [f"Unexplained, and taken as booked: {listing(told, 3)}."] if told else []


def affordable(results: Results) -> str:
    summary, currency = results.summary, results.currency
    if is_over(results):
        return ""
    now, owed = results.calendar.name(summary["closed_through"] + 1), summary["still_to_pay"]
    if summary["budget"] is None:
        due = f"; {money(owed, currency)} is still to pay on earlier orders" * bool(owed)
        return f"No budget limits what may be committed in {now}{due}."
    budget, planned = summary["budget"], summary["planned_budget"]
    after = f", after the {amount(owed)} still to pay on earlier orders" * bool(owed)
    credit = ", credit included" * bool(summary["credit_limit"] and budget)
    told = f"In {now} the firm can commit {money(budget, currency) if budget else 'nothing'}"
    is_same = abs(budget - planned) <= AS_PLANNED * planned + 0.005
    meant = "That is as planned" if is_same else f"The plan had counted on {amount(planned)}"
    return f"{told}{credit}{after}. {meant}."


def orders(results: Results) -> str:
    told = []
    if not is_over(results):
        now = results.summary["closed_through"] + 1
        steps = [f"{verb} {listing(names)}" for verb, names in steps_in(results, now).items()]
        told.append(f"In {results.calendar.name(now)}, {'; '.join(steps) or 'order nothing'}.")
    moved = defaultdict(list)
    for _, steps_of in results.project_changes.groupby(
        ["facility", "option", "change"], sort=False
    ):
        first, *_ = rows = steps_of.to_dict("records")
        causes = tuple(cause for cause in MOVERS if cause in set(steps_of["cause"]))
        moved[causes].append(_move(results, first, rows[-1]["after"]))
    for causes, moves in moved.items():
        because = listing([MOVERS[cause][1] for cause in causes])
        told.append(f"Because of {because}, {listing(moves, MOST_PROJECTS)}.")
    if results.project_changes.empty and len(results.projects) + len(results.closings):
        told.append("No project has moved.")
    return " ".join(told)


def _move(results: Results, row: Row, after: float) -> str:
    """From the plan of record to the new plan, whatever lay between."""
    name, verb = (
        asset_name(row["facility"], row["option"]),
        "opens" if row["change"] == "opening" else "closes",
    )
    then, now = (
        results.calendar.name(int(k)) if is_known(k) else "" for k in (row["before"], after)
    )
    if not now:
        return f"{name} is dropped" if verb == "opens" else f"{name} stays open"
    return f"{name} {verb} in {now}, " + (f"not {then}" if then else "which was not planned")


def steps_in(results: Results, period: int) -> dict[str, list[str]]:
    """What is ordered, with its price, and what closes."""
    projects, closings = results.projects, results.closings
    due = projects[projects["committed"] == period][["facility", "option", "capex"]].to_numpy()
    steps = {
        "order": [f"{asset_name(s, o)} for {amount(capex)}" for s, o, capex in due if capex],
        "take on": [asset_name(site, option) for site, option, capex in due if not capex],
        "close": list(closings["facility"][closings["period"] == period]),
    }
    return {verb: names for verb, names in steps.items() if names}


def outlook(results: Results) -> str:
    summary, terms = results.summary, results.terms
    now, planned = terms.shown(summary["npv"]), terms.shown(summary["planned_npv"])
    told = f"Over the whole horizon the {terms.full_value}{terms.either(f' {terms.tax} tax', '')} "
    told += f"{'was' if is_over(results) else 'is now'} {money(now, results.currency)}"
    is_alike = len(results.record_ledger) == len(results.ledger)
    told += f", {_against(now, planned)}." if is_alike else "."
    conceded = [f"{note.rstrip('.')}." for note in summary["notes"]]
    return " ".join(filter(None, [told, summary["note"], *conceded, model_verdict(results)]))


def model_verdict(results: Results) -> str:
    if "model_check" not in results.tables:
        return ""
    table, terms = results.model_check, results.terms
    sums = table.groupby("line", sort=False)[["modelled", "booked", "difference"]].sum()
    modelled, booked = terms.shown(sums.loc["operating_profit", ["modelled", "booked"]])
    told = (
        f"At the scenario's rates, what was shipped in {periods(table['period'], results.calendar)}"
        f" gives an operating {terms.result} of {amount(modelled)}"
    )
    apart = sums["difference"].drop("operating_profit").abs()
    if max(apart.max(), abs(modelled - booked)) <= 0.005 + 1e-9 * sums["booked"].abs().max():
        return f"{told}, just as booked."
    share = f" ({percent(abs(modelled / booked - 1), 1)})" if booked > 0 else ""
    told += (
        f", against {amount(booked)} booked: an error of {amount(abs(modelled - booked))}{share}"
    )
    line = str(apart.idxmax())
    widest = f"{amount(sums['modelled'][line])} against {amount(sums['booked'][line])}"
    return (
        f"{told}. The line furthest off is {line_name(line).lower()}, at {widest}."
        if apart.any()
        else f"{told}."
    )


def quality(results: Results) -> str:
    return "" if is_over(results) else narrative.quality(results)


def _against(figure: float, planned: float) -> str:
    if abs(figure - planned) <= AS_PLANNED * abs(planned) + 0.005:
        return "as planned"
    share = abs(figure / planned - 1) if planned > 0 and figure >= 0 else None
    by = f" ({percent(share, 0 if share >= 0.0995 else 1)})" if share is not None else ""
    side = "more" if figure > planned else "less"
    return f"{amount(abs(figure - planned))}{by} {side} than the {amount(planned)} planned"


def line_name(name: str) -> str:
    return LEDGER_LINES[name][0] if name in LEDGER_LINES else name.replace("_", " ").capitalize()
