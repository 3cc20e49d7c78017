"""The clock on cases worked by hand, and the faults that rolling-horizon tools are known for."""

import gc
import types
from dataclasses import replace

import pytest

from rollplan.errors import InputError, NoPlanError
from rollplan.planning import plan_horizon
from rollplan.simulation import Decision
from rollplan.simulation.firm import operations, planner
from rollplan.simulation.world.truth import World
from tests.simulation.cases import exactly, logged, near, shop, with_clay

PUBLIC = {"kind": "public_warehouse", "existing": "no", "operating_cost": 5}


@pytest.mark.parametrize("method", ["lagrangian", "mip"])
def test_a_world_that_follows_the_forecast_realises_the_plan(method):
    run = exactly(shop(), method=method)
    assert (run.planned_npv, run.realised_npv) == (near(290), near(290))
    assert run.by_period["built"].tolist() == ["Works", "Works (Line)", ""]
    assert run.ledger["budget"].tolist() == near([50, 80, 180])
    assert [plan.state.period for plan in run.plans] == [0, 1, 2]
    assert run.fill_rate == pytest.approx(1)


def test_the_log_tells_a_period_in_order():
    events = exactly(shop()).events.query("period == 2")["event"].tolist()
    assert events == ["planned", "committed", "in_service", "operated", "booked"]


def test_realised_profit_sets_the_next_budget():
    # Period 1 sells 5 and earns 40, short of Line's 60. Period 2 earns 80, so Line comes in 3.
    run = exactly(shop(actual={1: 5}), forecast="given")
    assert run.ledger["budget"].tolist() == near([50, 40, 120])
    assert run.ledger["operating_profit"].tolist() == near([40, 80, 160])
    assert run.by_period["planned_profit"].tolist() == near([80, 160, 160])
    assert run.by_period["demand_served"].tolist() == pytest.approx([1, 0.5, 1])
    assert run.realised_npv == near(280 - 110)
    assert logged(run, "blocked") == [(2, "Works (Line)")]


def test_an_actual_price_is_booked():
    row = {"customer": "Town", "product": "mug", "period": 3, "subperiod": 1}
    run = exactly(shop(actuals=[row | {"quantity": 20, "price": 7}]))
    assert run.ledger["revenue"].tolist() == near([100, 200, 140])


def test_operations_meet_each_subperiod_as_it_comes():
    # Demand is forecast at 5 then 15, so 5 are made early. Only 8 are wanted in the second
    # subperiod, which was not known in the first: it makes 3, and nothing is left.
    demand = [
        {"customer": "Town", "product": "mug", "subperiod": t, "quantity": units}
        for t, units in ((1, 5), (2, 15))
    ]
    actuals = [demand[1] | {"period": 1, "quantity": 8}]
    run = exactly(shop([0], subperiods=2, demand_rows=demand, actuals=actuals))
    assert run.flows.query("origin == 'Works'")["quantity"].tolist() == pytest.approx([10, 3])
    assert run.flows.query("origin == 'Store'")["quantity"].tolist() == pytest.approx([5, 8])


def test_operations_keep_the_stock_that_the_plan_carries_forward():
    # The plan makes 10, sells 4 and keeps 6. With 3 sold, 9 are made and the 6 still kept.
    run = exactly(shop([4, 16], line={"cost": 999}, actual={1: 3}), forecast="given")
    assert run.realised.stock[:, -1].sum(axis=(1, 2)).tolist() == pytest.approx([6, 0])
    assert run.realised_npv == near(19 * 8 - 50)


def test_operations_keep_no_more_stock_than_can_still_be_sold():
    # The plan keeps 8 for a demand of 18. A period with no sale cuts that forecast by 70%.
    run = exactly(shop([2, 18], line={"cost": 999}, actual={1: 0}), forecast="level")
    assert run.realised.stock[0, -1].sum() == pytest.approx(0.3 * 18)


