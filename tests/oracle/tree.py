"""The exact optimum over several futures: a copy of the model for each, tied while alike."""

import functools
import itertools
import math

from tests.oracle.cells import ONE, UNLIMITED, ZERO, number
from tests.oracle.planner import _Planner
from tests.oracle.program import Program, nothing
from tests.oracle.scenario import Scenario

WORST = number(1) / 5


class Future(Scenario):
    """The scenario under one future's events on demand, prices and duties."""

    def __init__(self, data, name):
        super().__init__(data)
        self.events = [row for row in self.rows("events") if row.get("future") == name]

    def _acting(self, event, target, product, k, t):
        now = k * self.subperiods + t
        for row in self.events:
            start = row["period"] * self.subperiods + row.get("subperiod", 0)
            names = row["event"], row.get("target", target), row.get("product", product)
            if names == (event, target, product) and 0 <= now - start < row.get("duration", 1e9):
                yield number(row["factor"])

    def factor(self, event, target, product, k, t):
        return math.prod(self._acting(event, target, product, k, t), start=ONE)

    def duty_rates(self, k, t, lanes):
        """Of two events that act at once, the later row holds."""
        rates = super().duty_rates(k, t, lanes)
        for route, lane in lanes.items():
            row = self.duties.row(route, lane.to_site, k) or self.duties.row(route, lane.to_site)
            for rate in self._acting("duty", row["origin"], route[2], k, t) if row else ():
                rates[route] = rate
        return rates

    def demands(self, k, t):
        return {
            key: cell._replace(
                quantity=cell.quantity * self.factor("demand", *key, k, t),
                price=cell.price * self.factor("price", *key, k, t),
            )
            for key, cell in super().demands(k, t).items()
        }

    def seen(self, steps):
        times = [divmod(step, self.subperiods) for step in range(steps)]
        return [(self.demands(*when), self._duties_seen(*when)) for when in times]

    def _duties_seen(self, k, t):
        """A rate on a good that could never take the lane tells the firm nothing."""
        if not self.duties.rows:
            return {}
        sent = self.offers(k, t).keys() | self.recipes(k).keys() | self.admits
        wanted = self.demands(k, t).keys() | self.uses | self.admits
        lanes = {r: v for r, v in self.lanes(k).items() if r[::2] in sent and r[1:] in wanted}
        return {route: rate for route, rate in self.duty_rates(k, t, lanes).items() if rate}


def best_policy(data):
    """The most that a firm without foresight can expect, or None if no plan meets the rules."""
    program, copies, terms = Program(), [], []
    aversion = number(data.get("risk_aversion", 0))
    level = program.variable(low=-UNLIMITED) if aversion else program.one
    for row in data["futures"]:
        copy = _Planner(Future(data, row["future"]), program)
        if not all(copy.histories.values()):
            return None
        npv, chance = copy.state_rules(), number(row["probability"])
        terms += [(variable, (1 - aversion) * chance * weight) for variable, weight in npv]
        if aversion:  # the mean of the worst fifth, as a level less the shortfall from it
            shortfall = program.variable()
            program.total([*npv, (shortfall, 1), (level, -1)], low=ZERO)
            terms.append((shortfall, -aversion * chance / WORST))
        copies.append(copy)
    for one, other in itertools.combinations(copies, 2):
        _tie(program, one, other)
    found = program.maximise([*terms, (level, aversion)])
    return found and float(found[0])


def _tie(program, one, other):
    scenario = one.scenario

    @functools.cache
    def alike(steps):
        return one.scenario.seen(steps) == other.scenario.seen(steps)

    for k in scenario.ahead:
        if alike(k * scenario.subperiods):
            for site in scenario.sites:
                _tie_decisions(program, k, site, one, other)
            for customer in scenario.single_source:
                _tie_sources(program, k, customer, one, other)
    for key in one.decisions.keys() | other.decisions.keys():
        if alike(key[0] * scenario.subperiods + key[1] + 1):
            signs = (one.decisions, 1), (other.decisions, -1)
            sides = [(decided[key], sign) for decided, sign in signs if key in decided]
            program.total(sides, ZERO, ZERO)


def _tie_decisions(program, k, site, one, other):
    """Both give the same weight to the histories that decide one way at the epoch."""
    ways = {}
    for copy, sign in ((one, 1), (other, -1)):
        for history in copy.histories[site]:
            paid = frozenset(asset for asset, dates in history.dates.items() if dates[0] == k)
            way = paid, history.hired and k in history.service[history.name], history.closes == k
            ways.setdefault(way, []).append((copy.shares[history], sign))
    for terms in ways.values():
        program.total(terms, ZERO, ZERO)


def _tie_sources(program, k, customer, *copies):
    """A period's source is chosen at its epoch."""
    sales = [
        (key[2], flow)
        for copy in copies
        for key, flow in copy.flows.items()
        if (key[0], key[3]) == (k, customer) and key[4] in copy.scenario.finished
    ]
    if origins := sorted({origin for origin, _ in sales}):
        ways = (nothing(*(f for origin, f in sales if origin != chosen)) for chosen in origins)
        program.either(*ways, rank=(3, k))
