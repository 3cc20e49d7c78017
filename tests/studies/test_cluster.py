"""Studies on a real Dask cluster on loopback, and the ways in which one fails."""

import os
import socket
import sys

import pytest

import rollplan
from rollplan.errors import InputError
from rollplan.studies import cluster, compare, tasks
from rollplan.studies.source_code import source_fingerprint
from tests.simulation.cases import near, shop
from tests.studies.cases import NOISY, OPTIONS, static_that_is_killed_once

distributed = pytest.importorskip("distributed")
config = pytest.importorskip("dask.config")


@pytest.fixture(scope="module")
def unbroken():
    return compare(NOISY, workers=1, **OPTIONS)


@pytest.fixture
def start(tmp_path):
    def local_cluster(workers, *, processes=False):
        return distributed.LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            processes=processes,
            protocol="tcp",
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            local_directory=str(tmp_path),
        )

    # Or Dask spends half a minute calling a scheduler that a test has closed.
    with config.set({"distributed.comm.timeouts.connect": "2s"}):
        yield local_cluster


def after_three_runs(act):
    return lambda done, total: done == 3 and act()


def test_a_question_runs_on_a_cluster(start):
    with start(2) as dask:
        answer = rollplan.explain(shop(), gap=0, scheduler=dask.scheduler_address)
    assert list(answer.explain["npv_change"]) == near([-290, -100])


def test_a_cluster_gives_the_same_results_though_a_worker_is_killed(unbroken, start, tmp_path):
    policies = ["rolling", static_that_is_killed_once(tmp_path / "killed")]
    with start(2, processes=True) as dask:
        study = compare(NOISY, scheduler=dask.scheduler_address, **OPTIONS | {"policies": policies})
    assert (tmp_path / "killed").exists()
    assert study.runs.equals(unbroken.runs)
    assert study.warnings == unbroken.warnings


def test_a_run_that_kills_every_worker_fails_alone(start):
    class Dies:
        def decide(self, epoch):
            os._exit(9)

    options = {"policies": [Dies, "static"], "replications": 1, "regret": False}
    impatient = {"distributed.scheduler.allowed-failures": 0}
    with config.set(impatient), start(1, processes=True) as dask:
        study = compare(NOISY, scheduler=dask.scheduler_address, **options)
    assert study.runs["status"].tolist() == ["failed", "ok"]
    assert "worker process died" in study.failures.loc[0, "error"]


def test_no_scheduler(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unanswered.getsockname()[1]}"
        with pytest.raises(InputError, match=f"No Dask scheduler answers at {address}"):
            compare(NOISY, scheduler=address, **OPTIONS)


def test_no_workers(start, monkeypatch):
    monkeypatch.setattr(cluster, "PATIENCE_SECONDS", 2.0)
    with start(0) as dask, pytest.raises(InputError, match="has had no workers"):
        compare(NOISY, scheduler=dask.scheduler_address, **OPTIONS)


@pytest.mark.parametrize("lost", ["workers", "scheduler"])
def test_a_lost_cluster_leaves_the_finished_runs_to_resume_from(
    unbroken, start, tmp_path, monkeypatch, lost
):
    monkeypatch.setattr(cluster, "PATIENCE_SECONDS", 2.0)
    options = OPTIONS | {"out": tmp_path / "out"}
    with start(1) as dask:
        part = dask.workers[0] if lost == "workers" else dask.scheduler
        lose = after_three_runs(lambda: dask.sync(part.close))
        study = compare(NOISY, scheduler=dask.scheduler_address, on_progress=lose, **options)
    assert 0 < study.failed < len(study.runs)
    assert study.failures["error"].str.contains("Dask scheduler").all()
    assert compare(NOISY, workers=1, **options).runs.equals(unbroken.runs)


def test_a_worker_with_other_code_is_refused(start, monkeypatch):
    monkeypatch.setattr(cluster, "RUNNING_CODE", "newer")
    with start(1) as dask, pytest.raises(InputError, match=r"worker tcp:.* runs another rollplan"):
        compare(NOISY, scheduler=dask.scheduler_address, **OPTIONS)


def test_a_worker_without_rollplan_is_refused(start):
    with start(1, processes=True) as dask:
        with dask.get_client() as client:
            client.run(lambda: sys.modules.update({"rollplan": None, "rollplan.studies": None}))
        with pytest.raises(InputError, match="has no rollplan"):
            compare(NOISY, scheduler=dask.scheduler_address, **OPTIONS)


def test_a_study_resumed_with_other_code_says_so(tmp_path, monkeypatch):
    def stop():
        raise KeyboardInterrupt

    options = OPTIONS | {"out": tmp_path, "workers": 1}
    with pytest.raises(KeyboardInterrupt):
        compare(NOISY, on_progress=after_three_runs(stop), **options)
    monkeypatch.setattr(tasks, "RUNNING_CODE", "newer")
    assert "code had changed" in " ".join(compare(NOISY, **options).warnings)


def test_the_fingerprint_follows_the_code_and_not_how_it_was_installed(tmp_path):
    (tmp_path / "rule.py").write_bytes(b"x = 1\n")
    before = source_fingerprint(tmp_path)
    (tmp_path / "rule.py").write_bytes(b"x = 1\r\n")
    (tmp_path / "examples/scenarios").mkdir(parents=True)
    (tmp_path / "examples/scenarios/build.py").touch()
    assert source_fingerprint(tmp_path) == before
    (tmp_path / "rule.py").write_bytes(b"x = 2\n")
    assert source_fingerprint(tmp_path) != before
