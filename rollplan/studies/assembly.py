"""From stored outcomes to a `Study`, in an order that owes nothing to who finished first."""

import math
from collections.abc import Iterator, Mapping
from itertools import product
from os import PathLike
from pathlib import Path

import pandas as pd

from rollplan.simulation.causes import CAUSES, FROM_BASELINE
from rollplan.simulation.hindsight import best_known
from rollplan.studies.journal import Design, read_design, read_outcomes
from rollplan.studies.statistics import PLANNED_AFTER_TAX, with_goal_first
from rollplan.studies.study import Study
from rollplan.studies.tasks import ADDED, Key, Outcome

YARDSTICK = "hindsight"
FIGURES = [
    "planned_npv",
    "realised_npv",
    "hindsight_npv",
    "hindsight_bound",
    "regret",
    "regret_bound",
    "fill_rate",
    "blocked_periods",
    "capex",
    "closing_debt",
]
NOTES = {"incidents": "", "hit_time_limit": False, "status": "failed", "error": "", "unserved": 0.0}
NOT_RUN: Outcome = {"error": "Not run: the study was stopped. Repeat its command to resume it."}


def load_study(folder: str | PathLike[str]) -> Study:
    """The study stored in a folder. Runs that it has not reached count as failed."""
    return assemble(read_design(Path(folder)), read_outcomes(Path(folder)))


def assemble(design: Design, outcomes: Mapping[Key, Outcome]) -> Study:
    rows, replications = [], design["settings"]["replications"]
    expected = (
        (case, policy, *world)
        for case, policy in product(design["scenarios"], design["policies"])
        for world in enumerate(_worlds(case.get("futures", {}), replications))
    )
    outcomes = {**outcomes, **dict(_best_known(design, outcomes))}
    for case, policy, number, world in expected:
        yardstick = outcomes.get((case["name"], YARDSTICK, number), {})
        rows.append(
            {
                **NOTES,
                **outcomes.get((case["name"], policy["name"], number), NOT_RUN),
                "scenario": case["name"],
                **case["parameters"],
                "policy": policy["name"],
                "replication": number,
                **world,
                "hindsight_npv": _value(yardstick),
                "hindsight_bound": yardstick.get("hindsight_bound"),
            }
        )
    parameters = tuple(design["scenarios"][0]["parameters"])
    further = ["after_tax_npv", *(CAUSES if design["settings"].get("causes") else ())]
    columns = ["scenario", *parameters, "policy", "replication", *FIGURES, *NOTES, *further]
    columns += [name for name in ("future", "probability") if any(name in row for row in rows)]
    later = ["baseline_npv", "shortfall", *(FROM_BASELINE[c] for c in further if c in CAUSES)]
    taxed = [PLANNED_AFTER_TAX] * any(PLANNED_AFTER_TAX in row for row in rows)
    added = list(ADDED if design["settings"].get("causes") else ())
    runs = pd.DataFrame(rows, columns=[*columns, *later, "copied", *taxed, *added])
    runs = runs.astype(dict.fromkeys(FIGURES + further + later + added, float))
    for name in {"future", "copied"} & set(runs):
        runs[name] = [text if isinstance(text, str) else "" for text in runs[name]]
    # Workers find the same baseline, unless the clock stops their searches.
    runs["baseline_npv"] = runs.groupby("scenario")["baseline_npv"].transform("max")
    realised = with_goal_first(runs)["realised_npv"]
    runs["shortfall"] = runs["baseline_npv"] - realised
    runs["regret"] = runs["hindsight_npv"] - realised
    runs["regret_bound"] = runs["hindsight_bound"] - realised
    return Study(
        kind=design["kind"],
        name=design["name"],
        runs=runs,
        currency=design["currency"],
        parameters=parameters,
        settings=design["settings"],
        warnings=(*_warnings(runs, outcomes), *design["warnings"]),
        objective=design.get("objective", "profit"),
        certain=tuple(design.get("certain", ())),
        has_budget=design.get("has_budget", True),
    )


def _value(outcome: Outcome) -> float:
    """The NPV that its scenario maximises."""
    name = "after_tax_npv" if PLANNED_AFTER_TAX in outcome else "realised_npv"
    return float(outcome.get(name, math.nan))


def _best_known(design: Design, outcomes: Mapping[Key, Outcome]) -> Iterator[tuple[Key, Outcome]]:
    """Hindsight's outcome in each world in which it does better to copy another policy."""
    for (scenario, policy, number), own in outcomes.items():
        if policy != YARDSTICK or own["status"] != "ok":
            continue
        others = (outcomes.get((scenario, each["name"], number)) for each in design["policies"])
        done = (other for other in others if other and other["status"] == "ok")
        best = best_known(own, done, lambda run: (_value(run), run.get("unserved", 0.0)))
        if best is not own:
            kept = {
                name: own[name]
                for name in ("planned_npv", PLANNED_AFTER_TAX, "hindsight_bound", *CAUSES)
                if name in own
            }
            if "decisions" in kept:
                kept["decisions"] += _value(best) - _value(own)
            yield (scenario, policy, number), best | kept | {"copied": best["policy"]}


def _worlds(futures: Mapping[str, float], replications: int) -> list[dict[str, object]]:
    """A run has a `probability` only where the futures are weighed, not drawn."""
    weighed = [{"future": name, "probability": chance} for name, chance in futures.items()]
    return weighed or [{}] * replications


def _warnings(runs: pd.DataFrame, outcomes: Mapping[Key, Outcome]) -> list[str]:
    warnings = []
    if failed := (runs["status"] != "ok").sum():
        warnings.append(
            f"{failed} of {len(runs)} runs failed. The statistics cover only the others, "
            "and may be biased."
        )
    errors = sorted(o["error"] for k, o in outcomes.items() if k[1] == YARDSTICK and "error" in o)
    if errors and failed < len(runs):
        warnings.append(
            f"Regret is unknown where hindsight failed, in {len(errors)} of the worlds: {errors[0]}"
        )
    if timed := sum(outcome.get("hit_time_limit", False) for outcome in outcomes.values()):
        warnings.append(
            f"In {timed} of the runs a solve stopped on the time limit, not on its gap, so a "
            "repeat may give other figures."
        )
    if len({outcome.get("code") for outcome in outcomes.values() if "error" not in outcome}) > 1:
        warnings.append(
            "The study was resumed after rollplan's code had changed, so its runs may not be "
            "comparable. To make them all with one version, repeat it with --overwrite."
        )
    if len(short := runs["policy"][runs["unserved"] > 0]):
        warnings.append(
            f"{len(short)} of {len(runs)} runs ({', '.join(short.unique())}) left demand unserved "
            "that had to be served. What that would have cost is missing from their figures."
        )
    if in_debt := (runs["closing_debt"] > 0).sum():
        warnings.append(f"{in_debt} of {len(runs)} runs ended with debt that they could not repay.")
    return warnings
