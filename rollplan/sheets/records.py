"""Rows as YAML or a Python caller gives them, to a sheet."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from rollplan.sheets import limits
from rollplan.sheets.cells import Sheet, trimmed
from rollplan.sheets.headers import heading_of
from rollplan.sheets.problems import Place, refusal
from rollplan.sheets.schema import Schema


def sheet_from_rows(rows: Any, label: str, schema: Schema) -> Sheet:
    """From a DataFrame, a list of mappings, or a list of lists under a header."""
    if isinstance(rows, pd.DataFrame):
        cells = rows.astype(object).where(rows.notna(), None)
        lists, numbers = [list(rows.columns), *cells.to_numpy().tolist()], range(len(rows) + 1)
    elif rows is None or (isinstance(rows, Sequence) and not rows):
        return Sheet(label, [], [])
    elif isinstance(rows, list | tuple) and all(isinstance(row, list | tuple) for row in rows):
        lists, numbers = list(rows), range(1, len(rows) + 1)
    elif isinstance(rows, list | tuple) and all(isinstance(row, Mapping) for row in rows):
        return _sheet_from_records(rows, label, schema)
    else:
        raise refusal(label, "a table is a list of rows, each of the form {column: value, ...}")
    kept = [(n, row) for n, cells in zip(numbers, lists, strict=True) if (row := _plain(cells))]
    return Sheet(label, [row for _, row in kept], [n for n, _ in kept], True, True)


def _sheet_from_records(
    records: Sequence[Mapping[Any, object]], label: str, schema: Schema
) -> Sheet:
    spelling: dict[object, object] = {}  # rows may spell one column in different ways
    first: dict[object, object] = {}
    for key in dict.fromkeys(key for record in records for key in record):
        spelling[key] = first.setdefault((heading_of(key, schema) or str(key)), key)
    header = list(first.values())
    limits.check_table_size(label, len(records), len(records) * len(header))
    rows, numbers = [_plain(header)], [getattr(records[0], "line", 0)]
    for number, record in enumerate(records, 1):
        line = getattr(record, "line", number)
        cells = {spelling[key]: cell for key, cell in record.items()}
        if len(cells) < len(record):
            raise refusal(Place(label, line), "a column is given twice in this row")
        if row := _plain([cells.get(title) for title in header]):
            rows.append(row)
            numbers.append(line)
    return Sheet(label, rows if header else [], numbers, True, True)


def _plain(cells: Sequence[object]) -> Sequence[object]:
    return trimmed([cell.item() if isinstance(cell, np.generic) else cell for cell in cells])
