"""How a search runs and stops: repeatably, on Ctrl-C, and when a solver overruns."""

import threading
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import rollplan
from rollplan.errors import NoPlanError
from rollplan.examples.generator import generate
from rollplan.planning import Limits, horizon, plan_horizon
from rollplan.planning.benders import search
from rollplan.planning.tracker import Tracker
from rollplan.scenario import from_data
from tests import oracle
from tests.planning.cases import EXACT, STANDING, solve, workshop
from tests.random_scenarios import random_scenario


@pytest.mark.parametrize(("size", "gap"), [("P1", 0.02), ("P3", 0.02)])
def test_a_run_that_stops_on_its_gap_repeats_exactly_on_any_number_of_threads(size, gap):
    network = generate(size).network
    first, *others = (
        plan_horizon(network, limits=Limits(time_limit=900, gap=gap, threads=threads))
        for threads in (2, 2, 1)
    )
    assert first.search.stop_reason == "gap"
    assert first.gap <= gap
    for other in others:
        assert (other.npv, other.bound) == (first.npv, first.bound)
        assert other.design.equals(first.design)
        assert other.flows.equals(first.flows)


def test_the_history_only_improves_and_is_what_the_caller_was_shown(method):
    shown = []
    network = from_data(random_scenario(3)).network
    plan = plan_horizon(network, method=method, limits=EXACT, on_progress=shown.append)
    npv, bound = plan.history.npv.dropna(), plan.history.bound.dropna()
    assert npv.is_monotonic_increasing
    assert (np.diff(bound) <= 1e-3).all()
    assert (npv.iloc[-1], bound.iloc[-1]) == (plan.npv, plan.bound)
    assert shown[-1].npv == plan.npv


@pytest.mark.parametrize("seed", [0, 3])
def test_scip_finds_the_optimum_too(seed):
    data = random_scenario(seed)
    plan = plan_horizon(from_data(data).network, method="mip", solver="scip", limits=EXACT)
    optimum = oracle.optimum(data)
    assert (plan.npv, plan.bound) == pytest.approx((optimum, optimum), abs=0.01)


@pytest.fixture
def stuck_after(monkeypatch):
    """Puts in a search that offers a plan, then ignores the clock until the test is over."""
    over = threading.Event()

    def install(plan):
        def search(network, state, tracker, *_):
            tracker.offer(plan)
            over.wait()

        monkeypatch.setattr(horizon, "search_by_decomposition", search)

    yield install
    over.set()


def interrupt_at(npv):
    def on_progress(step):
        if step.npv == npv:
            raise KeyboardInterrupt

    return on_progress


def test_ctrl_c_keeps_the_best_plan(stuck_after):
    good = solve(workshop(), "mip")
    stuck_after(good)
    plan = plan_horizon(good.network, on_progress=interrupt_at(good.npv))
    assert (plan.npv, plan.search.stop_reason) == (pytest.approx(50), "interrupted")


def test_an_overrunning_solver_is_abandoned(stuck_after):
    good = solve(workshop(), "mip")
    stuck_after(good)
    plan = plan_horizon(good.network, limits=Limits(time_limit=0.5))
    assert (plan.npv, plan.bound) == (pytest.approx(50), None)
    assert (plan.status, plan.search.stop_reason) == ("feasible", "time_limit")


def test_with_no_plan_yet_ctrl_c_and_the_limit_are_reported(stuck_after):
    network = workshop(works=STANDING | {"min_utilisation": 0.5}).network
    stuck_after(None)
    with pytest.raises(KeyboardInterrupt):
        plan_horizon(network, on_progress=interrupt_at(None))
    with pytest.raises(NoPlanError, match=r"found in 0\.1 s"):
        plan_horizon(network, limits=Limits(time_limit=0.1))


def test_the_previous_plan_stands_when_a_search_finds_nothing(stuck_after):
    good = solve(workshop(), "mip")
    stuck_after(None)
    plan = plan_horizon(good.network, previous=good, limits=Limits(time_limit=0.5))
    assert plan.npv == pytest.approx(50)


def test_a_plan_that_fails_the_audit_is_never_returned(stuck_after):
    poor = workshop(investment=[999]).network
    stuck_after(replace(solve(workshop(), "mip"), network=poor))
    assert plan_horizon(poor, limits=Limits(time_limit=0.5)).npv == 0


def test_a_design_that_the_user_has_fixed_needs_no_master(monkeypatch):
    monkeypatch.setattr(search, "solve_root", None)
    decisions = [{"facility": site, "decision": "require"} for site in ("Works", "Depot")]
    plan = plan_horizon(workshop([[80], [80]], decisions=decisions).network, limits=EXACT)
    assert (plan.npv, plan.bound) == pytest.approx((2 * 1050 - 1000,) * 2)


@pytest.mark.parametrize(("bound", "gap"), [(1e-15, 0), (-1e-15, 0), (0.01, 1)])
def test_dust_above_the_empty_plan_is_no_gap(bound, gap):
    tracker = Tracker(Limits())
    tracker.offer(plan_horizon(workshop(investment=[0]).network))
    tracker.tighten(bound)
    assert (tracker.npv, tracker.gap) == (0, gap)


def test_a_small_model_s_first_plan_goes_past_a_loose_gap():
    starter = rollplan.load(Path(__file__).parents[2] / "scenarios" / "starter")
    best, loose = (
        rollplan.plan(starter, method=method, gap=gap, budget_cost=False)
        for method, gap in (("mip", 0), ("lagrangian", 0.02))
    )
    assert loose.npv >= 0.998 * best.npv
    assert (loose.gap <= 0.002, loose.search.stop_reason) == (True, "gap")
