"""Both planners against enumeration, on seeded tiny scenarios with every feature mixed in.

ROLLPLAN_SEEDS=0:300 tries that range of seeds instead of the quick set.
"""

import os
import random
from dataclasses import replace

import numpy as np
import pytest

from rollplan.accounts.audit import audit
from rollplan.accounts.state import NEVER, State
from rollplan.errors import NoPlanError
from rollplan.planning import Limits, plan_horizon
from rollplan.scenario import from_data
from tests.planning.oracle import Oracle, Past
from tests.random_scenarios import random_scenario

SEEDS = range(*map(int, os.environ.get("ROLLPLAN_SEEDS", "0:12").split(":")))
EXACT = Limits(gap=0, threads=1)


def assert_planners_find(optimum, network, state=None, previous=None):
    plans = []
    for method, limits in (("mip", EXACT), ("lagrangian", EXACT), ("lagrangian", Limits(gap=0.2))):
        options = {"method": method, "limits": limits, "previous": previous}
        if optimum is None:
            with pytest.raises(NoPlanError, match="No plan meets every rule"):
                plan_horizon(network, state, **options)
            continue
        plan = plan_horizon(network, state, **options)
        slack, label = 1e-3 + 2e-6 * abs(optimum), f"{method} at gap {limits.gap}"
        assert audit(plan) == [], label
        assert plan.bound is not None, label
        assert plan.npv - slack <= optimum <= plan.bound + slack, label
        if limits.gap == 0:
            assert (plan.npv, plan.bound) == pytest.approx((optimum, optimum), abs=slack), label
        plans.append(plan)
    return plans


def realised(plan, period, rng=None):
    """The state after following a plan; with `rng`, revenue departs from it and projects slip."""
    ordered_in, ready_in = plan.commitments
    paid, earnings = ordered_in < period, plan.books.earnings[:period]
    if rng:
        earnings = [e._replace(revenue=e.revenue * rng.choice([0, 0.6, 1.3])) for e in earnings]
        ready_in = ready_in + (ready_in >= period) * rng.choice([0, 1])
    dates = (np.where(paid, when, NEVER) for when in (ordered_in, ready_in))
    return State(*dates, plan.opening_stock(period), tuple(earnings))


def in_words(network, state):
    names, assets = network.sites.names, network.assets
    return Past(
        [earned.before_interest for earned in state.earnings],
        {
            (names[assets.site[a]], assets.option[a]): (state.ordered_in[a], state.ready_in[a])
            for a in np.flatnonzero(state.owned)
        },
        {
            (names[site], product): state.stock[site, n]
            for site in np.flatnonzero(~network.sites.is_plant)
            for n, product in enumerate(network.goods.products)
        },
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_planners_agree_with_enumeration_from_the_start_and_midway(seed):
    data, rng = random_scenario(seed), random.Random(seed)
    network, optimum = from_data(data).network, Oracle(data).optimum()
    plans = assert_planners_find(optimum, network)
    if not plans:
        return
    first, period = plans[1], rng.randrange(1, network.periods)

    # Where the world follows the plan, the optimum stays where it was.
    assert_planners_find(optimum, network, realised(first, period), first)

    state = realised(first, period, rng)
    factor = rng.choice([0.3, 1, 1.6])
    data["demand"] = [row | {"quantity": row["quantity"] * factor} for row in data["demand"]]
    changed = replace(network, market=from_data(data).network.market)
    optimum = Oracle(data, in_words(network, state)).optimum()
    assert_planners_find(optimum, changed, state, rng.choice([first, first, None]))
