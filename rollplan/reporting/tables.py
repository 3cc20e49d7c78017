"""Tables derived from a plan or a run, so that a report needs nothing but stored results."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from rollplan.accounts.hedged_plan import HedgedPlan
from rollplan.accounts.ledger import LATER_COLUMNS, spendable
from rollplan.accounts.plan import OPTIMALITY_GAP, Plan
from rollplan.model.arrays import Bools, Floats, ratio, share_of, totals
from rollplan.model.calendar import Calendar
from rollplan.model.design import design_table
from rollplan.model.lanes import Ends, Role
from rollplan.model.network import Network
from rollplan.model.past import Past
from rollplan.model.shipments import LANE_COLUMNS
from rollplan.reporting.bridge import BASELINES, variance_bridge
from rollplan.reporting.cause_tables import cause_tables
from rollplan.reporting.factory_tables import factory_tables
from rollplan.reporting.trade_tables import sales_detail, stock_table
from rollplan.simulation.run import Run

Tables = dict[str, pd.DataFrame]
_PERIOD_COLUMNS = ("epoch", "period", "committed", "in_service")
_AFTER_LABELS = ("lacking", *LATER_COLUMNS, *LANE_COLUMNS)  # a released column keeps its place


def is_more_than_rounding(difference: float, npv: float) -> bool:
    """Whether a difference between two NPVs is beyond what a proof of optimality leaves open."""
    return difference > 2 * OPTIMALITY_GAP * abs(npv) + 1e-9


def plan_tables(plan: Plan, past: Past | None = None) -> Tables:
    return {
        "ledger": plan.ledger,
        **_outcome(plan, [plan] * plan.network.periods, _waiting_for_money(plan), past),
        "history": plan.history,
    }


def run_tables(run: Run) -> Tables:
    blocked = {e.period - 1: e.subject for e in run.log if e.event in ("blocked", "postponed")}
    tables = {"ledger": run.ledger, **_outcome(run.realised, run.plans, blocked, run.past)}
    made = {k + 1: plan for k, plan in enumerate(run.plans) if plan.state.period == k}

    def by_epoch(table: Callable[[Plan], pd.DataFrame]) -> pd.DataFrame:
        return _stacked("epoch", {epoch: table(plan) for epoch, plan in made.items()})

    def met(plan: Plan) -> Plan:
        """Of a hedged plan, the branch that was made for what happened."""
        return plan.nearest(run.realised.network) if isinstance(plan, HedgedPlan) else plan

    of_baseline: Tables = {}
    if not run.has_whole_plan and (plan := run.baseline):
        of_baseline = {"ledger": plan.ledger, "design": plan.design, "projects": plan.projects}
        of_baseline |= _against_plans(run._against_baseline, tables["capacity"], ["first"])
    return tables | {
        **_against_plans(run, tables["capacity"], BASELINES),
        "events": run.events,
        "incidents": run.incidents,
        "epochs": run.epochs.rename(columns={"period": "epoch"}),
        "epoch_ledgers": by_epoch(
            lambda plan: plan.expected_ledger if isinstance(plan, HedgedPlan) else plan.ledger
        ),
        "epoch_designs": by_epoch(lambda plan: met(plan).design),
        "epoch_projects": by_epoch(lambda plan: met(plan).projects),
        "epoch_flows": by_epoch(lambda plan: met(plan).flows),
        "history": by_epoch(lambda plan: plan.history),
        **{f"baseline_{name}": table for name, table in of_baseline.items()},
    }


def _against_plans(run: Run, capacity: pd.DataFrame, plans: Sequence[str]) -> Tables:
    """The tables that set a run beside its `first` plan, and perhaps the `latest`."""
    first, bridges = run.plans[0], {against: variance_bridge(run, against) for against in plans}
    forecast = first.network.market.demand[first.state.period :].sum(axis=(2, 3))
    planned = first.shipments.sales[first.state.period :].sum(axis=2)
    return {
        "capacity": capacity.assign(forecast=forecast.ravel(), planned_sales=planned.ravel()),
        "bridge": _stacked("against", {name: b.by_period for name, b in bridges.items()}),
        "bridge_npv": _stacked("against", {n: b.npv.to_frame().T for n, b in bridges.items()}),
        "bridge_margin": _stacked("against", {name: b.margin for name, b in bridges.items()}),
        **(cause_tables(run.traced_causes) if run.traced_causes else {}),
    }


def _stacked(key: str, parts: dict) -> pd.DataFrame:
    return pd.concat(parts, names=[key]).reset_index(level=0).reset_index(drop=True)


def _outcome(
    outcome: Plan, in_force: Sequence[Plan], waiting: dict[int, str], past: Past | None
) -> Tables:
    """Of the periods that real books closed, only what they hold."""
    first = outcome.state.period
    active = np.vstack([past.active, outcome.active[first:]]) if past else outcome.active

    def lived(table: pd.DataFrame) -> pd.DataFrame:
        return table[table["period"] > first].reset_index(drop=True)

    return {
        "design": design_table(outcome.network, active),
        "flows": outcome._flows_table,
        "projects": outcome.projects,
        "closings": outcome.closings,
        **outcome.statements,
        **factory_tables(outcome),
        "growth": _growth(outcome, in_force, waiting),
        "capacity": lived(_capacity(outcome)),
        "sales": lived(_sales(outcome)),
        "places": _places(outcome.network),
        "links": _links(outcome),
        "sales_detail": sales_detail(outcome, past),
        "stock": stock_table(outcome),
        "margins": outcome.margins,
    }


def _growth(outcome: Plan, in_force: Sequence[Plan], waiting: dict[int, str]) -> pd.DataFrame:
    """For each period, what could be spent and whether that held growth back."""
    rows, served = [], _served(outcome)
    for period, plan in enumerate(in_force):
        multipliers = plan.search.budget_multipliers
        rows.append(
            {
                "period": period + 1,
                "spendable": _spendable(outcome, period),
                "demand_served": served[period] if period >= outcome.state.period else np.nan,
                "budget_multiplier": np.nan if multipliers is None else float(multipliers[period]),
                "held_back": period in waiting,
                "waiting": waiting.get(period, ""),
            }
        )
    table = pd.DataFrame(rows).replace({"spendable": {np.inf: np.nan}})
    network, left = outcome.network, table["spendable"] - outcome.books.capex
    assets = {network.asset_name(asset): asset for asset in range(network.asset_count)}
    price = [
        network.capex[period, assets[name]] if name in assets else np.nan
        for period, name in enumerate(table["waiting"])
    ]
    return table.assign(lacking=(price - left).clip(lower=0))


def _waiting_for_money(plan: Plan) -> dict[int, str]:
    """Where the budget is proven to cost something: the periods by which a plan without one has
    bought more, each with the dearest project that this plan still lacks."""
    measured, network = plan.search.budget_cost, plan.network
    if measured is None or not is_more_than_rounding(measured.low, plan.value):
        return {}
    cost, waiting = network.assets.cost, {}
    for period in range(network.periods):
        free, own = measured.ordered_in <= period, plan.commitments[0] <= period
        if cost[free & ~own].sum() > cost[own & ~free].sum():
            waiting[period] = network.asset_name(int((cost * (free & ~own)).argmax()))
    return waiting


def _spendable(plan: Plan, period: int) -> float:
    owed = plan.state.unpaid * (period == plan.state.period)
    past = replace(plan.dates, closed=plan.final.closed[:period], unpaid=owed)
    return spendable(plan.network, past)


def _served(plan: Plan) -> Floats:
    demand = plan.network.market.demand.sum(axis=(1, 2, 3))
    return ratio(plan.shipments.sales.sum(axis=(1, 2)), demand, otherwise=1.0).clip(max=1.0)


def _capacity(plan: Plan) -> pd.DataFrame:
    network = plan.network
    rows = [
        {
            "period": period + 1,
            "subperiod": np.arange(1, network.subperiods + 1),
            "demand": network.market.demand[period].sum(axis=(1, 2)),
            "sold": plan.shipments.sales[period].sum(axis=1),
            **capacities_in_units(network, plan.active[period], period),
        }
        for period in range(network.periods)
    ]
    return pd.concat(map(pd.DataFrame, rows), ignore_index=True)


def capacities_in_units(network: Network, active: Bools, period: int) -> dict[str, Floats]:
    """[subperiod]: what the plants can make and the warehouses can pass. NaN is no limit."""
    units, is_plant, capacities = units_by_site(network, active, period), network.sites.is_plant, {}
    for name, kind in (("plant_capacity", is_plant), ("warehouse_throughput", ~is_plant)):
        total = units[:, kind].sum(axis=1)
        capacities[name] = np.where(np.isfinite(total) & kind.any(), total, np.nan)
    return capacities


def units_by_site(network: Network, active: Bools, period: int) -> Floats:
    """[subperiod, site]: time and volume become units at the period's mix of demand."""
    sites, lanes, volume = network.sites, network.lanes, network.goods.volume
    installed = np.minimum(network.installed(active), sites.max_capacity)
    mix, available = network.market.demand[period].sum(axis=(0, 1)), sites.availability[period]
    space = volume[lanes.receipts.good] * lanes.cycle_stock[period, lanes.receipts.lane]
    throughput = network.installed(active, network.assets.throughput)
    hours = _hours(network, active, period, share_of(installed, sites.max_utilisation))
    made = _output(network, period, hours, mix)
    passed = np.minimum(
        _in_units(installed, lanes.receipts, space, mix),
        ratio(throughput, ratio(mix @ volume, mix.sum())),
    )
    running = available * active[: len(passed)]
    units = share_of(np.where(sites.is_plant, made, passed), running)
    if network.goods.stages:
        most = _as_parts_allow(network, period, hours, running, mix)
        total = units[:, sites.is_plant].sum(axis=1, keepdims=True)
        units[:, sites.is_plant] *= np.where(total > most, ratio(most, total, 0.0), 1.0)
    return units


