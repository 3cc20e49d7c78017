"""Rows and columns of totals, which are checked and then left out."""

import re
from bisect import bisect, insort
from collections.abc import Iterable, Sequence

from rollplan.sheets.cells import is_blank, is_dash, texts_among
from rollplan.sheets.columns import as_text
from rollplan.sheets.headers import Cells
from rollplan.sheets.layout import Layout
from rollplan.sheets.numbers import NumberStyle, looks_numeric, marks_shown, parse_number
from rollplan.sheets.problems import Problems, quoted
from rollplan.sheets.schema import Schema
from rollplan.sheets.units import read_unit
from rollplan.sheets.values import split_amount

MOST_GRAND_TOTALS = 30  # only the last so many are tried against the whole table
_TOTAL = re.compile(r"((grand|sub)\W?)?(totals?|sum)\b.*|.*\b(sub\W?)?totals?\W*", re.I | re.S)


def is_total(cell: object) -> bool:
    return isinstance(cell, str) and len(cell) < 100 and bool(_TOTAL.fullmatch(cell.strip()))


def _number(cell: object, mark: str) -> float:
    cell, unit = split_amount(cell)
    if not looks_numeric(cell):
        raise ValueError(cell)
    return parse_number(cell, NumberStyle(mark), percent=True) * float(read_unit(unit).scale or 1)


def _mismatch(total: object, *choices: Cells) -> str | None:
    """What is wrong, unless one choice of parts adds up. A cell that is no number is not judged."""
    found = None
    for cells in choices:
        parts = [cell for cell in cells if not is_blank(cell) and not is_dash(cell)]
        for mark in sorted(marks_shown([total, *parts])) or ",.":
            try:
                stated, numbers = _number(total, mark), [_number(cell, mark) for cell in parts]
            except ValueError:
                return None
            # Parts that were rounded for show may each be half a last digit off.
            digits = max(len(f"{x:.6f}".rstrip("0").partition(".")[2]) for x in (stated, *numbers))
            slack = min(0.5 * 10**-digits * len(numbers), 0.01 * abs(stated))
            if abs(stated - sum(numbers)) <= slack + 1e-9 * abs(stated):
                return None
            found = f"the total is {quoted(as_text(total))}, but its parts add up to "
            found += f"{sum(numbers):,.10g}; correct it, or remove it"
    return found


def _labelled(columns: Iterable[Cells]) -> list[int]:
    rows: set[int] = set()
    for cells in columns:
        if labels := set(filter(is_total, texts_among(cells))):
            rows |= {row for row, c in enumerate(cells) if isinstance(c, str) and c in labels}
    return sorted(rows)


def _alike(names: Sequence[Cells], total: int, rows: list[int]) -> list[int]:
    """The rows of the product or year for which this is the total."""
    for cells in names:
        if not is_blank(cells[total]) and not is_total(cells[total]):
            rows = [row for row in rows if cells[row] == cells[total]]
    return rows


def drop_total_rows(layout: Layout, schema: Schema, problems: Problems) -> None:
    """A row that has all its names could be a firm called Total, so its sums have to show it."""
    columns = {name: schema.columns[name] for name in layout.columns}
    names = [n for n, column in columns.items() if column.kind is str or column.time]
    first = [*layout.unnamed.values(), *layout.others.values()][:1] if schema.matrix else []
    rows = _labelled([*(layout.columns[name] for name in names), *first])
    times = [name for name in names if columns[name].time]
    needed = [
        layout.columns[name]
        for name in names
        if columns[name].kind is str
        and (columns[name].required or (schema.wide and name in schema.key))
    ]
    sums = {
        name: layout.columns[name]
        for name, column in columns.items()
        if column.kind is float and column.measure.adds_up
    }
    if (schema.wide or schema.matrix) and not sums:
        sums = layout.others
    dropped: set[int] = set()
    start, everything = 0, sorted(set(range(len(layout.places))) - set(rows)) if rows else []
    for row in rows:
        # A subtotal adds the rows since the last one, and a grand total all of them.
        choices = [everything[bisect(everything, start - 1) : bisect(everything, row)]]
        if row == rows[0] or row in rows[-MOST_GRAND_TOTALS:]:
            choices += [everything, _alike([layout.columns[n] for n in names], row, everything)]
        filled = {
            n: cells for n, cells in sums.items() if looks_numeric(split_amount(cells[row])[0])
        }
        faults = {
            name: fault
            for name, cells in filled.items()
            if (fault := _mismatch(cells[row], *([cells[r] for r in parts] for parts in choices)))
        }
        lacks_name = any(
            is_blank(cells[row]) or is_dash(cells[row], names=True) for cells in needed
        )
        labels = [str(layout.columns[name][row]).strip() for name in names]
        is_no_name = lacks_name or any(is_total(layout.columns[n][row]) for n in times)
        # One part is little proof, so then the label has to end in the word, unlike Total Wine.
        is_plain = any(re.search(r"(?i)totals?$", label) for label in labels) or bool(first)
        is_sum = bool(filled) and not faults and (is_plain or len(choices[0]) > 1)
        if faults and is_plain and not is_no_name and not first:
            problems.warn(layout.places[row], "this is not the sum of other rows, so no total")
        if is_no_name or is_sum:
            dropped.add(row)
            start = row + 1
            problems.note(layout.places[row], "this total is checked and left out")
            for name, fault in faults.items():
                problems.error(layout.places[row]._replace(column=name), fault)
        else:
            insort(everything, row)
    if dropped:
        layout.keep([row for row in range(len(layout.places)) if row not in dropped])


def drop_total_columns(
    layout: Layout, parts: Sequence[str], problems: Problems, *, may_be_a_name: bool = False
) -> None:
    """`parts` are the headers that a total may add: all of them, or those since the last total."""
    recent: list[str] = []
    for title in list(layout.others):
        if not is_total(title):
            recent += [title] * (title in parts)
            continue
        choices = [[layout.others[part] for part in chosen] for chosen in (recent, parts)]
        faults = [
            (place._replace(column=title), fault)
            for row, (place, cell) in enumerate(
                zip(layout.places, layout.others[title], strict=True)
            )
            if (fault := _mismatch(cell, *([cells[row] for cells in c] for c in choices)))
        ]
        if may_be_a_name and faults:
            continue
        for place, fault in faults:
            problems.error(place, fault)
        problems.note(layout.at._replace(column=title), "this total is checked and left out")
        del layout.others[title]
        recent = []
