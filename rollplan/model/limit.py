"""The two forms that a rule of operations takes."""

from dataclasses import dataclass

import numpy as np

from rollplan.model.activities import Terms
from rollplan.model.arrays import Floats, Ints, totals


@dataclass(frozen=True, eq=False)
class Limit:
    """A family of rows. In each subperiod, what the activities use of a row is at most what is
    `allowed`, plus what the assets in service add. Under a floor, it is at least that."""

    allowed: Floats  # [period, subperiod, ...]; infinite where there is no such row
    uses: tuple[Terms, ...]  # by activity
    added: Terms | None = None  # by asset
    share: Floats | None = None  # [period, subperiod, row]: of `added`, that an outage leaves
    is_floor: bool = False
    slack: Ints | None = None  # [row]: an activity that takes up all the rest, where it exists
    is_needless_if_ample: bool = False  # false where it is what ties an activity to its site
    twin_of: str = ""  # a limit with the same uses, and with a row wherever this has one
    excess_cost: Floats | None = None  # [period, subperiod, row]: of a unit beyond it, if finite
    is_by_period: bool = False  # a row sums all the subperiods of a period
    unit: Floats | float = 1.0  # [row]: a typical amount, where it may be exceeded or missed

    @property
    def size(self) -> int:
        return int(np.prod(self.allowed.shape[2:]))

    @property
    def by_row(self) -> Floats:
        return self.allowed.reshape(*self.allowed.shape[:2], -1)

    def largest(self) -> Floats:
        """[period, subperiod, row]: its level with every asset in service that adds to it."""
        added = self.added
        return self.by_row + (
            totals(added.amount.clip(min=0), added.row, self.size) if added else 0
        )


@dataclass(frozen=True, eq=False)
class Switches:
    """Sums of flows that are each either zero, or between two bounds at a charge."""

    switch: Ints  # [member]
    lane: Ints  # [member]
    group: Ints  # [switch]: those of one group can stand in for each other
    unit: Floats  # [switch]: a typical sum
    least: Floats  # [period, subperiod, switch]
    most: Floats
    charge: Floats  # [period, switch]
