"""The paper's three legs, as views of the lanes for users' policies. Costs are period 1's."""

from dataclasses import dataclass

import numpy as np

from rollplan.model.arrays import Floats, Ints
from rollplan.model.lanes import Lanes


@dataclass(frozen=True, eq=False)
class InboundLanes:
    """A row for each offer and each plant that a lane lets it reach."""

    offer: Ints
    plant: Ints
    cost: Floats


@dataclass(frozen=True, eq=False)
class TrunkLanes:
    """A row for each plant, warehouse and product that the plant makes and a lane carries."""

    plant: Ints
    warehouse: Ints
    product: Ints
    cost: Floats
    deliveries: Floats

    @property
    def cycle_stock(self) -> Floats:
        """Average stock that one unit received leaves in the warehouse."""
        return 0.5 / self.deliveries


@dataclass(frozen=True, eq=False)
class DeliveryLanes:
    """A row for each warehouse, customer and product that a lane carries."""

    warehouse: Ints
    customer: Ints
    product: Ints
    cost: Floats


def inbound_view(lanes: Lanes) -> InboundLanes:
    at = lanes.legs["inbound"]
    return InboundLanes(lanes.offer[at], lanes.destination[at], lanes.cost[0, at])


def trunk_view(lanes: Lanes) -> TrunkLanes:
    at = lanes.legs["trunk"]
    ends = lanes.origin[at], lanes.destination[at]
    return TrunkLanes(*ends, lanes.good[at], lanes.cost[0, at], lanes.deliveries[0, at])


def delivery_view(lanes: Lanes) -> DeliveryLanes:
    at = lanes.legs["delivery"]
    customer = lanes.sales.place[np.isin(lanes.sales.lane, at)]
    return DeliveryLanes(lanes.origin[at], customer, lanes.good[at], lanes.cost[0, at])
