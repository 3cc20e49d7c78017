"""A small tree drawn from the `uncertainty` processes, around what the firm now expects."""

from dataclasses import replace
from itertools import product

import numpy as np

from rollplan.model.arrays import Floats, finite, ratio, share_of
from rollplan.model.conditions import Conditions
from rollplan.model.futures import Futures
from rollplan.model.network import Network
from rollplan.scenario.uncertainty import Uncertainty

# The ways that the next periods may go, by how many named futures are left at most.
BRANCHES = {1: (3, 2), 2: (2, 2), 4: (2,)}
LEVELS = {2: ("low", "high"), 3: ("low", "middle", "high")}
STREAM = 20  # the firm's own: the seed of the world is not known here


def sampled(futures: Futures, spec: Uncertainty, period: int) -> Futures:
    """Each future split into equally likely ones. They part in this period and the next."""
    shape = next((ways for most, ways in BRANCHES.items() if len(futures) <= most), ())
    shape = shape[: futures.networks[0].periods - period]
    names, networks = [], []
    for name, centre in zip(futures.names, futures.networks, strict=True):
        # Named futures that look alike get the same draws, and so still do.
        random = np.random.default_rng([STREAM, period])
        paths = [Conditions.of(centre)]
        for k, ways in enumerate(shape, period):
            paths = [new for path in paths for new in _split(path, centre, spec, k, ways, random)]
        networks += [_excusing_slumps(path.imposed_on(centre), centre) for path in paths]
        turns = product(*(LEVELS[ways] for ways in shape))
        names += [": ".join(filter(None, [name, " then ".join(each)])) for each in turns]
    count = len(names) // len(futures)
    tree = replace(
        futures,
        names=tuple(names),
        probability=futures.probability.repeat(count) / count,
        networks=tuple(networks),
    )
    is_uncertain = len(np.unique(tree.alike[-1])) > len(np.unique(futures.alike[-1]))
    return tree if is_uncertain else futures


def _split(
    path: Conditions,
    network: Network,
    spec: Uncertainty,
    period: int,
    ways: int,
    random: np.random.Generator,
) -> list[Conditions]:
    """Stratified draws: each figure has its true mean and spread over the `ways`, however few."""
    length, market, supply = network.subperiods, network.market, network.supply
    points = np.linspace(-1, 1, ways)
    points /= points.std()
    now, ahead = slice(period * length, (period + 1) * length), slice(period * length, None)
    age = np.arange(network.periods - period).repeat(length)

    def shuffled(*shape: int) -> Floats:
        return random.permuted(np.tile(points, (*shape, 1)), axis=-1)

    def factors(spread: float, normal: Floats) -> Floats:
        """[way, ...] from [..., way]"""
        factor = np.exp(np.sqrt(np.log1p(spread**2)) * np.moveaxis(normal, -1, 0))
        return factor / factor.mean(axis=0)

    def shocks(spread: float, persistence: float, normal: Floats) -> Floats:
        """[way, step, series]"""
        return factors(spread, (persistence**age)[:, None, None] * normal)

    goods = network.goods
    demand = shocks(spec.demand_shock, spec.demand_persistence, points[None])[..., None]
    noise = factors(spec.demand_noise, shuffled(*market.demand.shape[1:]))
    price = shocks(spec.price_shock, spec.price_persistence, shuffled(len(goods.products)))
    cost = shocks(spec.material_price_shock, spec.price_persistence, shuffled(len(goods.items)))
    # What must be served has no price to weigh against its cost, so it is left as forecast.
    is_owed = (market.must_serve | (market.contracted > 0)).reshape(path.demand.shape)
    site_rate = np.where(network.sites.is_plant, spec.plant_outage_rate, spec.warehouse_outage_rate)
    supplier_rate = np.full(len(supply.suppliers), spec.supplier_outage_rate)
    sites, suppliers = (
        _outages(rate * (not is_owed.any()), spec, length, ways, random)
        for rate in (site_rate, supplier_rate)
    )
    split = [path.copy() for _ in range(ways)]
    for way, new in enumerate(split):
        new.demand[ahead] *= demand[way]
        new.demand[now] *= noise[way]
        new.demand[is_owed] = path.demand[is_owed]
        new.price[ahead] *= price[way][:, None]
        new.material_price[ahead] *= cost[way][:, supply.material]
        new.availability[now] *= sites[way]
        left = suppliers[way][:, supply.supplier]
        new.supply_capacity[now] = share_of(new.supply_capacity[now], left)
    return split


def _outages(
    rate: Floats, spec: Uncertainty, length: int, ways: int, random: np.random.Generator
) -> Floats:
    """[way, subperiod, place]: the share of capacity left. At most one outage in each way."""
    ticket = random.permuted(np.tile(np.arange(ways)[:, None], len(rate)), axis=0)
    strikes = (ticket + random.random(len(rate))) / ways < rate
    age = np.arange(length)[:, None] - random.integers(length, size=(ways, 1, len(rate)))
    is_down = strikes[:, None] & (age >= 0) & (age < round(spec.outage_duration))
    return 1 - spec.outage_severity * is_down


def _excusing_slumps(network: Network, centre: Network) -> Network:
    """A run lets a plant fall short of its minimum utilisation, so a draw rules out no design."""
    sites = network.sites
    sold = ratio(network.market.demand, centre.market.demand, 1.0).min(axis=(2, 3), initial=1.0)
    is_cut = (network.supply.capacity < centre.supply.capacity).any(axis=2)
    is_cut |= (sites.availability < centre.sites.availability).any(axis=2)
    floor = sites.min_utilisation * sites.is_plant * finite(network.largest())
    excused = sites.excused_time + (1 - sold * ~is_cut)[..., None] * floor
    return replace(network, sites=replace(sites, excused_time=excused))
