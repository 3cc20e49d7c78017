"""Projects under construction, each a SimPy process."""

from dataclasses import replace

import numpy as np
import simpy

from rollplan.model.network import Network
from rollplan.model.state import NEVER, State
from rollplan.simulation.log import Record, figure
from rollplan.simulation.moments import Moment, Process, until
from rollplan.simulation.world.delays import Delays, Setback


class Construction:
    """The register of what has been paid for, and when each is now expected."""

    def __init__(
        self, env: simpy.Environment, network: Network, start: State, delays: Delays, record: Record
    ) -> None:
        self._env, self._network, self._delays, self._record = env, network, delays, record
        self.ordered_in, self.ready_in = start.ordered_in.copy(), start.ready_in.copy()
        self._abandoned = start.closed_in(network) != NEVER
        # The date of a project under way holds all that is known, and all that has happened.
        ahead = [each for each in delays.setbacks if not each.known and each.first >= start.period]
        for asset in np.flatnonzero(start.owned & (start.ready_in >= start.period)).tolist():
            env.process(self._project(asset, start.period, ahead))

    def abandon(self, site: int) -> None:
        """Work at a site stops when it closes."""
        self._abandoned |= self._network.assets.site == site

    def commit(self, asset: int, period: int, ready: int) -> None:
        if self.ordered_in[asset] != NEVER:
            raise RuntimeError(f"{self._network.asset_name(asset)} would be bought twice")
        self.ordered_in[asset], self.ready_in[asset] = period, ready
        name, cost = self._network.asset_name(asset), float(self._network.capex[period, asset])
        if cost or not self._network.is_hired[asset]:
            due = f", due in {self._network.calendar.name(ready + 1)}" if ready > period else ""
            self._record("committed", name, cost, f"{name} is ordered for {figure(cost)}{due}.")
        self._env.process(self._project(asset, period, self._delays.expected(period)[1]))

    def _project(self, asset: int, first: int, surprises: list[Setback]) -> Process:
        env, network = self._env, self._network
        slips = self._delays.slips[asset]
        for period in range(first, network.periods):
            step = period * network.subperiods
            if period > first:
                yield until(env, step, Moment.INSPECT)
                if slips and self.ready_in[asset] == period:
                    slips -= 1
                    self._delay(asset, 1, period)
            yield until(env, step, Moment.SETBACK)
            if self._abandoned[asset]:
                return
            for setback in surprises:
                if setback.assets[asset] and period == max(setback.first, first):
                    self._delay(asset, setback.periods, period)
            yield until(env, step, Moment.COMMISSION)
            if self.ready_in[asset] == period:
                if not network.is_hired[asset]:
                    name, capacity = network.asset_name(asset), network.assets.capacity[asset]
                    self._record("in_service", name, float(capacity), f"{name} is in service.")
                return

    def _delay(self, asset: int, periods: int, now: int) -> None:
        """Options wait for their site, and come into service one a period."""
        network, ready = self._network, self.ready_in
        self._move(asset, ready[asset] + periods, "is delayed")
        site = network.assets.site[asset]
        ordered = network.is_option & (network.assets.site == site) & (self.ordered_in != NEVER)
        earliest = ready[site] + 1
        waiting = np.flatnonzero(ordered & (ready >= now)).tolist()
        for option in sorted(waiting, key=lambda a: (ready[a], network.assets.option[a])):
            if ready[option] < earliest:
                self._move(option, earliest, "has to wait for other work at its site")
            earliest = ready[option] + 1

    def _move(self, asset: int, ready: int, why: str) -> None:
        name, late = self._network.asset_name(asset), float(ready - self.ready_in[asset])
        self.ready_in[asset] = ready
        due = (
            f"in {self._network.calendar.name(ready + 1)}"
            if ready < self._network.periods
            else "after the horizon"
        )
        self._record("delayed", name, late, f"{name} {why}, and is now due {due}.")


def with_true_dates(network: Network, start: State, delays: Delays) -> State:
    """When the projects under way will really be ready, as hindsight knows."""
    env = simpy.Environment()
    works = Construction(env, network, start, delays, lambda *_: None)
    env.run()
    return replace(start, ready_in=works.ready_in)
