"""A rule added as the docs describe reaches every method, or else is refused by name."""

import numpy as np
import pytest

from rollplan import generate
from rollplan.examples.recipe import Economics, size_of
from rollplan.model.activities import Terms
from rollplan.model.statement import LIMITS, Limit
from rollplan.planning.benders.subproblems import subproblem
from rollplan.planning.benders.subproblems.pricing import Unpriceable
from rollplan.planning.formulation import operations
from rollplan.solver.linear import solve_linear
from tests.planning.cases import BY_ASCENT, STANDING, relaxation_of, workshop


def output_quota(network, does):
    quota = 60.0 + 10 * np.arange(network.periods)[:, None, None]
    allowed = np.where(network.sites.is_plant, quota, np.inf)
    site = np.arange(network.site_count)[:, None]
    return Limit(allowed, uses=(Terms.of(site, does.made),))


def test_the_docs_own_example(best, monkeypatch):
    monkeypatch.setitem(LIMITS, "output_quota", output_quota)
    best(workshop([[80], [80]], works=STANDING), (60 + 70) * 15 - 2 * 150)


def total_output(most):
    def rule(network, does):
        """All plants together make at most this many units in a subperiod."""
        return Limit(np.full((1, 1, 1), most), (Terms.of(0, does.made),))

    return rule


def least_stock(units):
    def rule(network, does):
        """A warehouse in service holds this many units in all."""
        stores, site = ~network.sites.is_plant, np.arange(network.site_count)
        allowed, held = (
            np.where(stores, 0, -np.inf)[None, None],
            Terms.of(site[:, None], does.stock),
        )
        return Limit(allowed, (held,), Terms.of(site, site, units * stores), is_floor=True)

    return rule


def deliveries(most):
    def rule(network, does):
        """Deliveries weigh on one limit by what they cost, as emissions would."""
        lane = network.lanes.sales.lane
        weights = Terms.of(0, does.flow[lane], network.lanes.cost[0, lane])
        return Limit(np.full((1, 1, 1), most), (weights,))

    return rule


@pytest.mark.parametrize(
    ("rule", "npv"),
    [
        (total_output(60.0), 60 * 15 - 150),
        (deliveries(100.0), 50 * 15 - 150),
        # Ten more chairs than anyone buys: 13 each to the depot, and 4 to hold.
        (least_stock(10), 1050 - 10 * 17),
    ],
)
def test_the_optimum_keeps_to_it(best, rule, npv, monkeypatch):
    monkeypatch.setitem(LIMITS, "trial", rule)
    best(workshop(works=STANDING), npv)


@pytest.mark.parametrize("rule", [total_output(9000.0), deliveries(4e4), least_stock(300)])
def test_the_ascent_prices_it_as_tightly_as_the_simplex_method(rule, monkeypatch):
    def cut_and_lp():
        network = generate(size_of("P3", periods=1), 0, Economics(min_utilisation=0)).network
        relaxation, design = relaxation_of(network, BY_ASCENT), ~network.is_option[None]
        relaxation.price(design[None], closely=True)
        with monkeypatch.context() as patch:
            patch.setattr(subproblem, "perturbed", lambda big_m, design: design)
            program = relaxation.problems[0].for_design(1.0 * design, 1e3)
        return relaxation.estimates(design[None])[0], solve_linear(program).objective

    _, without = cut_and_lp()
    monkeypatch.setitem(LIMITS, "trial", rule)
    cut, earned = cut_and_lp()
    assert earned < 0.98 * without
    assert earned - 1e-6 <= cut <= earned + 3e-3 * without


def test_rows_that_bypass_the_statement_are_not_priced_at_zero(monkeypatch):
    usual = operations.add_flow_rules

    def with_a_stray_row(ops, opening):
        ops.builder.add(ops.builder.rows(ops.name("stray"), True, upper=60), ops.made)
        return usual(ops, opening)

    monkeypatch.setattr(operations, "add_flow_rules", with_a_stray_row)
    with pytest.raises(Unpriceable, match="'stray'"):
        relaxation_of(workshop().network, BY_ASCENT).price(np.ones((1, 1, 2)))


def test_a_limit_that_the_ascent_cannot_follow_is_refused(monkeypatch):
    def net_output(network, does):
        uses = Terms.of(0, does.made), Terms.of(0, does.stock, -1)
        return Limit(np.ones((1, 1, 1)), uses, is_floor=True)

    monkeypatch.setitem(LIMITS, "net_output", net_output)
    with pytest.raises(Unpriceable, match="'net_output'"):
        relaxation_of(workshop().network, BY_ASCENT)
