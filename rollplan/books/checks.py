"""Whether the books' names, dates and rows make sense in a scenario."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from rollplan.books.lines import WHOLE
from rollplan.model.network import Network
from rollplan.scenario import Scenario
from rollplan.scenario.arrays.network import asset_positions
from rollplan.scenario.checks.names import FACILITIES, GOODS, Names
from rollplan.scenario.checks.rows import Finding, report
from rollplan.scenario.reading.implied import with_the_only_product
from rollplan.sheets.problems import Place, Problems, quoted
from rollplan.sheets.table import Table, Tables

_REFERENCES: dict[str, dict[str, tuple[str, ...]]] = {
    "sales": {"customer": ("customer",), "product": ("finished",)},
    "projects": {"facility": FACILITIES},
    "stock": {"facility": FACILITIES, "product": GOODS},
}


def checked(tables: Tables, scenario: Scenario, through: int | None, problems: Problems) -> Tables:
    """The tables with their only product filled in. `through` is None if the ledger is faulty."""
    names, network, tables = Names(scenario._complete), scenario.network, dict(tables)
    for title in ("sales", "stock"):
        tables[title] = with_the_only_product(tables[title], names.tables["products"], problems)
    for title, columns in _REFERENCES.items():
        for column, kinds in columns.items():
            names.check_column(tables[title], column, kinds, problems)
    if any(error.place.column == "customer" for error in problems.errors):
        advice = "a customer that is new needs a row of demand in the scenario, if only of 0"
        problems.error(Place(tables["sales"].label), advice)
    projects = tables["projects"]
    for row, (site, option) in enumerate(projects.zipped("facility", "option")):
        if names.places.get(site) in FACILITIES:
            names.check_option(projects.place(row, "option"), site, option, problems)
    last = network.periods if through is None else through
    for title in ("sales", "flows"):
        report(tables[title], _times(tables[title], network, last), problems)
    report(tables["sales"], _prices(tables["sales"]), problems)
    assets = asset_positions(scenario._complete)
    known = [row for row, key in enumerate(projects.zipped("facility", "option")) if key in assets]
    projects = replace(projects.take(known), complete=len(known) == len(projects))
    listed = [assets[key] for key in projects.zipped("facility", "option")]
    report(projects, _projects(projects, listed, network, last), problems)
    return tables


def _not_closed(network: Network, through: int) -> str:
    return f"the ledger closes only through {network.calendar.name(through)}"


def _times(table: Table, network: Network, through: int) -> Iterator[Finding]:
    """Rows with the same names and time are added up, as the lines of invoices would be."""
    is_split: dict[tuple[object, ...], bool] = {}
    for row, (*subject, period, subperiod) in enumerate(table.zipped(*table.schema.key)):
        if period > through:
            yield row, "period", f"{_not_closed(network, through)}, and {WHOLE}"
        elif (subperiod or 0) > network.subperiods:
            yield row, "subperiod", f"a period has only {network.subperiods} subperiod(s)"
        elif is_split.setdefault((*subject, period), bool(subperiod)) != bool(subperiod):
            cause = "this has rows for the whole period and for its subperiods; keep one kind"
            yield row, "subperiod", cause


def _prices(sales: Table) -> Iterator[Finding]:
    for row, (quantity, revenue, price) in enumerate(sales.zipped("quantity", "revenue", "price")):
        if None not in (quantity, revenue, price):
            slack = 0.005 * abs(quantity) + 0.01 * abs(revenue) + 0.005  # both may be rounded
            if abs(quantity * price - revenue) > slack:
                cause = f"quantity × price is {quantity * price:,.10g}; give revenue or price alone"
                yield row, "revenue", cause


def _projects(
    projects: Table, listed: list[int], network: Network, through: int
) -> Iterator[Finding]:
    assets, rows_of = network.assets, defaultdict[int, list[int]](list)
    for row, (asset, record) in enumerate(zip(listed, projects.records(), strict=True)):
        name, site = quoted(network.asset_name(asset)), int(assets.site[asset])
        committed, ready, closed = map(record.get, ("committed", "in_service", "closed"))
        is_hired = network.is_hired[asset]
        rows_of[asset].append(row)
        if len(rows_of[asset]) > 1 and not is_hired:
            yield row, "facility", f"{name} has a row already; give all that was paid in one"
        if not committed and not assets.owned[asset] and projects.complete:
            yield row, "committed", f"a period is needed, as the scenario starts without {name}"
        for column, period, decision in (
            ("committed", committed, "require"),
            ("closed", closed, "forbid"),
        ):
            if (period or 0) > through:
                advice = f"for what is decided since, add a decision to {decision} it"
                yield row, column, f"{_not_closed(network, through)}; {advice}"
        for column, period in (("in_service", ready), ("closed", closed)):
            if period and committed and period < committed and not assets.owned[asset]:
                yield row, column, "this is before it was committed"
        if assets.existing[asset] and not is_hired and (ready or 1) > 1:
            yield row, "in_service", f"in the scenario {name} is existing, so serves from the start"
        if closed and network.is_option[asset]:
            yield row, "closed", "an option closes only with its site"
        if not assets.owned[site] and site not in listed and projects.complete:
            yield row, "facility", f"the site of {name} is neither existing nor in this table"
        if record.get("still_to_pay") and through == network.periods:
            yield row, "still_to_pay", "no period is left to pay it in; add it to what is paid"
