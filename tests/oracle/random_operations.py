"""Gives a tiny scenario a random mix of the rules of a real factory, set so that they bind."""

import copy
import random
from collections import defaultdict

from tests.oracle.audit import figures_of
from tests.oracle.cells import UNLIMITED
from tests.oracle.extremes import LARGEST
from tests.oracle.planner import Plan, best_plan
from tests.oracle.random_goods import Goods, Sized
from tests.oracle.random_money import typed
from tests.oracle.random_sites import limited
from tests.oracle.scenario import SHARED_OUT, Scenario
from tests.oracle.validity import acceptable, stock_is_sound

COUNTRIES = ["DE", "US"]
CHOICES = 6  # about the most subperiods' worth of price breaks, and of charges on lanes


def with_operations(data, seed):
    """A copy of a scenario that has none of these rules yet, and may have named futures.

    It is valid if `data` is, but not always feasible.
    """
    rng = random.Random(f"operations {seed}")
    for _ in range(50):
        wider = _widened(rng, copy.deepcopy(data))
        if not _valid(wider) or _idle_lanes(wider) - _idle_lanes(data):
            continue
        # Limits are set against what the firm would do without them.
        plan = best_plan(wider) or Plan(0, [], [], [])
        for _ in range(5):
            drawn = _limited(rng, copy.deepcopy(wider), plan)
            if _valid(drawn):
                return drawn
    raise ValueError("No valid mix of rules was found")


def _valid(data):
    return acceptable(data) and stock_is_sound(Scenario(data))


def _idle_lanes(data):
    """The pairs of places between which no good may move."""
    scenario = Scenario(data)
    sources = scenario.makes | scenario.admits
    sources |= {(row["supplier"], row["material"]) for row in scenario.rows("supply")}
    routes = [route for k in scenario.ahead for route in scenario.lanes(k) if route[::2] in sources]
    useful = [r for r in routes if r[1] not in scenario.plants or r[1:] in scenario.uses]
    return {(row["origin"], row["destination"]) for row in data["lanes"]} - {r[:2] for r in useful}


def _widened(rng, data):
    draw = Goods(rng, data)
    if draw.scenario.plants:
        if draw.chance(0.5):
            draw.parts()
        if draw.chance(0.2):
            draw.kits()
        if draw.plants and draw.scenario.warehouses and draw.rows("bom") and draw.chance(0.45):
            draw.stores_of_materials()
        if draw.chance(0.6):
            draw.stores_at_plants()
        if draw.chance(0.4):
            draw.harvest()
        draw.limit_fees()
    return data


def _limited(rng, data, plan):
    draw = _Limits(rng, data, plan)
    for chance, rule in (
        (0.45, draw.stock_rules),
        (0.4, draw.resources),
        (0.35, draw.overtime),
        (0.3, draw.contracts),
        (0.35, draw.duties),
        (0.4, draw.price_breaks),
        (0.35, draw.lane_charges),
        (0.35, draw.footprints),
        (0.25, draw.rates),
        (0.15, draw.totals),
        (0.4, draw.other_heading),
    ):
        if draw.chance(chance):
            rule()
    return data


def _peaks(rows, *columns):
    """The most in any subperiod, for each key."""
    totals, peaks = defaultdict(float), {}
    for row in rows:
        totals[row["period"], row["subperiod"], *(row[c] for c in columns)] += row["quantity"]
    for key, units in totals.items():
        peaks[key[2:]] = max(units, peaks.get(key[2:], 0))
    return peaks


