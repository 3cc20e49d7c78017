"""A workbook's sheet of settings."""

import datetime
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from rollplan.scenario.horizon import LABELS
from rollplan.scenario.reading.source import Source
from rollplan.scenario.settings import KEYS, SCALE, TABLES, add_entry, setting_named
from rollplan.sheets.captions import mentions_scale, unit_in
from rollplan.sheets.cells import Sheet, WithUnit, is_blank, is_dash, trimmed
from rollplan.sheets.columns import as_text, match_word, squeezed
from rollplan.sheets.numbers import looks_numeric
from rollplan.sheets.problems import Place, Problems, nearest, quoted, refusal
from rollplan.sheets.schema import Catalogue
from rollplan.sheets.timeline import year_of
from rollplan.sheets.units import known_unit, split_brackets
from rollplan.sheets.values import split_amount

if TYPE_CHECKING:
    from rollplan.sheets.workbook import Workbook

_OF_A_PERIOD = re.compile(r"investment[ ._]+(?:in )?([^(\[]*\d[^(\[]*)(.*)", re.IGNORECASE)


def read_workbook_settings(
    book: "Workbook", catalogue: Catalogue, name: str, problems: Problems
) -> tuple[Source, list[str]]:
    """Also the titles of the sheets that may hold tables."""
    source = Source(
        catalogue, book.label, name, table_label=book.sheet_label("{}"), point_is_usual=False
    )
    found = [title for title in book.titles if match_word(title, ["settings", "scenario"])]
    if len(found) > 1 or (catalogue.needs_settings and not found):
        close = nearest("settings", book.titles)
        hint = f"; rename {quoted(close)}?" if close and not found else ""
        raise refusal(book.label, f"the workbook needs exactly one sheet named settings{hint}")
    for title in found:
        _read_settings(book.sheet(title), source, problems)
    others = [title for title in book.titles if title not in found]
    return source, [t for t in others if not match_word(t, ["notes", "readme", "about"])]


def _read_settings(sheet: Sheet, source: Source, problems: Problems) -> None:
    """A setting a row: its name, then its value, or a list's values side by side."""
    rows = list(zip(sheet.numbers, sheet.rows, strict=True))
    if sheet.caution:
        problems.warn(Place(sheet.label), sheet.caution)
    margin = min((_first_filled(row) for _, row in rows), default=0)
    is_key = [
        bool(setting_named(row[_first_filled(row)])) or str(row[0]).startswith(SCALE)
        for _, row in rows
    ]
    if any(is_key):
        margin = _first_filled(rows[is_key.index(True)][1])
    if len(rows) == 2 and sum(bool(match_word(cell, KEYS)) for cell in rows[0][1]) > 1:
        (number, names), (_, values) = rows  # names across the top, values under them
        rows = [(number, [name, *values[at : at + 1]]) for at, name in enumerate(names)]
        margin, is_key = 0, [True] * len(rows)
    notes: set[int] = set()
    nested: dict[str, tuple[dict[str, Any], Place]] = {}
    for position, (number, row) in enumerate(rows):
        cell, *values = row[_name_column(row, margin) :]
        key, place = "" if cell is None else as_text(cell), Place(sheet.label, number)
        if values and squeezed(values[0]) in ("value", "values") and not any(is_key[:position]):
            notes = {
                at
                for at, title in enumerate(values)
                if at and not is_blank(title) and not re.search(r"\d|value", squeezed(title))
            }
            if any(squeezed(values[at]) not in ("unit", "units") for at in notes):
                problems.warn(place, "the columns after the value are taken as notes and not used")
        elif not values and not setting_named(key):  # a title or a heading
            if mentions_scale(key) or ((unit := unit_in(key)) and unit.changes_numbers):
                problems.error(place, f"{quoted(key)} gives a unit; put it beside each value")
        elif key.casefold().startswith(f"{TABLES}."):
            _nest(nested.setdefault(TABLES, ({}, place))[0], key.split(".", 3)[1:], values)
        elif part := _OF_A_PERIOD.fullmatch(key):
            value = _value("credit_limit", values, notes, place._replace(setting=key), problems)
            amounts = nested.setdefault("investment", ({}, place))[0]
            amounts[part[1]] = value if not part[2] else _with_unit(value, split_brackets(key)[1])
        else:
            value = _value(setting_named(key), values, notes, place._replace(setting=key), problems)
            add_entry(source.settings, key, value, place, problems)
    for key, (mapping, place) in nested.items():
        if key in source.settings and is_blank(source.settings[key].value):
            del source.settings[key]
        add_entry(source.settings, key, mapping, place, problems)


