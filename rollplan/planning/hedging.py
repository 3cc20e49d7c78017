"""One hedged planning call: a plan for every future, none of which sees ahead."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from rollplan.accounts.hedged_plan import HedgedPlan
from rollplan.accounts.plan import Plan, Progress, Search
from rollplan.errors import InputError, NoPlanError
from rollplan.model.futures import Futures
from rollplan.model.state import State
from rollplan.planning.benders import search_by_decomposition, search_locally
from rollplan.planning.horizon import Concede, doing_nothing, plan_horizon, rest_of
from rollplan.planning.limits import Limits
from rollplan.planning.safeguards import search_safely
from rollplan.planning.scenario_tree import ScenarioTree, branches_of, joined
from rollplan.planning.threads import single_threaded_blas
from rollplan.planning.tracker import Infeasible, Tracker

MOST_NODES = 400
MOST_FLOWS = 5_000_000  # over all futures
SAMPLE_ERROR = 0.02  # a share of NPV that a few sampled futures cannot tell from chance
EASING_SHARE = 0.25  # of the time limit, for finding what each future has to concede
LATE = (
    "A delay strikes in some futures only. Every future is planned as if it did, so the search "
    "proves nothing about better plans."
)


def plan_hedged(
    futures: Futures,
    state: State | None = None,
    *,
    limits: Limits | None = None,
    previous: Sequence[Plan] = (),
    concede: Concede = "nothing",
    prove: bool = True,
    on_progress: Callable[[Progress], None] | None = None,
) -> HedgedPlan:
    """Plan the periods from the state's on. The plan has passed the audit in every future.

    The search starts from `previous`, a plan for each future, and is never worse than the rest of
    these where that still holds. Without `prove` the futures are a mere sample: it ends once it
    stalls, gives no bound, and changes the first move only for a clear gain.
    """
    start, tracker = state or State.initial(futures.networks[0]), Tracker(limits or Limits())
    _check_size(futures, start)
    stated = futures.networks
    futures, is_late = _with_longest_lead_times(futures)
    futures, concessions = _eased(futures, start, tracker, concede)

    tree, steady = ScenarioTree(futures, start.period), list[Plan]()

    def with_proof(within: ScenarioTree, attempt: Tracker) -> None:
        search_by_decomposition(within, start, attempt, previous)

    def search() -> None:
        if previous:
            pairs = zip(previous, futures.networks, strict=True)
            if len(rest := [own for pair in pairs if (own := rest_of(*pair, start))]) == len(
                futures
            ):
                tracker.offer(joined(futures, rest))
        tracker.offer(joined(futures, [doing_nothing(n, start) for n in futures.networks]))
        if prove:
            search_safely(tree, start, tracker, with_proof)
        else:
            search_locally(tree, start, tracker, previous, steady.append)

    try:
        with single_threaded_blas():
            tracker.run(search, on_progress)
    except Infeasible:
        raise NoPlanError(
            "No plan meets every rule in every future without knowing which is true. "
            "Replace must_serve by a shortage_cost, or lower min_utilisation.",
            is_proven=True,
        ) from None
    if (best := tracker.best) is None:
        raise NoPlanError(
            f"No plan for all futures was found in {tracker.seconds:.0f} s. Allow more time."
        )
    if steady and best.value - steady[0].value < SAMPLE_ERROR * abs(best.value):
        best = steady[0]
    true = (replace(n, assets=own.assets) for n, own in zip(futures.networks, stated, strict=True))
    plan = HedgedPlan.of(replace(futures, networks=tuple(true)), branches_of(best))
    bound = (
        None if is_late or not prove or tracker.bound is None else max(tracker.bound, plan.value)
    )
    has_converged = tracker.stop_reason == "stalled" and not prove
    found = Search(
        "lagrangian",
        None if futures.risk_aversion else bound,
        "gap" if tracker.gap_is_closed else "converged" if has_converged else tracker.stop_reason,
        tracker.seconds,
        tuple(step._replace(bound=None) if is_late else step for step in tracker.history),
        concessions=concessions,
        notes=(*[LATE] * is_late, *tracker.notes),
        finished_by=tracker.finished_by or "lagrangian",
    )
    return replace(plan, search=found, value_bound=bound)


def _check_size(futures: Futures, state: State) -> None:
    network = futures.networks[0]
    periods = range(state.period, network.periods)
    nodes = sum(len(futures.operating(k)) for k in periods)
    flows = len(futures) * len(periods) * network.subperiods * len(network.lanes)
    for count, most, what in ((nodes, MOST_NODES, "nodes"), (flows, MOST_FLOWS, "flows")):
        if count > most:
            raise InputError(
                f"The tree of {len(futures)} futures over {len(periods)} periods has {count:,} "
                f"{what}; the limit for hedging is {most:,}. Use fewer futures or periods."
            )


def _with_longest_lead_times(futures: Futures) -> tuple[Futures, bool]:
    """A firm learns of a delay only by ordering, and no tree that is drawn beforehand says that."""
    due = np.array([network.due_in for network in futures.networks])
    if (due == due[0]).all():
        return futures, False
    lead = due.max(axis=0) - np.arange(due.shape[1])[:, None]
    networks = (
        replace(n, assets=replace(n.assets, lead_time=lead[0], lead_change=lead - lead[0]))
        for n in futures.networks
    )
    return replace(futures, networks=tuple(networks)), True


def _eased(
    futures: Futures, state: State, tracker: Tracker, concede: Concede
) -> tuple[Futures, tuple[str, ...]]:
    """Excuse what a future has to concede even if foreseen, there and in those still like it."""
    first = futures.networks[0]
    bound_to = state.owned | first.assets.required.any(axis=0)
    has_floors = (first.sites.min_utilisation * first.sites.is_plant)[first.assets.site][bound_to]
    may_fail = first.has_obligations or has_floors.any() or first.finance.stays_solvent.any()
    if concede == "nothing" or not may_fail:
        return futures, ()
    share = EASING_SHARE * tracker.limits.time_limit / len(futures)
    limits = replace(tracker.limits, time_limit=max(share, 1.0), gap=0.5)
    alone = [plan_horizon(n, state, limits=limits, concede=concede) for n in futures.networks]
    if any(plan.search.stop_reason == "interrupted" for plan in alone):
        raise KeyboardInterrupt
    time = np.array([plan.network.sites.excused_time for plan in alone])
    demand = np.array([plan.network.market.excused_demand for plan in alone])
    names = dict.fromkeys(name for plan in alone for name in plan.network.excused)
    missed = {
        name: np.array(np.broadcast_arrays(*(p.network.excuse(name) for p in alone)))
        for name in names
    }
    for step, alike in enumerate(futures.alike[1:]):
        k, t = divmod(step, first.subperiods)
        for excused in (each[:, k, t] for each in (time, demand, *missed.values())):
            np.maximum.at(excused, alike, excused.copy())
            excused[:] = excused[alike]
    finance = max((plan.network.finance for plan in alone), key=lambda own: own.solvent_from or 0)
    networks = (
        replace(
            n,
            finance=replace(n.finance, solvent_from=finance.solvent_from),
            sites=replace(n.sites, excused_time=time[f]),
            market=replace(n.market, excused_demand=demand[f]),
            excused={name: each[f] for name, each in missed.items()},
        )
        for f, n in enumerate(futures.networks)
    )
    notes = (
        f"In the future {name}: {note}"
        for name, plan in zip(futures.names, alone, strict=True)
        for note in plan.search.concessions
    )
    return replace(futures, networks=tuple(networks)), tuple(notes)
