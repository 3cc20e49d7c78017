"""Each resource's load, the duties and the footprints, as stored tables."""

import numpy as np
import pandas as pd

from rollplan.accounts.hedged_plan import HedgedPlan
from rollplan.accounts.plan import Plan
from rollplan.accounts.workload import footprint_totals, workload
from rollplan.model.unit_costs import duties


def factory_tables(plan: Plan) -> dict[str, pd.DataFrame]:
    """Only those that the scenario has a use for, over the periods that were not booked."""
    network = plan.network
    wanted = {
        "output": (lambda own: own.output, len(network.hidden_output[0])),
        "resources": (_resources, network.has_workload),
        "duties": (_duties, len(network.duties.lane)),
        "footprints": (_footprints, network.footprints.names),
    }
    return {
        name: plan._by_future(table) if isinstance(plan, HedgedPlan) else table(plan)
        for name, (table, is_wanted) in wanted.items()
        if is_wanted and plan.state.period < network.periods
    }


def _resources(plan: Plan) -> pd.DataFrame:
    """A plant's own capacity has an empty `resource`."""
    network, parts = plan.network, []
    site = np.append(np.arange(network.site_count), network.resources.site)
    names = np.array([""] * network.site_count + [*network.resources.names], dtype=object)
    for k in range(plan.state.period, network.periods):
        work = workload(network, k, plan.active[k], plan.shipments[k].made(network))
        is_listed = (plan.active[k, site] & network.sites.is_plant[site]) & np.isfinite(
            work.regular
        )
        subperiod, row = at = np.nonzero(is_listed)
        columns = {
            "period": k + 1,
            "subperiod": subperiod + 1,
            "plant": np.array(network.sites.names, dtype=object)[site[row]],
            "resource": names[row],
            "capacity": work.regular[at],
            "used": work.used[at],
            "overtime": work.overtime[at],
            "overtime_cost": (work.overtime * work.overtime_cost)[at],
            "is_full": work.is_full[at],
        }
        parts.append(pd.DataFrame(columns))
    return pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)


def _duties(plan: Plan) -> pd.DataFrame:
    network, lane = plan.network, plan.network.duties.lane
    periods = np.arange(plan.state.period, network.periods)
    units = plan.shipments.units[periods][..., lane]
    paid = (units * np.array([duties(network, k) for k in periods.tolist()])).sum(axis=1)
    period, member = at = np.nonzero(paid)
    nodes, items = (
        np.array(names, dtype=object) for names in (network.node_names, network.goods.items)
    )
    table = pd.DataFrame(
        {
            "period": periods[period] + 1,
            "origin": nodes[network.lanes.origin[lane[member]]],
            "destination": nodes[network.lanes.destination[lane[member]]],
            "product": items[network.lane_items[lane[member]]],
            "quantity": units.sum(axis=1)[at],
            "duty": paid[at],
        }
    )
    return table.groupby(list(table)[:4], sort=False).sum().reset_index()  # over an offer's prices


def _footprints(plan: Plan) -> pd.DataFrame:
    network, footprints = plan.network, plan.network.footprints
    rows = [
        (k + 1, name, total, cap if np.isfinite(cap) else np.nan, total * price)
        for k in range(plan.state.period, network.periods)
        for name, total, cap, price in zip(
            footprints.names,
            footprint_totals(network, k, plan.active[k], plan.shipments[k]),
            footprints.at_most[k],
            footprints.price[k],
            strict=True,
        )
    ]
    return pd.DataFrame(rows, columns=["period", "footprint", "total", "at_most", "cost"])
