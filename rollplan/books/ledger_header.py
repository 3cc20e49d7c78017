"""Finds a ledger's header, and the time that each of its columns or rows stands for."""

import re
from collections.abc import Callable, Sequence
from itertools import pairwise, zip_longest
from typing import NamedTuple

from rollplan.books.schema import BOOKS
from rollplan.sheets.cells import Sheet, Unreadable, is_blank
from rollplan.sheets.columns import as_text
from rollplan.sheets.headers import TITLE_ROWS, Cells, heading_of
from rollplan.sheets.problems import Place, refusal
from rollplan.sheets.timeline import MONTHS, Timeline, date_of, part_of_year, year_of
from rollplan.sheets.units import split_brackets

ACTUAL = r"actuals?|act|audited"
NOT_BOOKED = r"budget|plan(ned)?|forecast|fcst|estimate|var(iance)?|change|prior|last year"
_STATUS = re.compile(rf"\b({ACTUAL}|{NOT_BOOKED})\b\.?", re.IGNORECASE)
_YEAR_END = re.compile(r"\b(for the )?(year|12 months) (end(ed|ing)?|to)\b|\bye\b", re.IGNORECASE)
When = dict[str, str]  # the labels of a period, and perhaps of a part of it
Rows = list[tuple[int, Cells]]


class Header(NamedTuple):
    at: Place
    titles: Cells
    named: dict[str, int]  # where the columns period, part, account and amount are
    times: dict[int, When]  # of the columns that stand for one
    above: Rows
    below: Rows


def header_of(sheet: Sheet, timeline: Timeline, is_account: Callable[[object], object]) -> Header:
    rows: Rows = list(zip(sheet.numbers, sheet.rows, strict=True))

    def has_account(row: Cells) -> bool:
        return any(not is_blank(cell) and not _qualifies(cell) and is_account(cell) for cell in row)

    for top, (number, row) in enumerate(rows[: 1 if sheet.starts_with_header else TITLE_ROWS]):
        at, above, below = Place(sheet.label, number), rows[:top], rows[top + 1 :]
        titles, named = list(row), _named(row, timeline)
        if "period" in named and not _times(row, timeline, at):
            if len(row) > 1 or all(len(cells) == 1 for _, cells in below):
                return Header(at, row, named, {}, above, below)
            continue
        if has_account(row):
            break  # the figures have begun
        if not _is_heading(row, timeline, at):
            continue
        for _, lower in below[:2]:
            has_both = _times(titles, timeline, at) and _times(lower, timeline, at)
            if has_both or has_account(lower) or not _is_heading(lower, timeline, at):
                break
            titles, below = _stacked(titles, lower), below[1:]
        if not _times(titles, timeline, at) and (year := _year_in(above, timeline)):
            titles = [f"{year} {t}" if _qualifies(t) else t for t in titles]
        if times := _times(titles, timeline, at):
            return Header(at, titles, _named(titles, timeline), times, above, below)
    raise refusal(
        Place(sheet.label),
        "no header was found above the figures; it should name the periods, such as "
        f"{[*timeline.period_labels, 1][0]}, or else the column period and the lines",
    )


def times_of(labels: Sequence[object], timeline: Timeline, at: Place) -> list[When | None]:
    """Dates stand for months, quarters or years, as far apart as they lie."""
    texts = ["" if is_blank(c) or isinstance(c, Unreadable) else as_text(c) for c in labels]
    plain = [_YEAR_END.sub("", _STATUS.sub("", split_brackets(t)[0])).strip(" ,:") for t in texts]
    dates = [date if (date := date_of(text)) and date[2] else None for text in plain]
    months = sorted({12 * date[0] + date[1] for date in dates if date})
    step = min((later - earlier for earlier, later in pairwise(months)), default=0)
    found: list[When | None] = []
    for text, label, date in zip(texts, plain, dates, strict=True):
        if date and not timeline.period_kind:
            is_year = _YEAR_END.search(text) or step > 11 or (not step and date[1:] == (12, 31))
            part = {3: f"Q{(date[1] + 2) // 3}", 6: f"H{(date[1] + 5) // 6}"}.get(step)
            label = f"{date[0]} {'' if is_year else part or MONTHS[date[1] - 1]}"
        try:
            when = Timeline(None, None, timeline.period_labels, timeline.subperiod_labels).moment(
                label
            )
        except ValueError as error:
            raise refusal(at._replace(column=text), str(error)) from None
        found.append(when if when and "period" in when else None)
    return found


def _times(titles: Cells, timeline: Timeline, at: Place) -> dict[int, When]:
    return {n: when for n, when in enumerate(times_of(titles, timeline, at)) if when}


def _named(titles: Cells, timeline: Timeline) -> dict[str, int]:
    headings = [heading_of(cell, BOOKS.schemas["ledger"]) for cell in titles]
    named = {heading.name: n for n, heading in reversed(list(enumerate(headings))) if heading}
    if "period_label" in titles and timeline.period_labels:  # as in ledger.csv
        named |= {"number": named.get("period", 0), "period": list(titles).index("period_label")}
    return named


def _qualifies(cell: object) -> bool:
    """Whether it says more about a period's column: `Actual`, `Budget`, `Q1` or `March`."""
    text = "" if is_blank(cell) else split_brackets(as_text(cell))[0]
    rest = _STATUS.sub("", text).strip(" %£$€")
    return bool(text.strip(" %£$€")) and (not rest or bool(part_of_year(rest)))


def _is_heading(row: Cells, timeline: Timeline, at: Place) -> bool:
    """A row of times or of what qualifies them, and not a title that holds a year, or figures."""
    periods = [when["period"] for when in _times(row, timeline, at).values()]
    numbers = [int(period) for period in periods if period.isdecimal()]
    is_real = all(n <= (timeline.periods or 0) or 1990 < n < 2200 for n in numbers)
    return len(row) > 1 and (is_real if periods else any(map(_qualifies, row[1:])))


def _stacked(upper: Cells, lower: Cells) -> list[object]:
    """One row of titles from two. An upper cell spans the empty ones after it."""
    titles, span = list[object](), None
    for n, (top, low) in enumerate(zip_longest(upper, lower)):
        span = top if n and not is_blank(top) else span
        titles.append(top if is_blank(low) else f"{as_text(span)} {as_text(low)}" if span else low)
    return titles


def _year_in(above: Rows, timeline: Timeline) -> str | None:
    """The one period that the titles name."""
    words = re.findall(
        r"\b(?:FY ?)?\d+\b", " ".join(as_text(c) for _, row in above for c in row), re.I
    )
    years = {year for word in words if (year := year_of(word)) in timeline.years and year}
    return str(years.pop()) if len(years) == 1 else None
