"""The result of a comparison or a sweep."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import pandas as pd

from rollplan.studies.statistics import PLANNED_AFTER_TAX, paired_differences, policy_statistics


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """Many runs. Every table starts with `scenario`, then a sweep's `parameters`, then `policy`."""

    kind: Literal["compare", "sweep"]
    name: str
    # A row a run: replication, planned_npv, realised_npv, hindsight_npv, hindsight_bound, regret,
    # regret_bound, fill_rate, blocked_periods, capex, closing_debt, incidents, hit_time_limit,
    # status ("ok" or "failed"), error, unserved, after_tax_npv and, if they were asked for, causes.
    # With named futures also future, and probability where each is run once and weighed.
    # Then baseline_npv, shortfall, any causes from the baseline, and whom hindsight copied.
    runs: pd.DataFrame
    currency: str = ""
    # The columns that a sweep varies. Its `scenario` column labels each point of the grid.
    parameters: tuple[str, ...] = ()
    # seed, replications, method, time_limit, gap and forecast
    settings: Mapping[str, object] = field(default_factory=dict)
    # What a reader must know before trusting the figures, in sentences.
    warnings: tuple[str, ...] = ()
    objective: str = "profit"  # or "cost", where nothing has a price
    certain: tuple[str, ...] = ()  # the scenarios in which nothing is random
    has_budget: bool = True  # in some scenario

    def __post_init__(self) -> None:
        for column in ("unserved", "after_tax_npv", "baseline_npv", "shortfall"):
            if column not in self.runs:  # as earlier releases have them
                value = 0.0 if column == "unserved" else math.nan
                object.__setattr__(self, "runs", self.runs.assign(**{column: value}))

    def __repr__(self) -> str:
        return f"Study({self.kind} of {self.name!r}, {len(self.runs)} runs, {self.failed} failed)"

    @cached_property
    def statistics(self) -> pd.DataFrame:
        """A row for each scenario and policy: the tidy table of a sweep."""
        return policy_statistics(self.runs, self.parameters)

    @cached_property
    def differences(self) -> pd.DataFrame:
        """Paired differences between policies, with their intervals."""
        return paired_differences(self.runs, self.parameters)

    @property
    def failures(self) -> pd.DataFrame:
        columns = ["scenario", "policy", "replication", "error"]
        return self.runs.loc[self.runs["status"] != "ok", columns].reset_index(drop=True)

    @property
    def failed(self) -> int:
        return len(self.failures)

    @property
    def _is_after_tax(self) -> bool:
        """Whether all its scenarios maximise NPV after tax."""
        done = self.runs[self.runs["status"] == "ok"]
        return PLANNED_AFTER_TAX in done and bool(done[PLANNED_AFTER_TAX].notna().all())

    @property
    def summary(self) -> dict[str, object]:
        """The content of summary.json."""
        return {
            "name": self.name,
            "currency": self.currency,
            "objective": self.objective,
            **self.settings,
            "parameters": list(self.parameters),
            "runs": len(self.runs),
            "failed": self.failed,
            "warnings": list(self.warnings),
            "statistics": _records(self.statistics),
            "differences": _records(self.differences),
            "failures": _records(self.failures),
            "certain": list(self.certain),
            "has_budget": self.has_budget,
            **({"maximise": "after_tax_npv"} if self._is_after_tax else {}),
        }


def _records(table: pd.DataFrame) -> list[dict[object, object]]:
    return [
        {key: None if isinstance(x, float) and math.isnan(x) else x for key, x in row.items()}
        for row in table.to_dict("records")
    ]
