"""Warnings of empty cells whose default is unlikely to be what was meant."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from rollplan.model.network import Network
from rollplan.scenario.arrays.rows import sales_rows
from rollplan.sheets.problems import quoted
from rollplan.sheets.table import Table, Tables


def empty_cells(tables: Tables, network: Network) -> Iterator[str]:
    forgotten = list(_forgotten_cells(tables))
    told = tuple(warning.partition(": ")[0] + ": " for warning in forgotten)
    yield from (warning for warning in _zeros(tables, network) if not warning.startswith(told))
    yield from _periods_without_demand(tables["demand"], network)
    yield from forgotten


def _zeros(tables: Tables, network: Network) -> Iterator[str]:
    products, demand, sites = tables["products"], tables["demand"], tables["facilities"]
    unpriced = {name for name, price in products.zipped("product", "price") if not price}
    # Prices stand in either table, so a cell counts only where the other has none.
    sells = [name in unpriced for name in demand["product"]]
    yield from _alone(demand, "price", sells, has_peers=network.has_prices)
    for table, column in ((sites, "opening_cost"), (tables["options"], "operating_cost")):
        is_bought = [
            column != "opening_cost" or not (row.get("existing") or row.get("ready_from"))
            for row in table.records()
        ]
        is_hired = np.array(table["kind"], dtype=object) == "public_warehouse"
        yield from _alone(table, column, np.array(is_bought, dtype=bool) & ~is_hired)
    for title, column in (
        ("facilities", "operating_cost"),
        ("supply", "price"),
        ("production", "cost"),
        ("production", "time"),
        ("storage", "cost"),
    ):
        yield from _alone(tables[title], column, [True] * len(tables[title]))
    if len(tables["supply"]) and "price" not in tables["supply"].cells:
        yield f"{tables['supply'].label}: with no column price, what suppliers offer is free"


def _alone(
    table: Table, column: str, counts: ArrayLike, *, has_peers: bool | None = None
) -> Iterator[str]:
    """An empty cell among the rows that count, where others of them have a figure."""
    rows, cells = np.flatnonzero(counts).tolist(), table[column]
    empty = {table.places[row][:2]: row for row in reversed(rows) if cells[row] is None}
    if empty and (any(cells[row] for row in rows) if has_peers is None else has_peers):
        row = min(empty.values())
        names = (table[name][row] for name in table.schema.key[:2] if table[name][row] != name)
        whose = ", ".join(quoted(name) for name in names if isinstance(name, str))
        more = f", as in {len(empty) - 1:,} more rows" * (len(empty) > 1)
        default = table.schema.columns[column].default or 0
        yield (
            f"{table.place(row, column)}: {whose} has no {column} where others have one{more}, "
            f"so it is {default:g}; write {default:g} to confirm it"
        )


def _periods_without_demand(demand: Table, network: Network) -> Iterator[str]:
    """A period that no row covers, or one that a customer's rows skip."""
    market, name = network.market, network.calendar.name
    if None in demand["period"] or not len(demand):
        return
    rows = sales_rows(demand, market.customers, network.goods.products, market.demand.shape[:2])
    listed = rows.max(axis=1) >= 0
    if lacking := set(range(1, network.periods + 1)) - set(demand["period"]):
        yield f"{demand.label}: no row gives demand in {name(min(lacking))}"
    elif not demand.places[0].column:  # a wide table's gaps are told as it is read
        inside = np.logical_or.accumulate(listed) & np.logical_or.accumulate(listed[::-1])[::-1]
        for period, customer, product in np.argwhere(inside & ~listed)[:1].tolist():
            who = f"{quoted(market.customers[customer])}, {quoted(network.goods.products[product])}"
            yield f"{demand.label}: the rows of {who} skip {name(period + 1)}, which counts as 0"


def _forgotten_cells(tables: Tables) -> Iterator[str]:
    """A specific row replaces a general one whole, which surprises if it leaves a cell empty."""
    for name, subject, columns in (
        ("demand", 2, ("price", "shortage_cost", "must_serve")),
        ("supply", 2, ("capacity", "min_order")),
        ("production", 1, ("time", "cost")),
        ("storage", 1, ("cost",)),
        ("lanes", 2, ("deliveries", "capacity")),
        ("site_limits", 1, ("at_least", "at_most")),
    ):
        table = tables[name]
        for column in (column for column in columns if set(table[column]) - {None}):
            rows = list(zip(table.zipped(*table.schema.key), table[column], strict=True))
            general = {
                key[:subject]
                for key, cell in rows
                if cell not in (None, table.schema.columns[column].default)
                and not any(key[subject:])
            }
            for row, (key, cell) in enumerate(rows):
                # A lane's general capacity covers a product's own row as well.
                is_covered = (name, column) == ("lanes", "capacity") and key[2]
                is_covered = is_covered or (name == "supply" and key[2])  # a price break
                if cell is None and key[:subject] in general and not is_covered:
                    yield (
                        f"{table.place(row, column)}: this empty cell takes the default, not the "
                        f"{column} of the more general row"
                    )
                    break
