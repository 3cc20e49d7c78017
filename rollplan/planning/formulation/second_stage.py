"""Benders' second stage: the operations at every node of a scenario tree, joined by their stock."""

from collections.abc import Mapping, Sequence
from itertools import combinations, pairwise

import numpy as np

from rollplan.model.arrays import Bools, Floats, Ints
from rollplan.model.shipments import Shipments
from rollplan.planning.formulation import operations as rules
from rollplan.planning.formulation.big_m import BigM
from rollplan.planning.formulation.variables import Operations
from rollplan.planning.scenario_tree import ScenarioTree
from rollplan.solver.builder import ABSENT, Builder


class SecondStage:
    """`active` holds the [node, asset] variables of what is in service. Only the `usable` [node,
    site]s get variables, and at a node that is in `lanes`, only those lanes."""

    def __init__(
        self,
        builder: Builder,
        tree: ScenarioTree,
        big_m: Sequence[BigM],
        stock: Floats,
        active: Ints,
        usable: Bools,
        first_subperiod: int = 0,
        lanes: Mapping[int, Bools] | None = None,
    ) -> None:
        self.builder, self.tree, self.network = builder, tree, tree.network
        self.opening = rules.given_stock(builder, tree.network, stock)
        self.operations: list[Operations] = []
        self.rows: list[rules.OperatingRows] = []
        for n, (k, members) in enumerate(tree.nodes):
            own, parent = big_m[members[0]], tree.parent[n]
            first, kept = first_subperiod * (parent == ABSENT), (lanes or {}).get(n)
            ops = Operations(builder, own.network, k, own, active[n], usable[n], first, kept)
            opening = self.opening if parent == ABSENT else self.operations[parent].stock[-1]
            self.operations.append(ops)
            self.rows.append(rules.add_flow_rules(ops, opening))
            rules.add_switches(ops)
        self.ties_siblings = False
        for start, end in pairwise(tree.epochs):
            rules.single_sourcing(self.operations[start:end])
            for pair in combinations(range(start, end), 2):
                self._non_anticipativity(*pair)

    def _non_anticipativity(self, one: int, other: int) -> None:
        """Futures that part within a period have the same flows until then."""
        ops, theirs, tree = self.operations[one], self.operations[other], self.tree
        alike = tree.futures.alike[ops.period * ops.steps + 1 :][: ops.steps, tree.future[other]]
        if (is_same := alike == tree.future[one]).any():
            (site, product), self.ties_siblings = self.network.hidden_output, True
            these, those = (
                np.hstack([own.flow, own.made[:, site, product]])[is_same] for own in (ops, theirs)
            )
            rows = self.builder.rows("alike", np.maximum(these, those) != ABSENT, lower=0, upper=0)
            self.builder.add(rows, these)
            self.builder.add(rows, those, -1)

    def shipments(self, values: Floats) -> list[Shipments]:
        return [ops.shipments(values) for ops in self.operations]
