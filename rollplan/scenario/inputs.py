"""A scenario's inputs as one table of text, by which two results can be told apart."""

import hashlib
from collections.abc import Iterator

import pandas as pd

from rollplan.scenario.scenario import Scenario
from rollplan.scenario.settings import stated
from rollplan.sheets.table import Table

MOST_ROWS = 2000  # of a table whose cells are kept; of a longer one, only each column's digest
LISTED = "listed"  # the value of a row itself


def inputs_table(scenario: Scenario) -> pd.DataFrame:
    """As inputs.csv. A setting has no `row`, and nor has the digest of a column."""
    settings = stated(scenario.settings).items()
    rows = [(key, "", _text(value)) for key, value in settings if key not in ("format", "name")]
    rows += [row for table in scenario._tables.values() if len(table) for row in _of_table(table)]
    return pd.DataFrame(rows, columns=["input", "row", "value"], dtype=object)


def _of_table(table: Table) -> Iterator[tuple[str, str, str]]:
    name, key, is_short = table.schema.name, table.schema.key, len(table) <= MOST_ROWS
    parts = [
        [
            cell and (cell if isinstance(cell, str) else f"{title} {_text(cell)}")
            for cell in table[title]
        ]
        for title in key
    ]
    rows = [", ".join(filter(None, cells)) or "all" for cells in zip(*parts, strict=True)]
    yield name, "", f"{len(rows):,} rows, digest {_digest(rows)}"
    yield from ((name, row, LISTED) for row in rows if is_short)
    for title, column in table.schema.columns.items():
        cells = zip(rows, table[title], strict=True) if title in table.cells else ()
        given = [(row, cell) for row, cell in cells if cell not in (None, column.default)]
        if title in key or not given:
            continue
        texts = [(row, _text(cell)) for row, cell in given]
        total = f"total {_text(sum(x for _, x in given))}, " if column.kind is float else ""
        yield f"{name}.{title}", "", f"{total}digest {_digest(texts)}"
        yield from ((f"{name}.{title}", *pair) for pair in texts if is_short)


def differing_inputs(a: pd.DataFrame, b: pd.DataFrame) -> pd.DataFrame:
    """With the columns input, row, a and b. Cell by cell, where both sides have their cells."""
    sides = (each.groupby(["input", "row"], sort=False)["value"].agg("; ".join) for each in (a, b))
    both = pd.concat(dict(zip("ab", sides, strict=True)), axis=1).fillna("").reset_index()
    table, is_cell = both["input"].str.partition(".")[0], both["row"] != ""
    is_long = pd.Series(False, both.index)
    for given in (both["a"] != "", both["b"] != ""):
        is_long |= table.isin(table[given]) & ~table.isin(table[given & is_cell])
    of_row = pd.MultiIndex.from_arrays([table, both["row"]])
    is_listing = both["input"] == table
    is_one_sided = of_row.isin(of_row[is_listing & is_cell & (both["a"] != both["b"])])
    is_shown = (is_cell != is_long) & (is_listing | ~is_one_sided) & (both["a"] != both["b"])
    return both[is_shown].reset_index(drop=True)


def _text(value: object) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(map(_text, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def _digest(items: list[str] | list[tuple[str, str]]) -> str:
    return hashlib.sha256(repr(sorted(items)).encode()).hexdigest()[:8]
