"""Checks and prices a given plan, by walking through it with no solver."""

from collections import defaultdict

from tests.oracle.cells import ZERO, filled, number
from tests.oracle.histories import History
from tests.oracle.money import budgets, cash_account, present_values
from tests.oracle.scenario import NAMELESS, Scenario

TOLERANCE = 1e-6  # relative to the amounts in a rule
ROUNDING = 1e-11  # a difference this small is not priced: a huge penalty would magnify it
COSTS = ("materials", "production", "transport", "duty", "footprint_cost")


def broken_rules(data, design, flows, output=None):
    """A sentence for each broken rule. The rows are those of design.csv and flows.csv.

    `output` lists all that is made, as period, subperiod, plant, product and quantity. It is
    needed where a plant stores or uses its own products.
    """
    return _Audit(data, design, flows, output).broken


def npv_of(data, design, flows, output=None):
    """Flows that the network does not have are left out; `broken_rules` names them."""
    return figures_of(data, design, flows, output)["npv"]


def figures_of(data, design, flows, output=None):
    """Totals, and a list for each column of the ledger. `value` is the figure that is maximised.

    `footprints` has a list of totals for each footprint.
    """
    audit = _Audit(data, design, flows, output)
    scenario, account = audit.scenario, cash_account(audit.scenario, *audit.results)
    residual = sum(history.residual_value() for history in audit.histories)
    npv, after_tax_npv = present_values(scenario, *audit.results, residual)
    totals = {
        "value": after_tax_npv if scenario.after_tax else npv,
        "npv": npv,
        "after_tax_npv": after_tax_npv,
        "residual_value": residual,
        "lowest_cash": min(account.closing_cash),
    }
    interest = [scenario.credit_rate * debt for debt in account.debt]
    columns = {
        "revenue": audit.revenue,
        **audit.costs,
        "interest": interest,
        "operating_profit": [p - i for p, i in zip(audit.profits, interest, strict=True)],
        "capex": audit.capex,
        "depreciation": audit.depreciation,
        "loan_interest": scenario.loans.interest,
        "tax": account.tax,
        "dividends": account.dividends,
        "working_capital": audit.working_capital,
        "debt": account.debt,
        "closing_cash": account.closing_cash,
        "closing_loans": scenario.loans.owed,
    }
    figures = {name: float(total) for name, total in totals.items()}
    figures["footprints"] = {name: list(map(float, n)) for name, n in audit.footprints.items()}
    return figures | {name: list(map(float, column)) for name, column in columns.items()}


def _exceeds(amount, limit, scale=0):
    return amount > limit and amount - limit > TOLERANCE * max(abs(amount), abs(limit), scale)


def _left(whole, taken):
    return whole - taken if whole - taken > ROUNDING * whole else ZERO


