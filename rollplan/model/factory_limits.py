"""The rules of operations that most scenarios do without. Each gives None where it is not used."""

from dataclasses import replace

import numpy as np

from rollplan.model.activities import Activities, Terms, by_period
from rollplan.model.arrays import Floats, Ints, finite
from rollplan.model.limit import Limit
from rollplan.model.network import Network
from rollplan.model.scales import scales_of
from rollplan.model.unit_costs import lane_footprints


def resource_capacity(network: Network, does: Activities) -> Limit | None:
    """The time used of a machine or of labour is within its capacity, or else is overtime."""
    resources = network.resources
    if not resources.names:
        return None
    row, (option, enlarged) = np.arange(len(resources.names)), np.nonzero(resources.added)
    own = Terms.of(row, resources.site, resources.capacity)
    return Limit(
        np.zeros((1, 1, len(row))),
        (Terms.of(row[:, None], does.made[resources.site], resources.time),),
        own.joined(Terms.of(enlarged, option, resources.added[option, enlarged])),
        network.sites.availability[..., resources.site],
        excess_cost=overtime_cost(resources.overtime, resources.overtime_cost),
        unit=scales_of(network).resource,
    )


def resource_overtime(network: Network, does: Activities) -> Limit | None:
    resources = network.resources
    return with_overtime(resource_capacity(network, does), resources.site, resources.overtime)


def overtime_cost(overtime: Floats, cost: Floats) -> Floats | None:
    return np.where(overtime > 0, cost, np.inf) if overtime.any() else None


def with_overtime(regular: Limit | None, site: Ints, overtime: Floats) -> Limit | None:
    """Time is within the regular hours and the [period, subperiod, row] overtime together."""
    if not (regular and regular.added and overtime.any()):
        return None
    added = regular.added.joined(Terms.of(np.arange(len(site)), site, overtime))
    allowed = np.where(overtime > 0, 0.0, np.inf)
    return replace(regular, allowed=allowed, added=added, excess_cost=None)


def contracts(network: Network, does: Activities) -> Limit | None:
    """A customer gets at least the share of its demand that a contract names."""
    market, (lane, customer, product) = network.market, network.lanes.sales
    if not market.contracted.any():
        return None
    owed = market.contracted * market.demand - network.excuse("contract")
    sold = Terms.of(customer * does.short.shape[1] + product, does.flow[lane])
    allowed = np.where(market.contracted > 0, owed, -np.inf)
    return Limit(allowed, (sold,), is_floor=True, unit=_by_product(network, does.short))


def least_stock(network: Network, does: Activities) -> Limit | None:
    """A site in service holds its min_stock, and at the horizon's end its final_stock."""
    least, cell = network.least_stock, _cells(does)
    if not least.any():
        return None
    allowed = np.where(least > 0, -network.excuse("min_stock"), -np.inf)
    needed = Terms.of(cell, np.arange(len(cell))[:, None], least)
    held, unit = Terms.of(cell, does.stock), _by_product(network, cell)
    return Limit(allowed, (held,), needed, is_floor=True, unit=unit)


def most_stock(network: Network, does: Activities) -> Limit | None:
    """And no more than its max_stock."""
    most, cell = by_period(network.stock_rules.most), _cells(does)
    if not np.isfinite(most).any():
        return None
    allowed = np.where(np.isfinite(most), network.excuse("max_stock"), np.inf)
    room = Terms.of(cell, np.arange(len(cell))[:, None], finite(most))
    return Limit(allowed, (Terms.of(cell, does.stock),), room, unit=_by_product(network, cell))


def days_of_cover(network: Network, does: Activities) -> Limit | None:
    """Closing stock is at least a share of what the site has shipped in the subperiod."""
    cover, cell, (lane, site, product) = (
        network.stock_rules.cover,
        _cells(does),
        network.lanes.departures,
    )
    if not cover.any():
        return None
    allowed = np.where(by_period(cover) > 0, network.excuse("cover"), np.inf)
    sent = Terms.of(cell[site, product], does.flow[lane], by_period(cover[:, site, product]))
    held = Terms.of(cell, does.stock, -1.0 * cover.any(axis=0))
    return Limit(allowed, (sent, held), unit=_by_product(network, cell))


def footprint_caps(network: Network, does: Activities) -> Limit | None:
    """A period's total of each footprint, that of the sites in service too, is within its cap."""
    footprints = network.footprints
    if not np.isfinite(footprints.at_most).any():
        return None
    row, site = np.arange(len(footprints.names)), np.arange(network.site_count)
    moved = np.array([lane_footprints(network, k) for k in range(network.periods)])
    uses = (
        Terms.of(row, does.flow[:, None], moved),
        Terms.of(row, does.made[..., None], by_period(footprints.by_making)),
    )
    allowed = by_period(footprints.at_most) + network.excuse("footprint")[:, -1:]
    standing, unit = Terms.of(row, site[:, None], -footprints.by_site), scales_of(network).footprint
    return Limit(allowed, uses, standing, is_by_period=True, unit=unit)


def _cells(does: Activities) -> Ints:
    return np.arange(does.stock.size).reshape(does.stock.shape)


def _by_product(network: Network, cells: Ints) -> Floats:
    return np.tile(scales_of(network).product, len(cells))
