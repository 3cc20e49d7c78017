"""workbooks/ holds one small scenario as LibreOffice saves it, and a copy with two faults."""

import zipfile
from pathlib import Path

import openpyxl
import pytest

import rollplan

SAVED = Path(__file__).parent / "workbooks"


@pytest.mark.parametrize("suffix", ["xls", "ods", "xlsx"])
def test_formats_merged_cells_dates_and_formulas_all_count(suffix):
    scenario = rollplan.load(SAVED / f"pottery.{suffix}")
    network = scenario.network
    assert (network.finance.interest_rate, network.finance.investment[0]) == (0.25, 1500)
    assert (network.sites.names, network.market.customers) == (
        ("Kiln North", "007"),
        ("Zürich  Süd",),
    )
    assert network.sites.is_plant.all() and network.assets.existing.tolist() == [True, False]
    assert network.assets.cost.tolist() == [0, 1200]
    assert network.market.demand.ravel().tolist() == [20, 0, 0, 0, 0, 40, 0, 0]
    assert scenario.events[0].factor == pytest.approx(1.3)


@pytest.mark.parametrize("suffix", ["xls", "ods"])
def test_an_error_cell_and_another_currency_are_refused(suffix):
    with pytest.raises(rollplan.InputError) as refusal:
        rollplan.load(SAVED / f"faulty.{suffix}")
    assert "row 4, column cost: the cell holds the spreadsheet error #DIV/0!" in str(refusal.value)
    assert "different currencies" in str(refusal.value)


def test_a_column_of_formulas_that_all_store_0_gets_a_warning():
    (warning,) = rollplan.load(SAVED / "pottery.ods").warnings
    assert "sheet lanes: every formula in column 'C' stores 0" in warning
    assert "Ctrl+Shift+F9" in warning


def test_so_it_does_in_an_xlsx_whose_zeros_were_saved_again(tmp_path):
    rollplan.save(rollplan.load_example(), tmp_path / "plain.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plain.xlsx")
    for (cell,) in book["lanes"].iter_rows(min_row=2, min_col=4, max_col=4):
        cell.value = "=1+1"
    book["customers"]["A2"] = book["customers"]["A2"].value + "_x000D_\n"
    book.calculation.fullCalcOnLoad = False
    book.save(tmp_path / "formulas.xlsx")
    with pytest.raises(rollplan.InputError, match="recalculate it in full"):
        rollplan.load(tmp_path / "formulas.xlsx")
    with (
        zipfile.ZipFile(tmp_path / "formulas.xlsx") as old,
        zipfile.ZipFile(tmp_path / "zeros.xlsx", "w") as new,
    ):
        for name in old.namelist():
            new.writestr(
                name,
                old.read(name)
                .replace(b"<v />", b"<v>0</v>")
                .replace(b"<v/>", b"<v>0</v>")
                .replace(b"<v></v>", b"<v>0</v>"),
            )
    scenario = rollplan.load(tmp_path / "zeros.xlsx")
    assert "every formula in column 'D' stores 0" in scenario.warnings[0]
    assert scenario.network.market.customers == rollplan.load_example().network.market.customers
