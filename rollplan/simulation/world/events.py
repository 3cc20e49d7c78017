"""The rows of the `events` table, and what each does to the world."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rollplan.model.arrays import Bools, share_of
from rollplan.model.conditions import Conditions
from rollplan.model.network import Network
from rollplan.scenario import Scenario


class Shock(NamedTuple):
    start: int  # the first step
    end: int  # the step after the last
    kind: str
    target: str  # "" for all
    product: str  # "" for all
    factor: float
    known: bool

    def apply(self, network: Network, conditions: Conditions) -> None:
        """Multiply what the shock names, or set a duty's rate, in place."""
        during, supply = conditions.at(slice(self.start, self.end)), network.supply
        if self.kind in ("demand", "price"):
            customers = named(network.market.customers, self.target)
            cells = np.outer(customers, named(network.goods.products, self.product))
            (during.demand if self.kind == "demand" else during.price)[:, cells] *= self.factor
            return
        if self.kind == "duty":
            duties, rates = network.duties, during.duty_rate
            origin = duties.origin.repeat(network.subperiods, axis=0)[self.start : self.end]
            is_hit = named(duties.origins, self.target)[origin]
            rates[is_hit & named(network.goods.items, self.product)[duties.item]] = self.factor
            return
        offers = named(supply.suppliers, self.target)[supply.supplier]
        offers &= named(network.goods.items, self.product)[supply.material]
        if self.kind == "material_price":
            during.material_price[:, offers] *= self.factor
        elif self.kind == "outage":
            during.supply_capacity[:, offers] = share_of(
                during.supply_capacity[:, offers], self.factor
            )
            if not self.product:
                during.availability[:, named(network.sites.names, self.target)] *= self.factor

    def delayed_assets(self, network: Network) -> Bools:
        at_site = named(network.sites.names, self.target)[network.assets.site]
        if not self.target and not self.product:
            return at_site
        return at_site & (np.array(network.assets.option, dtype=object) == self.product)

    def describe(self) -> str:
        if self.kind == "outage":
            return describe_outage(self.target or "Every supplier and site", self.factor)
        if self.kind == "duty":
            origin = f" from {self.target}" * bool(self.target)
            return (
                f"The duty on {self.product or 'goods'}{origin} becomes {100 * self.factor:.4g}%."
            )
        what = {"demand": "Demand", "price": "The price", "material_price": "The purchase price"}
        of = f" {'for' if self.kind == 'demand' else 'of'} {self.product}" if self.product else ""
        where = f" at {self.target}" if self.target else ""
        direction = "rises" if self.factor >= 1 else "falls"
        return f"{what[self.kind]}{of}{where} {direction} by {abs(self.factor - 1):.0%}."


def describe_outage(subject: str, share_left: float) -> str:
    return f"{subject} is down" + (f" to {share_left:.0%} of capacity." if share_left else ".")


def read_script(
    scenario: Scenario, future: str | None = None, *, known: bool = False
) -> list[Shock]:
    """The events of all futures, and those of one, which are `known` only if it is taken as given.

    Sorted, so that the order of the rows cannot change even the last digit of a result.
    """
    network = scenario.network
    steps = network.periods * network.subperiods
    shocks = []
    for row in (row for row in scenario.events if row.future in (None, future)):
        start = (row.period - 1) * network.subperiods + row.subperiod - 1
        end = min(steps, start + row.duration) if row.duration else steps
        names = (row.event, row.target or "", row.product or "")
        is_known = known if row.future else bool(row.known)
        shocks.append(Shock(start, end, *names, float(row.factor or 0.0), is_known))
    return sorted(shocks)


def named(names: Sequence[str], wanted: str) -> Bools:
    return np.array([not wanted or name == wanted for name in names], dtype=bool)
