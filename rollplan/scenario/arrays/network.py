"""Checked tables to the arrays of a `Network`."""

from dataclasses import dataclass, fields, is_dataclass

import numpy as np

from rollplan.model.arrays import Floats, Ints
from rollplan.model.network import Assets, Finance, Goods, Market, Network, Sites, Supply
from rollplan.scenario import size_limits
from rollplan.scenario.arrays.lanes import make_lanes
from rollplan.scenario.settings import Settings
from rollplan.sheets.table import Table, Tables


@dataclass(frozen=True, eq=False)
class Actuals:
    """[period, subperiod, customer, product], NaN where the forecast holds."""

    demand: Floats
    price: Floats


def make_network(settings: Settings, tables: Tables, label: str) -> Network:
    horizon = settings.periods, settings.subperiods
    steps = settings.periods * settings.subperiods
    finished = len(tables["products"].names("product", "finished"))
    holders = len(tables["customers"]) + len(tables["facilities"])
    offers = len(set(tables["supply"].zipped("supplier", "material")))
    size_limits.check_model_size(
        label, steps * (holders * finished + offers), "cells of demand and stock"
    )
    size_limits.check_model_size(
        label, finished * (len(tables["products"]) - finished), "bom cells"
    )
    assets = len(tables["facilities"]) + len(tables["options"])
    size_limits.check_model_size(label, settings.periods * assets, "design decisions")
    goods = _goods(tables)
    sites, makes = _sites(tables, goods, horizon)
    supply, market = _supply(tables, goods, horizon), _market(tables, goods, horizon)
    network = Network(
        settings.name,
        settings.currency or "",
        _finance(settings),
        goods,
        sites,
        _assets(tables, sites, settings.periods),
        supply,
        market,
        *make_lanes(tables, goods, sites, makes >= 0, supply, market, label),
    )
    _freeze(network)
    return network


def make_actuals(table: Table, network: Network) -> Actuals:
    rows = _sales_rows(
        table, network.market.customers, network.goods, network.market.demand.shape[:2]
    )
    actuals = Actuals(
        *(_spread(table.floats(name), rows, np.nan) for name in ("quantity", "price"))
    )
    _freeze(actuals)
    return actuals


def _freeze(value: object) -> None:
    if isinstance(value, np.ndarray):
        value.flags.writeable = False
    elif is_dataclass(value):
        for field in fields(value):
            _freeze(getattr(value, field.name))


def _governing_rows(shape: tuple[int, ...], *positions: Ints) -> Ints:
    """The most specific row for each cell, or -1. A position of -1 covers its whole axis."""
    governing = np.full(shape, -1, dtype=np.int64)
    given = np.array(positions) >= 0
    patterns = 2 ** np.arange(len(shape)) @ given
    for pattern in sorted(np.unique(patterns).tolist(), key=int.bit_count):
        rows = np.flatnonzero(patterns == pattern)
        axes = np.flatnonzero(given[:, rows[0]])
        view = np.moveaxis(governing, axes.tolist(), range(len(axes)))
        spread = rows.reshape(-1, *[1] * (len(shape) - len(axes)))
        view[tuple(positions[axis][rows] for axis in axes)] = spread
    return governing


def _spread(values: Floats, rows: Ints, absent: float = 0.0) -> Floats:
    return np.append(values, absent)[rows]


def _times(table: Table) -> list[Ints]:
    return [table.floats(name, 0).astype(np.int64) - 1 for name in ("period", "subperiod")]


def _coordinates(table: Table) -> Floats:
    return np.column_stack([table.floats("lat"), table.floats("lon")])


def _finance(settings: Settings) -> Finance:
    investment = np.zeros(settings.periods)
    given = settings.investment[: settings.periods]
    investment[: len(given)] = given
    return Finance(
        settings.budget_rule,
        settings.interest_rate,
        settings.tax_rate,
        settings.dividend_share,
        investment,
        settings.credit_limit,
        settings.credit_rate,
        settings.cash_reserve,
    )


def _finished(tables: Tables, column: str) -> Floats:
    return tables["products"].floats(column)[np.array(tables["products"]["kind"]) == "finished"]


def _goods(tables: Tables) -> Goods:
    products, materials = (tables["products"].names("product", k) for k in ("finished", "raw"))
    lines, bom = tables["bom"], np.zeros((len(products), len(materials)))
    cells = lines.positions("product", products), lines.positions("material", materials)
    bom[cells] = lines.floats("quantity")
    return Goods(products, materials, _finished(tables, "volume"), bom)


