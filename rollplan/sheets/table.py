"""A validated table, held by column, which remembers where each row came from."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rollplan.sheets.problems import Place
from rollplan.sheets.schema import Schema

REFUSED = object()  # stands in a cell whose error has been reported


@dataclass(frozen=True, eq=False)
class Table:
    schema: Schema
    label: str
    cells: Mapping[str, tuple[Any, ...]]  # the columns given, notes too; None where empty
    places: tuple[Place, ...] = ()  # a row from a wide table also names its value's column
    complete: bool = True  # False if errors may have hidden some of its rows
    follows_from: str | None = None  # the table that gave its rows, if it was not typed
    # For flows that state their own time basis: how often a period each such row's amount flows.
    times_a_period: Mapping[str, Mapping[int, float]] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.places)

    def __getitem__(self, column: str) -> tuple[Any, ...]:
        return self.cells.get(column) or (None,) * len(self)

    @property
    def notes(self) -> list[str]:
        return [column for column in self.cells if column not in self.schema.columns]

    def place(self, row: int, column: str | None = None) -> Place:
        place = self.places[row]
        spread = (self.schema.wide, "period") if self.schema.wide else self.schema.matrix or ()
        if place.column and column in spread[-2:]:
            return place
        return place._replace(column=column)

    def filled(self, column: str) -> Sequence[Any]:
        """The column with its default in every empty cell."""
        default = self.schema.columns[column].default
        return (
            self[column]
            if default is None
            else [default if cell is None else cell for cell in self[column]]
        )

    def floats(self, column: str, empty: float = np.nan) -> NDArray[np.float64]:
        values = np.array(self.filled(column), dtype=np.float64)
        return np.where(np.isnan(values), empty, values)

    def positions(self, column: str, names: Sequence[str]) -> NDArray[np.int64]:
        """Where each row's name stands in `names`, or -1."""
        index = {name: position for position, name in enumerate(names)}
        return np.array([index.get(name, -1) for name in self[column]], dtype=np.int64)

    def zipped(self, *columns: str) -> Iterator[tuple[Any, ...]]:
        return zip(*(self.filled(column) for column in columns), strict=True)

    def names(self, column: str, *kinds: str) -> tuple[str, ...]:
        """The distinct names in a column, of the rows of these kinds if any are given."""
        pairs = zip(self[column], self["kind"], strict=True)
        return tuple(dict.fromkeys(name for name, kind in pairs if not kinds or kind in kinds))

    def take(self, rows: Sequence[int]) -> "Table":
        cells = {name: tuple(column[row] for row in rows) for name, column in self.cells.items()}
        return replace(self, cells=cells, places=tuple(self.places[row] for row in rows))

    def records(self) -> list[dict[str, Any]]:
        """Each row's cells that are not empty."""
        columns = self.used_columns()
        return [
            {name: cell for name, cell in zip(columns, row, strict=True) if cell is not None}
            for row in zip(*(self[name] for name in columns), strict=True)
        ]

    def used_columns(self) -> list[str]:
        """Required columns and those that hold a value, in the format's order; notes last."""
        required = [name for name, column in self.schema.columns.items() if column.required]
        return [
            name
            for name in (*self.schema.columns, *self.notes)
            if name in required or any(cell is not None for cell in self[name])
        ]

    def frame(self) -> pd.DataFrame:
        """A new DataFrame with every column of the format; empty cells stay missing."""
        types: dict[type, Any] = {int: "Int64", float: "float64", bool: "boolean", str: object}
        kinds = {name: column.kind for name, column in self.schema.columns.items()}
        kinds |= dict.fromkeys(self.notes, str)
        return pd.DataFrame(
            {name: pd.Series(self[name], dtype=types[kind]) for name, kind in kinds.items()}
        )


def stacked(parts: Sequence[Table]) -> Table:
    """The rows of several tables of one schema, one after the other."""
    if len(parts) == 1:
        return parts[0]
    names = dict.fromkeys(name for part in parts for name in part.cells)
    cells = {name: tuple(chain.from_iterable(part[name] for part in parts)) for name in names}
    places = tuple(chain.from_iterable(part.places for part in parts))
    return Table(parts[0].schema, parts[0].label, cells, places, all(p.complete for p in parts))


Tables = Mapping[str, Table]
