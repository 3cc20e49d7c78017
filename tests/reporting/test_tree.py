"""What a hedged plan stores and says."""

import json

import rollplan
from rollplan.cli import run
from rollplan.reporting.kinds import opening
from tests.futures import boom_or_flat, hit_or_fad
from tests.simulation.cases import exactly, near


def test_the_command_says_what_to_do_and_what_hedging_is_worth(tmp_path, capsys):
    path, out = rollplan.save(boom_or_flat(), tmp_path / "shop.yaml"), tmp_path / "out"
    assert run(["plan", str(path), "--hedge", "--gap", "0", "--out", str(out)]) == 0
    assert "What to do now: build Works." in capsys.readouterr().out
    summary = json.loads((out / "summary.json").read_text("utf-8"))
    # Rolling earns 0.7 × 370 + 0.3 × 270 = 340, and foresight 0.7 × 450 + 0.3 × 270 = 396.
    figures = [summary[key] for key in ("npv", "value_of_hedging", "value_of_foresight")]
    assert figures == [near(378), near(38), near(18)]
    assert run(["simulate", str(path), "--future", "flat", "--json", "--out", str(out / "2")]) == 0
    assert json.loads(capsys.readouterr().out)["future"] == "flat"


def test_the_stored_tree_opens_again(tmp_path):
    rollplan.save_results(rollplan.plan(hit_or_fad(), hedge=True, gap=0), tmp_path, workbook=True)
    results = rollplan.load_results(tmp_path)
    assert results.tree[["parent", "period", "futures", "decision"]].to_numpy().tolist() == [
        [0, 1, "“hit” or “fad” or “flat”", "build Works"],
        [1, 2, "“hit” or “fad” or “flat”", ""],
        [2, 3, "“hit” or “fad”", "build Works (Line)"],
        [2, 3, "“flat”", ""],
        [3, 4, "“hit”", ""],
        [3, 4, "“fad”", ""],
        [4, 4, "“flat”", ""],
    ]
    by_future = results.ledger.groupby("future")["discounted_income"].sum()
    assert by_future.to_dict() == {"hit": near(370), "fad": near(210), "flat": near(270)}
    assert (
        "In period 3, if the future is “hit” or “fad”: build Works (Line)." in opening(results)[2]
    )
    assert set(rollplan.charts(results)) == {"tree", "futures", "profit", "gap", "added", "margins"}


def test_a_hedged_run_bridges_from_the_expectation(tmp_path):
    rollplan.save_results(exactly(hit_or_fad(), policy="hedged", future="hit"), tmp_path)
    results = rollplan.load_results(tmp_path)
    bridge = rollplan.bridge(results).npv
    assert bridge["planned_npv"] == near(284)
    assert bridge.drop("realised_npv").sum() == near(370)
    first = results.epoch_ledgers.query("epoch == 1")
    assert first["discounted_income"].sum() == near(284)
