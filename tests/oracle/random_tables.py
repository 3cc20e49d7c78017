"""A random network shape, and random settings and tables for it."""

import itertools

from tests.oracle import random_sites
from tests.oracle.random_sites import Dice, limited


class Draft(Dice):
    """The shape is drawn once; each call of `tables` fills it anew."""

    def __init__(self, rng):
        super().__init__(rng)
        self.periods, self.subperiods = self.pick([1, 2, 2, 3, 3]), self.pick([1, 1, 2])
        self.products = ["chair", "desk"][: self.pick([1, 1, 2])]
        shape = self.pick([*["full"] * 7, "no plant", "no warehouse", "location only"])
        self.plants = ["North", "South"][: self.pick([1, 2])]
        self.warehouses = rng.sample(["Depot", "Hub", "Hired"], self.pick([1, 2, 2, 3]))
        if shape == "no warehouse":
            self.warehouses = []
        elif shape != "full":
            self.plants = []
        elif len(self.warehouses) == self.periods == 3:  # keeps the search short
            self.plants = self.plants[:1]
        self.location_only = shape == "location only"
        self.mills, self.traders = [], []
        if self.plants and self.chance(0.55):
            self.mills = ["Mill", "Forest"][: self.pick([1, 2])]
        if shape == "no plant" or (self.plants and self.chance(0.3)):
            self.traders = [self.pick(["Trader", "Trader", *self.mills[:1]])]
        self.customers = ["Town", "City", "Port"][: self.pick([2, 2, 2, 3])]
        if self.plants and not self.mills and self.chance(0.3):
            self.customers[0] = self.plants[0]
        self.lists_products = self.chance(0.7)
        self.must_serve = self.chance(0.22)

    def tables(self):
        sites = random_sites.facilities(
            self, self.plants + self.warehouses, self.periods, self.must_serve
        )
        options = random_sites.options(self, sites)
        self.prices = {product: self.between(18, 40) for product in self.products}
        if self.must_serve and self.chance(0.4):
            self.prices = {}
        suppliers = [{"supplier": name} for name in dict.fromkeys(self.mills + self.traders)]
        data = self._settings() | {
            "products": self._products() if self.lists_products else [],
            "bom": [
                {"product": product, "material": "wood", "quantity": self.pick([1, 1, 2])}
                for product in self.products
                if self.mills and (product == "chair" or self.chance(0.8))
            ],
            "suppliers": self.pick([suppliers, []]),
            "supply": self._supply(),
            "facilities": sites,
            "options": options,
            "production": self._production() if self.chance(0.75) else [],
            "storage": [row for site in sites for row in self._storage(site)],
            "customers": self._customers(),
            "demand": self._demand(),
            "lanes": [row for leg in self._legs() for row in self._lane(*leg)],
            "decisions": random_sites.decisions(self, sites + options, self.periods),
        }
        self._drop_product_column(data)
        return data

    def _settings(self):
        rule = self.pick(["cash", "cash", "paper", "none"])
        later = [self.pick([0, self.between(10, 150)]) for _ in range(self.periods - 1)]
        seed_money = self.between(200, 500) if self.must_serve else self.between(50, 330)
        settings = {
            "periods": self.periods,
            "subperiods": self.subperiods,
            "budget_rule": rule,
            "investment": [seed_money, *later[:1]],
            "interest_rate": self.pick([0, 0.1]),
            "tax_rate": self.pick([0, 0.25]),
            "dividend_share": self.pick([0, 0.4]),
        }
        settings |= self.maybe(0.3, cost_inflation=self.pick([0.05, 0.1, 0.25]))
        if self.must_serve:
            settings["must_serve"] = self.pick(["yes", True])
        if rule == "cash":
            settings |= self.maybe(0.3, cash_reserve=self.between(10, 100))
            if self.chance(0.4):
                settings["credit_limit"] = self.between(30, 250)
                settings["credit_rate"] = self.pick([0, 0.15])
                settings["investment"][0] //= 3
        return settings

    def _some_period(self):
        return {"period": self.between(1, self.periods)}

    def _products(self):
        rows = [
            {"product": product, "kind": "finished", "volume": self.pick([0.5, 1, 2])}
            | ({"price": self.prices[product]} if self.prices else {})
            for product in self.products
        ]
        return rows + [{"product": "wood", "kind": "raw"}] * bool(self.mills)

    def _supply(self):
        def offer(supplier, material):
            cheapest, dearest = (1, 4) if material == "wood" else (5, 15)
            price = -self.between(1, 7) if self.chance(0.15) else self.between(cheapest, dearest)
            row = {"supplier": supplier, "material": material, "price": price}
            row |= self.capacity(15, 60, 0.25) if material == "wood" else self.capacity(8, 35, 0.3)
            most = min(row["capacity"], 35) if limited(row) else 35
            return row | self.maybe(0.35, min_order=self.between(most // 2, most))

        rows = []
        for key in [(m, "wood") for m in self.mills] + [
            *itertools.product(self.traders, self.products)
        ]:
            rows.append(offer(*key))
            if self.chance(0.2):
                subperiod = {"subperiod": self.between(1, self.subperiods)}
                rows.append(offer(*key) | self.pick([self._some_period(), subperiod]))
        return rows

    def _layers(self, by_product, by_period, general=0.85):
        """The product and period cells of rows for one key, with no two that clash."""
        products = [{"product": self.pick(self.products)}] * self.chance(by_product)
        periods = [self._some_period()] * (self.periods > 1 and self.chance(by_period))
        both = [product | period for product in products for period in periods]
        if both and self.chance(0.4):
            return [{}, *both]
        layers = products + periods + both
        return [{}, *layers] if not layers or self.chance(general) else layers

    def _production(self):
        return [
            {"plant": plant, "cost": self.between(0, 6)}
            | layer
            | self.maybe(0.6, time=self.pick([0.5, 1, 1.5]))
            for plant in self.plants
            for layer in self._layers(0.4, 0.3, general=0.8)
        ]

    def _storage(self, site):
        if site["kind"] == "plant" or self.chance(0.25):
            return []
        rows = [
            {"warehouse": site["facility"], "cost": self.pick([0, 0.5, 1, 3])} | layer
            for layer in self._layers(0.3, 0.3)
        ]
        stocked = 0 if self.location_only else 0.35 if "existing" in site else 0.04
        for row in rows:
            row |= self.maybe(stocked * ("period" not in row), initial_stock=self.between(1, 8))
        return rows

    def _customers(self):
        if self.chance(0.45):
            return []
        return [{"customer": c} | self.maybe(0.45, single_source="yes") for c in self.customers]

    def _demand(self):
        # A slump makes a loss, and so a negative budget or a reason to close.
        levels = [0.15 if self.chance(0.2) else 1 + 0.3 * k for k in range(self.periods)]
        usual = 24 // len(self.products)
        shortage = self.maybe(0.3, shortage_cost=self.between(1, 12))
        rows = []
        for customer, product in itertools.product(self.customers, self.products):
            cells = {"customer": customer, "product": product} | shortage
            if self.prices and (not self.lists_products or self.chance(0.2)):
                cells["price"] = self.pick([self.prices[product], self.between(2, 36)])
            if self.chance(0.3 if self.must_serve else 0.04):
                cells["must_serve"] = "no" if self.must_serve else "yes"
            most = 7 if cells.get("must_serve", "yes" * self.must_serve) == "yes" else usual
            rows.append(cells | {"quantity": self.between(3, most)})
            for k, t in itertools.product(range(self.periods), range(self.subperiods)):
                if (k or t) and self.chance(0.8):
                    quantity = round(self.between(3, most) * levels[k])
                    rows.append(cells | {"period": k + 1, "subperiod": t + 1, "quantity": quantity})
        return rows

    def _legs(self):
        """(origin, destination, dearest cost) of each lane."""

        def some(origins, destinations, share, dearest):
            pairs = itertools.product(origins, destinations)
            return [(a, b, dearest) for a, b in pairs if self.chance(share)]

        stores, customers = self.warehouses, self.customers
        # A lane from a supplier to a name that is a plant and a customer could mean either.
        buyers = [name for name in customers if name not in self.plants]
        direct = self.pick([0, 0, 0.5]) if stores else 0.9
        hubs = self.pick(["none", "none", "chain", "chain", "mesh"]) if len(stores) > 1 else "none"
        entries, exits = (stores[:1], stores[1:]) if hubs == "chain" else (stores, stores)
        legs = some(self.mills, self.plants, 0.9, 3) + some(self.plants, customers, direct, 9)
        legs += some(self.plants, entries, 0.9, 3) + some(self.traders, entries, 0.9, 3)
        legs += some(self.traders, buyers, 0.3 if stores else 0.8, 9)
        legs += some(exits, customers, 0.85, 6)
        if hubs == "chain":
            legs += [(a, b, 2) for a, b in itertools.pairwise(stores)]
            legs += some(entries, customers, 0.4, 9) + some(exits[:1], entries, 0.3, 2)
        elif hubs == "mesh":
            legs += [(a, b, 1) for a, b in itertools.permutations(stores, 2) if self.chance(0.7)]
        # A name that no lane repeats would look like a misspelling.
        for customer in customers:
            if all(destination != customer for _, destination, _ in legs):
                legs.append((self.pick(exits or self.plants), customer, 6))
        for suppliers, ends in ((self.mills, self.plants), (self.traders, entries or buyers)):
            for supplier in suppliers:
                if not any(leg[0] == supplier and leg[1] in ends for leg in legs):
                    legs.append((supplier, ends[0], 3))
        return legs

    def _lane(self, origin, destination, dearest):
        inbound = origin in self.mills and destination in self.plants
        rows = []
        for layer in self._layers(0 if inbound else 0.15, 0.15):
            row = {"origin": origin, "destination": destination} | layer
            row["cost"] = self.between(0, 2 * dearest) / 2
            row |= self.capacity(3, 30 if inbound else 16, 0.15) if self.chance(0.22) else {}
            if destination in self.warehouses:
                row |= self.maybe(0.6, deliveries=self.between(1, 4))
            rows.append(row)
        return rows

    def _drop_product_column(self, data):
        tables = ("bom", "supply", "production", "storage", "lanes")
        named = any(row.keys() & {"product", "material"} for t in tables for row in data[t])
        if len(self.products) == 1 and (self.lists_products or not named) and self.chance(0.4):
            for row in data["demand"]:
                del row["product"]
