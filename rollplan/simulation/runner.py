"""One run, from a scenario and a policy to its result."""

from dataclasses import replace
from functools import partial

from rollplan.books.books import Books, BooksSource, books_for
from rollplan.planning import Limits
from rollplan.scenario import Scenario
from rollplan.simulation.causes import BOTH, DELAYS_ONLY
from rollplan.simulation.clock import Simulation
from rollplan.simulation.counterfactuals import Counterfactuals
from rollplan.simulation.firm.epoch import Policy
from rollplan.simulation.firm.planner import DEFAULT_METHOD, OnProgress, Planner
from rollplan.simulation.firm.policies import (
    Hindsight,
    PolicyLike,
    Static,
    make_policy,
    policy_name,
)
from rollplan.simulation.from_books import start_of_run
from rollplan.simulation.hindsight import run_with_hindsight
from rollplan.simulation.run import Run
from rollplan.simulation.setup import Setup
from rollplan.simulation.world.truth import unfold
from rollplan.system.second_process import keeping_processes

DEFAULT_TIME_LIMIT = 15.0
DEFAULT_GAP = 0.005


def simulate(
    scenario: Scenario,
    *,
    policy: PolicyLike = "rolling",
    seed: int = 0,
    replication: int = 0,
    method: str = DEFAULT_METHOD,
    time_limit: float = DEFAULT_TIME_LIMIT,
    gap: float = DEFAULT_GAP,
    forecast: str = "adaptive",
    look_ahead: int | None = None,
    future: str | None = None,
    on_progress: OnProgress | None = None,
    books: Books | BooksSource | None = None,
) -> Run:
    """Run the scenario's whole horizon under a policy, in the world that the seed draws.

    `future` names the one that comes true. `time_limit` and `gap` apply to each epoch's planning.
    `on_progress` is called with the period and the best NPV and bound found so far.
    With `books`, the run starts where they end, and its NPVs include their closed periods.
    """
    planner = Planner(method, Limits(time_limit=time_limit, gap=gap), on_progress)
    setup, decider = Setup(seed, replication, forecast, future), make_policy(policy, look_ahead)
    if books is not None:
        setup = replace(setup, past=start_of_run(books_for(scenario, books), forecast, planner))
    run = run_policy(scenario, decider, setup, planner, is_alone=True)
    return replace(run, _scenario=scenario)


def rival_names(scenario: Scenario) -> list[str]:
    """Without named futures `hedged` is slow, and much like `rolling`."""
    return ["rolling", "static", "myopic", "none", *["hedged"] * bool(scenario.futures)]


@keeping_processes()
def run_policy(
    scenario: Scenario, policy: Policy, setup: Setup, planner: Planner, is_alone: bool = False
) -> Run:
    """A run that `is_alone` prepares its causes wherever a core would be idle."""
    scenario = setup.situated(scenario)
    if isinstance(policy, Hindsight):
        world = unfold(scenario, setup.seed, setup.replication, setup.future)
        live = partial(run_policy, scenario, setup=setup, planner=planner)
        # A study or a debrief has the others' runs already, and takes the best of them itself.
        rivals = [make_policy(name) for name in rival_names(scenario) if is_alone]
        return run_with_hindsight(world, scenario.network, planner, live, rivals)
    simulation = Simulation(scenario, setup, planner)
    each = [DELAYS_ONLY] if type(policy) is Static else [BOTH, DELAYS_ONLY]
    counterfactuals = Counterfactuals(scenario, setup, planner.limits, each)
    while not simulation.finished:
        simulation.step(policy, counterfactuals.keep_up if is_alone else None)
    return simulation.result(policy_name(policy), counterfactuals.trajectories())
