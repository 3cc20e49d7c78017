"""What a paper needs of a study: one yardstick, a pilot that grows, and figures."""

import os
import shutil

import pandas as pd
import pytest

import rollplan
from rollplan.reporting.kinds import opening
from rollplan.reporting.results import results_of
from rollplan.studies import tasks
from tests.simulation.cases import near, shop
from tests.studies.cases import NOISY

QUICK = {"workers": 1, "method": "mip", "gap": 0}


def test_the_shortfall_has_its_interval_and_its_causes():
    study = rollplan.compare(
        NOISY, policies=["static", "myopic"], replications=3, causes=True, **QUICK
    )
    table = study.statistics
    assert list(table["baseline_npv"]) == near([290, 290])
    assert list(table["mean_shortfall"]) == near(list(290 - table["mean_npv"]))
    assert list(table["shortfall_low"]) == near(list(290 - table["ci_high"]))
    assert list(table.filter(regex="baseline_(?!npv)").sum(axis=1)) == near(
        list(-table["mean_shortfall"])
    )
    assert table["baseline_surprises"].nunique() == 1
    assert len(rollplan.charts(study)["shortfall"].data) == 2


def test_hindsight_copies_whoever_did_better():
    # Planned to miss a required Line, which only a policy's own plan can do.
    scenario = shop(
        [10] * 3,
        decisions=[
            {"facility": "Works", "option": "Line", "decision": "require", "from_period": 2}
        ],
    )
    lean = rollplan.plan(shop([10] * 3), gap=0)

    class Lean:
        def decide(self, epoch):
            return lean

    runs = rollplan.compare(scenario, policies=[Lean, "hindsight"], **QUICK).runs
    assert list(runs["realised_npv"]) == near([190, 190])
    assert list(runs["copied"]) == ["", "Lean"]
    assert list(runs["regret"]) == [0, 0]


def test_where_nothing_is_random_no_difference_could_be_chance():
    study = rollplan.compare(shop(), policies=["rolling", "static", "none"], regret=False, **QUICK)
    names = [trace.name for trace in rollplan.charts(study)["differences"].data]
    assert names == ["Clear difference", "No difference"]
    assert "It tied with “static”" in " ".join(opening(results_of(study)))


def test_a_sweep_of_the_bias_says_what_it_measures():
    study = rollplan.sweep(shop(), settings={"uncertainty.forecast_bias": [0, 1]}, **QUICK)
    assert "vary uncertainty.optimism" in study.warnings[0]


def test_a_pilot_grows_and_keeps_its_runs(tmp_path, monkeypatch):
    rollplan.compare(NOISY, policies=["static"], replications=2, out=tmp_path, **QUICK)
    made, run = [], tasks._run
    monkeypatch.setattr(
        tasks, "_run", lambda task, known: made.append(task.key[1:]) or run(task, known)
    )
    larger = {"policies": ["none", "static"], "replications": 3, **QUICK}
    grown = rollplan.compare(NOISY, out=tmp_path, **larger)
    assert [key for key in made if key[0] == "static"] == [("static", 2)]
    pd.testing.assert_frame_equal(grown.runs, rollplan.compare(NOISY, **larger).runs)
    assert rollplan.load_results(tmp_path).summary["runs"] == 6
    with pytest.raises(rollplan.InputError, match="replications was 3"):
        rollplan.compare(NOISY, out=tmp_path, **larger | {"replications": 2})


@pytest.fixture(scope="module")
def chart():
    grid = {"uncertainty.optimism": [0, 1], "dividend_share": [0, 0.5], "tax_rate": [0, 0.1]}
    study = rollplan.sweep(
        NOISY, settings=grid, policies=["static", "none"], replications=2, regret=False, **QUICK
    )
    return rollplan.charts(study)["shortfall:uncertainty.optimism"]


def test_a_sweep_has_a_panel_a_case_and_a_colour_a_policy(chart):
    assert len({trace.xaxis for trace in chart.data}) == len(chart.layout.annotations) == 4
    assert len({(trace.name, trace.line.color) for trace in chart.data}) == 2
    assert [trace.name for trace in chart.data if trace.showlegend] == ["static", "none"]
    assert all(trace.error_y.visible for trace in chart.data)


@pytest.mark.skipif(not (shutil.which("chromium") or os.environ.get("CI")), reason="no Chromium")
@pytest.mark.parametrize(
    ("suffix", "start"), [("pdf", b"%PDF"), ("SVG", b"<svg"), ("png", b"\x89PNG")]
)
def test_a_chart_is_saved_by_one_call(chart, suffix, start, tmp_path):
    rollplan.save_chart(chart, target := tmp_path / "figures" / f"one.{suffix}")
    assert target.read_bytes().startswith(start)
    with pytest.raises(rollplan.InputError, match="already exists"):
        rollplan.save_chart(chart, target)
    with pytest.raises(rollplan.InputError, match=r"ends in \.pdf"):
        rollplan.save_chart(chart, tmp_path / "one.doc")
