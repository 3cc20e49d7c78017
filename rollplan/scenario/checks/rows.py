"""Checks between the cells of a row, and between rows and tables."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import product as pairs
from typing import Any

import numpy as np

from rollplan.model.calendar import Calendar
from rollplan.scenario.checks.futures import check_futures
from rollplan.scenario.checks.lanes import check_lanes
from rollplan.scenario.checks.names import Names, check_names
from rollplan.scenario.settings import Settings
from rollplan.scenario.time_basis import per_subperiod
from rollplan.sheets.problems import Place, Problems, quoted
from rollplan.sheets.table import Table, Tables

Finding = tuple[int, str, str]  # row, column and cause

_PLANT_THROUGHPUT = "throughput applies to warehouses only; a plant's limit is its capacity"
_SHARE_OF_NO_LIMIT = "min_utilisation is a share of the plant's capacity, which has no limit here"


def check_tables(tables: Tables, settings: Settings | None, problems: Problems) -> None:
    calendar = settings.calendar if settings else Calendar()
    for table in tables.values():
        beyond = _beyond_horizon(table, settings) if settings else ()
        for row, column, cause in (*_duplicates(table, calendar), *beyond):
            problems.error(table.place(row, column), cause)
        if "lat" in table.schema.columns:
            report(table, _half_coordinates(table), problems)
    names = Names(tables)
    check_names(tables, names, problems)
    check_lanes(tables, names, problems)
    check_futures(tables, problems)
    for name, low, high in (
        ("facilities", "capacity", "max_capacity"),
        ("facilities", "min_utilisation", "max_utilisation"),
        ("decisions", "from_period", "to_period"),
        ("site_limits", "at_least", "at_most"),
    ):
        report(tables[name], above(tables[name], low, high), problems)
    for name in ("demand", "supply", "lanes", "production", "storage", "resources"):
        report(tables[name], _crossing_rows(tables[name], calendar), problems)
    report(tables["demand"], _demand_shapes(tables["demand"]), problems)
    report(tables["events"], _event_factors(tables["events"]), problems)
    report(tables["facilities"], _site_terms(tables["facilities"]), problems)
    report(tables["storage"], _late_stock(tables["storage"]), problems)
    report(tables["site_limits"], _empty_limits(tables["site_limits"]), problems)
    sites, options = tables["facilities"], tables["options"]
    report(sites, _projects_under_way(sites, sites), problems)
    if not problems.is_in_doubt(Place(sites.label)):
        for findings in (_option_terms(tables), _existing_options(tables)):
            report(options, findings, problems)
        report(options, _projects_under_way(options, sites), problems)
    if settings:
        supply = per_subperiod({"supply": tables["supply"]}, settings)["supply"]
        report(supply, above(supply, "min_order", "capacity"), problems)
        report(tables["actuals"], _unshared_actuals(tables["actuals"], settings), problems)
        report(tables["seasons"], _season_gaps(tables["seasons"], settings), problems)
    products = tables["products"]
    if len(products) and products.complete and not {None, "finished"} & set(products["kind"]):
        problems.error(
            Place(products.label, None, "kind"), "at least one finished product is needed"
        )


def report(table: Table, findings: Iterator[Finding], problems: Problems) -> None:
    """But for rows with a cell that could not be read, which now seems empty."""
    for row, column, cause in findings:
        if not problems.is_in_doubt(table.places[row]):
            problems.error(table.place(row, column), cause)


def _row_name(table: Table, row: int, seen_from: int) -> str:
    place = table.places[row]
    return f"row {place.row}" if place.file == table.places[seen_from].file else str(place)


def _cell_name(column: str, cell: Any, calendar: Calendar) -> str:
    if column == "subperiod":
        return calendar.subperiod_name(cell)
    return calendar.name(cell) if column == "period" else f"{column} {quoted(cell)}"


def _duplicates(table: Table, calendar: Calendar) -> Iterator[Finding]:
    if table.schema.name == "events":  # two shocks may well strike at once
        return
    columns = table.schema.key
    first: dict[tuple[Any, ...], int] = {}
    for row, key in enumerate(table.zipped(*columns)):
        if first.setdefault(key, row) != row:
            stated = zip(columns, key, strict=True)
            what = ", ".join(
                _cell_name(name, cell, calendar) for name, cell in stated if cell is not None
            )
            yield row, columns[0], f"duplicate of {_row_name(table, first[key], row)}: {what}"


def _beyond_horizon(table: Table, settings: Settings) -> Iterator[Finding]:
    for column, unit in ((n, f"{c.time}s") for n, c in table.schema.columns.items() if c.time):
        last = getattr(settings, unit)
        for row, number in enumerate(table.cells.get(column, ())):
            if number is not None and number > last:
                yield row, column, f"{number} is out of range: the setting {unit} is {last}"


def _unshared_actuals(actuals: Table, settings: Settings) -> Iterator[Finding]:
    if settings.subperiods > 1 and settings.quantities_per == "subperiod":
        cause = "a subperiod is needed, unless this is a total under quantities_per: period"
        for row, subperiod in enumerate(actuals["subperiod"]):
            if subperiod is None and actuals.complete:
                yield row, "subperiod", cause


def _half_coordinates(table: Table) -> Iterator[Finding]:
    for row, (lat, lon) in enumerate(table.zipped("lat", "lon")):
        if (lat is None) != (lon is None):
            yield row, "lat" if lat is None else "lon", "give both lat and lon, or neither"


def above(table: Table, low: str, high: str) -> Iterator[Finding]:
    for row, (least, most) in enumerate(table.zipped(low, high)):
        closed_offer = low == "min_order" and most == 0
        if (
            least is not None
            and most is not None
            and least > most
            and not closed_offer
            and least < np.inf
        ):
            yield row, low, f"{low} {least:,.10g} is above {high} {most:,.10g}"


def _crossing_rows(table: Table, calendar: Calendar) -> Iterator[Finding]:
    """Of the key's last two columns, one row names only the first and another only the second."""
    *_, first, second = table.schema.key
    if None not in table[first] or None not in table[second]:
        return
    keys = list(table.zipped(*table.schema.key))
    settled = set(keys)
    by_first, by_second = (defaultdict[tuple, list[int]](list) for _ in range(2))
    for row, key in enumerate(keys):
        if (key[-2] is None) != (key[-1] is None):
            (by_first if key[-1] is None else by_second)[key[:-2]].append(row)
    for subject, rows in by_first.items():
        for one, other in pairs(rows, by_second[subject]):
            if (*subject, keys[one][-2], keys[other][-1]) not in settled:
                earlier, later = sorted((one, other))
                cell = ", ".join(
                    _cell_name(name, cell, calendar)
                    for name, cell in ((first, keys[one][-2]), (second, keys[other][-1]))
                )
                cause = f"this row and {_row_name(table, earlier, later)} are equally specific"
                yield later, "period", f"{cause}, and both cover {cell}; add a row for just that"
                break


