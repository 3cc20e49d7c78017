"""Converting loses nothing, and written text never turns into a formula."""

import csv
import tempfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rollplan.errors import InputError
from rollplan.scenario import from_data, load, save
from rollplan.scenario.schema import SCHEMAS
from rollplan.sheets import writing
from rollplan.sheets.columns import as_text
from tests.scenario.samples import assert_clean, assert_same, data, sample

AWKWARD = [
    "=1+1",
    "+x",
    "-A",
    "@home",
    "'=x",
    "NA",
    "007",
    "NO",
    "null",
    "~",
    "1e3",
    "1.50",
    "#N/A",
]
AWKWARD += ["a,b", "a;b", 'say "hi"', "a: b", "[x]", "<b>", "Total", "true", "_x0041_", "customer"]
NAMES = st.sampled_from(AWKWARD) | st.text(
    st.characters(categories=["L", "N", "P", "S", "Zs"]), min_size=1, max_size=6
).map(as_text).filter(bool)
AMOUNTS = st.floats(0, 1e15) | st.sampled_from([1.234, 1234.0, 0.1 + 0.2, 1e-9, 123.456])


@settings(derandomize=True, max_examples=20, deadline=None)
@given(
    names=st.lists(NAMES, min_size=6, max_size=6, unique=True),
    amounts=st.lists(AMOUNTS, min_size=4, max_size=4),
    forms=st.permutations(["folder", "book.xlsx", "text.yaml"]),
)
def test_round_trips_through_all_three_forms(names, amounts, forms):
    content = data(
        name=names[0],
        currency=names[1],
        investment=amounts[:2],
        uncertainty={"demand_noise": 0.125},
        events="event,target,period,known,notes\noutage,NO,2,yes,=strike",
        decisions="facility,decision,from_period\nZürich,require,2",
        lane_rates="leg,cost_per_km\ntrunk,0.125",
        seasons="season,1,2\nhot,1,2",
    )
    renamed = dict(zip(["Zürich", "007", "NA", "NO", "Bern", "Genève"], names, strict=True))
    for table in SCHEMAS.keys() & content.keys():
        content[table] = [{k: renamed.get(v, v) for k, v in row.items()} for row in content[table]]
    content["bom"][0]["quantity"], content["options"][0]["cost"] = amounts[2:]
    first = scenario = from_data(content)
    with tempfile.TemporaryDirectory() as folder:
        for form in forms:
            scenario = load(save(scenario, Path(folder) / form))
            assert_same(scenario.network, first.network)
            assert (scenario.settings, scenario.events) == (first.settings, first.events)
            assert scenario.fingerprint == first.fingerprint
            assert all(table.equals(first.tables[name]) for name, table in scenario.tables.items())


def test_a_saved_workbook_explains_every_column(tmp_path):
    book = openpyxl.load_workbook(save(sample(), tmp_path / "case.xlsx"))
    assert set(book.sheetnames) == {"settings", *SCHEMAS}
    for name in SCHEMAS:
        assert all(len(cell.comment.text) > 10 for cell in book[name][1])
    assert all(row[0].comment and not row[1].comment for row in book["settings"].iter_rows(2))


@pytest.mark.parametrize("target", ["folder", "case.xlsx", "case.yaml"])
def test_nothing_is_replaced_unasked(tmp_path, target):
    save(sample(events="event,period\noutage,1"), tmp_path / target)
    with pytest.raises(InputError, match="--overwrite"):
        save(sample(), tmp_path / target)
    assert load(tmp_path / target).events
    assert not load(save(sample(), tmp_path / target, overwrite=True)).events
    assert [path.name for path in tmp_path.iterdir()] == [target]


def test_other_files_in_the_folder_are_left_alone(tmp_path):
    (tmp_path / "minutes.txt").write_text("keep")
    assert_clean(load(save(sample(), tmp_path, overwrite=True)))
    assert (tmp_path / "minutes.txt").read_text() == "keep"


def test_result_tables_keep_text_as_text(tmp_path):
    frame = pd.DataFrame({"site": [*AWKWARD, ""], "=value": -(0.1 + 0.2)})
    writing.write_csv(frame, tmp_path / "a.csv")
    with (tmp_path / "a.csv").open(newline="") as file:
        written = [row[0] for row in csv.reader(file)]
    assert written[1:8] == ["'=1+1", "'+x", "'-A", "'@home", "''=x", "NA", "007"]
    pd.testing.assert_frame_equal(writing.read_csv(tmp_path / "a.csv", ["site"]), frame)
    writing.write_workbook({"a": frame}, tmp_path / "a.xlsx")
    header, *rows, _ = openpyxl.load_workbook(tmp_path / "a.xlsx")["a"].iter_rows()
    assert [(row[0].value, row[0].data_type) for row in rows] == [(name, "s") for name in AWKWARD]
    assert (header[1].data_type, rows[0][1].value) == ("s", -(0.1 + 0.2))


def test_a_table_too_long_for_a_sheet_goes_on_in_the_next(tmp_path, monkeypatch):
    monkeypatch.setattr(writing, "SHEET_ROWS", 3)
    writing.write_workbook({"flows": pd.DataFrame({"n": range(5)})}, tmp_path / "a.xlsx")
    sheets = pd.read_excel(tmp_path / "a.xlsx", sheet_name=None)
    assert {name: list(rows["n"]) for name, rows in sheets.items()} == {
        "flows": [0, 1],
        "flows (2)": [2, 3],
        "flows (3)": [4],
    }
