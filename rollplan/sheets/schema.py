"""What a table should hold: its columns, its key, and the shapes in which it may be typed."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

from pydantic import BaseModel

from rollplan.sheets.columns import Column, Synonyms, columns_of, match_word

_TIME_WORDS = (
    *((word, "period") for word in ("year", "fiscal year", "financial year", "fy", "date")),
    *((word, "subperiod") for word in ("quarter", "qtr", "month", "week")),
    *((f"{word} year", "from_period") for word in ("from", "start", "first")),
    *((f"{word} year", "to_period") for word in ("to", "end", "last")),
)


@dataclass(frozen=True, eq=False)
class Schema:
    name: str
    row: type[BaseModel]
    key: tuple[str, ...] = ()  # the columns that no two rows may share
    optional: bool = True
    last: tuple[str, ...] = ()  # columns that come after all others, in this order
    rare: tuple[str, ...] = ()  # columns that only a header very like their name is taken for
    synonyms: Synonyms = ()  # other headers for its columns
    wide: str | None = None  # the column that may be spread over periods or subperiods
    a_gap_means: str = ""  # in a wide table, where that deserves a warning
    matrix: tuple[str, str, str] | None = None  # the columns down, across and inside a matrix
    further: tuple[str, ...] = ()  # columns that the document itself names
    further_like: type[BaseModel] | None = None  # a row with the one column that those are like

    @property
    def all_synonyms(self) -> Synonyms:
        return _all_synonyms(self)

    @property
    def columns(self) -> dict[str, Column]:
        return _ordered_columns(self)


@dataclass(frozen=True, eq=False)
class Catalogue:
    """The tables that one kind of document may hold."""

    name: str  # of its file of settings too
    schemas: Mapping[str, Schema]
    synonyms: Synonyms = ()  # other titles for its tables
    needs_settings: bool = True

    def match(self, title: object) -> str | None:
        """The table that a file, a sheet or a key is named after."""
        return match_word(title, self.schemas, self.synonyms)


@lru_cache(256)
def _all_synonyms(schema: Schema) -> Synonyms:
    required = (n for n, column in schema.columns.items() if column.required and column.kind is str)
    named = ((f"{name} name", name) for name in required)
    return (*schema.synonyms, *named, *(pair for pair in _TIME_WORDS if pair[1] in schema.columns))


@lru_cache(256)
def _ordered_columns(schema: Schema) -> dict[str, Column]:
    columns, last = columns_of(schema.row), schema.last
    names = dict.fromkeys([*schema.key, *columns])
    ordered = {name: columns[name] for name in (*(n for n in names if n not in last), *last)}
    for like in columns_of(schema.further_like).values() if schema.further_like else ():
        ordered |= {name: replace(like, name=name) for name in schema.further}
    return ordered
