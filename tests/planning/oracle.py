"""The optimum of a `random_scenario` by enumeration, from its raw rows and with none of our code.

Every legal design is listed, and SciPy finds its best flows. A design is skipped only where an
optimistic ledger already shows that it is unaffordable or cannot win. Periods count from 0.
"""

import itertools
import math
from collections import defaultdict
from dataclasses import dataclass, field
from functools import cache

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

BIG = 2e4  # above any cash balance in these scenarios
CARRY_PRICE = 9.0  # of stock between periods; any price gives a valid bound, and a fair one prunes


@dataclass
class Past:
    """What has happened. An asset is named (facility, option), with "" for the site itself."""

    profits: list = field(default_factory=list)  # before interest
    bought: dict = field(default_factory=dict)  # asset: (period paid, first period ready)
    stock: dict | None = None  # (warehouse, product): units


class Sums:
    """A linear program whose variables are named by tuples and whose sums are lists of terms."""

    def __init__(self):
        self.columns, self.rows = {}, []

    def variable(self, *name, low=0.0, high=math.inf, whole=False):
        self.columns[name] = (low, high, whole)
        return name

    def require(self, terms, low=-math.inf, high=math.inf):
        self.rows.append((terms, low, high))

    def maximum(self, terms, whole=True):
        position = {name: n for n, name in enumerate(self.columns)}
        matrix = np.zeros((len(self.rows) + 1, len(position)))
        for n, row in enumerate([terms, *(row[0] for row in self.rows)]):
            for name, weight in row:
                matrix[n, position[name]] += weight
        low, high, integer = np.array(list(self.columns.values())).T
        limits = LinearConstraint(matrix[1:], *np.array([row[1:] for row in self.rows]).T)
        found = milp(
            -matrix[0],
            integrality=integer * whole,
            bounds=Bounds(low, high),
            constraints=limits,
            options={"mip_rel_gap": 0},
        )
        assert found.status in (0, 2), found.message
        return -found.fun if found.status == 0 else -math.inf


