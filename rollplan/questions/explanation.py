"""Why this site, and why not that: forbid or require each project, and plan again."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import pandas as pd

from rollplan.accounts.appraisal import Difference
from rollplan.accounts.plan import NoPlan, Plan
from rollplan.errors import InputError
from rollplan.planning.variants import Variants
from rollplan.questions.inquiry import Answer, Found, Inquiry, as_a_start, change_columns, under
from rollplan.questions.projects import (
    Project,
    Rule,
    named_project,
    names_of,
    possible_projects,
    projects_of,
)
from rollplan.scenario import Scenario

FIRST = ["facility", "option", "chosen", "npv_change", "npv_change_unlimited", "adds", "drops"]
RANGES = [f"npv_change{kind}_{end}" for kind in ("", "_unlimited") for end in ("low", "high")]
COLUMNS = [*FIRST, "change", "reason", *RANGES]


def asked_projects(scenario: Scenario, names: Iterable[str]) -> set[Project]:
    if not possible_projects(scenario.network):
        raise InputError(f"{scenario.name} has no project: nothing to build, hire or close.")
    return {named_project(scenario.network, name) for name in names}


def explanation(
    scenario: Scenario, names: Iterable[str], only_chosen: bool, inquiry: Inquiry
) -> Answer:
    asked, possible = asked_projects(scenario, names), possible_projects(scenario.network)
    plan = inquiry.plan(scenario)
    best, has_budget = Found.of(plan), plan.network.finance.budget_rule != "none"
    if only_chosen:
        asked |= best.projects
    projects = [p for p in possible if p in asked or not (asked or only_chosen)]

    free: Plan | NoPlan = "not found"
    if has_budget and projects:
        free = inquiry.run({0: partial(_without_budget, plan)}).get(0, free)
    jobs, richest = {}, None if isinstance(free, str) else Found.of(free)
    for project in sorted(projects, key=lambda project: project not in best.projects):
        rule = Rule(project, is_required=project not in best.projects)
        jobs[project, True] = under([rule], plan)
        if not isinstance(free, str) and (project in projects_of(free)) != rule.is_required:
            jobs[project, False] = under([rule], free)
    found = inquiry.run(jobs)

    rows = []
    for project in projects:
        keys = [key for key in ((project, True), (project, False)) if key in jobs]
        if all(key in found for key in keys):
            own = found[project, True]
            rich = (richest, found.get((project, False), richest)) if has_budget else (best, own)
            rows.append(_row(plan, project, best, own, *rich))
    table = pd.DataFrame(rows, columns=COLUMNS).astype(
        {"chosen": bool} | dict.fromkeys(FIRST[3:5] + RANGES, float)
    )
    return inquiry.answer("explain", plan, {"explain": table}, asked=len(projects))


def _without_budget(plan: Plan, variants: Variants) -> Plan | NoPlan:
    network = replace(plan.network, finance=plan.network.finance.unlimited())
    free = variants.attempt(network, plan.state, plan)
    return free if isinstance(free, str) else as_a_start(free)


def _change(best: Found | None, other: Found | NoPlan | None) -> Difference | None:
    if best is None or not isinstance(other, Found):
        return None
    return Difference.between(best.estimate, other.estimate, is_restricted=True)


def _row(
    plan: Plan,
    project: Project,
    best: Found,
    own: Found | NoPlan,
    richest: Found | None,
    rich: Found | NoPlan | None,
) -> dict[str, object]:
    """`own` is the plan that decides otherwise. The last two are the same two with no budget."""
    network, is_chosen = plan.network, project in best.projects
    change, unlimited = _change(best, own), _change(richest, rich)
    projects = own.projects if isinstance(own, Found) else best.projects
    if own == "not found":
        reason = "no plan found"
    elif change and change.verdict != "worse":
        reason = "makes no difference" if change.verdict == "same" else change.verdict
    elif is_chosen:
        reason = "pays" if change else "needed"
    elif not change:
        reason = "cannot be afforded" if unlimited else "ruled out"
    elif (rich is richest and richest) or (unlimited and unlimited.verdict == "same"):
        reason = "money is better spent"
    elif not unlimited or unlimited.verdict != "worse":
        reason = "loses"
    else:  # it may well pay where it takes another's place
        reason = "others do better" if best.projects - projects else "does not pay"
    return {
        "facility": network.sites.names[network.assets.site[project.asset]],
        "option": network.assets.option[project.asset],
        "chosen": is_chosen,
        "adds": names_of(network, projects - best.projects - {project}),
        "drops": names_of(network, best.projects - projects - {project}),
        "change": "closing" if project.is_closing else "opening",
        "reason": reason,
        **change_columns("npv_change", change),
        **change_columns("npv_change_unlimited", unlimited),
    }