def _hours(network: Network, active: Bools, period: int, installed: Floats) -> Floats:
    """[subperiod, each site and then each resource], with overtime."""
    resources, own = network.resources, installed + network.sites.overtime
    added = share_of(resources.added, active[:, None]).sum(axis=0)
    hours = resources.capacity[period] + resources.overtime[period] + added
    return np.hstack([np.tile(own, (len(hours), 1)), hours])


def _batches(network: Network, period: int, hours: Floats, batch: Floats) -> Floats:
    """[subperiod, site]: how many of a [site, product] batch its tightest capacity allows."""
    resources = network.resources
    site = np.append(np.arange(network.site_count), resources.site)
    time = np.vstack([network.sites.making_time[period], resources.time])
    most = np.tile(np.where(batch.any(axis=1), np.inf, 0.0), (len(hours), 1))
    np.minimum.at(most.T, site, ratio(hours, (batch[site] * time).sum(axis=1)).T)
    return most


def _output(network: Network, period: int, hours: Floats, mix: Floats) -> Floats:
    """[subperiod, site]: units for sale. A plant is taken to make the parts that it can."""
    makes, outputs = network.sites.makes[period], network.lanes.outputs
    ships = np.zeros(makes.shape, dtype=bool)
    ships[outputs.place, outputs.good] = True
    needed = sold = ships * mix
    for _ in range(network.goods.stages):
        needed = sold + (needed @ network.goods.parts) * makes
    return _batches(network, period, hours, ratio(needed, sold.sum(axis=1, keepdims=True), 0.0))


