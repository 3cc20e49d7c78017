"""Duties and footprints as arrays."""

import numpy as np

from rollplan.model.arrays import Bools, Floats, Ints
from rollplan.model.lanes import Lanes, Role
from rollplan.model.levies import Duties, Footprints
from rollplan.model.network import Goods
from rollplan.scenario.arrays.rows import governing_rows, spread, times
from rollplan.sheets.table import Table, Tables

_PLACES = (("facilities", "facility"), ("suppliers", "supplier"), ("customers", "customer"))


def matching_lanes(tables: Tables, lanes: Lanes, goods: Goods) -> tuple[Bools, Ints]:
    """[row of duties, lane], and how specific each row is."""
    table, item = tables["duties"], lanes.good + len(goods.materials) * ~lanes.is_raw
    names = np.array([*(n for t, column in _PLACES for n in tables[t][column]), None], dtype=object)
    countries = np.array(
        [*(c for t, _ in _PLACES for c in tables[t]["country"]), None], dtype=object
    )
    matches, rank = np.zeros((len(table), len(lanes)), dtype=bool), np.zeros(len(table), np.int64)
    is_stated = lanes.role[lanes.origin] != Role.OUTSIDE
    for row, (*ends, product, period) in enumerate(table.zipped(*table.schema.key)):
        matches[row] = is_stated & (product is None or item == goods.items.index(product))
        for end, node in zip(ends, (lanes.origin, lanes.destination), strict=True):
            matches[row] &= ((names == end) | (countries == end))[node]
        given = [*(end in names and end not in countries for end in ends), product, period]
        rank[row] = sum(8 >> n for n, is_given in enumerate(given) if is_given)
    return matches, rank


def make_duties(tables: Tables, lanes: Lanes, goods: Goods, horizon: tuple[int, int]) -> Duties:
    table, (matches, rank) = tables["duties"], matching_lanes(tables, lanes, goods)
    lane = np.flatnonzero(matches.any(axis=0))
    item = (lanes.good + len(goods.materials) * ~lanes.is_raw)[lane]
    kinds, tariff = np.unique(np.vstack([item, matches[:, lane]]), axis=1, return_inverse=True)
    governing, nearest = np.full((2, horizon[0], kinds.shape[1]), -1)
    for row in np.argsort(rank, kind="stable").tolist():
        period, is_matched = table["period"][row], kinds[1 + row] > 0
        governing[period - 1 if period else slice(None), is_matched] = nearest[:, is_matched] = row
    origins = table.names("origin")
    return Duties(
        lane,
        tariff.ravel(),
        spread(table.floats("rate"), governing)[:, None].repeat(horizon[1], axis=1),
        kinds[0],
        origins,
        table.positions("origin", origins)[np.where(governing >= 0, governing, nearest)],
    )


def make_footprints(
    tables: Tables, offer_rows: Ints, lane_rows: Ints, making_rows: Ints, index: Floats
) -> Footprints:
    """The rows are those that govern each offer, lane and product made."""
    table = tables["footprints"]
    names = table.names("footprint")
    own = governing_rows(
        (len(index), len(names)), times(table, "period"), table.positions("footprint", names)
    )

    def amounts(counted: Table, rows: Ints) -> Floats:
        each = np.zeros((*rows.shape, len(names)))
        for n, name in enumerate(names):
            if name in counted.schema.columns:
                each[..., n] = spread(counted.floats(name), rows)
        return each

    return Footprints(
        names,
        spread(table.floats("at_most", np.inf), own, np.inf),
        spread(table.floats("price"), own) * index[:, None],
        amounts(tables["supply"], offer_rows),
        amounts(tables["lanes"], lane_rows),
        amounts(tables["production"], making_rows),
        amounts(tables["facilities"], np.arange(len(tables["facilities"]))),
    )
