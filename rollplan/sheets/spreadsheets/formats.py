"""What a cell's number format says about its number."""

import re
from collections.abc import Iterable, Iterator
from decimal import Decimal
from functools import lru_cache
from typing import Protocol

from rollplan.sheets import limits
from rollplan.sheets.cells import Formatted, Percentage, Unreadable
from rollplan.sheets.currencies import SIGNS
from rollplan.sheets.problems import refusal
from rollplan.sheets.units import known_unit

_LITERAL = re.compile(rf'\[\$([^]-]*)[^]]*]|"([^"]*)"|\\(.)|([{SIGNS}])')
Span = tuple[int, int, int, int]  # left, top, right and bottom, from 1
# A row's number, its cells, and the positions of those that are formulas.
Row = tuple[int, list[object], Iterable[int]]


class Spreadsheet(Protocol):
    titles: list[str]

    def rows(self, title: str) -> Iterator[Row]: ...

    def merged(self, title: str) -> list[Span]:
        """Once the sheet's rows have been read."""


def check_unpacked_size(sizes: Iterable[int], label: str) -> None:
    """zipfile never unpacks more than a member declares."""
    if (size := sum(sizes)) > limits.UNPACKED_WORKBOOK_BYTES:
        raise refusal(
            label,
            f"the workbook unpacks to {size / limits.MEGABYTE:,.0f} MB; the limit is "
            f"{limits.UNPACKED_WORKBOOK_BYTES // limits.MEGABYTE} MB",
        )


def error_cell(code: object) -> Unreadable:
    return Unreadable(f"the cell holds the spreadsheet error {code}")


def as_shown(number: float, number_format: str) -> object:
    if re.fullmatch("00+", number_format) and number == int(number) >= 0:
        return str(int(number)).zfill(len(number_format))  # shown as 007, and meant so
    is_percent, has_plus, unit = _shown_as(number_format)
    if is_percent and has_plus and number >= 0:
        return f"+{Decimal(repr(number)) * 100:.12f}% {unit}".strip()
    if not is_percent and not unit:
        return number
    shown = Percentage(number) if is_percent else Formatted(number)
    shown.unit = unit
    return shown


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
