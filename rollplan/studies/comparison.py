"""Scenarios × policies × replications."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from importlib.metadata import version
from itertools import product
from os import PathLike
from pathlib import Path
from typing import NamedTuple, TypedDict, TypeVar, Unpack
from uuid import uuid4

import numpy as np

from rollplan.books.books import Books, BooksSource, books_for
from rollplan.errors import InputError
from rollplan.model.network import Network
from rollplan.planning import Limits
from rollplan.scenario import Scenario
from rollplan.simulation.firm.decision_table import DecisionTable
from rollplan.simulation.firm.epoch import Policy
from rollplan.simulation.firm.planner import DEFAULT_METHOD, Planner
from rollplan.simulation.firm.policies import Hindsight, PolicyLike, make_policy, policy_name
from rollplan.simulation.from_books import LEARNS_FROM_BOOKS, start_of_run
from rollplan.simulation.setup import Setup, check_scenario
from rollplan.studies.assembly import YARDSTICK, assemble
from rollplan.studies.cluster import ClusterError
from rollplan.studies.executors import check_place, execute
from rollplan.studies.identity import check_portable, policy_fingerprint
from rollplan.studies.journal import Journal
from rollplan.studies.study import Study
from rollplan.studies.tasks import Outcome, Task, failure

DEFAULT_POLICIES = ("rolling", "static", "hindsight")
DEFAULT_REPLICATIONS, MOST_RUNS = 20, 1_000_000
UNLIKE = "so their figures do not compare."
# The limit is generous so that solves stop on the gap, which makes a study repeat exactly.
DEFAULT_TIME_LIMIT, DEFAULT_GAP = 120.0, 0.01

Policies = PolicyLike | Sequence[PolicyLike] | Mapping[str, PolicyLike]
Item = TypeVar("Item")


class Options(TypedDict, total=False):
    """The keywords that `compare` and `sweep` share."""

    replications: int | None  # 20; 1 where nothing is random; one a future where only they are
    seed: int
    method: str
    time_limit: float
    gap: float
    forecast: str
    regret: bool | None  # solve each world with hindsight; by default, where policies compete
    causes: bool  # measure why each run departed from its plan
    workers: int | None  # all cores
    scheduler: str | None  # the address of a Dask scheduler
    out: str | PathLike[str] | None  # a folder to store each run in, and to resume from
    overwrite: bool
    on_progress: Callable[[int, int], None] | None  # runs done, and runs in all
    books: Books | BooksSource | None  # every run starts where these end


class Case(NamedTuple):
    scenario: Scenario
    parameters: dict[str, object]


def compare(
    scenarios: Scenario | Sequence[Scenario] | Mapping[str, Scenario],
    *,
    policies: Policies = DEFAULT_POLICIES,
    **options: Unpack[Options],
) -> Study:
    """Run every policy on every scenario, in the same random worlds. Mappings give the labels."""
    if not isinstance(scenarios, Mapping):
        listed = scenarios if isinstance(scenarios, list | tuple) else [scenarios]
        scenarios = _labelled((each.name, each) for each in map(check_scenario, listed))
    if not scenarios:
        raise InputError("There is no scenario to compare.")
    cases = {str(label): Case(check_scenario(each), {}) for label, each in scenarios.items()}
    return run_study("compare", ", ".join(cases), cases, policies, **options)


def run_study(
    kind: str,
    name: str,
    cases: Mapping[str, Case],
    policies: Policies,
    /,
    *,
    replications: int | None = None,
    seed: int = 0,
    method: str = DEFAULT_METHOD,
    time_limit: float = DEFAULT_TIME_LIMIT,
    gap: float = DEFAULT_GAP,
    forecast: str = "adaptive",
    regret: bool | None = None,
    causes: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
    on_progress: Callable[[int, int], None] | None = None,
    books: Books | BooksSource | None = None,
) -> Study:
    # Everything that can be refused is refused before the folder is touched.
    limits = Planner(method, Limits(time_limit=time_limit, gap=gap, threads=1)).limits
    Setup(seed, 0, forecast)
    check_place(workers, scheduler)
    asked = _policies(policies, cases.values(), portable=workers != 1)
    kept = {n: books_for(case.scenario, books) for n, case in cases.items() if books is not None}
    planner = Planner(method, limits)
    starts = {each: start_of_run(each, forecast, planner) for each in set(kept.values())}
    has_sales = any(not np.isnan(past.sales.sold).all() for past in starts.values())
    regret = YARDSTICK in asked or (len(asked) > 1 if regret is None else regret)
    exact = {label: weighed_futures(case.scenario) for label, case in cases.items()}
    drawn = [label for label, case in cases.items() if _is_random(case.scenario)]
    certain = [label for label in cases if label not in drawn and not exact[label]]
    if replications is None:
        replications = DEFAULT_REPLICATIONS if drawn else 1
    if not isinstance(replications, int) or replications < 1:
        raise InputError(f"replications must be a whole number, 1 or more, not {replications!r}.")

    if all(exact.values()):
        replications = max(map(len, exact.values()))
    if (runs := replications * len(cases) * len(asked)) > MOST_RUNS:
        raise InputError(f"That would be {runs:,} runs; a study may have {MOST_RUNS:,}.")
    by_seed: list[str | None] = [None] * replications
    worlds = {label: [*exact[label]] or by_seed for label in cases}

    currencies = sorted({case.scenario.network.currency for case in cases.values()} - {""})
    design = {
        "kind": kind,
        "name": name,
        "version": version("rollplan"),
        "currency": currencies[0] if len(currencies) == 1 else "",
        "objective": "profit"
        if any(case.scenario.network.has_prices for case in cases.values())
        else "cost",
        "scenarios": [
            {"name": label, "fingerprint": scenario.fingerprint, "parameters": parameters}
            | ({"futures": exact[label]} if exact[label] else {})
            | ({"books": kept[label].fingerprint} if kept else {})
            for label, (scenario, parameters) in cases.items()
        ],
        "policies": [{"name": k, "fingerprint": policy_fingerprint(p)} for k, p in asked.items()],
        "settings": {
            "seed": int(seed),
            "replications": replications,
            "method": method,
            "time_limit": float(time_limit),
            "gap": float(gap),
            "forecast": forecast,
            "regret": regret,
            **({"causes": True} if causes else {}),
        },
        "learns_trends": True,
        "certain": certain,
        "has_budget": any(case.scenario.settings.budget_rule != "none" for case in cases.values()),
        "warnings": _cautions(name, cases, certain if replications > 1 else [], currencies)
        + [LEARNS_FROM_BOOKS] * (forecast != "given" and has_sales),
    }
    journal = Journal(design, None if out is None else Path(out).expanduser(), overwrite=overwrite)

    to_run = {**asked, YARDSTICK: Hindsight()} if regret else asked
    total = len(to_run) * sum(map(len, worlds.values()))
    shared = (method, limits, uuid4().hex, bool(causes))
    if forecast == "adaptive" and not journal.design.get("learns_trends"):
        forecast = "level"  # which the first release called adaptive, and began this study with
    report = on_progress or (lambda done, total: None)

    def pending() -> Iterator[Task]:
        return (
            Task(
                key,
                cases[label].scenario,
                to_run[policy],
                Setup(seed, n, forecast, future, past=starts[kept[label]] if kept else None),
                *shared,
            )
            for label in cases
            for (n, future), policy in product(enumerate(worlds[label]), to_run)
            if (key := (label, policy, n)) not in journal.outcomes
        )

    def deliver(outcome: Outcome) -> None:
        journal.add(outcome)
        report(len(journal.outcomes), total)

    resumed = len(journal.outcomes)
    report(resumed, total)
    try:
        execute(pending(), total - resumed, deliver, workers, scheduler)
    except ClusterError as error:
        if len(journal.outcomes) == resumed:
            raise
        for task in pending():  # to raise would lose the finished runs of a study with no folder
            deliver(failure(task, error))
    return assemble(design, journal.outcomes)


def _policies(policies: Policies, cases: Iterable[Case], *, portable: bool) -> dict[str, Policy]:
    if isinstance(policies, Mapping):
        made = {str(label): make_policy(policy) for label, policy in policies.items()}
    else:
        is_list = isinstance(policies, Sequence) and not isinstance(policies, str)
        listed: Iterable = policies if is_list else [policies]  # type: ignore[assignment]
        made = _labelled((policy_name(policy), policy) for policy in map(make_policy, listed))
    if not made:
        raise InputError("There is no policy to run.")
    if not isinstance(made.get(YARDSTICK, Hindsight()), Hindsight):
        raise InputError(f"The name {YARDSTICK!r} is kept for the built-in policy; choose another.")
    for label, policy in made.items():
        if portable:
            check_portable(label, policy)
        if isinstance(policy, DecisionTable):
            for case in cases:
                policy.design(case.scenario.network, known_in=1)
    return made


def _labelled(items: Iterable[tuple[str, Item]]) -> dict[str, Item]:
    """Namesakes are numbered, so that their runs never mix."""
    labelled: dict[str, Item] = {}
    for name, item in items:
        label, number = name, 1
        while label in labelled:
            number += 1
            label = f"{name} ({number})"
        labelled[label] = item
    return labelled


def _is_random(scenario: Scenario) -> bool:
    return scenario.settings.uncertainty.is_random


def weighed_futures(scenario: Scenario) -> dict[str, float]:
    """Where they are all that is random, each possible future is run once."""
    return {} if _is_random(scenario) else {name: p for name, p in scenario.futures.items() if p}


def _horizon(network: Network) -> str:
    labels = network.calendar.periods
    return f"{labels[0]} to {labels[-1]}" if labels else f"{network.periods} periods"


def _cautions(
    name: str, cases: Mapping[str, Case], certain: list[str], currencies: list[str]
) -> list[str]:
    cautions = []
    scenario, varied = next(iter(cases.values()))
    if certain and (len(certain) == len(cases) or not varied):  # in a sweep, some are controls
        which = name if len(certain) == len(cases) else ", ".join(certain)
        cautions.append(
            f"Nothing is random in {which}, so every replication meets the same world. "
            "Set uncertainty.demand_noise, for one."
        )
    if "scale.demand.quantity" in varied and not np.isnan(scenario.actuals.demand).all():
        cautions.append(
            "Scaling demand.quantity changes only the forecast of the cells that actuals lists. "
            "To scale both, scale demand."
        )
    if "uncertainty.forecast_bias" in varied:
        cautions.append(
            "forecast_bias shrinks the true market, so even hindsight loses by it. For the cost "
            "of a wrong forecast in the same market, vary uncertainty.optimism."
        )
    if len(currencies) > 1:
        cautions.append(
            f"The scenarios use different currencies: {', '.join(currencies)}, {UNLIKE}"
        )
    networks = [case.scenario.network for case in cases.values()]
    starts = {network.calendar.periods[:1] for network in networks} - {()}
    if len({network.periods for network in networks}) > 1 or len(starts) > 1:
        horizons = ", ".join(dict.fromkeys(map(_horizon, networks)))
        cautions.append(f"The scenarios have different horizons ({horizons}), {UNLIKE}")
    if len({network.has_prices for network in networks}) > 1:
        cautions.append(f"Only some of the scenarios have prices, {UNLIKE}")
    if len({network.finance.maximises_after_tax for network in networks}) > 1:
        cautions.append(f"Only some of the scenarios are measured after tax, {UNLIKE}")
    return cautions
