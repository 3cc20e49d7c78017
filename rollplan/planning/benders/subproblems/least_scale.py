"""Networks too small to use up the minimum orders, ruled out all at once.

A material is not stored, and a plant with a minimum utilisation must make something. So once it is
open, the plants together need the time to use a minimum order of each material of some product.
"""

from typing import NamedTuple

import numpy as np

from rollplan.model.arrays import Bools, Floats, finite, ratio, share_of
from rollplan.planning.formulation.big_m import BigM


class LeastScale(NamedTuple):
    """In a period in which a site that `needs` it is open, the shares in service sum to 1."""

    share: Floats  # [period, asset]
    needs: Bools  # [period, site]

    def is_missed(self, active: Bools) -> Bools:
        """[..., period], for [..., period, asset] designs."""
        is_needed = (active[..., : self.needs.shape[1]] & self.needs).any(axis=-1)
        return np.asarray(is_needed & ((active * self.share).sum(axis=-1) < 1))


def least_scale(big_m: BigM, first_period: int) -> LeastScale:
    network = big_m.network
    sites, supply, assets, bom = network.sites, network.supply, network.assets, network.goods.bom
    smallest = np.full((len(network.goods.items), network.periods), np.inf)
    np.minimum.at(smallest, supply.material, supply.min_order.min(axis=1).T)
    smallest = finite(smallest[: bom.shape[1]].T)[:, None]
    # By period, site and material: the minimum orders that a unit of time can use up.
    can_make = (big_m.made > 0) & sites.is_plant[:, None]
    used = share_of(ratio(1.0, sites.making_time)[..., None], bom * can_make[..., None])
    pace = share_of(ratio(1.0, smallest), used.max(axis=2, initial=0))
    # Any material of each product would do. The one that is used up slowest rules out most.
    slowness = np.where(bom > 0, pace.sum(axis=1).clip(max=1e300)[:, None], np.inf)
    share = np.ones((network.periods, network.asset_count))
    if bom.size:
        slowest = slowness.argmin(axis=2)[:, None]
        by_product = np.where(bom.any(axis=1), np.take_along_axis(pace, slowest, axis=2), np.inf)
        is_made = can_make.any(axis=1, keepdims=True)
        best = np.where(is_made, by_product, 0.0).max(axis=2) * 1.000001
        time = share_of(assets.capacity, (sites.max_utilisation * sites.is_plant)[assets.site])
        time[: network.site_count] += sites.overtime
        # A site of no size may still make what takes no time.
        share = np.where(
            np.isinf(best[:, assets.site]), 1.0, share_of(time, finite(best)[:, assets.site])
        )
    share = np.where(sites.is_plant[assets.site], share.clip(1e-4, 1), 0.0)
    floor = share_of(assets.capacity[: network.site_count], sites.min_utilisation)
    must_run = (share_of(floor, sites.availability) > 1.001 * sites.excused_time).any(axis=1)
    needs = must_run & sites.is_plant & (share[:, : network.site_count] < 1)
    needs[:first_period] = False
    return LeastScale(share, needs)
