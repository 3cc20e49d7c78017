"""The bound rests on one fact: any multipliers give a cut that holds for every design."""

import itertools

import numpy as np
import pytest

from rollplan.model.state import State
from rollplan.planning.formulation.ceilings import Ceilings
from rollplan.planning.lagrangian.subproblems.period import PeriodProblem
from rollplan.scenario import from_data
from tests.planning.oracle import Oracle
from tests.random_scenarios import random_scenario

STOCK_PRICE = 6.0


@pytest.mark.parametrize("seed", range(8))
def test_cuts_from_any_multipliers_lie_above_every_designs_margin(seed):
    data, rng = random_scenario(seed) | {"interest_rate": 0}, np.random.default_rng(seed)
    network, oracle = from_data(data).network, Oracle(data)
    state, period = State.initial(network), seed % network.periods
    problem = PeriodProblem(network, state, period, Ceilings.of(network, state.stock))
    price = np.full(state.stock.shape, STOCK_PRICE)
    problem.set_stock_prices(price, price * (period < network.periods - 1))

    cuts = []
    for _ in range(6):
        design = rng.random((network.periods, network.asset_count)).round(1)
        best = problem.price(design, 60).multipliers
        for noise in (0, 0.05, 1, 30):
            moved = {name: rng.normal(values, noise) for name, values in best.items()}
            cuts.append(problem.cut(moved))

    sites, assets = network.sites.names, network.assets
    names = [(sites[site], name) for site, name in zip(assets.site, assets.option, strict=True)]
    for choice in itertools.product([False, True], repeat=len(names)):
        active = np.array(choice)
        if (active <= active[assets.site]).all():
            profit = oracle.at_most(
                period, frozenset(itertools.compress(names, choice)), STOCK_PRICE
            )
            margin = profit + assets.operating_cost @ active
            # The same warehouses stood in the period before, and limit the opening stock.
            estimates = [cut.constant + (cut.slope + cut.slope_before) @ active for cut in cuts]
            assert min(estimates) >= margin - 1e-4
