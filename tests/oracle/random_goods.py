"""Gives a tiny scenario more goods, and more ways to move and keep them."""

import itertools
import statistics

from tests.oracle.random_money import typed
from tests.oracle.random_sites import Dice, limited
from tests.oracle.scenario import NAMELESS, Scenario


class Sized(Dice):
    """Changes `data` in place, by amounts in that scenario's own units."""

    def __init__(self, rng, data):
        super().__init__(rng)
        self.data, self.scenario = data, Scenario(data)
        scenario = self.scenario
        self.times = list(itertools.product(scenario.ahead, range(scenario.subperiods)))
        demands = [d for when in self.times for d in scenario.demands(*when).values()]
        costs = [lane.cost for lane in scenario.lanes(0).values()]
        self.quantity = _middle(demand.quantity for demand in demands) or 1
        self.price = _middle(demand.price for demand in demands) or 8 * _middle(costs) or 1

    def share(self, whole, low, high):
        return typed(float(whole) * self.rng.uniform(low, high), digits=2)

    def units(self, low, high):
        return self.share(self.quantity, low, high)

    def each(self, low, high):
        """Money for a unit."""
        return self.share(self.price, low, high)

    def rows(self, table):
        return self.data.get(table, [])

    def add(self, table, *rows):
        self.data[table] = [*self.rows(table), *rows]

    def some(self, items, most):
        items = list(items)
        return self.rng.sample(items, min(len(items), self.between(1, most)))

    def when(self, share):
        """Perhaps the cell that makes a row one period's, or one subperiod's."""
        column, count = self.pick(
            [("period", self.scenario.periods), ("subperiod", self.scenario.subperiods)]
        )
        return self.maybe(share * (count > 1), **{column: self.between(1, count)})


def _middle(amounts):
    return statistics.median_low([float(amount) for amount in amounts if amount > 0] or [0])


