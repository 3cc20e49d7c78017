"""Periods and subperiods as people write them: 2, `Year 2`, 2028, `Q3`, `March`, `Mar-28`."""

import calendar
import datetime
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from rollplan.sheets.columns import as_text
from rollplan.sheets.problems import listing, quoted

_MONTH_NAMES = (
    *("january", "february", "march", "april", "may", "june", "july", "august", "september"),
    *("october", "november", "december"),
)
MONTHS = tuple(name[:3].title() for name in _MONTH_NAMES)
IN_A_YEAR = {"year": 1, "half": 2, "quarter": 4, "month": 12, "week": 52, "day": 365}
FIRST_YEAR = 1900  # a smaller number counts periods
_KINDS = {"h": "half", "q": "quarter", "m": "month", "w": "week"}
_PERIOD = re.compile(r"(period|year|yr|fy|cy|p|y)?([0-9]{1,4})[aefb]?")
_SUBPERIOD = re.compile(r"(subperiod|quarter|qtr|month|week|wk|half|[hqmsw])([0-9]{1,3})")
_DAY_MONTH_YEAR = re.compile(r"([0-3]?[0-9])(?:st|nd|rd|th)?[ -]([A-Za-z]+)[ ,-]+([12][0-9]{3})")
_YEAR_AND_MONTH = re.compile(
    r"(?P<year>[12][0-9]{3})[-/.](?P<month>[01]?[0-9])(?:-(?P<day>[0-3][0-9])(?:[ T][0-9:]{5,8})?)?"
    r"|(?P<month_first>[01]?[0-9])[-/.](?P<year_last>[12][0-9]{3})"
)


def label_key(label: object) -> str:
    return re.sub(r"(?<=\S)[\s_\-–/']+|\.$", "", as_text(label).casefold())


def month_of(label: object) -> int | None:
    key = label_key(label)
    found = (n for n, name in enumerate(_MONTH_NAMES, 1) if len(key) > 2 and name.startswith(key))
    return next(found, None)


def year_of(label: object) -> int | None:
    if not (match := _PERIOD.fullmatch(label_key(label))) or re.search(r"\d\W+\d", as_text(label)):
        return None
    number = int(match[2]) + 2000 * (match[1] in ("fy", "cy") and len(match[2]) == 2)
    return number if number >= FIRST_YEAR else None


def _year_as_number(cell: object) -> int | None:
    """A year in a column of numbers may come out as 2028.0, 2,028 or 2.028E+03."""
    text = unicodedata.normalize("NFKC", as_text(cell)).lower()
    match = re.fullmatch(r"([12])[., ]?([0-9]{3})(?:[.,]0*|0*e\+?0?3)?", text)
    return year_of(match[1] + match[2]) if match else None


def part_of_year(label: object) -> tuple[str | None, int] | None:
    if month := month_of(label):
        return "month", month
    match = _SUBPERIOD.fullmatch(label_key(label))
    return (_KINDS.get(match[1][0]), int(match[2])) if match else None


class Span(NamedTuple):
    """A year's month, quarter or the like; the year is None where a label has none."""

    year: int | None
    kind: str
    number: int


def date_of(cell: object) -> tuple[int, int, int | None] | None:
    text = cell.isoformat()[:10] if isinstance(cell, datetime.date) else as_text(cell)
    spelt = _DAY_MONTH_YEAR.fullmatch(text)
    if spelt and (number := month_of(spelt[2])):
        return int(spelt[3]), number, int(spelt[1])
    if not (date := _YEAR_AND_MONTH.fullmatch(text)):
        return None
    year, month = date["year"] or date["year_last"], date["month"] or date["month_first"]
    day = int(date["day"]) if date["day"] else None
    return (int(year), int(month), day) if 1 <= int(month) <= 12 else None


