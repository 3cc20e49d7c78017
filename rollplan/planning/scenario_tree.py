"""The scenario tree that every search plans on. One forecast is a tree of one branch."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rollplan.accounts.audit import passes_audit
from rollplan.accounts.hedged_plan import lacks_foresight
from rollplan.accounts.plan import Plan
from rollplan.model.arrays import Bools, Floats
from rollplan.model.futures import Futures, Node
from rollplan.model.network import Network
from rollplan.model.shipments import Shipments
from rollplan.model.state import State
from rollplan.solver.builder import ABSENT

# The weight of the mean beside what the firm maximises, so that a future outside the CVaR's tail
# still gets a good plan under the highest risk aversion.
LEAST_WEIGHT = 1e-7


class ScenarioTree:
    """A node is a period, and the futures that look alike to its end. Nodes are numbered by period,
    with siblings in a row. A design is by [future, period, asset]."""

    def __init__(self, futures: Futures, first_period: int, end: int | None = None) -> None:
        self.futures, self.network, known = futures, futures.networks[0], futures.at_epochs
        self.periods = range(first_period, end or self.network.periods)
        self._number(
            [
                node
                for k in self.periods
                for node in sorted(futures.operating(k), key=lambda each: known[k, each.first])
            ]
        )

    def _number(self, nodes: list[Node]) -> None:
        self.nodes, futures, known = nodes, self.futures, self.futures.at_epochs
        self.period, self.future = np.array([(each.period, each.first) for each in self.nodes]).T
        self.node_at = np.full((len(futures), self.network.periods + 1), ABSENT)
        for n, (k, members) in enumerate(self.nodes):
            self.node_at[members, k] = n
        self.parent = self.node_at[self.future, self.period - 1]
        self.children = [np.flatnonzero(self.parent == n).tolist() for n in range(len(self.nodes))]
        self.probability = np.array([futures.probability[list(fs)].sum() for _, fs in self.nodes])
        self.weight = self.probability * self.network.finance.discount[self.period]
        epoch = self.period * len(futures) + known[self.period, self.future]
        # Where each run of siblings starts, and then where the last ends.
        self.epochs: list[int] = np.flatnonzero(np.diff(epoch, prepend=-1, append=-1)).tolist()

    @classmethod
    def of(cls, network: Network, first_period: int, end: int | None = None) -> "ScenarioTree":
        return cls(Futures.of(network), first_period, end)

    def __len__(self) -> int:
        return len(self.nodes)

    def over(self, networks: Sequence[Network]) -> "ScenarioTree":
        """The same tree with other figures."""
        return ScenarioTree(
            self.futures.with_networks(networks), self.periods[0], self.periods.stop
        )

    def beside(self, other: "ScenarioTree") -> "ScenarioTree":
        """Two trees as one forest, for pricing. The other's nodes and futures come last."""
        forest, ours, theirs = copy.copy(self), self.futures, other.futures
        forest.futures = Futures(
            ours.names + theirs.names,
            np.append(ours.probability, theirs.probability),
            ours.networks + theirs.networks,
        )
        vars(forest.futures)["alike"] = np.hstack([ours.alike, theirs.alike + len(ours)])
        moved = [Node(k, tuple(f + len(ours) for f in members)) for k, members in other.nodes]
        forest._number(self.nodes + moved)
        return forest

    def network_at(self, node: int) -> Network:
        return self.futures.networks[self.future[node]]

    def at_nodes(self, values: np.ndarray, offset: int = 0) -> np.ndarray:
        """[node, ...] from [future, period, ...] values, taken `offset` periods later."""
        return values[self.future, self.period + offset]

    def expected(self, values: Floats, lag: int = 0) -> Floats:
        """The mean of [future, border, ...] values, on what is known `lag` periods after each."""
        known, mean = self.futures.at_epochs, self.futures.mean_among
        if len(values) == 1:
            return values
        last = len(known) - 1
        return np.stack([mean(values[:, k], known[min(k + lag, last)]) for k in range(last + 1)], 1)

    def plan(self, state: State, design: Bools, moved: Sequence[Shipments]) -> Plan:
        """From each node's shipments."""
        plans = []
        for network, active, path in zip(self.futures.networks, design, self.node_at, strict=True):
            plans.append(Plan(network, state, active, Shipments.nothing(network)))
            for k in self.periods:
                plans[-1].shipments[k] = moved[path[k]]
        return joined(self.futures, plans)


def score(futures: Futures, npv: Floats) -> Floats:
    """What a search maximises, from [..., future] outcomes."""
    value = futures.value(npv)
    if not futures.risk_aversion:
        return value
    return value + LEAST_WEIGHT * (npv @ futures.probability - value)


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class TreePlan(Plan):
    """A plan for each future as a search sees it: its `value` is their score."""

    futures: Futures
    branches: tuple[Plan, ...]

    @cached_property
    def value(self) -> float:
        return float(score(self.futures, np.array([plan.value for plan in self.branches])))


def joined(futures: Futures, plans: Sequence[Plan]) -> Plan:
    first = plans[0]
    if len(plans) == 1:
        return first
    parts = first.network, first.state, first.active, first.shipments
    return TreePlan(*parts, futures=futures, branches=tuple(plans))


def branches_of(plan: Plan) -> tuple[Plan, ...]:
    return plan.branches if isinstance(plan, TreePlan) else (plan,)


def design_of(plan: Plan) -> Bools:
    return np.array([branch.active for branch in branches_of(plan)])


def priced_in(futures: Futures, plan: Plan) -> Plan:
    """The same decisions at other costs."""
    pairs = zip(branches_of(plan), futures.networks, strict=True)
    return joined(futures, [replace(branch, network=network) for branch, network in pairs])


def is_lawful(plan: Plan) -> bool:
    """It passes the audit in every future, and is non-anticipative."""
    return all(map(passes_audit, branches_of(plan))) and (
        not isinstance(plan, TreePlan) or lacks_foresight(plan.futures, plan.branches)
    )
