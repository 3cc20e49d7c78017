"""`explain` and the alternatives by hand, and what all questions share."""

import pytest

import rollplan
from rollplan.errors import InputError
from rollplan.reporting.document import report_html
from rollplan.reporting.kinds import opening
from tests.networks import MILL, boxes, depot
from tests.planning.jars import jars
from tests.web.visitors import shop_data

EXACT = {"gap": 0, "workers": 1}
SHOP = rollplan.from_data(shop_data())  # Works and Line earn 290, Works alone 190


def only_row(scenario, *names):
    answer = rollplan.explain(scenario, names, **EXACT)
    (row,) = answer.explain.to_dict("records")
    return row, " ".join(opening(answer))


@pytest.mark.parametrize(
    ("cost", "money", "reason", "changes", "sentence"),
    [  # In one period, the wing earns 100.
        (60, 60, "pays", [-40, -40], "the best plan without it earns 40 less"),
        (130, 130, "does not pay", [-30, -30], "Kiln (wing) does not pay"),
        (60, 59, "cannot be afforded", [None, 0], "the best plan found would have it"),
        (130, 59, "cannot be afforded", [None, -30], "it would not pay"),
        (100, 100, "makes no difference", [0, 0], "is just as good"),
    ],
)
def test_not_paying_is_told_from_not_being_affordable(cost, money, reason, changes, sentence):
    row, told = only_row(jars(1, wing=cost, investment=[money]))
    expected = [float("nan") if change is None else change for change in changes]
    found = [row["npv_change"], row["npv_change_unlimited"]]
    assert (row["reason"], found) == (reason, pytest.approx(expected, nan_ok=True))
    assert sentence in told


def test_a_project_that_pays_can_lose_to_a_better_use_of_the_money():
    options = [
        {"facility": "Kiln", "option": "wing", "capacity": 10, "cost": 60},
        {"facility": "Barn", "option": "loft", "capacity": 8, "cost": 50},
    ]
    data = boxes([MILL | {"facility": name, "capacity": 0} for name in ("Kiln", "Barn")], [])
    data["lanes"] = [
        {"origin": name, "destination": "Hull", "cost": 0} for name in ("Kiln", "Barn")
    ]
    data |= {"options": options, "budget_rule": "cash", "investment": [60]}
    row, _ = only_row(rollplan.from_data(data), "barn (LOFT)")  # 96 − 50 against 120 − 60
    assert (row["reason"], row["drops"]) == ("money is better spent", "Kiln (wing)")
    assert (row["npv_change"], row["npv_change_unlimited"]) == pytest.approx((-14, 0))


def test_a_good_project_that_a_better_one_displaces_is_not_said_not_to_pay():
    sites = [{"facility": n, "kind": "plant", "opening_cost": c} for n, c in (("W", 50), ("E", 51))]
    row, told = only_row(rollplan.from_data(boxes(sites, [(n, "Hull", 0) for n in "WE"])), "E")
    assert (row["reason"], row["npv_change"]) == ("others do better", pytest.approx(-1))
    assert "the best plan with it earns 1 less. That plan drops W." in told


def test_a_closing_is_a_project_and_least_cost_is_told_as_cost():
    # Near costs 20 × 1 + 70, and Far 20 × 4 + 5. Closing either costs 2.
    sites = [depot(n, operating_cost=c, closing_cost=2) for n, c in (("Near", 70), ("Far", 5))]
    routes = [("Mill", "Near", 0), ("Mill", "Far", 0), ("Near", "Hull", 1), ("Far", "Hull", 4)]
    data = boxes([MILL, *sites], routes, must_serve=True, periods=2)
    data["products"] = [{"product": "box", "kind": "finished"}]
    row, told = only_row(rollplan.from_data(data), "closing Near")
    assert (row["chosen"], row["change"], row["adds"]) == (True, "closing", "close Far")
    assert "Closing Near is in the plan, and pays: the best plan without it costs 10 more" in told


def test_the_alternatives_of_the_shop():
    # Hall alone earns 3 × 8 − 45. It counts, since the empty set rules out only itself.
    answer = rollplan.alternatives(SHOP, 5, **EXACT)
    listed = dict(zip(answer.alternatives["projects"], answer.alternatives["npv"], strict=True))
    assert listed == pytest.approx({"Works (Line); Works": 290, "Works": 190, "": 0, "Hall": -21})
    assert "earns 100 less. It drops Works (Line). Any other set breaks" in opening(answer)[-1]


@pytest.mark.parametrize(
    ("name", "error"),
    [
        ("Wroks", "'Wroks' is no project. Did you mean 'Works'"),
        ("x", "Choose from 'Works', 'Hall'"),
    ],
)
def test_an_unknown_project_gets_the_near_names(name, error):
    with pytest.raises(InputError, match=error):
        rollplan.explain(SHOP, name)


def test_ctrl_c_keeps_the_projects_that_are_finished():
    def stop(done, total):
        if done == 3:  # the plan without a budget, and both of the first project's
            raise KeyboardInterrupt

    answer = rollplan.explain(SHOP, on_progress=stop, **EXACT)
    assert answer.explain[["facility", "option"]].to_numpy().tolist() == [["Works", ""]]
    assert answer.summary["interrupted"] and "stopped early" in report_html(answer)


def test_processes_give_what_one_process_gives_and_it_is_stored_whole(tmp_path):
    alone, pooled = (rollplan.explain(SHOP, gap=0, workers=workers) for workers in (1, 2))
    rollplan.save_results(pooled, tmp_path / "why", workbook=True)
    stored = rollplan.load_results(tmp_path / "why")
    assert alone.explain.equals(pooled.explain) and opening(stored) == opening(alone)
    assert "Works is in the plan, and pays" in stored._repr_html_()
    assert list(rollplan.charts(stored)) == ["explain"]
