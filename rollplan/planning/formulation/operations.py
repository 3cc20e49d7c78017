"""The rows of one period's operations, derived from the model's statement of them."""

from collections.abc import Sequence

import numpy as np

from rollplan.model.activities import NOWHERE, Terms, during
from rollplan.model.arrays import Bools, Floats, Ints, finite, share_of, totals
from rollplan.model.network import Network
from rollplan.model.scales import holds_stock, scales_of
from rollplan.model.sourcing import source_pairs
from rollplan.planning.formulation.variables import Operations
from rollplan.solver.builder import ABSENT, Builder

OperatingRows = dict[str, Ints]  # by limit: its [subperiod, ...] rows


def add_flow_rules(ops: Operations, opening_stock: Ints) -> OperatingRows:
    """Every operating rule but the yes/no choices and the link from lanes to open sites."""
    add_balances(ops, opening_stock)
    return {name: add_limit(ops, name) for name in ops.big_m.limits}


def add_balances(ops: Operations, opening_stock: Ints | None, sites: Bools | None = None) -> None:
    """(3)–(6) At these sites, or at all, what is taken of each item equals what is fed."""
    does, add = ops.does, ops.builder.add
    where = np.zeros(does.balances.size + 1, dtype=bool)
    where[does.feeds[(ops.level != ABSENT).any(axis=0)]] = True
    for takes in does.takes:
        where[takes.row[(ops.level[:, takes.column] != ABSENT).any(axis=0)]] = True
    where[does.of_products[does.is_stored]] = True
    where = where[:NOWHERE].reshape(does.balances.shape) & (
        True if sites is None else sites[:, None]
    )
    rows = ops.builder.rows(ops.name("balance"), ops.each_step(where), lower=0, upper=0)
    rows, feeding = rows.reshape(ops.steps, -1), np.flatnonzero(does.feeds != NOWHERE)
    for takes in does.takes:
        _add_terms(ops, rows, takes, ops.level)
    add(rows[:, does.feeds[feeding]], ops.level[:, feeding], -1)
    if opening_stock is not None:
        add(rows[:, does.of_products], np.concatenate([opening_stock[None], ops.stock[:-1]]), -1)


def add_limit(ops: Operations, name: str) -> Ints:
    """A row that no variable uses is left out, unless it is a floor."""
    limit, builder = ops.big_m.limits[name], ops.builder
    allowed = during(limit.by_row, ops.period, ops.first)
    where, shape = np.zeros((ops.steps, limit.size), bool), (ops.steps, *limit.allowed.shape[2:])
    if not np.isfinite(allowed).any():
        return builder.rows(ops.name(name), where.reshape(shape))
    for uses in limit.uses:
        step, term = np.nonzero((ops.level[:, uses.column] != ABSENT) & (ops.now(uses.amount) != 0))
        where[step, uses.row[term]] = True
    rest = np.full(where.shape, ABSENT) if limit.slack is None else ops.level[:, limit.slack]
    where = (where | (rest != ABSENT) | limit.is_floor | limit.is_by_period) & np.isfinite(allowed)
    if limit.is_by_period:
        where = where.any(axis=0) & (np.arange(ops.steps)[:, None] == ops.steps - 1)
    lower = np.where((rest != ABSENT) | limit.is_floor, allowed, -np.inf)
    upper = np.where(where & (not limit.is_floor), allowed, np.inf)
    bounds = {"lower": lower.reshape(shape), "upper": upper.reshape(shape)}
    rows = builder.rows(ops.name(name), where.reshape(shape), **bounds).reshape(where.shape)
    for uses in limit.uses:
        _add_terms(ops, rows[-1:] if limit.is_by_period else rows, uses, ops.level)
    if limit.excess_cost is not None:
        is_open, most = (
            where & np.isfinite(ops.now(limit.excess_cost)),
            ops.now(ops.big_m.most_beyond(limit)),
        )
        ops.excess[name] = builder.variables(
            ops.name(f"{name}_excess"), is_open, upper=most, unit=limit.unit
        )
        builder.add(rows, ops.excess[name], -1)
    if limit.slack is not None:
        builder.add(rows, rest)
    if limit.added:
        _add_terms(ops, rows, limit.added, ops.active[None], -1)
    return rows.reshape(shape)


def _add_terms(ops: Operations, rows: Ints, terms: Terms, columns: Ints, sign: int = 1) -> None:
    ops.builder.add(rows[:, terms.row], columns[:, terms.column], sign * ops.now(terms.amount))


