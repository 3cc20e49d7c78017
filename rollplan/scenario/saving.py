"""Writes a scenario as a folder, a workbook or one YAML file, without loss."""

import csv
import io
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import yaml

from rollplan.errors import InputError, writing_to
from rollplan.model.calendar import Calendar
from rollplan.scenario.glossary import describe
from rollplan.scenario.horizon import LABELS
from rollplan.scenario.reading.files import TABLE_SUFFIXES, YAML_SUFFIXES, settings_files
from rollplan.scenario.scenario import Scenario
from rollplan.scenario.schema import SCENARIO
from rollplan.scenario.settings import SETTINGS, TYPED, as_typed
from rollplan.sheets.delimited import protected
from rollplan.sheets.schema import Catalogue
from rollplan.sheets.table import Table
from rollplan.sheets.writing import SHEET_ROWS, add_sheet, write_text
from rollplan.system.scratch import scratch_folder

_NOT_A_FORM = (".csv", ".tsv", ".txt", ".xls", ".xlsm", ".ods", ".json", ".zip")
Settings = dict[str, Any]  # by dotted key, as a user writes them


def save(scenario: Scenario, target: str | PathLike[str], *, overwrite: bool = False) -> Path:
    """Write a folder, or by the suffix a .xlsx or .yaml file. It appears whole or not at all."""
    path, calendar = Path(target).expanduser(), scenario.network.calendar
    tables = [labelled(table, calendar) for table in scenario._tables.values()]
    write_tables(tables, path, SCENARIO, as_typed(scenario.settings), overwrite=overwrite)
    return path


def write_tables(
    tables: list[Table], path: Path, catalogue: Catalogue, settings: Settings, *, overwrite: bool
) -> None:
    suffix = path.suffix.lower() if is_single_file(path) else ""
    filled = [table for table in tables if len(table)]
    with staged(path, overwrite=overwrite, catalogue=catalogue) as draft:
        if suffix == ".xlsx":
            _write_workbook(settings, tables, draft)
        elif suffix in YAML_SUFFIXES:
            _write_yaml(settings, filled, draft)
        else:
            draft.mkdir()
            if settings:
                _write_yaml(settings, [], draft / f"{catalogue.name}.yaml")
            for table in filled:
                _write_csv(table, draft / f"{table.schema.name}.csv")


def is_single_file(target: Path) -> bool:
    suffix = "" if target.is_dir() else target.suffix.lower()
    if suffix in _NOT_A_FORM:
        raise InputError(f"{target}: it is saved as a folder, a .xlsx or a .yaml file")
    return suffix in (".xlsx", *YAML_SUFFIXES)


@contextmanager
def staged(path: Path, *, overwrite: bool, catalogue: Catalogue = SCENARIO) -> Iterator[Path]:
    """A scratch path whose content takes the place of `path` if all goes well.

    In a folder that exists, only the catalogue's own files are ever replaced.
    """
    earlier = [p for p in path.iterdir() if _is_own(p, catalogue)] if path.is_dir() else [path]
    if not overwrite and any(p.exists() for p in earlier):
        whose = "a scenario's files" if catalogue is SCENARIO else catalogue.name
        what = f"already holds {whose}" if path.is_dir() else "already exists"
        raise InputError(f"{path} {what}; choose another name, or use --overwrite")
    home = path if path.is_dir() else path.parent
    home.mkdir(parents=True, exist_ok=True)
    with writing_to(path), scratch_folder(home) as scratch:
        draft = scratch / "new"
        yield draft
        if not path.is_dir():
            if path.exists() and draft.is_dir():
                raise InputError(f"{path} is a file, so it cannot become a {catalogue.name} folder")
            draft.replace(path)
            return
        new = {file.name: file for file in draft.iterdir()}
        for file in earlier:
            if file.name not in new:
                file.unlink()
        for name, file in new.items():
            if _is_own(file, catalogue) or not (path / name).exists():
                file.replace(path / name)


def _is_own(path: Path, catalogue: Catalogue) -> bool:
    if path.suffix.lower() in TABLE_SUFFIXES:
        return catalogue.match(path.stem) is not None
    return path.name.lower() in settings_files(catalogue)


def labelled(table: Table, calendar: Calendar) -> Table:
    cells = dict(table.cells)
    for name, column in table.schema.columns.items():
        labels = calendar.periods if column.time == "period" else calendar.subperiods
        if column.time and labels and name in cells:
            by_number = dict(enumerate(labels, 1))
            cells[name] = tuple(by_number.get(number, number) for number in cells[name])
    return replace(table, cells=cells)


