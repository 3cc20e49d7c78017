"""The commands, run in this process on the case worked in tests/reporting/workshop.py."""

import json
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
import yaml

import rollplan
from rollplan import api
from rollplan.cli import run
from tests.reporting.workshop import workshop_data

EXACT = "--method mip --gap 0"


def write_scenario(**changes):
    Path("workshop.yaml").write_text(yaml.safe_dump(workshop_data(**changes)), encoding="utf-8")


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Run a command line in an empty folder; check its status, and return what it printed."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.delenv("ROLLPLAN_DEBUG", raising=False)
    write_scenario()

    def call(line, status=0):
        ended, printed = run(line.split()), capsys.readouterr()
        assert ended == status, printed.err
        assert "Traceback" not in printed.err
        return printed

    return call


def test_version(command):
    assert command("--version").out == f"rollplan {rollplan.__version__}\n"


def test_the_questions_are_asked_and_their_reports_rebuilt(command):
    lines = {
        "why": "explain workshop.yaml --chosen",
        "most": "sensitivity workshop.yaml --scale demand --by 5%",
        "when": "sensitivity workshop.yaml --scale options.cost --break-even works(wing)",
        "next": "plan workshop.yaml --alternatives 1",
        "step": "diff workshop.yaml next",
    }
    for out, line in lines.items():
        printed = command(f"{line} --gap 0 --out {out}").out
        report = Path(out, "report.html").read_bytes()
        command(f"report {out}")
        assert "354 EUR" in printed and Path(out, "report.html").read_bytes() == report
    assert "Did you mean" in command("explain workshop.yaml wing", status=2).err
    assert "holds results" in command("explain next", status=2).err
    assert "explain" in command("diff why next", status=2).err


def test_json_is_the_summary_file_and_nothing_else(command):
    summary = json.loads(command("plan workshop.yaml --out out --json --gap 0").out)
    assert summary == json.loads(Path("out/summary.json").read_text())
    assert summary["npv"] == pytest.approx(354)
    assert summary["method"] == "lagrangian"
    assert {"bound", "gap", "status", "seconds", "payback_period"} < set(summary)
    assert Path("out/design.csv").read_text().splitlines()[0] == "period,facility,option"


def test_simulate_ends_with_a_table_by_period_and_the_notable_events(command):
    out = command(f"simulate workshop.yaml --forecast given {EXACT}").out
    rows = [line.split() for line in out.splitlines()]
    assert ["1", "0", "0", "150", "52", "100%"] in rows
    assert ["2", "52", "0", "295", "120", "50%"] in rows
    assert "Planned NPV 354, realised NPV 148" in out
    assert "Budget short of the planned expansion: once, in period 2." in out


def test_long_names_with_markup_fit_80_columns_as_typed(command):
    write_scenario(plant="[red]" + "Works " * 12 + "[/]", option=":smile:")
    out = command(f"plan workshop.yaml {EXACT}").out
    table = out.split("\n\n")[1].splitlines()
    assert max(map(len, table)) <= 80
    assert all(text in out for text in ("[red]", "[/]", ":smile:", "295", "100%"))


def test_each_run_without_out_gets_a_folder_of_its_own(command):
    for _ in range(2):
        command(f"plan workshop.yaml {EXACT}")
    assert {path.name for path in Path("results").iterdir()} == {"workshop-plan", "workshop-plan-2"}


def test_a_used_folder_is_refused_before_any_planning(command, monkeypatch):
    command(f"plan workshop.yaml --out out {EXACT}")
    with monkeypatch.context() as patch:
        patch.setattr(api, "plan", lambda *_, **__: pytest.fail("planned before checking"))
        assert "--overwrite" in command("plan workshop.yaml --out out", 2).err
    command(f"plan workshop.yaml --out out --overwrite --set interest_rate=0 {EXACT}")
    assert rollplan.load_results("out").summary["npv"] == pytest.approx(150 + 270)


def test_work_is_kept_when_its_folder_is_taken_meanwhile(command, monkeypatch):
    plan = api.plan

    def plan_while_another_run_ends(*arguments, **settings):
        found = plan(*arguments, **settings)
        rollplan.save_results(found, "out")
        return found

    monkeypatch.setattr(api, "plan", plan_while_another_run_ends)
    assert "workshop-plan" in command(f"plan workshop.yaml --out out {EXACT}", 2).err
    assert rollplan.load_results("results/workshop-plan").summary["npv"] == pytest.approx(354)


