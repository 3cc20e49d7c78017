"""The sections of a plan's and a run's report, in reading order."""

from dataclasses import replace

from rollplan.reporting import narrative, views
from rollplan.reporting.accounts_report import accounts_sections
from rollplan.reporting.cause_narrative import cause_labels
from rollplan.reporting.charts import growth
from rollplan.reporting.charts.network_map import MOST_LINKS, is_geographic
from rollplan.reporting.factory_report import factory_sections
from rollplan.reporting.gain_report import gain_cards, gain_sections
from rollplan.reporting.margin_report import margin_sections
from rollplan.reporting.narrative import footer_of
from rollplan.reporting.page import Page, Section
from rollplan.reporting.question_report import alternatives_section
from rollplan.reporting.results import Results, stored_bridge
from rollplan.reporting.tree_report import tree_cards, tree_sections
from rollplan.reporting.wording import amount, count, money, percent

ROUTINE_EVENTS = ("planned", "operated", "booked")
BUDGET_RULES = {
    "cash": "Expansion is paid from a cash account: outside investment and the profit kept after "
    "tax and dividends, less what has been spent.",
    "paper": "The budget follows Badri and Afghahi's rule: the period's outside investment and a "
    "share of past income, which the period's own capex lowers too.",
    "none": "No budget limits expansion in this scenario.",
}


def budget_rule(results: Results) -> str:
    told, ledger = BUDGET_RULES[results.summary["budget_rule"]], results.ledger
    if results.summary["budget_rule"] == "cash":
        told += " Money that working capital ties up is not in it." * bool(
            ledger["working_capital"].any()
        )
        has_loans = ledger[["closing_loans", "loan_interest"]].any(axis=None)
        told += " Term loans add to it, and their interest and instalments come out." * bool(
            has_loans
        )
    return told


def tree_page(results: Results, opening: list[str]) -> Page:
    footer = footer_of(f"Method lagrangian, {results.summary['seconds']:.1f} seconds", results)
    further = gain_sections, margin_sections, factory_sections, accounts_sections
    parts = (
        opening,
        tree_cards(results),
        [*tree_sections(results), *(each for part in further for each in part(results))],
    )
    return Page(results.name, "Hedged plan", *parts, footer)


def plan_page(results: Results, opening: list[str]) -> Page:
    summary, terms = results.summary, results.terms
    cards = [
        (f"Planned {terms.measure}", money(terms.shown(summary["npv"]), results.currency)),
        *_outcome_cards(results),
        (
            "Gap to the bound",
            percent(summary["gap"], 2) if summary["gap"] is not None else "unknown",
        ),
    ]
    note = terms.either(
        "Profit is operating profit, before tax and capex.", "Operating costs, before capex."
    )
    if views.waits_for_money(results):
        note += " With no budget limit the plan would have a waiting project by then; what is left "
        note += "of that period's budget is short of its price by the amount shown."
    sections = [
        Section("The plan, period by period", note, {"profit": ""}, [views.by_period(results)]),
        *gain_sections(results),
        *network_sections(results, "When each site and option is built and in service."),
        Section("How good the plan is", narrative.quality(results), {"gap": ""}),
    ]
    footer = footer_of(f"Method {summary['method']}, {summary['seconds']:.1f} seconds", results)
    return Page(
        results.name,
        terms.either("Expansion plan", "Least-cost plan"),
        opening,
        cards,
        sections,
        footer,
    )


def alternatives_page(results: Results, opening: list[str]) -> Page:
    page = plan_page(results, opening)
    return replace(page, sections=[alternatives_section(results), *page.sections])


