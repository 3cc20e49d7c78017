"""OpenDocument's .ods. The libraries that read it drop percent signs, currencies or errors."""

import datetime
import re
import zipfile
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from defusedxml import ElementTree

from rollplan.sheets import limits
from rollplan.sheets.cells import RECALCULATE, Unreadable
from rollplan.sheets.spreadsheets.formats import Row, Span, as_shown, error_cell

OFFICE, TABLE, TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "table", "text")
)
_CELLS = (f"{TABLE}table-cell", f"{TABLE}covered-table-cell")
_BREAKS = {f"{TEXT}s": " ", f"{TEXT}tab": "\t", f"{TEXT}line-break": "\n"}
_ERROR = re.compile(r"#[A-Z/0]+[!?]?|Err:\d+")


class Ods:
    def __init__(self, archive: zipfile.ZipFile, label: str) -> None:
        tables = ElementTree.fromstring(archive.read("content.xml")).iter(f"{TABLE}table")
        self._tables = {table.attrib[f"{TABLE}name"]: table for table in tables}
        self._merged: dict[str, list[Span]] = {}
        self._label, self.titles = label, list(self._tables)

    def rows(self, title: str) -> Iterator[Row]:
        """Runs of equal rows and cells are stored once, and empty ones fill the sheet."""
        number, merged = 1, self._merged.setdefault(title, [])
        for element in self._tables[title].iter(f"{TABLE}table-row"):
            row, formulas, at = list[object](), list[int](), 0
            for cell in (cell for cell in element if cell.tag in _CELLS):
                times = _count(cell, "columns-repeated")
                if (value := _value(cell)) is not None:
                    limits.check_table_size(self._label, 0, at + times)
                    row += [None] * (at - len(row)) + [value] * times
                    formulas += range(at, at + times) if f"{TABLE}formula" in cell.attrib else ()
                    right, down = (_count(cell, f"{way}-spanned") for way in ("columns", "rows"))
                    merged += [(at + 1, number, at + right, number + down - 1)] * (right * down > 1)
                at += times
            first, number = number, number + _count(element, "rows-repeated")
            yield from ((each, row, formulas) for each in (range(first, number) if row else ()))

    def merged(self, title: str) -> list[Span]:
        return self._merged[title]


def _count(element: Element, name: str) -> int:
    return max(int(element.get(f"{TABLE}number-{name}", 1)), 1)


def _text(element: Element) -> str:
    parts = (
        (
            _BREAKS[child.tag] * min(int(child.get(f"{TEXT}c", 1)), 99)
            if child.tag in _BREAKS
            else _text(child)
        )
        + (child.tail or "")
        for child in element
    )
    return (element.text or "") + "".join(parts)


def _value(cell: Element) -> object:
    kind, is_formula = cell.get(f"{OFFICE}value-type"), f"{TABLE}formula" in cell.attrib
    shown = "\n".join(map(_text, cell.findall(f"{TEXT}p")))
    if is_formula and _ERROR.fullmatch(shown):
        return error_cell(shown)
    if kind in ("float", "percentage", "currency"):
        return as_shown(float(cell.attrib[f"{OFFICE}value"]), _format(cell, kind, shown))
    if kind == "date":
        return datetime.datetime.fromisoformat(cell.attrib[f"{OFFICE}date-value"])
    if kind == "time":
        return datetime.time()
    if kind == "boolean":
        return cell.get(f"{OFFICE}boolean-value") == "true"
    if is_formula and not kind and cell.find(f"{TEXT}p") is None:
        return Unreadable(f"this formula has no stored value; {RECALCULATE}")
    return shown or None


def _format(cell: Element, kind: str, shown: str) -> str:
    """A number format that would show the cell as it is shown."""
    if kind == "percentage":
        return "+" * shown.startswith("+") + '0%"' + shown.partition("%")[2].replace('"', "") + '"'
    if re.fullmatch(r"0\d+", shown):
        return "0" * len(shown)
    digits, value = re.sub(r"\D", "", shown).lstrip("0"), abs(float(cell.attrib[f"{OFFICE}value"]))
    # A word such as k counts only if the number is shown as it is stored, and not in thousands.
    whole = re.sub(r"\D", "", re.sub(r"[.,]\d{1,2}(?!\d)", "", shown))
    is_as_stored = bool(digits) and abs(int(whole or 0) - value) <= 1
    words = re.sub(r"[-+−()\d.,'’\"]", " ", shown).strip() if is_as_stored else ""
    return '0"' + (words or cell.get(f"{OFFICE}currency", "")) + '"'
