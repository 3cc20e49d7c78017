"""Seeded networks with every feature, lived through in calm and in stormy worlds."""

import pytest

from tests.oracle import random_factory, random_network
from tests.random_scenarios import seeds
from tests.simulation.storms import check_calm, check_stormy


@pytest.mark.parametrize("seed", seeds(20))
def test_a_calm_world_does_not_drift(seed):
    check_calm(random_network(seed), seed)


@pytest.mark.parametrize("seed", seeds(15))
def test_every_policy_outlasts_a_storm(seed):
    check_stormy(random_network(seed, extreme=seed % 3 == 0), seed)


@pytest.mark.parametrize("seed", [29, 58, 1440])
def test_a_small_shortfall_or_debt_beside_huge_sums_stops_no_run(seed):
    check_stormy(random_network(seed, extreme=True), seed)


@pytest.mark.parametrize("seed", seeds(8))
def test_a_calm_factory_does_not_drift(seed):
    check_calm(random_factory(seed), seed)


@pytest.mark.parametrize("seed", seeds(8))
def test_a_factory_outlasts_a_storm(seed):
    check_stormy(random_factory(seed, extreme=seed % 5 == 0), seed)
