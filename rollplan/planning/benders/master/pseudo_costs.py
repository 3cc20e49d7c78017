"""Which of the master's variables to branch on."""

import numpy as np

from rollplan.model.arrays import Bools, Floats, Ints
from rollplan.planning.formulation.first_stage import FirstStage
from rollplan.solver.branching import BranchingHistory
from rollplan.solver.builder import ABSENT, positions

# An early choice matters most, since what it earns is spent again. So a choice's weight decays with
# each period; ever less in a horizon longer than usual, most of which is past the lack of money.
DECAY, USUAL_HORIZON = 0.45, 10


class PseudoCosts(BranchingHistory):
    """What is built stays built. So a branch down pushes the periods before it too, and a branch
    up those after it: the best split lies in the middle of a slow rise."""

    def __init__(
        self, first: FirstStage, counts: Ints, chances: Floats, choices: Ints, urgent: Bools
    ) -> None:
        network, unit = first.designs[0].network, first.builder.objective_unit
        ahead = (np.arange(network.periods) - first.state.period).clip(min=0)
        self._weight = DECAY ** (ahead * min(1, USUAL_HORIZON / (ahead[-1] + 1)) ** 2)
        # Until more is known, dear assets and likely futures are taken to matter most.
        worth = 0.3 * (network.assets.cost + 2 * network.assets.operating_cost + 1e-3 * unit)
        of_sites, is_plant = worth[: network.site_count], network.sites.is_plant
        position, guess = (
            positions(choices, first.builder.variable_count),
            np.zeros(len(choices) + 1),
        )
        self._period = np.zeros(len(guess), dtype=int)
        self._series = np.full((len(guess), network.periods), ABSENT)  # those that move with it
        self._series[:, 0] = np.arange(len(guess))
        for design, count, chance in zip(first.designs, counts, chances, strict=True):
            own = np.zeros_like(guess)
            for block, each, lasts in (
                (design.active, worth, False),
                (design.ready, worth, True),
                (count[:, :1], of_sites[~is_plant].max(initial=0), False),
                (count[:, 1:], 2 * of_sites[is_plant].max(initial=0), True),
            ):
                at = position[block]
                own[at], self._period[at] = each, np.arange(len(at))[:, None]
                self._series[at] = np.where(np.eye(len(at))[:, None] + lasts, at.T, ABSENT)
            guess += chance * own
        super().__init__(guess[:ABSENT], urgent)

    def distances(self, variables: Ints, values: Floats) -> Floats:
        series = self._series[variables]
        above = (values[series] - np.floor(values[variables, None])).clip(0, 1)
        later = np.arange(series.shape[1]) - self._period[variables, None]
        pushed = np.array([above * (later <= 0), (1 - above) * (later >= 0)]) * (series != ABSENT)
        return np.asarray(pushed @ self._weight)
