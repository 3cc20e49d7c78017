"""The parts of a network in which the world can depart from the forecast."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rollplan.model.arrays import Floats
from rollplan.model.network import Network


class Conditions(NamedTuple):
    """The first axis is the step: the subperiod counted over the whole horizon."""

    demand: Floats  # [step, customer, product]
    price: Floats  # [step, customer, product]
    material_price: Floats  # [step, offer]
    supply_capacity: Floats  # [step, offer]
    availability: Floats  # [step, site]
    duty_rate: Floats  # [step, tariff]

    @classmethod
    def of(cls, network: Network) -> "Conditions":
        market, supply = network.market, network.supply
        arrays = (
            market.demand,
            market.price,
            supply.price,
            supply.capacity,
            network.sites.availability,
            network.duties.rate,
        )
        steps = network.periods * network.subperiods
        return cls(*(x.reshape(steps, *x.shape[2:]) for x in arrays))

    def copy(self) -> "Conditions":
        return Conditions(*(np.array(x, dtype=np.float64) for x in self))

    def at(self, steps: int | slice) -> "Conditions":
        return Conditions(*(x[steps] for x in self))

    def equals(self, other: "Conditions") -> bool:
        return all(np.array_equal(a, b) for a, b in zip(self, other, strict=True))

    def imposed_on(self, network: Network) -> Network:
        time = (network.periods, network.subperiods)
        new = Conditions(*(x.reshape(*time, *x.shape[1:]) for x in self))
        return replace(
            network,
            market=replace(network.market, demand=new.demand, price=new.price),
            supply=replace(network.supply, price=new.material_price, capacity=new.supply_capacity),
            sites=replace(network.sites, availability=new.availability),
            duties=replace(network.duties, rate=new.duty_rate),
        )
