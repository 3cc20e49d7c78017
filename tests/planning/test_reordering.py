"""Large minimum orders, where rounding alone loses much."""

from itertools import product

import numpy as np
import pytest

from rollplan import generate
from rollplan.examples.recipe import Economics
from rollplan.planning.benders.primal import recovery
from rollplan.planning.benders.primal.candidates import Candidates
from rollplan.planning.flows.choices import round_choices
from rollplan.planning.flows.fixed_network import FixedNetwork
from rollplan.planning.flows.reordering import reordered
from rollplan.solver.builder import ABSENT
from rollplan.solver.linear import LinearSession, solve_linear
from tests.planning.cases import STANDING, relaxation_of, workshop, yearly


def test_one_subperiod_s_orders_are_the_best_of_all_there_are():
    improved = 0
    for seed in range(8):
        network = generate("P1", seed, Economics(min_order=0.8, min_utilisation=0)).network
        design = ~network.is_option & (np.arange(network.asset_count) != seed % 3)
        model = FixedNetwork.of(network, 0, design[None], network.sites.initial_stock)
        model.operations[0].maximise_profit()
        program, book = model.builder.build().relaxed(), model.choices()
        session = LinearSession(program)
        rounded = round_choices(session, session.solve(), book, lambda: 60)
        if rounded is None:  # a dead end
            continue
        step = seed % network.subperiods
        orders = book.is_on[step][book.is_on[step] != ABSENT]
        held = program.fixing(book.variables, rounded[book.variables])
        each = product([0.0, 1.0], repeat=len(orders))
        solved = [solve_linear(held.fixing(orders, np.array(x))) for x in each]
        best = max(one.objective for one in solved if one.status == "optimal")

        found = reordered(program, book, rounded, step, 1000, lambda: 60)
        assert not book.broken(found).any()
        assert program.objective @ found == pytest.approx(best, rel=2e-6)
        improved += best > program.objective @ rounded * 1.001
    assert improved >= 2


@pytest.mark.parametrize("seed", range(3))
def test_flows_found_in_windows_earn_what_one_lp_does(seed):
    economics = Economics(min_order=0, min_utilisation=0, seasonality=0.9)
    network = generate("P2", seed, economics).network
    design = np.tile(~network.is_option, (network.periods, 1))
    design[2:, np.flatnonzero(network.sites.is_plant)[1:]] = False  # so stock is built up before
    relaxation = relaxation_of(network, window_size=300, all_lanes_size=0)
    found = recovery.Recovery(relaxation, design[None], every_lane_in=range(network.periods))
    assert len(found._borders()) > 2
    assert found.solve().stock[:, -1].sum() > 0
    best = solve_linear(found.program).objective
    assert found.program.objective @ found.values == pytest.approx(best, rel=1e-7)


def in_windows(monkeypatch, scenario):
    """A relaxation whose recovery cuts the horizon every two periods, as in a large model."""
    monkeypatch.setattr(recovery.Recovery, "_borders", lambda self: [0, 2, 4, 6])
    return relaxation_of(scenario.network, all_lanes_size=0)


@pytest.mark.parametrize(("last", "stock"), [(150, [10, 20, 30, 40, 50, 0]), (150.01, None)])
def test_demand_that_must_be_served_draws_stock_from_every_window(last, stock, monkeypatch):
    # The works make 100 a period, of which 10 are spare before the last.
    scenario = workshop(
        yearly(*[90] * 5, last), works=STANDING, depot={"capacity": 500}, must_serve=True
    )
    found = recovery.Recovery(in_windows(monkeypatch, scenario), np.ones((1, 6, 2), dtype=bool))
    plan = found.solve()
    assert (plan and plan.stock[:, -1, 1, 0].round(6).tolist()) == stock
    assert found.lacking.tolist() == [False] * 4 + [plan is None] * 2


def test_a_period_that_falls_short_on_its_likely_lanes_gets_them_all(monkeypatch):
    scenario = workshop(
        yearly(*[100] * 6), works=STANDING, depot={"capacity": 500}, must_serve=True
    )
    relaxation, lanes = in_windows(monkeypatch, scenario), len(scenario.network.lanes)
    likely = {k: np.full((1, lanes), k != 3) for k in range(6)}
    monkeypatch.setattr(recovery, "likely_lanes", lambda *_: dict(likely))
    outcome = Candidates(relaxation, relaxation.clock).recover(np.ones((1, 6, 2), dtype=bool))
    assert outcome.plan.npv == pytest.approx(6 * (100 * 15 - 150))


def test_cover_passes_from_each_window_to_the_next(monkeypatch):
    # A tenth of the sales stays. The works make 100, so period 4's cover is made in period 2.
    sales = yearly(50, 90, 100, 100, 50, 50)
    scenario = workshop(sales, works=STANDING, store={"cover_days": 36.5})
    found = recovery.Recovery(in_windows(monkeypatch, scenario), np.ones((1, 6, 2), dtype=bool))
    plan = found.solve()
    assert plan.stock[:, -1, 1, 0].round(6).tolist() == [5, 10, 10, 10, 5, 5]
    assert plan.npv == pytest.approx(440 * 15 - 6 * 150 - 5 * 13 - 45 * 4)
