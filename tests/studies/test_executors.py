"""Real processes: a local pool, and a study that is killed."""

import json
import multiprocessing
import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

from rollplan.scenario import save
from rollplan.studies import compare, load_study
from tests.studies.cases import NOISY, OPTIONS, static_that_is_killed_once


@pytest.fixture(scope="module")
def unbroken():
    return compare(NOISY, workers=1, **OPTIONS)


def test_two_workers_give_the_same_results_as_one(unbroken):
    assert not unbroken.failed
    assert compare(NOISY, workers=2, **OPTIONS).runs.equals(unbroken.runs)


def test_a_killed_worker_loses_nothing(unbroken, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path, tmp_path])  # a Path, as notebooks often add
    policies = ["rolling", static_that_is_killed_once(tmp_path / "killed")]
    study = compare(NOISY, workers=2, **OPTIONS | {"policies": policies})
    assert (tmp_path / "killed").exists()
    assert study.runs.equals(unbroken.runs)


def test_a_study_runs_inside_a_daemonic_worker(unbroken):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        study = pool.apply(compare, [NOISY], {"workers": 2, **OPTIONS})
    assert study.runs.equals(unbroken.runs)


def test_ctrl_c_is_left_to_the_parent(unbroken):
    class Pressed:
        name = "static"

        def decide(self, epoch):
            signal.raise_signal(signal.SIGINT)
            return epoch.last_plan or epoch.plan()

    study = compare(NOISY, workers=2, **OPTIONS | {"policies": ["rolling", Pressed]})
    assert study.runs.equals(unbroken.runs)


SCRIPT = """
import pathlib, time
import rollplan

class Waits:  # defined in a script that has no __main__ guard
    name = "static"
    def decide(self, epoch):
        hold, journal = pathlib.Path("hold"), pathlib.Path("out/runs.jsonl")
        while hold.exists() and journal.exists() and journal.read_text().count("\\n") >= 4:
            time.sleep(0.05)
        return epoch.last_plan or epoch.plan()

rollplan.compare(
    rollplan.load("shop"), policies=["rolling", Waits], replications=4, seed=3, workers=2, out="out"
)
"""


def wait_for(condition):
    for _ in range(2400):
        if condition():
            return
        time.sleep(0.05)
    raise AssertionError("still waiting after two minutes")


def test_a_killed_study_resumes_to_the_unbroken_result(unbroken, tmp_path):
    save(NOISY, tmp_path / "shop")
    (tmp_path / "study.py").write_text(SCRIPT)
    (tmp_path / "hold").touch()
    journal, command = tmp_path / "out" / "runs.jsonl", [sys.executable, "study.py"]
    with subprocess.Popen(command, cwd=tmp_path) as process:
        try:
            wait_for(lambda: journal.exists() and journal.read_text().count("\n") >= 4)
            workers = psutil.Process(process.pid).children()
        finally:
            process.kill()
    wait_for(lambda: not any(map(is_alive, workers)))
    before = journal.read_text()
    assert before.count("\n") < 12

    (tmp_path / "hold").unlink()
    subprocess.run(command, cwd=tmp_path, check=True)
    assert journal.read_text().startswith(before)
    assert len([json.loads(line) for line in journal.read_text().splitlines()]) == 12
    assert load_study(tmp_path / "out").runs.equals(unbroken.runs)


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_a_worker_that_dies_fails_only_its_own_run():
    class Dies:
        def decide(self, epoch):
            os._exit(9)

    study = compare(NOISY, policies=[Dies, "static"], replications=1, regret=False, workers=2)
    assert study.runs["status"].tolist() == ["failed", "ok"]
    assert "worker process died" in study.failures.loc[0, "error"]
