"""A ledger as accountants lay it out, rearranged as one figure a row."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import NamedTuple

from rollplan.books.ledger_header import NOT_BOOKED, When, header_of, times_of
from rollplan.books.schema import IGNORE, LINES, OTHER_NAMES
from rollplan.sheets.captions import mentions_scale, unit_in
from rollplan.sheets.cells import Sheet, WithUnit, is_blank, is_dash
from rollplan.sheets.columns import as_text, match_word, squeezed
from rollplan.sheets.headers import TITLE_ROWS, Cells, read_heading
from rollplan.sheets.numbers import looks_numeric
from rollplan.sheets.problems import Place, Problems, quoted, respelt
from rollplan.sheets.timeline import Timeline, year_of
from rollplan.sheets.totals import is_total
from rollplan.sheets.units import known_unit, split_brackets

_NOT_BOOKED = re.compile(rf".*\b({NOT_BOOKED})\b.*|.*\d\s?[efb]|.*%.*", re.I | re.S)
_ASIDE = re.compile(r"#.*|(notes?|comments?|remarks?|memo|code|ref|no\.?)(\W.*|_.*|\d*)", re.I)


@dataclass(frozen=True)
class Chart:
    """The line that each account is added to. A line's own name needs no row in `accounts`."""

    lines: Mapping[str, str | None]  # by squeezed account
    is_complete: bool = True

    def find(self, label: object) -> tuple[str, str] | None:
        """The line, and the unit that the label gives its figures."""
        text = as_text(label)
        plain, unit = split_brackets(text)
        unit = unit if known_unit(unit) else ""
        if line := self.lines.get(squeezed(text)) or self.lines.get(squeezed(plain)):
            return line, unit
        heading = read_heading(text, tuple(LINES), OTHER_NAMES)
        if match_word(text, ["total", "subtotal", "grand total"]):
            return IGNORE, ""
        is_plain = heading and (not heading.unit or known_unit(heading.unit))
        return (heading.name, heading.unit) if heading and is_plain else None


class _Figure(NamedTuple):
    place: Place
    when: When
    labels: Cells = ()  # the account's name, and perhaps its code
    cell: object = None  # None only marks the period


def as_entries(sheet: Sheet, chart: Chart, timeline: Timeline, problems: Problems) -> Sheet:
    """Periods may run across with the lines down the side, or down with the lines across."""
    if not sheet.rows:
        return sheet
    shape = _Shape(sheet, chart, timeline, problems)
    rows: list[tuple[Cells, int | None, str | None]] = []
    unknown: dict[tuple[Place, str], None] = {}
    for place, when, labels, cell in shape.figures():
        found = [(label, line) for label in labels if (line := chart.find(label))]
        if not labels:
            rows.append(([when["period"], when.get("subperiod")], place.row, place.column))
        elif found and found[0][1][0] != IGNORE:
            label, (_, unit) = found[0]
            entry = [when["period"], when.get("subperiod"), label]
            rows.append(([*entry, WithUnit(cell, unit) if unit else cell], place.row, place.column))
        elif not found and chart.is_complete and not re.fullmatch(r"[-0.,]+", as_text(cell)):
            unknown[shape.place_of_label(place), as_text(labels[-1])] = None
    for place, account in unknown:
        problems.error(place, _no_line(account, chart))
    captions = [(row, number, None) for number, row in shape.captions[1 - TITLE_ROWS :]]
    header = (["period", "part", "account", "amount"], shape.at.row, None)
    cells, numbers, titles = zip(*captions, header, *rows, strict=True)
    return replace(sheet, rows=cells, numbers=numbers, titles=titles, starts_with_header=False)


def _no_line(account: str, chart: Chart) -> str:
    close = respelt(account, LINES, 0.75)
    if close and squeezed(account) not in chart.lines:
        return f"the account {quoted(account)} has no line; did you mean {quoted(close)}?"
    return (
        f"the account {quoted(account)} has no line; in the accounts table give it one, such as "
        f"revenue, fixed_cost or other, or {IGNORE} if it is a subtotal"
    )


