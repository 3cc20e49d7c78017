"""Checks that each row of lanes and lane_rates means exactly one kind of lane."""

import math
from collections import defaultdict

from rollplan.model.lanes import Role
from rollplan.scenario.arrays.lanes import RATED_AS
from rollplan.scenario.checks.names import GOODS, MADE, WAREHOUSES, Names, kind_words
from rollplan.sheets.problems import Place, Problems, quoted
from rollplan.sheets.table import Tables

_ROLES = {
    "supplier": Role.SUPPLIER,
    "plant": Role.PLANT,
    "customer": Role.CUSTOMER,
} | dict.fromkeys(WAREHOUSES, Role.WAREHOUSE)
_DELIVERIES = "deliveries apply only to a lane into a warehouse"


def check_lanes(tables: Tables, names: Names, problems: Problems) -> None:
    lanes, reader = tables["lanes"], _LaneReader(tables, names)
    rows = lanes.zipped("origin", "destination", "product", "deliveries")
    for row, (origin, destination, product, deliveries) in enumerate(rows):
        known = [
            names.check(lanes, row, column, name, tuple(_ROLES), problems)
            for column, name in (("origin", origin), ("destination", destination))
        ]
        if not all(known) or origin in names.shared or destination in names.shared:
            continue
        ends = reader.meanings(origin, destination, product)
        if len(ends) != 1:
            problems.error(
                lanes.place(row, "destination"), reader.objection(origin, destination, ends)
            )
            continue
        cargo = reader.cargo(origin, destination, ends[0])
        names.check(lanes, row, "product", product, cargo, problems)
        if deliveries not in (1, math.inf) and ends != [Role.WAREHOUSE]:
            problems.error(lanes.place(row, "deliveries"), _DELIVERIES)
    _check_costs(tables, problems)
    _check_rates(tables, names, reader, problems)


def _check_costs(tables: Tables, problems: Problems) -> None:
    """A row that only limits a lane needs no cost, where another row or a rate gives one."""
    lanes, rows = tables["lanes"], list(tables["lanes"].zipped("origin", "destination", "cost"))
    priced = {(origin, destination) for origin, destination, cost in rows if cost is not None}
    for row, (*pair, cost) in enumerate(rows if None in lanes["cost"] else ()):
        is_priced = tuple(pair) in priced or len(tables["lane_rates"])
        is_limit = is_priced and any(
            lanes[c][row] is not None for c in ("capacity", "fixed_cost", "min_quantity")
        )
        if cost is None and not is_limit and not problems.is_in_doubt(lanes.places[row]):
            if "cost" not in lanes.cells:
                return problems.error(
                    Place(lanes.label, None, "cost"), "this required column is missing"
                )
            problems.error(lanes.place(row, "cost"), "this cell is empty, but a value is needed")


