"""Checked tables to the arrays of a `Network`."""

from dataclasses import dataclass, fields, is_dataclass

import numpy as np

from rollplan.model.arrays import Bools, Floats, Ints, ratio
from rollplan.model.finance import Finance, Loans
from rollplan.model.network import (
    Assets,
    Goods,
    Market,
    Network,
    SiteLimits,
    Sites,
    Supply,
)
from rollplan.scenario import size_limits
from rollplan.scenario.arrays.lanes import make_lanes
from rollplan.scenario.arrays.rows import governing_rows, sales_rows, spread, supply_rows, times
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
    choices = len(tables["facilities"]) + len(tables["options"])
    size_limits.check_model_size(label, settings.periods * choices, "design decisions")
    goods, finance = _goods(tables), _finance(settings, tables["loans"])
    assets, index = _assets(tables, settings.periods), finance.cost_index
    sites, makes = _sites(tables, goods, assets, horizon, index)
    supply = _supply(tables, goods, horizon, index)
    customers = tables["customers"]
    # Before the market, whose arrays are large where there are too many flows to be accepted.
    buyers, days = (customers["customer"], _coordinates(customers)), settings.days_in_a_period
    lanes = make_lanes(tables, goods, sites, makes, supply, buyers, index, days, label)
    network = Network(
        settings.name,
        settings.currency or "",
        finance,
        goods,
        sites,
        assets,
        supply,
        _market(tables, goods, settings, index),
        lanes,
        _site_limits(tables, settings.periods),
        settings.calendar,
    )
    _freeze(network)
    return network


def make_actuals(table: Table, network: Network) -> Actuals:
    """A row with no subperiod is a period's total, and is shared out as the forecast is."""
    rows = sales_rows(
        table, network.market.customers, network.goods.products, network.market.demand.shape[:2]
    )
    demand, price = (spread(table.floats(name), rows, np.nan) for name in ("quantity", "price"))
    if network.subperiods > 1 and None in table["subperiod"]:
        forecast = network.market.demand
        share = ratio(forecast, forecast.sum(axis=1, keepdims=True), 1 / network.subperiods)
        demand *= np.where(spread(table.floats("subperiod", 0), rows) == 0, share, 1.0)
    actuals = Actuals(demand, price)
    _freeze(actuals)
    return actuals


def _freeze(value: object) -> None:
    if isinstance(value, np.ndarray):
        value.flags.writeable = False
    elif is_dataclass(value):
        for field in fields(value):
            _freeze(getattr(value, field.name))


def _coordinates(table: Table) -> Floats:
    return np.column_stack([table.floats("lat"), table.floats("lon")])


def _finance(settings: Settings, table: Table) -> Finance:
    investment = np.zeros(settings.periods)
    given = settings.investment[: settings.periods]
    investment[: len(given)] = given
    loans = Loans.none(settings.periods)
    rows = table.zipped("amount", "rate", "term", "period", "repayment")
    for amount, rate, term, period, repayment in rows:
        loans = loans.plus(amount, rate, term, period and period - 1, repayment)
    return Finance(
        settings.budget_rule,
        settings.interest_rate,
        settings.tax_rate,
        settings.dividend_share,
        investment,
        (1 + settings.cost_inflation) ** np.arange(settings.periods, dtype=np.float64),
        loans,
        settings.credit_limit,
        settings.credit_rate,
        settings.cash_reserve,
        opening_cash=settings.opening_cash,
        opening_debt=settings.opening_debt,
        depreciates=settings.depreciation,
        carries_losses=settings.carry_losses,
        opening_tax_loss=settings.opening_tax_loss,
        receivable_share=min(settings.receivable_days / settings.days_in_a_period, 1.0),
        payable_share=min(settings.payable_days / settings.days_in_a_period, 1.0),
        opening_receivables=settings.opening_receivables,
        opening_payables=settings.opening_payables,
        solvent_from=0 if settings.stay_solvent else None,
        profit_lag={"start": 0.0, "middle": 0.5, "end": 1.0}[settings.profit_timing],
        maximises_after_tax=settings.maximise == "after_tax_npv",
    )


