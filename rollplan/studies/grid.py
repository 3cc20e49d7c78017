"""One scenario over a grid of settings and scale factors."""

from collections.abc import Iterable, Mapping
from itertools import product
from math import prod
from typing import Any, Unpack

import numpy as np

from rollplan.books.books import books_for
from rollplan.errors import InputError
from rollplan.scenario import Scenario
from rollplan.scenario.scaling import DEMAND
from rollplan.simulation.setup import check_scenario
from rollplan.studies.comparison import Case, Options, Policies, run_study
from rollplan.studies.study import Study

MOST_POINTS = 10_000
SEED_MONEY = "seed_money"  # period 1's investment, with later periods' left as they are


def sweep(
    scenario: Scenario,
    *,
    settings: Mapping[str, Iterable[object]] | None = None,
    scale: Mapping[str, Iterable[float]] | None = None,
    policies: Policies = "rolling",
    **options: Unpack[Options],
) -> Study:
    """Run every combination of the values given. The tidy table is the study's `statistics`.

    For example `settings={"dividend_share": [0, 0.3]}, scale={"demand": [0.8, 1, 1.2]}`.
    """
    check_scenario(scenario)
    settings, scale = settings or {}, scale or {}
    axes = [_values(key, values) for key, values in (*settings.items(), *scale.items())]
    if not axes:
        raise InputError("A sweep needs a setting to vary or a column to scale.")
    if (points := prod(map(len, axes))) > MOST_POINTS:
        raise InputError(f"The grid has {points:,} points; the limit is {MOST_POINTS:,}.")
    if (books := options.get("books")) is not None:
        options["books"] = books_for(scenario, books)  # what is varied changes no closed period
    columns = [*settings, *(f"scale.{key}" for key in scale)]
    cases = {}
    for point in product(*axes):
        changes = dict(zip(settings, point, strict=False))
        factors = dict(zip(scale, point[len(settings) :], strict=True))
        variant = varied(scenario, changes, factors)
        shown = dict(zip(columns, map(_shown, point), strict=True))
        label = ", ".join(f"{column}={_text(value)}" for column, value in shown.items())
        if label in cases:
            raise InputError(f"The sweep names the point {label} twice.")
        cases[label] = Case(variant, shown)
    return run_study("sweep", scenario.name, cases, policies, **options)


def _values(key: str, values: Iterable[object]) -> list[Any]:
    if isinstance(values, str) or not isinstance(values, Iterable) or not (listed := list(values)):
        raise InputError(f"Give a list of values for {key}, not {values!r}.")
    return [x.tolist() if isinstance(x, np.generic | np.ndarray) else x for x in listed]


def varied(scenario: Scenario, changes: dict[str, Any], factors: dict[str, float]) -> Scenario:
    if SEED_MONEY in changes:
        if "investment" in changes:
            raise InputError(f"Vary {SEED_MONEY} or investment, not both.")
        later = scenario.network.finance.investment[1:].tolist()
        changes["investment"] = [changes.pop(SEED_MONEY), *later]
    if DEMAND in factors and factors.keys() & {"demand.quantity", "actuals.quantity"}:
        raise InputError(f"Scale {DEMAND} or the columns that it stands for, not both.")
    return scenario.variant(settings=changes, scale=factors)


def _shown(value: object) -> object:
    """A cell of the tidy table: a number where the value is one, as typed on a command line too."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(_text(_shown(item)) for item in value)}]"
    text = str(value).strip()
    try:
        return float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        return text


def _text(value: object) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)
