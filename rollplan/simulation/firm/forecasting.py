"""Forecasts: the scenario's own, brought up to date from what has been observed."""

import numpy as np

from rollplan.model.arrays import Bools, Floats, Ints, ratio, share_of, totals
from rollplan.model.conditions import Conditions
from rollplan.model.network import Network
from rollplan.simulation.firm.trends import extrapolate

FORECASTS = ("adaptive", "level", "given")

# The weight that one period's observations get. A single cell is noisier than a product's total,
# so its own departure is learnt more slowly.
SHARED_WEIGHT = 0.7
OWN_WEIGHT = 0.4


class Forecaster:
    """Sees one subperiod at a time. With nothing unexpected in them, it changes no digit."""

    def __init__(self, outlook: Network, kind: str) -> None:
        self._outlook, self._learns = outlook, kind != "given"
        self._given = Conditions.of(outlook)
        self._known = self._given.copy()
        self._steps_seen = 0
        products = np.indices(outlook.market.demand.shape[2:])[1]
        self._demand, self._price, self._material_price = (
            Trend(group, outlook.subperiods, outlook.periods)
            if kind == "adaptive"
            else Level(group, outlook.subperiods)
            for group in (products, products, outlook.supply.material)
        )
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
        self._unforeseen_demand += _rate(OWN_WEIGHT, self._outlook.subperiods) * surprise
        self._supply.update(seen.supply_capacity, given.supply_capacity)
        self._sites.update(seen.availability, given.availability)

    def network(self) -> Network:
        """What has been observed, followed by what is now expected."""
        conditions = self._known.copy()
        if self._learns:
            ahead = conditions.at(slice(self._steps_seen, None))
            scaled = ahead.demand * self._demand.factor
            ahead.demand[:] = np.where(ahead.demand > 0, scaled, self._unforeseen_demand)
            ahead.price[:] *= self._price.factor
            ahead.material_price[:] *= self._material_price.factor
            self._supply.extend(ahead.supply_capacity)
            self._sites.extend(ahead.availability)
            if self._steps_seen:  # a duty that came as a surprise is taken to stay
                now, given = (
                    own.duty_rate[self._steps_seen - 1] for own in (self._known, self._given)
                )
                ahead.duty_rate[:, now != given] = now[now != given]
        return conditions.imposed_on(self._outlook)


def _rate(weight: float, subperiods: int) -> float:
    """The weight of one subperiod, where a whole period has this one."""
    return 1 - (1 - weight) ** (1 / subperiods)


class Level:
    """Exponential smoothing of observed / forecast: for each group, and each cell within it."""

    def __init__(self, group: Ints, subperiods: int) -> None:
        self._group, self._groups = group, int(group.max(initial=0)) + 1
        self._shared, self._own = np.ones(self._groups), np.ones(group.shape)
        self._shared_rate = _rate(SHARED_WEIGHT, subperiods)
        self._own_rate = _rate(OWN_WEIGHT, subperiods)

    def update(self, seen: Floats, given: Floats, traded: Bools) -> None:
        traded = traded & (given > 0)
        seen_total, given_total = (
            totals(x[traded], self._group[traded], self._groups) for x in (seen, given)
        )
        shared = ratio(seen_total, given_total, self._shared)
        self._shared += self._shared_rate * (shared - self._shared)
        own = ratio(seen, traded * given * shared[self._group], self._own)
        self._own += self._own_rate * (own - self._own)

    @property
    def factor(self) -> Floats:
        return self._shared[self._group] * self._own


class Trend:
    """Extrapolates observed / forecast from the finished periods, once there are two of them.

    Until then, and within a period, it smooths the level of what that leaves unexplained.
    """

    def __init__(self, group: Ints, subperiods: int, periods: int) -> None:
        self._group, self._subperiods, self._periods = group, subperiods, periods
        self._level = Level(group, subperiods)
        self._path = np.ones((periods, *group.shape))
        self._seen: list[Floats] = []  # by step, and zero where nothing was traded
        self._given: list[Floats] = []

    def update(self, seen: Floats, given: Floats, traded: Bools) -> None:
        self._level.update(seen, given * self._path[len(self._seen) // self._subperiods], traded)
        traded = traded & (given > 0)
        self._seen.append((seen * traded).ravel())
        self._given.append((given * traded).ravel())
        finished, begun = divmod(len(self._seen), self._subperiods)
        if not begun and 2 <= finished < self._periods:
            self._path = self._extrapolated().reshape(self._path.shape)
            self._level = Level(self._group, self._subperiods)

    @property
    def factor(self) -> Floats:
        """For each step still to come."""
        steps = np.arange(len(self._seen), self._periods * self._subperiods)
        return self._path[steps // self._subperiods] * self._level.factor

    def _extrapolated(self) -> Floats:
        group, seen, given = self._group.ravel(), np.array(self._seen), np.array(self._given)
        seen_total, given_total = (
            totals(x, group, int(group.max(initial=0)) + 1) for x in (seen, given)
        )
        shared = ratio(seen_total, given_total, 0.0)
        own = self._path_of(seen, given * shared[:, group])
        return self._path_of(seen_total, given_total)[:, group] * own

    def _path_of(self, seen: Floats, given: Floats) -> Floats:
        """[period, series] from [step, series]."""
        seen, given = (
            x.reshape(len(x) // self._subperiods, self._subperiods, -1) for x in (seen, given)
        )
        weight = ratio(given, given.sum(axis=1, keepdims=True), 0.0)
        ratios = np.ones(seen[:, 0].shape)
        for period in range(len(ratios)):  # one without trade repeats the one before
            ratios[period] = ratio(
                seen[period].sum(axis=0), given[period].sum(axis=0), ratios[period - 1]
            )
        # The scatter between subperiods tells how much of a period's figure is noise.
        scatter = (weight * (ratio(seen, given, 0.0) - ratios[:, None])) ** 2
        noise = ratio(scatter.sum(axis=1), 1 - (weight**2).sum(axis=1), 0.0).mean(axis=0)
        path, departs = np.ones((self._periods, seen.shape[-1])), (ratios != 1).any(axis=0)
        path[:, departs] += extrapolate(ratios[:, departs] - 1, noise[departs], self._periods)
        return path.clip(min=0)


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
