"""Operating a standing network, and replanning when the world has broken the rules."""

import re

import numpy as np
import pytest

from rollplan.errors import NoPlanError
from rollplan.model.state import NEVER, Earnings
from rollplan.planning import concessions, operate, plan_horizon
from tests.planning.cases import EXACT, STANDING, decision, workshop, yearly
from tests.states import state_after


@pytest.fixture(params=["small", "large"])
def either_size(request, monkeypatch):
    """A large model first checks minimum utilisation a period at a time, on few lanes."""
    if request.param == "large":
        monkeypatch.setattr(concessions, "LARGE_MODEL", 0)


def in_depot(chairs):
    return np.array([[0.0], [chairs]])


def operated(scenario, subperiod=0, stock=0, target=0):
    """Chairs made, chairs sold and the plant's idle time, by remaining subperiod."""
    found = operate(
        scenario.network, 0, subperiod, np.ones(2, bool), in_depot(stock), in_depot(target)
    )
    columns = (found.shipments.trunk, found.shipments.delivery, found.idle_time)
    return [column[:, 0].round(5).tolist() for column in columns]


def test_operations_make_ahead_for_a_peak():
    assert operated(workshop([[60, 120]])) == [[80, 100], [60, 120], [0, 0]]


def test_operations_go_on_from_the_stock_in_hand():
    assert operated(workshop([[60, 120]]), subperiod=1, stock=35) == [[85], [120], [0]]


def test_target_stock_is_kept_unless_a_sale_now_is_worth_more():
    assert operated(workshop(yearly(60, 120)), target=20) == [[80], [60], [0]]
    # With the plant full, a sale earns 30 − 2 and a chair kept 30 − 4.
    assert operated(workshop(yearly(100, 120)), target=20) == [[100], [100], [0]]


def test_a_plant_runs_as_near_its_minimum_as_it_can():
    # With 10 sold, 25 of volume holds m − 10 + m / 4, so m = 28 of the 90 asked for.
    slump = workshop([[10]], works={"min_utilisation": 0.9}, depot={"capacity": 25})
    assert operated(slump) == [[28], [10], [62]]


def test_operations_respect_a_minimum_order():
    assert operated(workshop(mill={"min_order": 180})) == [[90], [80], [0]]


def after_one_period(profit, works=NEVER, ready=None, stock=0):
    """The state, given a network. `works` is the period in which the plant was paid for."""
    ordered, ready = np.array([works, 0]), np.array([works if ready is None else ready, 0])
    earned = [Earnings(profit, 0, 0, 0, 0, 0, 0)]
    return lambda network: state_after(network, ordered, ready, in_depot(stock), earned)


def test_a_project_under_way_is_not_bought_again(method):
    network = workshop(yearly(80, 80, 80), works={"lead_time": 1}).network
    plan = plan_horizon(
        network, after_one_period(0, 0, ready=2)(network), method=method, limits=EXACT
    )
    assert plan.ledger.capex.tolist() == [1000, 0, 0]
    assert plan.npv == pytest.approx(1050 - 1000)


@pytest.mark.parametrize(
    ("scenario", "state", "concession", "npv"),
    [
        pytest.param(
            # As above: 28 made at 13, 10 sold at 30 − 2, and 18 kept at 4.
            workshop(
                yearly(90, 10), works=STANDING | {"min_utilisation": 0.9}, depot={"capacity": 25}
            ),
            after_one_period(0, -1),
            "Minimum utilisation cannot be met.*Works",
            280 - 364 - 72 - 150,
            id="minimum utilisation",
        ),
        pytest.param(
            # The loss leaves 900 for period 2, and period 3's 100 makes up the price.
            workshop(
                yearly(80, 80, 80),
                investment=[1000, 0, 100],
                decisions=[decision("require", from_period=2)],
            ),
            after_one_period(-100),
            r"1 period\(s\) late: Works",
            -100 + 1050 - 1000,
            id="a required site",
        ),
        pytest.param(
            workshop(yearly(80, 20), investment=[400], credit_limit=600),
            after_one_period(0, 0),
            "debt cannot be repaid",
            20 * 15 - 150 - 1000,
            id="debt",
        ),
        pytest.param(
            workshop(yearly(80, 80), decisions=[decision("forbid", "Depot", from_period=2)]),
            after_one_period(0, 0, stock=80),
            "holding stock, so kept in service: Depot",
            80 * 28 - 150 - 1000,
            id="a forbidden warehouse",
        ),
    ],
)
@pytest.mark.usefixtures("either_size")
def test_a_replan_concedes_only_when_asked_and_says_what(method, scenario, state, concession, npv):
    state = state(scenario.network)
    with pytest.raises(NoPlanError):
        plan_horizon(scenario.network, state, method=method, limits=EXACT)
    plan = plan_horizon(scenario.network, state, method=method, limits=EXACT, concede="anything")
    (note,) = plan.search.concessions
    assert re.search(concession, note)
    assert plan.npv == pytest.approx(npv, abs=0.01)


@pytest.mark.usefixtures("either_size")
def test_nothing_is_conceded_where_the_rules_can_be_met(method):
    network = workshop(yearly(80, 80), works={"min_utilisation": 0.5}).network
    plan = plan_horizon(
        network, after_one_period(0, 0)(network), method=method, limits=EXACT, concede="anything"
    )
    assert (plan.search.concessions, plan.npv) == ((), pytest.approx(50))
