"""A user's files as they are: mapped headers, a workbook a table, and formats in cells."""

import datetime
import shutil
import subprocess
import zipfile

import openpyxl
import pytest

from rollplan.scenario import load
from tests.scenario.pottery import TABLES, YEARS, demand_of, pottery, refusal, write
from tests.scenario.samples import errors_of, rows_of, typed


def book(path, **sheets):
    """A cell may be a pair of a value and its number format."""
    made = openpyxl.Workbook()
    made.remove(made.active)
    for title, rows in sheets.items():
        sheet = made.create_sheet(title)
        rows = [list(map(typed, row)) for row in rows_of(rows)] if isinstance(rows, str) else rows
        for number, row in enumerate(rows, 1):
            for position, cell in enumerate(row, 1):
                value, style = cell if isinstance(cell, tuple) else (cell, "General")
                sheet.cell(number, position, value).number_format = style
    made.save(path)
    return path


def whole(folder, settings=(), **sheets):
    return book(folder / "firm.xlsx", settings=[["periods", 2], *settings], **(TABLES | sheets))


def test_several_files_and_their_headers(tmp_path):
    book(tmp_path / "freight.xlsx", Out="To,Shed\nAlby,2", Old="x")
    settings = """periods: 2
tables:
  lanes: [inbound.csv, {file: freight.xlsx, sheet: out}]
  demand: {file: stores.csv, columns: {STORE: customer, SKU: product, Sales: quantity}}
"""
    stores = "Export\nSTORE;SKU;Product;Sales (000s);Floor\nAlby;Jar;A glazed jar;2;350"
    texts = {"lanes": None, "demand": None, "inbound": "FROM,Shed\nKiln,1", "stores": stores}
    scenario = pottery(tmp_path, settings, **texts)
    assert demand_of(scenario) == [[2000], [2000]]
    assert sorted(scenario.network.lanes.cost[0]) == [1, 2]
    assert any("sheet Old: not read" in warning for warning in scenario.warnings)


@pytest.mark.parametrize(
    ("tables", "expected"),
    [
        ("{demand: demnd.csv}", "there is no file 'demnd.csv'; did you mean 'demand.csv'?"),
        ("{demnd: demand.csv}", "unknown table; did you mean 'demand'?"),
        ("{demand: {columns: {Shop: customer}}}", "no column is headed 'Shop'"),
        ("{demand: {columns: {customer: Shop}}}", "your header comes first"),
        ("{demand: {file: demand.csv, sheet: a}}", "has no sheets"),
        ("{demand: [demand.csv, demand.csv]}", "duplicate of row 2"),
        ("demand.csv", "give each table its files"),
    ],
)
def test_a_wrong_mapping_is_named(tmp_path, tables, expected):
    assert expected in refusal(tmp_path, f"periods: 2\ntables: {tables}")


def test_a_workbook_maps_its_own_sheets(tmp_path):
    settings = [["tables.demand", "Shops"], ["tables.demand.columns.Shop", "customer"]]
    path = whole(tmp_path, settings, Shops="Shop,quantity\nAlby,3")
    assert demand_of(load(path)) == [[3], [3]]
    assert "sheet demand: not read" in load(path).warnings[0]


def test_a_workbook_for_a_table_and_no_file_passed_over(tmp_path):
    months = [["customer", (datetime.datetime(2028, 2, 1), "mmm-yy")], ["Alby", 7]]
    book(tmp_path / "Demand.xlsx", Sheet1=months, Sheet2=[])
    for name in ("budget.xlsx", "lanes.xls", "storage.dat"):
        (tmp_path / name).write_bytes(b"")
    scenario = pottery(tmp_path, YEARS + "subperiods: months", demand=None)
    assert demand_of(scenario)[1][:3] == [0, 7, 0]
    passed_over = [warning.partition(":")[0] for warning in scenario.warnings]
    assert passed_over == ["budget.xlsx", "lanes.xls", "storage.dat", "Demand.xlsx, sheet Sheet1"]


@pytest.mark.parametrize("suffix", [".xlsb", ".numbers"])
def test_other_formats_are_refused_by_name(tmp_path, suffix):
    (write(tmp_path) / f"storage{suffix}").write_bytes(b"")
    for path in (tmp_path, tmp_path / f"storage{suffix}"):
        assert f"storage{suffix}: {suffix} files are not read" in errors_of(path)[0]


@pytest.mark.parametrize(
    ("rows", "key", "expected"),
    [
        ([["credit_limit", 2, "million"]], "credit_limit", 2e6),
        ([["credit_limit", 2, "agreed at 5% on £3 million"]], "credit_limit", 2),
        ([["Tax rate (%)", 25]], "tax_rate", 0.25),
        ([["tax_rate", (0.25, "0%"), "%"]], "tax_rate", 0.25),
        ([["investment", 1, "-", 2, "£k"]], "investment", (1000, 0, 2000)),
        ([["Investment year 2", 5, "k"]], "investment", (0, 5000)),
        ([["subperiods", "Q1", "Q2"]], "subperiod_labels", ("Q1", "Q2")),
        ([["subperiods", 4, "quarters"]], "subperiods", 4),
    ],
)
def test_what_stands_beside_a_setting(tmp_path, rows, key, expected):
    assert getattr(load(whole(tmp_path, rows)).settings, key) == expected


FORMATTED = {
    "facilities": [
        ["facility", "kind", "Opening cost (£k)", "Max utilisation (%)", "operating_cost"],
        ["Kiln", "plant", (250000, '"£"#,##0,'), (0.9, "0.0%;[Red]-0.0%"), (2, '0" k"')],
        ["Shed", "private_warehouse", (3, "[$£-809]#,##0.00"), None, (0, '_-£* #,##0_-;;"-"')],
    ],
    "events": [["event", "period", "factor"], ["demand", 2, (0.3, "+0%;-0%")]],
}


def assert_formats_are_honoured(path):
    scenario = load(path)
    assets = scenario.network.assets
    assert (assets.cost.tolist(), assets.operating_cost.tolist()) == ([250000, 3000], [2000, 0])
    assert (scenario.network.sites.max_utilisation[0], scenario.events[0].factor) == (0.9, 1.3)
    return scenario


def test_number_formats(tmp_path):
    assert_formats_are_honoured(whole(tmp_path, **FORMATTED))
    assert (
        "different currencies" in errors_of(whole(tmp_path, [["currency", "EUR"]], **FORMATTED))[0]
    )


@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice")
def test_a_workbook_that_libreoffice_saved(tmp_path):
    path = whole(tmp_path, demand=[["customer", "quantity"], ["Alby", "=3*4"]], **FORMATTED)
    assert "no stored value" in errors_of(path)[0]
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", "saved"]
    subprocess.run([*command, path], cwd=tmp_path, check=True, capture_output=True)
    assert demand_of(assert_formats_are_honoured(tmp_path / "saved/firm.xlsx")) == [[12], [12]]


def test_a_formula_stored_as_zero_until_it_is_calculated(tmp_path):
    path = whole(tmp_path, demand=[["customer", "quantity"], ["Alby", "=3*4"]])
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(tmp_path / "new.xlsx", "w") as new:
        for name in old.namelist():
            text = old.read(name).replace(b'fullCalcOnLoad="1"', b'fullCalcOnLoad="true"')
            new.writestr(name, text.replace(b"<v />", b"<v>0</v>").replace(b"<v/>", b"<v>0</v>"))
    assert "the formula in B2 has no stored value" in errors_of(tmp_path / "new.xlsx")[0]
