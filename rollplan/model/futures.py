"""Several futures of one network, and the tree in which a firm learns to tell them apart."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from rollplan.model.arrays import Floats, Ints
from rollplan.model.conditions import Conditions
from rollplan.model.network import Network

CVAR_SHARE = 0.2  # of the outcomes, on whose mean (the CVaR) a risk-averse firm puts extra weight


class Node(NamedTuple):
    """A period, and the futures that still look alike in it."""

    period: int
    futures: tuple[int, ...]

    @property
    def first(self) -> int:
        return self.futures[0]


@dataclass(frozen=True, eq=False)
class Futures:
    """The networks differ only in their conditions, and in what they excuse."""

    names: tuple[str, ...]
    probability: Floats
    networks: tuple[Network, ...]
    risk_aversion: float = 0.0

    @classmethod
    def of(cls, network: Network) -> "Futures":
        """One forecast."""
        futures = cls(("",), np.ones(1), (network,))
        vars(futures)["alike"] = np.zeros((network.periods * network.subperiods + 1, 1), np.int64)
        return futures

    def __len__(self) -> int:
        return len(self.names)

    def with_networks(self, networks: Sequence[Network]) -> "Futures":
        """Other figures, in futures that are told apart just when these are."""
        futures = replace(self, networks=tuple(networks))
        vars(futures)["alike"] = self.alike
        return futures

    def among(self, weights: Floats) -> "Futures":
        """Those with a weight above 0, in proportion to it."""
        kept = np.flatnonzero(weights > 0)
        return replace(
            self,
            names=tuple(self.names[f] for f in kept),
            probability=weights[kept] / weights[kept].sum(),
            networks=tuple(self.networks[f] for f in kept),
        )

    @cached_property
    def alike(self) -> Ints:
        """[steps observed, future]: the first future from which it cannot yet be told."""
        conditions = [Conditions.of(network) for network in self.networks]
        alike = np.zeros((len(conditions[0].demand) + 1, len(self)), dtype=np.int64)
        for step in range(len(alike) - 1):
            first: dict[tuple[int, bytes], int] = {}
            for f, each in enumerate(conditions):
                seen = b"".join((part + 0.0).tobytes() for part in each.at(step))  # −0 is 0
                alike[step + 1, f] = first.setdefault((int(alike[step, f]), seen), f)
        return alike

    @property
    def at_epochs(self) -> Ints:
        """[period, future]: `alike` at each period's start, and at the horizon's end."""
        return self.alike[:: self.networks[0].subperiods]

    def deciding(self, period: int) -> list[Node]:
        """The futures that share each decision of a period's epoch."""
        return _nodes(period, self.at_epochs[period])

    def operating(self, period: int) -> list[Node]:
        """The futures that share all of a period's flows."""
        return _nodes(period, self.at_epochs[period + 1])

    def mean(self, values: Sequence[Any]) -> Floats:
        """Over [future, ...] values. Where all agree, it keeps every digit."""
        stacked = np.array(values, dtype=np.float64)
        mean = np.tensordot(self.probability, stacked, 1)
        return np.where((stacked == stacked[0]).all(axis=0), stacked[0], mean)

    @property
    def expected_conditions(self) -> Conditions:
        return Conditions(*map(self.mean, zip(*map(Conditions.of, self.networks), strict=True)))

    def mean_among(self, values: Floats, alike: Ints) -> Floats:
        """[future, ...]: the expectation of [future, ...] values over those that look alike."""
        weights = (alike[:, None] == alike) * self.probability
        means = np.tensordot(weights / weights.sum(axis=1, keepdims=True), values, 1)
        return means[alike]  # equal to the last digit

    def cvar(self, npv: Floats) -> Floats:
        """The CVaR of [..., future] outcomes."""
        return tail_mean(npv, self.probability, CVAR_SHARE)

    def value(self, npv: Floats) -> Floats:
        """What the firm maximises, from [..., future] outcomes."""
        mean = npv @ self.probability
        if not self.risk_aversion:
            return mean
        return mean + self.risk_aversion * (self.cvar(npv) - mean)


def tail_mean(outcomes: Floats, probability: Floats, share: float) -> Floats:
    """The mean of the lowest `share` along the last axis; one on the boundary counts in part."""
    order = np.argsort(outcomes, axis=-1)
    reached = np.minimum(np.cumsum(probability[order], axis=-1), share)
    weights = np.diff(reached, axis=-1, prepend=0.0) / share
    return (weights * np.take_along_axis(outcomes, order, axis=-1)).sum(axis=-1)


def _nodes(period: int, alike: Ints) -> list[Node]:
    return [Node(period, tuple(np.flatnonzero(alike == f).tolist())) for f in sorted({*alike})]
