"""Changing a scenario's tables from Python."""

import warnings

import pytest

import rollplan
from tests.simulation.cases import exactly, near, shop


def test_a_row_changes_only_the_cells_that_it_fills():
    cheaper = shop().variant(
        rows={"options": [{"facility": "Works", "option": "Line", "cost (k)": 0.01}]}
    )
    assert exactly(cheaper).realised_npv == near(290 + 50)


def test_a_table_is_replaced_whole_or_removed():
    scenario = shop()
    demand = scenario.tables["demand"]
    demand.loc[demand["period"] == 3, "quantity"] = 15
    with warnings.catch_warnings(action="error"):
        assert exactly(scenario.variant(tables={"demand": demand})).realised_npv == near(290 - 40)
        assert exactly(scenario).realised_npv == near(290)
    assert exactly(scenario.variant(tables={"options": None})).realised_npv == near(190)
    assert exactly(scenario.variant(tables={"demand": demand.head(1)})).realised_npv == near(30)


@pytest.mark.parametrize("name", ["regional", "depot-review", "wait-or-build", "a-year-later"])
def test_its_own_tables_change_nothing(name):
    scenario = rollplan.load_example(name)
    assert scenario.variant(tables=scenario.tables).fingerprint == scenario.fingerprint


def test_an_edit_of_the_copy_is_not_ignored_in_silence():
    scenario = shop()
    options = scenario.tables["options"]
    options.loc[0, "cost"] = 10
    with pytest.warns(UserWarning, match="the edit of 'options' changed nothing"):
        assert rollplan.plan(scenario, gap=0).npv == near(290)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"tables": {"optoins": None}}, "did you mean 'options'"),
        (
            {"rows": {"options": [{"facility": "Works", "option": "Line", "cost": "x"}]}},
            "row 1, column cost",
        ),
        ({"tables": [1]}, "give each table under its name"),
    ],
)
def test_a_bad_change_names_its_place(changes, cause):
    with pytest.raises(rollplan.InputError, match=cause):
        shop().variant(**changes)


def test_a_percentage_that_is_too_high_is_not_told_to_shrink():
    with pytest.raises(rollplan.InputError, match="150% is more than 100%, which is the most"):
        shop(credit_limit=1, credit_rate="150%")
