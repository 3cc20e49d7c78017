"""The rows whose duals the ascent moves: every limit, and the stock at the periods' borders."""

from typing import NamedTuple

import numpy as np

from rollplan.model.activities import NOWHERE, Terms, by_period
from rollplan.model.arrays import Floats, Ints, finite, ratio
from rollplan.model.limit import Limit
from rollplan.model.sourcing import delivery_shares
from rollplan.model.state import State
from rollplan.model.statement import YIELDING
from rollplan.planning.benders.subproblems.ascent.kernels import REAL, Array
from rollplan.planning.benders.subproblems.ascent.routes import Matrix, Routes, spans
from rollplan.planning.benders.subproblems.pricing import Unpriceable
from rollplan.planning.benders.subproblems.subproblem import PERTURBATION, perturbed

# The share of a full step that each dual takes. Several answer the same flow, and would overshoot.
USUAL_STEP = 0.35
STEP_SIZES = {"demand": 1.0, "volume": 0.2, "outage": 0.2, "opening_volume": 0.3, "cover": 0.6}
STEP_SIZES |= dict.fromkeys(("max_utilisation", "min_utilisation", "made_if_open", "known"), 0.75)
OF_SALES = ("demand", "served")  # whose duals follow from each sale's own choice
SIGNED = ("known", "premium", "stock")  # they fall below zero where goods are forced on the market


class Capacities(NamedTuple):
    most: Array  # [row]
    step_size: Array  # [row]: 0 where the dual stays at 0
    twin_share: Array  # [twin]: of the dual that it has in common with its first row
    most_held: Array  # [balance with stock], by period
    dock_share: Array  # [dock]: of each demand that it may ship


