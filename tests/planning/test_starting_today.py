"""Projects under way, and cash and debt in hand: by hand, and against the oracle."""

import math
import random

import pytest

import rollplan
from rollplan.errors import InputError
from tests import oracle
from tests.futures import doubling, listed
from tests.oracle.money import budgets
from tests.oracle.scenario import Scenario
from tests.oracle.validity import acceptable
from tests.planning.cases import STANDING, option, solve, workshop, yearly
from tests.planning.test_enumeration import PLANNERS, check_from_the_start_and_midway
from tests.random_scenarios import random_scenario, seeds

OWING = 7  # a seed with a payment due, cash in hand and a credit line


def test_a_project_under_way_serves_when_ready_and_costs_what_is_left(best):
    # 2 × 1,050 − 300
    plan = best(workshop(yearly(80, 80, 80), works={"ready_from": 2, "still_to_pay": 300}), 1800)
    assert list(plan.ledger["capex"]) == [300, 0, 0]


@pytest.mark.parametrize(("due", "npv"), [(700, 2100 - 700 - 300), (701, 1350 - 701)])
def test_new_orders_get_what_is_left(best, due, npv):
    # 100 chairs earn 1,350. With the wing, for 300 of the 1,000, 150 chairs earn 2,100.
    best(workshop(yearly(150), works=STANDING | {"still_to_pay": due}, options=[option()]), npv)


def test_what_is_due_is_paid_though_cash_and_credit_fall_short(best):
    # Period 1 borrows all 500, for 50, and ends at 1,000 − 2,800 + 1,300 = −500. So period 2
    # still owes 500, and the wing waits: 2 × (1,350 − 50) + 2,100 − 2,800 − 300.
    works = {"ready_from": 1, "still_to_pay": 2800}
    credit = {"credit_limit": 500, "credit_rate": 0.1}
    scenario = workshop(yearly(150, 150, 150), works=works, options=[option()], **credit)
    ledger = best(scenario, 1600).ledger
    assert list(ledger["capex"]) == [2800, 0, 300]
    assert list(ledger["interest"]) == pytest.approx([50, 50, 0])


def test_opening_debt_bears_interest_until_it_is_repaid(best):
    # Own cash is 100 − 1,500, then −1,400 + (1,050 − 140) = −490: 2 × 1,050 − 140 − 49.
    money = {"opening_cash": 100, "opening_debt": 1500, "credit_limit": 1500, "credit_rate": 0.1}
    best(workshop(yearly(80, 80), works=STANDING, investment=[0], **money), 1911)


@pytest.mark.parametrize(("cash", "npv"), [(0, 2100 - 1000), (-1, 1050 - 1000)])
def test_an_overdraft_puts_off_the_plant(best, cash, npv):
    best(workshop(yearly(80, 80), investment=[1000, 1], opening_cash=cash), npv)


@pytest.mark.parametrize(("due", "price"), [(0, 1000), (300, 1000), (1200, 1200)])
def test_a_project_under_way_keeps_its_residual_value(best, due, price):
    # It serves two of its four periods, so half of its price is left.
    works = {"ready_from": 2, "still_to_pay": due, "lifetime": 4}
    best(workshop(yearly(80, 80, 80), works=works), 2100 - due + price / 2)


def test_a_public_warehouse_under_way_is_hired_as_needed_for_no_more_capex(best):
    # It is too late for period 1 and not needed in period 2, when Works idles for 100 each.
    depot = {"ready_from": 2, "opening_cost": 400, "still_to_pay": 30}
    best(workshop(yearly(80, 0, 80), works=STANDING, depot=depot), 1050 - 200 - 30)


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("ready_from", {"works": {"ready_from": 1}}),
        ("ready_from", {"works": STANDING, "options": [option(ready_from=1)]}),
        ("still_to_pay", {"works": STANDING | {"still_to_pay": 10}}),
        ("opening_cash", {"opening_cash": -10}),
        ("opening_debt", {"opening_debt": 10, "credit_limit": 10}),
    ],
)
def test_the_method_paper_refuses_each_input(name, changes):
    scenario = workshop(**changes)
    with pytest.raises(InputError, match=name):
        solve(scenario, "paper")


def starting_today(seed):
    """A tiny scenario of either random family, with some of its assets ordered already."""
    rng = random.Random(f"today {seed}")
    while True:
        data = (oracle.random_network if seed % 2 else random_scenario)(seed)
        _add_projects(rng, data)
        _add_balances(rng, data)
        if acceptable(data) and _has_started(data):
            return data
        seed += 10_000


def _has_started(data):
    scenario = Scenario(data)
    under_way = any(asset.under_way for asset in scenario.assets.values())
    return under_way or scenario.due(0) or data.get("opening_cash") or scenario.opening_debt