def _as_parts_allow(
    network: Network, period: int, hours: Floats, running: Floats, mix: Floats
) -> Floats:
    """[subperiod, 1]: the units for sale that the scarcest part allows, of those not bought in."""
    goods, makes, most = network.goods, network.sites.makes[period], np.full(len(hours), np.inf)
    needed = sold = ratio(mix, mix.sum(), 0.0)
    for _ in range(goods.stages):
        needed = sold + needed @ goods.parts
    is_bought = np.isin(np.arange(len(mix)) + len(goods.materials), network.supply.material)
    for part in np.flatnonzero((needed > sold) & ~is_bought):
        alone = _batches(network, period, hours, makes * (np.arange(len(mix)) == part))
        most = np.minimum(most, share_of(alone, running).sum(axis=1) / needed[part])
    return most[:, None]


def with_labels(tables: Tables, calendar: Calendar) -> Tables:
    """Each numbered column of time gains one of labels, after all the others."""
    labelled = {}
    for name, table in tables.items():
        labels = {
            f"{column}_label": table[column].map(dict(enumerate(names, 1))).fillna("").astype(str)
            for column, names in (
                *((column, calendar.periods) for column in _PERIOD_COLUMNS),
                ("subperiod", calendar.subperiods),
            )
            if names and column in table
        }
        later = {c: table[c] for c in _AFTER_LABELS if c in table and name != "duties"}
        labelled[name] = table.drop(columns=[*later]).assign(**labels, **later) if labels else table
    return labelled