class PricedRows:
    """Each is counted in its `size`, the most that a unit of any activity uses of it."""

    def __init__(self, routes: Routes, state: State) -> None:
        self.routes = routes
        self.limits = routes.big_m.limits | _ties(routes) | _at_borders(routes, state)
        self._row_of = np.hstack([routes.row_of, routes.index("opening"), routes.index("border")])
        self.kept = {name: self._rows_in_use(name) for name in self.limits}
        self.rows = spans(**{name: len(own) for name, own in self.kept.items()})
        self.count, assets = self.rows["stock"].stop, routes.network.asset_count
        uses, added, parts, twins = [], [], [], [np.zeros((2, 0), dtype=int)]
        for name, limit in self.limits.items():
            position = np.full(limit.size, NOWHERE)
            position[self.kept[name]] = np.arange(self.count)[self.rows[name]]
            if first := limit.twin_of:  # one dual serves both, or each would chase the other
                at = self.rows[first].start + np.searchsorted(self.kept[first], self.kept[name])
                twins.append(np.array([at, position[self.kept[name]]]))
            for terms in () if name in OF_SALES or first else limit.uses:
                uses.append(self._matrix(position[terms.row], self._row_of[terms.column], terms))
            if terms_added := limit.added:  # of the design as it is, perturbed, or a period earlier
                kind = 0 if limit.is_floor else 2 if name == "opening_volume" else 1
                column = terms_added.column + kind * assets
                added.append(self._matrix(position[terms_added.row], column, terms_added))
            parts.append(routes.over_time(limit.by_row[..., self.kept[name]]))
        used, given = (
            Matrix(*map(np.concatenate, zip(*each, strict=True))) for each in (uses, added)
        )
        size = np.zeros(self.count, REAL)
        np.maximum.at(size, used.rows, np.abs(used.weights).max(axis=1))
        self._first, self._twin = np.hstack(twins)
        size[self._twin] = size[self._first]
        self.size = np.where(size > 0, size, REAL(1))[:, None]
        self.uses = used._replace(weights=used.weights / self.size[used.rows])
        # What an activity gives back counts as room, since the steps compare load with room.
        gives = self.uses.weights.min(axis=1, initial=0) < 0
        self.takes, gifts = (Matrix(*(x[own] for x in self.uses)) for own in (~gives, gives))
        self.gives = gifts._replace(weights=-gifts.weights)
        self.by_period = [self.rows[name] for name, own in self.limits.items() if own.is_by_period]
        self._added = given._replace(weights=given.weights / self.size[given.rows])
        allowed = np.concatenate(parts) / self.size
        self._allowed = np.where(np.isfinite(allowed), allowed, REAL(0))
        exists = np.isfinite(allowed) & (np.arange(routes.width) < routes.steps)
        self.is_floor = self._marks([name for name, own in self.limits.items() if own.is_floor])
        self.is_signed = self.is_floor | self._marks(list(SIGNED))
        # What no design leaves any of is barred outright, since its dual would rise without end.
        largest = self._most(np.ones((3 * assets, routes.width), REAL))
        self.ceiling = np.where(self.is_floor, REAL(0), np.full(exists.shape, np.inf, REAL))
        for name, limit in self.limits.items():
            if limit.excess_cost is not None:  # at which more can be had
                cost = routes.over_time(limit.excess_cost[..., self.kept[name]] / routes.money)
                self.ceiling[self.rows[name]] = cost * self.size[self.rows[name]]
        is_hard = np.isinf(self.ceiling) & ~self._marks(
            ["demand", *(set(YIELDING) & set(self.rows))]
        )
        self.is_barred = exists & (largest <= 0) & ~self.is_signed & is_hard
        self._step_size = (exists & ~self.is_barred).astype(REAL)
        self._has_twin, self._step_size[self._twin] = exists[self._twin], 0
        for name, own in self.rows.items():
            self._step_size[own] *= STEP_SIZES.get(name, USUAL_STEP)

    def _rows_in_use(self, name: str) -> Ints:
        limit, routes = self.limits[name], self.routes
        if name in OF_SALES:
            return np.arange(limit.size if name == "demand" else 0)
        short = routes.does.short
        if limit.slack is not None or any(np.isin(own.column, short).any() for own in limit.uses):
            raise Unpriceable(name, "it counts shortages")
        if limit.is_floor and any((own.amount < 0).any() for own in limit.uses):
            raise Unpriceable(name, "it is a floor that some activity lowers; turn it round")
        is_used = np.zeros(limit.size, dtype=bool)
        for terms in limit.uses:
            is_used[terms.row[self._row_of[terms.column] != NOWHERE]] = True
        return np.flatnonzero(is_used & np.isfinite(limit.by_row).any(axis=(0, 1)))

    def _matrix(self, rows: Ints, columns: Ints, terms: Terms) -> Matrix:
        kept = (rows != NOWHERE) & (columns != NOWHERE)
        return Matrix(rows[kept], columns[kept], self.routes.over_time(terms.amount[..., kept]))

    def _marks(self, names: list[str]) -> np.ndarray:
        marked = np.zeros((self.count, 1), dtype=bool)
        for name in names:
            marked[self.rows[name]] = True
        return marked

    def _most(self, in_service: Array) -> Array:
        most = self._allowed.copy()
        self._added.add(most, in_service)
        return most

    def capacities(self, design: Floats, learning: bool) -> Capacities:
        """Under a [period, asset] design. The prices of stock move only while `learning`."""
        routes, network, big_m = self.routes, self.routes.network, self.routes.big_m
        point = perturbed(big_m, design)
        kinds = np.hstack([design, point, np.roll(point, 1, axis=0)])
        most = self._most(routes.over_time(by_period(kinds)))
        step_size = self._step_size * ~(self.is_floor & (most <= 0))
        step_size[self.rows["stock"]] *= learning
        first, twin = most[self._first], np.where(self._has_twin, most[self._twin], np.inf)
        most[self._first] = np.minimum(first, twin)
        is_open, room = point[:, : network.site_count], network.installed(point, big_m.room)
        held = np.minimum(
            ratio(room[..., None], network.stock_volume), big_m.stock * is_open[..., None]
        )
        share = delivery_shares(network, network.sites.availability).clip(min=PERTURBATION)
        share *= network.lanes.at_nodes(is_open, 1.0)[:, None]
        return Capacities(
            most.clip(min=0),
            step_size,
            (1 + np.sign(first - twin)) / 2,
            held[routes.periods][:, routes.site, routes.product].T.astype(REAL, order="C"),
            routes.over_time(share[..., network.lanes.origin[routes.dock_lane]]),
        )

    def of_every_row(self, duals: Array, capacities: Capacities, barring: REAL) -> Array:
        """A dual that two rows have in common goes to the tighter."""
        duals = duals + barring * self.is_barred
        duals[self._twin] = duals[self._first] * capacities.twin_share
        duals[self._first] -= duals[self._twin]
        return duals

    def by_family(self, duals: Array) -> dict[str, Floats]:
        """[period to come, subperiod, ...] values in each limit's full shape and own units."""
        steps, found = self.routes.by_period(duals * (self.routes.money / self.size)), {}
        for name, limit in self.limits.items():
            full = np.zeros((*steps.shape[:2], limit.size))
            full[..., self.kept[name]] = steps[..., self.rows[name]]
            found[name] = full.reshape(*steps.shape[:2], *limit.allowed.shape[2:])
        return found

    def from_families(self, found: dict[str, Floats]) -> Array:
        """The reverse, for the last periods of those given."""
        routes, duals = self.routes, np.zeros((self.count, self.routes.width), REAL)
        for name, limit in self.limits.items():
            steps = np.concatenate([*found.get(name, np.zeros((1, 0)))])[-routes.steps :]
            if steps.shape == (routes.steps, *limit.allowed.shape[2:]):
                by_row = steps.reshape(routes.steps, -1).T
                duals[self.rows[name], : routes.steps] = by_row[self.kept[name]]
        return duals * self.size / REAL(routes.money)


