"""Checks of stages, resources, stock rules, price breaks, duties and footprints."""

from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter

import numpy as np

from rollplan.model.network import Network
from rollplan.scenario.arrays.levies import matching_lanes
from rollplan.scenario.checks.rows import Finding, above, report
from rollplan.scenario.schema import COUNTED, SCHEMAS
from rollplan.sheets.columns import match_word
from rollplan.sheets.problems import Place, Problems, listing, quoted, suggestion
from rollplan.sheets.table import Table, Tables


def check_factory(tables: Tables, problems: Problems) -> None:
    for name, findings in (
        ("bom", _circle(tables["bom"])),
        ("production", _time_or_rate(tables["production"], is_needed=False)),
        ("routings", _time_or_rate(tables["routings"], is_needed=True)),
        ("routings", _unknown_resources(tables, "routings", "plant")),
        ("options", _unknown_resources(tables, "options", "facility")),
        ("facilities", _overtime(tables["facilities"])),
        ("storage", above(tables["storage"], "min_stock", "max_stock")),
        ("storage", _final_stock(tables["storage"])),
        ("demand", above(tables["demand"], "min_quantity", "quantity")),
        ("supply", _breaks(tables["supply"], problems)),
        ("duties", _unknown_ends(tables)),
        ("events", _duty_events(tables)),
        ("footprints", _footprint_names(tables["footprints"])),
    ):
        report(tables[name], findings, problems)


def _circle(bom: Table) -> Iterator[Finding]:
    lines, order = list(bom.zipped("product", "material")), TopologicalSorter[str]()
    for product, material in lines:
        order.add(product, material)
    try:
        order.prepare()
    except CycleError as error:
        first, *rest = circle = error.args[1][::-1]
        chain = ", which needs ".join(map(quoted, rest))
        yield lines.index(tuple(circle[:2])), "material", f"a circle: {quoted(first)} needs {chain}"


def _time_or_rate(table: Table, *, is_needed: bool) -> Iterator[Finding]:
    for row, (time, rate) in enumerate(zip(table["time"], table["rate"], strict=True)):
        if time is not None and rate is not None:
            yield row, "rate", "a rate is 1 over the time; give one of the two"
        elif time is None and rate is None and is_needed:
            yield row, "time", "give the time that a unit takes, or a rate"


def _unknown_resources(tables: Tables, title: str, column: str) -> Iterator[Finding]:
    resources = tables["resources"]
    for row, (plant, name) in enumerate(tables[title].zipped(column, "resource")):
        known = [
            own for site, own in resources.zipped("plant", "resource") if plant in (None, site)
        ]
        if name is not None and name not in known and resources.complete:
            owner = f"{quoted(plant)} has no" if plant else "no plant has the"
            cause = f"{owner} resource {quoted(name)} in the resources table"
            yield row, "resource", cause + suggestion(name, known)


def _overtime(facilities: Table) -> Iterator[Finding]:
    for row, (kind, overtime) in enumerate(facilities.zipped("kind", "overtime")):
        if overtime and kind not in (None, "plant"):
            yield row, "overtime", "overtime is production time, and so applies to plants only"


def _breaks(supply: Table, problems: Problems) -> Iterator[Finding]:
    rows = list(supply.zipped("supplier", "material", "from_quantity", "price"))
    plain = {(supplier, material) for supplier, material, least, _ in rows if least is None}
    for row, (*offer, least, price) in enumerate(rows):
        if least is None:
            continue
        if tuple(offer) not in plain:
            cause = "a price break needs a row with no from_quantity, for the price below it"
            yield row, "from_quantity", cause
        elif price is None:
            yield row, "price", "a price break needs its price"
        for column in (
            c for c in ("capacity", "min_order", *supply.schema.further) if supply[c][row]
        ):
            cause = f"{column} comes from the row with no from_quantity, and is not read beside one"
            problems.warn(Place(supply.label, None, column), cause)


def _unknown_ends(tables: Tables) -> Iterator[Finding]:
    places = (("facilities", "facility"), ("suppliers", "supplier"), ("customers", "customer"))
    known = {name for t, column in places for name in (*tables[t][column], *tables[t]["country"])}
    for column in ("origin", "destination") if all(tables[t].complete for t, _ in places) else ():
        for row, name in enumerate(tables["duties"][column]):
            if name not in known:
                cause = f"{quoted(name)} is no place, and no place has it as its country"
                yield row, column, cause + suggestion(name, filter(None, known))


