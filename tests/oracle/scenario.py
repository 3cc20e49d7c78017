"""A scenario's rows, resolved to exact numbers for each cell. Periods count from 0."""

import itertools
import math
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from tests.oracle.cells import (
    ONE,
    UNLIMITED,
    ZERO,
    Rational,
    filled,
    measured,
    number,
    row_for,
    yes,
)
from tests.oracle.duties import Duties
from tests.oracle.loans import Loans

NAMELESS = "product"  # the only product of a scenario that never names it
SHARED_OUT = {  # the columns that `quantities_per: period` makes totals of a period
    "demand": ("quantity", "min_quantity"),
    "supply": ("capacity",),
    "lanes": ("capacity",),
    "resources": ("capacity", "overtime"),
    "facilities": ("capacity", "max_capacity", "overtime", "throughput"),
    "options": ("capacity", "throughput"),
}


@dataclass
class Past:
    """What has happened. An asset is named (facility, option), with "" for the site itself."""

    profits: list = field(default_factory=list)  # before interest, after closing costs
    bought: dict = field(default_factory=dict)  # asset: (period paid, first period ready)
    stock: dict | None = None  # (site, good): units
    closed: dict = field(default_factory=dict)  # facility: the period at whose start it closed
    working_capital: list = field(default_factory=list)  # at the end of each period


class Asset:
    """A site or an option."""

    def __init__(self, row):
        def amount(column, default=0):
            return number(row.get(column, default))

        is_option = "option" in row
        self.kind, self.group = row.get("kind"), row.get("group")
        self.existing = yes(row.get("existing"))
        self.capacity = amount("capacity", 0 if is_option and "throughput" in row else UNLIMITED)
        self.throughput = amount("throughput", 0 if is_option else UNLIMITED)
        self.resource, self.resource_time = row.get("resource"), ZERO
        if self.resource:
            self.capacity, self.resource_time = ZERO, self.capacity
        self.overtime, self.overtime_cost = amount("overtime"), amount("overtime_cost")
        self.price = amount("cost" if is_option else "opening_cost")
        self.book_value = amount("book_value")
        self.under_way = "ready_from" in row
        self.ready_from = int(row["ready_from"]) - 1 if self.under_way else None
        self.still_to_pay = amount("still_to_pay")
        self.operating_cost = amount("operating_cost")
        self.closing_cost = amount("closing_cost") if "closing_cost" in row else None
        self.lead_time, self.lifetime = int(row.get("lead_time", 0)), amount("lifetime")
        self.max_capacity = amount("max_capacity", UNLIMITED)
        self.max_options = amount("max_options", UNLIMITED)
        self.min_utilisation = amount("min_utilisation")
        self.max_utilisation = amount("max_utilisation", 1)


class Lane(NamedTuple):
    cost: Rational
    capacity: Rational
    waiting: Rational  # the share of a receipt that is in stock on average
    tied_up: Rational  # the working capital that a unit shipped adds
    to_site: bool  # or to a customer, who may have a plant's name
    footprints: dict


class Charge(NamedTuple):
    """What it takes to use a lane at all in a subperiod."""

    cost: Rational
    least: Rational


class Offer(NamedTuple):
    price: Rational
    capacity: Rational
    min_order: Rational
    breaks: list  # of (the least order, its price)
    footprints: dict


class Recipe(NamedTuple):
    time: Rational
    cost: Rational
    footprints: dict


class Resource(NamedTuple):
    capacity: Rational
    overtime: Rational
    overtime_cost: Rational
    times: dict  # product: what a unit takes


class Store(NamedTuple):
    """The terms on which a site holds a good. The limits are on closing stock."""

    cost: Rational
    least: Rational
    most: Rational
    cover: Rational  # the least for each unit shipped


class Demand(NamedTuple):
    quantity: Rational
    price: Rational
    shortage_cost: Rational
    must_serve: Rational  # a share of the quantity


def _time(row):
    return 1 / number(row["rate"]) if "rate" in row else number(row.get("time", 1))


