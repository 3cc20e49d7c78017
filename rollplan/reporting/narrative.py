"""The few plain sentences that open a report, a notebook display or a closing summary."""

from importlib.metadata import version

from rollplan.reporting.bridge import Bridge
from rollplan.reporting.cause_narrative import (
    AS_PLANNED,
    account_reasons,
    budget_verdict,
    cause_sentences,
)
from rollplan.reporting.gain_report import gain_sentence
from rollplan.reporting.results import Results, stored_bridge
from rollplan.reporting.wording import amount, asset_name, count, listing, money, percent, periods
from rollplan.simulation.from_books import LEARNS_FROM_BOOKS

STOPS = {
    "time_limit": "at its time limit",
    "interrupted": "when it was interrupted",
    "gap": "on reaching the gap asked for",
    "converged": "when it had nothing more to try",
    "stalled": "short of its gap, with nothing more to try",
}

FINISHERS = {
    "mip": "The model is tiny, so the method mip finished it.",
    "precise": "It was finished in 150-digit arithmetic, since floats could not settle it.",
}


def overdraft(results: Results) -> list[str]:
    """The model lets a loss overdraw the account, which no bank would."""
    if results.summary.get("budget_rule") != "cash":
        return []
    ledger = results.ledger
    lowest = ledger.iloc[int(ledger["closing_cash"].argmin())]
    if lowest["closing_cash"] > -0.005 - 1e-9 * ledger[["revenue", "capex"]].sum().sum():
        return []
    future = f", if the future is {lowest['future']}" if results.is_hedged else ""
    return [
        f"Cash falls below zero, to {money(lowest['closing_cash'], results.currency)} at the end "
        f"of {results.calendar.name(int(lowest['period']))}{future}. The figures assume that this "
        "is covered at no cost."
    ]


def plan_opening(results: Results) -> list[str]:
    summary, ledger, terms = results.summary, results.ledger, results.terms
    value = money(terms.shown(summary["npv"]), results.currency)
    sentences = [
        f"The plan has a {terms.full_value} of {value}{_taxed(results)} over "
        f"{count(len(ledger), 'period')}, and serves {percent(fill_rate(results))} of demand.",
        summary["note"] or _investment(results),
        _closings(results, "closes", "sells"),
        gain_sentence(results),
        budget_verdict(results),
        quality(results),
    ]
    return [sentence for sentence in sentences if sentence]


def run_opening(results: Results) -> list[str]:
    summary, currency, terms = results.summary, results.currency, results.terms
    planned, realised = terms.shown(summary["planned_npv"]), terms.shown(summary["realised_npv"])
    earned = terms.either("The business earned a", "The network ran at a")
    earned += f" {terms.full_value} of {money(realised, currency)}{_taxed(results)}"
    bridge = stored_bridge(results)
    reasons = cause_sentences(results) if "causes" in results.tables else []
    if abs(realised - planned) <= AS_PLANNED * abs(planned):
        sentences = [f"{earned}, as planned.", *reasons]
    else:
        share = abs(realised / planned - 1) if planned > 0 else None
        by = f" ({percent(share, 0 if share >= 0.1 else 1)})" if share is not None else ""
        sentences = [
            f"{earned}: {amount(abs(realised - planned))}{by} "
            f"{'more' if realised > planned else 'less'} than the {amount(planned)} planned.",
            *(reasons or [account_reasons(results, bridge.npv)]),
            f"{_demand(results)} {_widest_gap(bridge, results)}".strip(),
        ]
    if results.is_against_baseline:
        sentences.insert(1, "“Planned” here is the baseline: the best plan for the first forecast.")
    if future := summary.get("future"):
        averages = ", and the plan was an average over all" * (summary["policy"] == "hedged")
        sentences.insert(1, f"The future that came true was “{future}”{averages}.")
    if unserved := summary.get("unserved"):
        sentences.append(
            f"{amount(unserved)} units that had to be served were not, "
            "so their cost is missing from this figure."
        )
    if terms.is_cost and len(bought := results.projects.query("capex > 0")):
        names = listing([asset_name(*asset) for asset in bought[["facility", "option"]].to_numpy()])
        sentences.append(f"It invested {money(bought['capex'].sum(), currency)} in {names}.")
    sentences += [
        summary["note"],
        _closings(results, "closed", "sold"),
        gain_sentence(results),
        _blocked(results),
        _books(results),
    ]
    if summary["closing_debt"]:
        sentences.append(f"Debt of {money(summary['closing_debt'], currency)} was left unpaid.")
    return [sentence for sentence in sentences if sentence]


