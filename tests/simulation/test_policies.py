"""Each policy on the shop, worked by hand."""

import pandas as pd
import pytest

from rollplan.errors import InputError
from rollplan.simulation import Decision
from tests.simulation.cases import exactly, logged, near, shop


def table(*rows):
    return pd.DataFrame(rows, columns=["period", "facility", "option"])


def test_static_postpones_what_it_cannot_afford():
    run = exactly(shop(actual={1: 5}), policy="static")
    assert run.ledger["capex"].tolist() == [50, 0, 60]
    assert logged(run, "postponed") == [(2, "Works (Line)")]
    assert run.blocked_periods == 1
    assert len(run.epochs) == 1


def test_replanning_drops_an_expansion_that_static_still_buys():
    # Demand halves at once. Rolling then expects 20 × (1 − 0.7 × 0.5) = 13, at which Line would
    # earn 2 × 3 × 8 = 48, less than its 60.
    bust = shop(investment=[110], events=[{"event": "demand", "period": 1, "factor": 0.5}])
    assert exactly(bust, policy="static").realised_npv == near(25 * 8 - 110)
    run = exactly(bust, policy="rolling")
    assert run.ledger["capex"].tolist() == [50, 0, 0]
    assert run.realised_npv == near(25 * 8 - 50)


def test_none_never_expands():
    run = exactly(shop(), policy="none")
    assert (run.planned_npv, run.realised_npv) == (near(240 - 50), near(240 - 50))


def test_myopic_does_not_see_what_lies_beyond_its_period():
    # It takes period 2's demand of 20 to last, and buys Line for 60 to earn 5 × 8 only once.
    peak = shop([10, 15, 10, 10])
    assert exactly(peak, policy="myopic").realised_npv == near(45 * 8 - 110)
    assert exactly(peak, policy="rolling").realised_npv == near(40 * 8 - 50)
    assert exactly(peak, look_ahead=2).realised_npv == near(40 * 8 - 50)


def test_investment_is_not_free_inside_a_look_ahead():
    # Line would add 2 × 80 = 160, which is less than its price.
    run = exactly(shop(line={"cost": 170}, investment=[500]), policy="myopic")
    assert run.ledger["capex"].tolist() == [50, 0, 0]


def test_a_look_ahead_over_the_whole_horizon_is_rolling():
    scenario = shop(actual={1: 8, 2: 25})
    assert exactly(scenario, policy="rolling:3").ledger.equals(exactly(scenario).ledger)


def test_hindsight_knows_the_future():
    # Demand never grows, so hindsight skips Line. Rolling buys it in vain.
    flat = shop(actual={2: 10, 3: 10})
    hindsight = exactly(flat, policy="hindsight")
    assert (hindsight.realised_npv, hindsight.hindsight_bound) == (near(190), near(190))
    assert exactly(flat).realised_npv == near(130)


def test_the_bound_covers_a_run_that_falls_short_of_minimum_utilisation():
    # No plan may build Works, which could not get rid of 8 in period 3. A run may, and earns
    # 160 − 50, less 2 for each of the 10 / 3 that fit into Store.
    bust = shop([10] * 3, works={"min_utilisation": 0.8}, store={"capacity": 5}, actual={3: 0})
    hindsight = exactly(bust, policy="hindsight")
    assert exactly(bust).realised_npv == near(110 - 20 / 3)
    assert (hindsight.realised_npv, hindsight.hindsight_bound) == (near(110 - 20 / 3), near(110))


def test_the_bound_covers_a_project_that_was_paid_for_before_a_loss():
    # Works, ordered in period 1 and delayed to 3, earns 80 − 50 there. No later order could be
    # paid for, after losses of 30 a period, yet its shortest lead time is 0.
    delay = {"event": "delay", "target": "Works", "period": 1, "duration": 1, "factor": 2}
    scenario = shop([10] * 3, store={"operating_cost": 30}, events=[delay])
    assert exactly(scenario).realised_npv == near(30 - 90)
    assert exactly(scenario, policy="hindsight").hindsight_bound >= -60


def test_a_table_is_planned_whole_and_carried_out():
    run = exactly(shop(), policy=table((1, "Works", ""), (3, "Works", "Line")))
    assert run.ledger["capex"].tolist() == [50, 0, 60]
    assert (run.planned_npv, run.realised_npv) == (near(320 - 110), near(320 - 110))


def test_a_plans_design_is_a_table_of_decisions(tmp_path):
    public = {"kind": "public_warehouse", "existing": "no", "operating_cost": 5}
    scenario = shop([10, 20, 20, 20, 0], store=public, line={"lead_time": 1})
    planned = exactly(scenario)
    planned.design.to_csv(tmp_path / "mine.csv", sep=";", index=False)
    run = exactly(scenario, policy=str(tmp_path / "mine.csv"))
    assert run.policy == "mine"
    assert run.design.equals(planned.design)
    assert logged(run, "released") == [(5, "Store")]


def test_a_tables_unaffordable_project_waits():
    run = exactly(shop(actual={1: 5}), policy=table((1, "Works", ""), (2, "Works", "Line")))
    assert run.ledger["capex"].tolist() == [50, 0, 60]
    assert logged(run, "postponed") == [(2, "Works (Line)")]


def test_every_fault_in_a_table_is_named_with_its_row():
    with pytest.raises(InputError) as error:
        exactly(shop(), policy=table((1, "Wroks", ""), (9, "Works", "Line")))
    assert "column facility: There is no site or option called 'Wroks'" in str(error.value)
    assert "column period: the scenario has only 3 periods" in str(error.value)


class BuysAllItCan:
    def __init__(self):
        self.epochs_seen = 0

    def decide(self, epoch):
        self.epochs_seen += 1
        assert self.epochs_seen == epoch.period
        return Decision(build=epoch.projects.query("status == 'affordable'").index)


def test_a_users_policy_starts_afresh_in_every_run():
    policy = BuysAllItCan()
    for _ in range(2):
        run = exactly(shop(), policy=policy)
        assert (run.policy, run.realised_npv) == ("BuysAllItCan", near(290))


def test_a_users_policy_is_loaded_from_a_file(tmp_path):
    (tmp_path / "mine.py").write_text(
        "from rollplan import Decision\n"
        "class Once:\n"
        "    def decide(self, epoch):\n"
        "        return Decision(build=['Works'] if epoch.period == 1 else [])\n"
    )
    assert exactly(shop(), policy=f"{tmp_path / 'mine.py'}:Once").realised_npv == near(190)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({}, "Works must be in service in the period before"),
        ({"works": {"existing": "yes", "max_options": 0}}, "at most 0 of its options"),
        ({"works": {"existing": "yes", "max_capacity": 15}}, "maximum capacity of 15"),
        ({"works": {"existing": "yes"}, "line": {"lead_time": 3}}, "before the horizon ends"),
        (
            {
                "works": {"existing": "yes"},
                "decisions": [{"facility": "Works", "option": "Line", "decision": "forbid"}],
            },
            "the scenario forbids it",
        ),
    ],
)
def test_an_order_against_the_rules_is_refused_with_its_reason(changes, reason):
    class Hasty:
        def decide(self, epoch):
            return Decision(build=[("Works", "Line")] * (epoch.period == 1))

    run = exactly(shop(investment=[500], **changes), policy=Hasty)
    assert reason in run.incidents.set_index("event").loc["refused", "first"]
    assert run.projects.empty


def test_an_answer_that_is_no_decision_is_named():
    class Mute:
        def decide(self, epoch):
            pass

    with pytest.raises(InputError, match="must return a Decision or a Plan, not NoneType"):
        exactly(shop(), policy=Mute)
