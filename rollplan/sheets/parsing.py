"""Raw sheets to typed tables: every cell is read and validated, or reported."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Any

from pydantic import ValidationError

from rollplan.sheets.arranging import lay_out
from rollplan.sheets.cells import Sheet, Unreadable, distinct, is_blank
from rollplan.sheets.columns import Column, as_text
from rollplan.sheets.layout import Layout
from rollplan.sheets.numbers import MARK_NAMES, NumberStyle, marks_shown, parse_number, plain_number
from rollplan.sheets.problems import Place, Problems, ScenarioError, quoted
from rollplan.sheets.schema import Schema
from rollplan.sheets.table import REFUSED, Table
from rollplan.sheets.values import Context, Flow, ValueReader


def parse_sheets(
    sheets: Sequence[tuple[Schema, Sheet | None]], context: Context, decimal_mark: str | None = None
) -> list[Table]:
    """A table for each sheet. They are read together, as one may show another's decimal mark."""
    problems = context.problems
    tables = [Table(schema, "", {}, complete=False) for schema, _ in sheets]
    layouts = {}
    for at, (schema, sheet) in enumerate(sheets):
        try:
            if sheet:
                layouts[at] = lay_out(sheet, schema, context)
        except ScenarioError as error:
            problems.absorb(error)
    _adopt_years([(sheets[at][0], layout) for at, layout in layouts.items()], context)
    shown = {at: _marks(layout, sheets[at][0]) for at, layout in layouts.items()}
    for at, layout in layouts.items():
        sheet = layout.sheet
        alike = [shown[s] for s, other in layouts.items() if other.sheet.dialect == sheet.dialect]
        borrowed = None if shown[at] or decimal_mark else _only(set().union(*alike))
        mark = _only(shown[at]) or decimal_mark or borrowed
        comma = "," in shown[at] or (decimal_mark == "," and not shown[at])
        style = NumberStyle(mark, point_is_usual=sheet.point_is_usual and not comma)
        tables[at] = _parse(layout, sheets[at][0], style, context)
        if mark and style.relied_on:
            reading = f"numbers such as {quoted(style.relied_on)} are read with a decimal "
            number = parse_number(style.relied_on, style, percent=True)
            reading += f"{MARK_NAMES[mark]} (so it is {number:.10g})"
            if borrowed:
                reading += (
                    ", as in the other tables; the setting decimal_mark confirms or changes this"
                )
            (problems.warn if borrowed else problems.note)(Place(sheet.label), reading)
    return tables


def _adopt_years(layouts: Sequence[tuple[Schema, Layout]], context: Context) -> None:
    """Where the settings only count the periods, a required table is the first to name them."""
    timeline = context.timeline
    for _, layout in sorted(layouts, key=lambda pair: pair[0].optional):
        labels = {
            c
            for c in distinct(layout.columns.get("period", ()))
            if isinstance(c, str | int | float)
        }
        if timeline.adopt_years(labels, layout.sheet.label):
            first, last = timeline.years[0], timeline.years[-1]
            context.problems.warn(
                layout.at,
                f"{first} is read as period 1; with periods: {first}-{last} results show the years",
            )


def _only(marks: set[str]) -> str | None:
    return next(iter(marks)) if len(marks) == 1 else None


def _marks(layout: Layout, schema: Schema) -> set[str]:
    numeric = [cells for name, cells in layout.columns.items() if schema.columns[name].is_number]
    return set().union(*map(marks_shown, numeric))


def _parse(layout: Layout, schema: Schema, style: NumberStyle, context: Context) -> Table:
    table = Table(schema, layout.sheet.label, {}, tuple(layout.places))
    cells: dict[str, tuple[Any, ...]] = {}
    flows = {}
    for name in layout.columns:
        place, column = Place(table.label, None, name), schema.columns[name]
        try:
            reader = ValueReader(column, place, style, context, layout.units.get(name, ""))
        except ValueError as error:
            context.problems.unreadable(layout.at._replace(column=name), str(error))
            layout.misspelt.add(name)
            continue
        values, causes = _read_cells(layout.columns[name], reader)
        if column.measure.is_flow and Flow in set(map(type, values)):
            flows[name] = {r: v.times_a_period for r, v in enumerate(values) if type(v) is Flow}
            values = [value.amount if type(value) is Flow else value for value in values]
        places = {
            row: layout.at._replace(column=table.places[row].column)
            for row in (causes if column.time and name in layout.spread else ())
        }
        values = _validated(column, values, causes)
        reported = (
            (places.get(row) or table.place(row, name), causes[row]) for row in sorted(causes)
        )
        for place, cause in dict.fromkeys(reported):
            context.problems.unreadable(place, cause)
        cells[name] = tuple(values)
    for name in layout.misspelt - set(cells):
        cells[name] = (REFUSED,) * len(table)
        context.problems.doubt(*table.places)
    for title, raw in layout.notes.items():
        cells[title] = tuple(
            None if is_blank(cell) or isinstance(cell, Unreadable) else as_text(cell)
            for cell in raw
        )
    return replace(table, cells=cells, times_a_period=flows)


def _read_cells(raw: Sequence[object], reader: ValueReader) -> tuple[list[Any], dict[int, str]]:
    """The values, and by row why some have none."""
    is_bare = reader.column.kind is float and not reader.unit.text

    def read(cell: object) -> object:
        try:
            value = plain_number(cell) if is_bare and type(cell) is str else None
            return reader.read(cell) if value is None else value
        except ValueError as error:
            return Unreadable(str(error))

    values: list[Any]
    if set(map(type, raw)) <= {str, type(None)}:  # as in CSV, where each text is read once
        values = list(map({cell: read(cell) for cell in dict.fromkeys(raw)}.__getitem__, raw))
    else:
        read_text = cache(read)
        values = [read_text(cell) if type(cell) is str else read(cell) for cell in raw]
    reader.finish(raw, values)
    if Unreadable not in set(map(type, values)):
        return values, {}
    causes = {row: value.cause for row, value in enumerate(values) if type(value) is Unreadable}
    return [None if row in causes else value for row, value in enumerate(values)], causes


def _validated(column: Column, values: list[Any], causes: dict[int, str]) -> list[Any]:
    """Adds to `causes`, and marks each row that has one as refused."""
    try:
        values = column.validator.validate_python(values)
    except ValidationError as error:
        for detail in error.errors(include_url=False):
            causes[int(detail["loc"][0])] = column.explain(detail)
            values[int(detail["loc"][0])] = None
        values = column.validator.validate_python(values)
    for row in causes:
        values[row] = REFUSED
    return values


def require_cells(table: Table, problems: Problems) -> Table:
    """Report what is missing, and leave only rows that later checks can make sense of."""
    schema, cells = table.schema, dict(table.cells)
    for name, column in schema.columns.items():
        if not column.required or not len(table) or None not in table[name]:
            continue
        if name not in cells:
            hint = (
                f"; if every row has the same, give it as fill: {{{name}: …}} in the setting tables"
            )
            cause = "this required column is missing" + hint * bool(column.choices)
            problems.error(Place(table.label, None, name), cause)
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
