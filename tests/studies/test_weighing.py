"""Studies in which the named futures are all that is random."""

import pytest

import rollplan
from tests.futures import boom_or_flat
from tests.simulation.cases import near, shop

EXACT = {"method": "mip", "gap": 0, "workers": 1}


def test_each_future_is_run_once_and_weighed(tmp_path):
    policies = ["hedged", "rolling"]
    study = rollplan.compare(
        boom_or_flat(), policies=policies, replications=9, out=tmp_path, **EXACT
    )
    assert study.runs["future"].tolist() == ["boom", "flat"] * 2
    hedged, rolling = study.statistics.to_dict("records")
    # Hedged earns 450 or 210, rolling 370 or 270, and hindsight 450 or 270.
    assert (hedged["mean_npv"], rolling["mean_npv"]) == (near(378), near(340))
    assert hedged["ci_low"] == hedged["ci_high"] == hedged["mean_npv"]
    assert (hedged["regret"], hedged["p25"], hedged["p50"]) == (near(18), near(210), near(450))
    assert hedged["std"] == near(240 * 0.21**0.5)
    pair = study.differences.iloc[0]
    assert (pair["mean_difference"], pair["win_rate"]) == (near(38), pytest.approx(0.7))
    assert rollplan.load_results(tmp_path).statistics.equals(study.statistics)
    assert "Weighing 2 futures by probability" in (tmp_path / "report.html").read_text("utf-8")


def test_with_other_randomness_the_futures_are_drawn():
    noisy = boom_or_flat(uncertainty={"demand_noise": 0.1})
    study = rollplan.compare(noisy, policies="none", replications=5, **EXACT)
    assert "probability" not in study.runs
    assert len(study.runs) == 5 and set(study.runs["future"]) <= {"boom", "flat"}


def test_scenarios_with_and_without_futures_stand_side_by_side():
    study = rollplan.compare({"two": boom_or_flat(), "one": shop()}, policies="rolling", **EXACT)
    assert study.statistics["runs"].tolist() == [2, 1]
    assert study.statistics["mean_npv"].tolist() == [near(340), near(290)]
    (unlike,) = study.warnings
    assert "different horizons (4 periods, 3 periods)" in unlike
    assert "earned most" not in study._repr_html_()
