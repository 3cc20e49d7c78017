"""The few lanes that a large design needs variables for."""

import numpy as np

from rollplan.model.arrays import Bools, Floats, Ints
from rollplan.model.margins import typical_cost
from rollplan.planning.lagrangian.subproblems.period import Pricing
from rollplan.planning.lagrangian.subproblems.relaxation import Relaxation
from rollplan.planning.lagrangian.tuning import (
    LANES_KEPT,
    NEARLY_AS_GOOD,
)
from rollplan.solver.builder import ABSENT, values_of


def likely_lanes(
    relaxation: Relaxation, design: Bools, pricings: dict[int, Pricing]
) -> dict[int, Bools]:
    """[subperiod, lane] by period: between sites in service, those that the duals rate best."""
    network, lanes, chosen = relaxation.network, relaxation.network.lanes, {}
    near, products = NEARLY_AS_GOOD * typical_cost(network), len(network.goods.products)
    for k, pricing in pricings.items():
        problem = relaxation.problems[k]
        gain = problem.reduced_costs([pricing.multipliers])[1][0]
        is_open, flow = lanes.at_nodes(design[k, : network.site_count], True), problem.ops.flow
        runs = (flow != ABSENT) & is_open[lanes.origin] & is_open[lanes.destination]
        gain = np.where(runs, values_of(flow, gain), -np.inf)
        chosen[k] = np.zeros(flow.shape, dtype=bool)
        chosen[k][:, lanes.inputs.lane] = True
        for lane, end in (
            (lanes.finished, lanes.destination),
            (np.union1d(lanes.receipts.lane, lanes.outputs.lane), lanes.origin),
        ):
            chosen[k][:, lane] |= _best_in_group(
                gain[:, lane], end[lane] * products + lanes.good[lane], near
            )
    return chosen


def _best_in_group(gain: Floats, group: Ints, near: float) -> Bools:
    """[subperiod, lane]: the best lane of each group, a few near it, and all that lose nothing."""
    chosen = gain > -0.05 * near
    rank = np.arange(len(group)) - np.searchsorted(np.sort(group), np.sort(group))
    for t, gains in enumerate(gain):
        order = np.lexsort((-gains, group))
        chosen[t, order[(rank == 0) | (rank < LANES_KEPT) & (gains[order] > -near)]] = True
    return chosen
