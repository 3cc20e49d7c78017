"""Seeded networks with every feature, lived through in calm and in stormy worlds."""

import pytest

from tests.oracle import random_network
from tests.random_scenarios import seeds
from tests.simulation.storms import check_calm, check_stormy


@pytest.mark.parametrize("seed", seeds(20))
def test_a_calm_world_does_not_drift(seed):
    check_calm(random_network(seed), seed)


@pytest.mark.parametrize("seed", seeds(15))
def test_every_policy_outlasts_a_storm(seed):
    check_stormy(random_network(seed, extreme=seed % 3 == 0), seed)


@pytest.mark.parametrize("seed", [29, 58])
def test_a_concession_is_found_beside_a_penal_shortage_cost(seed):
    check_stormy(random_network(seed, extreme=True), seed)
