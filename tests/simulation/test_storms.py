"""Seeded networks with every feature, lived through in calm and in stormy worlds."""

import pytest

from tests.oracle import random_network
from tests.random_scenarios import seeds
from tests.simulation.storms import check_calm, check_stormy


@pytest.mark.parametrize("seed", seeds(20))
def test_a_calm_world_does_not_drift(seed):
    check_calm(random_network(seed), seed)


@pytest.mark.parametrize("seed", seeds(12))
def test_every_policy_outlasts_a_storm(seed):
    check_stormy(random_network(seed), seed)


# In these, a dear shortage hides the least shortfall from floats.
@pytest.mark.parametrize("seed", [*seeds(4), 29, 58])
def test_nor_does_rounding_dust_stop_a_run(seed):
    check_stormy(random_network(seed, extreme=True), seed)
