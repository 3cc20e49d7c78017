"""Required service, single sources, limits and closings, as a run lives through them."""

import io
import re

import pytest

import rollplan
from rollplan import Decision, cli, from_data
from rollplan.reporting.document import report_html
from rollplan.reporting.results import results_of
from rollplan.simulation import POLICIES
from tests.networks import MILL, boxes, two_ways
from tests.simulation.cases import exactly, logged

ONE_SOURCE = [{"customer": "Hull", "single_source": "yes"}]
FOR_SALE = two_ways(near={"closing_cost": -25}, periods=2)


@pytest.mark.parametrize("policy", POLICIES)
def test_a_run_serves_what_it_can_and_goes_on(policy):
    # The line would serve 5 more at once, but the money for it comes in period 2.
    line = {"facility": "Mill", "option": "line", "capacity": 5, "cost": 40}
    data = boxes([MILL | {"capacity": 12}], [("Mill", "Hull", 3)], options=[line], periods=2)
    data |= {"products": None, "must_serve": "yes", "budget_rule": "cash", "investment": [0, 80]}
    run = rollplan.simulate(from_data(data), policy=policy, gap=0)
    short = [entry.amount for entry in run.log if entry.event == "unserved"]
    assert short == pytest.approx([8, 8] if policy == "none" else [8, 3])
    assert run.realised_npv == pytest.approx(-72 if policy == "none" else -3 * 29 - 40)


def test_stock_is_kept_for_demand_that_must_be_served_later():
    demand = [{"customer": "Hull", "period": k, "quantity": n} for k, n in ((1, 10), (2, 30))]
    actuals = [{"customer": "Hull", "period": 1, "subperiod": 1, "quantity": 9}]
    data = two_ways(periods=2, demand=demand, actuals=actuals, products=None, must_serve="yes")
    data["facilities"][0] = MILL | {"capacity": 20}
    assert exactly(from_data(data), forecast="given").unserved == 0


def test_the_source_holds_when_demand_outgrows_it():
    actuals = [{"customer": "Hull", "period": 1, "subperiod": 1, "quantity": 90}]
    run = exactly(
        from_data(two_ways(near={"throughput": 25}, customers=ONE_SOURCE, actuals=actuals))
    )
    assert run.realised_npv == pytest.approx(25 * 10)


def test_another_source_steps_in_only_during_the_outage():
    outage = {"event": "outage", "target": "Near", "period": 1, "subperiod": 2, "duration": 1}
    run = exactly(from_data(two_ways(customers=ONE_SOURCE, subperiods=3, events=[outage])))
    assert run.realised_npv == pytest.approx(200 + 140 + 200)
    assert logged(run, "source_changed") == [(1, "Hull")]


def test_an_outage_scales_throughput():
    outage = {"event": "outage", "target": "Near", "period": 1, "factor": 0.5}
    run = exactly(from_data(two_ways(near={"throughput": 30}, events=[outage])))
    assert run.realised_npv == pytest.approx(15 * 10 + 5 * 7)


def test_a_policy_sells_a_site_and_the_bridge_shows_it():
    class Seller:
        def decide(self, epoch):
            return Decision(close=["Near"]) if epoch.period == 2 else epoch.plan()

    run = exactly(from_data(FOR_SALE), policy=Seller)
    assert run.ledger["operating_profit"].tolist() == pytest.approx([200, 140 + 25])
    assert run.closings.values.tolist() == [["Near", 2, -25]]
    assert rollplan.bridge(run).causes().to_dict() == pytest.approx(
        {"transport": -60, "closing_cost": 25}
    )


def test_a_player_closes_a_site_and_the_saved_game_replays(tmp_path):
    game = rollplan.Game(from_data(FOR_SALE))
    assert game.epoch.projects["closing_cost"].dropna().to_dict() == {1: -25}
    with pytest.raises(rollplan.InputError, match="Far cannot close: it has no closing_cost"):
        game.play(close=["Far"])
    game.play(close=["Near"])
    with pytest.raises(rollplan.InputError, match="closed for good"):
        game.play(["Near"])
    game.play()
    game.save(tmp_path / "me.csv")
    league = rollplan.rank(from_data(FOR_SALE), tmp_path).set_index("policy")["realised_npv"]
    assert league["me"] == game.run.realised_npv == pytest.approx(25 + 2 * 140)


def test_a_minus_closes_in_the_terminal(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.stdin", io.StringIO("-2\n\n"))
    rollplan.save(from_data(FOR_SALE), "case.yaml")
    assert cli.run(["play", "case.yaml"]) == 0
    shown = capsys.readouterr().out
    assert "-2 sells it for 25" in shown and "Near is sold for 25." in shown


def test_limits_on_sites_bind_a_player():
    limit = [{"sites": "warehouse", "at_least": 1, "at_most": 1}]
    game = rollplan.Game(
        from_data(two_ways(near={"existing": "no"}, far={"closing_cost": 3}, site_limits=limit))
    )
    with pytest.raises(rollplan.InputError, match="at most 1 warehouse"):
        game.play(["Near"])
    with pytest.raises(rollplan.InputError, match="at least 1 warehouse"):
        game.play(close=["Far"])
    game.play(["Near"], close=["Far"])
    assert game.run.realised_npv == pytest.approx(197)


def test_a_limit_that_a_player_ignores_is_met_with_the_fewest_sites():
    new = {"existing": "no", "opening_cost": 5}
    data = two_ways(
        near=new | {"throughput": 15}, far=new, site_limits=[{"sites": "warehouse", "at_least": 1}]
    )
    game = rollplan.Game(from_data(data))
    game.play()
    assert game.run.realised_npv == pytest.approx(150 - 5)


def test_leaving_demand_unserved_wins_no_comparison():
    line = {"facility": "Mill", "option": "line", "capacity": 10, "cost": 40}
    demand = [{"customer": "Hull", "quantity": 10, "growth": 1}]
    data = boxes([MILL | {"capacity": 10}], [("Mill", "Hull", 3)], options=[line], periods=2)
    data |= {"products": None, "must_serve": "yes", "demand": demand, "interest_rate": 0.1}
    study = rollplan.compare(from_data(data), policies=["none", "rolling"], workers=1)
    assert study.runs["unserved"].tolist() == pytest.approx([10, 0])
    assert "“rolling” cost least of those that served most" in study._repr_html_()


def test_without_prices_a_report_speaks_of_cost():
    run = exactly(from_data(FOR_SALE | {"products": None, "must_serve": "yes"}))
    for result in (run, run.plans[0]):
        page = report_html(results_of(result))
        text = re.sub(r"<script.*?</script>|<[^>]*>", " ", page, flags=re.DOTALL)
        assert "present cost of 80" in text
        assert not re.search("NPV|[Pp]rofit|Revenue", text)
        assert not any(
            re.search('"[^"]*(NPV|[Pp]rofit)', chart.to_json())
            for chart in rollplan.charts(result).values()
        )
