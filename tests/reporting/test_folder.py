import json
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import rollplan
from rollplan.reporting import folder
from tests.reporting.workshop import EXACT, planned, simulated, workshop


@pytest.fixture(scope="module")
def run():
    return simulated()


@pytest.fixture(scope="module")
def plan():
    return planned()


def contents(place):
    return {str(path.relative_to(place)): path.read_bytes() for path in place.rglob("*")}


def test_a_run_is_stored_with_every_epochs_plan(run, tmp_path):
    rollplan.save_results(run, tmp_path / "out")
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert (summary["format"], summary["policy"], summary["seed"]) == (1, "rolling", 0)
    assert (summary["planned_npv"], summary["realised_npv"]) == pytest.approx((354, 148))
    assert summary["closing_cash"] == pytest.approx(52 + 120)
    ledgers = pd.read_csv(tmp_path / "out/epoch_ledgers.csv")
    assert list(ledgers["epoch"]) == [1, 1, 2, 2]
    assert list(ledgers["operating_profit"]) == pytest.approx([150, 295, 52, 120])
    designs = pd.read_csv(tmp_path / "out/epoch_designs.csv")
    assert designs.dropna().to_numpy().tolist() == [[1, 2, "Works", "wing"]]
    flows = pd.read_csv(tmp_path / "out/flows.csv")
    assert list(flows["quantity"]) == pytest.approx([4, 4, 4, 10, 10, 10])


def test_results_come_back_exactly_whatever_the_names(tmp_path):
    run = simulated(plant="=SUM(A1)", depot="007", town="NA", option="-1", interest_rate=1 / 3)
    rollplan.save_results(run, tmp_path)
    results = rollplan.load_results(tmp_path)
    tables = {**results.tables, "flows": results.flows.drop(columns=["lane_cost", "length_km"])}
    for name in ("ledger", "design", "flows", "events"):
        pd.testing.assert_frame_equal(tables[name], getattr(run, name), check_exact=True)
    assert results.summary["realised_npv"] == run.realised_npv
    pd.testing.assert_series_equal(rollplan.bridge(results).npv, rollplan.bridge(run).npv)


def test_the_workbook_keeps_a_name_that_looks_like_a_formula_as_text(tmp_path):
    rollplan.save_results(planned(plant="=1+1"), tmp_path, workbook=True)
    book = openpyxl.load_workbook(tmp_path / "results.xlsx")
    assert dict(book["summary"].iter_rows(values_only=True))["npv"] == pytest.approx(354)
    assert (book["design"]["B2"].value, book["design"]["B2"].data_type) == ("=1+1", "s")


def test_earlier_results_are_replaced_only_when_asked(run, plan, tmp_path):
    rollplan.save_results(run, tmp_path, workbook=True)
    (tmp_path / "notes.csv").write_text("mine")
    before = contents(tmp_path)
    with pytest.raises(rollplan.InputError, match="--overwrite"):
        rollplan.save_results(plan, tmp_path)
    assert contents(tmp_path) == before

    rollplan.save_results(plan, tmp_path, overwrite=True)
    assert rollplan.load_results(tmp_path).kind == "plan"
    assert (tmp_path / "notes.csv").read_text() == "mine"
    assert not {"events.csv", "results.xlsx"} & set(contents(tmp_path))  # no stale file stays


@pytest.mark.parametrize("name", ["demand.csv", "summary.json", "report.html", "manifest.json"])
def test_overwrite_never_touches_a_folder_that_is_not_ours(plan, tmp_path, name):
    (tmp_path / name).write_text("{}")
    with pytest.raises(rollplan.InputError, match=name):
        rollplan.save_results(plan, tmp_path, overwrite=True)
    assert contents(tmp_path) == {name: b"{}"}


def test_overwrite_spares_a_users_file_that_a_new_table_would_replace(run, plan, tmp_path):
    rollplan.save_results(plan, tmp_path)
    (tmp_path / "events.csv").write_text("mine")
    before = contents(tmp_path)
    with pytest.raises(rollplan.InputError, match=r"events\.csv"):
        rollplan.save_results(run, tmp_path, overwrite=True)
    assert contents(tmp_path) == before


def test_a_full_disk_leaves_nothing_half_written(run, tmp_path, monkeypatch):
    def fail(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(folder, "write_report", fail)
    with pytest.raises(OSError, match="No space"):
        rollplan.save_results(run, tmp_path / "out")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("failing_move", [0, 5, 20])
def test_a_replacement_that_breaks_off_restores_the_old_results(
    run, plan, tmp_path, monkeypatch, failing_move
):
    rollplan.save_results(plan, tmp_path)
    before, moves, rename = contents(tmp_path), iter(range(999)), Path.rename

    def flaky(source, target):
        if next(moves) == failing_move:
            raise OSError(5, "Input/output error")
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", flaky)
    with pytest.raises(OSError, match="Input/output"):
        rollplan.save_results(run, tmp_path, overwrite=True)
    assert contents(tmp_path) == before


def test_a_study_with_out_writes_its_files_and_can_be_replaced_whole(plan, tmp_path):
    options = {"policies": ["none"], "workers": 1, "out": tmp_path, **EXACT}
    rollplan.compare(workshop(), **options)
    assert list(pd.read_csv(tmp_path / "runs.csv")["realised_npv"]) == pytest.approx([148])
    assert rollplan.load_results(tmp_path).kind == "compare"
    other = rollplan.compare(workshop(name="other"), **options | {"out": None})
    rollplan.save_results(other, tmp_path, overwrite=True)
    assert rollplan.load_results(tmp_path).name == "other"  # and not the old journal's study
    rollplan.save_results(plan, tmp_path, overwrite=True)
    assert rollplan.load_results(tmp_path).kind == "plan"
    with pytest.raises(rollplan.InputError, match="already holds results"):
        rollplan.compare(workshop(), **options)


def test_damaged_or_newer_results_are_refused_by_name(plan, tmp_path):
    with pytest.raises(rollplan.InputError, match="holds no results"):
        rollplan.load_results(tmp_path)
    rollplan.save_results(plan, tmp_path)
    (tmp_path / "ledger.csv").write_text("period\n1\n")
    with pytest.raises(rollplan.InputError, match=r"ledger\.csv.*revenue"):
        rollplan.load_results(tmp_path)
    manifest = tmp_path / "manifest.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"format": 2}))
    with pytest.raises(rollplan.InputError, match="format 2"):
        rollplan.load_results(tmp_path)
