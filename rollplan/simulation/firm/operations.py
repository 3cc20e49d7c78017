"""One period's operations, carried out a subperiod at a time."""

from dataclasses import replace

import numpy as np

from rollplan.accounts.audit import TOLERANCE, operating_violations
from rollplan.accounts.plan import Plan
from rollplan.model.arrays import Bools, Floats
from rollplan.model.network import Network
from rollplan.model.scales import holds_stock
from rollplan.model.shipments import Shipments
from rollplan.planning import operate
from rollplan.simulation.conditions import Conditions
from rollplan.simulation.log import Record, figure


class PeriodOperations:
    """Follows the plan while its assumptions hold, and re-optimises from the first that fails."""

    def __init__(
        self, plan: Plan, period: int, active: Bools, stock: Floats, time_limit: float
    ) -> None:
        self.period, self.active, self.opening_stock = period, active, stock
        self._time_limit = time_limit
        network = plan.network
        # Done up to the present subperiod, and intended after it.
        self.shipments = Shipments.nothing(network.shortened(1))[0]
        self.shipments[:] = plan.shipments[period]
        self.excused_time = network.sites.excused_time[period].copy()
        self._stock = stock

        off_plan = holds_stock(network, np.abs(stock - plan.opening_stock(period)) / 2)
        on_course = np.array_equal(active, plan.active[period]) and not off_plan.any()
        self._assumed = Conditions.of(network) if on_course else None
        carried_on = active[: network.site_count, None] & (period + 1 < network.periods)
        self._target_stock = plan.stock[period, -1].clip(min=0) * carried_on

    def closing_stock(self, network: Network) -> Floats:
        """What the warehouses hold, without the crumbs that rounding leaves."""
        return np.where(holds_stock(network, self._stock), self._stock, 0.0)

    def carry_out(self, forecast: Network, subperiod: int, record: Record) -> None:
        """`forecast` holds the truth for this subperiod."""
        first = self.period * forecast.subperiods
        rest, expected = (
            slice(first + subperiod, first + forecast.subperiods),
            Conditions.of(forecast),
        )
        replanned = self._assumed is None or not self._assumed.at(rest).equals(expected.at(rest))
        if replanned:
            best = operate(
                forecast,
                self.period,
                subperiod,
                self.active,
                self._stock.clip(min=0),
                self._target_stock,
                time_limit=self._time_limit,
            )
            self.shipments[subperiod:] = best.shipments
            self.excused_time[subperiod:] = best.idle_time
            self._assumed = expected

        done = self.shipments[subperiod]
        self._stock = done.closing_stock(forecast, self._stock)
        sold, demand = done.delivery.sum(), forecast.market.demand[self.period, subperiod].sum()
        detail = f"Sold {figure(sold)} of {figure(demand)} units demanded."
        record("operated", "", float(sold), detail)
        self._report_idle_plants(forecast, subperiod, record)

    def audit(self, truth: Network) -> None:
        excused = np.zeros_like(truth.sites.excused_time)
        excused[self.period] = self.excused_time
        network = replace(truth, sites=replace(truth.sites, excused_time=excused))
        broken = operating_violations(
            network, self.period, self.active, self.shipments, self.opening_stock
        )
        if broken:
            raise RuntimeError(f"The operations carried out broke a rule: {broken[0]}")

    def _report_idle_plants(self, network: Network, subperiod: int, record: Record) -> None:
        sites = network.sites
        capacity = network.installed(self.active) * sites.availability[self.period, subperiod]
        used = (self.shipments[subperiod].made(network) * sites.production_time).sum(axis=1)
        short = np.minimum(sites.min_utilisation * capacity - used, self.excused_time[subperiod])
        for site in np.flatnonzero(sites.is_plant & (short > 10 * TOLERANCE * capacity)):
            name, least = sites.names[site], sites.min_utilisation[site]
            detail = (
                f"{name} ran at {used[site] / capacity[site]:.0%} of capacity, "
                f"as close as it could to its minimum of {least:.0%}."
            )
            record("under_utilised", name, float(short[site]), detail)