class Oracle:
    def __init__(self, data, past=None):
        self.data, self.past = data, past or Past()
        self.periods, self.start = data["periods"], len(self.past.profits)
        self.ahead = range(self.start, self.periods)
        self.sites = {row["facility"]: row for row in data["facilities"]}
        self.assets = {(n, ""): r | {"cost": r["opening_cost"]} for n, r in self.sites.items()}
        self.assets |= {(row["facility"], row["option"]): row for row in data["options"]}
        self.owned = {a: (-1, -1) for a, r in self.assets.items() if r.get("existing") == "yes"}
        self.owned |= self.past.bought
        initial = {(r["warehouse"], r["product"]): r["initial_stock"] for r in data["storage"]}
        self.stock = initial if self.past.stock is None else self.past.stock
        self.rule = data["budget_rule"]
        self.keep = (1 - data["tax_rate"]) * (1 - data["dividend_share"])
        self.discount = [(1 + data["interest_rate"]) ** -k for k in range(self.periods)]
        self.investment = [*data["investment"], *[0] * self.periods]
        self.limit, self.rate, self.reserve = (
            data.get(name, 0) for name in ("credit_limit", "credit_rate", "cash_reserve")
        )
        self.at_most = cache(self._at_most)

    def optimum(self):
        """The best NPV, or None if no plan meets the rules."""
        candidates = []
        for dates, active in self.designs():
            capex, fixed_npv = self._capital(dates)
            hopes = [self.at_most(k, active[k], 0.0) for k in self.ahead]
            if -math.inf not in hopes and self._could_pay(capex, hopes):
                bound = sum(self.discount[k] * self.at_most(k, active[k]) for k in self.ahead)
                bound += sum(d * p for d, p in zip(self.discount, self.past.profits, strict=False))
                candidates.append((bound + fixed_npv, fixed_npv, capex, active))
        best = -math.inf
        for bound, fixed_npv, capex, active in sorted(candidates, key=lambda c: -c[0]):
            if bound <= best:
                break
            best = max(best, fixed_npv + self._best_profits(capex, active))
        return None if best == -math.inf else best

    def designs(self):
        """Each legal design, as the dates of every asset and the set in service in each period."""
        for choice in itertools.product(*map(self._histories, self.assets)):
            chosen = dict(zip(self.assets, choice, strict=True))
            dates = {asset: when for asset, (when, _) in chosen.items() if when}
            if all(self._grows_legally(site, dates) for site in self.sites):
                yield (
                    dates,
                    {k: frozenset(a for a in chosen if k in chosen[a][1]) for k in self.ahead},
                )

    def _histories(self, asset):
        row, lead = self.assets[asset], self.assets[asset].get("lead_time", 0)
        uses = [range(first, self.periods) for first in range(self.start, self.periods + 1)]
        hired = row.get("kind") == "public_warehouse"
        if hired:
            uses = [
                c for n in range(self.periods + 1) for c in itertools.combinations(self.ahead, n)
            ]
        for rule in self.data.get("decisions", []):
            if (rule["facility"], "") == asset:
                span = [k for k in self.ahead if k + 1 >= rule["from_period"]]
                wanted = rule["decision"] == "require"
                uses = [use for use in uses if all((k in use) == wanted for k in span)]
        if asset in self.owned:
            ready = {k for k in self.ahead if k >= self.owned[asset][1]}
            fitting = [use for use in uses if (set(use) <= ready if hired else set(use) == ready)]
            return [(self.owned[asset], use) for use in fitting]
        return [
            ((use[0] - lead, use[0]) if use else None, use)
            for use in uses
            if not use or use[0] - lead >= self.start
        ]

    def _grows_legally(self, site, dates):
        row, options = self.sites[site], [a for a in dates if a[0] == site and a[1]]
        site_paid, site_ready = dates.get((site, ""), (math.inf, math.inf))
        arrivals = [dates[option][1] for option in options]
        for paid, ready in (dates[option] for option in options if option not in self.owned):
            if ready <= site_ready or paid < site_paid or arrivals.count(ready) > 1:
                return False
        capacity = row["capacity"] + sum(self.assets[option]["capacity"] for option in options)
        few_enough = len(options) <= row.get("max_options", math.inf)
        return few_enough and capacity <= row.get("max_capacity", math.inf)

    def _capital(self, dates):
        """Capex by period, and what it and the residual values add to NPV."""
        capex, residual = [0.0] * self.periods, 0.0
        for asset, (paid, ready) in dates.items():
            cost, lifetime = self.assets[asset]["cost"], self.assets[asset].get("lifetime")
            if paid >= 0:
                capex[paid] += cost
                if lifetime:
                    residual += cost * max(0, 1 - max(0, self.periods - ready) / lifetime)
        charged = [*capex[1:], 0.0] if self.rule == "paper" else capex
        return capex, self.discount[-1] * residual - np.dot(self.discount, charged)

    def _could_pay(self, capex, hopes):
        """Whether the budgets would do if profits met their bounds and credit were free."""
        profits = [*self.past.profits, *hopes]
        for k in (k for k in self.ahead if capex[k] and self.rule != "none"):
            if self.rule == "paper":
                budget = self.investment[k] + self.keep * (sum(profits[:k]) - sum(capex[1 : k + 1]))
            else:
                budget = sum(self.investment[: k + 1]) - sum(capex[:k]) + self.limit - self.reserve
                budget += sum(min(profit, self.keep * profit) for profit in profits[:k])
            if capex[k] > budget + 1e-6:
                return False
        return True

    def _at_most(self, k, active, price=CARRY_PRICE):
        """A bound on one period's profit, were stock bought and sold at its borders."""
        lp, opening = Sums(), self.stock
        if k > self.start:
            opening = dict.fromkeys(self.stock, (0, math.inf))
        stock = self._opening(lp, opening)
        terms = [(s, -price / self.discount[k] * (k > self.start)) for s in stock.values()]
        for site in self.sites:
            held = [(s, self._volume(f)) for (w, f), s in stock.items() if w == site]
            lp.require(held, high=self._installed(site, active) if k > self.start else math.inf)
        profit, stock = self._operations(lp, k, active, stock)
        terms += [(s, price / self.discount[k] * (k < self.periods - 1)) for s in stock.values()]
        return lp.maximum([(profit, 1), *terms], whole=False)

    def _best_profits(self, capex, active):
        """The most discounted operating profit that a design earns while it pays for its capex."""
        lp = Sums()
        stock = self._opening(lp, self.stock)
        earned = [lp.variable("past", k, low=p, high=p) for k, p in enumerate(self.past.profits)]
        for k in self.ahead:
            profit, stock = self._operations(lp, k, active[k], stock)
            earned.append(profit)
        objective = list(zip(earned, self.discount, strict=True))
        if self.rule == "cash":
            debts = self._cash_account(lp, capex, earned)
            objective += [(debt, -self.rate * self.discount[k]) for k, debt in enumerate(debts)]
        for k in (k for k in self.ahead if capex[k] and self.rule == "paper"):
            lacking = capex[k] - self.investment[k] + self.keep * sum(capex[1 : k + 1])
            lp.require([(profit, self.keep) for profit in earned[:k]], low=lacking)
        return lp.maximum(objective)

    def _cash_account(self, lp, capex, earned):
        """Debt covers what own cash lacks of the reserve; without capex it need not grow."""
        cash, debts = lp.variable("cash", high=0), [lp.variable("debt", high=0)]
        for k in range(self.periods):
            debt = lp.variable("debt", k, high=self.limit)
            covered, gap = [(cash, 1), (debt, 1)], capex[k] + self.reserve - self.investment[k]
            if not capex[k]:
                self._either(lp, k, (covered, gap), ([(debt, 1), (debts[-1], -1)], 0))
            elif k >= self.start:
                lp.require(covered, low=gap)
            else:  # spent, whatever the budget was
                self._either(lp, k, (covered, gap), ([(debt, 1)], self.limit))
            after = lp.variable("cash", k, low=-math.inf)
            for share in (self.keep, 1):
                terms = [(after, 1), (cash, -1), (earned[k], -share), (debt, share * self.rate)]
                lp.require(terms, high=self.investment[k] - capex[k])
            cash, debts = after, [*debts, debt]
        self._either(lp, "end", ([(cash, 1)], self.reserve), ([(debts[-1], -1)], 0))
        return debts[1:]

    def _either(self, lp, name, first, second):
        """One of two sums reaches its floor. With no credit line the second always does."""
        if self.limit:
            takes_first = lp.variable("either", name, high=1, whole=True)
            lp.require([*first[0], (takes_first, -BIG)], low=first[1] - BIG)
            lp.require([*second[0], (takes_first, BIG)], low=second[1])

    def _opening(self, lp, stock):
        spans = {key: n if isinstance(n, tuple) else (n, n) for key, n in stock.items()}
        return {key: lp.variable("opening", key, low=a, high=b) for key, (a, b) in spans.items()}

    def _installed(self, site, active):
        return sum(self.assets[asset]["capacity"] for asset in active if asset[0] == site)

    def _volume(self, product):
        return next(row["volume"] for row in self.data["products"] if row["product"] == product)

    def _operations(self, lp, k, active, stock):
        """One period's flows. Returns its profit before interest and its closing stock."""
        terms, constant = [], -sum(self.assets[asset]["operating_cost"] for asset in active)
        for t in range(self.data["subperiods"]):
            gains, penalty, stock = self._subperiod(lp, (k, t), active, stock)
            terms, constant = terms + gains, constant - penalty
        profit = lp.variable("profit", k, low=-math.inf)
        lp.require([*terms, (profit, -1)], -constant, -constant)
        return profit, stock

    def _subperiod(self, lp, when, active, opening):
        data, gains, penalty = self.data, [], 0.0
        lanes = {(row["origin"], row["destination"]): row for row in data["lanes"]}
        prices = {row["product"]: row.get("price") for row in data["products"]}
        storage = {(row["warehouse"], row["product"]): row["cost"] for row in data["storage"]}
        wood = {row["product"]: row["quantity"] for row in data["bom"]}
        running = [site for site in self.sites if (site, "") in active]
        plants = [site for site in running if self.sites[site]["kind"] == "plant"]
        stores = [site for site in running if site not in plants]
        balance, load = defaultdict(list), defaultdict(list)

        for offer in data["supply"]:
            supplier = offer["supplier"]
            order = [(lp.variable(when, supplier, plant), 1) for plant in plants]
            for plant, (flow, _) in zip(plants, order, strict=True):
                gains.append((flow, -offer["price"] - lanes[supplier, plant]["cost"]))
                balance[plant].append((flow, 1))
            placed = lp.variable(when, supplier, high=1, whole=offer["min_order"] > 0)
            lp.require([*order, (placed, -offer["capacity"])], high=0)
            lp.require([*order, (placed, -offer["min_order"])], low=0)
        for row, store in itertools.product(data["production"], stores):
            plant, product = row["plant"], row["product"]
            if plant in plants:
                flow, lane = lp.variable(when, plant, store, product), lanes[plant, store]
                waiting = 1 / (2 * lane["deliveries"])
                gains.append(
                    (flow, -row["cost"] - lane["cost"] - waiting * storage[store, product])
                )
                balance[plant].append((flow, -wood[product]))
                balance[store, product].append((flow, 1))
                load[plant].append((flow, row["time"]))
                load[store].append((flow, waiting * self._volume(product)))
        for row in (r for r in data["demand"] if (r["period"] - 1, r["subperiod"] - 1) == when):
            customer, product = row["customer"], row["product"]
            sales = [(lp.variable(when, store, customer, product), 1) for store in stores]
            for store, (flow, _) in zip(stores, sales, strict=True):
                worth = prices[product] + row["shortage_cost"]
                gains.append((flow, worth - lanes[store, customer]["cost"]))
                balance[store, product].append((flow, -1))
            lp.require(sales, high=row["quantity"])
            penalty += row["shortage_cost"] * row["quantity"]
        closing = {key: lp.variable(when, "stock", key) for key in storage}
        for (store, product), held in closing.items():
            gains.append((held, -storage[store, product]))
            balance[store, product] += [(opening[store, product], 1), (held, -1)]
            load[store].append((held, self._volume(product)))

        for terms in balance.values():
            lp.require(terms, 0, 0)
        for site, row in self.sites.items():
            size = self._installed(site, active)
            low, high = row.get("min_utilisation", 0), row.get("max_utilisation", 1)
            lp.require(load[site], low * size, high * size)
        return gains, penalty, closing
