"""Periods and subperiods by their labels, and quantities by the period."""

import numpy as np
import pytest

from rollplan.scenario import ScenarioError, from_data, load, save
from tests.scenario.pottery import QUARTERS, YEARS, demand_of, pottery, refusal, write
from tests.scenario.samples import assert_same

TOTALS = QUARTERS + "quantities_per: period\n"


@pytest.mark.parametrize(
    ("settings", "periods", "subperiods"),
    [
        ("periods: 2027-2029", "2027 2028 2029", ""),
        ("periods: 2027–28\nsubperiods: Quarterly", "2027 2028", "Q1 Q2 Q3 Q4"),
        ("periods: FY09 to FY10\nsubperiods: Nov-Jan", "FY09 FY10", "Nov Dec Jan"),
        ("periods: [Pilot, Growth]\nsubperiods: [dry, wet]", "Pilot Growth", "dry wet"),
        ("periods: 2027", "2027", ""),
        ("periods: 2 years\nsubperiods: 4 quarters", "", "Q1 Q2 Q3 Q4"),
    ],
)
def test_the_settings_name_a_calendar(tmp_path, settings, periods, subperiods):
    network = pottery(tmp_path, settings).network
    assert network.calendar.periods == tuple(periods.split())
    assert network.calendar.subperiods == tuple(subperiods.split())
    assert network.periods == (len(periods.split()) or 2)


@pytest.mark.parametrize(
    "demand",
    [
        "customer,Year,Quarter,quantity\nAlby,2028,Q3,7",
        "customer,period,subperiod,quantity\nAlby,2,3,7",
        "customer,period,quantity\nAlby,Q3 2028,7",
        "customer,Quarter,Qty\nAlby,2028-Q3,7",
        "customer,FY28 Q3,Q4'28\nAlby,7,-",
        "customer,Year,Q1,Q2,Q3,Q4,Total\nAlby,2028,-,,7,n/a,7",
        ",2027,,2028,\ncustomer,Q3,Q4,Q3,Q4\nAlby,0,0,7,0",
        "customer,2027,,2028,\n,Q3,Q4,Q3,Q4\nAlby,0,0,7,0",
    ],
)
def test_labels_work_in_cells_and_headers(tmp_path, demand):
    assert demand_of(pottery(tmp_path, QUARTERS, demand=demand)) == [[0] * 4, [0, 0, 7, 0]]


@pytest.mark.parametrize("header", ["Mar-28", "March 2028", "2028-03", "2028-03-01", "03/2028"])
def test_months_with_their_year(tmp_path, header):
    scenario = pottery(tmp_path, YEARS + "subperiods: 12", demand=f"customer,{header}\nAlby,7")
    assert np.argwhere(demand_of(scenario)).tolist() == [[1, 2]]


def test_a_financial_year_counts_from_its_own_first_month(tmp_path):
    settings = YEARS + "subperiods: Apr-Mar"
    scenario = pottery(tmp_path, settings, demand="customer,May,FY2027 Jan\nAlby,5,7")
    assert np.argwhere(demand_of(scenario)).tolist() == [[0, 1], [0, 9], [1, 1]]
    assert "either of two" in refusal(tmp_path, settings, demand="customer,Jan 2028\nAlby,7")
    assert "write its name" in refusal(tmp_path, settings, demand="customer,Month,qty\nAlby,4,7")


@pytest.mark.parametrize(
    ("settings", "texts", "expected"),
    [
        (YEARS, {"demand": "customer,2027,2029\nAlby,1,2"}, "column 2029: '2029' is not among"),
        (QUARTERS, {"demand": "customer,Jan\nAlby,1"}, "'Jan' is a month, but a period has 4"),
        ("periods: 2\nsubperiods: 12", {"demand": "customer,Q1\nAlby,1"}, "is a quarter"),
        ("periods: 2\nsubperiods: 12", {"demand": "customer,Quarter,qty\nAlby,2,1"}, "a quarter"),
        (
            "periods: 2\nsubperiods: 4",
            {"demand": "customer,Q1\nAlby,1", "actuals": "customer,period,M1\nAlby,1,1"},
            "use one kind",
        ),
        (
            "periods: 2",
            {"demand": "customer,2027,2028\nAlby,1,2", "actuals": "customer,2028,2029\nAlby,1,2"},
            "'2029' is not among the periods, 2027 to 2028, as demand.csv has them",
        ),
        ("periods: [2027, 2027]", {}, "given twice"),
        ("periods: [0, 1, 2]", {}, "could be taken for a count"),
        ("periods: 2031-2027", {}, "is not understood"),
        (YEARS + "investment: {2026: 5}", {}, "'2026' is not among"),
        (QUARTERS, {"actuals": "customer,period,quantity\nAlby,1,1"}, "a subperiod is needed"),
        (
            YEARS,
            {"decisions": "facility,decision,From year\nKiln,require,2027\nKiln,forbid,2028"},
            "required and forbidden in 2028",
        ),
    ],
)
def test_labels_that_disagree_are_refused(tmp_path, settings, texts, expected):
    assert expected in refusal(tmp_path, settings, **texts)


