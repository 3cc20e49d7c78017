"""The few lanes that a large design needs variables for."""

import numpy as np

from rollplan.model.arrays import Bools, Floats, Ints
from rollplan.model.margins import typical_cost
from rollplan.planning.benders.subproblems.pricing import Pricing
from rollplan.planning.benders.subproblems.relaxation import Relaxation
from rollplan.solver.builder import ABSENT, values_of


def likely_lanes(
    relaxation: Relaxation, design: Bools, pricings: list[dict[int, Pricing]]
) -> dict[int, Bools]:
    """[subperiod, lane] by node: between sites in service, those that the duals rate best."""
    network, lanes, tuning = relaxation.network, relaxation.network.lanes, relaxation.tuning
    near, products = tuning.nearly_as_good * typical_cost(network), len(network.goods.products)
    is_open = lanes.at_nodes(relaxation.tree.at_nodes(design)[:, : network.site_count], True)
    chosen: dict[int, Bools] = {}
    has_breaks = np.bincount(lanes.base)[lanes.base] > 1
    for node, pricing in (entry for part in pricings for entry in part.items()):
        problem, n = relaxation.problems[node], node % len(relaxation.tree)  # in any view
        gain, flow = problem.reduced_costs([pricing.duals])[1][0], problem.ops.flow
        runs = (flow != ABSENT) & is_open[n, lanes.origin] & is_open[n, lanes.destination]
        gain = np.where(runs, values_of(flow, gain), -np.inf)
        own = chosen.setdefault(n, np.zeros(flow.shape, dtype=bool))
        own[:, lanes.inputs.lane] = own[:, has_breaks] = True
        for lane, end in (
            (lanes.finished, lanes.destination),
            (np.union1d(lanes.receipts.lane, lanes.outputs.lane), lanes.origin),
        ):
            group = end[lane] * products + lanes.good[lane]
            own[:, lane] |= _best_in_group(gain[:, lane], group, near, tuning.lanes_kept)
    return chosen


def _best_in_group(gain: Floats, group: Ints, near: float, count: int) -> Bools:
    """[subperiod, lane]: the best lane of each group, a few near it, and all that lose nothing."""
    chosen = gain > -0.05 * near
    rank = np.arange(len(group)) - np.searchsorted(np.sort(group), np.sort(group))
    for t, gains in enumerate(gain):
        order = np.lexsort((-gains, group))
        chosen[t, order[(rank == 0) | (rank < count) & (gains[order] > -near)]] = True
    return chosen
