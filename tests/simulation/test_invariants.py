"""What always holds, on seeded random scenarios with every feature mixed in."""

import random
from collections import Counter

import numpy as np
import pytest

from rollplan.scenario import from_data
from rollplan.simulation import simulate
from tests.simulation.cases import exactly, feasible_data
from tests.simulation.storms import Reckless, policies_for, random_event, stormy

RULES = ["cash", "paper", "none"]
METHODS = ["lagrangian", "mip"]
SLACK = 1e-4


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("method", METHODS)
def test_no_drift(method, rule, seed):
    scenario = from_data(feasible_data(seed, rule))
    # A loose gap leaves room for a replan to come out worse, were that possible.
    run = simulate(scenario, method=method, gap=0.2 * (seed % 2))
    assert run.planned_npv - SLACK <= run.realised_npv <= run.plans[0].bound + SLACK
    assert (np.diff([plan.npv for plan in run.plans]) >= -SLACK).all()
    assert run.incidents.empty


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("policy", ["static", "none", "hindsight"])
def test_no_drift_without_replanning(policy, seed):
    run = simulate(from_data(feasible_data(20 + seed)), policy=policy)
    assert run.realised_npv >= run.planned_npv - SLACK
    assert policy == "none" or run.realised_npv == pytest.approx(run.planned_npv)


@pytest.mark.parametrize("seed", range(1, 3))
@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("method", METHODS)
def test_no_foresight(method, rule, seed):
    rng, data = random.Random(seed), stormy(feasible_data(30 + seed, rule), seed)
    k = rng.randint(1, data["periods"])
    data["events"] = [event for event in data["events"] if event["period"] != k or event["known"]]
    cell = {"customer": "Town", "product": "chair", "period": k, "subperiod": 1}
    surprise = random_event(rng, from_data(data).network, k, known=False)
    surprises = [] if any(event["period"] == k for event in data["events"]) else [surprise]
    changed = data | {
        "actuals": [cell | {"quantity": 90, "price": 50}],
        "events": data["events"] + surprises,
    }
    one, other = (simulate(from_data(each), method=method, seed=seed) for each in (data, changed))

    for table in ("flows", "design", "ledger"):
        a, b = (getattr(run, table).query(f"period < {k}") for run in (one, other))
        assert a.to_csv() == b.to_csv()
    a, b = (
        run.projects.query(f"committed <= {k}").drop(columns="in_service") for run in (one, other)
    )
    assert a.to_dict("list") == b.to_dict("list")
    for a, b in zip(one.plans[:k], other.plans[:k], strict=True):
        assert a.npv == b.npv
        assert np.array_equal(a.active, b.active)


def profit_from_tables(data, run):
    """Each period's profit before interest, from the input rows and the result tables alone."""
    truth, profit, stock = run.realised.network, Counter(), Counter()
    market, supply, flows = truth.market, truth.supply, run.flows
    lanes = {(row["origin"], row["destination"]): row for row in data["lanes"]}
    making = {(row["plant"], row["product"]): row["cost"] for row in data["production"]}
    holding = {(row["warehouse"], row["product"]): row["cost"] for row in data["storage"]}
    stock.update(
        {(row["warehouse"], row["product"]): row["initial_stock"] for row in data["storage"]}
    )
    for k, t in np.ndindex(data["periods"], data["subperiods"]):
        profit[k] -= (market.demand[k, t] * market.shortage_cost[k, t]).sum()
        now = flows[(flows["period"] == k + 1) & (flows["subperiod"] == t + 1)]
        for _, _, origin, destination, product, units in now.itertuples(index=False):
            lane = lanes[origin, destination]
            profit[k] -= units * lane["cost"]
            if origin in supply.suppliers:
                offer = list(supply.supplier).index(supply.suppliers.index(origin))
                profit[k] -= units * supply.price[k, t, offer]
            elif destination in market.customers:
                cell = (
                    k,
                    t,
                    market.customers.index(destination),
                    truth.goods.products.index(product),
                )
                profit[k] += units * (market.price[cell] + market.shortage_cost[cell])
                stock[origin, product] -= units
            else:
                cycle_cost = holding[destination, product] / (2 * lane["deliveries"])
                profit[k] -= units * (making[origin, product] + cycle_cost)
                stock[destination, product] += units
        assert min(stock.values()) > -1e-6
        profit[k] -= sum(units * holding[place] for place, units in stock.items())
    rows = {(r["facility"], r.get("option", "")): r for r in data["facilities"] + data["options"]}
    for period, facility, option in run.design.itertuples(index=False):
        profit[period - 1] -= rows[facility, option]["operating_cost"]
    return np.array([profit[k] for k in range(data["periods"])])


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("method", METHODS)
def test_books_balance_and_each_capex_is_charged_once(method, rule, seed):
    data = stormy(feasible_data(40 + seed, rule), 7 + seed)
    policy = Reckless(seed) if seed % 2 else "rolling"
    run = simulate(from_data(data), method=method, policy=policy, seed=seed)
    ledger, projects = run.ledger, run.projects

    before_interest = ledger["operating_profit"] + ledger["interest"]
    assert before_interest.to_numpy() == pytest.approx(profit_from_tables(data, run), abs=SLACK)

    assert not projects.duplicated(["facility", "option"]).any()
    paid = projects.groupby("committed")["capex"].sum().reindex(ledger["period"], fill_value=0)
    assert ledger["capex"].tolist() == pytest.approx(paid.tolist())
    assert not (ledger["capex"] > ledger["budget"].clip(lower=0) + SLACK).any()

    charged = ledger["capex"].shift(-1, fill_value=0) if rule == "paper" else ledger["capex"]
    income = ledger["operating_profit"] - charged + ledger["residual_value"]
    npv = (income / (1 + data["interest_rate"]) ** (ledger["period"] - 1)).sum()
    assert run.realised_npv == pytest.approx(npv, abs=SLACK)

    money_in = ledger[["investment", "operating_profit", "borrowed"]].sum(axis=1)
    money_out = ledger[["tax", "dividends", "capex", "repaid"]].sum(axis=1)
    cash = (money_in - money_out).cumsum()
    assert ledger["closing_cash"].tolist() == pytest.approx(cash.tolist(), abs=SLACK)
    assert ("debt_unpaid" in run.summary["incidents"]) == (ledger["closing_debt"].iloc[-1] > 0)


@pytest.mark.parametrize("seed", range(8))
def test_all_policies_meet_one_world_and_none_passes_the_hindsight_bound(seed):
    scenario = from_data(stormy(feasible_data(50 + seed), seed))
    policies = [*policies_for(seed), Reckless(seed), Reckless(seed + 1)]
    # The bound is the default method's; the rivals are solved exactly, to press it hardest.
    runs = [
        simulate(scenario, policy=policy, seed=seed)
        if policy == "hindsight"
        else exactly(scenario, policy=policy, seed=seed)
        for policy in policies
    ]
    hindsight = runs[policies.index("hindsight")]
    for run in runs:
        assert run.realised_npv <= hindsight.hindsight_bound + SLACK, run.policy
        one, other = run.realised.network, hindsight.realised.network
        assert np.array_equal(one.market.demand, other.market.demand)
        assert np.array_equal(one.market.price, other.market.price)
        assert np.array_equal(one.supply.price, other.supply.price)
        assert np.array_equal(one.supply.capacity, other.supply.capacity)
        assert np.array_equal(one.sites.availability, other.sites.availability)
