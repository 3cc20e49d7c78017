"""Say in the user's terms why a scenario has no plan, or why its best plan does nothing."""

from dataclasses import replace

import numpy as np

from rollplan.accounts.audit import audit
from rollplan.accounts.ledger import spendable
from rollplan.accounts.plan import Plan
from rollplan.model.margins import route_margins
from rollplan.model.network import Network
from rollplan.model.state import State
from rollplan.planning.formulation.whole import whole_model
from rollplan.solver.builder import ABSENT
from rollplan.solver.integer import Effort, solve_integer

MOST_SHOWN = 8
LARGE_MODEL = 50_000  # delivery variables
# The rows that may give way, with the side on which they do and how reluctantly. Money yields
# first, so that a required site is reported with the amount it lacks.
ELASTIC = {
    "budget": (-1, 1.0),
    "min_utilisation": (1, 1e2),
    "volume": (-1, 1e3),
    "required": (1, 1e7),
    "forbidden": (-1, 1e7),
}


def explain_infeasible(network: Network, state: State, seconds: float) -> str:
    """Find the plan that bends the rules least, and let the audit name what it bends."""
    nearest = _nearest_plan(network, state, seconds)
    broken = audit(nearest) if nearest else []
    if nearest is None or not broken:
        return (
            "Look at what is forced: required decisions, initial stock, "
            "and the minimum utilisation of existing plants."
        )
    lines = [f"  {violation}" for violation in broken[:MOST_SHOWN]]
    if len(broken) > MOST_SHOWN:
        lines.append(f"  and {len(broken) - MOST_SHOWN} more")
    ordered_in, _ = nearest.commitments
    for k in np.flatnonzero(nearest.books.overspent):
        bought = ", ".join(network.asset_name(int(a)) for a in np.flatnonzero(ordered_in == k))
        lines.append(f"  Period {k + 1} has to pay for: {bought}")
    return "\n".join(["The plan that comes closest breaks these rules:", *lines])


def _nearest_plan(network: Network, state: State, seconds: float) -> Plan | None:
    only = None
    if network.periods * network.subperiods * len(network.delivery.cost) > LARGE_MODEL:
        # A plant that nothing forces is rarely part of the cause, and makes the search slow.
        forced = np.bincount(network.assets.site, state.owned | network.assets.required.any(axis=0))
        only = np.tile(((forced > 0) | ~network.sites.is_plant), (network.periods, 1))
    model = whole_model(network, state, only)
    builder, row_unit = model.builder, model.builder.build().row_unit
    penalties = []
    for block in list(builder.row_blocks):
        if family := ELASTIC.get(block.name.rstrip("_0123456789")):
            unit = row_unit[block.index]
            slack = builder.variables("slack", block.index != ABSENT, unit=unit)
            builder.add(block.index, slack, family[0])
            penalties.append((slack[slack != ABSENT], (family[1] / unit)[slack != ABSENT]))
    program = builder.build()
    objective = np.zeros(program.size)
    for slack, penalty in penalties:
        objective[slack] = -penalty
    elastic = replace(program, objective=objective, offset=0.0, objective_unit=1.0)
    values = solve_integer(elastic, Effort(seconds, gap=1e-4)).values
    return None if values is None else model.plan(values)


def explain_empty(plan: Plan) -> str | None:
    """Why the plan sells nothing, or None if it sells something."""
    network = plan.network
    if plan.shipments.delivery.any():
        return None
    if not network.market.demand.any():
        return "There is no demand."
    margin = route_margins(network)
    if not np.isfinite(margin).any():
        return (
            "No chain of lanes joins a plant that can get its materials, through a warehouse, "
            "to a customer with demand."
        )
    if margin.max() <= 0:
        return f"Every product loses money on every route: {-margin.max():,.2f} a unit at best."
    assets, trunk = network.assets, network.trunk
    plant, warehouse = trunk.plant[margin > 0], trunk.warehouse[margin > 0]
    allowed = ~assets.forbidden.all(axis=0) & (assets.lead_time < network.periods)
    price = np.where(plan.state.owned, 0.0, np.where(allowed, assets.cost, np.inf))
    pair = (price[plant] + price[warehouse]).argmin()
    cheapest = price[plant[pair]] + price[warehouse[pair]]
    if np.isinf(cheapest):
        return "Every plant or warehouse that could earn is forbidden or takes too long to build."
    money = spendable(network, plan.state)
    money += network.finance.investment[plan.state.period + 1 :].sum()
    if cheapest > money:
        names = f"{network.asset_name(plant[pair])} and {network.asset_name(warehouse[pair])}"
        return (
            f"The money available ({money:,.0f}) cannot buy a plant and a warehouse: "
            f"the cheapest pair, {names}, costs {cheapest:,.0f}."
        )
    if plan.search.stop_reason in ("time_limit", "interrupted"):
        return "The search stopped before it found a plan that earns anything. Allow it more time."
    return (
        f"A sale earns up to {margin.max():,.2f} a unit, but no affordable network was found that "
        "recovers its opening and operating costs within the horizon while it meets minimum "
        "utilisation and minimum orders."
    )
