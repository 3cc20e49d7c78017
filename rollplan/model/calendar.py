"""What a scenario calls its periods and subperiods."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from rollplan.errors import InputError


def _bare(label: str) -> str:
    """FY28 is 2028."""
    return re.sub(r"^fy(20)?(?=\d\d$)", "20", label.casefold().replace(" ", ""))


@dataclass(frozen=True)
class Calendar:
    """With no labels they go by number. Numbers here count from 1, as in result files."""

    periods: tuple[str, ...] = ()
    subperiods: tuple[str, ...] = ()

    def label(self, period: int) -> str:
        """`2028`, or `2`."""
        return self.periods[period - 1] if 0 < period <= len(self.periods) else str(period)

    def name(self, period: int) -> str:
        """For a sentence: `2028`, or `period 2`."""
        return self.label(period) if 0 < period <= len(self.periods) else f"period {period}"

    def title(self, period: int) -> str:
        """To start a sentence: `2028`, or `Period 2`."""
        return self.label(period) if self.periods else f"Period {period}"

    def subperiod_name(self, subperiod: int) -> str:
        """`Q3`, or `subperiod 3`."""
        is_named = 0 < subperiod <= len(self.subperiods)
        return self.subperiods[subperiod - 1] if is_named else f"subperiod {subperiod}"

    def moment(self, period: int, subperiod: int) -> str:
        """`2028 Q3`, or `2.3`."""
        if 0 < subperiod <= len(self.subperiods):
            return f"{self.label(period)} {self.subperiods[subperiod - 1]}"
        return f"{self.label(period)}.{subperiod}"

    def shift_from(self, labelled: Iterable[tuple[int | None, str | None]]) -> int:
        """What to add to another calendar's periods, given some with their labels."""
        pairs = [(number, label) for number, label in labelled if number and label]
        own = {_bare(label): number for number, label in enumerate(self.periods, 1)}
        shifts = [own[_bare(label)] - number for number, label in pairs if _bare(label) in own]
        if pairs and own and (not shifts or min(shifts) != max(shifts) or max(shifts) > 0):
            theirs, ours = min(pairs)[1], self.periods[0]
            raise InputError(
                f"its periods, from {theirs}, are not those of the scenario, from {ours}"
            )
        return shifts[0] if shifts else 0

    def number(self, period_or_year: int) -> int:
        """The period that a year such as 2028 names; any other number stays."""
        names = (str(period_or_year), f"FY{period_or_year}", f"FY{period_or_year - 2000}")
        found = (n for n, label in enumerate(self.periods, 1) if label in names)
        return next(found, period_or_year)