def test_money_by_year_and_a_discount_rate(tmp_path):
    settings = "periods: 2027-2029\ndiscount_rate: 9%\ninvestment: {2029: £250k, 2027: 1.5m}"
    finance = pottery(tmp_path, settings).network.finance
    assert (finance.investment.tolist(), finance.interest_rate) == ([1.5e6, 0, 250e3], 0.09)
    assert "given twice" in refusal(tmp_path, settings + "\ninterest_rate: 0.1")


def test_variants_keep_the_calendar_and_cannot_shift_it(tmp_path):
    base = pottery(tmp_path / "base", YEARS, demand="customer,2027,2028\nAlby,1,2")
    longer = ("2027", "2028", "2029")
    assert load(tmp_path / "base", {"periods": "3"}).network.calendar.periods == longer
    changed = base.variant(settings={"periods": 3, "investment": {2029: 5}}).network
    assert (changed.calendar.periods, changed.finance.investment.tolist()) == (longer, [0, 0, 5])
    with pytest.raises(ScenarioError, match="rows would shift"):
        base.variant(settings={"periods": "2028-2029"})
    child = tmp_path / "child.yaml"
    child.write_text("extends: base\ndemand: [{customer: Alby, year: 2028, quantity: 9}]")
    assert demand_of(load(child)) == [[1], [9]]
    child.write_text("extends: base\nperiods: 2028-2029")
    with pytest.raises(ScenarioError, match="rows would shift"):
        load(child)


YEARLY = {
    "products": "product,kind,price\nJar,finished,10\nClay,raw,",
    "bom": "material,quantity\nClay,1",
    "supply": "supplier,material,price,capacity,min_order\nPit,Clay,1,800,50",
    "facilities": "facility,kind,capacity,max_capacity,throughput\nKiln,plant,1000,2000,\n"
    "Shed,private_warehouse,300,600,2400",
    "options": "facility,option,capacity,cost\nKiln,more,400,1\nShed,more,40,1",
    "demand": "customer,quantity,season\nAlby,400,gifts",
    "seasons": "season,Q1,Q2,Q3,Q4\ngifts,1,1,1,5",
    "actuals": "customer,Year,Quarter,quantity\nAlby,2027,,800\nAlby,2028,Q2,33",
    "lanes": "origin,destination,cost,capacity\nPit,Kiln,0,\nKiln,Shed,1,\nShed,Alby,2,1200",
}


def test_totals_of_a_period_cover_flows_and_nothing_else(tmp_path):
    scenario = pottery(tmp_path, TOTALS, **YEARLY)
    network = scenario.network
    assert demand_of(scenario)[0] == [50, 50, 50, 250]  # 400 in the ratio 1 : 1 : 1 : 5
    assert scenario.actuals.demand[0].ravel().tolist() == [100, 100, 100, 500]
    assert scenario.actuals.demand[1, 1].item() == 33
    assert network.assets.capacity.tolist() == [250, 300, 100, 40]
    assert network.sites.max_capacity.tolist() == [500, 600]
    assert (network.assets.throughput[1], network.lanes.capacity.min()) == (600, 300)
    assert (network.supply.capacity.max(), network.supply.min_order.max()) == (200, 50)
    assert sum(demand_of(scenario.variant(scale={"demand.quantity": 2}))[0]) == 800


@pytest.mark.parametrize("target", ["folder", "one.yaml", "book.xlsx"])
def test_saving_keeps_labels_and_totals(tmp_path, target):
    scenario = load(write(tmp_path / "in", TOTALS + "investment: {2028: 5}", **YEARLY))
    again = load(save(scenario, tmp_path / target))
    assert again.fingerprint == scenario.fingerprint
    assert_same(again.network, scenario.network)


@pytest.mark.parametrize(
    "labels", ["[2027-28, 2028-29]", "[25, 26]", "[Pilot]", "[Quarter 1, The rest of it]"]
)
def test_any_labels_survive_a_workbook(tmp_path, labels):
    again = load(save(pottery(tmp_path / "in", f"periods: {labels}"), tmp_path / "book.xlsx"))
    assert again.network.calendar.periods == tuple(labels.strip("[]").split(", "))


@pytest.mark.parametrize("settings", ["periods: 2", QUARTERS, TOTALS])
def test_dumped_settings_and_tables_make_the_same_scenario(tmp_path, settings):
    scenario = pottery(tmp_path, settings)
    again = from_data(scenario.settings.model_dump() | dict(scenario.tables))
    assert again.settings == scenario.settings
    assert np.array_equal(again.network.market.demand, scenario.network.market.demand)
