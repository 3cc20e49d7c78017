"""Why a run departed from its plan, and what the budget costs a plan, in sentences."""

from collections.abc import Hashable
from typing import Any

import pandas as pd

from rollplan.reporting.bridge import AT_MARGIN, LABELS, MONEY_LABELS
from rollplan.reporting.results import Results
from rollplan.reporting.tables import is_more_than_rounding
from rollplan.reporting.terms import Terms
from rollplan.reporting.wording import amount, asset_name, is_known, listing, money, periods

AS_PLANNED = 5e-4  # a difference below this share of the plan needs no explaining
MINOR_PART = 0.1  # of the largest part of a bridge
MOST_PROJECTS = 4  # in one sentence
CAUSE_LABELS = {
    "surprises": "Surprises",
    "delays": "Construction delays",
    "budget": "Waiting for money",
    "decisions": "Later decisions",
}
# How a part of a bridge reads when it lowered NPV, and when it raised it.
PARTS = {
    "volume_and_mix": ("lower sales", "higher sales"),
    "volume_at_margin": ("margin lost on volume", "margin gained on volume"),
    "unit_costs": ("higher unit costs", "lower unit costs"),
    "price": ("lower selling prices", "higher selling prices"),
    "residual_value": ("a lower residual value", "a higher residual value"),
    "shortage": ("higher shortage costs", "lower shortage costs"),
    "closing_cost": (
        "dearer closings or fewer sales of sites",
        "cheaper closings or more sales of sites",
    ),
    "working_capital": ("more money tied up", "less money tied up"),
    "footprint_cost": ("a higher cost of footprints", "a lower cost of footprints"),
    "revenue": ("lower revenue", "higher revenue"),
    "other": ("other expense", "other income"),
    "unexplained": ("what the books' lines do not explain",) * 2,
    "fixed_cost": ("higher fixed costs", "lower fixed costs"),
}
Row = dict[Hashable, Any]


def cause_labels(results: Results) -> dict[str, str]:
    """Decisions may depart from the baseline in the first period too."""
    is_baseline = results.is_against_baseline or results.is_study
    return CAUSE_LABELS | ({"decisions": "Deciding otherwise"} if is_baseline else {})


def cause_sentences(results: Results) -> list[str]:
    """A sentence for each cause that matters, in the order in which they are measured."""
    least = AS_PLANNED * abs(results.summary["planned_npv"])
    sentences = []
    for row in results.causes.to_dict("records"):
        changes = results.project_changes[results.project_changes["cause"] == row["cause"]]
        is_obstacle = row["cause"] in ("delays", "budget") and len(changes)
        if is_obstacle or (abs(row["effect"]) > least and amount(row["effect"]) != "0"):
            sentences.append(_cause(results, row, changes))
    return sentences


def main_parts(parts: "pd.Series[float]", terms: Terms) -> tuple[list[str], list[str]]:
    """The largest parts of a bridge that go with their sum, and those that go against it."""
    is_gain = parts.sum() > 0
    parts = parts.loc[parts.abs().sort_values(ascending=False, kind="stable").index]
    parts = parts[parts.abs() > MINOR_PART * parts.abs().max()]
    along = (parts > 0) == is_gain
    return _named(parts[along].head(3), terms), _named(parts[~along].head(2), terms)


def account_reasons(results: Results, npv: "pd.Series[float]") -> str:
    """For a run whose causes were not measured."""
    main, offset = main_parts(
        npv[[part for part in LABELS | MONEY_LABELS if part in npv]], results.terms
    )
    if not main:
        return ""
    start = "The largest reason was" if len(main) == 1 else "The largest reasons were"
    return f"{start} {offset_by(main, offset)}."