def add_switches(ops: Operations) -> None:
    """Each sum of flows is zero, or lies between its two bounds."""
    switches, (least, most), builder = ops.switches, ops.switch_bounds(), ops.builder
    chosen = ((least > 0) | (switches.charge[ops.period] > 0)) & (most > 0)
    ops.is_on = builder.variables(ops.name("ordered"), chosen, upper=1, integer=True)
    for rows, amount in (
        (builder.rows(ops.name("order_ceiling"), chosen, upper=0), most),
        # A minimum above all that could be used bars the switch, whatever its size.
        (builder.rows(ops.name("order_floor"), chosen, lower=0), np.minimum(least, 2 * most)),
    ):
        builder.add(rows[:, switches.switch], ops.flow[:, switches.lane])
        builder.add(rows, ops.is_on, -amount)


def single_sourcing(siblings: Sequence[Operations]) -> None:
    """All of such a customer's deliveries in a period come from one place, chosen at its epoch."""
    first = siblings[0]
    is_single, builder = first.network.market.single_source, first.builder
    if not is_single.any():
        return
    pairs = source_pairs(first.network)
    most = [
        ops.most_flow[:, pairs.lane]
        * ~ops.network.market.excused_sourcing[ops.when][:, pairs.customer[pairs.pair]]
        for ops in siblings
    ]
    possible = totals(np.sum(most, axis=(0, 1)), pairs.pair, len(pairs.customer)) > 0
    sourced = builder.variables(first.name("sourced"), possible, upper=1, integer=True)
    builder.add(builder.rows(first.name("one_source"), is_single, upper=1)[pairs.customer], sourced)
    for ops, own in zip(siblings, most, strict=True):
        ops.sourced, rows = sourced, builder.rows(ops.name("from_its_source"), own > 0, upper=0)
        builder.add(rows, ops.flow[:, pairs.lane])
        builder.add(rows, sourced[pairs.pair], -own)


def shipments_need_an_open_site(ops: Operations) -> None:
    """(29), lane by lane: a flow is at most its big M × the open variable of its origin.

    A plant's lanes to warehouses are left to (7), where its capacity is the tighter limit.
    """
    network, lanes = ops.network, ops.network.lanes
    tied = lanes.origin < network.site_count
    ample = share_of(network.largest(), network.sites.max_utilisation) > ops.big_m.load[
        ops.period
    ] * (1 + 1e-9)
    ample |= network.is_kept_at_plant.any(axis=1)
    tied[lanes.legs["trunk"]] = ample[lanes.origin[lanes.legs["trunk"]]]
    lane = np.flatnonzero(tied)
    rows = ops.builder.rows(ops.name("delivered_if_open"), ops.most_flow[:, lane] > 0, upper=0)
    ops.builder.add(rows, ops.flow[:, lane])
    ops.builder.add(rows, ops.is_open[lanes.origin[lane]], -ops.most_flow[:, lane])


def given_stock(builder: Builder, network: Network, stock: Floats) -> Ints:
    """Opening stock as fixed variables; rounding dust is left out."""
    unit, held = scales_of(network).product, holds_stock(network, stock)
    return builder.variables("opening_stock", held, lower=stock, upper=stock, unit=unit)


def idle_time(builder: Builder, network: Network, utilisation_rows: Ints) -> Ints:
    """Variables that ease (8), for callers that must go on when it cannot be met."""
    where, unit = utilisation_rows != ABSENT, scales_of(network).time
    idle = builder.variables("idle", where, upper=finite(network.largest()), unit=unit)
    builder.add(utilisation_rows, idle)
    return idle


def missed_rule(ops: Operations, name: str, rows: OperatingRows) -> Ints:
    """The same for a limit that yields. There are none where the scenario does not use it."""
    if name not in rows:
        return np.zeros((ops.steps, 0), dtype=np.int64)
    limit, own = ops.big_m.limits[name], rows[name].reshape(ops.steps, -1)
    most = ops.now(ops.big_m.most_beyond(limit))
    missed = ops.builder.variables(
        ops.name(f"{name}_missed"), own != ABSENT, upper=most, unit=limit.unit
    )
    ops.builder.add(own, missed, 1 if limit.is_floor else -1)
    return missed


def unserved_demand(builder: Builder, network: Network, service_rows: Ints) -> Ints:
    """The same for demand that must be served."""
    most, unit = network.market.demand.sum(axis=(2, 3)).max(), scales_of(network).product.min()
    unserved = builder.variables("unserved", service_rows != ABSENT, upper=most, unit=unit)
    builder.add(service_rows, unserved, -1)
    return unserved
