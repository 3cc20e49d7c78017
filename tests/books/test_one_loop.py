"""Books written from a run, and reviewed, give that run's ledger and its next plan."""

import random

import numpy as np
import pandas as pd
import pytest

import rollplan
from rollplan.accounts.ledger import ledger_of
from rollplan.reporting.kinds import page
from rollplan.reporting.results import results_of
from tests import oracle
from tests.accounts.statements import assert_statements_hold
from tests.random_scenarios import random_scenario, seeds
from tests.simulation.storms import EXACT


def lived(data, rng):
    """A run among the surprises that books can hold: demand, prices and delays."""
    data["uncertainty"] = {
        "demand_noise": rng.choice([0, 0.3]),
        "demand_shock": rng.choice([0.2, 0.6]),
        "price_shock": rng.choice([0, 0.3]),
        "delay_chance": rng.choice([0, 0.5]),
    }
    scenario, forecast = rollplan.from_data(data), rng.choice(["given", "level", "adaptive"])
    if scenario.network.periods == 1:
        return scenario, None
    try:
        return scenario, rollplan.simulate(scenario, forecast=forecast, **EXACT)
    except rollplan.NoPlanError:
        return scenario, None


def assert_one_loop(data, seed, folder):
    rng = random.Random(seed)
    scenario, run = lived(data, rng)
    if run is None:
        return
    through = rng.randrange(1, scenario.network.periods)
    path = folder / rng.choice(["books", "books.xlsx", "books.yaml"])
    rollplan.save_books(run, path, through=through)
    review = rollplan.review(scenario, path, plan=run.plans[0], forecast=run.forecast, **EXACT)

    epoch, scale = run.plans[through], run.ledger.abs().max(axis=None)
    cent = 0.005 + 1e-13 * scale
    assert review.books.unexplained.empty
    assert not review.books.warnings
    pd.testing.assert_frame_equal(
        review.ledger[run.ledger.columns].head(through).drop(columns="discounted_income"),
        run.ledger.head(through).drop(columns="discounted_income"),
        atol=cent,
        rtol=0,
    )
    assert review.plan.state.stock == pytest.approx(epoch.state.stock, rel=1e-12)
    assert np.array_equal(review.plan.state.ready_in, epoch.state.ready_in)
    assert sorted(review.plan.state.closings) == sorted(epoch.state.closings)
    assert np.array_equal(review._past.active, run.realised.active[:through])
    if not epoch.search.concessions:  # what is eased first depends on the last plan
        assert review.plan.value == pytest.approx(epoch.value, abs=cent + 2e-6 * scale)
    if not scenario.settings.uncertainty.price_shock:
        assert review.model_error in (None, pytest.approx(0, abs=cent + 1e-9 * scale))

    results = results_of(review)
    bridge = rollplan.bridge(results)
    parts = bridge.by_period[bridge.operating].sum(axis=1) + bridge.by_period["planned_profit"]
    assert parts.tolist() == pytest.approx(run.ledger["operating_profit"][:through], abs=cent)
    booked = ledger_of(scenario.network, review.plan.state)
    assert bridge.npv["realised_npv"] == pytest.approx(booked.value, abs=cent)
    assert review.booked_npv == booked.npv
    assert_statements_hold(results, cent)
    own = rollplan.bridge(run).by_period.head(through)
    for part in ("price", "volume_and_mix", "materials"):
        assert bridge.by_period[part].tolist() == pytest.approx(own[part].tolist(), abs=cent)
    assert "" not in set(review.project_changes["cause"])
    assert "nan" not in " ".join(page(results).opening).split()

    # Living on from the books, with the same seed, meets the same world.
    if not scenario.settings.uncertainty.delay_chance:
        resumed = rollplan.simulate(scenario, books=review.books, forecast=run.forecast, **EXACT)
        assert resumed.plans[0].value == pytest.approx(review.plan.value, abs=cent + 2e-6 * scale)
        assert page(results_of(resumed)).opening


@pytest.mark.parametrize("seed", seeds(4))
def test_firms_with_lead_times_credit_and_stock(seed, tmp_path):
    assert_one_loop(random_scenario(seed), seed, tmp_path)


@pytest.mark.parametrize("seed", seeds(6))
def test_networks_of_any_shape_with_closings(seed, tmp_path):
    assert_one_loop(oracle.random_network(seed), seed, tmp_path)


@pytest.mark.parametrize("seed", seeds(3))
def test_numbers_of_any_size(seed, tmp_path):
    assert_one_loop(oracle.random_network(seed, extreme=True), seed, tmp_path)


@pytest.mark.parametrize("seed", seeds(6))
def test_firms_with_depreciation_loans_and_working_capital(seed, tmp_path):
    assert_one_loop(oracle.random_firm(seed), seed, tmp_path)


@pytest.mark.parametrize("seed", seeds(6))
def test_factories(seed, tmp_path):
    assert_one_loop(oracle.random_factory(seed), seed, tmp_path)