def run_page(results: Results, opening: list[str]) -> Page:
    summary, log, terms = results.summary, results.events, results.terms
    planned = "Baseline" if results.is_against_baseline else "Planned"
    cards = [
        *(
            (f"{name} {terms.measure}", money(terms.shown(summary[key]), results.currency))
            for name, key in ((planned, "planned_npv"), ("Realised", "realised_npv"))
        ),
        *_outcome_cards(results),
    ]
    captions = {
        "bridge_margin": f"With volume at planned {terms.either('margin', 'cost')}",
        "bridge": "By account",
        "bridge_latest": "By account, against each period's own plan",
    }
    bridges = [
        views.bridge(stored_bridge(results), terms, f"By period, against the {results._first_plan}")
    ]
    if len(results.epochs) > 1:
        latest = stored_bridge(results, "latest")
        bridges.append(views.bridge(latest, terms, "By period, against each period's own plan"))
    # A project that opens as soon as it is ordered needs only one line.
    opens_at_once = log["event"].eq("in_service") & log.duplicated(["period", "subject"])
    notable = log[~log["event"].isin(ROUTINE_EVENTS) & ~opens_at_once]
    times = [] if results.calendar.subperiods else ["Times are period.subperiod."]
    sections = [
        *_cause_sections(results),
        Section(
            f"Planned against realised {terms.result}",
            terms.either(
                "Operating profit, before tax and capex. ", "Operating costs, before capex. "
            )
            + "A revised plan starts at the dot of the period in which it was made."
            * (not results.is_against_baseline),
            {"profit": ""},
            [views.by_period(results)],
        ),
        Section(
            "The difference by account",
            terms.either(
                "By account, selling less also shows as savings on materials and transport. "
                "Volume at planned margin nets these off, which leaves the change in unit costs.",
                "Costs move with demand, so by account delivering less also shows as savings. "
                "Volume at planned cost sets them apart from changes in unit costs.",
            ),
            captions,
            bridges,
        ),
        *gain_sections(results),
        *network_sections(
            results, f"What the {results._first_plan} had in service, and what really was."
        ),
        Section(
            "What happened",
            " ".join([*narrative.incident_lines(results), *times]),
            tables=[
                views.events(results, notable, "", folded=False),
                views.events(
                    results, log, f"The whole log, {count(len(log), 'event')}", folded=True
                ),
            ],
        ),
        Section(
            "How good the plans were",
            f"Each plan's {terms.value} covers the whole horizon, with the past as it was "
            "realised. No plan could beat the bound on the forecast of that time; the gap is the "
            "distance to it.",
            {"gap": ""},
            [views.epochs(results)],
        ),
    ]
    settings = ", ".join(f"{key} {summary[key]}" for key in ("seed", "method", "forecast"))
    footer = footer_of(f"Policy {summary['policy']}, {settings}", results)
    subtitle = f"Simulation, {summary['policy']} policy"
    subtitle += f", in the future “{summary['future']}”" if summary.get("future") else ""
    return Page(results.name, subtitle, opening, cards, sections, footer)


def _cause_sections(results: Results) -> list[Section]:
    if "causes" not in results.tables:
        return []
    note = (
        f"The {results._first_plan} was lived through in the same world: on time and with no "
        "budget limit, then with the true delays, then under the budget. The last step is to this "
        "run's own decisions. The steps add up exactly."
    )
    tables = [views.project_changes(results, cause_labels(results))]
    return [Section("Why it differed from the plan", note, {"causes": ""}, tables)]


def _outcome_cards(results: Results) -> list[tuple[str, str]]:
    after_tax = results.summary.get("after_tax_npv")
    name = "Realised" if results.kind == "simulate" else "Planned"
    return [
        *(
            [(f"{name} NPV {results.terms.other_tax} tax", money(after_tax, results.currency))]
            if after_tax is not None and not results.terms.is_cost
            else []
        ),
        ("Invested", money(results.ledger["capex"].sum(), results.currency)),
        ("Demand served", percent(narrative.fill_rate(results))),
        *gain_cards(results),
    ]


def network_sections(results: Results, timeline_note: str) -> list[Section]:
    assets = len(growth.timeline_assets(results))
    if not assets:
        timeline_note = "Nothing is built, hired or closed."
    elif assets > growth.MOST_TIMELINE_ROWS:
        timeline_note += f" The {growth.MOST_TIMELINE_ROWS} dearest of {assets} are shown."
    summary = results.summary
    owners = (
        f" Profit after tax totals {amount(summary['after_tax_profit'])}; dividends total "
        f"{amount(summary['dividends'])}, worth {amount(summary['dividends_present_value'])} today."
    )
    return [
        Section(
            "Budget and spending",
            budget_rule(results) + results.terms.either(owners, ""),
            {"budget": ""},
            [views.ledger(results)],
        ),
        *accounts_sections(results),
        Section(
            f"What is built{' or closed' * bool(len(results.closings))}, and when",
            timeline_note,
            {"timeline": ""},
        ),
        *margin_sections(results),
        *operations_sections(results),
    ]


def operations_sections(results: Results) -> list[Section]:
    return [
        Section(
            "Capacity against demand",
            "All products together. Capacities are converted to units at each period's product "
            "mix, so they are approximate; one far above demand is left off. Stock and bought-in "
            "goods can exceed plant capacity, and direct deliveries pass no warehouse.",
            {"capacity": ""},
        ),
        *factory_sections(results),
        Section("Sites and flows", _map_note(results), {"map": ""}),
    ]


def _map_note(results: Results) -> str:
    places = results.places
    note = "Move the slider to change the period. " if len(results.ledger) > 1 else ""
    note += "Among lines of one colour, the thicker carry more. Circles show demand."
    if not is_geographic(places):
        note += " This is a schematic, from supply on the left to customers on the right, as the "
        note += "scenario lacks coordinates."
    elif missing := int(places[["lat", "lon"]].isna().any(axis=1).sum()):
        note += f" Left off for lack of coordinates: {count(missing, 'place')}."
    if (results.links.groupby("period").size() > MOST_LINKS).any():
        note += f" Only a period's {MOST_LINKS:,} largest flows are drawn."
    return note