def _sites(tables: Tables, goods: Goods, horizon: tuple[int, int]) -> tuple[Sites, Ints]:
    facilities, production, storage = tables["facilities"], tables["production"], tables["storage"]
    names, kinds = facilities["facility"], np.array(facilities["kind"])
    makes, stores = (
        _governing_rows(
            (len(names), len(goods.products)),
            table.positions(column, names),
            table.positions("product", goods.products),
        )
        for table, column in ((production, "plant"), (storage, "warehouse"))
    )
    sites = Sites(
        names=names,
        is_plant=kinds == "plant",
        is_public=kinds == "public_warehouse",
        max_capacity=facilities.floats("max_capacity", np.inf),
        max_options=facilities.floats("max_options", np.inf),
        min_utilisation=facilities.floats("min_utilisation"),
        max_utilisation=facilities.floats("max_utilisation"),
        coordinates=_coordinates(facilities),
        production_time=_spread(production.floats("time"), makes),
        production_cost=_spread(production.floats("cost"), makes),
        storage_cost=_spread(storage.floats("cost"), stores),
        initial_stock=_spread(storage.floats("initial_stock"), stores),
        availability=np.ones((*horizon, len(names))),
        excused_time=np.zeros((*horizon, len(names))),
    )
    return sites, makes


def asset_positions(tables: Tables) -> dict[tuple[str, str | None], int]:
    sites = [(name, None) for name in tables["facilities"]["facility"]]
    keys = [*sites, *tables["options"].zipped("facility", "option")]
    return {key: position for position, key in enumerate(keys)}


def _assets(tables: Tables, sites: Sites, periods: int) -> Assets:
    facilities, options = tables["facilities"], tables["options"]

    def both(column: str) -> Floats:
        return np.concatenate([facilities.floats(column, 0), options.floats(column, 0)])

    positions = asset_positions(tables)
    wanted = {word: np.zeros((periods, len(positions)), bool) for word in ("require", "forbid")}
    columns = ("facility", "option", "decision", "from_period", "to_period")
    for site, option, decision, first, last in tables["decisions"].zipped(*columns):
        wanted[decision][first - 1 : last, positions[site, option]] = True
    # Only an active warehouse holds stock.
    stocked = sites.initial_stock.any(axis=1) & (facilities.floats("existing") == 0)
    wanted["require"][0, np.flatnonzero(stocked)] = True
    return Assets(
        site=np.concatenate(
            [np.arange(len(facilities)), options.positions("facility", sites.names)]
        ),
        option=("",) * len(facilities) + options["option"],
        capacity=both("capacity"),
        cost=np.concatenate([facilities.floats("opening_cost"), options.floats("cost")]),
        operating_cost=both("operating_cost"),
        lead_time=both("lead_time").astype(np.int64),
        lifetime=both("lifetime"),
        existing=both("existing") > 0,
        required=wanted["require"],
        forbidden=wanted["forbid"],
    )


def _supply(tables: Tables, goods: Goods, horizon: tuple[int, int]) -> Supply:
    table, listed = tables["supply"], tables["suppliers"]
    suppliers = supplier_table(tables).names("supplier")
    width = max(len(goods.materials), 1)
    codes = table.positions("supplier", suppliers) * width + table.positions(
        "material", goods.materials
    )
    offers, offer = np.unique(codes, return_inverse=True)
    rows = _governing_rows((*horizon, len(offers)), *_times(table), offer)
    capacity = _spread(table.floats("capacity"), rows)
    return Supply(
        suppliers,
        _coordinates(listed) if len(listed) else np.full((len(suppliers), 2), np.nan),
        offers // width,
        offers % width,
        _spread(table.floats("price"), rows),
        capacity,
        np.where(capacity > 0, _spread(table.floats("min_order"), rows), 0.0),
    )


def _sales_rows(
    table: Table, customers: tuple[str, ...], goods: Goods, horizon: tuple[int, ...]
) -> Ints:
    return _governing_rows(
        (*horizon, len(customers), len(goods.products)),
        *_times(table),
        table.positions("customer", customers),
        table.positions("product", goods.products),
    )


def _market(tables: Tables, goods: Goods, horizon: tuple[int, int]) -> Market:
    table, seasons, customers = tables["demand"], tables["seasons"], tables["customers"]["customer"]
    rows = _sales_rows(table, customers, goods, horizon)
    demand = _spread(table.floats("quantity"), rows)
    period, subperiod = np.ogrid[: horizon[0], : horizon[1], :1, :1][:2]
    if any(table["growth"]):
        demand *= (1 + _spread(table.floats("growth", 0), rows)) ** period
    if any(table["season"]):
        names = seasons.names("season")
        profiles = np.ones((len(names) + 1, horizon[1]))  # the last is for rows without a season
        cells = seasons.positions("season", names), seasons.floats("subperiod").astype(int) - 1
        profiles[cells] = seasons.floats("factor")
        demand *= profiles[np.append(table.positions("season", names), -1)[rows], subperiod]
    price = _spread(table.floats("price"), rows, np.nan)
    return Market(
        customers,
        _coordinates(tables["customers"]),
        demand,
        np.where(np.isnan(price), _finished(tables, "price"), price),
        _spread(table.floats("shortage_cost"), rows),
    )


def supplier_table(tables: Tables) -> Table:
    """Without a suppliers table, the supply table names them."""
    listed = tables["suppliers"]
    return listed if len(listed) or not listed.complete else tables["supply"]
