"""The method `paper`, against values worked out by hand and against the proved optimum."""

import numpy as np
import pytest

from rollplan.accounts.audit import audit
from rollplan.errors import InputError, NoPlanError
from rollplan.model.finance import Finance, Loans
from rollplan.planning import plan_horizon
from rollplan.planning.paper.multipliers import capex_charge, next_multipliers, subgradient
from rollplan.scenario import from_data
from rollplan.simulation import simulate
from tests.random_scenarios import random_scenario
from tests.simulation.cases import shop


def by_paper(scenario):
    return plan_horizon(scenario.network, method="paper")


def near(value):
    return pytest.approx(value, abs=0.01)  # the shop's storage costs a hair


@pytest.mark.parametrize(
    ("rule", "npv", "capex"),
    [
        ("cash", 290, [50, 60, 0]),
        ("none", 290, [50, 60, 0]),
        # Period 2 may spend 80 / 2 only, so Line waits: 80 + (80 − 60) + 160. Works is not charged.
        ("paper", 260, [50, 0, 60]),
    ],
)
def test_each_budget_rule(rule, npv, capex):
    plan = by_paper(shop(budget_rule=rule))
    assert plan.npv == near(npv)
    assert plan.books.capex.tolist() == capex
    assert plan.bound is None
    assert not plan.search.budget_multipliers.any()


def test_an_asset_bears_one_periods_share_of_its_price():
    # Works costs 200 and earns 80 a period: no single period pays for it, but three do.
    dear = {"works": {"opening_cost": 200}, "investment": [200]}
    assert by_paper(shop((10, 10, 10), **dear)).npv == near(240 - 200)
    assert by_paper(shop((10, 10), **dear)).npv == 0


def test_vacant_capacity_lifts_production():
    # (38) lets 4 units into a store of 4. They fill 2, and the other 2 pass 4 more. Each earns 8.
    plan = by_paper(shop((10,), works={"existing": "yes"}, store={"capacity": 4}, options=[]))
    assert list(dict.fromkeys(round(step.npv) for step in plan.search.history)) == [0, 32, 64]


def test_warehouses_get_the_money_that_plants_leave():
    store = {"existing": "no", "opening_cost": 20}
    assert by_paper(shop((10,), store=store, investment=[70])).npv == near(80 - 70)
    assert by_paper(shop((10,), store=store, investment=[69])).npv == 0


def test_production_that_cannot_be_distributed_is_cut():
    # LR1 counts on a large store that no lane reaches, and makes 10. Store passes 2 × 3 = 6.
    facilities = [
        {"facility": "Works", "kind": "plant", "capacity": 10, "existing": "yes"},
        {"facility": "Store", "kind": "private_warehouse", "capacity": 3, "existing": "yes"},
        {"facility": "Island", "kind": "private_warehouse", "capacity": 99, "existing": "yes"},
    ]
    assert by_paper(shop((10,), facilities=facilities, options=[])).npv == near(48)


def test_a_plant_that_must_run_beyond_38_is_solved_with_its_warehouses():
    # Works must make 6, which (38) denies to a store of 4. By (9), 8 fit.
    works = {"existing": "yes", "min_utilisation": 0.6}
    assert by_paper(shop((10,), works=works, store={"capacity": 4}, options=[])).npv == near(64)


def test_it_does_not_look_ahead():
    # 10 more units made in period 1 would sell in period 2, for 160 in all.
    scenario = shop((0, 20), works={"existing": "yes"}, options=[])
    assert by_paper(scenario).npv == near(80)


def test_what_is_forbidden_later_is_not_built_now():
    rule = {"facility": "Works", "option": "Line", "decision": "forbid", "from_period": 3}
    assert by_paper(shop(decisions=[rule])).npv == near(240 - 50)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"works": {"lead_time": 1}}, r"lead_time.*\(Works\)"),
        ({"line": {"lifetime": 5}}, r"lifetime \(Works \(Line\)\)"),
        ({"credit_limit": 10}, "credit_limit"),
        ({"cash_reserve": 10}, "cash_reserve"),
        (
            {"decisions": [{"facility": "Works", "decision": "require", "from_period": 2}]},
            "requires a purchase after period 1",
        ),
    ],
)
def test_refusals_name_the_feature(changes, words):
    with pytest.raises(InputError, match=words):
        by_paper(shop(**changes))


def test_the_subgradient_step():
    # Budgets are 50, 80 and 180 against capex of 50, 60 and 0.
    assert subgradient(by_paper(shop())) == near([0, -20, -180])
    # The target is 105, so θ = 2 × (105 − 80) / (3² + 4²) = 2; the second multiplier stops at 0.
    moved = next_multipliers(np.array([1.0, 1.0]), np.array([3.0, -4.0]), npv=80, best=100)
    assert moved.tolist() == [7, 0]


@pytest.mark.parametrize(("rule", "charge"), [("cash", [4 / 3, 3]), ("paper", [1 / 3, 4])])
def test_multipliers_price_profit_and_capex(rule, charge):
    # With keep 0.5 and γ = (1, 2), profit is worth 1 + 0.5 × 2 = 2, then 1. Under cash, capex costs
    # 1 + 1 + 2, then 1 + 2. Under paper it costs γ = 1, then period 1's profit and γ: 2 + 2.
    finance = Finance(rule, 0.0, 0.5, 0.0, np.zeros(2), np.ones(2), Loans.none(2))
    assert capex_charge(finance, np.array([1.0, 2.0])) == pytest.approx(charge)


@pytest.mark.parametrize("rule", ["cash", "paper", "none"])
@pytest.mark.parametrize("policy", ["rolling", "static", "myopic"])
def test_a_simulation_earns_what_was_planned(rule, policy):
    scenario = shop(budget_rule=rule)
    run = simulate(scenario, method="paper", policy=policy)
    assert run.realised.npv == near(260 if rule == "paper" else 290)


@pytest.mark.parametrize("seed", range(15))
def test_random_plans_hold_and_never_beat_the_optimum(seed):
    network = from_data(random_scenario(seed, features=False)).network
    try:
        best = plan_horizon(network, method="mip")
    except NoPlanError:
        with pytest.raises(NoPlanError):
            plan_horizon(network, method="paper")
        return
    plan = plan_horizon(network, method="paper")
    assert audit(plan) == []
    assert plan.npv <= best.bound + 1e-4