def _final_stock(storage: Table) -> Iterator[Finding]:
    """A row for one period may not be the one that holds at the end."""
    found = above(storage, "final_stock", "max_stock")
    return (finding for finding in found if storage["period"][finding[0]] is None)


def _duty_events(tables: Tables) -> Iterator[Finding]:
    duties = tables["duties"]
    for row, (event, target) in enumerate(tables["events"].zipped("event", "target")):
        can_be_checked = event == "duty" and duties.complete and (target or not len(duties))
        if can_be_checked and target not in duties["origin"]:
            cause = "a duty event needs its origin in the duties table, if only at a rate of 0"
            yield row, "target", cause + suggestion(target or "", duties["origin"])


def _footprint_names(footprints: Table) -> Iterator[Finding]:
    taken = [column for title in COUNTED for column in SCHEMAS[title].columns]
    for row, name in enumerate(footprints["footprint"]):
        if column := match_word(name, taken):
            yield row, "footprint", f"{column} is a column of its own; call the footprint otherwise"


def check_dutiable_values(tables: Tables, network: Network, problems: Problems) -> None:
    lanes, goods, table = network.lanes, network.goods, tables["duties"]
    valued = {
        name
        for name, value in zip(
            *(tables["products"][c] for c in ("product", "stock_value")), strict=True
        )
        if value is not None
    }
    lacks = ~np.isin(np.array(goods.items), [*valued])[network.lane_items] & (lanes.offer < 0)
    may_rise = "duty" in tables["events"]["event"]
    for row, matched in enumerate(matching_lanes(tables, lanes, goods)[0]):
        if (table["rate"][row] or may_rise) and (matched & lacks).any():
            names = listing(
                [goods.items[n] for n in np.unique(network.lane_items[matched & lacks])]
            )
            cause = f"a duty is a share of the value, so products must give {names} a stock_value"
            problems.error(table.place(row, "rate"), cause)


def without_effect(network: Network, tables: Tables) -> Iterator[str]:
    resources, footprints, sites = network.resources, network.footprints, network.sites
    made = sites.makes.sum(axis=0)[resources.site]
    for n in np.flatnonzero((resources.time * made).sum(axis=1) == 0):
        plant = quoted(sites.names[resources.site[n]])
        yield f"no routing uses the resource {quoted(resources.names[n])} of {plant}"
    for name in footprints.names:
        if not any(any(tables[title][name]) for title in COUNTED):
            yield f"none of {', '.join(COUNTED)} has a column {quoted(name)}, so it counts 0"
    for row, (event, rate) in enumerate(tables["events"].zipped("event", "factor")):
        if event == "duty" and rate >= 1:
            cause = f"this sets the duty to {100 * rate:.6g}%; give the new rate itself, as in 25%"
            yield f"{tables['events'].place(row, 'factor')}: {cause}"
    matches = matching_lanes(tables, network.lanes, network.goods)[0]
    for row in np.flatnonzero(~matches.any(axis=1)).tolist():
        yield f"{tables['duties'].place(row)}: no lane carries these goods between these ends"
    for title in ("facilities", "resources"):
        table = tables[title]
        for row, (time, cost) in enumerate(
            zip(table["overtime"], table["overtime_cost"], strict=True)
        ):
            if time and cost is None:
                yield f"{table.place(row, 'overtime_cost')}: with no figure, overtime is free"
    nodes, lanes = np.array(network.node_names), network.lanes
    plants = set(np.array(sites.names)[sites.is_plant]) - set(network.market.customers)
    inward = np.concatenate([lanes.inputs.lane, lanes.parts.lane])
    used = set(zip(nodes[lanes.origin[inward]], nodes[lanes.destination[inward]], strict=True))
    is_material = ~network.goods.is_sold | (network.goods.parts.sum(axis=0) > 0)
    stocked = set(nodes[lanes.receipts.place[is_material[lanes.receipts.good]]])
    senders = set(np.array(sites.names)[sites.is_plant | sites.initial_stock.any(axis=1)]) | stocked
    for row, (origin, plant) in enumerate(tables["lanes"].zipped("origin", "destination")):
        is_from_site = plant in plants and origin in sites.names
        if is_from_site and ((origin, plant) not in used or origin not in senders):
            cause = f"{quoted(origin)} has nothing that {quoted(plant)} uses"
            yield f"{tables['lanes'].place(row)}: this lane carries nothing, since {cause}"