class Goods(Sized):
    def __init__(self, rng, data):
        super().__init__(rng, data)
        scenario = self.scenario
        self.finished = ["chair"] if scenario.finished == [NAMELESS] else list(scenario.finished)
        # A lane to a name that a customer shares would not reach the plant.
        self.plants = [plant for plant in scenario.plants if plant not in scenario.customers]
        if not self.rows("products"):
            self.add("products", *({"product": p, "kind": "finished"} for p in self.finished))
            self.add("products", *({"product": m, "kind": "raw"} for m in scenario.raw))
        for row in self.rows("demand") + self.rows("bom"):
            row.setdefault("product", self.finished[0])

    def _volume(self):
        usual = _middle(self.scenario.volume[p] for p in self.scenario.finished) or 1
        return self.maybe(0.7 if 0.1 < usual < 10 else 1, volume=self.share(usual, 0.2, 1))

    def _link(self, origin, destination, product=None):
        pair = {"origin": origin, "destination": destination}
        if all(not pair.items() <= row.items() for row in self.rows("lanes")):
            row = pair | {"cost": self.each(0, 0.04)}
            self.add("lanes", row | self.maybe(0.3 * bool(product), product=product))

    def _sell(self, supplier, good, price):
        capacity = self.units(0.5, 3)
        offer = {"supplier": supplier, "material": good, "price": price, "capacity": capacity}
        self.add("supply", offer)
        if self.rows("suppliers") and supplier not in self.scenario.suppliers:
            self.add("suppliers", {"supplier": supplier})

    def _teach(self, product, plants):
        """Only these plants make a new product, unless the rows for all products are left to."""
        if self.chance(0.25) and any("product" not in row for row in self.rows("production")):
            return
        if not self.rows("production") and self.chance(0.25):
            return
        rows = self.rows("production") or [{"plant": plant} for plant in self.scenario.plants]
        named = [row for row in rows if "product" in row]
        taken = {(row["plant"], row["product"], row.get("period")) for row in named}
        others = [r["product"] for r in self.rows("products") if r["kind"] != "raw"]
        self.data["production"] = named + [
            row | {"product": other}
            for row in rows
            for other in others
            if "product" not in row
            and other != product
            and (row["plant"], other, row.get("period")) not in taken
        ]
        usual = _middle(recipe.time for recipe in self.scenario.recipes(0).values())
        for plant in plants:
            time = self.pick([0, *[self.share(usual, 0.1, 0.6)] * 3])
            row = {"plant": plant, "product": product, "time": time, "cost": self.each(0, 0.1)}
            self.add("production", row)

    def parts(self):
        """A frame goes into the first product, and may take over its materials."""
        first, plants = self.finished[0], self.scenario.plants
        self.add("products", {"product": "frame", "kind": "intermediate"} | self._volume())
        need = self.pick([1, 1, 1, 2, 0.5])
        for row in self.rows("bom"):
            if row["product"] == first and self.chance(0.7):
                row |= {"product": "frame", "quantity": row["quantity"] / need}
        self.add("bom", {"product": first, "material": "frame", "quantity": need})
        makers = self.some(plants, 2) if self.plants == plants else plants
        self._teach("frame", makers)
        for origin, destination in itertools.product(makers, self.plants):
            if origin != destination and self.chance(0.9):
                self._link(origin, destination, "frame")
        if self.plants and self.chance(0.35):
            self._sell("Joiner", "frame", self.each(0.1 / need, 0.4 / need))
            self._link("Joiner", self.pick(self.plants), "frame")

    def kits(self):
        """A set is sold too, and holds two of a product that is also sold loose."""
        part = self.pick(self.finished)
        self.add("products", {"product": "set", "kind": "finished"} | self._volume())
        self.add("bom", {"product": "set", "material": part, "quantity": 2})
        makers = self.some(self.scenario.plants, 2)
        self._teach("set", makers)
        row = {"customer": self.pick(self.rows("demand"))["customer"], "product": "set"}
        row |= {"quantity": self.units(0.2, 0.7), "price": self.each(1.8, 3), "must_serve": "no"}
        self.add("demand", row)
        sellers = [row["supplier"] for row in self.rows("supply") if row["material"] == part]
        for origin, plant in itertools.product(self.scenario.plants + sellers, makers):
            if origin != plant and plant in self.plants and self.chance(0.6):
                self._link(origin, plant, part)

    def stores_of_materials(self):
        """A warehouse on the way to a plant, now and then with another before it."""
        route = [*self.some(self.scenario.warehouses, 2), self.pick(self.plants)]
        needed = {row["material"] for row in self.rows("bom")}
        offers = [row for row in self.rows("supply") if row["material"] in needed]
        sellers = [row["supplier"] for row in offers] or self.scenario.plants
        for leg in itertools.pairwise([self.pick(sellers), *route]):
            self._link(*leg)
        for row in self.rows("lanes"):
            if row["origin"] in sellers and row["destination"] == route[-1] and self.chance(0.7):
                row["cost"] = self.each(0.1, 0.3)
        for row in self.rows("products"):
            if row["kind"] == "raw":
                row |= self._volume()

    def stores_at_plants(self):
        scenario = Scenario(self.data)
        for plant in self.some(scenario.plants, 2):
            goods = [g for g in scenario.goods if (plant, g) in scenario.makes | scenario.uses]
            layers = [{"product": good} for good in self.some(goods, 2)]
            for layer in self.pick([[{}], layers, layers, [{}, *layers]]) if goods else []:
                row = {"warehouse": plant, "cost": self.pick([0, self.each(0.005, 0.06)])} | layer
                stocked = 0.3 if scenario.sites[plant].existing else 0.03
                self.add("storage", row | self.maybe(stocked, initial_stock=self.units(0.1, 0.8)))

    def harvest(self):
        """A reason to buy ahead."""
        plain = [row for row in self.rows("supply") if row["price"] > 0]
        for row in self.some(plain, 1):
            key = {column: row[column] for column in ("supplier", "material")}
            alone = sum(key.items() <= other.items() for other in self.rows("supply")) == 1
            if alone and (when := self.when(1)):
                self.add("supply", row | when | {"price": self.each(0.25, 0.6)})

    def limit_fees(self):
        """A plant's store has no limit, so what pays to be taken needs one."""
        for row in self.rows("supply"):
            if row["price"] < 0 and not limited(row):
                row["capacity"] = max(self.units(2, 4), row.get("min_order", 0))
