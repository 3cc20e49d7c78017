"""Checks between the cells of a row, and between rows and tables."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import product as pairs
from typing import Any

from rollplan.scenario.checks.names import Names, check_names
from rollplan.scenario.settings import Settings
from rollplan.sheets.problems import Place, Problems, quoted
from rollplan.sheets.table import Table, Tables

Finding = tuple[int, str, str]  # row, column and cause


def check_tables(tables: Tables, settings: Settings | None, problems: Problems) -> None:
    for table in tables.values():
        _report(table, _duplicates(table), problems)
        if settings:
            _report(table, _beyond_horizon(table, settings), problems)
        if "lat" in table.schema.columns:
            _report(table, _half_coordinates(table), problems)
    check_names(tables, Names(tables), problems)
    for name, low, high in (
        ("facilities", "capacity", "max_capacity"),
        ("facilities", "min_utilisation", "max_utilisation"),
        ("supply", "min_order", "capacity"),
        ("decisions", "from_period", "to_period"),
    ):
        _report(tables[name], _above(tables[name], low, high), problems)
    for name in ("demand", "supply"):
        _report(tables[name], _crossing_rows(tables[name]), problems)
    _report(tables["demand"], _demand_shapes(tables["demand"]), problems)
    _report(tables["events"], _event_factors(tables["events"]), problems)
    _report(tables["facilities"], _hired_lifetimes(tables["facilities"]), problems)
    _report(tables["options"], _existing_options(tables), problems)
    if settings:
        _report(tables["seasons"], _season_gaps(tables["seasons"], settings), problems)
    for name, kinds, what in (
        ("products", ("finished",), "finished product"),
        ("facilities", ("plant",), "plant"),
        ("facilities", ("private_warehouse", "public_warehouse"), "warehouse"),
    ):
        table = tables[name]
        if len(table) and table.complete and not {None, *kinds} & set(table["kind"]):
            problems.error(Place(table.label, None, "kind"), f"at least one {what} is needed")


def _report(table: Table, findings: Iterator[Finding], problems: Problems) -> None:
    for row, column, cause in findings:
        problems.error(table.place(row, column), cause)


def _row_name(table: Table, row: int, seen_from: int) -> str:
    place = table.places[row]
    return f"row {place.row}" if place.file == table.places[seen_from].file else str(place)


def _duplicates(table: Table) -> Iterator[Finding]:
    if table.schema.name == "events":  # two shocks may well strike at once
        return
    columns = table.schema.key
    first: dict[tuple[Any, ...], int] = {}
    for row, key in enumerate(table.zipped(*columns)):
        if first.setdefault(key, row) != row:
            stated = zip(columns, key, strict=True)
            what = ", ".join(f"{name} {quoted(cell)}" for name, cell in stated if cell is not None)
            yield row, columns[0], f"duplicate of {_row_name(table, first[key], row)}: {what}"


def _beyond_horizon(table: Table, settings: Settings) -> Iterator[Finding]:
    for column in ("period", "subperiod", "from_period", "to_period"):
        unit = "subperiods" if column == "subperiod" else "periods"
        last = getattr(settings, unit)
        for row, number in enumerate(table.cells.get(column, ())):
            if number is not None and number > last:
                hint = "; periods count from 1, not by calendar year" if number >= 1900 else ""
                yield row, column, f"{number} is out of range: the setting {unit} is {last}{hint}"


def _half_coordinates(table: Table) -> Iterator[Finding]:
    for row, (lat, lon) in enumerate(table.zipped("lat", "lon")):
        if (lat is None) != (lon is None):
            yield row, "lat" if lat is None else "lon", "give both lat and lon, or neither"


def _above(table: Table, low: str, high: str) -> Iterator[Finding]:
    for row, (least, most) in enumerate(table.zipped(low, high)):
        closed_offer = low == "min_order" and most == 0
        if least is not None and most is not None and least > most and not closed_offer:
            yield row, low, f"{low} {least:,.10g} is above {high} {most:,.10g}"


def _crossing_rows(table: Table) -> Iterator[Finding]:
    """A row for a whole period and one for a subperiod of every period meet in one cell."""
    if None not in table["period"] or None not in table["subperiod"]:
        return
    keys = list(table.zipped(*table.schema.key))
    settled = set(keys)
    by_period, by_subperiod = defaultdict(list), defaultdict(list)
    for row, (owner, item, period, subperiod) in enumerate(keys):
        if period and not subperiod:
            by_period[owner, item].append(row)
        elif subperiod and not period:
            by_subperiod[owner, item].append(row)
    for subject, rows in by_period.items():
        for one, other in pairs(rows, by_subperiod[subject]):
            period, subperiod = keys[one][2], keys[other][3]
            if (*subject, period, subperiod) not in settled:
                earlier, later = sorted((one, other))
                yield (
                    later,
                    "period",
                    (
                        f"this row and {_row_name(table, earlier, later)} are equally specific, "
                        f"and both cover period {period}, subperiod {subperiod}; "
                        "add a row for just that"
                    ),
                )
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
        gaps = [str(s) for s in range(1, settings.subperiods + 1) if (name, s) not in listed]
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


def _hired_lifetimes(facilities: Table) -> Iterator[Finding]:
    for row, (kind, lifetime) in enumerate(facilities.zipped("kind", "lifetime")):
        if kind == "public_warehouse" and lifetime:
            yield row, "lifetime", "a public warehouse is hired, so it has no residual value"


def _existing_options(tables: Tables) -> Iterator[Finding]:
    columns = ("facility", "existing", "capacity", "max_capacity", "max_options")
    sites: dict[str, Sequence[Any]] = {
        n: rest for n, *rest in tables["facilities"].zipped(*columns)
    }
    installed = defaultdict(list)
    options = tables["options"].zipped("facility", "existing", "capacity")
    for row, (site, existing, capacity) in enumerate(options):
        if not existing or site not in sites:
            continue
        stands, own, max_capacity, max_options = sites[site]
        installed[site].append(capacity or 0)
        total = (own or 0) + sum(installed[site])
        if not stands:
            yield row, "existing", f"the option exists, but its site {quoted(site)} does not"
        elif max_options is not None and len(installed[site]) > max_options:
            yield row, "existing", f"{quoted(site)} would exceed its max_options of {max_options}"
        elif max_capacity is not None and total > max_capacity * (1 + 1e-12):
            yield (
                row,
                "existing",
                (
                    f"{quoted(site)} would have a capacity of {total:,.10g}, above its "
                    f"max_capacity of {max_capacity:,.10g}"
                ),
            )
