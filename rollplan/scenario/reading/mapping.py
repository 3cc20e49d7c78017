"""Settings and tables in one mapping, as YAML or a Python caller gives them."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from rollplan.scenario.reading.source import Source
from rollplan.scenario.settings import add_entry, setting_named
from rollplan.sheets.problems import Place, Problems, ScenarioError, nearest, quoted
from rollplan.sheets.records import sheet_from_rows
from rollplan.sheets.schema import Catalogue


def source_from_mapping(
    content: Mapping[str, Any], catalogue: Catalogue, label: str, name: str, problems: Problems
) -> Source:
    source = Source(catalogue, label, name, table_label=label + ", table {}")
    schemas = catalogue.schemas
    for key, value in content.items():
        place = Place(label, getattr(content, "lines", {}).get(key))
        table = catalogue.match(key)
        if table in source.sheets:
            problems.error(place, f"the {table} table is given twice")
        elif table:
            source.sheets[table] = None
            try:
                source.sheets[table] = [
                    sheet_from_rows(value, source.table_label.format(table), schemas[table])
                ]
            except ScenarioError as error:
                problems.absorb(error)
        elif _holds_rows(value) and not setting_named(key):
            close = nearest(str(key), schemas)
            hint = f"; did you mean {quoted(close)}?" if close else ""
            problems.error(place, f"unknown table {quoted(key)}{hint}")
            if close:
                source.sheets.setdefault(close, None)
        else:
            add_entry(source.settings, str(key), value, place, problems)
    return source


def _holds_rows(value: object) -> bool:
    rows = isinstance(value, list) and value and isinstance(value[0], Mapping)
    return bool(rows) or isinstance(value, pd.DataFrame)
