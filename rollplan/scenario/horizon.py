"""The settings `periods` and `subperiods`: a count, a range, a word or a list of labels."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

from rollplan.scenario import size_limits
from rollplan.sheets.cells import Entry, Formatted, WithUnit, is_blank
from rollplan.sheets.columns import Column, as_text, squeezed
from rollplan.sheets.numbers import NumberStyle, looks_numeric
from rollplan.sheets.problems import Problems, quoted
from rollplan.sheets.timeline import (
    FIRST_YEAR,
    IN_A_YEAR,
    MONTHS,
    Span,
    Timeline,
    label_key,
    month_of,
    span_of,
    year_of,
)

LABELS = {"periods": "period_labels", "subperiods": "subperiod_labels"}
_NAMED = {
    "quarter": tuple(f"Q{n}" for n in range(1, 5)),
    "month": MONTHS,
    "week": tuple(f"W{n}" for n in range(1, 53)),
    "halve": ("H1", "H2"),
}
_UNTIL = re.compile(r"[-–—]|\.{2,3}|…|\sto\s")
_NUMBERED = re.compile(r"(\D*)([0-9]{1,4})")
_COUNTED = re.compile(r"([0-9]{1,4})\s*([A-Za-z]+)")
_EXAMPLES = {"periods": "5, 2027-2031", "subperiods": "4, quarters, months"}


def with_labels_apart(
    entries: Mapping[str, Entry], columns: Mapping[str, Column], problems: Problems
) -> dict[str, Entry]:
    """Raw entries in which labels have become a count, and a list under a key of their own."""
    found = dict(entries)
    for key in LABELS.keys() & entries.keys():
        raw, place = entries[key]
        try:
            count, labels = _count_and_labels(key, raw, columns[LABELS[key]])
        except ValueError as error:
            problems.error(place, str(error))
            count, labels = Refused(), ()
        found[key] = Entry(count, place)
        if labels:
            found[LABELS[key]] = Entry(labels, place)
    return found


class Refused:
    """In place of a value whose error has been reported."""


def _count_and_labels(key: str, raw: object, column: Column) -> tuple[object, tuple[str, ...]]:
    if isinstance(raw, WithUnit):
        raw = f"{as_text(raw.cell)} {raw.unit}" if looks_numeric(raw.cell) else raw.cell
    if isinstance(raw, Formatted):
        raw = float(raw)
    if key == "periods" and re.fullmatch(r"(19|20|21)[0-9]{2}", as_text(raw)):
        raw = [raw]
    if isinstance(raw, list | tuple | range):
        labels = _checked(key, list(raw[:1000]), column)
        return len(labels), labels
    if not isinstance(raw, str) or is_blank(raw) or re.fullmatch(r"[-+]?[\d.,]+", raw.strip()):
        return raw, ()
    text = raw.strip()
    counted = _COUNTED.fullmatch(text)
    word = re.sub("(s|ly)$", "", squeezed(counted[2] if counted else text))
    named = _NAMED.get(word) if key == "subperiods" else None
    if named and (not counted or int(counted[1]) == len(named)):
        return len(named), named
    if counted and key == "periods" and word in _NAMED and int(counted[1]) <= size_limits.PERIODS:
        return _count_and_labels(
            key, [f"{word[0].upper()}{n + 1}" for n in range(int(counted[1]))], column
        )
    if counted and word in ("year", "period", "subperiod", *_NAMED):
        return counted[1], ()
    if re.search(r"[,;]|^\[.*]$", text):
        return _count_and_labels(key, re.split("[,;]", text.strip("[]")), column)
    for dash in _UNTIL.finditer(text[:100]):
        if items := _range(text[: dash.start()].strip(), text[dash.end() :].strip()):
            return _count_and_labels(key, items, column)
    raise ValueError(
        f"{quoted(text)} is not understood; write {_EXAMPLES[key]} or a list of labels"
    )


def _range(first: str, last: str) -> list[str]:
    if (start := month_of(first)) and (end := month_of(last)):
        return [MONTHS[(start - 1 + step) % 12] for step in range((end - start) % 12 + 1)]
    since, until = span_of(first), span_of(last)
    if since and until and since.year and until.year and since.kind == until.kind:
        count = IN_A_YEAR[since.kind]
        steps = range(since.year * count + since.number - 1, until.year * count + until.number)
        return [_label(Span(n // count, since.kind, n % count + 1)) for n in steps[:1000]]
    one, other = _NUMBERED.fullmatch(first), _NUMBERED.fullmatch(last)
    if not one or not other or other[1] not in ("", one[1]):
        return []
    end = int(one[2][:2] + other[2] if (len(one[2]), len(other[2])) == (4, 2) else other[2])
    return [f"{one[1]}{number:0{len(one[2])}}" for number in range(int(one[2]), end + 1)]


def _label(span: Span) -> str:
    if span.kind == "month":
        return f"{MONTHS[span.number - 1]} {span.year}"
    return f"{span.year} {span.kind[0].upper()}{span.number}"


def _named_by_dates(items: Sequence[object]) -> Sequence[object]:
    """Dates a month, a quarter or a year apart stand for those."""
    spans = [span_of(item) for item in items if re.match(r"\d{4}-\d\d-\d\d", str(item))]
    months = [12 * span.year + span.number - 1 for span in spans if span and span.year]
    steps = {later - earlier for earlier, later in pairwise(months)}
    if len(months) < len(items) or len(steps) != 1:
        return items
    kind = {1: "month", 3: "quarter", 6: "half"}.get(step := steps.pop())
    if kind:
        return [_label(Span(m // 12, kind, m % 12 // step + 1)) for m in months]
    return [month // 12 for month in months] if step % 12 == 0 else items


def _checked(key: str, items: Sequence[object], column: Column) -> tuple[str, ...]:
    items = _named_by_dates(items) if key == "periods" else items
    most = size_limits.PERIODS if key == "periods" else size_limits.SUBPERIODS
    if not 0 < len(items) <= most or any(map(is_blank, items)):
        raise ValueError(f"there must be 1 to {most} labels, and none may be empty")
    labels = tuple(str(column.read(item, NumberStyle())) for item in items)
    key_of_most, times = Counter(map(label_key, labels)).most_common(1)[0]
    if times > 1:
        twice = next(label for label in labels if label_key(label) == key_of_most)
        raise ValueError(f"the label {quoted(twice)} is given twice")
    for position, label in enumerate(labels, 1):
        number = int(label) if label.isdecimal() else position
        if number != position and (
            number <= len(labels) or (len(labels) == 1 and number < FIRST_YEAR)
        ):
            raise ValueError(
                f"the label {quoted(label)} could be taken for a count, as {key} count from 1; "
                f"write {_EXAMPLES[key]} or labels that are not small numbers"
            )
    return labels


def fit_labels(settings: dict[str, Entry], problems: Problems) -> None:
    """A new count keeps the labels that still fit it; years run on."""
    for key, labels_key in LABELS.items():
        count, entry = settings[key].value if key in settings else None, settings.get(labels_key)
        labels = entry.value if entry else None
        if not entry or not isinstance(labels, tuple) or not labels or not isinstance(count, int):
            continue
        last = _NUMBERED.fullmatch(labels[-1])
        if key == "subperiods":
            labels = labels if count == len(labels) else ()
        elif count > len(labels) and last:
            labels += tuple(f"{last[1]}{int(last[2]) + n + 1}" for n in range(count - len(labels)))
        elif count > len(labels):
            problems.error(settings[key].place, f"only {len(labels)} periods have labels; list all")
        settings[labels_key] = Entry(labels[:count], entry.place)


def timeline_of(settings: Mapping[str, Entry]) -> Timeline:
    def given(key: str, kind: type, otherwise: object) -> Any:
        value = settings[key].value if key in settings else otherwise
        return value if isinstance(value, kind) else (() if kind is tuple else None)

    return Timeline(
        given("periods", int, None),
        given("subperiods", int, 1),
        given("period_labels", tuple, ()),
        given("subperiod_labels", tuple, ()),
    )


def check_same_calendar(
    earlier: Timeline, now: Timeline, settings: Mapping[str, Entry], problems: Problems
) -> None:
    """Rows that were read by one calendar must not be shifted by another."""
    periods = earlier.period_labels or tuple(map(str, earlier.years))
    for key, before, after in (
        ("periods", periods, now.period_labels),
        ("subperiods", earlier.subperiod_labels, now.subperiod_labels),
    ):
        for old, new in zip(before, after, strict=False):
            if _meaning(old) != _meaning(new):
                problems.error(
                    settings[key].place,
                    f"{quoted(new)} stands where the scenario that this one changes has "
                    f"{quoted(old)}, so its rows would shift; keep its labels",
                )
                break
    now.first_year, now.first_year_from = earlier.first_year, earlier.first_year_from


def _meaning(label: str) -> object:
    return year_of(label) or month_of(label) or label_key(label)


def spread_by_period(settings: dict[str, Entry], timeline: Timeline, problems: Problems) -> None:
    """`investment: {2029: 500}` becomes a list."""
    entry = settings.get("investment")
    if not entry or not isinstance(entry.value, dict):
        return
    amounts: dict[int, float] = {}
    for label, amount in entry.value.items():
        try:
            period = timeline.period(label) or (int(label) if label.isdecimal() else 0)
            if timeline.periods and not 1 <= period <= timeline.periods:
                raise ValueError(f"{quoted(label)} is not one of the {timeline.periods} periods")
            if period in amounts:
                raise ValueError(f"the period {quoted(label)} is given twice")
            amounts[period] = amount
        except ValueError as error:
            problems.error(entry.place, str(error))
    last = min(max(amounts, default=0), size_limits.PERIODS)
    settings["investment"] = Entry(tuple(amounts.get(k + 1, 0.0) for k in range(last)), entry.place)