def _demand_shapes(demand: Table) -> Iterator[Finding]:
    for shape, time in (("growth", "period"), ("season", "subperiod")):
        if shape in demand.cells:
            for row, (given, when) in enumerate(demand.zipped(shape, time)):
                if given and when:
                    yield row, shape, f"{shape} spreads a row over all {time}s; leave {time} empty"


def _season_gaps(seasons: Table, settings: Settings) -> Iterator[Finding]:
    listed = set(seasons.zipped("season", "subperiod"))
    for name in seasons.names("season") if seasons.complete else ():
        labels = settings.subperiod_labels or tuple(map(str, range(1, settings.subperiods + 1)))
        gaps = [label for s, label in enumerate(labels, 1) if (name, s) not in listed]
        if gaps:
            row = seasons["season"].index(name)
            yield row, "season", f"{quoted(name)} has no factor for subperiod {', '.join(gaps)}"


def _event_factors(events: Table) -> Iterator[Finding]:
    for row, (event, factor) in enumerate(zip(events["event"], events["factor"], strict=True)):
        if factor is None and event != "outage":
            yield row, "factor", f"a {event} event needs a factor"
        elif event == "outage" and (factor or 0) > 1:
            yield row, "factor", "an outage's factor is the share of capacity left, from 0 to 1"
        elif event == "delay" and (not factor.is_integer() or factor > 1000):
            yield row, "factor", "a delay's factor is a whole number of periods, at most 1,000"


