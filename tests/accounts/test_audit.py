"""The audit catches a breach of every rule, in plans written by hand."""

from dataclasses import replace

import numpy as np
import pytest

from rollplan.accounts.audit import audit
from rollplan.accounts.plan import Plan
from rollplan.model.shipments import Shipments
from rollplan.model.state import State
from tests.planning.cases import STANDING, decision, option, workshop, yearly

PRIVATE = {"kind": "private_warehouse"}
BOTH = [option("wing"), option("hall")]


def written(network, design=((1, 1),), made=80, sold=None, wood=None):
    """The same flows in every period. A design row is Works, Depot, then the options."""
    flows = (2 * made if wood is None else wood, made, made if sold is None else sold)
    shipments = Shipments(network.lanes, np.tile(np.array(flows, float), (network.periods, 1, 1)))
    return Plan(network, State.initial(network), np.array(design, dtype=bool), shipments)


def findings(plan):
    return [str(violation) for violation in audit(plan)]


def test_a_plan_on_every_limit_passes():
    tight = workshop(
        works={"min_utilisation": 0.8, "max_utilisation": 0.8},
        depot={"capacity": 20},
        mill={"min_order": 160, "capacity": 160},
    )
    assert findings(written(tight.network)) == []


@pytest.mark.parametrize(
    ("changes", "flows", "place", "rule"),
    [
        ({}, {"made": 90}, "Town (chair)", "sales exceed demand by 10.00"),
        ({}, {"made": 80.001}, "Town (chair)", "sales exceed demand by 0.001"),
        (
            {},
            {"made": 0, "sold": -5},
            "The lane from Depot to Town",
            "a flow is below zero by 5.00",
        ),
        ({}, {"wood": 150}, "Works (wood)", "material is short by 10.00"),
        ({}, {"wood": 170}, "Works (wood)", "material is left over by 10.00"),
        ({}, {"made": 70, "sold": 80}, "Depot (chair)", "shipments exceed the stock by 10.00"),
        ({"mill": {"capacity": 150}}, {}, "Mill (wood)", "the order exceeds its capacity by 10.00"),
        (
            {"mill": {"min_order": 170}},
            {},
            "Mill (wood)",
            "the order is below its minimum by 10.00",
        ),
        ({"time": 1.5}, {}, "Works", "production time exceeds maximum utilisation by 20.00"),
        (
            {"works": {"min_utilisation": 0.9}},
            {},
            "Works",
            "production time is below minimum utilisation by 10.00",
        ),
        # 10 in stock and a quarter of 80 received.
        ({"depot": {"capacity": 25}}, {"sold": 70}, "Depot", "stock exceeds its capacity by 5.00"),
    ],
)
def test_operating_rules(changes, flows, place, rule):
    plan = written(workshop(**changes).network, **flows)
    assert findings(plan) == [f"{place}, period 1, subperiod 1: {rule}"]


def rules_broken(plan):
    return {(violation.place, violation.rule) for violation in audit(plan)}


def test_sites_out_of_service_do_nothing_even_with_weightless_goods():
    network = workshop(time=0, chair={"volume": 0}).network
    assert rules_broken(written(network, [(0, 1)])) == {
        ("Works (chair)", "goods move while it is idle")
    }
    assert rules_broken(written(network, [(1, 0)], sold=70)) == {
        ("Depot (chair)", "goods move while it is idle"),
        ("Depot (chair)", "it is not in service but holds stock"),
        ("Depot", "a delivery exceeds what the warehouse can ship"),
    }


def test_outages_lower_every_limit():
    network = workshop(depot={"capacity": 30}).network
    halved = replace(network.sites, availability=np.full((1, 1, 2), 0.5))
    assert {(v.rule, v.amount) for v in audit(written(replace(network, sites=halved)))} == {
        ("production time exceeds maximum utilisation", 80 - 50),
        ("receipts exceed what it can take", 20 - 15),
        ("a delivery exceeds what the warehouse can ship", 80 - 40),
    }


def test_a_flow_that_is_not_a_number_fails():
    assert ("Town (chair)", "sales exceed demand") in rules_broken(
        written(workshop().network, sold=np.nan)
    )


@pytest.mark.parametrize(
    ("changes", "design", "finding"),
    [
        ({}, [(1, 0), (0, 0)], "Works, period 2: is closed, but stays once built"),
        ({"depot": PRIVATE}, [(0, 1), (0, 0)], "Depot, period 2: is closed, but stays once built"),
        (
            {"works": {"lead_time": 1}},
            [(1, 0), (1, 0)],
            "Works, period 1: is in service before it is built",
        ),
        (
            {"decisions": [decision("require", from_period=2)]},
            [(0, 0), (0, 0)],
            "Works, period 2: is required but not in service",
        ),
        (
            {"decisions": [decision("forbid", "Depot")]},
            [(0, 1), (0, 0)],
            "Depot, period 1: is forbidden but in service",
        ),
        (
            {"options": [option()]},
            [(0, 0, 0), (1, 0, 1)],
            "Works (wing), period 2: needs its site in service in the period before",
        ),
        (
            {"options": [option(lead_time=2)]},
            [(0, 0, 0), (1, 0, 0), (1, 0, 1)],
            "Works (wing), period 3: is ordered before its site",
        ),
        (
            {"options": BOTH, "works": STANDING},
            [(1, 0, 1, 1)],
            "Works (hall), period 1: is one of several options added at once",
        ),
        (
            {"options": BOTH, "works": STANDING | {"max_options": 1}},
            [(1, 0, 1, 0), (1, 0, 1, 1)],
            "Works (hall), period 2: takes its site past max_options",
        ),
        (
            {"options": BOTH, "works": STANDING | {"max_capacity": 199}},
            [(1, 0, 1, 0), (1, 0, 1, 1)],
            "Works (hall), period 2: takes its site past max_capacity",
        ),
    ],
)
def test_design_rules(changes, design, finding):
    network = workshop(yearly(*[80] * len(design)), investment=[5000], **changes).network
    found = findings(written(network, design, made=0))
    assert finding in found
    assert {line.partition(": ")[2] for line in found} == {finding.partition(": ")[2]}


def test_a_public_warehouse_takes_no_option():
    network = workshop(yearly(80, 80), options=[option()], investment=[5000]).network
    moved = replace(network, assets=replace(network.assets, site=np.array([0, 1, 1])))
    assert findings(written(moved, [(1, 1, 0), (1, 1, 1)])) == [
        "Depot (wing), period 2: is an option on a public warehouse"
    ]


@pytest.mark.parametrize(
    ("settings", "rule"),
    [
        ({"investment": [900]}, "capex exceeds the budget by 100.00"),
        ({"investment": [900], "budget_rule": "paper"}, "capex exceeds the budget by 100.00"),
        ({"cash_reserve": 30}, "capex exceeds the budget by 30.00"),
        ({"investment": [900], "credit_limit": 60}, "capex exceeds the budget by 40.00"),
        # 500 is owed, and 0.4 × 1,050 is kept.
        (
            {"investment": [500], "credit_limit": 500, "dividend_share": 0.6},
            "debt exceeds the cash left to repay it by 80.00",
        ),
    ],
)
def test_budget_rules(settings, rule):
    assert findings(written(workshop(**settings).network)) == [f"The ledger, period 1: {rule}"]


def test_no_budget_binds_under_the_rule_none():
    assert findings(written(workshop(investment=[0], budget_rule="none").network)) == []