def _books(results: Results) -> str:
    if not (through := results.summary.get("closed_through")):
        return ""
    closed = periods(range(1, through + 1), results.calendar)
    learns = (
        results.summary["forecast"] != "given" and results.sales_detail["subperiod"].eq(0).any()
    )
    told = f"Both the plan and the run start from the books, and include {closed} as booked."
    return f"{told} {LEARNS_FROM_BOOKS}" if learns else told


def incident_lines(results: Results) -> list[str]:
    return [
        f"{row['label']}: {'once' if row['count'] == 1 else count(row['count'], 'time')}, in "
        f"{periods(map(int, row['periods'].split(',')), results.calendar)}."
        for row in results.incidents.to_dict("records")
    ]


def fill_rate(results: Results) -> float:
    sold, demand = results.sales[["sold", "demand"]].sum()
    return float(sold / demand) if demand else 1.0


def _taxed(results: Results) -> str:
    after = results.summary.get("after_tax_npv")
    beside = (
        f" ({amount(after)} {results.terms.other_tax})"
        if after is not None and results.ledger["tax"].any()
        else ""
    )
    return results.terms.either(f" {results.terms.tax} tax{beside}", "")


def quality(results: Results) -> str:
    """What is known about better plans, and what the search had to give up or get over."""
    notes = (f"{note.rstrip('.')}." for note in results.summary.get("notes", ()))
    finisher = results.summary.get("finished_by")
    handed_over = (
        [FINISHERS[finisher]] if finisher in {*FINISHERS} - {results.summary["method"]} else []
    )
    return " ".join([_certificate(results), *handed_over, *notes])


def _certificate(results: Results) -> str:
    summary = results.summary
    stopped = f"The search stopped {STOPS.get(summary['stop_reason'], 'early')}"
    if summary["status"] == "optimal":
        return "No better plan exists: this one is proven optimal."
    if summary["bound"] is None:
        return f"{stopped}. It gave no bound, so a better plan may exist."
    gap = f", a gap of {percent(summary['gap'], 2)}" if summary["gap"] is not None else ""
    bound = money(results.terms.shown(summary["bound"]), results.currency)
    return (
        f"No plan can {results.terms.either('exceed', 'cost less than')} {bound}{gap}. {stopped}."
    )


def _investment(results: Results) -> str:
    projects = results.projects
    if not projects["capex"].any():
        return "It has no capex."
    options = int(projects["option"].ne("").sum())
    kinds = [(len(projects) - options, "site"), (options, "capacity option")]
    what = listing([count(number, noun) for number, noun in kinds if number])
    return f"It invests {money(projects['capex'].sum(), results.currency)} in {what}."


def _closings(results: Results, closes: str, sells: str) -> str:
    told = [
        f"{sells if cost < 0 else closes} {site}"
        + (f" for {money(-cost, results.currency)}" if cost < 0 else "")
        + (f" in {results.calendar.name(period)}" if len(results.ledger) > 1 else "")
        for site, period, cost in results.closings[
            ["facility", "period", "closing_cost"]
        ].to_numpy()
    ]
    return f"It {listing(told, 4)}." if told else ""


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


def _widest_gap(bridge: Bridge, results: Results) -> str:
    table, terms = bridge.by_period.select_dtypes("number"), results.terms
    direction = 1 if bridge.npv["realised_npv"] > bridge.npv["planned_npv"] else -1
    gap = direction * (table["realised_profit"] - table["planned_profit"])
    if len(table) == 1 or gap.max() <= AS_PLANNED * table["planned_profit"].abs().max():
        return ""
    widest, side = table.iloc[int(gap.argmax())], "above" if terms.shown(direction) > 0 else "below"
    realised, planned = (
        amount(terms.shown(widest[f"{n}_profit"])) for n in ("realised", "planned")
    )
    return (
        f"Operating {terms.result} was furthest {side} plan in "
        f"{results.calendar.name(int(widest['period']))}, at {realised} against {planned}."
    )


def _blocked(results: Results) -> str:
    """What the budget stopped, where the causes have not told it already."""
    if results.summary["budget_rule"] == "none":
        return results.terms.either("No budget limit applies.", "")
    log = results.events
    stopped = log["period"][log["event"].isin(("blocked", "postponed"))]
    changes = results.tables.get("project_changes")
    if stopped.empty or (changes is not None and changes["cause"].eq("budget").any()):
        return ""
    return f"The budget blocked a planned expansion in {periods(stopped, results.calendar)}."


def footer_of(settings: str, results: Results) -> str:
    return (
        results.terms.either(f"NPV is {results.terms.tax} tax and ", "Cost includes capex, and is ")
        + f"discounted to {results.calendar.name(1)}. {settings[:1].upper()}{settings[1:]}. "
        f"Made with rollplan {version('rollplan')}; charts by Plotly, outlines by Natural Earth."
    )
