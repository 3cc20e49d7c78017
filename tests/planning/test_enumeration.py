"""Each method and pricing against enumeration, on tiny scenarios that mix every feature."""

import random
from functools import partial

import numpy as np
import pytest

from rollplan.accounts.audit import audit
from rollplan.accounts.ledger import MONEY_COLUMNS, ledger_of
from rollplan.errors import NoPlanError
from rollplan.model.state import NEVER
from rollplan.planning import plan_horizon
from rollplan.scenario import from_data
from tests import oracle
from tests.oracle import (
    Past,
    broken_rules,
    figures_of,
    npv_of,
    random_factory,
    random_firm,
    random_network,
    with_money,
)
from tests.planning.cases import WAYS
from tests.random_scenarios import random_scenario, seeds
from tests.states import state_after

PLANNERS = {name: partial(plan_horizon, **WAYS[name]) for name in ("mip", "simplex", "ascent")}


def assert_planners_find(optimum, network, state=None, previous=None, *, names):
    plans = {}
    for name in names:
        if optimum is None:
            with pytest.raises(NoPlanError, match="No plan meets every rule"):
                PLANNERS[name](network, state, previous=previous)
            continue
        plan = plans[name] = PLANNERS[name](network, state, previous=previous)
        slack = 1e-3 + 2e-6 * abs(optimum)
        assert audit(plan) == [], name
        assert plan.bound is not None, name
        assert plan.value - slack <= optimum <= plan.bound + slack, name
        assert (plan.value, plan.bound) == pytest.approx((optimum, optimum), abs=slack), name
    return plans


def realised(plan, period, rng=None):
    """The state after following a plan; with `rng`, revenue departs from it and projects slip."""
    ordered_in, ready_in = plan.commitments
    paid, earnings = ordered_in < period, plan.books.earnings[:period]
    if rng:
        earnings = [e._replace(revenue=e.revenue * rng.choice([0, 0.6, 1.3])) for e in earnings]
        ready_in = ready_in + (ready_in >= period) * rng.choice([0, 1])
    dates = (np.where(paid, when, NEVER) for when in (ordered_in, ready_in))
    closings = tuple(closing for closing in plan.dates.closings if closing[1] < period)
    stock, moving = plan.opening_stock(period), plan.books["in_transit"][:period]
    return state_after(plan.network, *dates, stock, earnings, closings, moving)


def in_words(network, state):
    names, assets = network.sites.names, network.assets
    return Past(
        [
            earned.before_interest - cost
            for earned, cost in zip(
                state.earnings, ledger_of(network, state).closing_cost, strict=True
            )
        ],
        {
            (names[assets.site[a]], assets.option[a]): (state.ordered_in[a], state.ready_in[a])
            for a in np.flatnonzero(state.owned)
        },
        {
            (names[site], product): state.stock[site, n]
            for site in range(network.site_count)
            for n, product in enumerate(network.goods.products)
            if network.sites.stores[site, n]
        },
        {names[site]: period for site, period in state.closings},
        working_capital=list(ledger_of(network, state).working_capital),
    )


def assert_has_the_oracles_ledger(plan, figures):
    assert plan.after_tax_npv == pytest.approx(figures["after_tax_npv"], rel=1e-13, abs=1e-4)
    ledger = plan.ledger
    for line in ("interest", "tax", "dividends", *MONEY_COLUMNS[:4]):
        assert list(ledger[line]) == pytest.approx(figures[line], rel=1e-13, abs=1e-4), line


def check_from_the_start_and_midway(data, rng, names):
    network, optimum = from_data(data).network, oracle.optimum(data)
    plans = assert_planners_find(optimum, network, names=names)
    for plan in plans.values():
        tables = [table.to_dict("records") for table in (plan.design, plan.flows, plan.output)]
        assert broken_rules(data, *tables) == []
        assert npv_of(data, *tables) == pytest.approx(plan.npv, rel=1e-13, abs=1e-4)
        assert_has_the_oracles_ledger(plan, figures_of(data, *tables))
    if not plans or network.periods == 1:
        return
    first, period = plans["simplex"], rng.randrange(1, network.periods)

    # Where the world follows the plan, the optimum stays where it was.
    assert_planners_find(optimum, network, realised(first, period), first, names=["simplex"])

    state = realised(first, period, rng)
    factor = rng.choice([0.3, 1, 1.6])
    data["demand"] = [
        row | {column: row[column] * factor for column in row.keys() & {"quantity", "min_quantity"}}
        for row in data["demand"]
    ]
    optimum = oracle.optimum(data, in_words(network, state))
    previous = rng.choice([first, first, None])
    assert_planners_find(optimum, from_data(data).network, state, previous, names=names)


@pytest.mark.parametrize("seed", seeds(4))
def test_mixed_features(seed):
    check_from_the_start_and_midway(random_scenario(seed), random.Random(seed), PLANNERS)


@pytest.mark.parametrize("seed", seeds(4))
def test_firms_that_live_on_credit(seed):
    rng = random.Random(seed)
    data = random_scenario(seed, budget_rule="cash") | {
        "investment": [rng.randint(0, 120)],
        "credit_limit": rng.randint(100, 400),
        "credit_rate": rng.choice([0, 0.15]),
        "cash_reserve": rng.choice([0, 40, 150]),
    }
    check_from_the_start_and_midway(data, rng, ["mip", "simplex"])


@pytest.mark.parametrize("seed", seeds(30))
def test_general_networks(seed):
    check_from_the_start_and_midway(random_network(seed), random.Random(seed), PLANNERS)


@pytest.mark.parametrize("seed", seeds(16))
def test_firms_whose_growth_waits_on_their_money(seed):
    check_from_the_start_and_midway(random_firm(seed), random.Random(seed), PLANNERS)


@pytest.mark.parametrize("seed", seeds(4))
def test_money_beside_every_other_feature(seed):
    data = with_money(random_scenario(seed), seed)
    check_from_the_start_and_midway(data, random.Random(seed), PLANNERS)


@pytest.mark.parametrize("seed", seeds(4))
def test_money_at_its_extremes(seed):
    check_from_the_start_and_midway(random_firm(seed, extreme=True), random.Random(seed), PLANNERS)


@pytest.mark.parametrize("seed", seeds(12))
def test_factories_with_stages_machines_stock_rules_and_levies(seed):
    check_from_the_start_and_midway(random_factory(seed), random.Random(seed), PLANNERS)


@pytest.mark.parametrize("seed", seeds(4))
def test_factories_at_their_extremes(seed):
    data = random_factory(seed, extreme=True)
    check_from_the_start_and_midway(data, random.Random(seed), PLANNERS)
