"""Checks that every name refers to something, and to the right kind of thing."""

from collections import Counter
from collections.abc import Iterable
from itertools import chain

from rollplan.scenario.reading.implied import SITE_KINDS
from rollplan.sheets.problems import Place, Problems, nearest, quoted, suggestion
from rollplan.sheets.table import Table, Tables

WAREHOUSES = ("private_warehouse", "public_warehouse")
FACILITIES = ("plant", *WAREHOUSES)
_HOME = {
    "supplier": "suppliers",
    "customer": "customers",
    "raw": "products",
    "intermediate": "products",
    "finished": "products",
}
_HOME |= dict.fromkeys(FACILITIES, "facilities") | {"season": "seasons"}
MADE = ("finished", "intermediate")
GOODS = ("raw", *MADE)
_WORDS = {
    "raw": "raw material",
    "intermediate": "intermediate product",
    "finished": "finished product",
}
_REFERENCES: dict[str, dict[str, tuple[str, ...]]] = {
    "bom": {"product": MADE, "material": GOODS},
    "supply": {"supplier": ("supplier",), "material": GOODS},
    "options": {"facility": ("plant", "private_warehouse")},
    "production": {"plant": ("plant",), "product": MADE},
    "resources": {"plant": ("plant",)},
    "routings": {"plant": ("plant",), "product": MADE},
    "duties": {"product": GOODS},
    "storage": {"warehouse": FACILITIES, "product": GOODS},
    "demand": {"customer": ("customer",), "product": ("finished",), "season": ("season",)},
    "actuals": {"customer": ("customer",), "product": ("finished",)},
    "decisions": {"facility": FACILITIES},
}
_EVENT_SUBJECTS = {
    "demand": (("customer",), ("finished",)),
    "price": (("customer",), ("finished",)),
    "material_price": (("supplier",), GOODS),
    "outage": (("supplier", *FACILITIES), GOODS),
    "delay": (FACILITIES, ()),
    "duty": ((), GOODS),
}


def kind_words(kinds: Iterable[str]) -> str:
    text = " or ".join(_WORDS.get(kind, kind.replace("_", " ")) for kind in kinds)
    text = text.replace("finished product or intermediate product", "product")
    return text.replace("private warehouse or public warehouse", "warehouse")


class Names:
    """The kind of each place, product and season; None where the kind was refused."""

    def __init__(self, tables: Tables) -> None:
        self.tables = tables
        self.goods = dict(tables["products"].zipped("product", "kind"))
        self.seasons = dict.fromkeys(tables["seasons"]["season"], "season")
        self.customers = dict.fromkeys(tables["customers"]["customer"], "customer")
        self.places = (  # a site may have the name of a customer
            self.customers
            | dict.fromkeys(tables["suppliers"]["supplier"], "supplier")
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
        if name is None or known.get(name, "") in kinds or self.customers.get(name, "") in kinds:
            return name is not None
        if known.get(name, "") is None or name in self.shared:
            return False
        place = table.place(row, column)
        if name in known:
            own = kind_words([known[name]])
            article = "an" if own.startswith("i") else "a"
            problems.error(place, f"{quoted(name)} is {article} {own}, not a {kind_words(kinds)}")
        elif all(self.tables[home].complete for home in homes):
            choices = () if problems.has_enough(place) else (n for n in known if known[n] in kinds)
            typed = (self.tables[home].follows_from or home for home in homes)
            cause = f"{quoted(name)} is not in the {' or '.join(typed)} table"
            problems.error(place, cause + suggestion(name, choices))
        return False

    def check_column(
        self, table: Table, column: str, kinds: tuple[str, ...], problems: Problems
    ) -> None:
        sound: set[str | None] = {None}
        for row, name in enumerate(table[column]):
            if name not in sound and self.check(table, row, column, name, kinds, problems):
                sound.add(name)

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
        for column, kinds in columns.items():
            names.check_column(tables[title], column, kinds, problems)
    decisions = tables["decisions"]
    for row, (site, option) in enumerate(decisions.zipped("facility", "option")):
        if site in names.places:
            names.check_option(decisions.place(row, "option"), site, option, problems)
    _check_groups(tables, problems)
    _check_lone_names(tables, problems)
    _check_events(tables["events"], names, problems)
    for table in tables.values():
        _check_notes(table, names, problems)


def _check_distinct_places(tables: Tables, names: Names, problems: Problems) -> None:
    owners: dict[str, str] = {}
    for table, column in (
        (tables["suppliers"], "supplier"),
        (tables["facilities"], "facility"),
        (tables["customers"], "customer"),
    ):
        for row, name in enumerate(table[column]):
            if owners.setdefault(name, column) == "supplier" != column:
                names.shared.add(name)
                problems.error(
                    table.place(row, column),
                    f"{quoted(name)} is also a {owners[name]}; lanes and results go by name, so "
                    f"give each its own, such as {quoted(f'{name} {column}')}",
                )


def _check_groups(tables: Tables, problems: Problems) -> None:
    limits, facilities = tables["site_limits"], tables["facilities"]
    known = [*SITE_KINDS, *filter(None, facilities.names("group"))]
    for row, name in enumerate(limits["sites"]):
        if name not in known and facilities.complete:
            cause = f"{quoted(name)} is not plant, warehouse or a group in the facilities table"
            problems.error(limits.place(row, "sites"), cause + suggestion(name, known))
    for row, group in enumerate(facilities["group"]):
        if group in SITE_KINDS and group in limits["sites"]:
            cause = f"in site_limits {quoted(group)} means every {group}; call the group otherwise"
            problems.error(facilities.place(row, "group"), cause)


def _check_lone_names(tables: Tables, problems: Problems) -> None:
    """With no table to check a name against, one that stands in a single cell is suspect."""
    for title, column in (
        ("customers", "customer"),
        ("suppliers", "supplier"),
        ("products", "product"),
    ):
        table = tables[title]
        if not table.follows_from or len(table) < 2:
            continue
        columns = (
            ("product", "material") if title == "products" else (column, "origin", "destination")
        )
        typed = (other for other in tables.values() if not other.follows_from)
        uses = Counter(
            chain.from_iterable(other.cells.get(c, ()) for other in typed for c in columns)
        )
        usual = [name for name in table[column] if uses[name] > 1]
        for place, name in zip(table.places, table[column], strict=True):
            if uses[name] == 1 and usual:
                close = None if problems.has_enough(place) else nearest(name, usual)
                problems.warn(
                    place,
                    f"the {column} {quoted(name)} appears only here, so it is likely a misspelling"
                    + (f" of {quoted(close)}" if close else "")
                    + f"; if it is right, list it in a {title} table",
                )


def _check_events(events: Table, names: Names, problems: Problems) -> None:
    for row, (event, target, product) in enumerate(events.zipped("event", "target", "product")):
        targets, goods = _EVENT_SUBJECTS[event]
        known = bool(targets) and names.check(events, row, "target", target, targets, problems)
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
