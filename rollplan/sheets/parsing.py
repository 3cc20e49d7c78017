"""Raw sheets to typed tables: every cell is read and validated, or reported."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

from pydantic import ValidationError

from rollplan.sheets.cells import Sheet, Unreadable, is_blank
from rollplan.sheets.columns import Column, as_text
from rollplan.sheets.headers import Layout, lay_out
from rollplan.sheets.numbers import MARK_NAMES, NumberStyle, marks_shown
from rollplan.sheets.problems import Place, Problems, ScenarioError, listing, quoted
from rollplan.sheets.schema import Schema
from rollplan.sheets.table import REFUSED, Table

_SAME_CURRENCY = {"USD": "$", "US$": "$", "EUR": "€", "GBP": "£", "JPY": "¥", "INR": "₹"}


def parse_sheets(
    sheets: Mapping[Schema, Sheet | None],
    problems: Problems,
    *,
    periods: int | None = None,
    decimal_mark: str | None = None,
) -> dict[str, Table]:
    """The sheets are read together, since one may show the decimal mark of another."""
    tables = {schema.name: Table(schema, "", {}, complete=False) for schema in sheets}
    layouts = {}
    for schema, sheet in sheets.items():
        try:
            if sheet:
                layouts[schema] = lay_out(sheet, schema, periods, problems)
        except ScenarioError as error:
            problems.absorb(error)
    shown = {schema: _marks(layout, schema) for schema, layout in layouts.items()}
    currencies: dict[str, str] = {}
    for schema, layout in layouts.items():
        sheet = layout.sheet
        alike = [shown[s] for s, other in layouts.items() if other.sheet.dialect == sheet.dialect]
        borrowed = None if shown[schema] or decimal_mark else _only(set().union(*alike))
        mark = _only(shown[schema]) or decimal_mark or borrowed
        comma = "," in shown[schema] or (decimal_mark == "," and not shown[schema])
        style = NumberStyle(mark, point_is_usual=sheet.point_is_usual and not comma)
        tables[schema.name] = _parse(layout, schema, style, problems)
        if borrowed and style.relied_on:
            problems.warn(
                Place(sheet.label),
                f"numbers such as {quoted(style.relied_on)} are read with a decimal "
                f"{MARK_NAMES[borrowed]}, as in the other tables; the setting decimal_mark "
                "confirms or changes this",
            )
        before = len(currencies)
        for sign, example in style.currencies.items():
            currencies.setdefault(_SAME_CURRENCY.get(sign, sign), example)
        if len(currencies) > max(before, 1):
            problems.error(
                Place(sheet.label),
                f"amounts are in different currencies ({listing(list(currencies.values()))}); "
                "convert them to one",
            )
    return tables


def _only(marks: set[str]) -> str | None:
    return next(iter(marks)) if len(marks) == 1 else None


def _marks(layout: Layout, schema: Schema) -> set[str]:
    numeric = [cells for name, cells in layout.columns.items() if schema.columns[name].is_number]
    return marks_shown(chain.from_iterable(numeric))


def _parse(layout: Layout, schema: Schema, style: NumberStyle, problems: Problems) -> Table:
    table = Table(schema, layout.sheet.label, {}, tuple(layout.places))
    cells = {
        name: _parse_column(table, schema.columns[name], raw, style, problems)
        for name, raw in layout.columns.items()
    }
    for name in layout.misspelt - set(cells):
        cells[name] = (REFUSED,) * len(table)
    for title, raw in layout.notes.items():
        cells[title] = tuple(
            None if is_blank(cell) or isinstance(cell, Unreadable) else as_text(cell)
            for cell in raw
        )
    return replace(table, cells=cells)


def _parse_column(
    table: Table, column: Column, raw: Sequence[object], style: NumberStyle, problems: Problems
) -> tuple[Any, ...]:
    values: list[Any] = []
    seen: dict[object, object] = {}
    causes: dict[int, str] = {}
    for row, cell in enumerate(raw):
        if type(cell) is str and cell in seen:
            values.append(seen[cell])
            continue
        try:
            values.append(None if is_blank(cell) else column.read(cell, style))
        except ValueError as error:
            values.append(None)
            causes[row] = str(error)
        else:
            if type(cell) is str:
                seen[cell] = values[-1]
    try:
        values = column.validator.validate_python(values)
    except ValidationError as error:
        for detail in error.errors(include_url=False):
            causes[int(detail["loc"][0])] = column.explain(detail)
            values[int(detail["loc"][0])] = None
        values = column.validator.validate_python(values)
    for row, cause in sorted(causes.items()):
        problems.error(table.place(row, column.name), cause)
        values[row] = REFUSED
    return tuple(values)


def require_cells(table: Table, problems: Problems) -> Table:
    """Report what is missing, and leave only rows that later checks can make sense of."""
    schema, cells = table.schema, dict(table.cells)
    for name, column in schema.columns.items():
        if not column.required or not len(table) or None not in table[name]:
            continue
        if name not in cells:
            problems.error(Place(table.label, None, name), "this required column is missing")
        else:
            for row in (row for row, cell in enumerate(cells[name]) if cell is None):
                problems.error(table.place(row, name), "this cell is empty, but a value is needed")
        cells[name] = tuple(REFUSED if cell is None else cell for cell in table[name])
    if not any(REFUSED in column for column in cells.values()):
        return table
    keys = [cells[name] for name in schema.key if name in cells]
    sound = [row for row in range(len(table)) if all(key[row] is not REFUSED for key in keys)]
    cells = {
        name: tuple(None if c is REFUSED else c for c in column) for name, column in cells.items()
    }
    return replace(table, cells=cells, complete=table.complete and len(sound) == len(table)).take(
        sound
    )
