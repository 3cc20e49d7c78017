"""Whether results speak of profit, or of cost where nothing has a price."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Terms:
    """Stored figures are always NPV and profit. Without prices they are shown as positive costs."""

    is_cost: bool
    value: str  # of the whole horizon
    full_value: str
    result: str  # of one period
    bound: str
    is_after_tax: bool = False  # the NPV that is maximised, and told first

    @property
    def tax(self) -> str:
        return "after" if self.is_after_tax else "before"

    @property
    def other_tax(self) -> str:
        """Of the NPV that stands beside it."""
        return "before" if self.is_after_tax else "after"

    @property
    def measure(self) -> str:
        """The value's name where a figure or an axis stands without a sentence."""
        return self.either(f"NPV {self.tax} tax", "cost")

    @property
    def heading(self) -> str:
        return self.either(self.measure, "Present cost")

    @property
    def shortfall(self) -> str:
        return self.either("Shortfall", "Overrun")

    def shown(self, figure: Any) -> Any:
        return figure if figure is None or not self.is_cost else 0.0 - figure

    def either(self, of_profit: str, of_cost: str) -> str:
        return of_cost if self.is_cost else of_profit


PROFIT = Terms(False, "NPV", "net present value (NPV)", "profit", "Upper bound")
COST = Terms(True, "cost", "present cost", "cost", "Lower bound")


def terms_for(has_prices: bool, is_after_tax: bool = False) -> Terms:
    return replace(PROFIT if has_prices else COST, is_after_tax=is_after_tax)


def as_shown(table: "pd.DataFrame", terms: Terms) -> "pd.DataFrame":
    """A study's table in these terms. In costs, the ends of each range change places."""
    if not terms.is_cost:
        return table
    same = (
        "planned_npv",
        "baseline_npv",
        "realised_npv",
        "mean_npv",
        "worst_10_mean",
        "mean_difference",
        "p50",
    )
    ends = {"ci_low": "ci_high", "p5": "p95", "p25": "p75"}
    source = {name: name for name in same} | ends | {high: low for low, high in ends.items()}
    return table.assign(**{name: 0.0 - table[source[name]] for name in source if name in table})
