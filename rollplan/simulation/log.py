"""The event log of a run."""

from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

import pandas as pd

Kind = Literal[
    "planned",
    "committed",
    "in_service",
    "hired",
    "released",
    "closed",
    "operated",
    "booked",
    "shock",
    "outage",
    "restored",
    "delayed",
    "blocked",
    "postponed",
    "refused",
    "under_utilised",
    "unserved",
    "source_changed",
    "limit_missed",
    "stock_stranded",
    "replan_failed",
    "concession",
    "requirement_missed",
    "time_limit",
    "debt_unpaid",
    "planner_trouble",
    "overdrawn",
    "stock_rule_missed",
    "cap_exceeded",
]

# The events that every summary must show, each with its label there.
INCIDENTS: dict[Kind, str] = {
    "outage": "Outage",
    "planner_trouble": "Trouble in planning",
    "delayed": "Project delayed",
    "blocked": "Budget short of the planned expansion",
    "postponed": "Project postponed for lack of money",
    "refused": "Decision refused",
    "under_utilised": "Plant below its minimum utilisation",
    "unserved": "Demand that must be served was not",
    "source_changed": "Another source stepped in during an outage",
    "limit_missed": "Limit on the number of sites not met",
    "stock_stranded": "Warehouse kept only because it held stock",
    "replan_failed": "No new plan found; the last one continued",
    "concession": "Rule eased to find a plan",
    "requirement_missed": "Required site or option not in service",
    "time_limit": "Planning stopped on the clock, not on its gap",
    "debt_unpaid": "Debt not repaid",
    "overdrawn": "The firm did not stay solvent",
    "stock_rule_missed": "Rule on stock not met",
    "cap_exceeded": "Cap on a footprint exceeded",
}


class Entry(NamedTuple):
    period: int  # from 1
    subperiod: int  # from 1
    event: Kind
    subject: str  # the site, option, supplier or customer concerned, if any
    amount: float | None
    detail: str  # a whole sentence


# Logs (event, subject, amount, detail) at the clock's present time.
Record = Callable[[Kind, str, float | None, str], None]


def figure(value: float) -> str:
    """A number as a sentence in the log gives it."""
    return f"{value:,.0f}" if abs(value) >= 999.5 else f"{value + 0.0:.4g}"


def event_table(log: Sequence[Entry]) -> pd.DataFrame:
    return pd.DataFrame(log, columns=list(Entry._fields)).astype({"amount": float})