def _ties(routes: Routes) -> dict[str, Limit]:
    """Goods that take no room would pass through a closed hub for nothing. A toll keeps them out,
    and reaches a cut through the values of the goods."""
    network, lanes = routes.network, routes.network.lanes
    lane = lanes.legs["transfer"]
    cell = np.arange(routes.does.stock.size).reshape(routes.does.stock.shape)
    is_weightless = network.goods.volume[lanes.good[lane]] == 0
    origin = cell[lanes.origin[lane], lanes.good[lane]]
    passed = Terms.of(origin, routes.does.flow[lane], is_weightless)
    most = Terms.of(cell, np.arange(len(cell))[:, None], by_period(routes.big_m.passing))
    return {"passed": Limit(np.zeros((1, 1, cell.size)), (passed,), most)}


def _at_borders(routes: Routes, state: State) -> dict[str, Limit]:
    """The stock that opens a period: it fitted in, it is what is known in the first, and later it
    is what the period before passes on, by product and by balance. They come last."""
    network, site, product = routes.network, routes.site, routes.product
    each = np.arange(len(site))
    opening, border = routes.does.count + each, routes.does.count + len(each) + each
    period, subperiod = np.ogrid[: network.periods, : network.subperiods]
    is_first, is_later = (
        (subperiod == 0) & own for own in (period == state.period, period > state.period)
    )

    def later(count: int) -> Floats:
        return np.where(is_later[..., None], np.zeros(count), np.inf)

    stock, room = state.stock[site, product], by_period(np.roll(routes.big_m.room, 1, axis=0))
    fitted = Terms.of(site, opening, network.stock_volume[site, product])
    installed = Terms.of(network.assets.site, np.arange(network.asset_count), finite(room))
    known = np.where(is_first[..., None] & (stock > 0), stock, np.inf)
    return {
        "opening_volume": Limit(later(network.site_count), (fitted,), installed),
        "known": Limit(known, (Terms.of(each, opening),)),
        "premium": Limit(later(len(network.goods.products)), (Terms.of(product, border),)),
        "stock": Limit(later(len(each)), (Terms.of(each, border),)),
    }