class _Audit:
    def __init__(self, data, design, flows, output):
        scenario = self.scenario = Scenario(data)
        self.broken, self.when = [], ""
        self._read_design(design)
        if output is None and scenario.kept:
            raise ValueError("The flows do not tell what is made: give the output")
        moved = self._read_quantities(flows, "origin", "destination")
        made = None if output is None else self._read_quantities(output, "plant")
        self.costs = {line: [ZERO] * scenario.periods for line in COSTS}
        self.footprints = {name: [ZERO] * scenario.periods for name in scenario.footprints(0)}
        self.stock = dict(scenario.stock)
        self.handled = dict(scenario.stock)  # stock is a difference of sums as large as this
        self.orders = [sum(h.orders(k) for h in self.histories) for k in scenario.ahead]
        self.capex = [scenario.due(k) + self.orders[k] for k in scenario.ahead]
        self.profits = [-sum(h.fixed_cost(k) for h in self.histories) for k in scenario.ahead]
        self.depreciation = [sum(h.depreciation(k) for h in self.histories) for k in scenario.ahead]
        self.revenue, self.working_capital = [ZERO] * scenario.periods, [ZERO] * scenario.periods
        for k in scenario.ahead:
            self.sources = defaultdict(set)
            for t in range(scenario.subperiods):
                self.when = f"Period {k + 1}, subperiod {t + 1}: "
                carried = self._transport(k, t, moved[k, t])
                self._purchases(k, t, carried)
                self._plants(k, t, carried, None if made is None else made[k, t])
                self._warehouses(k, t, carried)
                self._sales(k, t, carried)
            self.when = f"Period {k + 1}: "
            self._counts(k)
            self._footprints(k)
        self.results = self.profits, self.capex, self.depreciation, self.working_capital
        self._money()

    def _report(self, text):
        self.broken.append(self.when + text)

    def _within(self, amount, limit, what, scale=0):
        if _exceeds(amount, limit, scale):
            self._report(f"{what}: {float(amount):.10g} > {float(limit):.10g}")

    def _spend(self, k, line, amount):
        self.costs[line][k] += amount
        self.profits[k] -= amount

    def _count(self, k, footprints, units):
        for name, amount in footprints.items():
            self.footprints[name][k] += amount * units

    def _read_design(self, design):
        scenario = self.scenario
        self.service = {asset: set() for asset in scenario.assets}
        for row in map(filled, design):
            asset, k = (row["facility"], row.get("option", "")), int(row["period"]) - 1
            if asset in self.service and k in scenario.ahead:
                self.service[asset].add(k)
            else:
                self._report(f"The design has an unknown row: {row}")
        self.histories = [
            History(scenario, site, {a: self.service[a] for a in scenario.assets_at(site)})
            for site in scenario.sites
        ]
        self.broken += [fault for history in self.histories for fault in history.faults()]

    def _read_quantities(self, rows, *places):
        scenario, moved = self.scenario, defaultdict(lambda: defaultdict(int))
        times = [(k, t) for k in scenario.ahead for t in range(scenario.subperiods)]
        demanded = [d.quantity for when in times for d in scenario.demands(*when).values()]
        dust = 1e-9 * min(filter(None, demanded), default=0)
        for row in rows:
            when, units = (
                (int(row["period"]) - 1, int(row["subperiod"]) - 1),
                number(row["quantity"]),
            )
            product = NAMELESS if scenario.finished == [NAMELESS] else row["product"]
            if when not in times or units < -dust:
                self._report(f"A quantity is negative or outside the horizon: {row}")
            elif units > dust:
                moved[when][(*(row[place] for place in places), product)] += units
        return moved

    def _installed(self, k, site, measure):
        assets = [asset for asset in self.scenario.assets_at(site) if k in self.service[asset]]
        return sum(getattr(self.scenario.assets[asset], measure) for asset in assets)

    def _transport(self, k, t, moved):
        """Returns the flows that the network has."""
        scenario, carried = self.scenario, {}
        lanes, demands = scenario.lanes(k), scenario.demands(k, t)
        self.rates = scenario.duty_rates(k, t, lanes)
        sources = scenario.offers(k, t) | scenario.recipes(k)
        sources |= {key: None for key in scenario.stock if key[0] in scenario.warehouses}
        for route, units in moved.items():
            origin, destination, product = route
            label, lane = f"{product} from {origin} to {destination}", lanes.get(route)
            if lane is None:
                self._report(f"{label} has no lane")
            elif (origin, product) not in sources:
                self._report(f"{label} is not sold or made there")
            elif not lane.to_site and (destination, product) not in demands:
                self._report(f"{label} meets no demand")
            else:
                carried[route] = units
                self._spend(k, "transport", lane.cost * units)
                self._count(k, lane.footprints, units)
                if origin in scenario.sites:
                    self._levy(k, route, scenario.stock_value(product, k) * units)
                self.working_capital[k] += lane.tied_up * units
                self._within(units, lane.capacity, f"{label} exceeds the lane's capacity")
                for site in [origin] * (origin in scenario.sites) + [destination] * lane.to_site:
                    if k not in self.service[site, ""]:
                        self._report(f"{label} uses {site}, which is out of service")
        for key, charge in scenario.charges(k).items():
            if units := sum(units for route, units in carried.items() if route[: len(key)] == key):
                self._spend(k, "transport", charge.cost)
                self._within(charge.least, units, f"{key[0]} to {key[1]} is below min_quantity")
        for pair, capacity in scenario.joint_capacities(k).items():
            units = sum(units for route, units in carried.items() if route[:2] == pair)
            self._within(units, capacity, f"{pair[0]} to {pair[1]} exceeds the lane's capacity")
        return carried

    def _levy(self, k, route, value):
        self._spend(k, "duty", self.rates.get(route, 0) * max(ZERO, value))

    def _purchases(self, k, t, carried):
        for key, offer in self.scenario.offers(k, t).items():
            bought = {route: units for route, units in carried.items() if route[::2] == key}
            order = sum(bought.values())
            reached = [price for least, price in offer.breaks if not _exceeds(least, order)]
            price = min([offer.price, *reached])
            self._spend(k, "materials", price * order)
            self._count(k, offer.footprints, order)
            for route, units in bought.items():
                self._levy(k, route, price * units)
            self.working_capital[k] -= self.scenario.payable_share * price * order
            self._within(order, offer.capacity, f"{key[1]} from {key[0]} exceeds the supply")
            if order:
                self._within(offer.min_order, order, f"{key[1]} from {key[0]} is below min_order")

    def _plants(self, k, t, carried, output):
        scenario, recipes = self.scenario, self.scenario.recipes(k)
        lanes, stores = scenario.lanes(k), scenario.stores(k, t)
        sent, received = defaultdict(int), defaultdict(int)
        for route, units in carried.items():
            sent[route[::2]] += units
            received[route[1:]] += units * lanes[route].to_site
        if output is None:
            output = {key: units for key, units in sent.items() if key in recipes}
        for plant, product in output:
            if (plant, product) not in recipes or k not in self.service[plant, ""]:
                self._report(f"{plant} cannot make {product}")
        for plant in scenario.plants:
            made = {
                p: n for (site, p), n in output.items() if site == plant and (site, p) in recipes
            }
            for product, units in made.items():
                self._spend(k, "production", recipes[plant, product].cost * units)
                self._count(k, recipes[plant, product].footprints, units)
            for good in scenario.goods:
                key = plant, good
                used = sum(scenario.bom.get(p, {}).get(good, 0) * n for p, n in made.items())
                got, spent = received[key] + made.get(good, 0), used + sent[key]
                if key in stores:
                    self._hold(k, key, stores[key], got, spent, sent[key])
                    self.profits[k] -= stores[key].cost * self.stock[key]
                else:
                    self._within(spent, got, f"{plant} uses more {good} than it receives or makes")
                    self._within(got, spent, f"{plant} receives or makes more {good} than it uses")
            if k in self.service[plant, ""]:
                self._time(k, plant, sum(recipes[plant, p].time * n for p, n in made.items()))
                self._resources(k, t, plant, made)

    def _time(self, k, plant, time):
        site, size = self.scenario.sites[plant], self._installed(k, plant, "capacity")
        cost = site.overtime_cost * self.scenario.inflation[k]
        usual = site.max_utilisation * size
        self._work(k, time, usual, site.overtime, cost, f"{plant} exceeds its capacity")
        if site.min_utilisation:
            self._within(site.min_utilisation * size, time, f"{plant} is below min_utilisation")

    def _resources(self, k, t, plant, made):
        scenario = self.scenario
        added = [scenario.assets[a] for a in scenario.assets_at(plant) if k in self.service[a]]
        for (site, name), resource in scenario.resources(k, t).items():
            if site == plant:
                time = sum(resource.times.get(p, 0) * units for p, units in made.items())
                usual = resource.capacity + sum(
                    a.resource_time for a in added if a.resource == name
                )
                fault = f"{plant} exceeds the capacity of {name}"
                self._work(k, time, usual, resource.overtime, resource.overtime_cost, fault)

    def _work(self, k, time, usual, overtime, cost, fault):
        self._within(time, usual + overtime, fault)
        if time > usual:
            self._spend(k, "production", cost * min(overtime, _left(time, usual)))

    def _hold(self, k, key, store, got, spent, sent):
        """Moves a stock on by a subperiod."""
        (site, good), available = key, self.stock[key] + got
        self.handled[key] += got
        scale, held = self.handled[key], _left(available, spent)
        if k not in self.service[site, ""]:
            self._within(available, 0, f"{site} holds {good} out of service", scale)
        elif self.scenario.location_only:
            held = max(held, store.least, store.cover * sent)
        else:
            self._within(spent, available, f"{site} ships or uses more {good} than it has", scale)
            self._within(store.least, held, f"{site} holds too little {good}", scale)
            self._within(store.cover * sent, held, f"{site} lacks cover of {good}", scale)
        self._within(held, store.most, f"{site} holds too much {good}", scale)
        self.stock[key] = held

    def _warehouses(self, k, t, carried):
        scenario, lanes = self.scenario, self.scenario.lanes(k)
        room, shipped, handled = defaultdict(int), defaultdict(int), defaultdict(int)
        for key, store in scenario.stores(k, t).items():
            site, product = key
            if site in scenario.plants:
                continue
            receipts = {route: units for route, units in carried.items() if route[1:] == key}
            sent = sum(units for route, units in carried.items() if route[::2] == key)
            self._hold(k, key, store, sum(receipts.values()), sent, sent)
            average = self.stock[key] + sum(lanes[r].waiting * n for r, n in receipts.items())
            self.profits[k] -= store.cost * average
            room[site] += scenario.volume[product] * average
            shipped[site] += scenario.volume[product] * sent
            handled[site] += scenario.volume[product] * self.handled[key]
        for site in (site for site in scenario.warehouses if k in self.service[site, ""]):
            capacity, throughput = (self._installed(k, site, m) for m in ("capacity", "throughput"))
            self._within(room[site], capacity, f"{site} exceeds its capacity", handled[site])
            self._within(shipped[site], throughput, f"{site} exceeds its throughput")

    def _sales(self, k, t, carried):
        for (customer, product), demand in self.scenario.demands(k, t).items():
            sales = {r[0]: units for r, units in carried.items() if r[1:] == (customer, product)}
            sold = sum(sales.values())
            self.sources[customer].update(sales)
            self.revenue[k] += demand.price * sold
            self.working_capital[k] += self.scenario.receivable_share * demand.price * sold
            self.profits[k] += demand.price * sold
            self.profits[k] -= demand.shortage_cost * _left(demand.quantity, sold)
            self._within(sold, demand.quantity, f"{customer} gets more {product} than its demand")
            promised = demand.must_serve * demand.quantity
            self._within(promised, sold, f"{customer} must be served more {product}")

    def _footprints(self, k):
        for site, footprints in self.scenario.site_footprints.items():
            self._count(k, footprints, int(k in self.service[site, ""]))
        for name, (cap, price) in self.scenario.footprints(k).items():
            self._spend(k, "footprint_cost", price * self.footprints[name][k])
            self._within(self.footprints[name][k], cap, f"{name} exceeds its cap")

    def _counts(self, k):
        for customer in self.scenario.single_source:
            self._within(len(self.sources[customer]), 1, f"{customer} has more than one source")
        for label, (least, most) in self.scenario.site_limits(k).items():
            count = sum(k in self.service[site, ""] for site in self.scenario.members(label))
            self._within(count, most, f"site_limits allows fewer of '{label}'")
            self._within(least, count, f"site_limits asks for more of '{label}'")

    def _money(self):
        scenario, profits, capex = self.scenario, self.profits, self.capex
        if scenario.rule == "none":
            return
        tied_up = self.working_capital
        for k, budget in enumerate(budgets(scenario, *self.results)):
            self.when = f"Period {k + 1}: "
            scale = max(map(abs, [*profits[:k], *tied_up[:k], *capex[: k + 1]]))
            left = max(0, budget - scenario.due(k))
            self._within(self.orders[k], left, "capex exceeds the budget", scale)
        if scenario.rule == "cash":
            account = cash_account(scenario, *self.results)
            scale = max(map(abs, profits + capex + tied_up))
            if _exceeds(account.debt[-1], 0, scale):
                self._within(scenario.reserve, account.cash[-1], "the debt is not repaid", scale)
            if scenario.stay_solvent:
                self._solvency(account.closing_cash)

    def _solvency(self, closing_cash):
        for k, cash in enumerate(closing_cash):
            self.when = f"Period {k + 1}: "
            # Revenue is in the scale, since a firm that just breaks even has no other.
            amounts = (self.revenue, self.profits, self.capex, self.working_capital)
            scale = max(abs(amount) for column in amounts for amount in column[: k + 1])
            self._within(0, cash, "cash runs out", scale)
