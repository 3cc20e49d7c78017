"""Checks that every name refers to something, and to the right kind of thing."""

from collections.abc import Iterable

from rollplan.scenario.arrays.network import supplier_table
from rollplan.sheets.problems import Place, Problems, quoted, suggestion
from rollplan.sheets.table import Table, Tables

WAREHOUSES = ("private_warehouse", "public_warehouse")
FACILITIES = ("plant", *WAREHOUSES)
LEG_ENDS = {
    "inbound": (("supplier",), ("plant",)),
    "trunk": (("plant",), WAREHOUSES),
    "delivery": (WAREHOUSES, ("customer",)),
}
_HOME = {
    "supplier": "suppliers",
    "customer": "customers",
    "raw": "products",
    "finished": "products",
}
_HOME |= dict.fromkeys(FACILITIES, "facilities") | {"season": "seasons"}
_WORDS = {"raw": "raw material", "finished": "finished product"}
_REFERENCES: dict[str, dict[str, tuple[str, ...]]] = {
    "bom": {"product": ("finished",), "material": ("raw",)},
    "supply": {"supplier": ("supplier",), "material": ("raw",)},
    "options": {"facility": ("plant", "private_warehouse")},
    "production": {"plant": ("plant",), "product": ("finished",)},
    "storage": {"warehouse": WAREHOUSES, "product": ("finished",)},
    "demand": {"customer": ("customer",), "product": ("finished",), "season": ("season",)},
    "actuals": {"customer": ("customer",), "product": ("finished",)},
    "decisions": {"facility": FACILITIES},
}
_EVENT_SUBJECTS = {
    "demand": (("customer",), ("finished",)),
    "price": (("customer",), ("finished",)),
    "material_price": (("supplier",), ("raw",)),
    "outage": (("supplier", *FACILITIES), ("raw",)),
    "delay": (FACILITIES, ()),
}


def _words(kinds: Iterable[str]) -> str:
    text = " or ".join(_WORDS.get(kind, kind.replace("_", " ")) for kind in kinds)
    return text.replace("private warehouse or public warehouse", "warehouse")


class Names:
    """The kind of each place, product and season; None where the kind was refused."""

    def __init__(self, tables: Tables) -> None:
        self.tables = tables
        self.goods = dict(tables["products"].zipped("product", "kind"))
        self.seasons = dict.fromkeys(tables["seasons"]["season"], "season")
        self.places = (
            dict.fromkeys(tables["customers"]["customer"], "customer")
            | dict.fromkeys(supplier_table(tables)["supplier"], "supplier")
            | dict(tables["facilities"].zipped("facility", "kind"))
        )
        self.options: dict[str, list[str]] = {}
        for site, option in tables["options"].zipped("facility", "option"):
            self.options.setdefault(site, []).append(option)
        self.shared: set[str] = set()

    def check(
        self,
        table: Table,
        row: int,
        column: str,
        name: str | None,
        kinds: tuple[str, ...],
        problems: Problems,
    ) -> bool:
        """Whether `name` is known to be of one of these kinds. Reports it where it is not."""
        homes = list(dict.fromkeys(_HOME[kind] for kind in kinds))
        known = {"products": self.goods, "seasons": self.seasons}.get(homes[0], self.places)
        if name is None or known.get(name, "") in kinds:
            return name is not None
        if known.get(name, "") is None or name in self.shared:
            return False
        place = table.place(row, column)
        if name in known:
            problems.error(
                place, f"{quoted(name)} is a {_words([known[name]])}, not a {_words(kinds)}"
            )
        elif all(self.tables[home].complete for home in homes):
            choices = () if problems.has_enough(place) else (n for n in known if known[n] in kinds)
            cause = f"{quoted(name)} is not in the {' or '.join(homes)} table"
            problems.error(place, cause + suggestion(name, choices))
        return False

    def check_option(
        self, place: Place, site: str | None, option: str | None, problems: Problems
    ) -> None:
        if option is None or not self.tables["options"].complete:
            return
        choices = (
            self.options.get(site, []) if site else [o for f in self.options.values() for o in f]
        )
        if option not in choices:
            owner = f"{quoted(site)} has no" if site else "no site has the"
            problems.error(place, f"{owner} option {quoted(option)}{suggestion(option, choices)}")


def check_names(tables: Tables, names: Names, problems: Problems) -> None:
    _check_distinct_places(tables, names, problems)
    for title, columns in _REFERENCES.items():
        table = tables[title]
        for column, kinds in columns.items():
            sound: set[str | None] = {None}
            for row, name in enumerate(table[column]):
                if name not in sound and names.check(table, row, column, name, kinds, problems):
                    sound.add(name)
    decisions = tables["decisions"]
    for row, (site, option) in enumerate(decisions.zipped("facility", "option")):
        if site in names.places:
            names.check_option(decisions.place(row, "option"), site, option, problems)
    _check_lanes(tables["lanes"], names, problems)
    _check_rates(tables, names, problems)
    _check_events(tables["events"], names, problems)
    for table in tables.values():
        _check_notes(table, names, problems)


