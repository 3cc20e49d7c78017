"""How late each project will be."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rollplan.model.arrays import Bools, Ints
from rollplan.model.network import Network
from rollplan.simulation.world.draws import Draws
from rollplan.simulation.world.events import Shock


class Setback(NamedTuple):
    """A scripted delay. It strikes, once, each project that is unfinished within its window."""

    first: int  # period
    last: int
    assets: Bools
    periods: int
    known: bool


@dataclass(frozen=True, eq=False)
class Delays:
    lead_time: Ints  # [asset], as the scenario states it
    slips: Ints  # [asset]: how often it falls due and is not ready
    setbacks: tuple[Setback, ...]  # by their first period

    @classmethod
    def draw(cls, network: Network, script: list[Shock], chance: float, draws: Draws) -> "Delays":
        assets, length = network.assets, network.subperiods
        slips = np.zeros(network.asset_count, dtype=np.int64)
        takes_time = (assets.lead_time > 0) & ~assets.existing | assets.under_way
        for asset in np.flatnonzero(takes_time & (chance > 0)):
            site = network.sites.names[assets.site[asset]]
            slips[asset] = draws.stream("delay", site, assets.option[asset]).geometric(1 - chance)
            slips[asset] -= 1
        # A warehouse that starts with stock has to be in service from the first day.
        stocked = network.sites.initial_stock[assets.site].any(axis=1) & ~network.is_option
        setbacks = tuple(
            Setback(
                shock.start // length,
                (shock.end - 1) // length,
                shock.delayed_assets(network) & ~assets.existing & ~stocked,
                round(shock.factor),
                shock.known,
            )
            for shock in script
            if shock.kind == "delay" and round(shock.factor) > 0
        )
        return cls(assets.lead_time, slips, setbacks)

    def foreseen(self) -> "Delays":
        """The same delays, all known beforehand."""
        known = tuple(setback._replace(known=True) for setback in self.setbacks)
        slips = np.zeros_like(self.slips)
        return replace(self, lead_time=self.lead_time + self.slips, slips=slips, setbacks=known)

    def without_surprises(self) -> "Delays":
        """Only the delays that a first plan knows of."""
        known = tuple(setback for setback in self.setbacks if setback.known)
        return replace(self, slips=np.zeros_like(self.slips), setbacks=known)

    def announced_in(self, network: Network, period: int) -> Network:
        """The network with the lead times that are known at that period's epoch."""
        by_period = np.array([self.expected(k)[0] for k in range(network.periods)])
        now = by_period[period]
        assets = replace(network.assets, lead_time=now, lead_change=by_period - now)
        return replace(network, assets=assets)

    def expected(self, period: int) -> tuple[Ints, list[Setback]]:
        """The lead times known for orders in `period`, and the setbacks left out of them."""
        lead_time, surprises = self.lead_time.copy(), []
        for setback in self.setbacks:
            if setback.last >= period:
                met = setback.assets & setback.known & (setback.first <= period + lead_time)
                lead_time[met] += setback.periods
                surprises.append(setback._replace(assets=setback.assets & ~met))
        return lead_time, surprises
