"""Mistakes are named with their place; oddities are warned of."""

import pickle

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rollplan.scenario import ScenarioError, from_data
from tests.scenario.samples import TEXTS, data, errors_of, sample, write_folder


def edited(table, old, new):
    assert old in TEXTS[table]
    return {table: TEXTS[table].replace(old, new)}


def extended(table, row):
    return {table: f"{TEXTS[table]}\n{row}"}


def test_all_errors_come_together_each_with_its_place(tmp_path):
    texts = edited("demand", "Bern,chair,2", "Berne,chair,2") | edited("supply", "12000", "-12000")
    texts |= edited("facilities", "opening_cost", "openning_cost") | extended("lanes", "NO,NA,1")
    assert set(errors_of(write_folder(tmp_path, {"tax_rate": 25}, **texts))) == {
        "scenario.yaml, row 4, setting tax_rate: '25' is more than 100%; write 0.25 or 25%",
        "supply.csv, row 2, column capacity: '-12000' is negative; it must be 0 or more",
        "facilities.csv, row 1, column openning_cost: unknown column; did you mean 'opening_cost'?",
        "demand.csv, row 3, column customer: 'Berne' is not in the customers table; "
        "did you mean 'Bern'?",
        "lanes.csv, row 8, column destination: no lane can run from the supplier 'NO' to the "
        "public warehouse 'NA'; it sells no finished product",
    }


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"periods": None}, "setting periods: this required setting is missing"),
        ({"periods": 2.5}, "must be a whole number"),
        ({"tax_rat": 0.1}, "did you mean 'tax_rate'?"),
        ({"demand_noise": 0.1}, "did you mean 'uncertainty.demand_noise'?"),
        ({"budget_rule": "cach"}, "did you mean 'cash'?"),
        ({"budget_rule": "paper", "credit_limit": 5}, "credit_limit needs budget_rule cash"),
        ({"budget_rule": "none", "cash_reserve": 5}, "cash_reserve needs budget_rule cash"),
        ({"demand": None}, "table demand: this required table is missing"),
        ({"production": "cost\n4"}, "column plant: this required column is missing"),
        ({"production": "plant,labour\nZürich,4"}, "column labour: unknown column; choose from"),
        ({"production": "plant,item\nZürich,desk"}, "did you mean 'product'?"),
        ({"production": "plant\n007"}, "'007' is a private warehouse, not a plant"),
        (edited("supply", "3.5", "inf"), "is not a finite number"),
        (edited("supply", "12000", "50"), "min_order 100 is above capacity 50"),
        (edited("bom", "0.5", ""), "column quantity: this cell is empty"),
        (edited("facilities", "public_warehouse", "warehouse"), "private_warehouse, public_w"),
        (edited("facilities", "yes", "maybe"), "'maybe' is not yes or no"),
        (edited("customers", "Bern,0,4", "Bern,0,"), "give both lat and lon"),
        (edited("bom", "desk,wood", "desk,desk"), "circle"),
        (extended("customers", "Bern,1,1"), "row 3, column customer: duplicate of row 1"),
        (extended("customers", "NA,1,1"), "could lead to the public warehouse 'NA' or to the"),
        (extended("customers", "NO,1,1"), "'NO' is also a supplier"),
        (extended("options", "NA,annex,1,1"), "'NA' is a public warehouse, not a plant or"),
        (extended("demand", "Bern,chair,2031,1"), "as in periods: 2031-2033"),
        ({"lanes": "origin,destination,cost,deliveries\nNA,Bern,1,4"}, "deliveries apply only"),
        ({"lanes": "origin,destination,cost,product\nNO,Zürich,1,desk"}, "not a raw material"),
        ({"seasons": "season,subperiod,factor\nhot,1,2"}, "no factor for subperiod 2"),
        ({"demand": "customer,product,period,quantity,growth\nBern,desk,1,1,5%"}, "leave period"),
        ({"events": "event,period\ndemand,1"}, "a demand event needs a factor"),
        ({"events": "event,period,factor\ndelay,1,0.5"}, "whole number of periods"),
        ({"events": "event,period,target\noutage,1,Bern"}, "'Bern' is a customer, not a supplier"),
        ({"options": "facility,option,capacity,cost,existing\nZürich,a,1,1,yes"}, "does not"),
        (
            {"lane_rates": "leg,cost_per_km\ndelivery,1"} | extended("customers", "Chur,,"),
            "'Chur' has no coordinates",
        ),
    ],
)
def test_one_mistake_gives_one_error(changes, expected):
    (error,) = errors_of(data(**changes))
    assert expected in error


