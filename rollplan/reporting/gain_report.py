"""What the projects add to carrying on, and how any difference of two searches is told."""

import math
from collections.abc import Sequence

from rollplan.reporting.page import Section
from rollplan.reporting.results import Results
from rollplan.reporting.wording import amount, money, percent

TOO_CLOSE = "too close to tell"
CARRYING_ON = "carrying on with nothing ordered or closed"
UNMEASURED = {
    "impossible": f"There is no payback or rate of return, since {CARRYING_ON} would break a rule.",
    "not found": f"No plan for {CARRYING_ON} was found, so what this one adds is unknown.",
}
NO_RATE = {
    "several": "There is no one internal rate of return: several rates bring the difference to 0.",
    "none": "There is no internal rate of return: no rate brings the difference to 0.",
}


def span(results: Results, ends: Sequence[float | None], sign: float = 1.0) -> str:
    """`from A to B` for a range of changes in NPV, times `sign`. Empty if its ends read alike."""
    unknown = zip(ends, (-math.inf, math.inf), strict=True)
    low, high = sorted(sign * (end if x is None or math.isnan(x) else x) for x, end in unknown)
    if math.isinf(low) or math.isinf(high):
        return "with no bound to confirm it"
    return "" if amount(low) == amount(high) else f"from {amount(low)} to {amount(high)}"


def size(results: Results, change: float, ends: Sequence[float | None]) -> str:
    """Of a change whose sign is certain, with the range that the bounds allow."""
    allowed = span(results, ends, math.copysign(1, change))
    return money(abs(change), results.currency) + f" ({allowed})" * bool(allowed)


def too_close(results: Results, ends: Sequence[float | None]) -> str:
    allowed = span(results, ends, results.terms.shown(1))
    if not allowed.startswith("from"):
        return f"{TOO_CLOSE}, for lack of a bound" if allowed else TOO_CLOSE
    return f"{TOO_CLOSE}: the bounds allow a change in {results.terms.value} {allowed}"


def has_gain(results: Results) -> bool:
    return "added" in results.tables and bool(results.added["cash_flow"].any())


def gain_sentence(results: Results) -> str:
    """Empty where the firm only carries on, or that was not measured."""
    if not has_gain(results):
        return ""
    summary, terms, is_run = results.summary, results.terms, results.kind == "simulate"
    change, ends, verdict = (summary[key] for key in ("added_npv", "added_npv_range", "verdict"))
    who = "the run" if is_run else "the plan"
    verbs = {
        "better": terms.either("added" if is_run else "adds", "saved" if is_run else "saves"),
        "worse": terms.either("lost" if is_run else "loses", "cost" if is_run else "costs"),
    }
    if verdict not in verbs:
        told = too_close(results, ends) if verdict == TOO_CLOSE else "nil"
        return f"Against {CARRYING_ON}, the difference that {who} makes is {told}."
    what = terms.either(f" in {terms.measure}", " more" * (verdict == "worse"))
    mean = " on average" * results.is_hedged
    told = (
        f"Against {CARRYING_ON}, {who} {verbs[verdict]} {size(results, change, ends)}{what}{mean}."
    )
    return f"{told} {returns(results, 'It')}".strip()


def returns(results: Results, subject: str) -> str:
    """The payback and the rate of return of the table `added`."""
    summary, flows = results.summary, results.added
    period, parts = summary["added_payback_period"], []
    if period:
        needs_rest = period == len(flows) and (flows["cash_flow"] - flows["left"]).sum() < 0
        only = " only with what is left at the horizon" if needs_rest else ""
        parts.append(f"pays back in {results.calendar.name(period)}{only}")
    elif summary["irr_kind"] != "cost" and flows["cash_flow"].sum() < 0 < flows["cash_flow"].max():
        parts.append("does not pay back within the horizon")
    if summary["irr_kind"] in ("return", "cost"):
        rate = f"{percent(summary['irr'], 1)} a period"
        parts.append(
            f"has an internal rate of return of {rate}{' after tax' * bool(flows['tax'].any())}"
            if summary["irr_kind"] == "return"
            else f"brings money first and costs it later, like a loan at {rate}"
        )
    return f"{subject} {', and '.join(parts)}." if parts else ""


def gain_cards(results: Results, label: str = "") -> list[tuple[str, str]]:
    summary = results.summary
    if not has_gain(results) or summary["verdict"] == TOO_CLOSE:
        return []
    period, change = summary["added_payback_period"], summary.get("added_npv")
    label = label or results.terms.either("The projects add", "The projects save")
    cards = {
        label: change is not None and money(change, results.currency),
        "IRR": summary["irr_kind"] == "return" and percent(summary["irr"], 1),
        "Payback": period and results.calendar.name(period),
    }
    return [(name, figure) for name, figure in cards.items() if figure]


def gain_sections(results: Results) -> list[Section]:
    title = results.terms.either("What the projects add", "What the projects save")
    if why := UNMEASURED.get(results.summary.get("carrying_on", "")):
        has_projects = len(results.projects) or len(results.closings)
        return [Section(title, why)] if has_projects else []
    if not has_gain(results):
        return []
    note = f"{gain_sentence(results)} {flows_note(results, 'carrying on')}"
    return [Section(title, note, {"added": ""})]


def flows_note(results: Results, against: str) -> str:
    why = NO_RATE.get(results.summary["irr_kind"], "")
    left = ", and the last includes what is left at the horizon" * bool(results.added["left"].any())
    told = f"Each bar is a period's cash flow after tax and capex, less that of {against}{left}."
    return f"{why} {told}".strip()