class _Shape:
    """Reads the figures by their header."""

    def __init__(self, sheet: Sheet, chart: Chart, timeline: Timeline, problems: Problems) -> None:
        self.timeline, self.problems = timeline, problems
        found = header_of(sheet, timeline, chart.find)
        self.at, self.header, self.named, self.times, self.captions, self.body = found

    def figures(self) -> Iterator[_Figure]:
        for number, row in self.body:
            for at in range(len(row)):
                if not _is_empty(row[at]) and self._is_unnamed(at) and not _is_remark(row[at]):
                    cause = f"{quoted(row[at])} stands under no header; name the column, or if a "
                    cause += "name or number holds the separator, put it in double quotes"
                    self.problems.error(Place(self.at.file, number, str(at + 1)), cause)
        return self._lines_down() if self.times else self._periods_down()

    def place_of_label(self, place: Place) -> Place:
        is_header = not self.times and "account" not in self.named
        return place._replace(row=self.at.row) if is_header else place._replace(column=None)

    def _is_unnamed(self, at: int) -> bool:
        first = min(self.times, default=1)  # pandas and R write row numbers under no header
        return at >= first and (at >= len(self.header) or is_blank(self.header[at]))

    def _is_left_out(self, place: Place, label: object, when: When | None) -> bool:
        """Accounts often show the budget, a total or the year before beside their own figures."""
        text, first = as_text(label), next(iter(self.timeline.years), None)
        is_earlier = when and first and (year_of(when["period"]) or first) < first
        is_other = _NOT_BOOKED.fullmatch(text) and text not in self.timeline.period_labels
        is_sum = text.upper().endswith("YTD") and any("subperiod" in w for w in self.times.values())
        if is_earlier or is_other or is_sum or is_total(text):
            self.problems.note(place, f"{quoted(text)} is no closed period, and is left out")
            return True
        return False

    def _lines_down(self) -> Iterator[_Figure]:
        first, times = min(self.times), {}
        names = [*range(first), *(at for at in [self.named.get("account", 0)] if at > first)]
        for at, title in enumerate(self.header[first:], first):
            place = self.at._replace(column=as_text(title))
            if (
                is_blank(title)
                or at in names
                or self._is_left_out(place, title, self.times.get(at))
            ):
                continue
            if at in self.times:
                times[at] = place, split_brackets(as_text(title))[1]
                yield _Figure(place, self.times[at])
            elif not _ASIDE.fullmatch(as_text(title)):
                cause = "this is no period; name it 'note …' to have it ignored"
                self.problems.error(place, cause)
        self._keep_caption(self.at.row, self.header[:first])
        for number, row in self.body:
            labels = [row[at] for at in names if at < len(row) and not is_blank(row[at])]
            cells = {at: row[at] for at in times if at < len(row) and not _is_empty(row[at])}
            if not cells or (not labels and all(map(known_unit, cells.values()))):
                self._keep_caption(number, [*labels, *cells.values()][:1])
                continue
            if not labels:
                cause = "these figures have no account; name it, or remove them if they are a total"
                self.problems.error(Place(self.at.file, number), cause)
            for at, cell in cells.items() if labels else ():
                place, unit = times[at]
                cell = WithUnit(cell, unit) if known_unit(unit) else cell
                yield _Figure(place._replace(row=number), self.times[at], labels, cell)

    def _periods_down(self) -> Iterator[_Figure]:
        named, is_long = self.named, {"account", "amount"} <= self.named.keys()
        accounts = {
            at: as_text(title)
            for at, title in enumerate(self.header)
            if not (is_blank(title) or _ASIDE.fullmatch(as_text(title)))
            and (at == named["amount"] if is_long else at not in named.values())
        }
        units: dict[int, str] = {}
        if is_long:
            units[named["amount"]] = split_brackets(accounts[named["amount"]])[1]
        labels = (
            row[named["period"]] if len(row) > named["period"] else None for _, row in self.body
        )
        times = times_of(list(labels), self.timeline, self.at)
        for (number, row), when in zip(self.body, times, strict=True):
            cells = dict(zip_longest(range(len(self.header)), row[: len(self.header)]))
            label, place = cells[named["period"]], Place(self.at.file, number, "period")
            figures = {at: cells[at] for at in accounts if not _is_empty(cells[at])}
            if not when and figures and all(map(known_unit, figures.values())):
                units |= {at: as_text(unit).strip("()[]") for at, unit in figures.items()}
            elif not when and not figures and all(map(_is_remark, filter(None, row))):
                self._keep_caption(number, row)
            elif is_blank(label):
                self.problems.error(place, "this cell is empty, but a value is needed")
            elif not self._is_left_out(place, label, when):
                when = when or {"period": as_text(label)}
                if "part" in named and not is_blank(cells[named["part"]]):
                    when = when | {"subperiod": as_text(cells[named["part"]])}
                yield _Figure(place, when)
                for at, cell in figures.items():
                    account = (cells[named["account"]] or "") if is_long else accounts[at]
                    cell = WithUnit(cell, units[at]) if units.get(at) else cell
                    yield _Figure(place._replace(column=accounts[at]), when, [account], cell)

    def _keep_caption(self, number: int | None, cells: Cells) -> None:
        """Of the headings and remarks among the figures, only those that give a unit count."""
        for text in (as_text(cell) for cell in cells if not is_blank(cell)):
            if unit_in(text) or mentions_scale(text):
                self.captions.append((number or 0, [text]))


def _is_empty(cell: object) -> bool:
    return is_blank(cell) or is_dash(cell)


def _is_remark(cell: object) -> bool:
    return isinstance(cell, str) and not looks_numeric(cell)


def _is_narrow(rows: list[tuple[int, Cells]]) -> bool:
    return all(len(row) == 1 for _, row in rows)
