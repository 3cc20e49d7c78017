"""What a period's flows take of each plant and machine, and what they add to each footprint."""

from typing import NamedTuple

import numpy as np

from rollplan.model.arrays import Bools, Floats, share_of
from rollplan.model.network import Network
from rollplan.model.shipments import Shipments
from rollplan.model.unit_costs import lane_footprints


class Workload(NamedTuple):
    """Time, by [subperiod, each site and then each resource]."""

    used: Floats
    regular: Floats
    most_overtime: Floats
    overtime_cost: Floats  # of a unit

    @property
    def overtime(self) -> Floats:
        beyond = np.minimum(self.used - self.regular, self.most_overtime)
        return np.where(beyond > 1e-11 * self.used, beyond, 0.0)

    @property
    def is_full(self) -> Bools:
        most = self.regular + self.most_overtime
        return (self.used >= most * (1 - 1e-6)) & (most > 0)


def workload(network: Network, period: int, active: Bools, made: Floats) -> Workload:
    """From the [subperiod, site, product] units made."""
    sites, resources, site = network.sites, network.resources, network.resources.site
    running = sites.availability[period] * active[: network.site_count] * sites.is_plant
    installed = resources.capacity[period] + share_of(resources.added, active[:, None]).sum(axis=0)
    of_plants = (
        (made * sites.making_time[period]).sum(axis=-1),
        share_of(network.installed(active), running * sites.max_utilisation),
        share_of(sites.overtime, running),
        np.broadcast_to(sites.overtime_cost[period], running.shape),
    )
    of_resources = (
        (made[:, site] * resources.time).sum(axis=-1),
        share_of(installed, running[:, site]),
        share_of(resources.overtime[period], running[:, site]),
        resources.overtime_cost[period],
    )
    return Workload(*map(np.hstack, zip(of_plants, of_resources, strict=True)))


def footprint_totals(network: Network, period: int, active: Bools, moved: Shipments) -> Floats:
    """[footprint]"""
    footprints = network.footprints
    return np.asarray(
        np.tensordot(moved.units, lane_footprints(network, period), 2)
        + np.tensordot(moved.made(network).sum(axis=0), footprints.by_making[period], 2)
        + active[: network.site_count] @ footprints.by_site
    )
