"""What Windows and other people's libraries do, played by fakes."""

import io
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import rollplan
from rollplan.cli.process import reserve_stdout
from rollplan.reporting import folder
from tests.reporting.workshop import planned


@pytest.fixture(scope="module")
def plan():
    return planned()


def open_in_excel(file, monkeypatch):
    """Windows moves no file that a program holds open."""
    rename = Path.rename

    def refusing(source, target):
        if source == file:
            raise PermissionError(13, "Used by another process", str(source))
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", refusing)


def test_an_open_file_is_named_before_the_work_begins(plan, tmp_path, monkeypatch):
    rollplan.save_results(plan, tmp_path)
    open_in_excel(tmp_path / "flows.csv", monkeypatch)
    with pytest.raises(rollplan.InputError, match=r"flows\.csv .* open in another program"):
        folder.check_destination(tmp_path, overwrite=True)


def test_a_file_opened_meanwhile_loses_neither_old_nor_new_results(plan, tmp_path, monkeypatch):
    rollplan.save_results(plan, tmp_path)
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    open_in_excel(tmp_path / "flows.csv", monkeypatch)
    with pytest.raises(rollplan.InputError, match=r"flows\.csv .* The new results are in"):
        rollplan.save_results(plan, tmp_path, overwrite=True)
    assert {file: file.read_bytes() for file in tmp_path.iterdir() if file.is_file()} == before
    assert rollplan.load_results(tmp_path / "new").summary["npv"] == pytest.approx(plan.npv)


def test_results_are_never_made_in_an_owner_only_folder(plan, tmp_path, monkeypatch):
    # Windows would pass its permissions on to all that is made inside, for good.
    modes, mkdir = [], os.mkdir
    monkeypatch.setattr(os, "mkdir", lambda path, mode: (modes.append(mode), mkdir(path, mode)))
    rollplan.save_results(plan, tmp_path / "out")
    assert set(modes) == {0o777}


def python(*arguments, cwd, **environment):
    command = [sys.executable, *arguments]
    return subprocess.run(command, cwd=cwd, env=os.environ | environment, capture_output=True)


def test_no_file_or_output_depends_on_the_systems_encoding(tmp_path):
    scenario = rollplan.load_example("sell-to-grow")
    rollplan.save(scenario, tmp_path / "case.yaml")
    strict = ("-X", "warn_default_encoding", "-m", "rollplan")
    command = ("simulate", "case.yaml", "--set", "name=Łódź", "--out", "out", "--workbook")
    ended = python(*strict, *command, cwd=tmp_path, PYTHONIOENCODING="cp1252")
    assert ended.returncode == 0, ended.stderr
    package = re.escape(str(Path(rollplan.__file__).parent))
    assert not re.search(rf"{package}\S+ EncodingWarning", ended.stderr.decode("cp1252"))
    assert "?ód?" in ended.stdout.decode("cp1252")
    assert rollplan.load_results(tmp_path / "out").summary["scenario"] == "Łódź"


def test_output_to_windows_nul_takes_any_letter(monkeypatch):
    class Nul(io.BytesIO):
        def isatty(self):
            return True

    nul = Nul()
    stream = io.TextIOWrapper(nul, encoding="cp1252")
    with monkeypatch.context() as windows:
        windows.setattr(sys, "platform", "win32")
        windows.setattr(sys, "stdout", stream)
        reserve_stdout()
        print("Łódź", end="", flush=True)
    assert nul.getvalue().decode("cp1252") == "?ód?"


CLASH = """
import sys, types

class Clash:
    def find_spec(self, name, *_):
        if name == "ortools":
            raise ImportError("undefined symbol", path="site-packages/ortools/solver.so")

sys.meta_path.insert(0, Clash())
sys.modules["highspy"] = types.ModuleType("highspy")
from rollplan import plan
"""


def test_a_clash_with_highspy_is_explained(tmp_path):
    assert b"highspy>=1.16.1" in python("-c", CLASH, cwd=tmp_path).stderr.splitlines()[-1]
