"""One run of a study, and the few figures kept from it."""

import traceback
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, Protocol

import cloudpickle

from rollplan.accounts.plan import Plan
from rollplan.errors import RollplanError
from rollplan.planning import Limits
from rollplan.scenario import Scenario
from rollplan.simulation.causes import FROM_BASELINE
from rollplan.simulation.firm.epoch import Policy
from rollplan.simulation.firm.planner import Kind, Planner
from rollplan.simulation.firm.policies import is_built_in, make_policy
from rollplan.simulation.runner import run_policy
from rollplan.simulation.setup import Setup
from rollplan.studies.source_code import RUNNING_CODE

Outcome = dict[str, Any]  # as stored: plain JSON values
ADDED = ("added_npv", "irr", "added_payback_period")
Key = tuple[str, str, int]  # scenario, policy and replication


class Work(Protocol):
    """What an executor carries out. Neither method raises."""

    def perform(self) -> Any: ...

    def failed(self, error: BaseException) -> Any:
        """The outcome where it could not be performed."""


@dataclass(frozen=True)
class Task:
    key: Key
    scenario: Scenario
    policy: Policy
    setup: Setup
    method: str
    limits: Limits
    study: str  # unique to one call, so that a worker reuses nothing from another
    causes: bool = False

    def perform(self) -> Outcome:
        return perform(self)

    def failed(self, error: BaseException) -> Outcome:
        return failure(self, error)


@dataclass
class _Reusable:
    """What one worker has worked out for a scenario, and would only work out again."""

    scenario: Scenario | None = None  # as first unpacked, with the arrays and models kept for it
    first_plans: dict[Kind, Plan] = field(default_factory=dict)
    certain_outcomes: dict[str, Outcome] = field(default_factory=dict)


@lru_cache(maxsize=2)
def _reusable(study: str, scenario: str) -> _Reusable:
    return _Reusable()


def key_of(outcome: Outcome) -> Key:
    return outcome["scenario"], outcome["policy"], outcome["replication"]


def perform(task: Task) -> Outcome:
    scenario, policy, _ = task.key
    known = _reusable(task.study, scenario)
    varies = task.scenario.settings.uncertainty.is_random or task.scenario.futures
    if varies or not is_built_in(task.policy):
        return _run(task, known)
    # One world, and a policy that throws no dice: every replication is the same run.
    if policy not in known.certain_outcomes:
        known.certain_outcomes[policy] = _run(task, known)
    return known.certain_outcomes[policy] | _outcome(task)


def perform_packed(packed: bytes) -> Any:
    """Unpacked here, so that a policy which a worker cannot import fails only its own runs."""
    return cloudpickle.loads(packed).perform()


def _run(task: Task, known: _Reusable) -> Outcome:
    """A run that fails is an outcome too: it must not end the study."""
    known.scenario = known.scenario or task.scenario
    try:
        planner = Planner(task.method, task.limits, first_plans=known.first_plans)
        run = run_policy(known.scenario, make_policy(task.policy), task.setup, planner)
        baseline, causes = run.baseline, run.causes if task.causes else None
        added = {name: getattr(run, name) for name in ADDED if task.causes}
        if causes and baseline:
            causes |= {FROM_BASELINE[c]: x for c, x in (run._against_baseline.causes or {}).items()}
    except (Exception, SystemExit) as error:
        return failure(task, error)
    books = run.realised.books
    return _outcome(
        task,
        status="ok",
        planned_npv=run.planned_npv,
        realised_npv=run.realised_npv,
        hindsight_bound=run.hindsight_bound,
        fill_rate=run.fill_rate,
        unserved=run.unserved,
        blocked_periods=run.blocked_periods,
        capex=float(books.capex.sum()),
        closing_debt=books.closing_debt,
        incidents=", ".join(run.incidents["event"]),
        hit_time_limit=run.hit_time_limit
        or bool(baseline and baseline.search.stop_reason == "time_limit"),
        baseline_npv=run.baseline_npv,
        after_tax_npv=run.after_tax_npv,
        **(
            {"planned_after_tax_npv": run.plans[0].after_tax_npv}
            if books.finance.maximises_after_tax
            else {}
        ),
        **(causes or {}),
        **added,
        **({"future": run.future} if run.future else {}),
        code=RUNNING_CODE,
    )


def failure(task: Task, error: BaseException) -> Outcome:
    text = f"{type(error).__name__}: {error}"
    frames = traceback.extract_tb(error.__traceback__)
    if frames and not isinstance(error, RollplanError):
        text += f" (in {frames[-1].name}, line {frames[-1].lineno} of {frames[-1].filename})"
    return _outcome(task, status="failed", error=text)


def _outcome(task: Task, **figures: object) -> Outcome:
    return dict(zip(("scenario", "policy", "replication"), task.key, strict=True)) | figures
