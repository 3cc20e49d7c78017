"""Checked tables to the arrays of a `Network`."""

from dataclasses import dataclass, fields, is_dataclass, replace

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
from rollplan.scenario.arrays.factory import make_resources, make_stock_rules, unit_times
from rollplan.scenario.arrays.goods import make_goods
from rollplan.scenario.arrays.lanes import make_lanes
from rollplan.scenario.arrays.levies import make_duties, make_footprints
from rollplan.scenario.arrays.rows import (
    Offers,
    governing_rows,
    sales_rows,
    spread,
    supply_rows,
    times,
)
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
    finished = len(tables["products"].names("product", "finished", "intermediate"))
    holders = len(tables["customers"]) + len(tables["facilities"])
    sold = len(set(tables["supply"].zipped("supplier", "material")))
    size_limits.check_model_size(
        label, steps * (holders * finished + sold), "cells of demand and stock"
    )
    size_limits.check_model_size(
        label, finished * (len(tables["products"]) - finished), "bom cells"
    )
    choices = len(tables["facilities"]) + len(tables["options"])
    size_limits.check_model_size(label, settings.periods * choices, "design decisions")
    goods, finance = make_goods(tables), _finance(settings, tables["loans"])
    assets, index = _assets(tables, settings.periods), finance.cost_index
    making, storing = (
        _rows_of(tables, goods, name, horizon[0]) for name in ("production", "storage")
    )
    sites = _sites(tables, goods, assets, making, storing, horizon, index)
    offers = supply_rows(tables["supply"], tables["suppliers"]["supplier"], goods.items, horizon)
    supply = _supply(tables, offers, index)
    customers = tables["customers"]
    # Before the market, whose arrays are large where there are too many flows to be accepted.
    buyers, days = (customers["customer"], _coordinates(customers)), settings.days_in_a_period
    lanes, lane_rows = make_lanes(tables, goods, sites, supply, buyers, index, days, label)
    # A warehouse's row for all goods means those that can get there.
    holds = goods.is_sold | sites.is_plant[:, None] | _named(tables["storage"], storing)
    holds[lanes.receipts.place, lanes.receipts.good] = True
    sites = replace(sites, initial_stock=sites.initial_stock * holds, stores=sites.stores & holds)
    # Only an active site holds stock.
    assets.required[0, : len(holds)] |= (
        sites.initial_stock.any(axis=1) & ~assets.existing[: len(holds)]
    )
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
        make_resources(tables, goods, horizon, index),
        make_stock_rules(tables["storage"], storing, sites.stores, settings),
        make_duties(tables, lanes, goods, horizon),
        make_footprints(tables, offers.rows[..., offers.base], lane_rows, making, index),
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


def _rows_of(
    tables: Tables, goods: Goods, title: str, periods: int, table: Table | None = None
) -> Ints:
    """[period, site, product]: the governing row of production or of storage."""
    table, names = tables[title] if table is None else table, tables["facilities"]["facility"]
    where = table.positions(table.schema.key[0], names), table.positions("product", goods.products)
    rows = governing_rows(
        (periods, len(names), len(goods.products)), times(table, "period"), *where
    )
    return np.where(goods.is_made, rows, -1) if title == "production" else rows


def _named(storage: Table, rows: Ints) -> Bools:
    """[site, product]: some governing row names the product."""
    return np.any(
        spread(np.array([name is not None for name in storage["product"]], float), rows), axis=0
    )


def _sites(
    tables: Tables,
    goods: Goods,
    assets: Assets,
    makes: Ints,
    stores: Ints,
    horizon: tuple[int, int],
    index: Floats,
) -> Sites:
    facilities, production, storage = tables["facilities"], tables["production"], tables["storage"]
    names, kinds = facilities["facility"], np.array(facilities["kind"], dtype=str)
    is_made = (makes >= 0).any(axis=0)
    is_handled = is_made | is_made @ (goods.parts > 0) | _named(storage, stores)
    may_hold = (kinds != "plant")[:, None] | is_handled & (stores >= 0).any(axis=0)
    # A period's own storage cost leaves the stock of the general row as it is.
    stocks = storage.take(
        [
            row
            for row, period in enumerate(storage["period"])
            if not period or storage["initial_stock"][row]
        ]
    )
    opening = _rows_of(tables, goods, "storage", 1 + horizon[0], stocks)[0]
    return Sites(
        names=names,
        is_plant=kinds == "plant",
        is_public=kinds == "public_warehouse",
        max_capacity=facilities.floats("max_capacity", np.inf),
        max_options=facilities.floats("max_options", np.inf),
        min_utilisation=facilities.floats("min_utilisation"),
        max_utilisation=facilities.floats("max_utilisation"),
        coordinates=_coordinates(facilities),
        making_time=spread(unit_times(production), makes),
        making_cost=spread(production.floats("cost"), makes) * index[:, None, None],
        holding_cost=spread(storage.floats("cost"), stores) * index[:, None, None],
        closing_cost=_closing_costs(facilities, assets) * index[:, None],
        initial_stock=spread(stocks.floats("initial_stock"), opening) * may_hold,
        availability=np.ones((*horizon, len(names))),
        excused_time=np.zeros((*horizon, len(names))),
        makes=makes >= 0,
        stores=may_hold,
        overtime=facilities.floats("overtime"),
        overtime_cost=facilities.floats("overtime_cost") * index[:, None],
    )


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
    added[[name is not None for name in options["resource"]]] = 0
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


def _supply(tables: Tables, offers: Offers, index: Floats) -> Supply:
    table, plain = tables["supply"], offers.rows[..., offers.base]
    capacity = np.where(offers.rows >= 0, spread(table.floats("capacity", np.inf), plain), 0.0)
    least = np.maximum(spread(table.floats("min_order"), plain), offers.from_quantity)
    return Supply(
        tables["suppliers"]["supplier"],
        _coordinates(tables["suppliers"]),
        offers.supplier,
        offers.item,
        spread(table.floats("price", 0), offers.rows) * index[:, None, None],
        capacity,
        np.where(capacity > 0, least, 0.0),
        offers.base,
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
    listed = dict(tables["products"].zipped("product", "price"))
    usual = np.array([listed[name] for name in goods.products]) * goods.is_sold
    must_serve = (
        spread(table.floats("must_serve", settings.must_serve), rows, settings.must_serve) > 0
    )
    contracted = np.zeros((*horizon, 1, 1))
    if any(table["min_quantity"]):
        contracted = spread(
            ratio(table.floats("min_quantity"), table.floats("quantity"), 0.0), rows
        )
        contracted *= ~must_serve
    return Market(
        customers,
        _coordinates(tables["customers"]),
        demand,
        np.where(np.isnan(price), usual, price),
        spread(table.floats("shortage_cost"), rows) * index[:, None, None, None],
        must_serve,
        tables["customers"].floats("single_source") > 0,
        np.zeros(horizon),
        np.zeros((*horizon, len(customers)), dtype=bool),
        contracted,
    )