def test_a_replan_starts_from_the_realised_stock_not_the_files():
    # The 10 in stock are sold once: 30 + 10 units, of which 30 are made.
    storage = [{"warehouse": "Store", "product": "mug", "initial_stock": 10}]
    run = exactly(shop([20, 20, 20], line={"cost": 999}, storage=storage))
    assert run.by_period["sold"].sum() == pytest.approx(40)
    assert [plan.npv for plan in run.plans] == near([400 - 60 - 50] * 3)


def test_no_kind_of_asset_is_bought_again_or_counted_twice():
    run = exactly(shop([10, 50, 50, 50], store=PUBLIC | {"opening_cost": 7}, investment=[57]))
    assert run.ledger["capex"].tolist() == [57, 60, 0, 0]
    assert run.by_period["sold"].tolist() == pytest.approx([10, 20, 20, 20])


def test_existing_capacity_is_not_added_at_each_epoch():
    run = exactly(shop([50] * 3, works={"existing": "yes"}, line={"existing": "yes"}))
    assert run.by_period["sold"].tolist() == pytest.approx([20, 20, 20])
    assert run.ledger["capex"].sum() == 0


def test_every_epoch_discounts_to_period_one():
    npv = (80 - 50) + (160 - 60) / 1.25 + 160 / 1.25**2
    run = exactly(shop(interest_rate=0.25))
    assert [plan.npv for plan in run.plans] + [run.realised_npv] == near([npv] * 4)


def test_new_sites_pay_their_fixed_cost_from_their_first_period():
    run = exactly(shop(works={"operating_cost": 3}, line={"operating_cost": 4}, store=PUBLIC))
    assert run.ledger["fixed_cost"].tolist() == [8, 12, 12]


def test_the_paper_rule_in_the_simulation():
    # Period 1's capex is never charged. Line lowers its own budget, and 80 − 60 does not cover
    # 60, so it waits for period 3: NPV = 80 + 80 + 160 − 60.
    run = exactly(shop(budget_rule="paper"))
    assert run.ledger["capex"].tolist() == [50, 0, 60]
    assert run.realised_npv == near(260)


def test_a_carried_value_just_below_zero_does_not_reach_the_next_plan(monkeypatch):
    def sloppy(*arguments, **options):
        best = real(*arguments, **options)
        best.shipments.units[:, 0] -= 5e-8
        return best

    real = operations.operate
    monkeypatch.setattr(operations, "operate", sloppy)
    run = exactly(shop(actual={1: 9}), forecast="given")
    assert not run.plans[1].state.stock.any()
    assert run.realised_npv == near(290 - 8)


def test_operations_that_break_a_rule_are_never_booked(monkeypatch):
    def cheating(*arguments, **options):
        best = real(*arguments, **options)
        best.shipments.units[:, 1] += 1
        return best

    real = operations.operate
    monkeypatch.setattr(operations, "operate", cheating)
    with pytest.raises(RuntimeError, match="sales exceed demand"):
        exactly(shop(actual={1: 9}))


def test_a_plant_runs_as_close_to_its_minimum_as_it_can():
    # The minimum is 8. With 1 sold, Store holds x + (x + 1) / 2 ≤ 5, so x = 3: 4 are made.
    scenario = shop(
        [10, 10, 10], works={"min_utilisation": 0.8}, store={"capacity": 5}, actual={2: 1}
    )
    run = exactly(scenario, forecast="given")
    assert run.flows.query("origin == 'Works' and period == 2")["quantity"].sum() == near(4)
    assert logged(run, "under_utilised")[0] == (2, "Works")
    assert "40% of capacity" in run.incidents.set_index("event").loc["under_utilised", "first"]
    assert len(run.ledger) == 3


def test_a_replan_eases_what_a_collapse_has_made_impossible():
    scenario = shop(
        [10] * 4,
        works={"min_utilisation": 0.8},
        store={"capacity": 5},
        events=[{"event": "demand", "period": 2, "factor": 0}],
    )
    run = exactly(scenario)
    assert {"concession", "under_utilised"} <= set(run.summary["incidents"])
    assert run.by_period["sold"].tolist() == pytest.approx([10, 0, 0, 0])


