"""A process that dies costs no plan, and planning works wherever Python is run from."""

import multiprocessing
import os
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path
from unittest import mock

import numpy as np
import psutil
import pytest

import rollplan
from rollplan.model.state import State
from rollplan.planning import Limits, plan_horizon
from rollplan.planning.benders.master import worker as workers
from rollplan.planning.benders.master.worker import Worker
from rollplan.planning.formulation.whole import whole_model
from rollplan.reporting.narrative import quality
from rollplan.reporting.results import results_of
from rollplan.solver import integer, isolated, linear, precise
from rollplan.system.second_process import keeping_processes
from tests import oracle
from tests.networks import two_ways
from tests.planning.cases import BY_ASCENT, relaxation_of

DATA = two_ways(near={"throughput": 8}, far={"existing": "no", "opening_cost": 50}, periods=2)
OPTIMUM = 2 * (8 * 10 + 12 * 7) - 50


@pytest.fixture(autouse=True)
def as_if_large(monkeypatch):
    monkeypatch.setattr(precise, "PRECISE_SIZE", 0)


def planned(method, data=DATA):
    return plan_horizon(
        rollplan.from_data(data).network, method=method, limits=Limits(gap=1e-6, tuning=BY_ASCENT)
    )


def killing_the_solver(times):
    start, left = isolated._start, iter(range(times))

    def start_and_kill(folder):
        child = start(folder)
        if next(left, None) is not None:
            child.kill()
        return child

    return mock.patch.object(isolated, "_start", start_and_kill)


def test_a_solver_that_dies_is_started_again():
    with killing_the_solver(1):
        plan = planned("mip")
    assert (plan.npv, plan.status) == (pytest.approx(OPTIMUM), "optimal")
    assert "process died" in quality(results_of(plan))


def test_a_solver_that_keeps_dying_claims_nothing():
    with killing_the_solver(2):
        plan = planned("mip")
    assert (plan.bound, plan.search.stop_reason) == (None, "stalled")
    assert "ended the search" in results_of(plan).summary["notes"][-1]


@pytest.mark.parametrize("moment", ["start", "call"])
def test_the_search_outlives_its_second_process(moment, monkeypatch):
    data, usual = oracle.random_network(4), getattr(workers.Worker, moment)
    others = set(psutil.Process().children())

    def kill_first(worker, *arguments):
        for child in set(psutil.Process().children()) - others:
            if "tracker" not in " ".join(child.cmdline()):
                child.kill()
        return usual(worker, *arguments)

    monkeypatch.setattr(workers.Worker, moment, kill_first)
    plan = planned("lagrangian", data)
    assert (plan.npv, plan.bound) == pytest.approx([oracle.optimum(data)] * 2, rel=1e-5)
    assert plan.search.notes == (workers.LOST,)


@pytest.mark.parametrize("method", ["lagrangian", "mip"])
def test_a_path_object_among_the_import_paths(method, monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "path", [*sys.path, tmp_path])
    plan = planned(method)
    assert (plan.npv, plan.search.notes) == (pytest.approx(OPTIMUM), ())


def npvs_as_if_large():
    return [planned(method).npv for method in ("lagrangian", "mip")]


def test_inside_a_daemonic_worker():
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.apply(npvs_as_if_large) == pytest.approx([OPTIMUM] * 2)


def test_from_a_main_module_that_cannot_be_imported_again():
    """As in a notebook, or a script without a guard."""
    code = f"from {__name__} import npvs_as_if_large; print(*map(round, npvs_as_if_large()))"
    root = Path(__file__).parents[2]
    done = subprocess.run([sys.executable, "-c", code], cwd=root, capture_output=True, text=True)
    assert (done.stdout.split(), done.stderr) == ([str(OPTIMUM)] * 2, "")


def test_a_solver_failure_as_windows_and_macos_raise_it():
    program = whole_model(
        network := rollplan.from_data(DATA).network, State.initial(network)
    ).builder.build()
    failing = mock.Mock(
        **{"solve.side_effect": RuntimeError, "new.return_value.solve.side_effect": RuntimeError}
    )
    with mock.patch.object(integer, "core", failing), mock.patch.object(linear, "core", failing):
        assert integer.solve_integer(program, integer.Effort()).status == "stopped"
        assert linear.solve_linear(program).status == "stopped"


def test_the_tree_s_process_is_kept_however_much_it_grows():
    network, notes = rollplan.from_data(DATA).network, []
    relaxation = relaxation_of(network, BY_ASCENT, threads=2)

    def grow(tree):
        tree.ballast = [getattr(tree, "ballast", None), b"x" * 350_000_000]
        time.sleep(1.1)  # loky looks once a second
        return os.getpid()

    with closing(Worker(relaxation, notes.append)) as worker:
        worker.start(lambda: (relaxation.replica(), np.ones((1, 2, network.asset_count))))
        processes = {worker.call(grow)(), worker.call(grow)()}
    assert (len(processes - {os.getpid()}), notes) == (1, [])


def test_one_process_serves_a_run_s_searches_and_drops_work_that_is_not_wanted():
    network, notes, processes = rollplan.from_data(DATA).network, [], []
    relaxation = relaxation_of(network, BY_ASCENT, threads=2)

    def endless(tree):
        while not tree.relaxation.clock.cancelled:
            time.sleep(0.01)

    def where(tree):
        return os.getpid(), tree.relaxation.clock.cancelled

    def seed():
        return relaxation.replica(), np.ones((1, 2, network.asset_count))

    with keeping_processes():
        for _ in range(3):
            with closing(Worker(relaxation, notes.append)) as worker:
                worker.start(seed)
                processes.append(worker.call(where)())
                worker.call(endless), worker.call(endless)
                time.sleep(0.1)
    ((pid, is_cancelled),) = set(processes)
    assert (pid != os.getpid(), is_cancelled, notes) == (True, False, [])
    assert not psutil.pid_exists(pid)