class _LaneReader:
    def __init__(self, tables: Tables, names: Names) -> None:
        self.names, offers = names, tables["supply"].zipped("supplier", "material")
        self.sellers: dict[str | None, set[str]] = defaultdict(set)  # by the kind of goods
        for supplier, material in offers:
            self.sellers[names.goods.get(material)].add(supplier)
        self.is_location_only = not {"plant", "supplier"} & set(names.places.values())
        self.used = {names.goods.get(material) for material in tables["bom"]["material"]}
        # The places from which some chain of lanes leads into a plant, and the plants themselves.
        self.feeding = {name for name, kind in names.places.items() if kind == "plant"}
        links = {
            pair
            for pair in tables["lanes"].zipped("origin", "destination")
            if pair[1] not in names.customers
        }
        while more := {a for a, b in links if b in self.feeding} - self.feeding:
            self.feeding |= more

    def cargo(self, origin: str, destination: str, end: Role) -> tuple[str, ...]:
        """The kinds of goods that may travel to a destination in this role."""
        start, kinds = (
            self.names.places[origin],
            MADE if self.names.places[origin] == "plant" else GOODS,
        )
        if end == Role.PLANT:
            return tuple(k for k in kinds if k in self.used or (k == "raw" and start == "supplier"))
        return kinds if end == Role.WAREHOUSE and destination in self.feeding else ("finished",)

    def meanings(self, origin: str, destination: str, product: str | None) -> list[Role]:
        """The roles in which the destination could be meant."""
        start, site = (_ROLES.get(self.names.places[name]) for name in (origin, destination))
        roles = {site, Role.CUSTOMER if destination in self.names.customers else None}
        ends = [end for first, end in RATED_AS if first == start and end in roles]
        if start != Role.SUPPLIER and Role.PLANT in ends:
            if (
                len(ends) > 1
                or origin == destination
                or not self.cargo(origin, destination, Role.PLANT)
            ):
                ends.remove(Role.PLANT)
        elif start == Role.WAREHOUSE and Role.WAREHOUSE in ends:
            # Where every warehouse obtains goods for nothing, none has a use for another's.
            if origin == destination or (self.is_location_only and len(ends) > 1):
                ends.remove(Role.WAREHOUSE)
        elif start == Role.SUPPLIER:
            sells = {kind for kind in GOODS if origin in self.sellers[kind]}
            kinds = (
                {self.names.goods[product]}
                if product in self.names.goods and len(ends) > 1
                else sells
            )
            fitting = [end for end in ends if kinds & set(self.cargo(origin, destination, end))]
            if kinds == {"finished"} and fitting == [Role.PLANT, Role.CUSTOMER]:
                fitting = [Role.CUSTOMER]
            # A supplier that offers nothing yet may keep its lanes to the plants.
            ends = fitting or [end for end in ends if end == Role.PLANT and sells != {"finished"}]
        return ends

    def objection(self, origin: str, destination: str, ends: list[Role]) -> str:
        start, end = (kind_words([self.names.places[name]]) for name in (origin, destination))
        if ends:
            return (
                f"this lane could lead to the {end} {quoted(destination)} or to the customer of "
                f"that name; rename one, such as {quoted(f'{destination} {end.split()[-1]}')}"
            )
        rule = "nobody sends to a supplier, and no customer sends"
        if end == "plant" and start != "customer":
            rule = "a plant gets only what goes into its products, by the table bom"
        if start == "supplier" and end != "supplier":
            rule = f"it sells no {'raw material' if end == 'plant' else 'finished product'}"
        lane = f"from the {start} {quoted(origin)} to the {end} {quoted(destination)}"
        return f"no lane can run {lane}; {rule}"


def _check_rates(tables: Tables, names: Names, reader: _LaneReader, problems: Problems) -> None:
    rates, roles = tables["lane_rates"], set[Role]()
    for row, (leg, product, deliveries) in enumerate(rates.zipped("leg", "product", "deliveries")):
        pairs = [pair for pair, name in RATED_AS.items() if name == leg]
        pairs = pairs if reader.sellers["finished"] else pairs[:1]
        cargo = tuple("raw" if end == Role.PLANT else "finished" for _, end in pairs)
        cargo += MADE if leg != "delivery" and reader.used & set(MADE) else ()
        names.check(rates, row, "product", product, tuple(dict.fromkeys(cargo)), problems)
        if deliveries not in (1, math.inf) and all(end != Role.WAREHOUSE for _, end in pairs):
            problems.error(rates.place(row, "deliveries"), _DELIVERIES)
        roles.update(*pairs)
    in_lanes = {*tables["lanes"]["origin"], *tables["lanes"]["destination"]}
    for title, column in (
        ("suppliers", "supplier"),
        ("facilities", "facility"),
        ("customers", "customer"),
    ):
        table = tables[title]
        for row, (name, lat, kind) in enumerate(
            zip(table[column], table["lat"], table["kind"], strict=True)
        ):
            is_absent = lat is None and table["lon"][row] is None  # half a pair is reported already
            is_sound = not problems.is_in_doubt(table.places[row])
            if is_absent and is_sound and _ROLES.get(kind or column) in roles:
                report = problems.warn if name in in_lanes else problems.error
                report(
                    table.place(row, "lat"),
                    f"{quoted(name)} has no coordinates, so lane_rates can give it no lanes",
                )
