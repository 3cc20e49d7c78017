"""Long horizons, credit and large minimum orders, where a bound is easily left loose."""

from itertools import product

import numpy as np
import pytest

from rollplan import generate
from rollplan.accounts.audit import operating_violations
from rollplan.examples.recipe import Economics, size_of
from rollplan.planning import Limits, plan_horizon
from rollplan.planning.benders.master.problem import MasterLP
from rollplan.planning.benders.primal import recovery
from rollplan.planning.benders.subproblems.integer_cuts import (
    design_order_cut,
    feasibility_cut,
    plant_order_cut,
)
from rollplan.planning.flows.fixed_network import FixedNetwork
from rollplan.solver.integer import Effort, solve_integer
from tests.planning.cases import STANDING, relaxation_of, workshop, yearly


def test_a_branch_pushes_the_periods_before_it_down_and_those_after_it_up():
    relaxation = relaxation_of(workshop(yearly(80, 80, 80)).network)
    lp = MasterLP(relaxation, np.ones((1, 3, 2)))
    works = np.searchsorted(lp.choices, lp.master.active[0, :, 0])
    values = np.zeros(len(lp.choices))
    values[works] = 0.2, 0.5, 0.9
    down, up = lp.branch_and_bound().history.distances(works[[1]], values)
    assert (*down, *up) == pytest.approx((0.2 + 0.45 * 0.5, 0.45 * 0.5 + 0.45**2 * 0.1))


def test_a_long_horizon_of_small_periods_gets_a_good_plan():
    network = generate(size_of("P1", periods=20), 1, Economics(min_order=0)).network
    plan = plan_horizon(network, limits=Limits(120, gap=0.1, threads=1))
    assert plan.npv > 0
    assert plan.search.stop_reason == "gap"


@pytest.mark.parametrize("seed", [1, 2])
def test_a_cut_for_whole_orders_is_below_no_design_s_margin(seed):
    economics = Economics(min_order=0.9, min_utilisation=0)
    network = generate(size_of("P1", periods=1, subperiods=2), seed, economics).network
    relaxation, is_plant = relaxation_of(network), network.sites.is_plant
    design = np.zeros(network.asset_count, dtype=bool)
    design[[is_plant.argmax(), *np.flatnonzero(~is_plant)[:2]]] = True
    duals = relaxation.pricings(design[None, None], closely=True)[0][0].duals
    problem, plain = relaxation.problems[0], relaxation.problems[0].cuts([duals])[0]
    given = problem, duals, design, relaxation.clock
    cuts = plant_order_cut(*given), design_order_cut(*given)

    def estimate(cut, active):
        return cut.constant + cut.slope @ active

    assert estimate(cuts[1], design) < 0.99 * estimate(plain, design)
    varied = [np.flatnonzero(is_plant)[1], *np.flatnonzero(~is_plant)[:3]]
    for chosen in product([False, True], repeat=len(varied)):
        other = design.copy()
        other[varied] = chosen
        model = FixedNetwork.of(network, 0, other[None], network.sites.initial_stock)
        model.operations[0].maximise_profit()
        margin = solve_integer(model.builder.build(), Effort()).objective
        assert all(estimate(cut, other) >= margin - 1e-6 * abs(margin) - 1e-3 for cut in cuts)


@pytest.mark.parametrize("most_nodes", [80, 0])
def test_orders_that_rounding_cannot_settle_leave_stock_to_the_next_period(most_nodes, monkeypatch):
    # An order makes at least 90 chairs. Town buys 50 and then 40, so one order serves both years.
    scenario = workshop(yearly(50, 40), works=STANDING, mill={"min_order": 180})
    monkeypatch.setattr(recovery, "round_choices", lambda *_: None)
    relaxation = relaxation_of(scenario.network, order_nodes=most_nodes)
    plan = recovery.Recovery(relaxation, np.ones((1, 2, 2), dtype=bool)).solve()
    for k in range(2):
        stock = plan.opening_stock(k)
        assert operating_violations(plan.network, k, plan.active[k], plan.shipments[k], stock) == []
    assert plan.npv == pytest.approx(90 * 15 - 40 * 4 - 2 * 150)


@pytest.mark.parametrize(("room", "is_ruled_out"), [(62.5, False), (40, True)])
def test_a_plant_that_must_overproduce_needs_the_room_for_it(room, is_ruled_out):
    # Works must run, and an order makes 90 chairs. Town buys 50, so Depot needs room for the other
    # 40, and for a quarter of the 90 as they arrive.
    works, mill = {"min_utilisation": 0.1}, {"min_order": 180}
    network = workshop([[50]], works=works, mill=mill, depot={"capacity": room}).network
    relaxation, design = relaxation_of(network), np.ones(2, dtype=bool)
    duals = relaxation.pricings(design[None, None], closely=True)[0][0].duals
    problem = relaxation.problems[0]
    plain, cut = problem.cuts([duals])[0], feasibility_cut(problem, duals, design, relaxation.clock)
    assert (cut.constant + cut.slope.sum() < plain.constant + plain.slope.sum()) == is_ruled_out
    assert cut.constant + cut.slope[1] >= plain.constant + plain.slope[1]  # without Works


@pytest.mark.parametrize(("debt", "is_covered"), [(600, True), (599, False), (0, False)])
def test_part_of_a_deficit_does_not_pass_for_free_credit(debt, is_covered):
    # Works costs 1,000 and the firm has 400, so it must borrow 600.
    scenario = workshop(yearly(80, 80), investment=[400], credit_limit=600, credit_rate=0.1)
    master = MasterLP(relaxation_of(scenario.network), np.ones((1, 2, 2))).master
    money, values = master.ledgers[0], np.zeros(master.program.size)
    values[money.design.capex[0]], values[money.debt[0]] = 1000, debt
    assert money.is_covered(values)[0] == is_covered