def test_a_repeated_error_is_counted_not_listed():
    errors = errors_of(data(customers=[{"customer": f"c{n}", "lat": 99} for n in range(500)]))
    assert errors[0].endswith("at most 90 (also row 2, row 3, row 4 and 496 more)")
    errors = errors_of(data(customers=[{"customer": f"c{n}", "lat": 99 + n} for n in range(500)]))
    assert sum("must be at most 90" in error for error in errors) == 20
    assert errors[-1].endswith("column lat: 480 more errors are not listed")


def test_an_error_survives_pickling_and_shows_no_control_codes():
    with pytest.raises(ScenarioError) as caught:
        sample(**edited("production", "Zürich", "\x1b[2J"))
    message = str(pickle.loads(pickle.dumps(caught.value)))
    assert "\\x1b[2J" in message and "\x1b" not in message


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        (edited("lanes", "\nNA,Genève,6", ""), "no lane reaches the customer 'Genève'"),
        ({"supply": None}, "nobody sells the material 'wood'"),
        (edited("lanes", "NO,Zürich,1\n", ""), "no lane brings 'Zürich' some material"),
        ({"production": "plant,product\nZürich,chair"}, "no plant makes and ships the product"),
        # wood 0.5 × (3.5 + 1), making 4.5, trunk 3, storage 0.75 / 2, delivery 6: 16.125
        (edited("products", ",90", ",10"), "'desk' loses money on every route: at best 6.125 a"),
        ({"investment": [100, 25000]}, "'007', costs 25,000.5; it is enough in period 2"),
        ({"investment": [26000], "cash_reserve": 2000}, "seed money of 24,000 cannot buy"),
        (
            {"demand": "customer,product,Y1,Y2,Y3\nBern,chair,8,8,8\nGenève,desk,8,8,8"},
            "not the period's total",
        ),
        ({"investment": [50000, 0, 0, 5]}, "money after period 3 is not used"),
        ({"production": "plant,owner\nZürich,head office"}, "taken as notes"),
        ({"storage": "warehouse,initial_stock\nNA,5"}, "must open in period 1"),
        (
            {"storage": "warehouse,product,cost\nNA,,1\nNA,desk,"},
            "not the cost of the more general",
        ),
    ],
)
def test_one_oddity_gives_one_warning(changes, expected):
    (warning,) = sample(**changes).warnings
    assert expected in warning


def test_a_sound_scenario_has_no_warnings():
    assert sample().warnings == ()
    assert sample(investment=[100], credit_limit=25000).warnings == ()


ODD_CELLS = st.sampled_from(
    [None, "", "x", "NA", "Bern", -1, 0, 2, 0.5, 1e300, 10**400, float("nan"), True, [1], {"a": 1}]
)


@settings(derandomize=True, max_examples=250, deadline=None)
@given(st.data())
def test_any_damage_gives_a_scenario_or_a_message(draws):
    content = data(
        events="event,target,product,period,factor\ndelay,Zürich,line,1,1",
        decisions="facility,option,decision,from_period\nZürich,line,require,3",
        lane_rates="leg,cost_per_km\ntrunk,1",
    )
    for _ in range(draws.draw(st.integers(1, 3))):
        key = draws.draw(st.sampled_from(sorted(content)))
        rows = content[key]
        if isinstance(rows, list) and isinstance(rows[0], dict) and draws.draw(st.integers(0, 9)):
            row = draws.draw(st.sampled_from(rows))
            row[draws.draw(st.sampled_from(sorted(row)))] = draws.draw(ODD_CELLS)
        else:
            content[key] = draws.draw(ODD_CELLS)
    try:
        scenario = from_data(content)
    except ScenarioError as error:
        assert all(problem.place.file and problem.cause for problem in error.problems)
    else:
        assert (scenario.network.market.demand >= 0).all()
        assert all(isinstance(warning, str) for warning in scenario.warnings)
