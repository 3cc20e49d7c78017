"""second/ was written by the second release, and opens whole. Never regenerate it."""

import json
import shutil
import sqlite3
from contextlib import closing

import pandas as pd
import pytest

import rollplan
from tests.released.surface import SECOND
from tests.web.visitors import LINE, Host, Student, served, words


@pytest.fixture(scope="module")
def scenario():
    return rollplan.load(SECOND / "mill.yaml")


def test_the_scenario_keeps_its_fingerprint_and_its_optima(scenario):
    study = json.loads((SECOND / "study/study.json").read_text())
    assert scenario.fingerprint == study["scenarios"][0]["fingerprint"]
    for folder, hedge in (("plan", False), ("hedged", True)):
        before = rollplan.load_results(SECOND / folder).summary["npv"]
        assert rollplan.plan(scenario, gap=0, hedge=hedge).npv == pytest.approx(before)


@pytest.mark.parametrize("folder", ["plan", "hedged", "run", "study"])
def test_results_open_with_every_figure_and_give_a_report(folder, tmp_path):
    results = rollplan.load_results(SECOND / folder)
    assert json.loads((SECOND / folder / "summary.json").read_text()).keys() <= set(results.summary)
    for file in (SECOND / folder).glob("*.csv"):
        figures = pd.read_csv(file).dropna(axis=1, how="all").select_dtypes("number")
        opened = results.tables[file.stem][figures.columns]
        assert opened.to_numpy(float) == pytest.approx(figures.to_numpy(float), nan_ok=True)
    rollplan.save_results(results, tmp_path / "again")
    assert "mill" in (tmp_path / "again/report.html").read_text(encoding="utf-8")


def test_a_run_gives_the_same_tables_and_only_adds_columns_at_their_end(scenario, tmp_path):
    rollplan.save_results(rollplan.simulate(scenario, gap=0, future="slump"), tmp_path / "run")
    now, before = map(rollplan.load_results, (tmp_path / "run", SECOND / "run"))
    for name, table in before.tables.items():
        own = list(table)
        assert list(now.tables[name])[: len(own)] == own, name
    for name in ("ledger", "bridge", "bridge_npv", "bridge_margin", "projects", "closings"):
        table = before.tables[name]
        pd.testing.assert_frame_equal(now.tables[name][table.columns], table, atol=1e-6)


def test_a_stopped_study_resumes(scenario, tmp_path):
    folder = shutil.copytree(SECOND / "study", tmp_path / "study")
    first, *_ = (folder / "runs.jsonl").read_text().splitlines(keepends=True)
    (folder / "runs.jsonl").write_text(first)
    study = rollplan.compare(scenario, policies=["rolling", "static"], out=folder, workers=1, gap=0)
    before = pd.read_csv(SECOND / "study/runs.csv")["realised_npv"]
    assert study.runs["realised_npv"].tolist() == pytest.approx(before.tolist())


def test_a_saved_game_scores_the_same(scenario):
    league = rollplan.rank(scenario, SECOND / "class").set_index("policy")
    assert league.loc["game", "realised_npv"] == pytest.approx(303.39534184823435)


def test_a_class_in_mid_game_plays_on(tmp_path):
    """Ada has played two rounds and Bob one. The host has a study with one finished run."""
    folder = shutil.copytree(SECOND / "served", tmp_path / "served")
    with closing(sqlite3.connect(folder / "rollplan.sqlite")) as database:
        seats = database.execute("SELECT nickname, code, return_key FROM players").fetchall()
    with served(folder) as (_, link):
        host, students = Host(link), {}
        for nickname, code, key in seats:
            students[nickname] = student = Student(host.base_url, code)
            student.submit(f"{student.home}/return", key=key)
        assert "Works (Line) is ordered for 60" in words(students["Ada"].desk())
        host.steer(code, "round", period=3)
        students["Bob"].play(2, LINE)
        for student in students.values():
            assert "NPV before tax 290" in words(student.play(3))
        assert "2 of 2 have played it" in words(host.get(f"/host/classes/{code}"))
        assert "290" in words(host.get("/host/runs/1"))