class Scenario:
    """Every cost that a method returns is already inflated."""

    def __init__(self, data, past=None):
        self.data, self.past = filled(data), past or Past()
        if self.rows("lane_rates") or any(yes(row.get("known")) for row in self.rows("events")):
            raise NotImplementedError("The oracle reads neither lane_rates nor known events")
        self._read_settings()
        self._read_accounting()
        self._read_goods()
        self._read_places()
        self._read_uses()
        self._read_state()
        self.duties = Duties(self)

    def rows(self, table):
        rows = [filled(row) for row in self.data.get(table, [])]
        totals = table in SHARED_OUT and self.data.get("quantities_per") == "period"
        for row in rows:
            row |= {key: int(row[key]) - 1 for key in ("period", "subperiod") if key in row}
            if table == "storage" and "facility" in row:
                row["warehouse"] = row.pop("facility")
            if totals and "subperiod" not in row:
                self._share_out(table, row)
        return rows

    def _share_out(self, table, row):
        parts = self.subperiods
        if "season" in row:
            parts = sum(self._season(row["season"], t) for t in range(parts))
        kinds = {site["facility"]: site["kind"] for site in self.data.get("facilities", [])}
        is_store = kinds.get(row.get("facility"), "plant") != "plant"
        for column in row.keys() & SHARED_OUT[table]:
            if column == "throughput" or not is_store:  # room is no flow
                row[column] = number(row[column]) / parts

    def _grouped(self, table, *columns):
        groups = defaultdict(list)
        for row in self.rows(table):
            if "product" in columns:
                row.setdefault("product", self.finished[0])
            key = tuple(row[column] for column in columns)
            groups[key if len(key) > 1 else key[0]].append(row)
        return dict(groups)

    def _setting(self, name, default=0):
        return number(self.data.get(name, default))

    def _read_settings(self):
        setting = self._setting
        self.periods = int(self.data["periods"])
        self.subperiods = int(self.data.get("subperiods", 1))
        self.rule = self.data.get("budget_rule", "cash")
        self.tax_rate, self.dividend_share = setting("tax_rate"), setting("dividend_share")
        self.keep = (1 - self.tax_rate) * (1 - self.dividend_share)
        self.discount = [(1 + setting("interest_rate")) ** -k for k in range(self.periods)]
        self.final_discount = (1 + setting("interest_rate")) ** -self.periods
        self.inflation = [(1 + setting("cost_inflation")) ** k for k in range(self.periods)]
        self.investment = [*map(number, self.data.get("investment", []))]
        self.investment += [ZERO] * (self.periods + 1)
        self.credit_limit, self.credit_rate = setting("credit_limit"), setting("credit_rate")
        self.reserve, self.opening_debt = setting("cash_reserve"), setting("opening_debt")
        if self.rule != "cash":
            self.credit_limit = self.opening_debt = ZERO
        self.loans = Loans(self.rows("loans"), self.periods)
        self.first_cash = setting("opening_cash") - self.opening_debt + self.new_money(0)

    def _read_accounting(self):
        setting, data = self._setting, self.data
        self.depreciates = yes(data.get("depreciation"))
        self.carry_losses = yes(data.get("carry_losses"))
        self.opening_tax_loss = setting("opening_tax_loss")
        self.stay_solvent = self.rule == "cash" and yes(data.get("stay_solvent"))
        self.after_tax = data.get("maximise") == "after_tax_npv"
        self.days = setting("days_per_period", 365)
        self.receivable_share = setting("receivable_days") / self.days
        self.payable_share = setting("payable_days") / self.days
        self.opening_working_capital = setting("opening_receivables") - setting("opening_payables")
        growth = 1 + setting("interest_rate")
        # A root is seldom rational: this one number is right to 15 digits only.
        waits = {"start": 1, "middle": number(math.sqrt(growth)), "end": growth}
        wait = waits[data.get("profit_timing", "start")]
        self.profit_discount = [discount / wait for discount in self.discount]

    def _read_goods(self):
        listed = {row["product"]: row for row in self.rows("products")}
        finished = [name for name, row in listed.items() if row["kind"] == "finished"]
        materials = {row["material"] for row in self.rows("bom")}
        for table in ("demand", "bom", "production", "storage"):
            named = [row["product"] for row in self.rows(table) if "product" in row]
            finished = finished or [p for p in named if table == "demand" or p not in materials]
        self.finished = list(dict.fromkeys(finished)) or [NAMELESS]
        self.bom = {
            product: {row["material"]: number(row["quantity"]) for row in rows}
            for product, rows in self._grouped("bom", "product").items()
        }
        parts = [name for name, row in listed.items() if row["kind"] == "intermediate"]
        parts += [product for product in self.bom if product in materials]
        self.products = list(dict.fromkeys(self.finished + parts))
        self.raw = sorted(materials.difference(self.products))
        self.goods = list(dict.fromkeys([*self.products, *self.raw, *listed]))
        self.volume = {p: number(listed.get(p, {}).get("volume", 1)) for p in self.goods}
        self._values = {p: number(row.get("stock_value", 0)) for p, row in listed.items()}
        self._prices = {p: listed.get(p, {}).get("price", 0) for p in self.finished}
        self._footprints = self._grouped("footprints", "footprint")

    def _read_places(self):
        self.sites = {row["facility"]: Asset(row) for row in self.rows("facilities")}
        self.assets = {(name, ""): site for name, site in self.sites.items()}
        self.assets |= {(r["facility"], r["option"]): Asset(r) for r in self.rows("options")}
        self.plants = [name for name, site in self.sites.items() if site.kind == "plant"]
        self.warehouses = [name for name in self.sites if name not in self.plants]
        self._supply = self._grouped("supply", "supplier", "material")
        self._demand = self._grouped("demand", "customer", "product")
        self._lanes = self._grouped("lanes", "origin", "destination")
        self._production = self._grouped("production", "plant")
        self._storage = self._grouped("storage", "warehouse")
        self._resources = self._grouped("resources", "plant", "resource")
        self._routings = self._grouped("routings", "resource", "product")
        self.site_footprints = {r["facility"]: self._amounts(r) for r in self.rows("facilities")}
        self.customers = {row["customer"] for row in self.rows("demand") + self.rows("customers")}
        self.suppliers = {supplier for supplier, _ in self._supply}
        self.suppliers |= {row["supplier"] for row in self.rows("suppliers")}
        self.location_only = not self.plants and not self.suppliers
        self.single_source = [
            row["customer"] for row in self.rows("customers") if yes(row.get("single_source"))
        ]
        self.decided = {"require": defaultdict(set), "forbid": defaultdict(set)}
        for row in self.rows("decisions"):
            span = range(
                int(row.get("from_period", 1)) - 1, int(row.get("to_period", self.periods))
            )
            self.decided[row["decision"]][row["facility"], row.get("option", "")].update(span)

    def _read_uses(self):
        """Each set holds (site, good), for the whole horizon."""
        self.makes = {key for k in range(self.periods) for key in self.recipes(k)}
        self.uses = {(plant, good) for plant, p in self.makes for good in self.bom.get(p, ())}
        self.admits = set(itertools.product(self.warehouses, self.finished))
        leads_on = {key for key in self.uses if key[0] not in self.customers}
        for _ in self.warehouses:
            leads_on |= {
                (site, good)
                for site, (to, good) in itertools.product(self.warehouses, leads_on)
                for row in self._lanes.get((site, to), [])
                if "cost" in row and row.get("product", good) == good
            }
        self.admits |= leads_on - self.uses
        self.may_hold = set(self.admits)
        for site, rows in self._storage.items():
            self.may_hold |= {(site, row["product"]) for row in rows if "product" in row}
            if any("product" not in row for row in rows):
                self.may_hold |= {key for key in self.makes | self.uses if key[0] == site}

    def _read_state(self):
        self.start = len(self.past.profits)
        self.ahead = range(self.start, self.periods)
        self.past_profits = [measured(profit) for profit in self.past.profits]
        self.past_working_capital = self._past_working_capital()
        self.owned = {n: (-1, a.ready_from) for n, a in self.assets.items() if a.under_way}
        self.owned |= {name: (int(a), int(b)) for name, (a, b) in self.past.bought.items()}
        self.owned |= {name: (-1, -1) for name, asset in self.assets.items() if asset.existing}
        self.stock = {}
        for key in itertools.product(self.warehouses + self.plants, self.goods):
            if self.past.stock is not None:
                units = max(ZERO, measured(self.past.stock.get(key, 0)))
                if units or key in self.may_hold:
                    self.stock[key] = units
            elif key in self.may_hold:
                timeless = [row for row in self._storage.get(key[0], []) if "period" not in row]
                row = row_for(timeless, product=key[1]) or {}
                self.stock[key] = number(row.get("initial_stock", 0))
        # Of any other product, a plant makes just what it ships.
        self.kept = self.makes & (self.uses | self.stock.keys())

    def _past_working_capital(self):
        if len(self.past.working_capital) == self.start:
            return [measured(level) for level in self.past.working_capital]
        travels = any(row.get("transit_days") for row in self.rows("lanes"))
        if self.past.working_capital or self.receivable_share or self.payable_share or travels:
            raise ValueError("The past needs the working capital of each of its periods")
        return [ZERO] * self.start

    def new_money(self, k):
        """What owners and lenders put in at a period's start."""
        return self.investment[k] + self.loans.drawn[k]

    def due(self, k):
        """The capex that earlier orders bring, whatever the budget."""
        return sum((asset.still_to_pay for asset in self.assets.values() if k == 0), ZERO)

    def assets_at(self, site):
        return [name for name in self.assets if name[0] == site]

    def _amounts(self, row):
        return {name: number(row[name]) for name in self._footprints if name in row}

    def footprints(self, k):
        """{name: (the cap, the price)}."""
        rows = {name: row_for(rows, period=k) or {} for name, rows in self._footprints.items()}
        return {
            name: (
                number(row.get("at_most", UNLIMITED)),
                number(row.get("price", 0)) * self.inflation[k],
            )
            for name, row in rows.items()
        }

    def stock_value(self, good, k):
        return self._values.get(good, ZERO) * self.inflation[k]

    def lanes(self, k):
        """{(origin, destination, good): Lane}."""
        lanes = {}
        for pair, rows in self._lanes.items():
            priced = [row for row in rows if "cost" in row]
            for good in self.goods:
                to_site = self._enters(*pair, good)
                if not to_site and good not in self.finished:
                    continue
                if row := row_for(priced, product=good, period=k):
                    deliveries = number(row.get("deliveries", 1))
                    lanes[(*pair, good)] = Lane(
                        number(row["cost"]) * self.inflation[k],
                        number(self._own_row(rows, good, k).get("capacity", UNLIMITED)),
                        ZERO if deliveries == UNLIMITED else 1 / (2 * deliveries),
                        self._in_transit(row, good),
                        to_site,
                        self._amounts(row),
                    )
        return lanes

    def _enters(self, origin, site, good):
        if site not in self.plants:
            return (site, good) in self.admits
        if site in self.customers and (origin in self.sites or good in self.finished):
            return False
        # With no use and no store for a material, the plant's balance keeps it out.
        harmless = origin in self.suppliers and good in self.raw and (site, good) not in self.stock
        return harmless or (site, good) in self.uses

    @staticmethod
    def _own_row(rows, good, k):
        """A good's own row of a lane, or for None the row of all goods together."""
        return row_for([row for row in rows if row.get("product") == good], period=k) or {}

    def _in_transit(self, row, product):
        if "transit_days" not in row:
            return ZERO
        return number(row["transit_days"]) * self._values.get(product, 0) / self.days

    def joint_capacities(self, k):
        """{(origin, destination): the most units of all products together}."""
        return {
            pair: number(self._own_row(rows, None, k).get("capacity", UNLIMITED))
            for pair, rows in self._lanes.items()
        }

    def charges(self, k):
        """{the start of the routes that it covers: Charge}, for a pair or for a good on it."""
        charges = {}
        for pair, rows in self._lanes.items():
            for good in dict.fromkeys(row.get("product") for row in rows):
                row = self._own_row(rows, good, k)
                cost, least = (number(row.get(c, 0)) for c in ("fixed_cost", "min_quantity"))
                if cost or least:
                    key = pair if good is None else (*pair, good)
                    charges[key] = Charge(cost * self.inflation[k], least)
        return charges

    def offers(self, k, t):
        offers = {}
        for key, rows in self._supply.items():
            levels = defaultdict(list)
            for row in rows:
                levels[number(row.get("from_quantity", 0))].append(row)
            terms = {level: row_for(some, period=k, subperiod=t) for level, some in levels.items()}
            if row := terms.pop(0, None):
                least = number(row.get("min_order", 0))
                breaks = [
                    (max(level, least), number(other["price"]) * self.inflation[k])
                    for level, other in terms.items()
                    if other
                ]
                price = number(row["price"]) * self.inflation[k]
                capacity = number(row.get("capacity", UNLIMITED))
                offers[key] = Offer(price, capacity, least, breaks, self._amounts(row))
        return offers

    def recipes(self, k):
        tables = self._production or {plant: [{}] for plant in self.plants}
        return {
            (plant, product): Recipe(
                _time(row), number(row.get("cost", 0)) * self.inflation[k], self._amounts(row)
            )
            for plant, rows in tables.items()
            for product in self.products
            if (row := row_for(rows, product=product, period=k)) is not None
        }

    def resources(self, k, t):
        """{(plant, name): Resource}, without the options."""
        resources = {}
        for (plant, name), rows in self._resources.items():
            row = row_for(rows, period=k, subperiod=t) or {"capacity": 0}
            resources[plant, name] = Resource(
                number(row.get("capacity", UNLIMITED)),
                number(row.get("overtime", 0)),
                number(row.get("overtime_cost", 0)) * self.inflation[k],
                {
                    product: _time(routing)
                    for product in self.products
                    if (routing := row_for(self._routings.get((name, product), []), plant=plant))
                },
            )
        return resources

    def stores(self, k, t):
        """{(site, good): Store}, for a site in service."""
        stores, last = {}, (k + 1, t + 1) == (self.periods, self.subperiods)
        for key in self.stock:
            row = row_for(self._storage.get(key[0], []), product=key[1], period=k) or {}
            allowed = key in self.may_hold or key[0] in self.warehouses
            stores[key] = Store(
                number(row.get("cost", 0)) * self.inflation[k],
                max(number(row.get("min_stock", 0)), last * number(row.get("final_stock", 0))),
                number(row.get("max_stock", UNLIMITED)) if allowed else ZERO,
                number(row.get("cover_days", 0)) * self.subperiods / self.days,
            )
        return stores

    def demands(self, k, t):
        return {
            (customer, product): Demand(
                number(row["quantity"])
                * (1 + number(row.get("growth", 0))) ** k
                * self._season(row.get("season"), t),
                number(row.get("price", self._prices[product])),
                number(row.get("shortage_cost", 0)) * self.inflation[k],
                self._promised(row),
            )
            for (customer, product), rows in self._demand.items()
            if (row := row_for(rows, period=k, subperiod=t))
        }

    def _promised(self, row):
        if yes(row.get("must_serve", self.data.get("must_serve"))):
            return ONE
        quantity = number(row["quantity"])
        return quantity and number(row.get("min_quantity", 0)) / quantity

    def _season(self, name, t):
        row = name and row_for(self.rows("seasons"), season=name, subperiod=t)
        return number(row["factor"] if row else 1)

    def duty_rates(self, k, t, lanes):
        """{route: rate}, for the lanes that bear a duty."""
        rows = {route: self.duties.row(route, lane.to_site, k) for route, lane in lanes.items()}
        return {route: number(row["rate"]) for route, row in rows.items() if row}

    def members(self, label):
        """The sites that a row of site_limits counts."""
        by_kind = {"plant": self.plants, "warehouse": self.warehouses}
        return by_kind.get(label, [n for n, site in self.sites.items() if site.group == label])

    def site_limits(self, k):
        """{label: (at least, at most)}."""
        return {
            label: (number(row.get("at_least", 0)), number(row.get("at_most", UNLIMITED)))
            for label, rows in self._grouped("site_limits", "sites").items()
            if (row := row_for(rows, period=k))
        }
