"""Build times, delays, credit, reserves, residual value and forced decisions, worked by hand."""

import pytest

from rollplan.simulation import Decision
from rollplan.simulation.world.truth import World
from tests.simulation.cases import exactly, logged, near, shop


class Idle:
    def decide(self, epoch):
        return Decision()


def delay(period, factor=1, **more):
    return [{"event": "delay", "target": "Works", "period": period, "factor": factor, **more}]


@pytest.mark.parametrize("method", ["lagrangian", "mip"])
def test_a_project_is_paid_when_ordered_and_never_again(method):
    # Works is paid in 1 and runs in 3 and 4: 2 × (80 − 3) − 50.
    scenario = shop([10] * 4, works={"lead_time": 2, "operating_cost": 3}, investment=[500])
    run = exactly(scenario, method=method)
    assert run.ledger["capex"].tolist() == [50, 0, 0, 0]
    assert run.ledger["fixed_cost"].tolist() == [0, 0, 3, 3]
    assert run.plans[1].state.ready_in[0] == 2
    assert run.realised_npv == near(104)
    assert logged(run, "in_service") == [(3, "Works")]


def test_a_scripted_delay_surprises_the_planner_once():
    run = exactly(shop([10] * 4, works={"lead_time": 1}, events=delay(2)))
    assert run.projects[["committed", "in_service"]].to_numpy().tolist() == [[1, 3]]
    assert [plan.npv for plan in run.plans] == near([190, 190, 110, 110])
    assert logged(run, "delayed") == [(2, "Works")]


def test_a_known_delay_is_planned_for():
    run = exactly(shop([10] * 4, works={"lead_time": 1}, events=delay(1, known=True)))
    assert (run.planned_npv, run.realised_npv) == (near(110), near(110))


def test_a_finished_project_is_not_delayed():
    assert not logged(exactly(shop(events=delay(2))), "delayed")


def test_a_delayed_site_holds_up_its_options():
    scenario = shop(
        [20] * 5, works={"lead_time": 1}, line={"lead_time": 2}, investment=[110], events=delay(2)
    )
    run = exactly(scenario, policy="static")
    assert run.projects["in_service"].tolist() == [3, 4]
    assert run.ledger["capex"].tolist() == [110, 0, 0, 0, 0]
    assert run.by_period["sold"].tolist() == pytest.approx([0, 0, 10, 20, 20])


def test_a_project_delayed_past_the_horizon_stays_paid_for():
    run = exactly(shop(works={"lead_time": 1}, events=delay(1, factor=5)))
    assert run.realised_npv == near(-50)


def test_random_delays_are_geometric_and_hindsight_knows_them():
    scenario = shop([10] * 6, works={"lead_time": 1}, uncertainty={"delay_chance": 0.5})
    slips = [World(scenario, 0, number).delays.slips for number in range(600)]
    # The mean is p / (1 − p) = 1, with a standard error of 0.06. Line has no lead time.
    assert sum(each[0] for each in slips) / 600 == pytest.approx(1, abs=0.2)
    assert not any(each[2] for each in slips)

    number = next(number for number, each in enumerate(slips) if each[0] == 2)
    run = exactly(scenario, replication=number)
    assert logged(run, "delayed") == [(2, "Works"), (3, "Works")]
    assert run.realised_npv == near(3 * 80 - 50)
    assert exactly(scenario, replication=number, policy="hindsight").planned_npv == near(190)


def test_credit_is_drawn_and_repaid():
    # 30 is borrowed for period 1 at 10%.
    run = exactly(shop([10] * 3, investment=[20], credit_limit=30, credit_rate=0.1))
    assert run.ledger["borrowed"].tolist() == near([30, 0, 0])
    assert run.ledger["repaid"].tolist() == near([0, 30, 0])
    assert run.realised_npv == near(240 - 50 - 3)


def test_a_run_that_cannot_repay_says_so():
    # Nothing is ever sold. Interest of 3 a period comes out of a cash account that is empty.
    scenario = shop(
        [10] * 3, investment=[20], credit_limit=30, credit_rate=0.1, actual={1: 0, 2: 0, 3: 0}
    )
    run = exactly(scenario)
    assert run.summary["closing_debt"] == near(30)
    assert logged(run, "debt_unpaid") == [(3, "")]
    assert run.realised_npv == near(-59)


def test_expansion_leaves_the_reserve_alone():
    # After period 1 there is 30 + 72 in cash: 72 above the reserve. With 7 sold only 56.
    reserved = {"investment": [80], "cash_reserve": 30}
    assert exactly(shop(actual={1: 9}, **reserved), policy="static").ledger["capex"][1] == 60
    run = exactly(shop(actual={1: 7}, **reserved), policy="static")
    assert run.ledger["capex"].tolist() == [50, 0, 60]


def test_residual_value_counts_from_the_realised_first_period():
    # In service in periods 2 and 3 of a life of 10, Works has 80% of its price left.
    run = exactly(shop([10] * 3, works={"lifetime": 10}, events=delay(1)))
    assert run.ledger["residual_value"].tolist() == near([0, 0, 40])
    assert run.realised_npv == near(160 - 50 + 40)


@pytest.mark.parametrize("policy", ["rolling", "static", "myopic", "none", "hindsight", Idle])
def test_every_policy_builds_what_the_scenario_requires(policy):
    required = [{"facility": "Works", "option": "Line", "decision": "require", "from_period": 3}]
    run = exactly(shop([0] * 3, investment=[110], decisions=required), policy=policy)
    assert run.design.query("period == 3")["option"].tolist() == ["", "Line", ""]
    assert run.realised_npv == near(-110)


def test_a_requirement_that_the_budget_cannot_meet_is_logged():
    required = [{"facility": "Works", "option": "Line", "decision": "require", "from_period": 2}]
    run = exactly(shop(actual={1: 5}, decisions=required), forecast="given")
    assert logged(run, "requirement_missed") == [(2, "Works (Line)")]
    assert run.ledger["capex"].tolist() == [50, 0, 60]