def _add_projects(rng, data):
    last, site_ready = data["periods"], {}
    for row in data["facilities"] + data.get("options", []):
        earliest = site_ready.get(row["facility"]) if "option" in row else 1
        if row.get("existing") == "yes":
            site_ready.setdefault(row["facility"], 1)
        elif earliest and rng.random() < 0.5:
            row["ready_from"] = rng.choice([earliest, rng.randint(earliest, last)])
            row.pop("lead_time", None)
            site_ready.setdefault(row["facility"], row["ready_from"])
        else:
            continue
        if rng.random() < (0.7 if "ready_from" in row else 0.25):
            price = row.get("opening_cost", row.get("cost", 0))
            usual = [rng.randint(1, 60), rng.randint(1, 60), price, 2 * price]
            row["still_to_pay"] = rng.choice([*usual, *usual, 0, 0.001, 10**6])


def _add_balances(rng, data):
    rule = data.get("budget_rule", "cash")
    if rule != "paper" and rng.random() < 0.7:
        usual = [rng.randint(-150, 300) for _ in range(8)]
        data["opening_cash"] = rng.choice([*usual, 0.001, -(10**6), 10**9])
    if rule == "cash" and rng.random() < 0.6:
        limit = data["credit_limit"] = rng.randint(20, 300)
        data["credit_rate"] = rng.choice([0, 0.15, 0.5])
        data["opening_debt"] = rng.choice([0, 0.001, limit, rng.randint(1, limit)])


def feasible_today(seed):
    """The first such scenario that has a plan, and its optimum."""
    while (optimum := oracle.optimum(data := starting_today(seed))) is None:
        seed += 1000
    return data, pytest.approx(optimum, rel=2e-6, abs=1e-3)


def rows_of(result):
    return result.design.to_dict("records"), result.flows.to_dict("records")


def left(rules, k, profits, capex):
    """The most that may be newly ordered in a period."""
    if rules.rule == "none":
        return math.inf
    budget = budgets(rules, profits, [*capex[:k], *[0] * (rules.periods - k)])[k]
    if rules.rule == "paper" and k:  # an order lowers its own budget
        budget /= 1 + rules.keep
    return float(max(0, budget - rules.due(k)))


@pytest.mark.parametrize("seed", [*seeds(1), OWING])
def test_planners_agree_with_the_oracle(seed):
    data = starting_today(seed)
    try:
        rollplan.from_data(data)
    except InputError as refusal:  # the projects may contradict the limits
        assert "site_limits" in str(refusal) and oracle.optimum(data) is None
    else:
        check_from_the_start_and_midway(data, random.Random(seed), PLANNERS)


@pytest.mark.parametrize("seed", [*seeds(1), OWING])
def test_a_run_without_surprises_realises_the_optimum(seed):
    data, optimum = feasible_today(seed)
    for policy in ("rolling", "static", "hindsight"):
        run = rollplan.simulate(rollplan.from_data(data), policy=policy, gap=0)
        assert (run.planned_npv, run.realised_npv) == (optimum, optimum), policy
        assert oracle.broken_rules(data, *rows_of(run)) == [], policy
        assert oracle.npv_of(data, *rows_of(run)) == optimum, policy
        assert run.incidents.empty, policy


@pytest.mark.parametrize("seed", [*seeds(0), OWING])
def test_hedging_between_two_like_futures_gives_the_optimum(seed):
    data, optimum = feasible_today(seed)
    events = [doubling(name, period=1, factor=1) for name in "ab"]
    scenario = rollplan.from_data(data | {"futures": listed(a=0.5, b=0.5), "events": events})
    plan = rollplan.plan(scenario, hedge=True, gap=0)
    assert type(plan) is not rollplan.Plan
    assert (plan.npv, plan.bound) == (optimum, optimum)


@pytest.mark.parametrize("seed", [*seeds(1), OWING])
def test_a_game_shows_what_is_left_and_charges_once(seed):
    data, _ = feasible_today(seed)
    rules, game, shown = Scenario(data), rollplan.Game(rollplan.from_data(data)), []
    while not game.finished:
        shown.append(game.epoch.budget)
        game.play()
    run = game.run
    ordered = run.projects.groupby("committed")["capex"].sum()  # what the scenario's rules force
    capex = [float(rules.due(k)) + ordered.get(k + 1, 0) for k in rules.ahead]
    assert list(run.ledger["capex"]) == pytest.approx(capex)
    assert oracle.npv_of(data, *rows_of(run)) == pytest.approx(run.realised_npv, abs=1e-4)
    profits = list(run.ledger["operating_profit"] + run.ledger["interest"])
    assert shown == pytest.approx([left(rules, k, profits, capex) for k in rules.ahead], abs=1e-6)
