"""A unit, scale, percent sign or currency is honoured or refused, and never dropped."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rollplan.scenario import from_data
from tests.scenario.pottery import QUARTERS, YEARS, demand_of, pottery, refusal

SITES = "facility,kind,{}\nKiln,plant,{}\nShed,private_warehouse,"
LANES = "origin,destination,{}\nKiln,Shed,1\nShed,Alby,2"


@pytest.mark.parametrize(
    ("header", "cell", "expected"),
    [
        ("Operating cost (£k)", "0.02", 20),
        ("Operating cost £'000", "2", 2000),
        ("Operating cost [TEUR]", "2", 2000),
        ("operating_cost_usd", "2", 2),
        ("Operating cost in millions", "1.5", 1.5e6),
        ("Operating cost (€m p.a.)", "2", 2e6),
        ("Operating cost (£/month)", "100", 1200),
        ("Quarterly operating cost", "100", 400),
        ("Operating cost (£k)", "1.2m", 1.2e6),
        ("Operating cost", "£250k", 250e3),
        ("Operating cost", "5 per month", 60),
        ("Operating cost", "n/a", 0),
        ("Operating cost\n,,£000", "3", 3000),
        ("Operating cost,Unit", "3,thousand", 3000),
        ("Operating cost", "3\nShed2,plant,\n\nAll amounts in £000", 3000),
    ],
)
def test_money_in_any_unit(tmp_path, header, cell, expected):
    sites = f"facility,kind,{header}\nShed,private_warehouse,\nKiln,plant,{cell}"
    assert pottery(tmp_path, YEARS, facilities=sites).network.assets.operating_cost[1] == expected


@pytest.mark.parametrize(
    ("demand", "quarter"),
    [
        ("customer,Quantity (000s)\nAlby,2", 2000),
        ("Customer name,Year,Units per year,Selling price\nAlby,2027,400,9", 100),
        ("customer,Units,2027\nAlby,kg,4", 4),
        ("Reviewed monthly\ncustomer,quantity\nAlby,4", 4),
        ("customer,quantity,Month\nAlby,4,reviewed in May", 4),
        ("customer,quantity\nAlby,4\nTotal Wine,4", 8),
        ("customer,product,qty\nAlby,Jar,4\nTotal Wine,Jar,5\nTotal,,9", 9),
        ("customer,Year,qty\nAlby,2027,1\nAlby,2028,2\nB,2027,4\nTotal,2027,5\nTotal,2028,2", 5),
        ("customer,Annual demand\nAlby,400", 100),
        ("customer,Quantity (t/month)\nAlby,10", 30),
        ("customer,2027 (k units a year),2028 (k units a year)\nAlby,4,4", 1000),
        ("Forecast (in thousands)\ncustomer,quantity,price\nAlby,2,", None),
        ("Forecast (thousand units)\ncustomer,quantity,price\nAlby,2,", 2000),
        ("customer,quantity\nAlby,4\nBy,5\nTotal,9", 9),
        ("customer,product,quantity\nAlby,Jar,4\nAlby total,,4\nBy,Jar,5\nGrand total,,9", 9),
        ("customer,quantity\nAlby,4\nBy,5\nTotal,6", 15),  # no sum, so a customer
        ("customer,quantity\nAlby,4\n\nSource: budget, spring\n* without samples", 4),
    ],
)
def test_quantities_in_any_unit(tmp_path, demand, quarter):
    if quarter is None:
        assert "not the columns that it is for" in refusal(tmp_path, QUARTERS, demand=demand)
    else:
        assert demand_of(pottery(tmp_path, QUARTERS, demand=demand))[0] == [quarter] * 4


@pytest.mark.parametrize(("header", "cell"), [("Growth (%)", "0.5"), ("Growth %", "0.5%")])
def test_a_percent_sign_counts_once(tmp_path, header, cell):
    scenario = pottery(tmp_path, demand=f"customer,quantity,{header}\nAlby,1000,{cell}")
    assert demand_of(scenario)[1] == pytest.approx([1005])


@pytest.mark.parametrize(
    ("header", "cell", "factor"),
    [
        ("factor", "+30%", 1.3),
        ("factor", "-20%", 0.8),
        ("factor", "30%", 0.3),
        ("Factor (%)", "+30", 1.3),
        ("Factor (%)", "130", 1.3),
    ],
)
def test_a_signed_percentage_is_a_change(tmp_path, header, cell, factor):
    assert (
        pottery(tmp_path, events=f"event,period,{header}\ndemand,2,{cell}").events[0].factor
        == factor
    )


def test_lengths_of_time_and_hundredths(tmp_path):
    sites, lanes = SITES.format("Lead time (months)", 12), LANES.format("Cost (pence per 10 jars)")
    network = pottery(tmp_path, YEARS, facilities=sites, lanes=lanes).network
    assert network.assets.lead_time.tolist() == [1, 0]
    assert sorted(network.lanes.cost[0]) == [0.001, 0.002]


@pytest.mark.parametrize(
    ("settings", "texts", "expected"),
    [
        ("currency: GBP", {"lanes": LANES.format("cost (USD)")}, "'USD' here, but the setting"),
        ("currency: €", {"facilities": SITES.format("opening_cost", "$5")}, "different currencies"),
        (
            "",
            {
                "lanes": LANES.format("cost $"),
                "facilities": SITES.format("opening_cost,Currency", "5,EUR"),
            },
            "different currencies",
        ),
        (
            "currency: kEUR",
            {"facilities": SITES.format("opening_cost", "5k")},
            "take the scale out",
        ),
        ("", {"lanes": LANES.format("cost (£/km)")}, "does not depend on distance"),
        ("", {"lanes": LANES.format("cost (doubloons)")}, "not measured in doubloon"),
        (
            "currency: £",
            {"lanes": "Freight €/t,Shed,Alby\nKiln,1,\nShed,,2"},
            "different currencies",
        ),
        (
            "",
            {"lanes": LANES.format("Cost per truck"), "demand": "customer,qty (t)\nAlby,1"},
            "in one",
        ),
        ("investment: [£1,200,300]", {}, "commas separate the list's items"),
        ("", {"products": "product,kind,price,Unit\nJar,finished,1,thousand"}, "not the columns"),
        ("", {"lanes": LANES.format("cost (%)")}, "not a percentage"),
        ("", {"demand": "customer,quantity (£k)\nAlby,1"}, "is money, but quantity is not"),
        ("", {"demand": "customer,quantity (m)\nAlby,1"}, "a measure or a scale"),
        ("", {"demand": "customer,quantity per week\nAlby,1"}, "how a week relates to a period"),
        ("", {"demand": "customer,quantity (t),price (£/kg)\nAlby,1,1"}, "state both in one"),
        ("", {"demand": "customer,quantity,price (£/kg)\nAlby,1 t,1"}, "state both in one"),
        ("", {"demand": "customer,qty,Unit,price (£/kg)\nAlby,1,t,1"}, "state both in one"),
        ("", {"facilities": SITES.format("opening_cost (£/unit)", 1)}, "not a figure for each"),
        ("", {"facilities": SITES.format("max_utilisation (%)", 0.9)}, "could be 0.9% or 90%"),
        ("", {"demand": "customer,product,quantity\nAlby,Jar,4\nTotal,,5"}, "add up to 4"),
        ("", {"demand": "customer,1,2,Total\nAlby,4,4,9"}, "column Total: the total is '9'"),
        ("", {"events": "event,period,factor\ndemand,2,+0.3"}, "write 0.3 or 1.3"),
    ],
)
def test_what_cannot_be_honoured_is_refused(tmp_path, settings, texts, expected):
    assert expected in refusal(tmp_path, f"periods: 2\n{settings}", **texts)


@pytest.mark.parametrize("unit", ["m", "dozen", "kg", "500 ml"])
def test_a_product_s_measure_leaves_its_price_alone(tmp_path, unit):
    products = f"product,kind,price,Unit\nJar,finished,10,{unit}"
    assert pottery(tmp_path, products=products).network.market.price.max() == 10


def test_a_dash_for_a_limit_is_announced(tmp_path):
    scenario = pottery(tmp_path, facilities=SITES.format("capacity", "-"))
    assert scenario.network.assets.capacity[0] == float("inf")
    assert "write 0 for none" in scenario.warnings[0]


@pytest.mark.parametrize("corner", ["", "To", "From", "To \\ From", "From / To", "Cost (£/unit)"])
@pytest.mark.parametrize("body", ["Kiln,Shed\nShed,1,n/a\nAlby,-,2", "Shed,Alby\nKiln,1,\nShed,,2"])
def test_the_names_settle_which_way_a_matrix_lies(tmp_path, corner, body):
    lanes = pottery(tmp_path, lanes=f"{corner},{body}").tables["lanes"]
    assert sorted(lanes[["origin", "destination", "cost"]].to_numpy().tolist()) == [
        ["Kiln", "Shed", 1],
        ["Shed", "Alby", 2],
    ]


@settings(derandomize=True, max_examples=40, deadline=None)
@given(
    amount=st.integers(1, 999),
    scale=st.sampled_from([("", 1), ("k", 10**3), ("thousands", 10**3), ("million", 10**6)]),
    time=st.sampled_from([("a year", 1), ("/quarter", 4), ("per month", 12), ("weekly", 52)]),
    basis=st.sampled_from(["period", "subperiod"]),
    subperiods=st.sampled_from([1, 4, "months"]),
    in_header=st.booleans(),
)
def test_a_stated_unit_gives_the_same_year_on_any_basis(
    amount, scale, time, basis, subperiods, in_header
):
    unit = f"{scale[0]} {time[0]}"
    quantity = {f"quantity ({unit})": amount} if in_header else {"quantity": f"{amount} {unit}"}
    scenario = from_data(
        {
            "periods": [2027],
            "subperiods": subperiods,
            "quantities_per": basis,
            "facilities": [{"facility": "Shed", "kind": "public_warehouse"}],
            "demand": [{"customer": "Alby", **quantity}],
            "lanes": [{"origin": "Shed", "destination": "Alby", "cost": 1}],
        }
    )
    assert sum(demand_of(scenario)[0]) == pytest.approx(amount * scale[1] * time[1])
