"""What every file form is read into: raw cells with their places, and nothing interpreted."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from numbers import Real
from pathlib import Path
from typing import NamedTuple

from rollplan.sheets.problems import Place, refusal

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
OTHER_FORMATS = (".xlsb", ".fods", ".numbers", ".json", ".parquet")
# Merely opening and saving does not do it: LibreOffice keeps what is stored.
RECALCULATE = (
    "open the workbook, recalculate it in full (Ctrl+Alt+F9 in Excel, Ctrl+Shift+F9 in "
    "LibreOffice) and save it"
)

_DASH = re.compile(r"[$£€]?\s*[-–—−]+\s*€?|n/a|n\.a\.?|(?P<also_a_name>na)", re.IGNORECASE)


class Numeral(str):
    """A number in YAML's own notation. It keeps its text, since `007` may be a name."""


class Percentage(float):
    """A workbook's number that is shown as a percentage."""

    unit = ""


class Formatted(float):
    """A workbook's number that is shown with a currency or another unit."""

    unit: str


@dataclass(frozen=True)
class WithUnit:
    """A cell, and the unit that stands beside it."""

    cell: object
    unit: str


@dataclass(frozen=True)
class Unreadable:
    """A cell whose value cannot be known. It is an error only in a column that is used."""

    cause: str


def refuse_other_formats(path: Path, label: str) -> None:
    if (suffix := path.suffix.lower()) in OTHER_FORMATS:
        raise refusal(label, f"{suffix} files are not read; save it as .xlsx, or a table as CSV")


def is_blank(cell: object) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def distinct(cells: Sequence[object]) -> set[object]:
    """But for lists and mappings, which are errors wherever they stand."""
    try:
        return set(cells)
    except TypeError:
        return {cell for cell in cells if isinstance(cell, str | Real | date)}


def texts_among(cells: Sequence[object]) -> set[str]:
    bare = (cell.cell if isinstance(cell, WithUnit) else cell for cell in distinct(cells))
    return {cell for cell in bare if isinstance(cell, str)}


def is_dash(cell: object, *, names: bool = False) -> bool:
    """Whether a cell says that it is empty. Among names, NA is one."""
    match = _DASH.fullmatch(cell.strip()) if isinstance(cell, str) and len(cell) < 20 else None
    return bool(match and not (names and match["also_a_name"]))


def is_unknown(cell: object) -> bool:
    """`n/a`, which unlike a dash is no way to write 0."""
    return is_dash(cell) and "n" in str(cell).casefold()


@dataclass(frozen=True, eq=False)
class Sheet:
    label: str  # how messages name it
    rows: Sequence[Sequence[object]]  # without empty rows and trailing empty cells
    numbers: Sequence[int]  # of those rows, as the user's editor counts
    starts_with_header: bool = False  # otherwise a title may come first
    point_is_usual: bool = False  # 1.234 has a decimal point unless other numbers show otherwise
    dialect: str = ""  # files of one dialect probably come from one program
    is_mapped: bool = False  # the user has said which columns count, so the others are notes
    titles: Sequence[str | None] = ()  # where it was rearranged: each row's column in the file
    fill: Mapping[str, object] = field(default_factory=dict)  # by header, for the empty cells
    caution: str = ""  # a doubt about its cells, to be told if the sheet is used


def trimmed(cells: Sequence[object]) -> Sequence[object]:
    end = len(cells)
    if end and type(last := cells[-1]) is str and last.strip():
        return cells
    while end and is_blank(cells[end - 1]):
        end -= 1
    return cells if end == len(cells) else cells[:end]


class Entry(NamedTuple):
    """A setting's raw value."""

    value: object
    place: Place