def _name_column(row: Sequence[object], margin: int) -> int:
    """The column that the names stand in, unless this row's name is out of line."""
    filled = [at for at, cell in enumerate(row) if not is_blank(cell)]
    named = [at for at in filled[:-1] if setting_named(row[at])]
    if margin in named:
        return margin
    is_name = margin in filled and isinstance(row[margin], str) and not looks_numeric(row[margin])
    return (
        named[0]
        if named and (named[0] <= margin + 1 or not is_name)
        else margin
        if is_name
        else filled[0]
    )


def _nest(mapping: dict[str, Any], path: Sequence[str], values: Sequence[object]) -> None:
    """`tables.demand.columns.STORE`; `tables.demand` alone names its files or sheets."""
    *groups, last = path if len(path) > 1 else [*path, "file"]
    for group in groups:
        if not isinstance(mapping.get(group), dict):
            mapping[group] = {}
        mapping = mapping[group]
    mapping[last] = list(values) if len(values) > 1 else next(iter(values), None)


def _with_unit(value: object, unit: str) -> WithUnit:
    if isinstance(value, WithUnit):
        return WithUnit(value.cell, f"{value.unit} {unit}")
    return WithUnit(value, unit)


def _value(
    name: str | None, cells: Sequence[object], notes: set[int], place: Place, problems: Problems
) -> object:
    """What follows a setting's name: its value or values, then perhaps a unit or a note."""
    column = KEYS.get(name or "")
    filled = [at for at, cell in enumerate(cells) if not is_blank(cell) and at not in notes]
    if column and filled and filled[0]:
        if column.is_list and column.is_number:
            problems.warn(
                place, "the first cell is empty, so period 1 has 0; write 0 to confirm it"
            )
        elif name in LABELS or looks_numeric(split_amount(cells[filled[0]])[0]):
            cells, notes = cells[filled[0] :], {at - filled[0] for at in notes}

    def is_value(at: int, cell: object) -> bool:
        if name in LABELS:
            return not at or (at not in notes and _is_label(cell, cells[0]))
        is_figure = not isinstance(cell, str) or looks_numeric(split_amount(cell)[0])
        if is_figure or is_blank(cell) or is_dash(cell):
            return at not in notes or bool(column and column.is_list and not is_blank(cell))
        is_text_list = not column or (column.is_list and not column.is_number)
        return not at or (is_text_list and at not in notes and not known_unit(cell))

    values = list(trimmed([cell for at, cell in enumerate(cells) if is_value(at, cell)]))
    if column and len(values) > 1 and not column.is_list and name not in LABELS:
        problems.error(place, "this setting takes one value")
        values = values[:1]
    value = values if len(values) > 1 else next(iter(values), None)
    for at, cell in enumerate(cells):
        if is_value(at, cell) or is_blank(cell) or (column and not column.is_number):
            continue
        text = as_text(cell)
        unit = known_unit(text) or unit_in(text)
        if (
            unit
            and (
                unit.changes_numbers
                or unit.currency
                or (unit.lasts and column and column.measure.lasts)
            )
            and name not in LABELS
        ):
            value = _with_unit(value, unit.text)
        elif mentions_scale(text):
            problems.error(place, f"{quoted(text)} seems to give a unit; write just the unit")
        else:
            problems.note(place, f"{quoted(text)} beside it is a note")
    return value


def _is_label(cell: object, first: object) -> bool:
    """Whether a cell carries on a list of labels. A count, a range or `quarters` stands alone."""
    if isinstance(first, datetime.date):
        return isinstance(cell, datetime.date)
    if is_blank(cell) or not (isinstance(first, str) or year_of(first)):
        return False
    shape, first_shape = (re.sub(r"\d+", "9", as_text(each)) for each in (cell, first))
    stands_alone = r"9( ?\w+)?|(quarter|month|week|halve)(s|ly)|\w+ ?([-–]| to ) ?\w+|\[.*"
    return shape == first_shape or not re.fullmatch(stands_alone, first_shape, re.IGNORECASE)


def _first_filled(row: Any) -> int:
    return next(position for position, cell in enumerate(row) if not is_blank(cell))
