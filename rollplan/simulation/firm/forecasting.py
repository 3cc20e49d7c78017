"""Forecasts: the scenario's own, brought up to date from what has been observed."""

import numpy as np

from rollplan.model.arrays import Bools, Floats, Ints, ratio, share_of, totals
from rollplan.model.network import Network
from rollplan.simulation.conditions import Conditions

FORECASTS = ("adaptive", "given")

# The weight that one period's observations get. A single cell is noisier than a product's total,
# so its own departure is learnt more slowly.
SHARED_WEIGHT = 0.7
OWN_WEIGHT = 0.4


class Forecaster:
    """Sees one subperiod at a time. With nothing unexpected in them, it changes no digit."""

    def __init__(self, outlook: Network, adaptive: bool) -> None:
        self._outlook, self._adaptive = outlook, adaptive
        self._given = Conditions.of(outlook)
        self._known = self._given.copy()
        self._steps_seen = 0
        products = np.indices(outlook.market.demand.shape[2:])[1]
        self._demand = _Level(products, outlook.subperiods)
        self._price = _Level(products, outlook.subperiods)
        self._material_price = _Level(outlook.supply.material, outlook.subperiods)
        self._unforeseen_demand = np.zeros(products.shape)
        self._supply = _Outages(len(outlook.supply.supplier))
        self._sites = _Outages(outlook.site_count)

    def observe(self, seen: Conditions) -> None:
        """Take in the next subperiod."""
        given = self._given.at(self._steps_seen)
        for known, value in zip(self._known, seen, strict=True):
            known[self._steps_seen] = value
        self._steps_seen += 1
        self._demand.update(seen.demand, given.demand, given.demand > 0)
        self._price.update(seen.price, given.price, given.demand + seen.demand > 0)
        self._material_price.update(
            np.abs(seen.material_price), np.abs(given.material_price), given.supply_capacity > 0
        )
        # No ratio can describe demand where none was forecast.
        surprise = np.where(given.demand > 0, 0.0, seen.demand - self._unforeseen_demand)
        self._unforeseen_demand += self._demand.own_rate * surprise
        self._supply.update(seen.supply_capacity, given.supply_capacity)
        self._sites.update(seen.availability, given.availability)

    def network(self) -> Network:
        """What has been observed, followed by what is now expected."""
        conditions = self._known.copy()
        if self._adaptive:
            ahead = conditions.at(slice(self._steps_seen, None))
            scaled = ahead.demand * self._demand.factor
            ahead.demand[:] = np.where(ahead.demand > 0, scaled, self._unforeseen_demand)
            ahead.price[:] *= self._price.factor
            ahead.material_price[:] *= self._material_price.factor
            self._supply.extend(ahead.supply_capacity)
            self._sites.extend(ahead.availability)
        return conditions.imposed_on(self._outlook)


class _Level:
    """Exponential smoothing of observed / forecast: for each group, and each cell within it."""

    def __init__(self, group: Ints, subperiods: int) -> None:
        self._group, self._groups = group, int(group.max(initial=0)) + 1
        self._shared, self._own = np.ones(self._groups), np.ones(group.shape)
        self._shared_rate = 1 - (1 - SHARED_WEIGHT) ** (1 / subperiods)
        self.own_rate = 1 - (1 - OWN_WEIGHT) ** (1 / subperiods)

    def update(self, seen: Floats, given: Floats, traded: Bools) -> None:
        traded = traded & (given > 0)
        seen_total, given_total = (
            totals(x[traded], self._group[traded], self._groups) for x in (seen, given)
        )
        shared = ratio(seen_total, given_total, self._shared)
        self._shared += self._shared_rate * (shared - self._shared)
        own = ratio(seen, traded * given * shared[self._group], self._own)
        self._own += self.own_rate * (own - self._own)

    @property
    def factor(self) -> Floats:
        return self._shared[self._group] * self._own


class _Outages:
    """An unannounced outage that has lasted n subperiods is expected to last n − 1 more."""

    def __init__(self, count: int) -> None:
        self._share_left, self._age = np.ones(count), np.zeros(count)

    def update(self, seen: Floats, given: Floats) -> None:
        self._share_left = ratio(seen, given, 1.0 - (np.isinf(given) & (seen == 0)))
        self._age = np.where(self._share_left != 1, self._age + 1, 0)

    def extend(self, ahead: Floats) -> None:
        lasting = np.arange(1, len(ahead) + 1)[:, None] < self._age
        ahead[:] = share_of(ahead, np.where(lasting, self._share_left, 1.0))