def _finished(tables: Tables, column: str) -> Floats:
    return tables["products"].floats(column)[np.array(tables["products"]["kind"]) == "finished"]


def _goods(tables: Tables) -> Goods:
    products, materials = (tables["products"].names("product", k) for k in ("finished", "raw"))
    lines, bom = tables["bom"], np.zeros((len(products), len(materials)))
    cells = lines.positions("product", products), lines.positions("material", materials)
    bom[cells] = lines.floats("quantity")
    values = dict(tables["products"].zipped("product", "stock_value"))
    stock_value = np.array([values[item] for item in materials + products], dtype=float)
    return Goods(products, materials, _finished(tables, "volume"), bom, stock_value)


def _sites(
    tables: Tables, goods: Goods, assets: Assets, horizon: tuple[int, int], index: Floats
) -> tuple[Sites, Bools]:
    """Also what each plant makes, by [period, site, product]."""
    facilities, production, storage = tables["facilities"], tables["production"], tables["storage"]
    names, kinds = facilities["facility"], np.array(facilities["kind"], dtype=str)

    def rows_of(table: Table, column: str) -> Ints:
        where = table.positions(column, names), table.positions("product", goods.products)
        return governing_rows(
            (horizon[0], len(names), len(goods.products)), times(table, "period"), *where
        )

    makes, stores = rows_of(production, "plant"), rows_of(storage, "warehouse")
    # A period's own storage cost leaves the stock of the general row as it is.
    stocks = storage.take(
        [
            row
            for row, period in enumerate(storage["period"])
            if not period or storage["initial_stock"][row]
        ]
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
        making_time=spread(production.floats("time"), makes),
        making_cost=spread(production.floats("cost"), makes) * index[:, None, None],
        holding_cost=spread(storage.floats("cost"), stores) * index[:, None, None],
        closing_cost=_closing_costs(facilities, assets) * index[:, None],
        initial_stock=spread(stocks.floats("initial_stock"), rows_of(stocks, "warehouse")[0]),
        availability=np.ones((*horizon, len(names))),
        excused_time=np.zeros((*horizon, len(names))),
    )
    # Only an active warehouse holds stock.
    assets.required[0, : len(names)] |= (
        sites.initial_stock.any(axis=1) & ~assets.existing[: len(names)]
    )
    return sites, makes >= 0


def _closing_costs(facilities: Table, assets: Assets) -> Floats:
    """An existing site without the cell closes for nothing once it is forbidden."""
    sites, stated = slice(len(facilities)), facilities.floats("closing_cost", np.inf)
    owned = assets.existing[sites] & (np.array(facilities["kind"], dtype=str) != "public_warehouse")
    free = np.logical_or.accumulate(assets.forbidden[:, sites]) & owned & np.isinf(stated)
    return np.where(free, 0.0, stated)


def _site_limits(tables: Tables, periods: int) -> SiteLimits:
    limits, facilities = tables["site_limits"], tables["facilities"]
    groups = limits.names("sites")
    rows = governing_rows(
        (periods, len(groups)), times(limits, "period"), limits.positions("sites", groups)
    )
    sites = list(facilities.zipped("kind", "group"))
    members = [
        [name in (kind.rpartition("_")[2], group) for kind, group in sites] for name in groups
    ]
    return SiteLimits(
        groups,
        np.array(members, dtype=bool).reshape(len(groups), len(sites)),
        spread(limits.floats("at_least", 0), rows),
        spread(limits.floats("at_most", np.inf), rows, np.inf),
    )


def asset_positions(tables: Tables) -> dict[tuple[str, str | None], int]:
    sites = [(name, None) for name in tables["facilities"]["facility"]]
    keys = [*sites, *tables["options"].zipped("facility", "option")]
    return {key: position for position, key in enumerate(keys)}