def span_of(cell: object) -> Span | None:
    """Of `Mar`, `Mar-27`, `2027 Q3`, `2027-03` or a date, which names its month."""
    if date := date_of(cell):
        return Span(date[0], "month", date[1])
    text = as_text(cell)[:60]
    if match := re.fullmatch(
        r"(?i)(?:fy)?(\d{4})\W*([a-z].*)|([a-z]+|[hqmw]\d\d?\b)\W+(\d{4}|\d\d)", text
    ):
        year, text = int(match[1] or match[4]), match[2] or match[3]
        part = part_of_year(text)
        return Span(year + 2000 * (year < 100), part[0], part[1]) if part and part[0] else None
    part = part_of_year(text)
    return Span(None, part[0], part[1]) if part and part[0] else None


def _as_kind(month: Span, cell: object, kind: str, any_day: bool = False) -> Span:
    """Exports name a quarter or a year by its first day or its last, and a week by any day."""
    date = date_of(cell)
    if any_day and month.kind == "month" and IN_A_YEAR[kind] <= 12:
        return Span(month.year, kind, (month.number - 1) * IN_A_YEAR[kind] // 12 + 1)
    if not date or not date[2] or date[2] > (days := calendar.monthrange(*date[:2])[1]):
        return month
    if kind == "week":
        year, week, _ = datetime.date(date[0], date[1], date[2]).isocalendar()
        return Span(year, kind, week)
    length = max(12 // IN_A_YEAR[kind], 1)
    number, within = divmod(month.number - 1, length)
    is_edge = (within, date[2]) in ((0, 1), (length - 1, days))
    return Span(month.year, kind, number + 1) if is_edge else month


def _position(label: object, labels: Sequence[str]) -> int | None:
    key = label_key(label)
    return next((n for n, other in enumerate(labels, 1) if label_key(other) == key), None)


@dataclass
class Timeline:
    """The horizon as far as the settings give it, and what the tables add."""

    periods: int | None = None
    subperiods: int | None = None
    period_labels: tuple[str, ...] = ()
    subperiod_labels: tuple[str, ...] = ()
    first_year: int | None = None  # where periods are only counted, but a table names years
    first_year_from: str = ""
    kinds_met: dict[str, str] = field(default_factory=dict)  # such as quarter, with an example
    # Of facts, unlike a forecast, any day or month falls in its period, even after the horizon.
    is_for_facts: bool = False

    @property
    def years(self) -> list[int | None]:
        if self.period_labels or not self.first_year:
            return [year_of(label) for label in self.period_labels]
        return list(range(self.first_year, self.first_year + (self.periods or 0)))

    @property
    def subperiod_kind(self) -> str | None:
        kinds = {(part_of_year(label) or (None,))[0] for label in self.subperiod_labels}
        return kinds.pop() if len(kinds) == 1 else None

    @property
    def period_kind(self) -> str | None:
        """Such as month, where the periods are labelled as parts of a year."""
        kinds = {span and span.kind for span in map(span_of, self.period_labels)}
        is_yearly = all(re.fullmatch(r"\d{4}[-/]\d\d", label) for label in self.period_labels)
        is_yearly &= len({label[:4] for label in self.period_labels}) == len(self.period_labels)
        return kinds.pop() if len(kinds) == 1 and not is_yearly else None  # 2010-11 is a year

    @property
    def years_a_period(self) -> float | None:
        """Where the labels say so."""
        if kind := self.period_kind:
            return 1 / IN_A_YEAR[kind]
        years = [year for year in self.years if year]
        steps = {later - earlier for earlier, later in pairwise(years)} or {1}
        is_even = years and len(years) == len(self.years) and len(steps) == 1 and min(steps) > 0
        return steps.pop() if is_even else None

    @property
    def odd_length(self) -> str | None:
        """How long a period is, in words, where its label shows that it is no single year."""
        if kind := self.period_kind:
            return f"a {kind}"
        years = [year for year in self.years if year] if all(self.years) else []
        steps = sorted({later - earlier for earlier, later in pairwise(years)})
        return f"{' or '.join(map(str, steps))} years" if steps not in ([], [1]) else None

    def _period_holding(self, cell: object) -> int | None:
        """The month or quarter that is a period, however the cell spells it."""
        if not (kind := self.period_kind) or not (span := span_of(cell)):
            return None
        span = _as_kind(span, cell, kind, self.is_for_facts)
        found = [
            number
            for number, own in enumerate(map(span_of, self.period_labels), 1)
            if own
            and own[1:] == span[1:]
            and (own.year == span.year or not (own.year and span.year))
        ]
        return found[0] if len(found) == 1 else None

    def adopt_years(self, cells: Iterable[object], source: str) -> bool:
        """Counted periods take a table's years, if it has one for each."""
        years = sorted({year for cell in cells if (year := year_of(cell))})
        if self.years or not years or years != list(range(years[0], years[0] + len(years))):
            return False
        if len(years) == self.periods:
            self.first_year, self.first_year_from = years[0], source
        return len(years) == self.periods

    def period(self, cell: object) -> int | None:
        """From 1. None for what is no label, and so should be a plain number."""
        if position := _position(cell, self.period_labels) or self._period_holding(cell):
            return position
        if year := year_of(cell) or _year_as_number(cell):
            return self._period_of_year(year, cell)
        if self.is_for_facts and span_of(cell) and (when := self.moment(cell) or {}).get("period"):
            return self.period(when["period"])
        match = _PERIOD.fullmatch(label_key(cell))
        if match and match[1]:
            return int(match[2])
        if self.period_labels and not re.fullmatch(r"[0-9]{1,3}([.,]0*)?", as_text(cell)):
            raise ValueError(f"{quoted(as_text(cell))} is not among {self._period_names()}")
        return None

    def _period_names(self) -> str:
        first, *rest = self.period_labels or [str(year) for year in self.years]
        source = "" if self.period_labels else f", as {self.first_year_from} has them"
        return f"the periods, {first}{f' to {rest[-1]}' if rest else ''}{source}"

    def _period_of_year(self, year: int, cell: object) -> int:
        if year in self.years:
            return self.years.index(year) + 1
        if self.is_for_facts and (last := [None, *self.years][-1]) and year > last:
            return len(self.years) + year - last
        if self.years:
            raise ValueError(f"{quoted(as_text(cell))} is not among {self._period_names()}")
        if not self.periods:
            return year  # for a caller that learns the calendar later
        raise ValueError(
            f"the years here do not match the {self.periods} periods one for one, so {year} has "
            f"no place; name the years in the settings, as in periods: {year}-"
            f"{year + self.periods - 1}, or give periods: {self.periods} months if they are months"
        )

    def subperiod(self, cell: object, kind: str | None = None) -> int | None:
        """As `period`. `kind` is what the column's header calls its plain numbers."""
        if position := _position(cell, self.subperiod_labels):
            return position
        text, part = as_text(cell), part_of_year(cell)
        is_number = re.fullmatch(r"[0-9]{1,3}([.,]0*)?", text)
        if not part and kind and text.isdecimal() and is_number:
            part, text = (kind, int(text)), f"{kind} {text}"
        if not part and self.subperiod_labels and not is_number:
            raise ValueError(f"{quoted(text)} is not among {self._subperiod_names()}")
        if not part or not part[0] or not self.subperiods:
            return part[1] if part else None
        self._check_kind(part[0], text, by_name=bool(month_of(cell)))
        if not self.subperiod_kind:
            return part[1]
        parts = [part_of_year(label) for label in self.subperiod_labels]
        if part not in parts:
            raise ValueError(f"{quoted(text)} is not among {self._subperiod_names()}")
        if parts.index(part) + 1 != part[1] and not month_of(cell):
            raise ValueError(
                f"{quoted(text)} could count from {self.subperiod_labels[0]} or from the start of "
                "the calendar year; write its name"
            )
        return parts.index(part) + 1

    def _subperiod_names(self) -> str:
        return f"the subperiods, {listing(self.subperiod_labels, 12)}"

    def _check_kind(self, kind: str, text: str, *, by_name: bool) -> None:
        count, usual = self.subperiods or 1, IN_A_YEAR[kind]
        if self.subperiod_labels:
            fits = self.subperiod_kind == kind or (not self.subperiod_kind and count == usual)
            fits = fits and (self.subperiod_kind == kind or not by_name)
        else:  # fewer may be the months of a quarter, or the quarters of a half-year
            fits = count == usual or (count < usual and count != 12 and not by_name)
            fits = fits or (kind, count) == ("week", 53)
        if not fits:
            word = "halves" if kind == "half" else f"{kind}s"
            raise ValueError(
                f"{quoted(text)} is a {kind}, but a period has {count} subperiods; give a figure "
                f"for each of those, or set subperiods: {word}"
                + f"; if a period is a {kind}, set periods: {self.periods} {word}"
                * (count == 1)
            )
        self.kinds_met.setdefault(kind, text)
        if (first := next(iter(self.kinds_met))) != kind:
            raise ValueError(
                f"{quoted(text)} is a {kind}, but {quoted(self.kinds_met[first])} elsewhere makes "
                f"the subperiods {first}s; use one kind"
            )

    def in_a_period(self, time: str) -> float:
        """How many of this length of time make a period."""
        count, kind = self.subperiods or 1, self.subperiod_kind
        if time in ("period", "subperiod"):
            return count if time == "subperiod" else 1
        if time == kind or (not kind and count > 1 and count == IN_A_YEAR[time]):
            return count
        if length := self.years_a_period:
            return round(IN_A_YEAR[time] * length, 12)
        is_year = bool(self.period_labels) and all(
            re.search(r"\d\d[-/]\d\d", x) for x in self.period_labels
        )
        is_year |= count == IN_A_YEAR.get(kind or "")
        if is_year or (time == "year" and not self.period_labels and not kind) or not self.periods:
            return IN_A_YEAR[time]
        raise ValueError(
            f"the settings do not say how a {time} relates to a period; name the years, as in "
            "periods: 2027-2031, or write period or subperiod here"
        )

    def moment(self, cell: object) -> dict[str, str] | None:
        """The labels of the period, the subperiod or both that a header or cell names."""
        text = cell.isoformat()[:10] if isinstance(cell, datetime.date) else as_text(cell)
        if len(text) > 60:
            return None
        if self._is_period(text) or self._period_holding(text):
            return {"period": text}
        if self._is_subperiod(text):
            return {"subperiod": text}
        span = span_of(text) if self.is_for_facts or date_of(text) else None
        if span and span.year and span.kind == "month":
            kinds = {count: kind for kind, count in IN_A_YEAR.items()}
            kind = self.subperiod_kind if self.subperiod_labels else kinds.get(self.subperiods or 0)
            year, kind, number = _as_kind(span, text, kind or "month", self.is_for_facts)
            if kind == "year":
                return {"period": str(year)}
            return self._both(
                str(year), MONTHS[number - 1] if kind == "month" else f"{kind[0]}{number}"
            )
        for gap in re.finditer(r"[\W_]+|(?<=\d)(?=\D)|(?<=\D)(?=\d)", text):
            left, right = text[: gap.start()], text[gap.end() :]
            for period, subperiod in ((left, right), (right, left)):
                is_in_order = period is left or gap[0]
                if is_in_order and self._is_period(period) and self._is_subperiod(subperiod):
                    return self._both(period, subperiod)
        return None

    def _both(self, period: str, subperiod: str) -> dict[str, str]:
        if re.fullmatch("[0-9]{2}", period) and int(period) > (self.periods or 0):
            period = f"20{period}"
        start = month_of(self.subperiod_labels[0]) if self.subperiod_labels else None
        if period.isdecimal() and year_of(period) and (month_of(subperiod) or 12) < (start or 1):
            raise ValueError(
                f"a period starts in {self.subperiod_labels[0]}, so {subperiod} {period} could lie "
                f"in either of two; write FY{period} {subperiod} for the period {period}"
            )
        return {"period": period, "subperiod": subperiod}

    def _is_period(self, text: str) -> bool:
        is_plain = _PERIOD.fullmatch(label_key(text)) and not re.search(r"\d\W+\d", text)
        return bool(_position(text, self.period_labels) or is_plain)

    def _is_subperiod(self, text: str) -> bool:
        is_plain = part_of_year(text) and not re.search(r"\d\W+\d", text)
        return bool(_position(text, self.subperiod_labels) or is_plain)
