"""Flows given for a period, a subperiod or a stated time, brought to one basis."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace

from rollplan.scenario.settings import Settings
from rollplan.sheets.problems import Place, Problems
from rollplan.sheets.table import Table, Tables

_HELD = ("capacity", "max_capacity")  # of a warehouse these are a volume, and no flow


def _shares(
    table: Table, column: str, others: Tables, subperiods: int
) -> Iterator[tuple[float | None, bool]]:
    """For each row, what a period's total is divided by, and whether it names a subperiod.

    None where the figure is no flow.
    """
    sites, seasons = others.get("facilities"), others.get("seasons")
    plants = {n for n, kind in sites.zipped("facility", "kind") if kind == "plant"} if sites else ()
    weights: dict[str, float] = defaultdict(float)
    for season, factor in seasons.zipped("season", "factor") if seasons else ():
        weights[season] += factor if isinstance(factor, float) else 0.0
    cells = (table[name] for name in ("facility", "season", "subperiod"))
    for site, season, subperiod in zip(*cells, strict=True):
        is_volume = site is not None and column in _HELD and site not in plants
        yield None if is_volume else weights.get(season) or subperiods, subperiod is not None


def in_scenario_basis(
    table: Table, others: Tables, subperiods: int, per_period: bool, problems: Problems
) -> Table:
    """Figures whose header or cell names a time, as `quantities_per` would have them."""
    cells = dict(table.cells)
    for column, times in table.times_a_period.items():
        values, place, changed = list(cells[column]), Place(table.label, None, column), False
        for row, (share, is_one) in enumerate(_shares(table, column, others, subperiods)):
            if row not in times or not isinstance(values[row], float):
                continue
            if share is None:
                problems.warn(
                    place,
                    "a warehouse's capacity is what it holds, so the time in the unit is not "
                    "applied to it; throughput limits what it ships",
                )
                continue
            if times[row] == subperiods and not per_period:
                continue
            changed |= times[row] != 1 or not per_period
            values[row] *= times[row] / (1 if per_period and not is_one else share)
        if changed:
            basis = "period" if per_period else "subperiod"
            problems.note(place, f"converted from the time in its unit to one {basis}")
        cells[column] = tuple(values)
    return replace(table, cells=cells, times_a_period={}) if table.times_a_period else table


def per_subperiod(tables: Tables, settings: Settings) -> Mapping[str, Table]:
    """Totals of a period, shared among its subperiods. Actuals are shared as the forecast is."""
    if settings.quantities_per == "subperiod":
        return tables
    shared = dict(tables)
    for name, table in tables.items():
        flows = [c for c, column in table.schema.columns.items() if column.measure.is_flow]
        cells = dict(table.cells)
        for column in cells.keys() & flows if name != "actuals" else ():
            shares = _shares(table, column, tables, settings.subperiods)
            cells[column] = tuple(
                value if value is None or share is None or is_one else value / share
                for value, (share, is_one) in zip(cells[column], shares, strict=True)
            )
        shared[name] = replace(table, cells=cells)
    return shared
