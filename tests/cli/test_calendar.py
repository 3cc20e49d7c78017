"""The read-back of `check`, and labels in what the commands show and store."""

import codecs
import io
import json

import pandas as pd
import pytest

import rollplan
from rollplan.cli import run as run_command
from rollplan.reporting.charts.money import profit
from rollplan.reporting.charts.network_map import network_map
from tests.networks import MILL, boxes
from tests.scenario.pottery import QUARTERS, write

SITES = (
    "facility,kind,capacity,opening_cost (k),operating_cost\n"
    "Kiln,plant,40,0.1,5\nShed,private_warehouse,1000,0.02,1"
)


@pytest.fixture
def firm(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    texts = {
        "facilities": SITES,
        "demand": "customer,quantity,growth\nÅlby,10,50%",
        "lanes": "origin,destination,cost\nKiln,Shed,1\nShed,Ålby,2",
    }
    return str(write(tmp_path / "firm", QUARTERS + "investment: [150]", **texts))


def run(capsys, *words):
    assert not run_command(list(words))
    return capsys.readouterr().out


def test_check_reads_the_scenario_back(firm, capsys):
    found = json.loads(run(capsys, "check", firm, "--json"))
    # 4 quarters of 15 jars, sold for 10 and moved for 3; the kiln makes 4 × 40.
    wanted = {"demand": 60, "largest_plant_capacity": 160, "revenue": 600, "margin": 420}
    assert wanted.items() <= found["by_period"][1].items()
    text = " ".join(run(capsys, "check", firm).split())
    assert "2028 60 0 160" in text and "can make 2.67 times the highest demand" in text
    assert "costs 120 to open and 6 a period to run. The seed money is 150." in text
    assert "column opening_cost: 'k' multiplies by 1,000" in text
    assert "one length of time?" not in text
    assert "one length of time?" in run(
        capsys, "check", firm, "--set", "scale.demand.quantity=0.25"
    )


def test_results_keep_their_numbers_and_gain_labels(firm, capsys, tmp_path):
    assert "2028" in run(capsys, "simulate", firm, "--out", "run", "--gap", "0")
    flows = pd.read_csv("run/flows.csv", dtype=str)
    assert list(flows)[6:] == ["period_label", "subperiod_label", "lane_cost", "length_km"]
    last = flows.iloc[-1][["period", "subperiod", "period_label", "subperiod_label"]]
    assert last.tolist() == ["2", "4", "2028", "Q4"]
    for name, has_accents in (("flows", True), ("ledger", False)):
        assert (tmp_path / f"run/{name}.csv").read_bytes().startswith(
            codecs.BOM_UTF8
        ) == has_accents
    results = rollplan.load_results("run")
    assert profit(results)["layout"]["xaxis"]["ticktext"] == ["2027", "2028"]
    assert network_map(results)["layout"]["sliders"][0]["steps"][1]["label"] == "2028"
    assert "2028 Q4" in (tmp_path / "run/report.html").read_text(encoding="utf-8")
    assert "2028" in run(capsys, "bridge", "run")
    # 280 + 420 of margin, less 12 of running costs and 120 of capex.
    forced = rollplan.load(firm).with_design("run/design.csv")
    assert rollplan.plan(forced, gap=0).npv == pytest.approx(568)
    (tmp_path / "mine.csv").write_text("Year,facility\n2028,Kiln\n2028,Shed")
    assert rollplan.simulate(rollplan.load(firm), policy="mine.csv").realised_npv == pytest.approx(
        420 - 6 - 120
    )


def test_the_game_speaks_in_labels(firm, capsys, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("1 2\nq\n"))
    text = run(capsys, "play", firm)
    assert "What happened in 2027" in text and "Q4: " in text and "2028, your decision>" in text


def test_an_impossible_scenario_is_explained_in_its_calendar():
    mill = MILL | {"capacity": 15}
    data = boxes([mill], [("Mill", "Hull", 0)], periods="2027-2028", subperiods="quarters")
    with pytest.raises(rollplan.NoPlanError, match=r"Hull \(box\), 2028, Q3: .* short by 5"):
        rollplan.plan(rollplan.from_data(data | {"must_serve": True}))