def _tidy(value: Any) -> Any:
    """5000 for 5000.0, and a word for no limit."""
    if value == math.inf:
        return "unlimited"
    if isinstance(value, list):
        return [_tidy(item) for item in value]
    return (
        int(value)
        if isinstance(value, float) and value.is_integer() and abs(value) < 1e15
        else value
    )


def _spelt(value: Any) -> Any:
    return ("yes" if value else "no") if isinstance(value, bool) else _tidy(value)


def _write_csv(table: Table, path: Path) -> None:
    columns = table.used_columns()
    with io.StringIO(newline="") as file:
        # Quoting everything where a text holds another separator keeps the file unmistakable.
        texts = {cell for name in columns for cell in set(table[name]) if isinstance(cell, str)}
        risky = any(re.search(r'[;\t|\r"]', text) for text in (*texts, *columns))
        quoting: Any = csv.QUOTE_NONNUMERIC if risky else csv.QUOTE_MINIMAL
        writer = csv.writer(file, lineterminator="\n", quoting=quoting)
        writer.writerow(columns)
        for row in zip(*(table[name] for name in columns), strict=True):
            writer.writerow(
                protected(cell) if isinstance(cell, str) else _spelt(cell) for cell in row
            )
        write_text(file.getvalue(), path)


def _write_yaml(stated: Settings, tables: list[Table], path: Path) -> None:
    settings: dict[str, Any] = {}
    for key, value in stated.items():
        group, _, name = key.rpartition(".")
        (settings.setdefault(group, {}) if group else settings)[name] = _tidy(value)
    style: dict[str, Any] = {"allow_unicode": True, "sort_keys": False, "width": 10**6}
    style["Dumper"] = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
    with path.open("w", encoding="utf-8", newline="\n") as file:
        for key, value in settings.items():
            flow = None if isinstance(value, list) else False
            yaml.dump({key: value}, file, default_flow_style=flow, **style)
        for table in tables:
            rows = [{name: _tidy(cell) for name, cell in row.items()} for row in table.records()]
            file.write(f"\n{table.schema.name}:\n")
            for start in range(0, len(rows), 1000):
                yaml.dump(rows[start : start + 1000], file, default_flow_style=None, **style)


def _write_workbook(settings: Settings, tables: list[Table], path: Path) -> None:
    """Every table, column and setting is there with its note, so it is also a template."""
    import openpyxl
    from openpyxl.utils import get_column_letter
    from openpyxl.worksheet.datavalidation import DataValidation

    book = openpyxl.Workbook(write_only=True)
    if settings:
        _add_settings(book, dict(settings))
    for table in sorted(tables, key=lambda table: not len(table)):
        columns = table.schema.columns
        if len(table) >= SHEET_ROWS:
            raise InputError(f"the {table.schema.name} table has more rows than a sheet can hold")
        header = [*columns, *table.notes]
        notes = {name: describe(column) for name, column in columns.items()}
        notes[header[0]] = f"{table.schema.row.__doc__}\n\n{notes[header[0]]}"
        cells = [list(map(_spelt, row)) for row in zip(*(table[n] for n in header), strict=True)]
        texts = [name for name, column in columns.items() if column.kind is str]
        sheet = add_sheet(book, table.schema.name, header, cells, notes, texts)
        for position, column in enumerate(columns.values(), 1):
            if choices := ("yes", "no") if column.kind is bool else column.choices:
                letter = get_column_letter(position)
                menu = DataValidation(
                    type="list", formula1=f'"{",".join(choices)}"', allow_blank=True
                )
                menu.add(f"{letter}2:{letter}{SHEET_ROWS}")
                sheet.data_validations.append(menu)
    book.save(path)


def _add_settings(book: Any, values: Settings) -> None:
    for key in LABELS:
        if isinstance(labels := values.get(key), list) and len(labels) == 1:
            values[key] = f"[{labels[0]}]"  # alone in its cell, it would not pass for a list
    notes = {key: describe(column) for key, column in SETTINGS.items() if key in TYPED}
    rows = [
        [key, *map(_spelt, value if isinstance(value, list) else [value])]
        for key in notes
        for value in [values.get(key)]
    ]
    notes["value"] = "A list, such as investment, runs across: one cell a period."
    add_sheet(book, "settings", ["setting", "value"], rows, notes, noted_rows=True)
