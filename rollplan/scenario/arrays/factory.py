"""Resources, and the rules on stock, as arrays."""

import numpy as np

from rollplan.model.arrays import Bools, Floats, Ints, ratio
from rollplan.model.factory import Resources, StockRules
from rollplan.model.network import Goods
from rollplan.scenario.arrays.rows import governing_rows, spread, times
from rollplan.scenario.settings import Settings
from rollplan.sheets.table import Table, Tables


def unit_times(table: Table) -> Floats:
    """Each row's time for a unit, which it may give as a rate."""
    return ratio(1.0, table.floats("rate"), table.floats("time"))


def make_resources(
    tables: Tables, goods: Goods, horizon: tuple[int, int], index: Floats
) -> Resources:
    table, routings, sites = (
        tables["resources"],
        tables["routings"],
        tables["facilities"]["facility"],
    )
    keys = list(dict.fromkeys(table.zipped("plant", "resource")))
    number = {key: n for n, key in enumerate(keys)}
    own = np.array([number[key] for key in table.zipped("plant", "resource")], dtype=np.int64)
    rows = governing_rows(
        (*horizon, len(keys)), times(table, "period"), times(table, "subperiod"), own
    )
    time, each = np.zeros((len(keys), len(goods.products))), unit_times(routings)
    steps = enumerate(routings.zipped("plant", "product", "resource"))
    for row, (plant, product, name) in sorted(steps, key=lambda step: step[1][0] is not None):
        at = [
            n
            for (site, resource), n in number.items()
            if resource == name and plant in (None, site)
        ]
        time[at, goods.products.index(product)] = each[row]
    options = tables["options"]
    added = np.zeros((len(sites) + len(options), len(keys)))
    for asset, (*key, capacity) in enumerate(
        options.zipped("facility", "resource", "capacity"), len(sites)
    ):
        if key[1] is not None:
            added[asset, number[tuple(key)]] = np.inf if capacity is None else capacity
    return Resources(
        tuple(name for _, name in keys),
        np.array([sites.index(plant) for plant, _ in keys], dtype=np.int64),
        time,
        spread(table.floats("capacity"), rows),
        spread(table.floats("overtime"), rows),
        spread(table.floats("overtime_cost"), rows) * index[:, None, None],
        added,
    )


def make_stock_rules(storage: Table, rows: Ints, holds: Bools, settings: Settings) -> StockRules:
    """`rows` govern each [period, site, product]. One for all goods means those that it `holds`."""
    rows = np.where(holds, rows, -1)
    is_last = np.arange(settings.periods)[:, None, None] == settings.periods - 1
    days = settings.days_in_a_period / settings.subperiods
    return StockRules(
        spread(storage.floats("min_stock"), rows),
        spread(storage.floats("max_stock", np.inf), rows, np.inf),
        spread(storage.floats("final_stock"), rows) * is_last,
        spread(storage.floats("cover_days"), rows) / days,
    )
