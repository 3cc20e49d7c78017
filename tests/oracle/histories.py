"""The life of one site and its options: whether it is legal, and what it costs."""

import itertools

from tests.oracle.cells import UNLIMITED, ZERO


class History:
    """`service` holds, for the site and each of its options, the periods ahead in service."""

    def __init__(self, scenario, site, service):
        self.scenario, self.site, self.service = scenario, site, service
        self.name, self.row = (site, ""), scenario.sites[site]
        self.hired = self.row.kind == "public_warehouse"
        self.dates = {}  # asset: (period paid, first period ready)
        for asset, periods in service.items():
            if asset in scenario.owned:
                self.dates[asset] = scenario.owned[asset]
            elif periods:
                self.dates[asset] = (min(periods) - scenario.assets[asset].lead_time, min(periods))
        idle = self._since_ready(self.name) - service[self.name]
        self.closes = (
            None if self.hired else scenario.past.closed.get(site, min(idle, default=None))
        )

    def _since_ready(self, asset):
        return {k for k in self.scenario.ahead if asset in self.dates and k >= self.dates[asset][1]}

    def faults(self):
        """Each design rule that this history breaks."""
        scenario = self.scenario
        for asset, periods in self.service.items():
            label = " ".join(asset).strip()
            due = {k for k in self._since_ready(asset) if self.closes is None or k < self.closes}
            if not (periods <= due if self.hired else periods == due):
                yield f"{label} is not in service just from its arrival until the site closes"
            if periods and asset not in scenario.owned and self.dates[asset][0] < scenario.start:
                yield f"{label} is in service before its lead time has passed"
            if scenario.decided["require"][asset].intersection(scenario.ahead) - periods:
                yield f"{label} is required but out of service"
            if scenario.decided["forbid"][asset] & periods:
                yield f"{label} is forbidden but in service"
        stocked = any(units for (site, _), units in scenario.stock.items() if site == self.site)
        if stocked and scenario.start not in self.service[self.name]:
            yield f"{self.site} starts with stock but out of service"
        yield from self._growth_faults()
        yield from self._closing_faults()

    def _growth_faults(self):
        options = [asset for asset in self.dates if asset != self.name]
        site_paid, site_ready = self.dates.get(self.name, (UNLIMITED, UNLIMITED))
        arrivals = [self.dates[option][1] for option in options]
        for paid, ready in (self.dates[o] for o in options if o not in self.scenario.owned):
            if ready <= site_ready or paid < site_paid:
                yield f"{self.site} gets an option too early"
            if arrivals.count(ready) > 1:
                yield f"{self.site} gets two options in period {ready + 1}"
        if len(options) > self.row.max_options:
            yield f"{self.site} exceeds max_options"
        if sum(self.scenario.assets[a].capacity for a in self.dates) > self.row.max_capacity:
            yield f"{self.site} exceeds max_capacity"

    def _closing_faults(self):
        if self.closes is None or self.site in self.scenario.past.closed:
            return
        if self.row.closing_cost is None:
            forbidden = self.scenario.decided["forbid"][self.name]
            ordered = max(self.scenario.start, min(forbidden, default=UNLIMITED))
            if not self.row.existing or self.closes != ordered:
                yield f"{self.site} closes without a closing_cost"
        elif self.closes <= self.dates[self.name][1]:
            yield f"{self.site} closes before it has been in service"

    def _price(self, asset):
        row, paid = self.scenario.assets[asset], self.dates[asset][0]
        if row.under_way:
            return max(row.price, row.still_to_pay)
        return row.book_value if row.existing else row.price * self.scenario.inflation[paid]

    def orders(self, k):
        """The price of what is newly ordered in a period."""
        return sum((self._price(a) for a, (paid, _) in self.dates.items() if paid == k), ZERO)

    def fixed_cost(self, k):
        """Operating costs and any closing cost, in a period ahead."""
        assets = self.scenario.assets
        cost = sum(assets[a].operating_cost for a, periods in self.service.items() if k in periods)
        if self.closes == k:
            cost += self.row.closing_cost or 0
        return cost * self.scenario.inflation[k]

    def _book_value(self, asset, periods):
        """After so many periods of the horizon, if the site has not closed."""
        lifetime = self.scenario.assets[asset].lifetime
        age = max(0, periods - max(0, self.dates[asset][1]))
        return self._price(asset) * (max(0, 1 - age / lifetime) if lifetime else 1)

    def depreciation(self, k):
        if not self.scenario.depreciates or (self.closes is not None and k > self.closes):
            return ZERO
        before = sum((self._book_value(asset, k) for asset in self.dates), ZERO)
        if k == self.closes:
            return before
        return before - sum(self._book_value(asset, k + 1) for asset in self.dates)

    def residual_value(self):
        if self.closes is not None:
            return ZERO
        wearing = [asset for asset in self.dates if self.scenario.assets[asset].lifetime]
        return sum((self._book_value(asset, self.scenario.periods) for asset in wearing), ZERO)


def legal_histories(scenario, site):
    ahead, assets = scenario.ahead, scenario.assets_at(site)
    if scenario.sites[site].kind == "public_warehouse":
        uses = [use for n in range(len(ahead) + 1) for use in itertools.combinations(ahead, n)]
    else:
        spans = itertools.combinations(range(ahead.start, ahead.stop + 1), 2)
        uses = [(), *itertools.starmap(range, spans)]
    legal = []
    for use in uses:
        endings = [set(use[n:]) for n in range(len(use) + 1)]
        for options in itertools.product(endings, repeat=len(assets) - 1):
            history = History(scenario, site, dict(zip(assets, [set(use), *options], strict=True)))
            if not any(history.faults()):
                legal.append(history)
    return legal
