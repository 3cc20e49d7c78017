"""Sorts a sheet's cells into the format's columns, notes and what is left out."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest

from rollplan.sheets.captions import (
    apply_captions,
    apply_unit_columns,
    footnotes_start,
    with_unit_row,
)
from rollplan.sheets.cells import Sheet, Unreadable, WithUnit, is_blank, is_dash
from rollplan.sheets.columns import YES_NO, Column, as_text, squeezed
from rollplan.sheets.headers import TITLE_ROWS, Cells, header_position, heading_of
from rollplan.sheets.layout import Layout
from rollplan.sheets.numbers import looks_numeric
from rollplan.sheets.problems import Place, Problems, quoted, refusal, respelt, suggestion
from rollplan.sheets.schema import Schema
from rollplan.sheets.shapes import is_matrix, joined_header, read_matrix, read_wide, split_moments
from rollplan.sheets.timeline import Timeline
from rollplan.sheets.totals import drop_total_rows
from rollplan.sheets.units import known_unit, read_unit, split_brackets
from rollplan.sheets.values import Context, split_amount

_NOTE = re.compile(
    r"#.*|(notes?|comments?|remarks?|description|memo)(\W.*|_.*|\d*)|source", re.I | re.S
)
_INDEX = re.compile(r"Unnamed: ?0(\.\d)?|index|level_0")
_SPEED = re.compile(r"\b(speed|per (hour|minute))\b|/ ?(h|hr|hour|min)\b", re.IGNORECASE)


def lay_out(sheet: Sheet, schema: Schema, context: Context) -> Layout:
    problems = context.problems
    if not sheet.rows:
        return Layout(sheet, Place(sheet.label))
    if sheet.caution:
        problems.warn(Place(sheet.label), sheet.caution)
    sheet = _without_rules(sheet)
    header, top, first = _header(sheet, schema, context)
    end = footnotes_start(sheet, first - 1, schema)
    places = [Place(sheet.label, *at) for at in zip_longest(sheet.numbers, sheet.titles)]
    captions = [(places[row], sheet.rows[row]) for row in (*range(top), *range(end, len(places)))]
    layout = Layout(sheet, places[top], places[first:end])
    _sort_columns(layout, header, sheet.rows[first:end], schema, context)
    _drop_row_numbers(layout, header, schema)
    drop_total_rows(layout, schema, problems)
    if schema.matrix and is_matrix(layout, *schema.matrix):
        if corner := read_matrix(layout, schema, context):
            captions.append((layout.at, [corner]))
    elif not layout.columns:
        expected = ", ".join(name for name, column in schema.columns.items() if column.required)
        raise refusal(layout.at, f"no header was found; it should name the columns {expected}")
    elif schema.wide and schema.wide not in layout.columns:
        read_wide(layout, schema, context)
    _fill(layout, schema)
    split_moments(layout, schema, context)
    apply_captions(layout, captions, schema, context)
    apply_unit_columns(layout, schema, context)
    _sort_out_strangers(layout, schema, problems)
    _check_unnamed(layout, problems)
    for title in (title for title in layout.notes if title not in layout.unit_columns):
        place = layout.at._replace(column=title)
        problems.warn(place, "this column is taken as notes and not used", is_minor=True)
    return layout


def _without_rules(sheet: Sheet) -> Sheet:
    """A row of nothing but dashes is as empty as a blank one."""
    rules = {
        at
        for at, row in enumerate(sheet.rows[1:TITLE_ROWS], 1)
        if all(is_blank(cell) or is_dash(cell, names=True) for cell in row)
    }
    if not rules:
        return sheet
    rows, numbers, titles = (
        [each for at, each in enumerate(column) if at not in rules]
        for column in (sheet.rows, sheet.numbers, sheet.titles)
    )
    return replace(sheet, rows=rows, numbers=numbers, titles=titles)  # type: ignore[arg-type]


def _header(sheet: Sheet, schema: Schema, context: Context) -> tuple[Cells, int, int]:
    """The header, which may take several rows; its first row, and the first row below it."""
    rows, top = sheet.rows, header_position(sheet, schema)
    header, below = rows[top], top + 1
    for upper in (top - 1, top) if schema.wide else ():
        is_pair = 0 <= upper < len(rows) - 1
        if is_pair and (joined := joined_header(rows[upper], rows[upper + 1], context.timeline)):
            header, top, below = joined, upper, upper + 2
            break
    if below < len(rows) - 1 and (joined := with_unit_row(header, rows[below], schema)):
        return joined, top, below + 1
    return header, top, below


def _sort_columns(
    layout: Layout, header: Cells, body: Sequence[Cells], schema: Schema, context: Context
) -> None:
    problems = context.problems
    headings = [heading_of(title, schema) for title in header]
    exact = {heading.name for heading in headings if heading and heading.is_exact}
    for position, title in zip_longest(range(max(map(len, (header, *body)))), header):
        cells = [row[position] if position < len(row) else None for row in body]
        if isinstance(title, Unreadable):
            raise refusal(layout.at, title.cause)
        if is_blank(title):
            if not all(map(is_blank, cells)):
                layout.unnamed[position] = cells
            continue
        heading, text = headings[position], as_text(title)
        if heading and not heading.is_exact and heading.name in exact:
            heading = None
        is_corner = bool(schema.matrix) and position < 2  # a matrix has names under any header
        if (
            heading
            and not heading.is_exact
            and not is_corner
            and squeezed(split_brackets(text)[0]) != squeezed(heading.name)
            and not _could_hold(schema.columns[heading.name], cells, context.timeline)
        ):
            heading = None
        if squeezed(text) == "date" and not (schema.wide and context.timeline.years):
            heading = None  # likely the day on which a figure was obtained
        if (heading and heading.name in layout.columns) or text in layout.others:
            problems.error(layout.at._replace(column=text), "this column appears twice")
        elif heading:
            layout.columns[heading.name], layout.units[heading.name] = cells, heading.unit
            if schema.columns[heading.name].time:  # under Quarter, 3 is a quarter
                layout.units[heading.name] = read_unit(text).lasts or ""
        elif text in ("period_label", "subperiod_label"):  # result files have these too
            name = text.removesuffix("_label")
            if name in layout.columns and getattr(context.timeline, f"{text}s"):
                layout.columns[name] = cells  # the numbers may be another calendar's
        elif _NOTE.fullmatch(text):
            layout.notes[text] = cells
        else:
            layout.others[text] = cells


def _fill(layout: Layout, schema: Schema) -> None:
    for title, value in layout.sheet.fill.items():
        if heading := heading_of(title, schema):
            # Its own unit, not the column's, as the value was not typed under that header.
            cell = (
                WithUnit(value, heading.unit or "x1")
                if heading.unit or layout.units.get(heading.name)
                else value
            )
            cells = layout.columns.get(heading.name, [None] * len(layout.places))
            layout.columns[heading.name] = [cell if is_blank(own) else own for own in cells]


def _could_hold(column: Column, cells: Cells, timeline: Timeline) -> bool:
    """`Units` may head quantities, or words such as kg; `Month` may head remarks."""

    def fits(cell: object) -> bool:
        if not isinstance(cell, str) or looks_numeric(split_amount(cell)[0]):
            return True
        if cell.strip()[:1].isdigit() and not known_unit(cell) and not column.time:
            return True  # a mistyped number
        return bool(column.time) and (len(cell.split()) < 3 or cell in timeline.period_labels)

    values = [cell for cell in cells[:200] if not is_blank(cell) and not is_dash(cell)]
    return not column.is_number or column.takes_unlimited or not values or any(map(fits, values))


def _drop_row_numbers(layout: Layout, header: Cells, schema: Schema) -> None:
    """As pandas and R write them. In a matrix they may be the names, if it has no others."""
    for position, cell in enumerate(header[:3]):  # each saving may add a column of them
        title = "" if is_blank(cell) else as_text(cell)
        cells = (
            layout.others.get(title) if _INDEX.fullmatch(title) else layout.unnamed.get(position)
        )
        if not cells or not all(as_text(cell).isdecimal() for cell in cells):
            return
        others = (*layout.unnamed.values(), *layout.others.values())
        has_names = any(
            not looks_numeric(c[0]) and not is_blank(c[0]) and not is_dash(c[0]) for c in others
        )
        if not schema.matrix or has_names or {*schema.matrix[:2]} & {*layout.columns}:
            layout.others.pop(title, None)
            layout.unnamed.pop(position, None)


def _check_unnamed(layout: Layout, problems: Problems) -> None:
    for position, cells in layout.unnamed.items():
        pairs = zip(layout.places, cells, strict=True)
        filled = {place.row: cell for place, cell in pairs if not is_blank(cell)}
        for row, cell in list(filled.items())[:1]:
            more = f", as do {len(filled) - 1:,} more cells" * (len(filled) > 1)
            problems.error(
                Place(layout.sheet.label, row, str(position + 1)),
                f"{quoted(cell)} stands under no header{more}; name the column, or if a name or "
                "number holds the separator, put it in double quotes",
            )


def _sort_out_strangers(layout: Layout, schema: Schema, problems: Problems) -> None:
    """An unknown column is notes, unless it could be a column of the format that is absent."""
    absent = {n: c for n, c in schema.columns.items() if n not in (*layout.columns, *schema.rare)}
    for title, cells in layout.others.items():
        values = [cell for cell in cells if not is_blank(cell)][:200]
        place = layout.at._replace(column=title)
        plain = re.sub(r"\s*[(\[].*", "", title)
        figures = sum(map(looks_numeric, values)) > len(values) / 2
        answers = bool(values) and all(as_text(cell).casefold() in YES_NO for cell in values)
        could_be = [
            n
            for n, c in absent.items()
            if (c.is_number and figures) or (c.kind is bool and answers)
        ]
        close = respelt(plain, absent, 0.75) or respelt(plain, could_be)
        close = close or respelt(plain, schema.columns if figures else schema.rare, 0.85)
        if layout.sheet.is_mapped:
            layout.notes[f"note {title}"] = cells
        elif close:
            layout.misspelt.add(close)
            meant = close + title.removeprefix(plain)  # with its unit
            problems.error(place, f"unknown column; did you mean {quoted(meant)}?")
        elif "time" in could_be and _SPEED.search(title):
            problems.error(place, "unknown column; head a speed as in 'time (units per hour)'")
        elif could_be:
            could_be += [name for name in schema.rare if name not in layout.columns]
            problems.error(
                place,
                f"unknown column{suggestion('', could_be)}, or name it "
                f"{quoted('note ' + title)} to have it ignored",
            )
        elif values:
            layout.notes[f"note {title}"] = cells
