"""Workbooks and YAML files."""

import datetime
import zipfile

import pytest
import yaml

from rollplan.scenario import load
from tests.scenario.samples import assert_clean, data, errors_of, workbook, write_folder


def saved(book, folder):
    book.save(folder / "case.xlsx")
    return folder / "case.xlsx"


def with_xml_replaced(path, *replacements):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    for old, new in replacements:
        assert any(old in part for part in parts.values())
        parts = {name: part.replace(old, new) for name, part in parts.items()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return path


def test_a_workbook_as_people_keep_it(tmp_path):
    book = workbook()
    book["settings"].insert_rows(1, 2)
    book["settings"]["A1"], book["settings"]["A2"], book["settings"]["B2"] = "Plan", "Key", "Value"
    book["settings"]["A6"], book["settings"]["B6"] = "Tax Rate", "25 %"
    book["facilities"].insert_rows(1, 2)
    book["facilities"].insert_cols(1)
    book["facilities"]["B1"] = "Sites under review"
    book["facilities"]["G5"] = True
    book["facilities"]["E4"].number_format = "0%"
    book["storage"]["A2"] = 7
    book["storage"]["A2"].number_format = "000"
    book["demand"].merge_cells("A2:A4")
    book["lanes"].title = "LANES "
    book.create_sheet("scratch")["A1"] = "=1/0"
    scenario = load(saved(book, tmp_path))
    assert_clean(scenario)
    assert scenario.warnings == (
        "case.xlsx, sheet scratch: not read, since no table has this name; "
        "the setting tables can give it to one",
    )


def test_a_merged_period_is_not_read_as_every_period(tmp_path):
    book = workbook()
    book["demand"].merge_cells("C4:C5")  # period 3 of Bern, over period 1 of Genève
    book["demand"].delete_rows(7)
    assert load(saved(book, tmp_path)).network.market.demand[:, 0, 1, 1].tolist() == [0, 50, 40]


def test_a_formula_counts_by_its_stored_value_only(tmp_path):
    book = workbook()
    book["options"]["D2"] = "=4500*2"
    message = "case.xlsx, sheet options, row 2, column cost: the formula in D2 has no stored value"
    assert errors_of(saved(book, tmp_path))[0].startswith(message)
    with zipfile.ZipFile(tmp_path / "case.xlsx") as archive:
        sheet = b"".join(map(archive.read, archive.namelist()))
    empty = next(v for v in (b"</f><v></v>", b"</f><v/>", b"</f><v />") if v in sheet)
    assert_clean(load(with_xml_replaced(saved(book, tmp_path), (empty, b"</f><v>9000</v>"))))
    placeholder = with_xml_replaced(saved(book, tmp_path), (empty, b"</f><v>0</v>"))
    assert errors_of(placeholder)[0].startswith(message)
    calculated = with_xml_replaced(placeholder, (b'fullCalcOnLoad="1"', b""))
    assert load(calculated).network.assets.cost[3] == 0


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        ("#DIV/0!", "spreadsheet error #DIV/0!"),
        (datetime.date(2030, 5, 1), "this is a date"),
        (True, "is not a number"),
        ("9.000", "decimal_mark"),
    ],
)
def test_cells_that_hold_no_plain_number(tmp_path, value, expected):
    book = workbook()
    book["options"]["D2"] = value
    (error,) = errors_of(saved(book, tmp_path))
    assert "sheet options, row 2, column cost" in error and expected in error


def test_a_wrong_declared_size_cuts_no_rows(tmp_path):
    path = with_xml_replaced(saved(workbook(), tmp_path), (b'ref="A1:D7"', b'ref="A1:B2"'))
    assert_clean(load(path))


def test_files_that_are_no_scenario(tmp_path):
    (tmp_path / "case.xlsx").write_text("plain text")
    assert "cannot be read as a .xlsx" in errors_of(tmp_path / "case.xlsx")[0]
    assert "did you mean" in errors_of(tmp_path / "cases.xlsx")[0]
    book = workbook()
    del book["settings"]
    assert "one sheet named settings" in errors_of(saved(book, tmp_path))[0]


def yaml_file(folder, text):
    (folder / "case.yaml").write_text(text, encoding="utf-8")
    return folder / "case.yaml"


def test_unquoted_names_stay_as_typed_in_yaml(tmp_path):
    text = yaml.safe_dump(data(), allow_unicode=True, default_flow_style=None).replace("'", "")
    assert "origin: NO" in text and "origin: 007" in text
    assert_clean(load(yaml_file(tmp_path, text)))


def test_anchors_merge_and_tables_may_stand_inline_in_a_folder(tmp_path):
    settings = (
        "name: sample\nPeriods: 3\nsubperiods: 2\ntax rate: 25%\ninvestment: [5e4, '1,500.50']\n"
        "options:\n- &line {facility: Zürich, option: line, capacity: 600, cost: 9_000}\n"
        "- {<<: *line, option: hall, capacity: 900, cost: 12000}\n"
    )
    assert_clean(load(write_folder(tmp_path, settings, options=None)))
    assert "also given in scenario.yaml" in errors_of(write_folder(tmp_path, settings))[0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("periods: 3\nperiods: 4", "row 2: 'periods' is given twice"),
        ("periods: 3\ninvestment: [1,000,000]", "row 2, setting investment: commas separate"),
        ("periods: 3\nevents:\n- {event: price, factor: 1,5}", "row 3: '5' has no value"),
        (
            "periods: 3\nuncertainty:\n\tdemand_noise: 1",
            "row 3: not valid YAML: indent with spaces",
        ),
        ("periods: 3\nuncertainty:\n  demand_nois: 1", "row 3, setting uncertainty.demand_nois"),
        ("periods: 3\n---\nperiods: 4", "a second YAML document"),
        ("periods: !!python/name:math.pi ''", "is not allowed"),
        ("format: 2\nhorizon: 3", "format 2 is newer"),
        ("just words", "it should hold settings"),
        ("periods: 3\nevents: 5", "a table is a list of rows"),
    ],
)
def test_yaml_mistakes(tmp_path, text, expected):
    (error,) = errors_of(write_folder(tmp_path, text))
    assert expected in error
