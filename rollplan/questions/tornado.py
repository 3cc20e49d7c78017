"""What matters most: each input lower and higher, with the projects kept and chosen anew."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from rollplan.accounts.appraisal import Difference
from rollplan.accounts.audit import design_violations
from rollplan.accounts.plan import NoPlan, Plan
from rollplan.errors import InputError
from rollplan.model.arrays import Bools
from rollplan.model.design import pinned_to
from rollplan.model.network import Network
from rollplan.planning.variants import Variants
from rollplan.questions.inquiry import Answer, Found, Inquiry, change_columns
from rollplan.questions.projects import names_of
from rollplan.scenario import Scenario
from rollplan.scenario.settings import SCALE
from rollplan.sheets.problems import ScenarioError
from rollplan.simulation.causes import BOTH
from rollplan.simulation.clock import rerun
from rollplan.simulation.setup import Setup
from rollplan.simulation.world.outlook import outlook_of, without_surprises

MAIN_COLUMNS = (
    *("products.price", "demand.price", "demand", "supply.price", "production.cost", "lanes.cost"),
    *("lane_rates.cost_per_km", "facilities.operating_cost", "facilities.opening_cost"),
    "options.cost",
)
FIGURES = ["factor", "npv_kept", "npv_replanned", *change_columns("npv_change", None)]
COLUMNS = ["input", *FIGURES, "verdict", "replanning", "put_off", "adds", "drops"]


def main_inputs(scenario: Scenario) -> list[str]:
    """The main columns that have figures, and the outside money where there is a budget."""

    def has_figures(name: str) -> bool:
        table, _, column = name.partition(".")
        return any(scenario._tables[table][column or "quantity"])

    finance = scenario.network.finance
    has_money = finance.budget_rule != "none" and bool(finance.investment.any())
    return [*filter(has_figures, MAIN_COLUMNS), *["investment"] * has_money]


def _share(by: float | str | None) -> float:
    text = "10%" if by is None else str(by).strip()
    with suppress(ValueError):
        if 0 < (share := float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)) < 1:
            return share
    raise InputError(
        f"Inputs change by a share above 0 and below 100%, such as 10%, not by {text}."
    )


def cases_of(
    scenario: Scenario, inputs: Sequence[str], by: float | str | None
) -> list[tuple[str, float]]:
    """Each input with its factors. Any that the scenario cannot take is refused."""
    share, inputs = _share(by), list(dict.fromkeys(inputs)) or main_inputs(scenario)
    cases = [(name, round(1 + side * share, 12)) for name in inputs for side in (-1, 1)]
    for name, factor in cases:
        scaled(scenario, name, factor)
    return cases


def tornado(
    scenario: Scenario, inputs: Sequence[str], by: float | str | None, inquiry: Inquiry
) -> Answer:
    cases = cases_of(scenario, inputs, by)
    plan = inquiry.plan(scenario)
    best = Found.of(plan)
    found = inquiry.run({case: partial(_both_ways, scenario, plan, *case) for case in cases})
    rows = [_row(plan.network, best, *case, found[case]) for case in cases if case in found]
    table = pd.DataFrame(rows, columns=COLUMNS).astype(dict.fromkeys(FIGURES, float))
    return inquiry.answer(
        "sensitivity", plan, {"sensitivity": table}, by=_share(by), asked=len(cases)
    )


def scaled(scenario: Scenario, name: str, factor: float) -> Scenario:
    try:
        return scenario.variant(scale={name: factor})
    except ScenarioError as error:
        place, cause = error.problems[0]
        where = "" if place.setting == SCALE + name else f"With {name} times {factor:g}, {place}: "
        raise InputError(f"{where}{cause}") from None


def replanned(network: Network, start: Plan, variants: Variants) -> Plan | NoPlan:
    """For other figures. It gives up a rule only if the plan had to."""
    lanes = network.lanes, start.network.lanes
    is_alike = all(np.array_equal(*(getattr(own, n) for own in lanes)) for n in ("origin", "good"))
    concede = bool(start.search.concessions)
    return variants.attempt(
        network, start.state, start if is_alike else None, "anything" if concede else "nothing"
    )


Outcome = tuple[Found | NoPlan, str, Found | NoPlan]  # kept, what that puts off, and replanned


def _both_ways(
    scenario: Scenario, plan: Plan, name: str, factor: float, variants: Variants
) -> Outcome:
    variant = scaled(scenario, name, factor)
    network, start, put_off = outlook_of(variant), plan, ""
    if isinstance(kept := _kept(variant, network, plan, variants), Plan):
        start = replace(kept, search=plan.search)
        late = np.flatnonzero(kept.commitments[1] > plan.commitments[1]).tolist()
        put_off = "; ".join(map(network.asset_name, late))
    anew = replanned(network, start, variants)
    one, other = (own if isinstance(own, str) else Found.of(own) for own in (kept, anew))
    return one, put_off, other


def _kept(variant: Scenario, network: Network, plan: Plan, variants: Variants) -> Plan | NoPlan:
    """The plan's projects with the best flows. What cannot be paid for waits, as under `static`."""

    def flows_for(within: Network, design: Bools) -> Plan | NoPlan:
        if design_violations(within, plan.state, design):
            return "impossible"
        return replanned(pinned_to(within, plan.state, design), plan, variants)

    kept = flows_for(network, plan.active)
    if isinstance(kept, Plan) or network.finance.budget_rule == "none":
        return kept
    free = flows_for(replace(network, finance=network.finance.unlimited()), plan.active)
    if isinstance(free, str):
        return free
    certain = without_surprises(variant)
    certain = replace(certain, events=tuple(each for each in certain.events if not each.future))
    meant = replace(
        free, network=replace(free.network, finance=network.finance, assets=network.assets)
    )
    lived = rerun(certain, Setup(forecast="given"), variants.limits, meant, BOTH)
    if isinstance(kept := flows_for(network, lived.realised.active), Plan):
        return kept
    # What was paid for could not run without what was not, so a search chooses what waits.
    not_yet = network.assets.forbidden | ~np.logical_or.accumulate(plan.active)
    waiting = replace(network, assets=replace(network.assets, forbidden=not_yet))
    return replanned(waiting, plan, variants)


def _row(
    network: Network, best: Found, name: str, factor: float, outcome: Outcome | NoPlan
) -> dict[str, object]:
    kept, put_off, anew = (outcome, "", outcome) if isinstance(outcome, str) else outcome
    row = dict.fromkeys(COLUMNS[-4:], "") | {"input": name, "factor": factor, "put_off": put_off}
    if isinstance(kept, Found):
        row["npv_kept"] = kept.estimate.value
    if isinstance(anew, str):
        return row | {"verdict": "no plan exists" if anew == "impossible" else "no plan found"}
    change = Difference.between(best.estimate, anew.estimate)
    if isinstance(kept, Found):
        row["replanning"] = Difference.between(kept.estimate, anew.estimate).verdict
    elif kept == "impossible":
        row["replanning"] = "needed"
    return row | {
        "npv_replanned": anew.estimate.value,
        **change_columns("npv_change", change),
        "verdict": change.verdict,
        "adds": names_of(network, anew.projects - best.projects),
        "drops": names_of(network, best.projects - anew.projects),
    }