class _Limits(Sized):
    def __init__(self, rng, data, plan):
        super().__init__(rng, data)
        self.plan, self.carried = plan, _peaks(plan.flows, "origin", "destination")
        self.busy = _peaks(plan.output, "plant")

    def _period(self):
        return {"period": self.between(1, self.scenario.periods)}

    def stock_rules(self):
        scenario = self.scenario
        for site in scenario.warehouses:
            if all(row["warehouse"] != site for row in self.rows("storage")):
                self.add("storage", {"warehouse": site, "cost": self.each(0, 0.05)})
        for row in self.some(self.rows("storage"), 3):
            days = scenario.days / scenario.subperiods
            rules = {
                "min_stock": self.units(0.05, 0.25),
                "max_stock": max(self.units(0.25, 0.6), row.get("initial_stock", 0)),
                "final_stock": self.units(0.1, 0.25) if self.chance(0.5) else self.units(0.2, 0.6),
                "cover_days": self.share(days, 0.05, 0.5),
            }
            own = {name: rules[name] for name in self.some(rules, 2)}
            alone = (
                sum(other["warehouse"] == row["warehouse"] for other in self.rows("storage")) == 1
            )
            if alone and "period" not in row and self.chance(0.25):
                later = {key: cell for key, cell in row.items() if key != "initial_stock"}
                self.add("storage", later | own | self._period())
            else:
                row |= own

    def resources(self):
        scenario = self.scenario
        for name in ["lathe", "crew"][: self.pick([1, 1, 2])]:
            plants = [p for p in scenario.plants if any(key[0] == p for key in scenario.makes)]
            plants = self.some(plants, 2)
            for plant in plants:
                self._resource(plant, name, self.busy.get((plant,), self.quantity))
            made = [p for p in scenario.products if any((s, p) in scenario.makes for s in plants)]
            for product in self.some(made, 3):
                own = {"plant": self.pick([s for s in plants if (s, product) in scenario.makes])}
                for layer in self.pick([[{}], [{}], [own], [{}, own]]):
                    speed = {self.pick(["time", "rate"]): self.pick([0.5, 1, 1, 1.5, 2])}
                    self.add("routings", {"product": product, "resource": name} | layer | speed)

    def _resource(self, plant, name, load):
        when = self.when(0.4)
        for layer in self.pick([[{}, when]] * 4 + [[when]]) if when else [{}]:
            row = {"plant": plant, "resource": name, "capacity": self.share(load, 0.3, 0.9)} | layer
            extra = {"overtime": self.share(load, 0.1, 0.3), "overtime_cost": self.each(0.05, 0.6)}
            self.add("resources", row | self.maybe(0.45, **extra))
        if len(self.rows("options")) < 2 and self.chance(0.4):
            size = self.share(load, 0.2, 0.6)
            cost = self.share(size * self.price * len(self.times), 0.03, 0.3)
            row = {"facility": plant, "option": f"second {name}", "resource": name}
            self.add("options", row | {"capacity": size, "cost": cost})

    def overtime(self):
        time = float(max((r.time for r in self.scenario.recipes(0).values()), default=0)) or 1
        for row in self.rows("facilities"):
            if row["kind"] == "plant" and limited(row) and self.chance(0.8):
                row["overtime"] = self.units(0.2 * time, 0.8 * time)
                row |= self.maybe(0.9, overtime_cost=self.each(0.05 / time, 0.6 / time))

    def contracts(self):
        """Mostly with a customer whom the firm would rather not serve."""
        key = self.pick([(row["customer"], row["product"]) for row in self.rows("demand")])
        cheap = self.maybe(0.6, price=self.each(0.02, 0.3))
        first = min((row["period"] for row in self.plan.flows), default=1)
        for row in self.rows("demand"):
            if (row["customer"], row["product"]) == key and row.get("period", 1) >= first:
                row |= cheap | self.maybe(0.8, min_quantity=self.share(row["quantity"], 0.1, 0.6))

    def duties(self):
        scenario, country = self.scenario, {}
        for table, column, names in (
            ("suppliers", "supplier", scenario.suppliers),
            ("customers", "customer", scenario.customers),
            ("facilities", "facility", ()),
        ):
            if names and not self.rows(table):
                self.add(table, *({column: name} for name in sorted(names)))
            for row in self.rows(table):
                name = row[column]
                country.setdefault(name, self.pick([*COUNTRIES, *COUNTRIES, None]))
                row |= {"country": country[name]} if country[name] else {}
        for row in self.rows("products"):
            low, high = (0.3, 0.8) if row["kind"] == "finished" else (0.05, 0.3)
            row.setdefault("stock_value", self.each(low, high))
        used = _peaks(self.plan.flows, "origin", "destination", "product") or scenario.lanes(0)
        rows = {}
        for *ends, good in self.some(used, 2):
            for _ in range(self.between(1, 3)):
                origin, destination = (self.pick([end, country[end] or end]) for end in ends)
                row = {"origin": origin, "destination": destination}
                row |= self.maybe(0.3, product=good) | self.maybe(0.3, **self._period())
                rows[tuple(row.items())] = row | {"rate": self.pick([0, 0.1, 0.25, 0.25, 0.5, 1])}
        if rows:
            self.add("duties", *rows.values())
            for future in self.some(self.rows("futures"), 2):
                self._tariff(future["future"])

    def _tariff(self, future):
        row = {"future": future, "event": "duty", "factor": self.pick([0, 0.4, 0.8, 1.5])}
        row |= self._period() | {"subperiod": self.between(1, self.scenario.subperiods)}
        row |= self.maybe(0.7, target=self.pick(self.rows("duties"))["origin"])
        row |= self.maybe(0.25, product=self.pick(self.scenario.goods))
        self.add("events", row | self.maybe(0.3, duration=1))

    def price_breaks(self):
        orders = _peaks(self.plan.flows, "origin", "product")
        paid = [row for row in self.rows("supply") if row["price"] > 0]
        taken = [row for row in paid if (row["supplier"], row["material"]) in orders]
        for row in self.some(taken or paid, 1):
            key = {column: row[column] for column in ("supplier", "material")}
            level = orders.get(tuple(key.values()), self.quantity) * self.rng.uniform(0.6, 1.3)
            sizes = [
                r["capacity"]
                for r in self.rows("supply")
                if key.items() <= r.items() and limited(r)
            ]
            level, price = typed(min([level, *(0.9 * size for size in sizes)]), 2), row["price"]
            when = self._period() if len(self.times) > CHOICES else self.when(0.25)
            for _ in range(self.pick([1, 1, 2])):
                price = self.share(price, 0.4, 0.9)
                self.add("supply", key | when | {"from_quantity": level, "price": price})
                level = typed(1.3 * level, 2)
                if level > min([*sizes, LARGEST / 2]):
                    break

    def lane_charges(self):
        rows = self.rows("lanes")
        used = [row for row in rows if (row["origin"], row["destination"]) in self.carried]
        for row in self.some(used or rows, max(1, min(3, CHOICES // len(self.times)))):
            pair = {column: row[column] for column in ("origin", "destination")}
            load = self.carried.get(tuple(pair.values()), self.quantity)
            least = min(self.share(load, 0.6, 1.3), row["capacity"] if limited(row) else UNLIMITED)
            terms = {"fixed_cost": self.share(load * self.price, 0.05, 0.5), "min_quantity": least}
            terms = {name: terms[name] for name in self.some(terms, 2)}
            goods = [f["product"] for f in self.plan.flows if pair.items() <= f.items()]
            alone = sum(pair.items() <= other.items() for other in self.rows("lanes")) == 1
            if alone and "period" not in row and "product" in row and self.chance(0.5):
                self.add("lanes", pair | terms)
            elif (
                alone
                and goods
                and row.keys().isdisjoint({"period", "product"})
                and self.chance(0.3)
            ):
                self.add("lanes", row | terms | {"product": self.pick(goods)})
                row |= self.maybe(0.5, fixed_cost=self.share(load * self.price, 0.02, 0.2))
            else:
                row |= terms

    def footprints(self):
        for name in ["co2", "water"][: self.pick([1, 1, 1, 2])]:
            rows = [row for row in self.rows("lanes") if "cost" in row] + self.rows("production")
            rows += [row for row in self.rows("supply") if "from_quantity" not in row]
            for row in self.rng.sample(rows, (len(rows) + 1) // 2):
                row[name] = self.pick([0.2, 0.5, 1, 2])
            for row in self.rows("facilities"):
                row |= self.maybe(0.3, **{name: self.units(0.2, 1)})
            counted = self.data | {"footprints": [{"footprint": name}]}
            total = max(figures_of(counted, *self.plan[1:])["footprints"][name]) or self.quantity
            for layer in self.pick([[{}], [{}], [self._period()], [{}, self._period()]]):
                terms = {"at_most": self.share(total, 0.55, 1), "price": self.each(0.01, 0.12)}
                terms = {column: terms[column] for column in self.some(terms, 2)}
                self.add("footprints", {"footprint": name} | layer | terms)

    def rates(self):
        for row in self.rows("production"):
            if row.get("time") and self.chance(0.7):
                row["rate"] = typed(1 / row.pop("time"))

    def totals(self):
        """The same scenario, stated by the period."""
        scenario, cells = self.scenario, []
        for table, columns in SHARED_OUT.items():
            for row in (row for row in self.rows(table) if "subperiod" not in row):
                is_store = row.get("facility") in scenario.warehouses
                cells += [(row, c) for c in (["throughput"] if is_store else columns)]
        cells = [(row, c) for row, c in cells if isinstance(row.get(c), int | float)]
        small = all(row[c] * scenario.subperiods <= LARGEST for row, c in cells)
        if scenario.subperiods > 1 and small and not self.rows("seasons"):
            self.data["quantities_per"] = "period"
            for row, column in cells:
                row[column] = typed(row[column] * scenario.subperiods, digits=14)

    def other_heading(self):
        for row in self.rows("storage"):
            row["facility"] = row.pop("warehouse")
