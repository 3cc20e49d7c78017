"""What a scenario calls its periods and subperiods."""

from dataclasses import dataclass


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

    def number(self, period_or_year: int) -> int:
        """The period that a year such as 2028 names; any other number stays."""
        names = (str(period_or_year), f"FY{period_or_year}", f"FY{period_or_year - 2000}")
        found = (n for n, label in enumerate(self.periods, 1) if label in names)
        return next(found, period_or_year)