def test_the_last_plan_continues_when_a_replan_finds_nothing(monkeypatch):
    def fails_in_period_2(network, state, **options):
        if state.period == 1:
            raise NoPlanError("No feasible plan was found in 15 s.")
        return plan_horizon(network, state, **options)

    monkeypatch.setattr(planner, "plan_horizon", fails_in_period_2)
    run = exactly(shop())
    assert run.summary["incidents"] == {"replan_failed": 1}
    assert run.plans[1] is run.plans[0]
    assert run.realised_npv == near(290)


def test_a_plan_found_at_the_time_limit_is_used_and_flagged(monkeypatch):
    def slow(*arguments, **options):
        plan = plan_horizon(*arguments, **options)
        return replace(plan, search=replace(plan.search, stop_reason="time_limit"))

    monkeypatch.setattr(planner, "plan_horizon", slow)
    run = exactly(shop())
    assert run.hit_time_limit
    assert run.realised_npv == near(290)


def test_an_infeasible_scenario_is_refused_not_eased():
    with pytest.raises(NoPlanError):
        exactly(
            shop([1] * 3, works={"existing": "yes", "min_utilisation": 1}, store={"capacity": 5})
        )


def test_a_hired_warehouse_with_stock_in_it_is_not_let_go():
    # Works must make 8 in period 2 and sells 2, so 6 are in Store when the policy releases it.
    class Leaves:
        def decide(self, epoch):
            return (
                Decision(build=["Works", "Store"])
                if epoch.period == 1
                else Decision(release=["Store"] * (epoch.period == 3))
            )

    scenario = shop([10] * 3, works={"min_utilisation": 0.8}, store=PUBLIC, actual={2: 2})
    run = exactly(scenario, policy=Leaves, forecast="given")
    (note,) = [entry for entry in run.log if entry.event == "stock_stranded"]
    assert (note.period, note.amount) == (3, pytest.approx(6))
    assert run.ledger["fixed_cost"].tolist() == [5, 5, 5]


def test_a_supplier_outage_stops_production_for_its_duration():
    outage = {"event": "outage", "target": "Pit", "period": 3, "duration": 1, "factor": 0.25}
    run = exactly(with_clay(events=[outage]))
    assert run.by_period["sold"].tolist() == pytest.approx([10, 20, 5])
    assert logged(run, "outage") == [(3, "Pit")]


@pytest.mark.parametrize(("known", "sold"), [(True, 30), (False, 20)])
def test_only_a_known_outage_is_stocked_up_for(known, sold):
    outage = {"event": "outage", "target": "Works", "period": 2, "duration": 1, "known": known}
    run = exactly(shop([10] * 3, works={"capacity": 20}, events=[outage]))
    assert run.by_period["sold"].sum() == pytest.approx(sold)
    assert logged(run, "restored") == [(3, "Works")]


def test_a_policy_has_no_path_to_the_world():
    class Snoop:
        def decide(self, epoch):
            seen, waiting = set(), [epoch]
            while waiting:
                item = waiting.pop()
                if id(item) not in seen and not isinstance(item, type | types.ModuleType):
                    seen.add(id(item))
                    assert not isinstance(item, World | type(scenario) | type(scenario.actuals))
                    waiting += gc.get_referents(item)
            assert 17 not in epoch.forecast.market.demand
            return epoch.plan()

    scenario = shop(actual={3: 17})
    assert exactly(scenario, policy=Snoop).by_period["sold"].iloc[-1] == pytest.approx(17)


def test_progress_names_each_epoch():
    steps = []
    exactly(shop(), on_progress=lambda period, step: steps.append((period, step.npv)))
    assert {period for period, _ in steps} == {1, 2, 3}
    assert steps[-1][1] == near(290)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"policy": "roling"}, "Did you mean 'rolling'"),
        ({"policy": object()}, "no method decide"),
        ({"policy": "rolling:0"}, "1 or more"),
        ({"policy": "static", "look_ahead": 2}, "Only the policy 'rolling'"),
        ({"policy": "absent.py:Mine"}, "Cannot load absent.py"),
        ({"forecast": "magic"}, "adaptive, level or given"),
        ({"seed": -1}, "0 or more"),
        ({"method": "guess"}, "Unknown method"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        exactly(shop(), **options)
