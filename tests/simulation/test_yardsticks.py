"""The baseline, optimism and hindsight: what every policy is measured against."""

import numpy as np
import pytest

import rollplan
from rollplan.reporting.kinds import opening, page
from rollplan.reporting.results import results_of
from tests.oracle import random_network
from tests.random_scenarios import seeds
from tests.simulation.cases import exactly, near, shop
from tests.simulation.storms import stormy


class ByHand:
    def decide(self, epoch):
        return rollplan.Decision(build=[["Works"], ["Works (Line)"], []][epoch.period - 1])


@pytest.mark.parametrize(
    ("policy", "planned", "shortfall"),
    [("rolling", 290, 0), ("myopic", 190, 0), (ByHand, 190, 0), ("none", 190, 100)],
)
def test_every_policy_has_one_baseline(policy, planned, shortfall):
    summary = exactly(shop(), policy=policy).summary
    figures = [summary[key] for key in ("planned_npv", "baseline_npv", "shortfall")]
    assert figures == near([planned, 290, shortfall])


def test_growth_that_a_policy_did_not_look_at_is_no_surprise(tmp_path):
    rollplan.save_results(exactly(shop(), policy="myopic"), tmp_path / "run")
    results = rollplan.load_results(tmp_path / "run")
    told = " ".join(opening(results))
    assert "290 before tax, as planned" in told
    assert "urprises" not in told
    assert page(results).cards[0] == ("Baseline NPV before tax", "290")
    assert results.summary["causes"]["surprises"] > 0 or results.summary["causes"]["decisions"] > 0


def test_a_decision_not_to_build_is_told_as_that():
    told = " ".join(opening(results_of(exactly(shop(), policy="none"))))
    assert "100 (34%) less than the 290 planned" in told
    assert "Deciding otherwise cost 100: Works (Line) was dropped" in told


@pytest.mark.parametrize(
    ("setting", "planned", "realised", "hindsight"),
    [("optimism", 290, 130, 190), ("forecast_bias", 190, 70, 70)],
)
def test_optimism_keeps_the_market_and_a_bias_shrinks_it(setting, planned, realised, hindsight):
    # An optimist sees 20 a period, and buys Line for 60. Under the bias only 5 are wanted.
    scenario = shop([10] * 3, uncertainty={setting: 1})
    run = exactly(scenario, forecast="given")
    assert [run.planned_npv, run.realised_npv] == near([planned, realised])
    assert rollplan.plan(scenario, gap=0).npv == near(planned)
    assert exactly(scenario, policy="hindsight").realised_npv == near(hindsight)


def test_a_forecast_that_learns_loses_its_optimism():
    run = exactly(shop([10] * 6, uncertainty={"optimism": 0.5}))
    expected = [plan.network.market.demand[-1].sum() for plan in run.plans]
    assert expected[0] == 15
    assert expected[-1] == pytest.approx(10, rel=0.03)


def test_hindsight_does_not_stock_up_for_what_no_operations_could_see():
    # 10 made early would sell in period 2, but no one who took the same decisions would make them.
    scenario = shop([0, 10], actual={2: 20}, line={"cost": 500})
    best = exactly(scenario, policy="hindsight")
    assert [best.planned_npv, best.hindsight_bound, best.realised_npv] == near([110, 110, 30])
    assert exactly(scenario, policy=best.design).realised_npv == near(30)


def test_copying_hindsight_leaves_no_regret():
    bust = rollplan.load_example("demand-bust")
    best = rollplan.simulate(bust, policy="hindsight", seed=8)
    game, (ordered_in, _) = rollplan.Game(bust, seed=8), best.realised.commitments
    for period, active in enumerate(best.realised.active):
        hired = game.epoch.hired
        wanted = (ordered_in == period) | bust.network.is_hired & active & ~hired
        game.play(np.flatnonzero(wanted).tolist(), release=np.flatnonzero(hired & ~active).tolist())
    assert game.run.realised_npv == pytest.approx(best.realised_npv, abs=0.01)


def test_hindsight_may_change_a_source_in_an_outage_as_a_run_may():
    study = rollplan.compare(
        rollplan.load_example("depot-review"), policies=["rolling", "hindsight"], workers=1
    )
    assert list(study.runs["regret"]) == pytest.approx([0, 0], abs=1)
    assert list(study.runs["copied"]) == ["", ""]


@pytest.mark.parametrize("seed", [*seeds(4), 71, 85, 98])
def test_no_policy_beats_hindsight(seed):
    scenario, runs = rollplan.from_data(stormy(random_network(seed), seed)), {}
    for policy in ("rolling", "static", "myopic", "none", "hindsight"):
        try:
            runs[policy] = exactly(scenario, policy=policy, seed=seed)
        except rollplan.NoPlanError:
            pytest.skip("it has no plan as written")
    best = runs["hindsight"]
    for run in runs.values():
        assert run.baseline_npv == pytest.approx(runs["rolling"].planned_npv)
        is_ahead = run.realised_npv > best.realised_npv + 1e-6 * (1 + abs(best.realised_npv))
        assert not is_ahead or run.unserved > best.unserved
