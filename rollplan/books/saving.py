"""Writes books as a folder, a workbook or one YAML file."""

from pathlib import Path

import pandas as pd

from rollplan.books.closing import Frames
from rollplan.books.schema import BOOKS, LEDGER_FORM
from rollplan.model.calendar import Calendar
from rollplan.scenario.saving import labelled, write_tables
from rollplan.sheets.problems import Place
from rollplan.sheets.schema import Schema
from rollplan.sheets.table import Table


def write_books(books: Frames, calendar: Calendar, path: Path, *, overwrite: bool) -> None:
    frames = books | {"ledger": books["ledger"].reset_index()}
    schemas = {**BOOKS.schemas, "ledger": LEDGER_FORM}
    tables = [_table(schema, frames.get(name, pd.DataFrame())) for name, schema in schemas.items()]
    write_tables([labelled(t, calendar) for t in tables], path, BOOKS, {}, overwrite=overwrite)


def _table(schema: Schema, frame: pd.DataFrame) -> Table:
    cells = {}
    for name in frame:
        kind, column = schema.columns[str(name)].kind, frame[name]
        if kind is float:  # without the crumbs of a solver and of sums
            column = column.mask(column.abs() < 1e-13 * column.abs().max(), 0.0)
            column = column.map("{:.15g}".format).astype(float)
        cells[str(name)] = tuple(None if pd.isna(cell) else kind(cell) for cell in column)
    if "subperiod" in cells:
        cells["subperiod"] = tuple(number or None for number in cells["subperiod"])
    return Table(schema, schema.name, cells, (Place(schema.name),) * len(frame))
