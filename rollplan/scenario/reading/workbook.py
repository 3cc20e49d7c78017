"""A scenario in one workbook: a sheet of settings, and a sheet a table."""

import re
from pathlib import Path
from typing import Any

from rollplan.scenario.reading.source import Source, assign_tables
from rollplan.scenario.settings import KEYS, SCALE, add_entry
from rollplan.sheets.cells import Sheet, is_blank, trimmed
from rollplan.sheets.columns import as_text, match_word, squeezed
from rollplan.sheets.problems import Place, Problems, nearest, quoted, refusal
from rollplan.sheets.workbook import Workbook


def read_workbook_source(path: Path, label: str, problems: Problems) -> Source:
    book = Workbook(path, label)
    source = Source(label, path.stem, table_label=book.sheet_label("{}"), point_is_usual=False)
    found = [title for title in book.titles if match_word(title, ["settings", "scenario"])]
    if len(found) != 1:
        close = nearest("settings", book.titles)
        hint = f"; rename {quoted(close)}?" if close and not found else ""
        raise refusal(label, f"the workbook needs exactly one sheet named settings{hint}")
    _read_settings(book.sheet(found[0]), source, problems)
    titles = {
        book.sheet_label(title): title
        for title in book.titles
        if title not in found and not match_word(title, ["notes", "readme", "about"])
    }
    for name, sheet_label in assign_tables(titles, source, problems).items():
        source.sheets[name] = book.sheet(titles[sheet_label])
    return source


def _read_settings(sheet: Sheet, source: Source, problems: Problems) -> None:
    """A setting a row: its name, then its value, or a list's values side by side."""
    rows = list(zip(sheet.numbers, sheet.rows, strict=True))
    margin = min((_first_filled(row) for _, row in rows), default=0)
    is_key = [
        bool(match_word(row[_first_filled(row)], KEYS)) or str(row[0]).startswith(SCALE)
        for _, row in rows
    ]
    if any(is_key):
        margin = _first_filled(rows[is_key.index(True)][1])
    if len(rows) == 2 and sum(bool(match_word(cell, KEYS)) for cell in rows[0][1]) > 1:
        (number, names), (_, values) = rows  # names across the top, values under them
        rows = [(number, [name, *values[at : at + 1]]) for at, name in enumerate(names)]
        margin, is_key = 0, [True] * len(rows)
    notes: set[int] = set()
    for position, (number, row) in enumerate(rows):
        key, *values = row[margin:] or [None]
        place = Place(sheet.label, number)
        if values and squeezed(values[0]) in ("value", "values") and not any(is_key[:position]):
            notes = {
                at
                for at, title in enumerate(values)
                if at and not is_blank(title) and not re.search(r"\d|value", squeezed(title))
            }
            if notes:
                problems.warn(place, "the columns after the value are taken as notes and not used")
            continue
        values = list(trimmed([cell for at, cell in enumerate(values) if at not in notes]))
        name = match_word(key, KEYS)
        if not values and not name:
            continue  # a title or a heading
        if name and len(values) > 1 and not KEYS[name].is_list:
            if any(not isinstance(extra, str | None) for extra in values[1:]):
                problems.error(place._replace(setting=name), "this setting takes one value")
            values = values[:1]
        value = values if len(values) > 1 else next(iter(values), None)
        add_entry(source.settings, "" if key is None else as_text(key), value, place, problems)


def _first_filled(row: Any) -> int:
    return next(position for position, cell in enumerate(row) if not is_blank(cell))
