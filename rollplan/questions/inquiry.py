"""What every question shares: a plan, and searches of its variants on a study's executor."""

from collections.abc import Callable, Collection, Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Generic, NamedTuple, TypedDict, TypeVar

import loky
import pandas as pd

from rollplan.accounts.appraisal import Difference, Estimate
from rollplan.accounts.plan import NoPlan, Plan
from rollplan.errors import InputError, NoPlanError, RollplanError
from rollplan.model.network import Network
from rollplan.planning import Limits, plan_horizon
from rollplan.planning.benders.subproblems.handover import WarmStart
from rollplan.planning.carrying_on import EXACT_FLOWS, flow_count
from rollplan.planning.tuning import Tuning
from rollplan.planning.variants import Variants
from rollplan.questions.projects import Project, Rule, mended, projects_of, restricted
from rollplan.scenario import Scenario
from rollplan.simulation.world.outlook import conceding, outlook_of
from rollplan.studies.cluster import ClusterError
from rollplan.studies.executors import check_place, execute

DEFAULT_TIME_LIMIT, DEFAULT_GAP = 30.0, 0.005
POOL_SECONDS = 6.0  # of searching, below which starting processes takes longer than it saves
# Of the gap, what is sought where that costs little more, and leaves less too close to tell.
EASY_SHARE, TINY_SHARE, TINY_FLOWS = 0.1, 0.02, 400
# A variant starts near its best plan, so smaller gains are worth checking.
VARIANT = Tuning(is_sparing=True, clear_gain=0.0015, check_spacing=2)
Key = TypeVar("Key", bound=Hashable)
Result = TypeVar("Result")


class Options(TypedDict, total=False):
    """The keywords that all questions share."""

    method: str
    time_limit: float  # for each search
    gap: float
    workers: int | None  # all cores
    scheduler: str | None  # the address of a Dask scheduler
    on_progress: Callable[[int, int], None] | None  # searches done, and those known of so far


class Found(NamedTuple):
    """What is kept of a variant's plan."""

    estimate: Estimate
    projects: frozenset[Project]
    capex: float

    @classmethod
    def of(cls, plan: Plan) -> "Found":
        estimate, capex = Estimate(plan.value, plan.bound), float(plan.books.capex.sum())
        return cls(estimate, projects_of(plan), capex)


@dataclass(frozen=True, eq=False)
class Answer:
    kind: str
    plan: Plan  # that was asked about
    summary: dict[str, object]
    tables: dict[str, pd.DataFrame]


