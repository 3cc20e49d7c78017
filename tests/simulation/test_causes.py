"""Causes, on variations of the shop that are worked by hand."""

import pickle
from functools import partial

import pytest

import rollplan
from rollplan.planning import Limits
from rollplan.reporting.kinds import opening
from rollplan.reporting.results import results_of
from rollplan.simulation import clock, runner
from rollplan.simulation.causes import BOTH, DELAYS_ONLY, NEITHER
from rollplan.simulation.clock import keeping_to
from rollplan.system.second_process import SecondProcess
from tests.planning.cases import BY_ASCENT
from tests.simulation.cases import exactly, near, shop


def causes(surprises=0, delays=0, budget=0, decisions=0):
    return near(
        {"surprises": surprises, "delays": delays, "budget": budget, "decisions": decisions}
    )


def troubled():
    """The plan builds Works in period 1 and Line in 2, and sells 10, 20, 20, 20.

    Surprises: the last period's demand is 15, which loses 5 × 8 = 40.
    Delays: Works opens a period late, and Line has to follow it. Sales are 0, 10, 20, 15: −160.
    Budget: period 1 earned nothing, so Line is ordered in period 3, still in time: 0.
    """
    late = {"event": "delay", "target": "Works", "period": 1, "duration": 1, "factor": 1}
    return shop([10, 20, 20, 20], actual={4: 15}, events=[late])


def test_a_late_plant_is_a_delay_and_not_a_lack_of_money():
    run = exactly(troubled(), policy="static")
    assert run.causes == causes(surprises=-40, delays=-160)
    moved = results_of(run).project_changes.query("cause == 'delays'")
    assert moved[["option", "before", "after"]].values.tolist() == [["Line", 2, 3], ["", 1, 2]]


def test_every_cause_at_once():
    # Works, a period late, also sells 5 and not 10 in its first period. Surprises take 15 × 8 in
    # period 2 and 15 × 8 in period 4, and the delay period 1's 80. The 40 in hand cannot pay for
    # Line in period 3, which loses 80. Static buys it in period 4 for nothing; Wary saves 60.
    late = {"event": "delay", "target": "Works", "period": 1, "duration": 1, "factor": 1}
    scenario = shop([10, 20, 20, 20], actual={2: 5, 4: 5}, events=[late])

    class Wary:
        def decide(self, epoch):
            return rollplan.Decision() if epoch.last_plan else epoch.plan()

    run = exactly(scenario, policy=Wary, forecast="given")
    assert run.causes == causes(surprises=-240, delays=-80, budget=-80, decisions=60)
    assert run.summary["causes"] == run.causes == pickle.loads(pickle.dumps(run)).causes


@pytest.mark.parametrize("is_killed", [False, True])
def test_a_large_model_s_causes_are_lived_during_the_run_unless_its_process_dies(
    is_killed, monkeypatch
):
    late = {"event": "delay", "target": "Works", "period": 1, "duration": 1, "factor": 1}
    scenario, reruns = shop([10, 20, 20, 20], actual={2: 5, 4: 5}, events=[late]), []
    monkeypatch.setattr(runner, "Limits", partial(Limits, threads=2, tuning=BY_ASCENT))
    monkeypatch.setattr(
        clock, "keeping_to", lambda *given: reruns.append(given[-1]) or keeping_to(*given)
    )

    class Wary:
        def decide(self, epoch):
            if is_killed and epoch.state.period == 1:
                SecondProcess.idle().kill()
            return rollplan.Decision() if epoch.last_plan else epoch.plan()

    run = rollplan.simulate(scenario, policy=Wary, forecast="given", gap=1e-6)
    assert run.causes == causes(surprises=-240, delays=-80, budget=-80, decisions=60)
    assert reruns == [BOTH, DELAYS_ONLY] * is_killed + [NEITHER]


def test_interest_that_the_plan_foresaw_is_no_cause():
    run = exactly(shop(investment=[0], credit_limit=50, credit_rate=0.1))
    assert run.ledger["interest"].sum() == near(0.1 * (50 + 35))
    assert run.causes == causes()


def test_the_paper_rule_keeps_its_own_npv_when_the_budget_is_lifted():
    # Line needs 2 × 60 of the 80 + 50. A first period of 48 puts it off by one, which loses 80.
    scenario = shop(budget_rule="paper", investment=[50, 50], actual={1: 6})
    assert exactly(scenario, policy="static").causes == causes(surprises=-32, budget=-80)


def test_a_game_s_causes_start_at_its_first_decision_and_its_report_at_the_baseline():
    game = rollplan.Game(shop())
    for build in (["Works"], [("Works", "Line")], []):
        game.play(build)
    assert game.run.causes == causes(decisions=2 * 80 - 60)
    assert "290 before tax, as planned. “Planned” here is the baseline" in " ".join(
        opening(results_of(game.run))
    )


@pytest.mark.parametrize("asked", [False, True])
def test_a_study_measures_causes_only_if_asked(asked):
    study = rollplan.compare(troubled(), policies=["static"], workers=1, gap=0, causes=asked)
    assert ("delays" in study.runs) == ("delays" in study.statistics) == asked
    if asked:
        assert study.statistics["delays"].tolist() == near([-160])
