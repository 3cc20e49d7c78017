"""Finds a sheet's header and columns, and turns the wide shapes into one row a value."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest

from rollplan.sheets import limits
from rollplan.sheets.cells import Sheet, Unreadable, is_blank
from rollplan.sheets.columns import YES_NO, as_text, match_word, squeezed
from rollplan.sheets.numbers import looks_numeric
from rollplan.sheets.problems import Place, Problems, nearest, quoted, refusal, suggestion
from rollplan.sheets.schema import Schema

TITLE_ROWS = 30  # how far down the header may stand
_NOTE = re.compile(
    r"#.*|(notes?|comments?|remarks?|description|memo)(\W.*|_.*|\d*)|source", re.I | re.S
)
_CURRENCY_UNIT = re.compile(r"\s*[(\[]\s*([$€£¥]|USD|EUR|GBP|CHF)\s*(/\s*unit)?[)\]]\s*$")
_PERIOD, _SUBPERIOD = "period|year|yr|fy|p|y", "subperiod|quarter|month|week|q|m|s|w"
_TIME = re.compile(rf"(?:(?:{_PERIOD})?(\d{{1,4}}))?(?:(?:{_SUBPERIOD})(\d{{1,3}}))?")
Cells = Sequence[object]


@dataclass(eq=False)
class Layout:
    """A sheet's raw cells under the format's column names."""

    sheet: Sheet
    columns: dict[str, Cells]
    notes: dict[str, Cells]
    places: list[Place]
    misspelt: set[str]  # columns reported under another name, so not again as missing


def known_column(header: object, schema: Schema) -> str | None:
    text = _CURRENCY_UNIT.sub("", str(header))
    return None if is_blank(header) else match_word(text, schema.columns, schema.synonyms)


def header_score(row: Cells, schema: Schema) -> int:
    return len({known_column(cell, schema) for cell in row[:100]} - {None})


def header_position(sheet: Sheet, schema: Schema) -> int:
    if sheet.starts_with_header:
        return 0
    top = sheet.rows[:TITLE_ROWS]
    # A lone word such as "Cost" is a title if a fuller row can be the header.
    scores = [header_score(row, schema) * (sum(not is_blank(c) for c in row) > 1) for row in top]
    if not any(scores) and not schema.matrix:
        scores = [header_score(row, schema) for row in top]
    if max(scores):
        return scores.index(max(scores))
    widths = [len(row) for row in top]
    return widths.index(max(widths))


def lay_out(sheet: Sheet, schema: Schema, periods: int | None, problems: Problems) -> Layout:
    if not sheet.rows:
        return Layout(sheet, {}, {}, [], set())
    start = header_position(sheet, schema)
    header, body = sheet.rows[start], sheet.rows[start + 1 :]
    at = Place(sheet.label, sheet.numbers[start])
    places = [Place(sheet.label, number) for number in sheet.numbers[start + 1 :]]
    if body and _is_total(body[-1], header, schema):
        problems.warn(places.pop(), "this row is taken as a total and not used")
        body = body[:-1]
    layout = Layout(sheet, {}, {}, places, set())
    others: dict[str, Cells] = {}
    unnamed: dict[int, Cells] = {}
    for position, (title, *cells) in enumerate(zip_longest(header, *body)):
        if isinstance(title, Unreadable):
            raise refusal(at, title.cause)
        name = known_column(title, schema)
        if is_blank(title):
            if not all(map(is_blank, cells)):
                unnamed[position] = cells
        elif name in layout.columns or (as_text(title) in others):
            problems.error(at._replace(column=as_text(title)), "this column appears twice")
        elif name:
            layout.columns[name] = cells
        elif _NOTE.fullmatch(as_text(title)):
            layout.notes[as_text(title)] = cells
        else:
            others[as_text(title)] = cells
    if schema.matrix and _is_matrix(layout, others, *schema.matrix):
        _read_matrix(layout, others, unnamed, problems, schema.row.__name__.lower(), *schema.matrix)
    elif not layout.columns:
        expected = ", ".join(name for name, column in schema.columns.items() if column.required)
        raise refusal(at, f"no header was found; it should name the columns {expected}")
    elif schema.wide and schema.wide not in layout.columns:
        _read_wide(layout, others, schema, periods, at, problems)
    _sort_out_strangers(layout, others, schema, at, problems)
    _check_unnamed(unnamed, places, problems)
    for title in layout.notes:
        problems.warn(at._replace(column=title), "this column is taken as notes and not used")
    return layout


def _is_total(row: Cells, header: Cells, schema: Schema) -> bool:
    """A row headed Total that lacks a name which every real row has."""
    if squeezed(row[0]) not in ("total", "totals", "sum", "grandtotal"):
        return False
    named = [
        name
        for name, column in schema.columns.items()
        if column.kind is str and (column.required or (schema.wide and name in schema.key))
    ]
    return any(
        is_blank(cell) and known_column(title, schema) in named
        for title, cell in zip_longest(header, row)
    )


def _check_unnamed(unnamed: dict[int, Cells], places: list[Place], problems: Problems) -> None:
    for position, cells in unnamed.items():
        if position == 0 and [as_text(cell) for cell in cells] in (
            [str(first + row) for row in range(len(cells))] for first in (0, 1)
        ):
            continue  # row numbers, as pandas and R write them
        for place, cell in zip(places, cells, strict=True):
            if not is_blank(cell):
                problems.error(
                    place._replace(column=str(position + 1)),
                    f"{quoted(cell)} stands under no header; name the column, or if a name or "
                    "number holds the separator, put it in double quotes",
                )


def _sort_out_strangers(
    layout: Layout, others: dict[str, Cells], schema: Schema, at: Place, problems: Problems
) -> None:
    """An unknown column is notes, unless it could be a column of the format that is absent."""
    absent = {name: c for name, c in schema.columns.items() if name not in layout.columns}
    for title, cells in list(others.items()):
        values = [cell for cell in cells if not is_blank(cell)][:200]
        place = at._replace(column=title)
        plain = re.sub(r"\s*[(\[].*", "", title)
        figures = sum(map(looks_numeric, values)) > len(values) / 2
        answers = bool(values) and all(as_text(cell).casefold() in YES_NO for cell in values)
        could_be = [
            n
            for n, c in absent.items()
            if (c.is_number and figures) or (c.kind is bool and answers)
        ]
        close = nearest(plain, absent, 0.75) or nearest(plain, could_be)
        if figures and not close:
            close = nearest(plain, schema.columns, 0.85)
        if close:
            layout.misspelt.add(close)
            problems.error(place, f"unknown column; did you mean {quoted(close)}?")
        elif could_be:
            problems.error(
                place,
                f"unknown column{suggestion('', could_be)}, or name it "
                f"{quoted('note ' + title)} to have it ignored",
            )
        elif values:
            layout.notes[f"note {title}"] = cells


def _is_matrix(
    layout: Layout, others: dict[str, Cells], down: str, across: str, value: str
) -> bool:
    if {across, value} <= set(layout.columns) or not others:
        return False
    if down in layout.columns and ({across, value} & set(layout.columns)):
        return False
    return across not in layout.columns and not nearest(across, others, 0.8)


def _read_matrix(
    layout: Layout,
    others: dict[str, Cells],
    unnamed: dict[int, Cells],
    problems: Problems,
    noun: str,
    down: str,
    across: str,
    value: str,
) -> None:
    """One kind of name down the first column, and another across the top."""
    if down not in layout.columns:
        if value in layout.columns:  # the corner says what the matrix holds
            layout.columns[down] = layout.columns.pop(value)
        else:
            layout.columns[down] = (
                unnamed.pop(min(unnamed)) if unnamed else others.pop(next(iter(others)))
            )
    dashes = False
    for title, cells in others.items():
        others[title] = [None if str(cell).strip() in ("-", "–", "—") else cell for cell in cells]
        dashes |= others[title] != cells
    if dashes:
        problems.warn(
            Place(layout.sheet.label), f"a dash is read as no {noun}; write 0 for a free one"
        )
    _unpivot(layout, {title: {across: title} for title in others}, others, value)


def _read_wide(
    layout: Layout,
    others: dict[str, Cells],
    schema: Schema,
    periods: int | None,
    at: Place,
    problems: Problems,
) -> None:
    """A column for each period, each subperiod, or each pair."""
    times: dict[str, dict[str, int]] = {}
    for title in others:
        match = _TIME.fullmatch(squeezed(title))
        if not match or not match[0] or re.search(r"\d\W+\d", title):
            continue
        period, subperiod = (int(part) if part else None for part in match.groups())
        if (
            subperiod is None
            and title.isdigit()
            and ("period" in layout.columns or "period" not in schema.columns)
        ):
            period, subperiod = None, period
        parts = {"period": period, "subperiod": subperiod}
        times[title] = {name: number for name, number in parts.items() if number is not None}
        for name in times[title]:
            if name in layout.columns or name not in schema.columns:
                raise refusal(at._replace(column=title), f"a {name} cannot also be given here")
    years = sorted({when["period"] for when in times.values() if "period" in when})
    if years and years[0] >= 1900:
        if periods and years != list(range(years[0], years[0] + periods)):
            raise refusal(
                at,
                f"the years {years[0]} to {years[-1]} do not match the {periods} periods one for "
                "one; head the columns 1, 2, 3 ... instead",
            )
        problems.warn(at, f"{years[0]} is read as period 1")
        for when in times.values():
            if "period" in when:
                when["period"] -= years[0] - 1
    if times and schema.wide:
        _unpivot(layout, times, others, schema.wide)


def _unpivot(
    layout: Layout,
    meanings: Mapping[str, Mapping[str, object]],
    others: dict[str, Cells],
    value: str,
) -> None:
    wide = {title: others.pop(title) for title in meanings}
    filled = sum(not is_blank(cell) for cells in wide.values() for cell in cells)
    limits.check_table_size(layout.sheet.label, filled, 0)
    found = [
        (row, title)
        for row in range(len(layout.places))
        for title, cells in wide.items()
        if not is_blank(cells[row])
    ]
    for columns in (layout.columns, layout.notes, others):
        for name, cells in columns.items():
            columns[name] = [cells[row] for row, _ in found]
    for name in {name for meaning in meanings.values() for name in meaning}:
        layout.columns[name] = [meanings[title].get(name) for _, title in found]
    layout.columns[value] = [wide[title][row] for row, title in found]
    layout.places = [layout.places[row]._replace(column=title) for row, title in found]
