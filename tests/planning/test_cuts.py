"""The bound rests on one fact: any multipliers give a cut that holds for every design."""

import numpy as np
import pytest

from rollplan.model.state import State
from rollplan.planning.lagrangian.master.problem import Master, MasterLP
from rollplan.planning.lagrangian.subproblems.relaxation import Relaxation
from rollplan.planning.tracker import Tracker
from rollplan.scenario import from_data
from tests import oracle
from tests.planning.cases import EXACT
from tests.random_scenarios import seeds


@pytest.mark.parametrize("seed", seeds(25))
def test_cuts_from_any_multipliers_and_stock_prices_leave_the_optimum_in(seed):
    data, rng = oracle.random_network(seed), np.random.default_rng(seed)
    network, optimum = from_data(data).network, oracle.optimum(data)
    relaxation = Relaxation(network, State.initial(network), Tracker(EXACT))
    relaxation.set_stock_prices(rng.uniform(0, 12, relaxation.stock_prices.shape))
    for _ in range(6):
        design = rng.random((network.periods, network.asset_count)).round(1)
        for relaxation.is_exact in (True, False):
            for k, pricing in relaxation.pricings(design, list(relaxation.periods), False).items():
                for noise in (0, 0.05, 1, 30):
                    moved = {name: rng.normal(x, noise) for name, x in pricing.multipliers.items()}
                    relaxation.pools[k].add(relaxation.problems[k].cuts([moved])[0])

    # The best whole design under these cuts, which is tighter than their LP.
    master = Master(relaxation)
    tree = MasterLP(master, relaxation, master.lowest, master.highest, design).tree(
        master.new_history()
    )
    tree.search(-np.inf, 10_000)
    assert optimum is None or tree.bound >= optimum - 1e-4
