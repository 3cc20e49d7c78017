"""Say in the user's terms why a scenario has no plan, or why its best plan does nothing."""

from dataclasses import replace

import numpy as np

from rollplan.accounts.audit import Violation, audit, operating_violations
from rollplan.accounts.ledger import spendable
from rollplan.accounts.plan import Plan
from rollplan.accounts.workload import workload
from rollplan.model.calendar import Calendar
from rollplan.model.design import widest_design
from rollplan.model.margins import cheapest_chain, route_margins
from rollplan.model.network import Network
from rollplan.model.state import State
from rollplan.planning.flows.operate import operate
from rollplan.planning.formulation.whole import whole_model
from rollplan.solver.builder import ABSENT
from rollplan.solver.integer import Effort, solve_integer

MOST_SHOWN = 8
LARGE_MODEL = 50_000  # flows to customers
# The rows that may give way, on which side (0 for both) and how reluctantly. Caps and stock rules
# yield first, then service and then money, so that what stands in the way is what gets named.
ELASTIC = {
    "served": (-1, 1e-4),
    "contract": (1, 1e-4),
    "footprint": (-1, 1e-5),
    "min_stock": (1, 1e-5),
    "max_stock": (-1, 1e-5),
    "cover": (-1, 1e-5),
    "budget": (-1, 1.0),
    "present_budget": (-1, 1.0),
    "solvent": (1, 1.0),
    "min_utilisation": (1, 1e2),
    "volume": (-1, 1e3),
    "required": (1, 1e7),
    "forbidden": (-1, 1e7),
    "site_count": (0, 1e5),
}


def explain_infeasible(network: Network, state: State, seconds: float) -> str:
    """Find the plan that bends the rules least, and let the audit name what it bends."""
    is_large = network.periods * network.subperiods * len(network.lanes.sales.lane) > LARGE_MODEL
    if (
        is_large
        and network.market.must_serve.any()
        and (found := _unserved_at_best(network, state))
    ):
        return found
    nearest = _nearest_plan(network, state, seconds, is_large)
    broken = audit(nearest) if nearest else []
    if nearest is None or not broken:
        return (
            "Look at what is forced: must_serve, required decisions, site_limits, initial stock, "
            "rules on stock, caps, stay_solvent, and the minimum utilisation of existing plants."
        )
    lines = _listed(broken, network.calendar)
    ordered_in, _ = nearest.commitments
    for k in np.flatnonzero(nearest.books.overspent):
        bought = ", ".join(network.asset_name(int(a)) for a in np.flatnonzero(ordered_in == k))
        lines.append(f"  {network.calendar.title(int(k) + 1)} has to pay for: {bought}")
    if full := _full_resources(nearest, sorted({each.period - 1 for each in broken})):
        lines.append(f"  In that plan these have no time left: {', '.join(full[:MOST_SHOWN])}")
    return "\n".join(["The plan that comes closest breaks these rules:", *lines])


def _full_resources(plan: Plan, periods: list[int]) -> list[str]:
    network, resources = plan.network, plan.network.resources
    is_full = np.zeros(len(resources.names), dtype=bool)
    for k in periods if resources.names else ():
        work = workload(network, k, plan.active[k], plan.shipments[k].made(network))
        is_full |= work.is_full[:, network.site_count :].any(axis=0)
    names = zip(resources.site, resources.names, is_full, strict=True)
    return [f"{network.sites.names[site]} ({name})" for site, name, full in names if full]


def _listed(broken: list[Violation], calendar: Calendar) -> list[str]:
    more = [f"  and {len(broken) - MOST_SHOWN} more"] if len(broken) > MOST_SHOWN else []
    return [*(f"  {violation.told(calendar)}" for violation in broken[:MOST_SHOWN]), *more]


def _unserved_at_best(network: Network, state: State) -> str | None:
    """Who is short in the first period that even the widest network cannot serve by itself."""
    idle = replace(
        network, sites=replace(network.sites, min_utilisation=np.zeros(network.site_count))
    )
    design, nothing = widest_design(network, state), 0 * state.stock
    peaks = (network.market.demand * network.market.must_serve).sum(axis=(2, 3)).max(axis=1)
    for k in dict.fromkeys([state.period, max(state.period, int(peaks.argmax()))]):
        stock = state.stock if k == state.period else nothing
        moved = operate(idle, k, 0, design[k], stock, nothing, time_limit=0).shipments
        if broken := operating_violations(idle, k, design[k], moved, stock):
            return "\n".join(
                [
                    "Even with every site and option that could be there:",
                    *_listed(broken, network.calendar),
                ]
            )
    return None


def _nearest_plan(network: Network, state: State, seconds: float, is_large: bool) -> Plan | None:
    only = None
    if is_large and not network.has_obligations:
        # A plant that nothing forces is rarely part of the cause, and makes the search slow.
        forced = np.bincount(network.assets.site, state.owned | network.assets.required.any(axis=0))
        only = np.tile(((forced > 0) | ~network.sites.is_plant), (network.periods, 1))
    model = whole_model(network, state, only)
    builder, row_unit = model.builder, model.builder.build().row_unit
    penalties = []
    for block in list(builder.row_blocks):
        if family := ELASTIC.get(block.name.rstrip("_0123456789")):
            unit = row_unit[block.index]
            for side in [family[0]] if family[0] else [1, -1]:
                slack = builder.variables("slack", block.index != ABSENT, unit=unit)
                builder.add(block.index, slack, side)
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
    if plan.shipments.sales.any():
        return None
    if not network.market.demand.any():
        return "There is no demand."
    margin = route_margins(network)
    if not np.isfinite(margin).any():
        return "No chain of lanes joins a place where goods can be made or bought to a customer."
    if not network.has_prices and not network.market.shortage_cost.any():
        return "Nothing has a price. To serve the demand at least cost, set must_serve: yes."
    if margin.max() <= 0:
        return f"Every product loses money on every route: {-margin.max():,.2f} a unit at best."
    assets = network.assets
    allowed = ~assets.forbidden.all(axis=0) & (assets.lead_time < network.periods)
    price = np.where(plan.state.owned, 0.0, np.where(allowed, assets.cost, np.inf))
    cheapest, sites = cheapest_chain(
        network, price[: network.site_count], network.lanes.finished[margin > 0]
    )
    if np.isinf(cheapest):
        return "Every plant or warehouse that could earn is forbidden or takes too long to build."
    money = spendable(network, plan.state)
    money += network.finance.inflow[plan.state.period + 1 :].sum()
    if cheapest > money:
        names = " and ".join(map(network.asset_name, sites))
        return (
            f"The money available ({money:,.0f}) cannot buy any route to a customer: "
            f"the cheapest, through {names}, costs {cheapest:,.0f}."
        )
    if plan.search.stop_reason in ("time_limit", "interrupted"):
        return "The search stopped before it found a plan that earns anything. Allow it more time."
    return (
        f"A sale earns up to {margin.max():,.2f} a unit, but no affordable network was found that "
        "recovers its opening and operating costs within the horizon while it meets minimum "
        "utilisation and minimum orders."
    )
