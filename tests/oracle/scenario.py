"""A scenario's rows, resolved to exact numbers for each cell. Periods count from 0."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from tests.oracle.cells import UNLIMITED, ZERO, Rational, filled, measured, number, row_for, yes
from tests.oracle.loans import Loans

NAMELESS = "product"  # the only product of a scenario that never names it


@dataclass
class Past:
    """What has happened. An asset is named (facility, option), with "" for the site itself."""

    profits: list = field(default_factory=list)  # before interest, after closing costs
    bought: dict = field(default_factory=dict)  # asset: (period paid, first period ready)
    stock: dict | None = None  # (warehouse, product): units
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


class Offer(NamedTuple):
    price: Rational
    capacity: Rational
    min_order: Rational


class Recipe(NamedTuple):
    time: Rational
    cost: Rational


class Demand(NamedTuple):
    quantity: Rational
    price: Rational
    shortage_cost: Rational
    must_serve: bool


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
        self._read_state()

    def rows(self, table):
        rows = [filled(row) for row in self.data.get(table, [])]
        for row in rows:
            row |= {key: int(row[key]) - 1 for key in ("period", "subperiod") if key in row}
        return rows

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
        for table in ("demand", "bom", "production", "storage"):
            finished = finished or [row["product"] for row in self.rows(table) if "product" in row]
        self.finished = list(dict.fromkeys(finished)) or [NAMELESS]
        self.bom = {
            product: {row["material"]: number(row["quantity"]) for row in rows}
            for product, rows in self._grouped("bom", "product").items()
        }
        self.raw = sorted({material for recipe in self.bom.values() for material in recipe})
        self.volume = {p: number(listed.get(p, {}).get("volume", 1)) for p in self.finished}
        self._values = {p: number(row.get("stock_value", 0)) for p, row in listed.items()}
        self._prices = {p: listed.get(p, {}).get("price", 0) for p in self.finished}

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

    def _read_state(self):
        self.start = len(self.past.profits)
        self.ahead = range(self.start, self.periods)
        self.past_profits = [measured(profit) for profit in self.past.profits]
        self.past_working_capital = self._past_working_capital()
        self.owned = {n: (-1, a.ready_from) for n, a in self.assets.items() if a.under_way}
        self.owned |= {name: (int(a), int(b)) for name, (a, b) in self.past.bought.items()}
        self.owned |= {name: (-1, -1) for name, asset in self.assets.items() if asset.existing}
        self.stock = {}
        for key in ((w, p) for w in self.warehouses for p in self.finished):
            if self.past.stock is None:
                timeless = [row for row in self._storage.get(key[0], []) if "period" not in row]
                row = row_for(timeless, product=key[1]) or {}
                self.stock[key] = number(row.get("initial_stock", 0))
            else:
                self.stock[key] = max(ZERO, measured(self.past.stock.get(key, 0)))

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

    def lanes(self, k):
        """{(origin, destination, product): Lane}.

        Only materials go to a plant, so the product tells it from a customer of the same name.
        """
        lanes = {}
        for (origin, destination), rows in self._lanes.items():
            inbound = origin in self.suppliers and destination in self.plants
            for product in self.finished + (self.raw if inbound else []):
                if row := row_for(rows, product=product, period=k):
                    lanes[origin, destination, product] = Lane(
                        number(row["cost"]) * self.inflation[k],
                        number(row.get("capacity", UNLIMITED)) if "product" in row else UNLIMITED,
                        1 / (2 * number(row.get("deliveries", 1))),
                        self._in_transit(row, product),
                    )
        return lanes

    def _in_transit(self, row, product):
        if "transit_days" not in row:
            return ZERO
        return number(row["transit_days"]) * self._values.get(product, 0) / self.days

    def joint_capacities(self, k):
        """{(origin, destination): the most units of all products together}."""
        limits = {}
        for pair, rows in self._lanes.items():
            row = row_for([row for row in rows if "product" not in row], period=k) or {}
            limits[pair] = number(row.get("capacity", UNLIMITED))
        return limits

    def offers(self, k, t):
        return {
            key: Offer(
                number(row["price"]) * self.inflation[k],
                number(row.get("capacity", UNLIMITED)),
                number(row.get("min_order", 0)),
            )
            for key, rows in self._supply.items()
            if (row := row_for(rows, period=k, subperiod=t))
        }

    def recipes(self, k):
        tables = self._production or {plant: [{}] for plant in self.plants}
        return {
            (plant, product): Recipe(
                number(row.get("time", 1)), number(row.get("cost", 0)) * self.inflation[k]
            )
            for plant, rows in tables.items()
            for product in self.finished
            if (row := row_for(rows, product=product, period=k)) is not None
        }

    def storage_costs(self, k):
        rows = {
            (w, p): row_for(self._storage.get(w, []), product=p, period=k) for w, p in self.stock
        }
        return {
            key: number((row or {}).get("cost", 0)) * self.inflation[k] for key, row in rows.items()
        }

    def demands(self, k, t):
        return {
            (customer, product): Demand(
                number(row["quantity"])
                * (1 + number(row.get("growth", 0))) ** k
                * self._season(row.get("season"), t),
                number(row.get("price", self._prices[product])),
                number(row.get("shortage_cost", 0)) * self.inflation[k],
                yes(row.get("must_serve", self.data.get("must_serve"))),
            )
            for (customer, product), rows in self._demand.items()
            if (row := row_for(rows, period=k, subperiod=t))
        }

    def _season(self, name, t):
        row = name and row_for(self.rows("seasons"), season=name, subperiod=t)
        return number(row["factor"] if row else 1)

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