def budget_verdict(results: Results) -> str:
    """Only what the two searches prove."""
    summary, terms = results.summary, results.terms
    if summary["budget_rule"] == "none":
        return terms.either("No budget limit applies.", "")
    if summary.get("budget_cost") is None:
        return ""
    cost, (low, high) = summary["budget_cost"], summary["budget_cost_range"]
    of_npv = terms.either(f" of {terms.measure}", "")
    if not is_more_than_rounding(high, summary["npv"]):
        return "The budget costs nothing: no plan would do better without it."
    if not is_more_than_rounding(low, summary["npv"]):
        return f"The budget costs at most {money(high, results.currency)}{of_npv}, perhaps nothing."
    costs = f"costs {money(cost, results.currency)}{of_npv}"
    if amount(low) != amount(high):
        costs += f" (between {amount(low)} and {amount(high)})"
    held = results.growth[results.growth["held_back"]]
    if held.empty:
        return f"The budget {costs}."
    waiting = listing(list(held["waiting"].unique()), 3)
    return (
        f"The budget holds growth back in {periods(held['period'], results.calendar)}, and {costs}"
        f": with no limit, the plan would not wait for {waiting}."
    )


def _cause(results: Results, row: Row, changes: pd.DataFrame) -> str:
    terms, effect = results.terms, row["effect"]
    verb = terms.either("added", "saved") if effect > 0 else "cost"
    size = "nothing" if amount(effect) == "0" else amount(abs(effect))
    # Against the baseline, the first three steps are not this run's, but those of keeping to that.
    is_replay = results.is_against_baseline and row["cause"] != "decisions"
    sentence = f"{cause_labels(results)[row['cause']]} {verb} {size}"
    was = "would have been" if is_replay else "was"
    moves = [_change(results, change, was) for change in changes.to_dict("records")]
    details = listing(moves, MOST_PROJECTS)
    if is_replay:
        sentence = (
            f"Under the baseline, {CAUSE_LABELS[row['cause']].lower()} would have {verb} {size}"
        )
    if row["cause"] == "surprises":
        sentence += " with the first plan's network" * (not is_replay)
        details = offset_by(*main_parts(pd.Series(row)[AT_MARGIN].astype(float), terms))
    if row["cause"] == "budget" and details and (behind := -row["earlier_profit"]) > 0:
        fell = terms.either("profit had fallen {} short of", "costs had run {} above")
        fell = fell.replace("had", "would have") if is_replay else fell
        details = f"{fell.format(amount(behind))} the plan, so {details}"
    sentence += f": {details}." if details else "."
    duty = row.get("duty", 0.0)
    if row["cause"] == "surprises" and MINOR_PART * effect**2 < duty * effect and size != "nothing":
        sentence += f" Duty alone {'saved' if duty > 0 else 'cost'} {amount(abs(duty))}."
    if amount(units := row["unserved"]) != "0":
        more = "more" if units > 0 else "fewer"
        sentence += f" That left {amount(abs(units))} {more} units unserved that had to be served."
    return sentence


def _change(results: Results, row: Row, was: str) -> str:
    name = asset_name(row["facility"], row["option"])
    before, after = (
        results.calendar.name(int(period)) if is_known(period) else ""
        for period in (row["before"], row["after"])
    )
    if not before:
        return f"{name} {was} {'added' if row['change'] == 'opening' else 'closed'} in {after}"
    if row["change"] == "closing":
        name = f"the closing of {name}"
    if not after:
        fate = "dropped" if row["cause"] == "decisions" else "put off past the horizon"
        return f"{name} {was} {fate}"
    moved = "put off" if row["after"] > row["before"] else "brought forward"
    return f"{name} {was} {moved} from {before} to {after}"


def offset_by(main: list[str], offset: list[str]) -> str:
    return listing(main) + (f", partly offset by {listing(offset)}" if main and offset else "")


def _named(parts: "pd.Series[float]", terms: Terms) -> list[str]:
    named = []
    for part, effect in parts.items():
        noun = str(part) if part in ("capex", "interest") else f"{str(part).rstrip('s')} costs"
        wording = PARTS.get(str(part), (f"higher {noun}", f"lower {noun}"))
        if terms.is_cost and part == "volume_at_margin":
            wording = ("more to deliver", "less to deliver")
        named.append(f"{wording[int(effect > 0)]} ({amount(terms.shown(effect), signed=True)})")
    return named