@dataclass
class Inquiry:
    method: str = "lagrangian"
    time_limit: float = DEFAULT_TIME_LIMIT
    gap: float = DEFAULT_GAP
    workers: int | None = None
    scheduler: str | None = None
    on_progress: Callable[[int, int], None] | None = None
    is_stopped: bool = field(default=False, init=False)
    _done: int = field(default=0, init=False)
    _seconds: float = field(default=0.0, init=False)  # that one search is expected to take
    _warnings: list[str] = field(default_factory=list, init=False)

    def __post_init__(self) -> None:
        self.limits, self._gap = Limits(self.time_limit, self.gap), self.gap
        check_place(self.workers, self.scheduler)
        if self.method == "paper":
            raise InputError("The method 'paper' gives no bound, so it cannot compare two plans.")

    def plan(self, scenario: Scenario) -> Plan:
        """The plan that the question is about. Its gap is in every answer, so it gets half."""
        limits = replace(self.limits, gap=self.gap * _share_of_gap(scenario.network, 0.5))
        return self.about(_planned(scenario, Variants(self.method, limits)))

    def plan_each(self, scenarios: Mapping[Key, Scenario]) -> dict[Key, Plan]:
        """Plans that owe nothing to each other."""
        self._gap *= max((_share_of_gap(own.network) for own in scenarios.values()), default=1)
        plans = self.run({key: partial(_planned, own) for key, own in scenarios.items()})
        if self.is_stopped and not self._warnings:
            raise KeyboardInterrupt
        if self._warnings:
            raise NoPlanError(self._warnings[0])
        return {
            k: replace(p, _scenario=scenarios[k]) for k, p in plans.items() if isinstance(p, Plan)
        }

    def about(self, plan: Plan) -> Plan:
        """Size the searches to come by this plan's."""
        self._seconds, search = plan.search.seconds, plan.search
        is_easy = flow_count(plan.network) <= EXACT_FLOWS and (plan.gap or 0) <= self.gap / 4
        self._gap = self.gap * _share_of_gap(plan.network, EASY_SHARE if is_easy else 1.0)
        self.is_stopped = search.stop_reason == "interrupted"
        return as_a_start(plan)

    def run(
        self, jobs: Mapping[Key, Callable[[Variants], Result]], within: float | None = None
    ) -> dict[Key, Result | NoPlan]:
        """All in about `within` seconds. After Ctrl-C, only the jobs that had finished."""
        answers: dict[Key, Result | NoPlan] = {}
        if self.is_stopped or not jobs:
            return answers
        is_quick = len(jobs) * self._seconds < POOL_SECONDS
        workers = min(self.workers or (1 if is_quick else loky.cpu_count()), len(jobs))
        seconds = self.time_limit if within is None else max(within * workers / len(jobs), 1.0)
        threads = 1 if workers > 1 or self.scheduler else self.limits.threads
        limits = Limits(min(seconds, self.time_limit), self._gap, threads, VARIANT)
        total, report = self._done + len(jobs), self.on_progress or (lambda done, total: None)

        def deliver(outcome: tuple[Key, Result | Exception]) -> None:
            key, answer = outcome
            if isinstance(answer, RollplanError):
                raise answer
            if isinstance(answer, Exception):
                self._warnings.append(f"A search failed with {type(answer).__name__}: {answer}")
            answers[key] = "not found" if isinstance(answer, Exception) else answer
            self._done += 1
            report(self._done, total)

        tasks = (_Job(key, work, Variants(self.method, limits)) for key, work in jobs.items())
        try:
            report(self._done, total)
            execute(tasks, len(jobs), deliver, None if self.scheduler else workers, self.scheduler)
        except KeyboardInterrupt:
            self.is_stopped = True
        except ClusterError as error:
            if not self._done:
                raise
            self.is_stopped = True
            self._warnings.append(str(error))
        return answers

    def answer(
        self, kind: str, plan: Plan, tables: dict[str, pd.DataFrame], **figures: object
    ) -> Answer:
        warnings = list(dict.fromkeys(self._warnings))
        told = {"searches": self._done, "interrupted": self.is_stopped, "warnings": warnings}
        return Answer(kind, plan, figures | told, tables)


@dataclass(frozen=True)
class _Job(Generic[Key]):
    key: Key
    work: Callable[[Variants], Any]
    variants: Variants

    def perform(self) -> tuple[Key, Any]:
        try:
            return self.key, self.work(self.variants)
        except Exception as error:
            return self.failed(error)

    def failed(self, error: BaseException) -> tuple[Key, Any]:
        return self.key, error


def _share_of_gap(network: Network, usual: float = 1.0) -> float:
    return TINY_SHARE if flow_count(network) <= TINY_FLOWS else usual


def as_a_start(plan: Plan) -> Plan:
    """For its variants: with its duals and its design, but not with the models that it keeps."""
    warm = plan.search.warm_start
    warm = replace(warm, outlook=None) if isinstance(warm, WarmStart) else None
    return replace(plan, search=replace(plan.search, warm_start=warm), _scenario=None)


def _planned(scenario: Scenario, variants: Variants) -> Plan:
    """Raises where there is none, with the reason."""
    network, concede = outlook_of(scenario), conceding(scenario)
    plan = plan_horizon(network, method=variants.method, limits=variants.limits, concede=concede)
    if plan.search.stop_reason == "interrupted":
        raise KeyboardInterrupt
    return plan


def under(rules: Collection[Rule], plan: Plan) -> Callable[[Variants], Found | NoPlan]:
    """The job of planning again under further rules."""
    return partial(_under, rules, plan)


def _under(rules: Collection[Rule], plan: Plan, variants: Variants) -> Found | NoPlan:
    network = restricted(plan.network, rules)
    if (network.assets.required & network.assets.forbidden).any():
        return "impossible"
    start = replace(plan, active=mended(plan.network, plan.active, rules))
    found = replace(variants, ceiling=plan.bound).attempt(network, plan.state, start)
    return found if isinstance(found, str) else Found.of(found)


def change_columns(name: str, change: Difference | None) -> dict[str, float]:
    """A difference and the ends of its range, as cells."""
    figures = change[:3] if change else [float("nan")] * 3
    return dict(zip((name, f"{name}_low", f"{name}_high"), figures, strict=True))
