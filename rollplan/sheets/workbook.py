"""A .xlsx workbook to sheets of raw cells."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from functools import lru_cache
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.utils import get_column_letter, range_boundaries

from rollplan.sheets import limits
from rollplan.sheets.cells import Formatted, Percentage, Sheet, Unreadable, trimmed
from rollplan.sheets.columns import match_word
from rollplan.sheets.currencies import SIGNS
from rollplan.sheets.problems import Place, Problems, ScenarioError, listing, refusal
from rollplan.sheets.units import known_unit

_MERGED = re.compile(rb'mergeCell ref="([A-Z0-9:]+)"')
_LITERAL = re.compile(rf'\[\$([^]-]*)[^]]*]|"([^"]*)"|\\(.)|([{SIGNS}])')
_FORMULA = re.compile(rb"<(\w+:)?f[ />]")


class Workbook:
    def __init__(self, path: Path, label: str) -> None:
        self.label, self.cells = label, 0
        data = limits.read_bytes(path, label)
        with self._reading(), zipfile.ZipFile(io.BytesIO(data)) as archive:
            # zipfile never unpacks more than a member declares.
            size = sum(member.file_size for member in archive.infolist())
            if size > limits.UNPACKED_WORKBOOK_BYTES:
                raise refusal(
                    label,
                    f"the workbook unpacks to {size / limits.MEGABYTE:,.0f} MB; the limit is "
                    f"{limits.UNPACKED_WORKBOOK_BYTES // limits.MEGABYTE} MB",
                )
            index = b"".join(
                archive.read(name) for name in archive.namelist() if name.endswith("workbook.xml")
            )
            # Programs that cannot calculate store a 0, and ask Excel to work it out on opening.
            self.uncalculated = bool(re.search(rb"""fullCalcOnLoad=["'](1|true)""", index))
            parts = (name for name in archive.namelist() if name.endswith(".xml"))
            has_formulas = any(_FORMULA.search(archive.read(name)) for name in parts)
            self.values = _opened(data, stored_values=True)
            # Only a second reading tells a formula with no stored value from an empty cell.
            self.formulas = _opened(data, stored_values=False) if has_formulas else None
            self.merged = {
                sheet.title: _MERGED.findall(archive.read(sheet._worksheet_path))
                for sheet in self.values.worksheets
            }
        self.titles = [sheet.title for sheet in self.values.worksheets]

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # about styles and extensions that we do not use
                yield
        except ScenarioError:
            raise
        except Exception as error:  # a damaged file can make openpyxl raise almost anything
            raise refusal(
                self.label,
                "this cannot be read as a .xlsx workbook; it may be damaged, have a password, or "
                "be another kind of file. Save it again as an Excel workbook",
            ) from error

    def sheet_label(self, title: str) -> str:
        return f"{self.label}, sheet {title}"

    def sheet(self, title: str) -> Sheet:
        label = self.sheet_label(title)
        rows, numbers = [], []
        with self._reading():
            formulas = _rows(self.formulas[title]) if self.formulas else None
            for number, cells in enumerate(_rows(self.values[title]), 1):
                row = [_value(cell) for cell in cells]
                for position, cell in enumerate(next(formulas) if formulas else ()):
                    if cell.data_type == "f" and self._lacks_value(cells[position]):
                        row[position] = Unreadable(
                            f"the formula in {get_column_letter(position + 1)}{number} has no "
                            "stored value; open the workbook in a spreadsheet program and save it"
                        )
                self.cells += len(row)
                limits.check_table_size(label, number, self.cells)
                if kept := trimmed(row):
                    rows.append(list(kept))
                    numbers.append(number)
            _fill_merged(dict(zip(numbers, rows, strict=True)), self.merged[title], label)
        limits.check_table_size(label, 0, len(rows) * max(map(len, rows), default=0))
        return Sheet(label, rows, numbers, dialect="xlsx")

    def sheet_for(self, name: str, problems: Problems) -> Sheet:
        """The sheet of this name, or the only one that holds anything."""
        if title := match_word(name, self.titles):
            if others := [other for other in self.titles if other != title]:
                problems.warn(Place(self.label), f"only {title} is read, not {listing(others)}")
            return self.sheet(title)
        sheets = [sheet for sheet in map(self.sheet, self.titles) if sheet.rows]
        if len(sheets) > 1:
            raise refusal(self.label, f"the workbook has several sheets, and none is named {name}")
        return sheets[0] if sheets else Sheet(self.label, [], [])

    def _lacks_value(self, cell: Any) -> bool:
        if cell.value is None:
            return bool(cell.data_type != "str")  # a formula may well give empty text
        return self.uncalculated and cell.value == 0


def _fill_merged(rows: dict[int, list[object]], ranges: list[bytes], label: str) -> None:
    """A merged cell holds for every row it spans, and a merged number for every column too."""
    filled = 0
    for reference in ranges:
        left, top, right, bottom = (n or 1 for n in range_boundaries(reference.decode()))
        value = next(iter(rows.get(top, [])[left - 1 : left]), None)
        right = right if isinstance(value, int | float) else left
        filled += (bottom - top + 1) * right
        limits.check_table_size(label, 0, filled)
        for number in range(top, bottom + 1) if value is not None else ():
            if row := rows.get(number):
                row.extend([None] * (right - len(row)))
                row[left - 1 : right] = [value] * (right - left + 1)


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
        return Unreadable(f"the cell holds the spreadsheet error {value}")
    if isinstance(value, int | float):
        style = cell.number_format or ""
        if re.fullmatch("00+", style) and value == int(value) >= 0:
            return str(int(value)).zfill(len(style))  # shown as 007, and meant so
        is_percent, has_plus, unit = _shown_as(style)
        if is_percent:
            return (
                f"+{Decimal(repr(value)) * 100:.12f}%"
                if has_plus and value >= 0
                else Percentage(value)
            )
        if unit:
            value = Formatted(value)
            value.unit = unit
    return value


@lru_cache(1024)
def _shown_as(number_format: str) -> tuple[bool, bool, str]:
    """Whether a format shows a percentage and a plus sign, and the unit that it writes."""
    positive = re.sub(r"[_*].|\[(?!\$)[^]]*]", "", number_format).partition(";")[0]
    literals = ["".join(parts) for parts in _LITERAL.findall(positive)]
    code, text = _LITERAL.sub("", positive), "".join(literals)
    unit = known_unit(text.strip(" +()"))
    if re.search(r"[0#],+(?![0#,])", code):  # shown in thousands, but stored whole
        return False, False, f"{(unit and unit.currency) or ''} x1".strip()
    return "%" in code, "+" in code + text, unit.text if unit else ""
