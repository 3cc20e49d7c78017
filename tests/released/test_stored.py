"""format1/ was written by the first release, and opens whole. Never regenerate it."""

import json
import shutil

import pandas as pd
import pytest

import rollplan
from tests.released.surface import STORED

# The wing's residual value of 75 now counts 0.64, where that release counted 0.8.
CORRECTION = 75 * (0.64 - 0.8)


@pytest.fixture(scope="module")
def scenario():
    return rollplan.load(STORED / "scenario")


@pytest.mark.parametrize("form", ["scenario", "one-file.yaml", "workbook.xlsx"])
def test_a_scenario_keeps_its_fingerprint_and_its_optimum(form):
    scenario, study = rollplan.load(STORED / form), (STORED / "study/study.json").read_text()
    assert scenario.fingerprint == json.loads(study)["scenarios"][0]["fingerprint"]
    assert rollplan.plan(scenario, gap=0).npv == pytest.approx(756 + CORRECTION)


@pytest.mark.parametrize("folder", ["plan", "run", "study"])
def test_results_open_with_every_figure_and_give_a_report(folder, tmp_path):
    results = rollplan.load_results(STORED / folder)
    assert json.loads((STORED / folder / "summary.json").read_text()).keys() <= set(results.summary)
    for file in (STORED / folder).glob("*.csv"):
        figures = pd.read_csv(file).dropna(axis=1, how="all").select_dtypes("number")
        opened = results.tables[file.stem][figures.columns]
        assert opened.to_numpy(float) == pytest.approx(figures.to_numpy(float), nan_ok=True)
    rollplan.save_results(results, tmp_path / "again")
    assert "workshop" in (tmp_path / "again/report.html").read_text(encoding="utf-8")


def test_a_run_tells_the_same_story():
    results = rollplan.load_results(STORED / "run")
    assert rollplan.bridge(results).npv["realised_npv"] == pytest.approx(148)
    assert "218 (60%) less than the 366 planned" in results._repr_html_()


def test_a_stopped_study_resumes(scenario, tmp_path):
    folder = shutil.copytree(STORED / "study", tmp_path / "study")
    first, *_ = (folder / "runs.jsonl").read_text().splitlines(keepends=True)
    (folder / "runs.jsonl").write_text(first)
    options = {"replications": 2, "workers": 1, "gap": 0}
    study = rollplan.compare(scenario, policies=["rolling", "static"], out=folder, **options)
    before = pd.read_csv(STORED / "study/runs.csv")["realised_npv"]
    assert study.runs["realised_npv"].tolist() == pytest.approx(
        [before[0], *before[1:] + CORRECTION]
    )
    assert "may not be comparable" in study.warnings[0]


def test_a_saved_game_scores_the_same(scenario):
    league = rollplan.rank(scenario, STORED / "class").set_index("policy")
    assert league.loc["game", "realised_npv"] == pytest.approx(709.1497062485882 + CORRECTION)
