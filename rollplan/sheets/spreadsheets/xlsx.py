"""Excel's .xlsx, through openpyxl."""

import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any

import openpyxl
from openpyxl.utils import get_column_letter, range_boundaries

from rollplan.sheets.cells import RECALCULATE, Unreadable
from rollplan.sheets.spreadsheets.formats import Row, Span, as_shown, error_cell

_MERGED = re.compile(rb'mergeCell ref="([A-Z0-9:]+)"')
_FORMULA = re.compile(rb"<(\w+:)?f[ />]")
_ESCAPED = re.compile(r"_x(000[9AD])_", re.IGNORECASE)  # a tab or a line break


class Xlsx:
    def __init__(self, data: bytes, archive: zipfile.ZipFile) -> None:
        names = archive.namelist()
        index = b"".join(archive.read(name) for name in names if name.endswith("workbook.xml"))
        # Programs that cannot calculate store a 0, and ask Excel to work it out on opening.
        self._uncalculated = bool(re.search(rb"""fullCalcOnLoad=["'](1|true)""", index))
        has_formulas = any(_FORMULA.search(archive.read(n)) for n in names if n.endswith(".xml"))
        self._values = _opened(data, stored_values=True)
        # Only a second reading tells a formula with no stored value from an empty cell.
        self._formulas = _opened(data, stored_values=False) if has_formulas else None
        self._merged = {
            sheet.title: _MERGED.findall(archive.read(sheet._worksheet_path))
            for sheet in self._values.worksheets
        }
        self.titles = list(self._merged)

    def rows(self, title: str) -> Iterator[Row]:
        written = _rows(self._formulas[title]) if self._formulas else None
        for number, cells in enumerate(_rows(self._values[title]), 1):
            row = [_value(cell) for cell in cells]
            formulas = [
                at for at, c in enumerate(next(written) if written else ()) if c.data_type == "f"
            ]
            for at in (at for at in formulas if self._lacks_value(cells[at])):
                cell = f"{get_column_letter(at + 1)}{number}"
                row[at] = Unreadable(f"the formula in {cell} has no stored value; {RECALCULATE}")
            yield number, row, formulas

    def merged(self, title: str) -> list[Span]:
        spans = (range_boundaries(reference.decode()) for reference in self._merged[title])
        return [
            (left or 1, top or 1, right or 1, bottom or 1) for left, top, right, bottom in spans
        ]

    def _lacks_value(self, cell: Any) -> bool:
        if cell.value is None:
            return bool(cell.data_type != "str")  # a formula may well give empty text
        return self._uncalculated and cell.value == 0


def _opened(data: bytes, *, stored_values: bool) -> Any:
    return openpyxl.load_workbook(
        io.BytesIO(data), read_only=True, data_only=stored_values, keep_links=False
    )


def _rows(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # some programs declare a wrong size, which would cut rows off
    return iter(sheet.iter_rows())


def _value(cell: Any) -> object:
    value = cell.value
    if value is None or isinstance(value, bool):
        return value
    if cell.data_type == "e":
        return error_cell(value)
    if isinstance(value, str) and "_x" in value:
        return _ESCAPED.sub(lambda code: chr(int(code[1], 16)), value)
    return as_shown(value, cell.number_format or "") if isinstance(value, int | float) else value
