"""What each limit allows under a design, and how its price may move."""

from typing import NamedTuple

import numpy as np

from rollplan.model.arrays import Floats, finite, ratio, share_of
from rollplan.model.sourcing import delivery_shares
from rollplan.model.state import State
from rollplan.planning.benders.subproblems.ascent.kernels import REAL, Array
from rollplan.planning.benders.subproblems.ascent.routes import Routes
from rollplan.planning.benders.subproblems.period import SLIVER, perturbed

PACES = (
    {"demand": 1.0, "volume": 0.2, "room": 0.3}
    | dict.fromkeys(("plant", "idle", "made", "known"), 0.75)
    | dict.fromkeys(("supply", "throughput", "passed", "lane"), 0.35)
    | dict.fromkeys(("premium", "stock"), 0.35)
)

AT_BORDERS = ("room", "known", "premium", "stock")  # they apply to a period's first subperiod
SIGNED = ("known", "premium", "stock")  # they fall below zero where goods are forced on the market


class Capacities(NamedTuple):
    most: Array  # [limit]
    pace: Array  # [limit]: 0 where the price stays at 0
    most_held: Array  # [warehouse and product], by period
    dock_share: Array  # [dock]: of each demand that it may ship
    intake_share: Array  # [lane limit]: of its price, which goes to the end that is less open


def capacities(routes: Routes, state: State, design: Floats, learning: bool) -> Capacities:
    """Each as far as it can be filled. The prices of stock move only while `learning`."""
    network, ceilings, limits = routes.network, routes.ceilings, routes.limits
    sites, assets, volume = network.sites, network.assets, network.goods.volume
    plants, warehouses = routes.plants, routes.warehouses
    point, available = perturbed(ceilings, design), sites.availability.clip(min=SLIVER)
    most_used = np.where(sites.is_plant, sites.max_utilisation, 1.0)[assets.site]
    usable = np.minimum(share_of(assets.capacity, most_used), ceilings.load[:, assets.site])
    installed, is_open = network.installed(point, usable), point[:, : network.site_count]
    least = network.installed(point, finite(assets.capacity)) * sites.min_utilisation
    least = (least[:, None] * available - sites.excused_time) * (is_open > SLIVER)[:, None]
    passing = (ceilings.passing @ volume)[:, assets.site]
    throughput = network.installed(point, np.minimum(assets.throughput, passing))
    known = np.zeros_like(ceilings.stock)
    known[state.period] = state.stock

    origin, destination = network.lanes.at_nodes(is_open, 1.0).T[network.lanes.limited_ends]
    is_entered = network.lanes.limited_ends[1] < network.site_count
    at_intake = is_entered[:, None] * (0.5 + 0.5 * np.sign(origin - destination))

    most = np.zeros((limits.count, routes.width), REAL)
    most[limits["demand"]] = routes.demand
    for name, by_subperiod in (
        ("supply", routes.offered),
        ("plant", (installed[:, None] * available)[..., plants]),
        ("idle", least[..., plants].clip(min=0)),
        ("throughput", (throughput[:, None] * available)[..., warehouses]),
    ):
        most[limits[name]] = routes.over_time(by_subperiod, by_subperiod=True)
    for name, by_period in (
        ("volume", installed[:, warehouses]),
        ("lane", network.lanes.limits.capacity.clip(max=1e30) * np.minimum(origin, destination).T),
        # Goods that take no time or room pay a toll instead, which keeps them from closed sites.
        ("made", (ceilings.made * is_open[..., None])[:, plants]),
        ("passed", (ceilings.passing * is_open[..., None])[:, warehouses]),
        ("room", np.roll(installed, 1, axis=0)[:, warehouses]),
        ("known", known[:, warehouses]),
    ):
        most[limits[name]] = routes.over_time(by_period)

    most_held = np.minimum(ratio(installed[..., None], volume), ceilings.stock * is_open[..., None])
    share = delivery_shares(network, sites.availability).clip(min=SLIVER)
    share *= network.lanes.at_nodes(is_open, 1.0)[:, None]
    return Capacities(
        most / routes.size,
        _paces(routes, most, learning),
        routes.over_time(most_held[:, warehouses])[routes.every_period(0)].copy(),
        routes.over_time(share[..., network.lanes.origin[routes.dock_lane]], by_subperiod=True),
        routes.over_time(at_intake.T),
    )


def _paces(routes: Routes, most: Array, learning: bool) -> Array:
    limits, step = routes.limits, np.arange(routes.width)
    pace = np.ones_like(most) * routes.is_used[:, None]
    pace[limits["demand"]] = 1
    for name in limits.shapes:
        pace[limits[name]] *= PACES[name]
    for name in AT_BORDERS:
        pace[limits[name]] *= (step % routes.network.subperiods == 0) & (
            (step == 0) == (name == "known")
        )
    for name in ("idle", "known", "made"):
        pace[limits[name]] *= most[limits[name]] > 0
    pace[limits["stock"]] *= learning
    return pace * (step < routes.steps)
