"""A sheet's raw cells under the format's column names."""

from dataclasses import dataclass, field

from rollplan.sheets.cells import Sheet
from rollplan.sheets.headers import Cells
from rollplan.sheets.problems import Place


@dataclass(eq=False)
class Layout:
    sheet: Sheet
    at: Place  # of the header
    places: list[Place] = field(default_factory=list)
    columns: dict[str, Cells] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)  # of those columns that state one
    notes: dict[str, Cells] = field(default_factory=dict)
    others: dict[str, Cells] = field(default_factory=dict)  # by header, until they are sorted out
    unnamed: dict[int, Cells] = field(default_factory=dict)  # by position
    unit_columns: set[str] = field(default_factory=set)  # notes that did count
    spread: set[str] = field(default_factory=set)  # columns whose cells were headers
    misspelt: set[str] = field(default_factory=set)  # reported already, so not again as missing

    def keep(self, rows: list[int]) -> None:
        """Leave these rows, which may repeat."""
        self.places = [self.places[row] for row in rows]
        for columns in (self.columns, self.notes, self.others):
            for name, cells in columns.items():
                columns[name] = [cells[row] for row in rows]
        self.unnamed = {at: [cells[row] for row in rows] for at, cells in self.unnamed.items()}