def _site_terms(facilities: Table) -> Iterator[Finding]:
    for row, site in enumerate(facilities.records()):
        kind, closing_cost = site.get("kind"), site.get("closing_cost")
        if kind == "public_warehouse" and site.get("lifetime"):
            yield row, "lifetime", "a public warehouse is hired, so it has no residual value"
        if kind == "public_warehouse" and closing_cost:
            yield (
                row,
                "closing_cost",
                "a public warehouse is hired by the period, and given up for nothing",
            )
        elif not (site.get("existing") or site.get("ready_from")) and -(
            closing_cost or 0
        ) > site.get("opening_cost", 0):
            cause = f"proceeds of {-site['closing_cost']:,.10g} are above the opening_cost"
            yield row, "closing_cost", f"{cause}, so it would pay to build the site just to sell it"
        if kind == "plant" and site.get("throughput", np.inf) < np.inf:
            yield row, "throughput", _PLANT_THROUGHPUT
        if site.get("capacity", np.inf) == np.inf and facilities.complete:
            if kind == "plant" and site.get("min_utilisation"):
                yield row, "min_utilisation", _SHARE_OF_NO_LIMIT
            if site.get("max_capacity", np.inf) < np.inf:
                yield row, "max_capacity", "the site's capacity is unlimited, and so above this"


def _option_terms(tables: Tables) -> Iterator[Finding]:
    plants = {
        n: least
        for n, kind, least in tables["facilities"].zipped("facility", "kind", "min_utilisation")
        if kind == "plant"
    }
    for row, (site, capacity, throughput) in enumerate(
        tables["options"].zipped("facility", "capacity", "throughput")
    ):
        if site in plants and throughput:
            yield row, "throughput", _PLANT_THROUGHPUT
        elif plants.get(site) and capacity in (None, np.inf) and throughput is None:
            yield row, "capacity", _SHARE_OF_NO_LIMIT


def _late_stock(storage: Table) -> Iterator[Finding]:
    for row, (period, stock) in enumerate(storage.zipped("period", "initial_stock")):
        if stock and (period or 1) > 1:
            yield row, "initial_stock", "this is the stock before period 1, not that of a later one"


def _empty_limits(limits: Table) -> Iterator[Finding]:
    for row, (least, most, period) in enumerate(limits.zipped("at_least", "at_most", "period")):
        if least is None and most is None and period is None:
            yield row, "at_most", "give at_least, at_most or both"


def _projects_under_way(table: Table, facilities: Table) -> Iterator[Finding]:
    since = {
        site: 0 if existing else ready
        for site, existing, ready in facilities.zipped("facility", "existing", "ready_from")
    }
    rows = table.zipped("facility", "existing", "ready_from", "still_to_pay")
    for row, (site, existing, ready, owed) in enumerate(rows):
        if existing and ready:
            yield row, "ready_from", "what is existing serves from the start; keep one of the two"
        elif owed and not (existing or ready) and table.complete:
            yield row, "still_to_pay", "only what is ordered already is owed; give its ready_from"
        elif ready and since.get(site, 0) is None:
            cause = f"the option is ordered already, but its site {quoted(site)} is not"
            yield row, "ready_from", cause
        elif ready and ready < since.get(site, 0):
            yield row, "ready_from", f"the option cannot be ready before its site {quoted(site)}"


def _existing_options(tables: Tables) -> Iterator[Finding]:
    columns = ("facility", "existing", "capacity", "max_capacity", "max_options")
    sites: dict[str, Sequence[Any]] = {
        n: rest for n, *rest in tables["facilities"].zipped(*columns)
    }
    installed = defaultdict(list)
    options = tables["options"].zipped("facility", "existing", "ready_from", "capacity", "resource")
    for row, (site, existing, ready, capacity, resource) in enumerate(options):
        if not (existing or ready) or site not in sites:
            continue
        column = "existing" if existing else "ready_from"
        stands, own, max_capacity, max_options = sites[site]
        installed[site].append(0 if resource else capacity or 0)
        total = (own or 0) + sum(installed[site])
        if existing and not stands:
            yield row, "existing", f"the option exists, but its site {quoted(site)} does not"
        elif max_options is not None and len(installed[site]) > max_options:
            yield row, column, f"{quoted(site)} would exceed its max_options of {max_options}"
        elif max_capacity is not None and total > max_capacity * (1 + 1e-12):
            yield (
                row,
                column,
                (
                    f"{quoted(site)} would have a capacity of {total:,.10g}, above its "
                    f"max_capacity of {max_capacity:,.10g}"
                ),
            )
