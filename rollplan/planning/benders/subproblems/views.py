"""Working capital is a second function of a period's flows, which no cut on margin can bound.

So the tree is priced in two views, each of margin − charge × working capital: at the capital
charge, which NPV bears, and at the dearest charge, which is what the period adds to cash.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rollplan.model.arrays import Floats
from rollplan.model.network import Network
from rollplan.model.scales import measured_by, scales_of
from rollplan.planning.formulation.big_m import BigM
from rollplan.planning.scenario_tree import ScenarioTree

HIGHEST_CHARGE = 100.0  # a cut holds at any charge, and a higher one would spoil the numbers


class Views:
    """`forest` has a copy of the tree for each view. The first is the tree itself."""

    def __init__(self, tree: ScenarioTree, big_m: Sequence[BigM]) -> None:
        self.forest, self.big_m, finance = tree, list(big_m), tree.network.finance
        dearest = min(finance.dearest_charge, HIGHEST_CHARGE)
        if tree.network.ties_up_money and dearest > 1.001 * finance.capital_charge.max():
            networks = [_charging(network, dearest) for network in tree.futures.networks]
            self.forest = tree.beside(tree.over(networks))
            self.big_m += [replace(own, network=n) for own, n in zip(big_m, networks, strict=True)]
        self._range = np.array([own.tied_range for own in big_m])
        self.count = len(self.forest) // len(tree)
        charges = np.array([own.network.finance.capital_charge for own in self.big_m])
        self.charge = self.forest.at_nodes(charges)  # [node of the forest]

    def repeated(self, by_future: np.ndarray) -> np.ndarray:
        """For each future of the forest, unless it is already."""
        is_short = len(by_future) < len(self.big_m)
        return np.concatenate([by_future] * self.count) if is_short else by_future

    def at_nodes(self, by_future: np.ndarray, offset: int = 0) -> np.ndarray:
        return self.forest.at_nodes(self.repeated(by_future), offset)

    def nodes_of(self, node: int) -> range:
        """A node of the tree, in each view."""
        return range(node, len(self.forest), len(self.forest) // self.count)

    def corner(self, node: int, estimates: Sequence[Floats]) -> tuple[Floats, Floats]:
        """The margin and the working capital that would reach a node's estimate in every view."""
        usual, dearest = self.charge[self.nodes_of(node)]
        least, most = self._range[..., self.forest.period[node]].swapaxes(0, 1)
        tied = ((estimates[0] - estimates[1]) / (dearest - usual)).clip(least.min(), most.max())
        return np.minimum(estimates[0] + usual * tied, estimates[1] + dearest * tied), tied


def _charging(network: Network, charge: float) -> Network:
    charged = replace(network, finance=replace(network.finance, charge_on_tied=charge))
    return measured_by(charged, scales_of(network))
