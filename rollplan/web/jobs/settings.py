"""The settings that a study's form may change: how they are read, and shown as understood."""

import re
from collections.abc import Mapping
from functools import reduce
from typing import Any

from rollplan.scenario import Scenario
from rollplan.scenario.checks.money import CASH_ONLY
from rollplan.scenario.scaling import DEMAND
from rollplan.sheets.problems import Place, Problem, ScenarioError, quoted
from rollplan.studies.grid import SEED_MONEY, varied

SETTINGS = {
    SEED_MONEY: "Seed money",
    "budget_rule": "Budget rule",
    "interest_rate": "Discount rate",
    "tax_rate": "Tax rate",
    "dividend_share": "Dividend share",
    "credit_limit": "Credit limit",
    "credit_rate": "Credit rate",
    DEMAND: "Demand, times",
    "uncertainty.demand_noise": "Demand noise",
    "uncertainty.demand_shock": "Demand shock",
    "risk_aversion": "Risk aversion",
}
_AMOUNTS = (SEED_MONEY, "credit_limit")
_PLAIN = ("budget_rule", DEMAND, "risk_aversion")  # the rest are shown as percentages
_GROUPED = re.compile(r"(?<![\d.,])[1-9]\d{0,2}(,\d{3})+(?![\d,])")  # as these pages print it
_TWO_WAYS = re.compile(r"(?<![\d.,])[1-9]\d{0,2}\.\d{3}(?![\d.,]| ?(k|m|bn)\b)", re.IGNORECASE)


def changed(scenario: Scenario, changes: Mapping[str, str]) -> Scenario:
    settings: dict[str, object] = dict(changes)
    if changes.get("budget_rule", "cash") != "cash":
        settings = {key: 0 for key in CASH_ONLY if getattr(scenario.settings, key)} | settings
    scale: dict[str, Any] = {DEMAND: settings.pop(DEMAND)} if DEMAND in settings else {}
    return varied(scenario, settings, scale) if changes else scenario


def understood(scenario: Scenario, typed: Mapping[str, str]) -> dict[str, str]:
    """Those that differ from the scenario's, as plain figures. Errors name the form's fields."""
    changes, problems = dict(typed), []
    for key in changes.keys() & CASH_ONLY if typed.get("budget_rule", "cash") != "cash" else ():
        if typed[key] == shown(key, stated(scenario, key)):  # as the form was filled in
            changes[key] = "0"
    for key in changes.keys() & _AMOUNTS:
        if figure := _TWO_WAYS.search(changes[key]):
            small = f"{float(figure[0]):g}" if figure[0].endswith("0") else f"{figure[0]}0"
            either = f"{figure[0].replace('.', '')} or {small}"
            cause = f"{quoted(changes[key])} can be read in two ways; write {either}"
            problems.append(Problem(Place(SETTINGS[key]), cause))
        changes[key] = _GROUPED.sub(lambda match: match[0].replace(",", ""), changes[key])
    try:
        variant = changed(scenario, changes)
    except ScenarioError as error:
        problems += map(_in_the_forms_words, error.problems)
    if problems:
        raise ScenarioError(problems)
    figures = {key: stated(variant, key) for key in changes}
    if DEMAND in changes:
        total = scenario.network.market.demand.sum()
        figures[DEMAND] = f"{variant.network.market.demand.sum() / total if total else 1:.10g}"
    return {key: figure for key, figure in figures.items() if figure != stated(scenario, key)}


def stated(scenario: Scenario, key: str) -> str:
    if key == DEMAND:
        return "1"
    if key == SEED_MONEY:
        return f"{scenario.network.finance.investment[0]:.12g}"
    value: object = reduce(getattr, key.split("."), scenario.settings)
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def shown(key: str, figure: str, currency: str = "") -> str:
    """`600,000 EUR` or `8%`. The second release stored what was typed, which stays as it is."""
    try:
        number = float(figure)
    except ValueError:
        return figure
    if key in _AMOUNTS:
        return f"{number:,.15g} {currency}".strip()
    return figure if key in _PLAIN else f"{100 * number:.12g}%"


def in_words(changes: Mapping[str, str], currency: str) -> str:
    told = (f"{SETTINGS[key]} {shown(key, figure, currency)}" for key, figure in changes.items())
    return "; ".join(told) or "Settings as in the scenario"


def _in_the_forms_words(problem: Problem) -> Problem:
    names = SETTINGS | {"investment": SETTINGS[SEED_MONEY], f"scale.{DEMAND}": SETTINGS[DEMAND]}
    cause = problem.cause
    for key in (key for key in SETTINGS if "_" in key):
        cause = cause.replace(key, SETTINGS[key].lower())
    label = names.get(problem.place.setting or "")
    return Problem(Place(label) if label else problem.place, cause)
