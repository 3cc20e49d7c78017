"""What every file form is read into: raw cells with their places, and nothing interpreted."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from rollplan.sheets.problems import Place

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")


class Numeral(str):
    """A number in YAML's own notation. It keeps its text, since `007` may be a name."""


class Percentage(float):
    """A workbook's number that is shown as a percentage."""


@dataclass(frozen=True)
class Unreadable:
    """A cell whose value cannot be known. It is an error only in a column that is used."""

    cause: str


def is_blank(cell: object) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


@dataclass(frozen=True, eq=False)
class Sheet:
    label: str  # how messages name it
    rows: Sequence[Sequence[object]]  # without empty rows and trailing empty cells
    numbers: Sequence[int]  # of those rows, as the user's editor counts
    starts_with_header: bool = False  # otherwise a title may come first
    point_is_usual: bool = False  # 1.234 has a decimal point unless other numbers show otherwise
    dialect: str = ""  # files of one dialect probably come from one program


def trimmed(cells: Sequence[object]) -> Sequence[object]:
    end = len(cells)
    while end and is_blank(cells[end - 1]):
        end -= 1
    return cells if end == len(cells) else cells[:end]


class Entry(NamedTuple):
    """A setting's raw value."""

    value: object
    place: Place
