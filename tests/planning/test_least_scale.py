"""Networks that are too small for their minimum orders."""

from dataclasses import replace

import numpy as np
import pytest

from rollplan import generate
from rollplan.examples.recipe import Economics
from rollplan.planning.benders.subproblems.least_scale import least_scale
from rollplan.planning.flows.fixed_network import FixedNetwork
from rollplan.planning.formulation.big_m import BigM
from rollplan.solver.integer import Effort, solve_integer
from tests.planning.cases import option, workshop
from tests.random_scenarios import seeds

WORKS, WITH_WING, NO_PLANT = np.array([[[1, 1, 0]], [[1, 1, 1]], [[0, 1, 0]]], dtype=bool)


def scale_of(network):
    return least_scale(BigM.of(network, network.sites.initial_stock), 0)


def with_orders_of(wood, least=0.1, **changes):
    works, mill = {"min_utilisation": least}, {"min_order": wood}
    return workshop([[200]], works=works, mill=mill, options=[option()], **changes).network


def test_a_plant_needs_the_time_to_use_up_one_order():
    # 300 of wood make 150 chairs. Works has the time for 100, and its wing for 50.
    scale = scale_of(with_orders_of(300))
    assert scale.share[0] == pytest.approx([2 / 3, 0, 1 / 3], rel=1e-5)
    assert [scale.is_missed(each)[0] for each in (WORKS, WITH_WING, NO_PLANT)] == [1, 0, 0]
    assert scale_of(with_orders_of(301)).is_missed(WITH_WING)[0]
    assert not scale_of(with_orders_of(200)).is_missed(WORKS)[0]


def test_a_plant_that_may_stand_idle_or_takes_no_time_is_never_too_small():
    assert not scale_of(with_orders_of(300, least=0)).is_missed(WORKS)[0]
    assert not scale_of(with_orders_of(300, time=0)).is_missed(WORKS)[0]


def test_a_plant_of_no_size_still_makes_what_takes_no_time():
    network = workshop(works={"capacity": 0, "min_utilisation": 0.5}, time=0).network
    assert scale_of(network).share[0].tolist() == [1, 0]


def test_no_design_that_is_ruled_out_has_flows():
    ruled_out = 0
    for seed in seeds(8):
        rng = np.random.default_rng(seed)
        network = generate("P2", seed, Economics(min_order=rng.uniform(0.5, 1))).network
        scale, is_plant = scale_of(network), network.sites.is_plant[network.assets.site]
        for _ in range(4):
            design = ~is_plant | (rng.random(network.asset_count) < 0.4)
            design &= design[network.assets.site]
            if scale.is_missed(np.tile(design, (network.periods, 1)))[0]:
                model = FixedNetwork.of(network, 0, design[None], network.sites.initial_stock)
                program = model.builder.build()
                anything = replace(program, objective=0 * program.objective)
                assert solve_integer(anything, Effort()).status == "infeasible"
                ruled_out += 1
    assert ruled_out >= 3
