"""Kills, full disks, rival runs and damaged caches lose no result and change none."""

import errno
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import rollplan
from rollplan import cli
from rollplan.web.jobs.uploads import Given, keep, load_kept
from tests.reporting.workshop import EXACT, planned, simulated, workshop

STUDY = {"policies": ["rolling", "static"], "workers": 1, "regret": False, **EXACT}
RICH = {"investment": [100]}


def python(code, *arguments, **environment):
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | environment)


def names_in(folder):
    return {path.name for path in folder.iterdir()}


def stored_npv(folder):
    return rollplan.load_results(folder).runs["realised_npv"].tolist()


def stop_after_one(done, total):
    if done:
        raise KeyboardInterrupt


def test_a_folder_in_use_refuses_every_other_run(tmp_path):
    refusals = []

    def rivals(done, total):
        for rival in (
            lambda: rollplan.compare(workshop(**RICH), out=tmp_path, overwrite=True, **STUDY),
            lambda: rollplan.save_results(planned(), tmp_path, overwrite=True),
        ):
            with pytest.raises(rollplan.InputError, match="in use by another run") as refusal:
                rival()
            refusals.append(refusal)

    study = rollplan.compare(workshop(), out=tmp_path, on_progress=rivals, **STUDY)
    assert refusals and stored_npv(tmp_path) == study.runs["realised_npv"].tolist()


def test_the_earlier_study_stays_until_the_new_one_is_whole(tmp_path):
    class Faulty:
        def decide(self, epoch):
            raise RuntimeError

    rollplan.compare(workshop(), out=tmp_path, **STUDY)
    names, before = names_in(tmp_path), stored_npv(tmp_path)
    again = {"out": tmp_path, "overwrite": True}
    failed = rollplan.compare(workshop(), **again, **STUDY | {"policies": Faulty})
    assert "the earlier results stay" in failed.warnings[-1] and stored_npv(tmp_path) == before
    with pytest.raises(KeyboardInterrupt):
        rollplan.compare(workshop(**RICH), **again, on_progress=stop_after_one, **STUDY)
    assert stored_npv(tmp_path) == before
    assert not rollplan.compare(workshop(), out=tmp_path, **STUDY).failed

    progress = []
    new = rollplan.compare(
        workshop(**RICH), out=tmp_path, on_progress=lambda *at: progress.append(at), **STUDY
    )
    assert progress == [(1, 2), (2, 2)]
    assert stored_npv(tmp_path) == new.runs["realised_npv"].tolist() != before
    assert names_in(tmp_path) == names


@pytest.mark.skipif(not hasattr(os, "fork"), reason="the kill is made in a forked copy")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("moves", [0, 1, 9, 18, 25, 40])
def test_a_kill_in_the_last_swap_is_recovered(moves, tmp_path):
    old, new = tmp_path / "old", tmp_path / "new"
    rollplan.save_results(planned(), old)
    rollplan.save_results(simulated(), new)
    results = rollplan.load_results(new)
    if not (child := os.fork()):
        left, rename = iter(range(moves)), Path.rename
        Path.rename = lambda *paths: os._exit(9) if next(left, None) is None else rename(*paths)
        try:
            rollplan.save_results(results, old, overwrite=True)
        finally:
            os._exit(0)
    assert os.waitpid(child, 0)[1]
    assert rollplan.load_results(old).summary == results.summary
    assert names_in(old) - {".rollplan-in-use"} == names_in(new)
    rollplan.save_results(planned(), old, overwrite=True)
    assert not list(old.glob(".rollplan*"))


def test_a_study_that_is_too_large_is_refused_and_leaves_no_folder(tmp_path):
    with pytest.raises(rollplan.InputError, match="300,000,000 runs"):
        rollplan.compare(workshop(), replications=100_000_000, out=tmp_path / "huge")
    assert not names_in(tmp_path)


def test_a_full_disk_names_the_target(tmp_path, monkeypatch, capsys):
    def full(source, target):
        raise OSError(errno.ENOSPC, "No space left on device", str(source), None, str(target))

    monkeypatch.setattr(shutil, "copyfile", full)
    assert cli.run(["init", str(tmp_path / "mine")]) == 2
    assert f"{tmp_path / 'mine'}: No space left" in capsys.readouterr().err


