"""The causes of a run's departure from its plan, as tables."""

import numpy as np
import pandas as pd

from rollplan.accounts.ledger import LEVY_COLUMNS
from rollplan.accounts.plan import Plan
from rollplan.model.state import NEVER
from rollplan.reporting.bridge import Side, bridge_between
from rollplan.simulation.causes import Causes, changes_table, milestones


def cause_tables(causes: Causes) -> dict[str, pd.DataFrame]:
    return {"causes": _by_account(causes), "project_changes": _project_changes(causes)}


def _by_account(causes: Causes) -> pd.DataFrame:
    """A row a cause: its effect, the outcome that it leads to, and its parts of the bridge."""
    rows, planned = [], Side.of(causes.planned)
    so_far: pd.Series[float] | float = 0.0
    for cause, (before, after) in causes.steps.items():
        bridged = bridge_between(planned, Side.of(after), after.network.finance).parts
        rows.append(
            {
                "cause": cause,
                "effect": after.value - before.value,
                "npv": after.value,
                "unserved": _unserved(after) - _unserved(before),
                "earlier_profit": _earlier_profit(causes.planned, before, after),
                **(bridged - so_far),
            }
        )
        so_far = bridged
    table = pd.DataFrame(rows)
    return table[
        [*table.columns.drop(list(LEVY_COLUMNS)), *LEVY_COLUMNS]
    ]  # the others keep their place


def _unserved(outcome: Plan) -> float:
    lived = slice(outcome.state.period, None)
    return float(outcome.shipments[lived].unserved(outcome.network, lived).sum())


def _earlier_profit(planned: Plan, before: Plan, after: Plan) -> float:
    """Operating profit less the plan's, up to the first order that the cause changes."""
    orders = np.array([before.commitments[0], after.commitments[0]])
    first = orders[:, orders[0] != orders[1]].min(initial=NEVER)
    if first == NEVER:
        return np.nan
    return float((after.books.operating_profit - planned.books.operating_profit)[:first].sum())


def _project_changes(causes: Causes) -> pd.DataFrame:
    network = causes.planned.network
    steps = [
        (cause, milestones(network, before.dates), milestones(network, after.dates))
        for cause, (before, after) in causes.steps.items()
    ]
    return changes_table(network, steps)
