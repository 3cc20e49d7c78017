"""One free-standing table, from a file, a DataFrame or a list of rows."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd
from pydantic import BaseModel

from rollplan.sheets import limits
from rollplan.sheets.cells import WORKBOOK_SUFFIXES, Sheet, refuse_other_formats
from rollplan.sheets.delimited import read_delimited
from rollplan.sheets.encoding import decode
from rollplan.sheets.parsing import parse_sheets, require_cells
from rollplan.sheets.problems import Place, Problems
from rollplan.sheets.records import sheet_from_rows
from rollplan.sheets.schema import Schema
from rollplan.sheets.table import Table
from rollplan.sheets.values import Context

TableLike = str | PathLike[str] | pd.DataFrame | Sequence[Mapping[str, Any]]
RowModel = TypeVar("RowModel", bound=BaseModel)


def read_sheet(path: Path, label: str, schema: Schema, problems: Problems) -> Sheet:
    refuse_other_formats(path, label)
    if path.suffix.lower() in WORKBOOK_SUFFIXES:
        from rollplan.sheets.workbook import Workbook  # openpyxl is slow to import

        return Workbook(path, label).sheet_for(schema.name, problems)
    return read_delimited(decode(limits.read_bytes(path, label), label, problems), label, schema)


def parse_table(source: TableLike, schema: Schema, context: Context) -> Table:
    if isinstance(source, str | PathLike):
        path = Path(source).expanduser()
        sheet = read_sheet(path, str(path), schema, context.problems)
    else:
        sheet = sheet_from_rows(source, schema.name, schema)
    return require_cells(parse_sheets([(schema, sheet)], context)[0], context.problems)


def read_rows(source: TableLike, row: type[RowModel], name: str) -> list[tuple[Place, RowModel]]:
    """Each row of a CSV file, workbook, DataFrame or list as a `row` model, with its place.

    In a workbook the sheet called `name` is read, or the only sheet.
    """
    problems = Problems()
    table = parse_table(source, Schema(name, row), Context(problems))
    problems.raise_errors()
    return [
        (place, row(**{key: cell for key, cell in record.items() if key in row.model_fields}))
        for place, record in zip(table.places, table.records(), strict=True)
    ]
