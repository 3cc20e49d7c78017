"""Excel's older .xls, through xlrd, which gives number formats but cannot tell a formula."""

import io
from collections.abc import Iterator
from typing import Any

import xlrd

from rollplan.sheets.spreadsheets.formats import Row, Span, as_shown, error_cell


class Xls:
    def __init__(self, data: bytes) -> None:
        self._book: Any = xlrd.open_workbook(
            file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
        )
        self.titles: list[str] = self._book.sheet_names()

    def rows(self, title: str) -> Iterator[Row]:
        for number, cells in enumerate(self._book.sheet_by_name(title).get_rows(), 1):
            yield number, [self._value(cell) for cell in cells], ()

    def merged(self, title: str) -> list[Span]:
        spans = self._book.sheet_by_name(title).merged_cells
        return [(left + 1, top + 1, right, bottom) for top, bottom, left, right in spans]

    def _value(self, cell: Any) -> object:
        book, kind = self._book, cell.ctype
        if kind == xlrd.XL_CELL_NUMBER:
            shown = book.format_map.get(book.xf_list[cell.xf_index].format_key)
            return as_shown(cell.value, (shown and shown.format_str) or "")
        if kind == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if kind == xlrd.XL_CELL_ERROR:
            return error_cell(xlrd.error_text_from_code.get(cell.value))
        return bool(cell.value) if kind == xlrd.XL_CELL_BOOLEAN else cell.value or None
