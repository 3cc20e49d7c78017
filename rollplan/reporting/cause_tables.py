"""The causes of a run's departure from its plan, as tables."""

import numpy as np
import pandas as pd

from rollplan.accounts.plan import Plan
from rollplan.model.arrays import Ints
from rollplan.model.state import NEVER
from rollplan.reporting.bridge import LABELS, MARGIN_LABELS, bridge_between
from rollplan.simulation.causes import Causes

CHANGE_COLUMNS = ["cause", "facility", "option", "change", "before", "after"]


def cause_tables(causes: Causes) -> dict[str, pd.DataFrame]:
    return {"causes": _by_account(causes), "project_changes": _project_changes(causes)}


def _by_account(causes: Causes) -> pd.DataFrame:
    """A row a cause: its effect, the outcome that it leads to, and its parts of the bridge."""
    rows, plans = [], [causes.planned] * causes.planned.network.periods
    so_far = pd.Series(0.0, list(LABELS | MARGIN_LABELS))
    for cause, (before, after) in causes.steps.items():
        bridged = bridge_between(plans, after).parts
        rows.append(
            {
                "cause": cause,
                "effect": after.npv - before.npv,
                "npv": after.npv,
                "unserved": _unserved(after) - _unserved(before),
                "earlier_profit": _earlier_profit(causes.planned, before, after),
                **(bridged - so_far),
            }
        )
        so_far = bridged
    return pd.DataFrame(rows)


def _unserved(outcome: Plan) -> float:
    return float(outcome.shipments.unserved(outcome.network).sum())


def _earlier_profit(planned: Plan, before: Plan, after: Plan) -> float:
    """Operating profit less the plan's, up to the first order that the cause changes."""
    orders = np.array([before.commitments[0], after.commitments[0]])
    first = orders[:, orders[0] != orders[1]].min(initial=NEVER)
    if first == NEVER:
        return np.nan
    return float((after.books.operating_profit - planned.books.operating_profit)[:first].sum())


def _project_changes(causes: Causes) -> pd.DataFrame:
    """A row for each opening or closing whose period a cause changes, the dearest first."""
    network, rows = causes.planned.network, []
    dearest_first = np.argsort(-network.assets.cost, kind="stable")
    for cause, outcomes in causes.steps.items():
        for change, dates in (("opening", _openings), ("closing", _closings)):
            before, after = (
                np.where(dates(each) < network.periods, dates(each) + 1, 0) for each in outcomes
            )
            for asset in dearest_first[(before != after)[dearest_first]]:
                names = (
                    network.sites.names[network.assets.site[asset]],
                    network.assets.option[asset],
                )
                rows.append((cause, *names, change, before[asset] or None, after[asset] or None))
    return pd.DataFrame(rows, columns=CHANGE_COLUMNS).astype({"before": float, "after": float})


def _openings(outcome: Plan) -> Ints:
    return outcome.commitments[1]


def _closings(outcome: Plan) -> Ints:
    network = outcome.network
    return np.where(network.is_option, NEVER, outcome.dates.closed_in(network))
