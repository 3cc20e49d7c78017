"""Tables written so that a spreadsheet shows text as text and never runs it, and read back."""

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from rollplan.sheets.delimited import protected, unprotected

SHEET_ROWS = 1_048_576  # the most that Excel opens
# From 3.1 pandas always reads floats exactly, and warns if asked to.
_EXACT_FLOATS: dict[str, Any] = (
    {"float_precision": "round_trip"}
    if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
    else {}
)


def _with_text_changed(frame: pd.DataFrame, change: Any) -> pd.DataFrame:
    frame = frame.copy(deep=False)
    for name in frame.columns:
        if not pd.api.types.is_numeric_dtype(frame[name]):
            texts = (cell for cell in frame[name].unique() if isinstance(cell, str))
            if changed := {text: change(text) for text in texts if change(text) != text}:
                column = frame[name].astype(object)
                frame[name] = column.map(changed).where(column.isin(changed), column)
    return frame.rename(columns=lambda name: change(name) if isinstance(name, str) else name)


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """UTF-8 at full precision. Text that starts with = + - or @ gets a leading apostrophe."""
    write_text(_with_text_changed(frame, protected).to_csv(index=False, lineterminator="\n"), path)


def write_text(text: str, path: Path) -> None:
    """Excel needs a byte-order mark for accents. Some programs trip on one, so ASCII has none."""
    path.write_bytes(text.encode("utf-8" if text.isascii() else "utf-8-sig"))


def read_csv(path: Path, text_columns: Collection[str] = ()) -> pd.DataFrame:
    """The inverse of `write_csv`. An empty cell is "" in a text column, and NaN in any other."""
    frame = pd.read_csv(
        path,
        dtype=dict.fromkeys(text_columns, str),
        keep_default_na=False,
        na_values=[""],
        **_EXACT_FLOATS,
        encoding="utf-8-sig",
        low_memory=False,
    )
    texts = {name: "" for name in text_columns if name in frame.columns}
    return _with_text_changed(frame.fillna(texts) if texts else frame, unprotected)


def write_workbook(frames: Mapping[str, pd.DataFrame], path: Path) -> None:
    """A sheet a table. One too long for Excel goes on in sheets `name (2)`, `name (3)` ..."""
    import openpyxl

    book = openpyxl.Workbook(write_only=True)
    for name, frame in frames.items():
        for part, start in enumerate(range(0, max(len(frame), 1), SHEET_ROWS - 1), 1):
            rows = frame.iloc[start : start + SHEET_ROWS - 1]
            cells = rows.astype(object).where(rows.notna(), None).to_numpy().tolist()
            add_sheet(book, name if part == 1 else f"{name} ({part})", list(frame.columns), cells)
    book.save(path)


def add_sheet(
    book: Any,
    title: str,
    header: Sequence[str],
    rows: Sequence[Sequence[object]],
    notes: Mapping[str, str] | None = None,
    text_columns: Collection[str] = (),
    *,
    noted_rows: bool = False,
) -> Any:
    """Append a sheet to a write-only workbook.

    `notes` become comments on the headers, and with `noted_rows` on each row's first cell too.
    """
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.comments import Comment
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    sheet = book.create_sheet(title)

    def cell_for(value: object) -> Any:
        if isinstance(value, float) and abs(value) != float("inf"):
            if float(f"{value:.16g}") == value:
                return value
            cell = WriteOnlyCell(sheet, repr(value))  # openpyxl would drop the 17th digit
            cell.data_type = "n"
            return cell
        if value is None or isinstance(value, int):
            return value
        text = ILLEGAL_CHARACTERS_RE.sub(" ", str(value))
        if not text.startswith(("=", "+", "-", "@", "#")):
            return text or None
        cell = WriteOnlyCell(sheet, text)
        cell.data_type, cell.quotePrefix = "s", True
        return cell

    def heading(name: object) -> Any:
        cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub(" ", str(name)))
        cell.data_type, cell.font = "s", Font(bold=True)
        if notes and name in notes:
            cell.comment = Comment(notes[str(name)], "rollplan", height=110, width=300)
        return cell

    for position, name in enumerate(header):
        shown = [row[position] for row in rows[:200] if position < len(row)]
        width = max(len(f"{v:.2f}" if isinstance(v, float) else str(v)) for v in (name, *shown))
        column = sheet.column_dimensions[get_column_letter(position + 1)]
        column.width = min(max(width + 3, 10), 50)
        if name in text_columns:
            column.number_format = "@"  # so that 007 typed into a new row stays 007
    sheet.freeze_panes = "A2"
    sheet.append([heading(name) for name in header])
    for first, *rest in rows:
        # openpyxl reuses a cell object for the plain values after it, comment and all.
        cells = [cell_for(value) for value in rest]
        if noted_rows:
            cells = [c if hasattr(c, "data_type") else WriteOnlyCell(sheet, c) for c in cells]
        sheet.append([heading(first) if noted_rows else cell_for(first), *cells])
    return sheet
