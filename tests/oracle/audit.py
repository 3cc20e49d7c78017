"""Checks and prices a given plan, by walking through it with no solver."""

from collections import defaultdict

from tests.oracle.cells import ZERO, filled, number
from tests.oracle.histories import History
from tests.oracle.money import budgets, cash_account, present_values
from tests.oracle.scenario import NAMELESS, Scenario

TOLERANCE = 1e-6  # relative to the amounts in a rule
ROUNDING = 1e-11  # a difference this small is not priced: a huge penalty would magnify it


def broken_rules(data, design, flows):
    """A sentence for each broken rule. The rows are those of design.csv and flows.csv."""
    return _Audit(data, design, flows).broken


def npv_of(data, design, flows):
    """Flows that the network does not have are left out; `broken_rules` names them."""
    return figures_of(data, design, flows)["npv"]


def figures_of(data, design, flows):
    """Totals, and a list for each column of the ledger. `value` is the figure that is maximised."""
    audit = _Audit(data, design, flows)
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
    return figures | {name: list(map(float, column)) for name, column in columns.items()}


def _exceeds(amount, limit, scale=0):
    return amount > limit and amount - limit > TOLERANCE * max(abs(amount), abs(limit), scale)


def _left(whole, taken):
    return whole - taken if whole - taken > ROUNDING * whole else ZERO


class _Audit:
    def __init__(self, data, design, flows):
        scenario = self.scenario = Scenario(data)
        self.broken, self.when = [], ""
        self._read_design(design)
        moved = self._read_flows(flows)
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
                self._plants(k, carried)
                self._warehouses(k, carried)
                self._sales(k, t, carried)
            self.when = f"Period {k + 1}: "
            self._counts(k)
        self.results = self.profits, self.capex, self.depreciation, self.working_capital
        self._money()

    def _report(self, text):
        self.broken.append(self.when + text)

    def _within(self, amount, limit, what, scale=0):
        if _exceeds(amount, limit, scale):
            self._report(f"{what}: {float(amount):.10g} > {float(limit):.10g}")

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

    def _read_flows(self, flows):
        scenario, moved = self.scenario, defaultdict(lambda: defaultdict(int))
        times = [(k, t) for k in scenario.ahead for t in range(scenario.subperiods)]
        demanded = [d.quantity for when in times for d in scenario.demands(*when).values()]
        dust = 1e-9 * min(filter(None, demanded), default=0)
        for row in flows:
            when, units = (
                (int(row["period"]) - 1, int(row["subperiod"]) - 1),
                number(row["quantity"]),
            )
            product = NAMELESS if scenario.finished == [NAMELESS] else row["product"]
            if when not in times or units < -dust:
                self._report(f"A flow is negative or outside the horizon: {row}")
            elif units > dust:
                moved[when][row["origin"], row["destination"], product] += units
        return moved

    def _installed(self, k, site, measure):
        assets = [asset for asset in self.scenario.assets_at(site) if k in self.service[asset]]
        return sum(getattr(self.scenario.assets[asset], measure) for asset in assets)

    def _transport(self, k, t, moved):
        """Returns the flows that the network has."""
        scenario, carried = self.scenario, {}
        lanes, demands = scenario.lanes(k), scenario.demands(k, t)
        sources = scenario.offers(k, t) | scenario.recipes(k) | scenario.stock
        for route, units in moved.items():
            origin, destination, product = route
            label = f"{product} from {origin} to {destination}"
            to_site = destination in scenario.warehouses or product in scenario.raw
            if route not in lanes:
                self._report(f"{label} has no lane")
            elif (origin, product) not in sources:
                self._report(f"{label} is not sold or made there")
            elif not to_site and (destination, product) not in demands:
                self._report(f"{label} meets no demand")
            else:
                carried[route] = units
                self.profits[k] -= lanes[route].cost * units
                self.working_capital[k] += lanes[route].tied_up * units
                self._within(units, lanes[route].capacity, f"{label} exceeds the lane's capacity")
                for site in [origin] * (origin in scenario.sites) + [destination] * to_site:
                    if k not in self.service[site, ""]:
                        self._report(f"{label} uses {site}, which is out of service")
        for pair, capacity in scenario.joint_capacities(k).items():
            units = sum(units for route, units in carried.items() if route[:2] == pair)
            self._within(units, capacity, f"{pair[0]} to {pair[1]} exceeds the lane's capacity")
        return carried

    def _purchases(self, k, t, carried):
        for key, offer in self.scenario.offers(k, t).items():
            order = sum(units for route, units in carried.items() if route[::2] == key)
            self.profits[k] -= offer.price * order
            self.working_capital[k] -= self.scenario.payable_share * offer.price * order
            self._within(order, offer.capacity, f"{key[1]} from {key[0]} exceeds the supply")
            if order:
                self._within(offer.min_order, order, f"{key[1]} from {key[0]} is below min_order")

    def _plants(self, k, carried):
        scenario, recipes = self.scenario, self.scenario.recipes(k)
        for plant in scenario.plants:
            made = [(route[2], units) for route, units in carried.items() if route[0] == plant]
            self.profits[k] -= sum(recipes[plant, p].cost * units for p, units in made)
            for material in scenario.raw:
                used = sum(scenario.bom.get(p, {}).get(material, 0) * units for p, units in made)
                got = sum(n for route, n in carried.items() if route[1:] == (plant, material))
                self._within(used, got, f"{plant} uses more {material} than it receives")
                self._within(got, used, f"{plant} receives more {material} than it uses")
            site, size = scenario.sites[plant], self._installed(k, plant, "capacity")
            time = sum(recipes[plant, p].time * units for p, units in made)
            self._within(time, site.max_utilisation * size, f"{plant} exceeds its capacity")
            if site.min_utilisation:
                self._within(site.min_utilisation * size, time, f"{plant} is below min_utilisation")

    def _warehouses(self, k, carried):
        scenario, lanes = self.scenario, self.scenario.lanes(k)
        room, shipped, handled = defaultdict(int), defaultdict(int), defaultdict(int)
        for key, cost in scenario.storage_costs(k).items():
            site, product = key
            receipts = {route: units for route, units in carried.items() if route[1:] == key}
            sent = sum(units for route, units in carried.items() if route[::2] == key)
            available = self.stock[key] + sum(receipts.values())
            self.handled[key] += sum(receipts.values())
            scale = self.handled[key]
            if not scenario.location_only:
                self._within(sent, available, f"{site} ships more {product} than it has", scale)
            if k not in self.service[site, ""]:
                self._within(available, 0, f"{site} holds {product} out of service", scale)
            self.stock[key] = _left(available, sent)
            average = self.stock[key] + sum(lanes[r].waiting * n for r, n in receipts.items())
            self.profits[k] -= cost * average
            room[site] += scenario.volume[product] * average
            shipped[site] += scenario.volume[product] * sent
            handled[site] += scenario.volume[product] * scale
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
            if demand.must_serve:
                self._within(demand.quantity, sold, f"{customer} must be served all its {product}")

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
