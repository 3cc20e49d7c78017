"""The few plain sentences that open a report, a notebook display or a closing summary."""

import pandas as pd

from rollplan.reporting.bridge import Bridge
from rollplan.reporting.results import Results, stored_bridge
from rollplan.reporting.tables import WORTH_SOMETHING
from rollplan.reporting.wording import amount, count, listing, money, percent, periods

AS_PLANNED = 5e-4  # a difference below this share of the plan needs no explaining
MINOR_CAUSE = 0.1  # of the largest cause
# How a cause reads when it lowered NPV, and when it raised it.
CAUSES = {
    "volume_and_mix": ("lower sales", "higher sales"),
    "price": ("lower selling prices", "higher selling prices"),
    "residual_value": ("a lower residual value", "a higher residual value"),
    "shortage": ("higher shortage costs", "lower shortage costs"),
    "fixed_cost": ("higher fixed costs", "lower fixed costs"),
}
STOPS = {
    "time_limit": "at its time limit",
    "interrupted": "when it was interrupted",
    "gap": "on reaching the gap asked for",
    "converged": "when it had nothing more to try",
}


def plan_opening(results: Results) -> list[str]:
    summary, ledger, currency = results.summary, results.ledger, results.currency
    sentences = [
        f"The plan has a net present value (NPV) of {money(summary['npv'], currency)} over "
        f"{count(len(ledger), 'period')}, and serves {percent(fill_rate(results))} of demand.",
        summary["note"] or _investment(results),
        _budget(results, "holds", "goes", "cannot"),
        quality(results),
    ]
    return [sentence for sentence in sentences if sentence]


def run_opening(results: Results) -> list[str]:
    summary, currency = results.summary, results.currency
    planned, realised = summary["planned_npv"], summary["realised_npv"]
    earned = f"The business earned a net present value (NPV) of {money(realised, currency)}"
    bridge = stored_bridge(results)
    if abs(realised - planned) <= AS_PLANNED * abs(planned):
        sentences = [f"{earned}, as planned."]
    else:
        share = abs(realised / planned - 1) if planned > 0 else None
        by = f" ({percent(share, 0 if share >= 0.1 else 1)})" if share is not None else ""
        sentences = [
            f"{earned}: {amount(abs(realised - planned))}{by} "
            f"{'more' if realised > planned else 'less'} than the {amount(planned)} planned.",
            _reasons(bridge),
            f"{_demand(results)} {_widest_gap(bridge)}".strip(),
        ]
    sentences += [summary["note"], _budget(results, "held", "went", "could not")]
    if summary["closing_debt"]:
        sentences.append(f"Debt of {money(summary['closing_debt'], currency)} was left unpaid.")
    return [sentence for sentence in sentences if sentence]


def incident_lines(results: Results) -> list[str]:
    return [
        f"{row['label']}: {'once' if row['count'] == 1 else count(row['count'], 'time')}, in "
        f"{periods(map(int, row['periods'].split(',')))}."
        for row in results.incidents.to_dict("records")
    ]


def fill_rate(results: Results) -> float:
    sold, demand = results.sales[["sold", "demand"]].sum()
    return float(sold / demand) if demand else 1.0


def quality(results: Results) -> str:
    """What is known about better plans."""
    summary = results.summary
    stopped = f"The search stopped {STOPS.get(summary['stop_reason'], 'early')}"
    if summary["status"] == "optimal":
        return "No better plan exists: this one is proven optimal."
    if summary["bound"] is None:
        return f"{stopped}. It gave no bound, so a better plan may exist."
    gap = f", a gap of {percent(summary['gap'], 2)}" if summary["gap"] is not None else ""
    return f"No plan can exceed {money(summary['bound'], results.currency)}{gap}. {stopped}."


def _investment(results: Results) -> str:
    projects, summary = results.projects, results.summary
    if not projects["capex"].any():
        return "It needs no investment."
    options = int(projects["option"].ne("").sum())
    kinds = [(len(projects) - options, "site"), (options, "capacity option")]
    what = listing([count(number, noun) for number, noun in kinds if number])
    payback = summary["payback_period"]
    back = f"pays back in period {payback}" if payback else "does not pay back within the horizon"
    return f"It invests {money(projects['capex'].sum(), results.currency)} in {what}, and {back}."


def _reasons(bridge: Bridge) -> str:
    causes = bridge.causes()
    causes = causes.loc[causes.abs().sort_values(ascending=False).index]
    causes = causes[causes.abs() >= MINOR_CAUSE * causes.abs().max()]
    along = (causes > 0) == (bridge.npv["realised_npv"] > bridge.npv["planned_npv"])
    main, offset = _named(causes[along].head(3)), _named(causes[~along].head(2))
    if not main:
        return ""
    start = "The largest reason was" if len(main) == 1 else "The largest reasons were"
    return f"{start} {listing(main)}{f', partly offset by {listing(offset)}' if offset else ''}."


def _named(causes: "pd.Series[float]") -> list[str]:
    named = []
    for part, effect in causes.items():
        noun = str(part) if part in ("capex", "interest") else f"{str(part).rstrip('s')} costs"
        wording = CAUSES.get(str(part), (f"higher {noun}", f"lower {noun}"))
        named.append(f"{wording[int(effect > 0)]} ({amount(effect, signed=True)})")
    return named


def _demand(results: Results) -> str:
    """Tell a change in demand from a change in how much of it could be served."""
    demand, forecast, planned = results.capacity[["demand", "forecast", "planned_sales"]].sum()
    if not forecast:
        return ""
    change = demand / forecast - 1
    served, meant = percent(fill_rate(results)), percent(planned / forecast)
    service = f"{served} of it was served, against {meant} planned"
    if abs(change) < 0.005:
        return "" if served == meant else f"Total demand was as forecast; {service}."
    side = "above" if change > 0 else "below"
    return f"Demand was {percent(abs(change))} {side} the forecast; {service}."


def _widest_gap(bridge: Bridge) -> str:
    table = bridge.by_period
    direction = 1 if bridge.npv["realised_npv"] > bridge.npv["planned_npv"] else -1
    gap = direction * (table["realised_profit"] - table["planned_profit"])
    if len(table) == 1 or gap.max() <= AS_PLANNED * table["planned_profit"].abs().max():
        return ""
    widest = table.iloc[int(gap.argmax())]
    return (
        f"Operating profit was furthest {'above' if direction > 0 else 'below'} plan in period "
        f"{widest['period']:.0f}, at {amount(widest['realised_profit'])} against "
        f"{amount(widest['planned_profit'])}."
    )


def _budget(results: Results, holds: str, goes: str, cannot: str) -> str:
    if results.summary["budget_rule"] == "none":
        return "No budget limit applies."
    growth = results.growth
    held = growth[growth["held_back"]]
    if held.empty and results.summary["note"]:
        return ""  # the note already says why nothing grows, which may be the money
    if held.empty:
        return f"There is no sign that the budget {holds} growth back."
    sentence = f"The budget {holds} growth back in {periods(held['period'])}"
    if waiting := [name for name in held["waiting"].unique() if name]:
        sentence += (
            f": demand {goes} unserved while the money left {cannot} pay for {listing(waiting, 3)}"
        )
    worth = growth["budget_multiplier"].iloc[0]
    if results.kind == "plan" and worth > WORTH_SOMETHING:
        sentence += (
            f". If projects could be built in part, each extra 1 of seed money would add about "
            f"{worth:.2f} to NPV"
        )
    return f"{sentence}."