def _check_distinct_places(tables: Tables, names: Names, problems: Problems) -> None:
    owners: dict[str, str] = {}
    for table, column in (
        (supplier_table(tables), "supplier"),
        (tables["facilities"], "facility"),
        (tables["customers"], "customer"),
    ):
        for row, name in enumerate(table[column]):
            if owners.setdefault(name, column) != column:
                names.shared.add(name)
                problems.error(
                    table.place(row, column),
                    f"{quoted(name)} is also a {owners[name]}; lanes and results go by name, so "
                    f"give each its own, such as {quoted(f'{name} {column}')}",
                )


def _check_cargo(
    table: Table,
    row: int,
    leg: str,
    product: str | None,
    deliveries: float,
    names: Names,
    problems: Problems,
) -> None:
    names.check(
        table, row, "product", product, ("raw" if leg == "inbound" else "finished",), problems
    )
    if deliveries != 1 and leg != "trunk":
        problems.error(
            table.place(row, "deliveries"), "deliveries apply only from a plant to a warehouse"
        )


def _check_lanes(lanes: Table, names: Names, problems: Problems) -> None:
    anywhere = ("supplier", *FACILITIES, "customer")
    legs = {
        (start, end): leg for leg, ends in LEG_ENDS.items() for start in ends[0] for end in ends[1]
    }
    rows = lanes.zipped("origin", "destination", "product", "deliveries")
    for row, (origin, destination, product, deliveries) in enumerate(rows):
        kinds = names.places.get(origin, ""), names.places.get(destination, "")
        if kinds in legs:
            if product or deliveries != 1:
                _check_cargo(lanes, row, legs[kinds], product, deliveries, names, problems)
            continue
        known = [
            names.check(lanes, row, column, name, anywhere, problems)
            for column, name in (("origin", origin), ("destination", destination))
        ]
        if all(known) and not {origin, destination} & names.shared:
            problems.error(
                lanes.place(row, "destination"),
                f"no lane can run from the {_words(kinds[:1])} {quoted(origin)} to the "
                f"{_words(kinds[1:])} {quoted(destination)}; goods go from supplier to plant, "
                "plant to warehouse, and warehouse to customer",
            )


def _check_rates(tables: Tables, names: Names, problems: Problems) -> None:
    rates = tables["lane_rates"]
    for row, (leg, product, deliveries) in enumerate(rates.zipped("leg", "product", "deliveries")):
        _check_cargo(rates, row, leg, product, deliveries, names, problems)
    kinds = {kind for leg in rates["leg"] for end in LEG_ENDS[leg] for kind in end}
    in_lanes = {*tables["lanes"]["origin"], *tables["lanes"]["destination"]}
    for table, column in (
        (supplier_table(tables), "supplier"),
        (tables["facilities"], "facility"),
        (tables["customers"], "customer"),
    ):
        for row, (name, lat) in enumerate(zip(table[column], table["lat"], strict=True)):
            if lat is None and names.places[name] in kinds:
                report = problems.warn if name in in_lanes else problems.error
                report(
                    table.place(row, "lat"),
                    f"{quoted(name)} has no coordinates, so lane_rates can give it no lanes",
                )


def _check_events(events: Table, names: Names, problems: Problems) -> None:
    for row, (event, target, product) in enumerate(events.zipped("event", "target", "product")):
        targets, goods = _EVENT_SUBJECTS[event]
        known = names.check(events, row, "target", target, targets, problems)
        place = events.place(row, "product")
        if event == "delay":
            names.check_option(place, target if known else None, product, problems)
        elif event == "outage" and product and known and names.places[target] != "supplier":
            problems.error(place, "an outage stops a whole site; leave the product empty")
        else:
            names.check(events, row, "product", product, goods, problems)


def _check_notes(table: Table, names: Names, problems: Problems) -> None:
    """A column of products or options under another name would widen each row to all of them."""
    options = {option for found in names.options.values() for option in found}
    for column, known in (
        ("product", names.goods),
        ("season", names.seasons),
        ("option", options),
        ("target", names.places),
    ):
        if column not in table.schema.columns or any(table[column]):
            continue
        for title in table.notes:
            values = set(table[title]) - {None}
            if title.startswith("note ") and values and values <= set(known):
                problems.error(
                    Place(table.label, None, title.removeprefix("note ")),
                    f"unknown column; it holds {column} names, so did you mean {quoted(column)}?",
                )
