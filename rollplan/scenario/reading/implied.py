"""The tables and cells that may be left out, since they follow from the others."""

from collections.abc import Mapping
from dataclasses import replace

from rollplan.scenario.schema import SCHEMAS
from rollplan.sheets.columns import match_word
from rollplan.sheets.problems import Place, Problems, listing
from rollplan.sheets.table import Table, Tables

ONLY_PRODUCT = "product"  # the name of a product that no table names
SITE_KINDS = ("plant", "warehouse")


def with_implied(typed: Tables, problems: Problems) -> Tables:
    tables = dict(typed)
    if _is_absent(tables["products"]):
        tables["products"] = _products(tables)
    for name in ("demand", "actuals", "bom"):
        tables[name] = with_the_only_product(tables[name], tables["products"], problems)
    tables["supply"] = with_the_only_product(
        tables["supply"], tables["products"], problems, "material"
    )
    if 0 in (breaks := tables["supply"]["from_quantity"]):  # as a list of prices often starts
        cells = {**tables["supply"].cells, "from_quantity": tuple(x or None for x in breaks)}
        tables["supply"] = replace(tables["supply"], cells=cells)
    for name, column, source in (
        ("customers", "customer", "demand"),
        ("suppliers", "supplier", "supply"),
    ):
        if _is_absent(tables[name]):
            tables[name] = _listing(
                name, column, tables[source], _first_rows(tables[source], column)
            )
    if _is_absent(tables["production"]):
        sites = tables["facilities"]
        plants = {
            n: row
            for row, (n, kind) in enumerate(sites.zipped("facility", "kind"))
            if kind == "plant"
        }
        tables["production"] = _listing("production", "plant", sites, plants)
    tables["site_limits"] = _with_kinds_spelt(tables["site_limits"], tables["facilities"])
    return tables


def _is_absent(table: Table) -> bool:
    return table.complete and not len(table)


def _first_rows(table: Table, column: str) -> dict[str, int]:
    rows: dict[str, int] = {}
    for row, name in enumerate(table[column]):
        if name is not None:
            rows.setdefault(name, row)
    return rows


def _listing(name: str, column: str, source: Table, rows: Mapping[str, int]) -> Table:
    places = tuple(source.places[row] for row in rows.values())
    cells = {column: tuple(rows)}
    return Table(SCHEMAS[name], source.label, cells, places, source.complete, source.schema.name)


def _products(tables: Tables) -> Table:
    """What is demanded is finished, and what goes into it is raw, unless it is made too."""
    demand, bom = tables["demand"], tables["bom"]
    raw = {name: bom.places[row] for name, row in _first_rows(bom, "material").items()}
    finished = {name: demand.places[row] for name, row in _first_rows(demand, "product").items()}
    if not finished:
        named = [(name, "product") for name in ("bom", "production", "storage", "lanes", "actuals")]
        finished = {
            name: tables[title].places[row]
            for title, column in (*named, ("supply", "material"))
            for name, row in _first_rows(tables[title], column).items()
            if name not in raw
        } or {ONLY_PRODUCT: Place(demand.label)}
    made = {*bom["product"], *tables["production"]["product"]}
    kinds = {name: "intermediate" if name in made else "raw" for name in raw} | dict.fromkeys(
        finished, "finished"
    )
    cells = {"product": tuple(kinds), "kind": tuple(kinds.values())}
    places, complete = tuple((raw | finished).values()), demand.complete and bom.complete
    source = "demand or bom" if len(bom) else "demand"
    return Table(SCHEMAS["products"], demand.label, cells, places, complete, source)


def with_the_only_product(
    table: Table, products: Table, problems: Problems, column: str = "product"
) -> Table:
    """A supplier offers the only material, or with no materials the only product."""
    choices, named = products.names("product", "finished"), table[column]
    if column == "material":
        choices = products.names("product", "raw") or choices
    if None not in named:
        return table
    if len(choices) == 1:
        filled = tuple(choices[0] if name is None else name for name in named)
        return replace(table, cells={**table.cells, column: filled})
    cause = f"a {column} is needed here, as there are several: {listing(choices)}"
    places = [table.place(row, column) for row, name in enumerate(named) if name is None]
    for place in places if column in table.cells else [Place(table.label, None, column)]:
        if choices:
            problems.error(place, cause)
    return replace(table, complete=False).take([row for row, name in enumerate(named) if name])


def _with_kinds_spelt(limits: Table, facilities: Table) -> Table:
    plurals = tuple((f"{kind}s", kind) for kind in SITE_KINDS)
    spelt = tuple(
        name if name in facilities["group"] else match_word(name, SITE_KINDS, plurals) or name
        for name in limits["sites"]
    )
    return replace(limits, cells={**limits.cells, "sites": spelt})