def _assets(tables: Tables, periods: int) -> Assets:
    facilities, options = tables["facilities"], tables["options"]

    def both(column: str) -> Floats:
        return np.concatenate([facilities.floats(column, 0), options.floats(column, 0)])

    positions = asset_positions(tables)
    wanted = {word: np.zeros((periods, len(positions)), bool) for word in ("require", "forbid")}
    columns = ("facility", "option", "decision", "from_period", "to_period")
    for site, option, decision, first, last in tables["decisions"].zipped(*columns):
        wanted[decision][first - 1 : last, positions[site, option]] = True
    added = options.floats("capacity")
    # An option that states a throughput and no capacity adds throughput alone.
    added[np.isnan(added)] = np.where(np.isnan(options.floats("throughput")), np.inf, 0)[
        np.isnan(added)
    ]
    return Assets(
        site=np.concatenate(
            [np.arange(len(facilities)), options.positions("facility", facilities["facility"])]
        ),
        option=("",) * len(facilities) + options["option"],
        capacity=np.concatenate([facilities.floats("capacity", np.inf), added]),
        throughput=np.concatenate(
            [facilities.floats("throughput", np.inf), options.floats("throughput", 0)]
        ),
        cost=np.concatenate([facilities.floats("opening_cost"), options.floats("cost")]),
        operating_cost=both("operating_cost"),
        lead_time=both("lead_time").astype(np.int64),
        lead_change=np.zeros(wanted["require"].shape, dtype=np.int64),
        lifetime=both("lifetime"),
        existing=both("existing") > 0,
        required=wanted["require"],
        forbidden=wanted["forbid"],
        ready_from=both("ready_from").astype(np.int64) - 1,
        still_to_pay=both("still_to_pay"),
        book_value=both("book_value"),
    )


def _supply(tables: Tables, goods: Goods, horizon: tuple[int, int], index: Floats) -> Supply:
    table, suppliers = tables["supply"], tables["suppliers"]["supplier"]
    supplier, item, rows = supply_rows(table, suppliers, goods.items, horizon)
    capacity = spread(table.floats("capacity", np.inf), rows)
    return Supply(
        suppliers,
        _coordinates(tables["suppliers"]),
        supplier,
        item,
        spread(table.floats("price", 0), rows) * index[:, None, None],
        capacity,
        np.where(capacity > 0, spread(table.floats("min_order"), rows), 0.0),
    )


def _market(tables: Tables, goods: Goods, settings: Settings, index: Floats) -> Market:
    horizon = settings.periods, settings.subperiods
    table, seasons, customers = tables["demand"], tables["seasons"], tables["customers"]["customer"]
    rows = sales_rows(table, customers, goods.products, horizon)
    demand = spread(table.floats("quantity"), rows)
    period, subperiod = np.ogrid[: horizon[0], : horizon[1], :1, :1][:2]
    if any(table["growth"]):
        demand *= (1 + spread(table.floats("growth", 0), rows)) ** period
    if any(table["season"]):
        names = seasons.names("season")
        profiles = np.ones((len(names) + 1, horizon[1]))  # the last is for rows without a season
        cells = seasons.positions("season", names), seasons.floats("subperiod").astype(int) - 1
        profiles[cells] = seasons.floats("factor")
        demand *= profiles[np.append(table.positions("season", names), -1)[rows], subperiod]
    price = spread(table.floats("price"), rows, np.nan)
    return Market(
        customers,
        _coordinates(tables["customers"]),
        demand,
        np.where(np.isnan(price), _finished(tables, "price"), price),
        spread(table.floats("shortage_cost"), rows) * index[:, None, None, None],
        spread(table.floats("must_serve", settings.must_serve), rows, settings.must_serve) > 0,
        tables["customers"].floats("single_source") > 0,
        np.zeros(horizon),
        np.zeros((*horizon, len(customers)), dtype=bool),
    )
