"""The benchmark's arithmetic, its folder and its command."""

import runpy
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import pytest

from rollplan.benchmark.measurement import Measurement, measure, peak_memory, run_here
from rollplan.benchmark.scores import table_rows
from rollplan.benchmark.store import store, stored
from rollplan.benchmark.text import HEADERS, cells
from rollplan.cli import run
from rollplan.errors import InputError
from rollplan.scenario import save
from tests.simulation.cases import shop

ASKED = Measurement("shop", "", 10, "paper", None, 10.0, 0.0)


def found(scenario, method, steps, bound=None, **changes):
    history = [[seconds, npv, None] for seconds, npv in steps]
    seconds, npv = steps[-1]
    what = {"scenario": scenario, "fingerprint": scenario, "method": method, "outcome": "plan"}
    return replace(ASKED, seconds=seconds, npv=npv, bound=bound, history=history, **what | changes)


def table(*runs):
    rows = (dict(zip(HEADERS, cells(row), strict=True)) for row in table_rows(runs))
    return {(row["Class"], row["Method"]): row for row in rows}


def test_gaps_and_times_for_a_loss():
    # The best is −100, so 99% of it is −101, not −99.
    rows = table(
        found("cap", "lagrangian", [(1, -102), (2, -101), (3, -100)], bound=-80),
        found("cap", "mip", [(0, None), (9, -125)], bound=-100),
    )
    ours, theirs = rows["cap", "lagrangian"], rows["cap", "mip"]
    assert (ours["Gap (45)"], ours["Gap (46)"], ours["To 99% s"]) == ("25.00%", "-20.00%", "2.00")
    assert (theirs["Gap (46)"], theirs["To 99% s"]) == ("0.00%", "never")


def test_seeds_of_a_class_share_a_row():
    rows = table(
        found("P1-0", "paper", [(1, 90)]),
        found("P1-1", "paper", [(2, 160)]),
        found("P1-2", "paper", [(6, 50)]),
        found("P1-0", "mip", [(1, 100)]),
        found("P1-1", "mip", [(1, 200)]),
        found("P1-2", "mip", [(1, 0)], outcome="does nothing"),
        found("plan-2030", "paper", [(1, 1)]),
    )
    assert set(rows) == {
        ("P1", "paper"),
        ("P1", "mip: does nothing (1 of 3)"),
        ("plan-2030", "paper"),
    }
    assert rows["P1", "paper"]["Time s"] == "1.0 / 3.0 / 6.0"
    assert rows["P1", "paper"]["Gap (46)"] == "10.00% / 15.00% / 20.00% (2 of 3)"
    assert rows["P1", "paper"]["Gap (45)"] == "-"


def test_mip_is_a_rival_at_the_same_limit_only():
    rows = table(found("a", "paper", [(1, 90)]), found("a", "mip", [(50, 100)], time_limit=99))
    assert (rows["a", "paper"]["Gap (46)"], rows["a", "paper"]["To 99% s"]) == ("-", "never")


@pytest.mark.parametrize(
    ("changes", "outcome"),
    [
        ({}, "plan"),
        ({"investment": [0]}, "does nothing"),
        ({"credit_limit": 5}, "refused"),
        (
            {"investment": [0], "decisions": [{"facility": "Works", "decision": "require"}]},
            "no plan",
        ),
    ],
)
def test_outcomes(tmp_path, changes, outcome):
    assert run_here(save(shop(**changes), tmp_path / "shop.yaml"), ASKED).outcome == outcome


def test_a_crash_is_a_row(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path, tmp_path])  # a Path there must do no harm
    crashed = measure(tmp_path / "gone.yaml", ASKED)
    assert crashed.outcome == "failed"
    assert "status 1" in crashed.message


def test_memory_includes_a_grandchild():
    hungry = "import time; held = b'x' * 2**27; time.sleep(1)"
    parent = f"import subprocess, sys; subprocess.run([sys.executable, '-c', {hungry!r}])"
    with subprocess.Popen([sys.executable, "-c", parent]) as child:
        assert peak_memory(child) > 2**27


def test_calls_add_to_one_folder(tmp_path, capsys):
    scenario, out = str(save(shop(), tmp_path / "shop.yaml")), tmp_path / "runs"
    command = ["benchmark", scenario, "--out", str(out), "--methods"]
    assert run([*command, "mip"]) == 0
    (first,) = stored(out)
    assert run([*command, "mip,paper"]) == 0
    assert "already holds 1" in capsys.readouterr().err
    by_mip, by_paper = stored(out)
    assert by_mip == first
    assert by_paper.npv == by_paper.history[-1][1] == pytest.approx(290, abs=0.01)
    assert run(["benchmark", "--out", str(out)]) == 0
    assert capsys.readouterr().out.count(" 290 ") == 2


@pytest.mark.parametrize(
    "flags", [["--methods", "best"], ["--solver", "x"], ["--methods", "paper", "--solver", "scip"]]
)
def test_bad_choices_are_named(tmp_path, capsys, flags):
    assert run(["benchmark", str(save(shop(), tmp_path / "shop.yaml")), *flags]) == 2
    assert flags[-2] in capsys.readouterr().err


@pytest.mark.parametrize(("text", "words"), [("{", "damaged"), ('{"format": 2}', "newer")])
def test_an_unreadable_run_is_named(tmp_path, text, words):
    (tmp_path / "x.run.json").write_text(text)
    with pytest.raises(InputError, match=words):
        list(stored(tmp_path))


def test_the_plot_and_the_markdown(tmp_path):
    script = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "plot.py"))
    store(tmp_path, found("a|b", "paper", [(1, 90)]))
    store(tmp_path, found("large", "paper", [(5, 90)], variables=5000))
    rows = table_rows(stored(tmp_path))
    lines = ElementTree.fromstring(script["svg"](rows)).findall("{*}polyline")
    assert [len(line.get("points").split()) for line in lines] == [2, 2]
    assert "| a\\|b | 10 | 10 | paper | 1 | 1.0 | 90 |" in script["markdown"](rows)
