"""A workbook to sheets of raw cells."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from openpyxl.utils import get_column_letter

from rollplan.sheets import limits
from rollplan.sheets.cells import RECALCULATE, Sheet, trimmed
from rollplan.sheets.columns import match_word
from rollplan.sheets.problems import Place, Problems, ScenarioError, listing, refusal
from rollplan.sheets.spreadsheets.formats import Span, Spreadsheet, check_unpacked_size
from rollplan.sheets.spreadsheets.ods import Ods
from rollplan.sheets.spreadsheets.xls import Xls
from rollplan.sheets.spreadsheets.xlsx import Xlsx


class Workbook:
    def __init__(self, path: Path, label: str) -> None:
        self.label, self.cells, self._suffix = label, 0, path.suffix.lower()
        data = limits.read_bytes(path, label)
        with self._reading():
            self._file = _opened(data, label)
        self.titles = self._file.titles

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # about styles and extensions that we do not use
                yield
        except ScenarioError:
            raise
        except Exception as error:  # a damaged file can make its reader raise almost anything
            raise refusal(
                self.label,
                f"this cannot be read as a {self._suffix} workbook; it may be damaged, have a "
                "password, or be another kind of file. Save it again as an Excel workbook",
            ) from error

    def sheet_label(self, title: str) -> str:
        return f"{self.label}, sheet {title}"

    def sheet(self, title: str) -> Sheet:
        label = self.sheet_label(title)
        rows, numbers, all_zero = [], [], dict[int, bool]()  # of each column's formulas
        with self._reading():
            for number, row, formulas in self._file.rows(title):
                for at in formulas:
                    all_zero[at] = all_zero.get(at, True) and row[at] == 0 and row[at] is not False
                self.cells += len(row)
                limits.check_table_size(label, number, self.cells)
                if kept := trimmed(row):
                    rows.append(list(kept))
                    numbers.append(number)
            _fill_merged(dict(zip(numbers, rows, strict=True)), self._file.merged(title), label)
        limits.check_table_size(label, 0, len(rows) * max(map(len, rows), default=0))
        letters = [get_column_letter(at + 1) for at in sorted(all_zero) if all_zero[at]]
        caution = f"every formula in column {listing(letters)} stores 0; if that is wrong, "
        return Sheet(
            label, rows, numbers, dialect="xlsx", caution=(caution + RECALCULATE) * bool(letters)
        )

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


def _opened(data: bytes, label: str) -> Spreadsheet:
    """By what the file is, since exports often have the wrong suffix."""
    if not data.startswith(b"PK"):
        return Xls(data)
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_unpacked_size((member.file_size for member in archive.infolist()), label)
        return Ods(archive, label) if "content.xml" in archive.namelist() else Xlsx(data, archive)


def _fill_merged(rows: dict[int, list[object]], spans: list[Span], label: str) -> None:
    """A merged cell holds for every row it spans, and a merged number for every column too."""
    filled = 0
    for left, top, right, bottom in spans:
        value = next(iter(rows.get(top, [])[left - 1 : left]), None)
        right = right if isinstance(value, int | float) else left
        filled += (bottom - top + 1) * right
        limits.check_table_size(label, 0, filled)
        for number in range(top, bottom + 1) if value is not None else ():
            if row := rows.get(number):
                row.extend([None] * (right - len(row)))
                row[left - 1 : right] = [value] * (right - left + 1)
