"""What a table should hold: its columns, its key, and the shapes in which it may be typed."""

from dataclasses import dataclass
from functools import cache

from pydantic import BaseModel

from rollplan.sheets.columns import Column, Synonyms, columns_of


@dataclass(frozen=True)
class Schema:
    name: str
    row: type[BaseModel]
    key: tuple[str, ...] = ()  # the columns that no two rows may share
    optional: bool = True
    last: tuple[str, ...] = ()  # columns that come after all others, in this order
    synonyms: Synonyms = ()  # other headers for its columns
    wide: str | None = None  # the column that may be spread over periods or subperiods
    matrix: tuple[str, str, str] | None = None  # the columns down, across and inside a matrix

    @property
    def columns(self) -> dict[str, Column]:
        return _ordered_columns(self)


@cache
def _ordered_columns(schema: Schema) -> dict[str, Column]:
    columns, last = columns_of(schema.row), schema.last
    names = dict.fromkeys([*schema.key, *columns])
    return {name: columns[name] for name in (*(n for n in names if n not in last), *last)}
