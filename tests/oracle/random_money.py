"""Gives a tiny scenario random accounting rules, and so little cash that they matter."""

import copy
import random

from tests.oracle.audit import figures_of
from tests.oracle.extremes import LARGEST, SMALLEST
from tests.oracle.planner import best_plan
from tests.oracle.random_sites import Dice, limited
from tests.oracle.scenario import Scenario

CREDIT = ("credit_limit", "credit_rate", "cash_reserve", "opening_debt")


def with_money(data, seed):
    """A copy under the rule `cash` or `none`. It is valid if `data` is, but not always feasible."""
    draw = _Draw(random.Random(f"money {seed}"), copy.deepcopy(data))
    draw.tax()
    draw.assets()
    draw.terms_of_payment()
    draw.transit()
    draw.loans()
    draw.objective()
    if draw.data["budget_rule"] == "cash":
        draw.credit()
        draw.tighten()
    return draw.data


def typed(amount, digits=3):
    """As a person might write it."""
    size = min(max(abs(float(amount)), SMALLEST), LARGEST) if amount else 0
    return float(f"{-size if amount < 0 else size:.{digits}g}")


class _Draw(Dice):
    def __init__(self, rng, data):
        super().__init__(rng)
        self.data, self.scenario = data, Scenario(data)
        scenario = self.scenario
        self.demands = [
            demand
            for k in scenario.ahead
            for t in range(scenario.subperiods)
            for demand in scenario.demands(k, t).values()
        ]
        turnover = sum(d.price * d.quantity for d in self.demands) / scenario.periods
        sizes = [turnover / 4, *(asset.price for asset in scenario.assets.values())]
        self.sizes = [float(size) for size in sizes if size > 0] or [1]
        data["budget_rule"] = "none" if self.chance(0.1) else "cash"
        if data["budget_rule"] == "none":
            for name in CREDIT:
                data.pop(name, None)
        self.days = self.pick([365, 365, 360, 90, 28])
        data |= {"days_per_period": self.days} if self.days != 365 or self.chance(0.5) else {}

    def amount(self):
        """Mostly of the size of an asset or a period's profit."""
        factor = self.pick([1e-5, 1e4]) if self.chance(0.06) else self.rng.uniform(0.2, 1.5)
        return typed(factor * self.pick(self.sizes))

    def part_of(self, days):
        share = self.pick([0.001, 0.1, 0.2, 0.2, 0.35, 0.5, 0.5, 0.8, 1, 1])
        return round(share * int(days), 3)

    def tax(self):
        self.data["tax_rate"] = self.pick([0, 0.25, 0.25, 0.3, 0.4, 0.5, 0.5, 0.6, 0.9, 1])
        self.data["dividend_share"] = self.pick([0, 0, 0, 0, 0.2, 0.4, 0.4, 0.8, 1])
        if self.chance(0.55):
            self.data["carry_losses"] = self.pick(["yes", True])
            self.data |= self.maybe(0.5, opening_tax_loss=self.amount())

    def assets(self):
        self.data |= self.maybe(0.65, depreciation=self.pick(["yes", True]))
        for row in self.data.get("facilities", []) + self.data.get("options", []):
            if row.get("kind") != "public_warehouse":
                row |= self.maybe(0.55, lifetime=self.pick([0.25, 1, 1.5, 2, 2, 2.5, 3, 5, 1000]))
                if self.scenario.assets[row["facility"], row.get("option", "")].existing:
                    row |= self.maybe(0.7, book_value=self.amount())

    def terms_of_payment(self):
        self.data |= self.maybe(0.55, receivable_days=self.part_of(self.days))
        self.data |= self.maybe(0.25, opening_receivables=self.amount())
        self.data |= self.maybe(0.25, opening_payables=self.amount())
        if self.data.get("supply") and self.chance(0.55):
            self.data["payable_days"] = self.part_of(self.days)
            self._limit_supply()

    def _limit_supply(self):
        """Goods that are not yet paid for lower the tax, so even unwanted ones may be bought."""
        needs = [need for recipe in self.scenario.bom.values() for need in recipe.values()]
        wanted = sum(d.quantity for d in self.demands) * max([1, *needs])
        breaks = [row.get("from_quantity", 0) for row in self.data["supply"]]
        for row in self.data["supply"]:
            if "from_quantity" not in row and (not limited(row) or row["capacity"] > 100 * wanted):
                row["capacity"] = max(typed(wanted), row.get("min_order") or 0, *breaks)

    def transit(self):
        if not self.data.get("products") or self.chance(0.6):
            return
        dearest = float(max(demand.price for demand in self.demands)) or 1
        for row in self.data["products"]:
            share = self.pick([0.05, 0.2] if row["kind"] == "raw" else [0.3, 0.6, 1, 3])
            row |= self.maybe(0.9, stock_value=typed(share * dearest))
        for row in (row for row in self.data["lanes"] if "cost" in row):
            row |= self.maybe(0.5, transit_days=self.part_of(self.days / self.scenario.subperiods))

    def loans(self):
        if self.chance(0.5):
            self.data["loans"] = [self._loan(n) for n in ["Bank", "Bond"][: self.pick([1, 1, 2])]]

    def _loan(self, name):
        row = {"loan": name, "amount": self.amount(), "term": self.pick([1, 2, 2, 3, 5, 30])}
        row["rate"] = self.pick([0, 1e-6, 0.05, 0.1, 0.1, 0.3, 1])
        row |= self.maybe(0.65, period=self.between(1, self.scenario.periods))
        return row | self.maybe(0.8, repayment=self.pick(["even", "annuity", "annuity", "bullet"]))

    def objective(self):
        self.data |= self.maybe(0.7, interest_rate=self.pick([0.08, 0.1, 0.21, 0.25, 1]))
        timing = self.pick(["start", "middle", "middle", "end", "end"])
        self.data |= self.maybe(0.6, profit_timing=timing)
        self.data |= self.maybe(0.5, maximise=self.pick(["npv", *["after_tax_npv"] * 4]))

    def credit(self):
        data = self.data
        data |= self.maybe(0.4, stay_solvent=self.pick(["yes", True]))
        if "credit_limit" not in data and self.chance(0.55 if "stay_solvent" in data else 0.15):
            data["credit_limit"] = self.amount()
            data |= self.maybe(0.2, opening_debt=typed(data["credit_limit"] / 2))
        if "credit_limit" in data:
            data["credit_rate"] = self.pick([0, 0.05, 0.15, 0.15, 0.5, 1])

    def tighten(self):
        """Sets the opening cash near the least with which the firm could do all that it wants."""
        free = self.data | {"budget_rule": "none"}
        if not (plan := best_plan(free)):
            return
        figures, scenario = figures_of(free, *plan[1:]), Scenario(self.data)
        capex, closing = figures["capex"], figures["closing_cash"]
        opening = [scenario.first_cash + scenario.opening_debt]
        opening += [cash + scenario.new_money(k + 1) for k, cash in enumerate(closing[:-1])]
        # (what is to spare, a shortfall that the firm may find a way round)
        spare = [(b - scenario.reserve - x, x) for b, x in zip(opening, capex, strict=True) if x]
        if scenario.stay_solvent:
            credit = [scenario.credit_limit] * (scenario.periods - 1) + [0]
            spare += [(cash, credit[k] + sum(capex[: k + 1])) for k, cash in enumerate(closing)]
        if spare:
            least, way_round = min(spare)
            short = self.pick([-0.1, 0.02, 0.05, 0.1, 0.2, 0.4]) * way_round
            if way_round < min(self.sizes) / 100:  # a hair short would only test tolerances
                short = self.pick([-0.3, -0.1, -0.02, 0.02]) * self.amount()
            cash = self.data.get("opening_cash", 0) + scenario.opening_debt - least - short
            self.data["opening_cash"] = typed(cash, digits=4)