def _in_units(installed: Floats, ends: Ends, use: Floats, mix: Floats) -> Floats:
    """[site]: capacity over what a typical unit takes of it; inf if that is nothing."""
    shape = len(installed), len(mix)
    cell = np.ravel_multi_index((ends.place, ends.good), shape)
    taken, ways = (
        totals(x, cell, shape[0] * shape[1]).reshape(shape) for x in (use, np.ones(len(use)))
    )
    typical = ratio(ratio(taken, ways, 0.0) @ mix, (ways > 0) @ mix, 0.0)
    return np.where(ways @ mix > 0, ratio(installed, typical), 0.0)


def _sales(plan: Plan) -> pd.DataFrame:
    network, customers = plan.network, plan.network.market.customers
    sold = totals(plan.shipments.sales.sum(axis=1), network.lanes.sales.place, len(customers))
    return pd.DataFrame(
        {
            "period": np.repeat(np.arange(1, network.periods + 1), len(customers)),
            "customer": list(customers) * network.periods,
            "demand": network.market.demand.sum(axis=(1, 3)).ravel(),
            "sold": sold.ravel(),
        }
    )


def _places(network: Network) -> pd.DataFrame:
    supply, sites, market = network.supply, network.sites, network.market
    points = np.concatenate([x.coordinates.reshape(-1, 2) for x in (supply, sites, market)])
    roles = [
        *["supplier"] * len(supply.suppliers),
        *("plant" if is_plant else "warehouse" for is_plant in sites.is_plant),
        *["customer"] * len(market.customers),
    ]
    names = [*supply.suppliers, *sites.names, *market.customers]
    existing = np.zeros(len(names), dtype=bool)
    existing[len(supply.suppliers) :][: len(sites.names)] = network.assets.existing[
        : len(sites.names)
    ]
    lat, lon = points.T
    return pd.DataFrame(
        {"role": roles, "name": names, "lat": lat, "lon": lon, "existing": existing}
    )


def _links(plan: Plan) -> pd.DataFrame:
    """Units between each pair of places in each period, over all products."""
    lanes, names = plan.network.lanes, np.array(plan.network.node_names, dtype=object)
    roles = np.array([role.name.lower() for role in Role], dtype=object)[lanes.role]
    by_period = plan.shipments.units.sum(axis=1) * (lanes.role[lanes.origin] != Role.OUTSIDE)
    period, lane = np.nonzero(by_period)
    origin, destination = lanes.origin[lane], lanes.destination[lane]
    keys = {
        "period": period + 1,
        "origin_role": roles[origin],
        "origin": names[origin],
        "destination": names[destination],
    }
    links = pd.DataFrame(
        {**keys, "destination_role": roles[destination], "quantity": by_period[period, lane]}
    )
    summed = links.groupby([*keys, "destination_role"])["quantity"].sum().reset_index()
    return summed[[*keys, "quantity", "destination_role"]]