@pytest.mark.skipif(sys.platform == "win32", reason="a limit on a file's size stands for the disk")
@pytest.mark.parametrize("size", [2_000, 20_000])
def test_and_adds_no_traceback(size, tmp_path):
    limited = f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, ({size}, {size}))\n"
    source = rollplan.examples.shipped.example_path("regional")
    done = python(
        limited + "from rollplan.cli import main; main()", "convert", source, tmp_path / "a.xlsx"
    )
    assert (done.returncode, done.stderr) == (2, f"Error: {tmp_path / 'a.xlsx'}: File too large\n")


def test_a_zip_from_a_mac_keeps_its_accents(tmp_path):
    rollplan.save(workshop(), tmp_path / "firm")
    with zipfile.ZipFile(tmp_path / "firm.zip", "w") as archive:
        for file in (tmp_path / "firm").iterdir():
            named = "\ntables: {lanes: Wege-ü.csv}" * (file.suffix == ".yaml")
            archive.writestr(file.name.replace("lanes", "Wege-???"), file.read_text() + named)
    unflagged = (tmp_path / "firm.zip").read_bytes().replace(b"???", "u\u0308".encode())
    keep(Given("firm.zip", unflagged), tmp_path / "home")
    assert len(load_kept(tmp_path / "home").network.lanes) == 3


def test_no_state_of_the_cache_stops_a_compiled_loop_or_changes_it(tmp_path, monkeypatch):
    from rollplan.planning.benders import compiled

    def triple(x):
        return 3 * x

    def hits():
        loop = compiled.compiled(triple)
        assert loop(14) == 42
        return sum(loop.stats.cache_hits.values())

    monkeypatch.setattr("numba.core.config.CACHE_DIR", str(tmp_path))
    assert [hits(), hits()] == [0, 1]
    (file,) = tmp_path.rglob("*.nbc")
    whole = file.read_bytes()
    for damaged in (b"", whole[:200], whole[:900] + bytes(64) + whole[964:]):
        file.write_bytes(damaged)
        assert [hits(), hits()] == [0, 1]
    monkeypatch.setattr(compiled, "_sources", lambda: b"another vectors.py")

    def full(*_):
        raise OSError(errno.EFBIG, "File too large")

    monkeypatch.setattr(Path, "write_bytes", full)
    assert [hits(), hits()] == [0, 0]


def test_a_worker_may_grow_without_being_replaced():
    from rollplan.web.workers import Worker

    worker = Worker()
    try:
        limit = worker.call(lambda: sys.modules["loky.process_executor"]._MAX_MEMORY_LEAK_SIZE, 60)
    finally:
        worker.close()
    assert limit >= 1e15


def test_leaving_a_solver_behind_leaks_no_semaphore():
    done = python(
        "import threading\n"
        "from rollplan.cli.process import exit_now\n"
        "from rollplan.system.second_process import SecondProcess\n"
        "process = SecondProcess()\n"
        "process.submit(int)()\n"
        "threading.Thread(target=threading.Event().wait).start()\n"
        "exit_now(0)"
    )
    assert (done.returncode, done.stderr) == (0, "")


def test_highs_is_given_a_path_that_a_narrow_fopen_can_open(tmp_path, monkeypatch):
    """A fake for Windows, which this cannot run."""
    import pickle

    from rollplan.solver import isolated
    from rollplan.solver.integer import Effort

    def narrow(program, effort, log):
        name = effort.options["mip_improving_solution_file"]
        assert name.isascii() and Path(name).absolute() == folder / "solutions"
        raise StopIteration

    (folder := tmp_path.resolve() / "Zoë").mkdir()
    (folder / "task").write_bytes(pickle.dumps((None, Effort(), 0)))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(isolated, "solve_integer", narrow)
    with pytest.raises(StopIteration):
        isolated._serve(folder)


def test_an_intel_mac_asks_for_the_last_numba_that_has_wheels_for_it():
    import tomllib

    from packaging.requirements import Requirement

    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    mac = {"sys_platform": "darwin", "platform_machine": "x86_64"}
    wanted = [
        r
        for r in map(Requirement, project["dependencies"])
        if not r.marker or r.marker.evaluate(mac)
    ]
    for name, last, later in (("numba", "0.62.1", "0.63.0"), ("llvmlite", "0.45.1", "0.46.0")):
        allowed = [all(v in r.specifier for r in wanted if r.name == name) for v in (last, later)]
        assert allowed == [True, False]
