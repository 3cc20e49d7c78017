"""margins.csv by hand, and against the ledger on seeded scenarios."""

import numpy as np
import pytest

import rollplan
from rollplan.errors import NoPlanError
from tests import oracle
from tests.networks import MILL, boxes
from tests.planning.cases import STANDING, workshop
from tests.random_scenarios import random_scenario, seeds

FIGURES = ["sold", "revenue", "variable_cost", "fixed_cost", "margin"]


def rows_of(scenario):
    table = rollplan.plan(scenario, gap=0).margins
    return {
        (row["period"], row["customer"]): pytest.approx([row[name] for name in FIGURES], abs=1e-6)
        for row in table.to_dict("records")
    }


def test_a_sale_bears_every_cost_on_its_way():
    assert rows_of(workshop()) == {(1, "Town"): [80, 2400, 80 * 15, 150, 1050]}


def test_costs_are_averaged_where_goods_mix_and_sites_are_shared_by_use():
    # 10 boxes at 1 and 20 at 4 meet in Depot, so each costs 3. Its rent of 60 goes by volume.
    sites = [
        MILL | {"capacity": 10},
        MILL | {"facility": "Forge"},
        {"facility": "Depot", "kind": "private_warehouse", "existing": "yes", "operating_cost": 60},
    ]
    routes = [
        ("Mill", "Depot", 1),
        ("Forge", "Depot", 4),
        ("Depot", "Hull", 0),
        ("Depot", "York", 2),
    ]
    assert rows_of(rollplan.from_data(boxes(sites, routes, york=10))) == {
        (1, "Hull"): [20, 240, 60, 40, 140],
        (1, "York"): [10, 120, 50, 20, 50],
    }


def test_stock_bears_its_cost_until_it_is_sold():
    # Mill makes 10 boxes a period at 2. All sell in period 2, and holding one costs 1.
    sites = [MILL | {"capacity": 10}, MILL | {"facility": "Depot", "kind": "private_warehouse"}]
    data = boxes(sites, [("Mill", "Depot", 2), ("Depot", "Hull", 0)], periods=2)
    data["demand"] = [{"customer": "Hull", "period": 2, "quantity": 20}]
    assert rows_of(rollplan.from_data(data)) == {
        (1, "stock"): [0, 0, 20, 0, -20],
        (2, "Hull"): [20, 240, 40, 0, 200],
        (2, "stock"): [0, 0, -20, 0, 20],
    }


def test_a_site_that_nothing_uses_reaches_no_sale():
    rows = rows_of(workshop([[0]], works=STANDING, depot=STANDING | {"kind": "private_warehouse"}))
    assert rows == {(1, "unallocated"): [0, 0, 0, 150, -150]}


MAKERS = [
    oracle.random_factory,
    oracle.random_network,
    oracle.random_firm,
    lambda seed: oracle.with_money(random_scenario(seed), seed),
    lambda seed: oracle.random_factory(seed, extreme=True),
]


def assert_sums_to(ledger, margins):
    by_period = margins.groupby("period")[FIGURES].sum().reindex(ledger["period"], fill_value=0)
    cent = 0.005 + 1e-9 * np.abs(ledger[["revenue", "operating_profit"]].to_numpy()).max()
    assert list(by_period["margin"]) == pytest.approx(list(ledger["operating_profit"]), abs=cent)
    assert list(by_period["revenue"]) == pytest.approx(list(ledger["revenue"]), abs=cent)
    # The row `unallocated` is a remainder, so it could hide a cost that went astray.
    rest = margins[margins["kind"] == "unallocated"].set_index("period")["variable_cost"]
    return rest.reindex(ledger["period"], fill_value=0).to_numpy() - ledger["shortage"], cent


@pytest.mark.parametrize("seed", seeds(20))
def test_each_period_sums_to_the_ledger_and_no_cost_of_goods_is_left_over(seed):
    scenario = rollplan.from_data(MAKERS[seed % len(MAKERS)](seed))
    try:
        plan = rollplan.plan(scenario, gap=0.01, budget_cost=False)
    except NoPlanError:
        return
    for result in (plan, rollplan.simulate(scenario, policy="static", gap=0.01))[: 1 + seed % 2]:
        astray, cent = assert_sums_to(result.ledger, result.margins)
        # An idle site's own emissions are the one variable cost that no goods bear.
        assert (astray >= -cent).all() and (astray <= result.ledger["footprint_cost"] + cent).all()
