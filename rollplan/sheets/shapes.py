"""Turns a matrix, or a column for each period, into one row a value."""

import datetime
import re
from collections.abc import Mapping

from rollplan.sheets import limits
from rollplan.sheets.cells import WithUnit, distinct, is_blank, is_dash
from rollplan.sheets.headers import Cells
from rollplan.sheets.layout import Layout
from rollplan.sheets.problems import Place, nearest, refusal
from rollplan.sheets.schema import Schema
from rollplan.sheets.timeline import Timeline, year_of
from rollplan.sheets.totals import drop_total_columns, is_total
from rollplan.sheets.units import split_brackets
from rollplan.sheets.values import Context

_ABOUT_A_TIME = re.compile(r"\b(forecast|plan|budget|actuals?|demand|quantity|qty|sales)\b", re.I)


def is_matrix(layout: Layout, down: str, across: str, value: str) -> bool:
    named = {down, across, value} & set(layout.columns)
    if len(named) > 1 or not layout.others:
        return False
    return not nearest(down if across in named else across, layout.others, 0.8)


def read_matrix(layout: Layout, schema: Schema, context: Context) -> str:
    """Names down the first column and across the top. Returns the text in the corner."""
    assert schema.matrix
    (down, across, value), corner = schema.matrix, ""
    if across in layout.columns:
        down, across = across, down
    elif value in layout.columns:  # the corner says what the matrix holds
        layout.columns[down] = layout.columns.pop(value)
    elif down not in layout.columns and layout.unnamed:
        layout.columns[down] = layout.unnamed.pop(min(layout.unnamed))
    elif down not in layout.columns:
        corner = next(iter(layout.others))
        if re.match(rf"(to|{across})\b", corner, re.IGNORECASE):
            down, across = across, down
        layout.columns[down] = layout.others.pop(corner)
    if unit := layout.units.pop(down, None):
        layout.units[value] = unit
    names = [title for title in layout.others if not is_total(title)]
    drop_total_columns(layout, names, context.problems, may_be_a_name=True)
    if any(is_dash(cell) for cells in layout.others.values() for cell in cells):
        noun = schema.row.__name__.lower()
        context.problems.note(Place(layout.sheet.label), f"a dash is no {noun}; 0 is a free one")
    _unpivot(layout, {title: {across: title} for title in layout.others}, value, {})
    return corner


def read_wide(layout: Layout, schema: Schema, context: Context) -> None:
    """A column for each period, each subperiod, or each pair."""
    times, units = {}, {}
    for title in layout.others:
        at, (plain, unit) = layout.at._replace(column=title), split_brackets(title)
        try:
            if not (when := context.timeline.moment(title)):
                when = context.timeline.moment(_ABOUT_A_TIME.sub("", plain))
                units[title] = unit
        except ValueError as error:
            raise refusal(at, str(error)) from None
        if not when:
            continue
        has_no_period = "period" in layout.columns or "period" not in schema.columns
        if title.isdigit() and has_no_period and not year_of(title):
            when = {"subperiod": title}
        times[title] = when
        for name in when:
            if name in layout.columns or name not in schema.columns:
                raise refusal(at, f"a {name} cannot also be given here")
    if times and schema.wide:
        drop_total_columns(layout, list(times), context.problems)
        _warn_of_gaps(layout, list(times), schema, context)
        _unpivot(layout, times, schema.wide, units)


def _warn_of_gaps(layout: Layout, titles: list[str], schema: Schema, context: Context) -> None:
    """A dash says that there is none, but an empty cell or n/a may be a figure that was lost."""
    gaps = [
        place._replace(column=title)
        for title in (titles if schema.a_gap_means else ())
        for place, cell in zip(layout.places, layout.others[title], strict=True)
        if is_blank(cell) or (is_dash(cell) and "n" in str(cell).lower())
    ]
    if gaps:
        more = f", nor do {len(gaps) - 1:,} more" * (len(gaps) > 1)
        cause = f"this cell has no figure{more}, which means {schema.a_gap_means}; 0 confirms it"
        context.problems.warn(min(gaps, key=lambda place: place.row or 0), cause)


def _unpivot(
    layout: Layout, meanings: Mapping[str, Mapping[str, str]], value: str, units: Mapping[str, str]
) -> None:
    wide = {title: layout.others.pop(title) for title in meanings}
    filled = sum(not is_blank(cell) for cells in wide.values() for cell in cells)
    limits.check_table_size(layout.sheet.label, filled, 0)
    found = [
        (row, title)
        for row in range(len(layout.places))
        for title, cells in wide.items()
        if not is_blank(cells[row]) and not is_dash(cells[row])
    ]
    layout.keep([row for row, _ in found])
    layout.spread = {name for meaning in meanings.values() for name in meaning}
    for name in layout.spread:
        layout.columns[name] = [meanings[title].get(name) for _, title in found]
    shared = {units.get(title, "") for title in meanings}
    if len(shared) == 1 and (unit := shared.pop()):
        layout.units[value], units = unit, {}
    layout.columns[value] = [
        WithUnit(wide[title][row], units[title]) if units.get(title) else wide[title][row]
        for row, title in found
    ]
    titles = (title for _, title in found)
    layout.places = [p._replace(column=t) for p, t in zip(layout.places, titles, strict=True)]


def split_moments(layout: Layout, schema: Schema, context: Context) -> None:
    """A cell such as `2028 Q3`, or a date, gives both the period and the subperiod."""
    if not {"period", "subperiod"} <= set(schema.columns):
        return
    for name, other in (("period", "subperiod"), ("subperiod", "period")):
        cells = layout.columns.get(name, ())
        moments: dict[object, dict[str, str]] = {}
        for cell in (c for c in distinct(cells) if isinstance(c, str | datetime.date)):
            try:
                when = context.timeline.moment(cell) or {}
            except ValueError as error:
                raise refusal(layout.places[cells.index(cell)], str(error)) from None
            is_period = name == "subperiod" and "period" in when and context.timeline.period_kind
            if len(when) == 2 or is_period or (when and not isinstance(cell, str)):
                moments[cell] = when
        if moments and all(map(is_blank, layout.columns.get(other, ()))):
            parts = [moments.get(c) if isinstance(c, str | datetime.date) else None for c in cells]
            pairs = zip(parts, cells, strict=True)
            layout.columns[name] = [when.get(name) if when else cell for when, cell in pairs]
            layout.columns[other] = [when and when.get(other) for when in parts]


def joined_header(upper: Cells, lower: Cells, timeline: Timeline) -> Cells | None:
    """One header from two rows: periods above, each over its subperiods."""

    def names(cell: object) -> list[str]:
        try:
            return [] if is_blank(cell) else list(timeline.moment(cell) or ())
        except ValueError:
            return []

    first = next((at for at, cell in enumerate(lower) if names(cell) == ["subperiod"]), None)
    if first is None or first >= len(upper) or names(upper[first]) != ["period"]:
        return None
    above = [*upper, *[None] * (len(lower) - len(upper))]
    below = [*lower, *[None] * (len(upper) - len(lower))]
    if any(
        not is_blank(a) and not is_blank(b) and a != b
        for a, b in zip(above[:first], below, strict=False)
    ):
        return None
    header, period = [], ""
    for top, bottom in zip(above, below, strict=True):
        period = (timeline.moment(top) or {})["period"] if names(top) == ["period"] else period
        is_part = names(bottom) == ["subperiod"] or is_total(bottom)
        header.append(f"{period} {bottom}" if is_part else top if is_blank(bottom) else bottom)
    return header