def test_set_takes_lists_and_percentages(command):
    line = f"plan workshop.yaml --out out --set investment=[7,9] --set tax_rate=10% {EXACT}"
    command(line)
    ledger = pd.read_csv("out/ledger.csv")
    assert list(ledger["investment"]) == [7, 9]
    assert list(ledger["tax"]) == pytest.approx([15, 29.5])


def test_a_given_design_is_priced(command):
    Path("mine.csv").write_text("period,facility,option\n1,Works,\n1,Depot,\n2,Works,\n2,Depot,\n")
    summary = json.loads(command("plan workshop.yaml --design mine.csv --json").out)
    assert summary["npv"] == pytest.approx(150 + 0.8 * 120)  # no wing


def test_an_empty_plan_says_why(command):
    data = workshop_data()
    sites = [site | {"existing": "no", "opening_cost": 50} for site in data["facilities"]]
    write_scenario(facilities=sites)
    out = command(f"plan workshop.yaml --out out {EXACT}").out
    note = rollplan.load_results("out").summary["note"]
    assert "money" in note
    assert note in out


def test_no_feasible_plan_is_status_3(command):
    write_scenario(decisions=[{"facility": "Works", "option": "wing", "decision": "require"}])
    assert "period 1" in command("plan workshop.yaml --out out", 3).err
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("plan missing", "missing"),
        ("plan workshop.yaml --set tax_rate", "KEY=VALUE"),
        ("plan workshop.yaml --set tax_rat=0.1", "tax_rate"),
        ("plan workshop.yaml --set investment=[1,", "list"),
        ("plan workshop.yaml --method best", "lagrangian"),
        ("plan workshop.yaml --method mip --solver mine", "highs"),
        ("plan workshop.yaml --time-limit -1", "time"),
        ("plan workshop.yaml --gap soon", "--gap"),
        ("plan workshop.yaml --design missing.csv", "missing.csv"),
        ("plan workshop.yaml --out workshop.yaml/out", "is a file"),
        ("simulate workshop.yaml --policy roling", "rolling"),
        ("report .", "holds no results"),
    ],
)
def test_bad_input_is_status_2_with_its_cause(command, line, cause):
    printed = command(line, 2)
    assert cause in printed.err
    assert printed.out == ""
    assert not Path("results").exists()


def test_an_interrupted_search_keeps_its_plan(command, monkeypatch):
    plan = api.plan

    def interrupted(*arguments, **settings):
        found = plan(*arguments, **settings)
        return replace(found, search=replace(found.search, stop_reason="interrupted", bound=400.0))

    monkeypatch.setattr(api, "plan", interrupted)
    assert "when it was interrupted" in command(f"plan workshop.yaml --out out {EXACT}", 130).out
    assert rollplan.load_results("out").summary["npv"] == pytest.approx(354)


@pytest.mark.parametrize(
    "line",
    [
        "plan workshop.yaml",
        "simulate workshop.yaml",
        "compare workshop.yaml --policies rolling,none --replications 2 --workers 1",
        "sweep workshop.yaml --vary tax_rate=0,0.5 --replications 1 --workers 1",
    ],
)
def test_report_is_rebuilt_from_stored_results_alone(command, line):
    command(f"{line} --out out {EXACT}")
    report = Path("out/report.html")
    first = report.read_bytes()
    report.unlink()
    Path("workshop.yaml").unlink()
    command("report out --workbook")
    assert hash(report.read_bytes()) == hash(first)
    assert Path("out/results.xlsx").exists()


def test_bridge_reads_stored_results(command):
    command(f"simulate workshop.yaml --out out --forecast given {EXACT}")
    rows = [line.split() for line in command("bridge out").out.splitlines()]
    assert ["Volume", "and", "mix", "-120", "-200", "-280"] in rows
    latest = json.loads(command("bridge out --against latest --json").out)
    assert latest["npv"]["planned_npv"] == pytest.approx(246)
