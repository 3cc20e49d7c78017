"""The flows of a design in every future. What is moved before two futures part is moved in both."""

from collections.abc import Sequence

import numpy as np

from rollplan.accounts.plan import Plan
from rollplan.model.arrays import Bools, Floats, Ints
from rollplan.model.futures import Node
from rollplan.model.scales import scales_of
from rollplan.model.shipments import Shipments
from rollplan.model.sourcing import source_pairs
from rollplan.planning.flows.best_whole import best_whole
from rollplan.planning.flows.choices import Choices
from rollplan.planning.formulation import operations as rules
from rollplan.planning.formulation.variables import Operations
from rollplan.planning.hedging.master import TreeMaster
from rollplan.planning.hedging.subproblems import TreeRelaxation
from rollplan.planning.hedging.tuning import WHOLE_TREE_SIZE
from rollplan.planning.lagrangian.primal.likely_lanes import likely_lanes
from rollplan.planning.threads import in_parallel
from rollplan.solver.builder import Builder
from rollplan.solver.integer import LEAN, Effort, solve_integer
from rollplan.solver.linear import solve_linear

Flows = dict[Node, Shipments]


class _Subtree:
    """The operations of some nodes, parents first. Those with no parent open with `stock`."""

    def __init__(
        self,
        builder: Builder,
        relaxation: TreeRelaxation,
        design: Bools,
        nodes: Sequence[Node],
        stock: Floats,
        lanes: dict[Node, Bools] | None = None,
    ) -> None:
        self.builder, self.futures = builder, relaxation.futures
        self.operations: dict[Node, Operations] = {}
        self._sources: dict[tuple[int, int], Ints] = {}
        given = rules.given_stock(builder, relaxation.network, stock)
        closing: dict[tuple[int, int], Ints] = {}
        for node in nodes:
            path, k = relaxation.paths[node.first], node.period
            active = design[node.first, k]
            in_service = builder.variables("active", active, lower=1, upper=1)
            usable, kept = active[: path.network.site_count], lanes[node] if lanes else None
            ops = Operations(builder, path.network, k, path.ceilings, in_service, usable, 0, kept)
            rules.add_flow_rules(ops, closing.get((k - 1, node.first), given))
            rules.add_choices(ops)
            self.operations[node] = ops
            closing |= {(k, f): ops.stock[-1] for f in node.futures}
            self._act_like_siblings(node)

    def _act_like_siblings(self, node: Node) -> None:
        """Futures that part within a period share their sources, and their flows until then."""
        ops = self.operations[node]
        alike = self.futures.alike[node.period * ops.steps :][: ops.steps + 1, node.first]
        if ops.sourced.size:
            chosen = self._sources_at(node.period, int(alike[0]), ops)
            rows = self.builder.rows("same_source", ops.sourced >= 0, upper=0)
            self.builder.add(rows, ops.sourced)
            self.builder.add(rows, chosen, -1)
        for other, theirs in self.operations.items():
            is_same = (alike == other.first) & (other.period == node.period) & (other != node)
            if is_same.any():
                self._equate(ops.flow[is_same[1:]], theirs.flow[is_same[1:]])

    def _sources_at(self, period: int, first: int, ops: Operations) -> Ints:
        """[pair]: an epoch's choice. A future in which the customer buys nothing has no say."""
        if (period, first) not in self._sources:
            market, customer = ops.network.market, source_pairs(ops.network).customer
            chosen = self.builder.variables("source", np.ones(len(customer)), upper=1)
            rows = self.builder.rows("one_source", market.single_source, upper=1)
            self.builder.add(rows[customer], chosen)
            self._sources[period, first] = chosen
        return self._sources[period, first]

    def _equate(self, these: Ints, those: Ints) -> None:
        rows = self.builder.rows("alike", (these >= 0) | (those >= 0), lower=0, upper=0)
        self.builder.add(rows, these)
        self.builder.add(rows, those, -1)

    def flows(self, values: Floats) -> Flows:
        return {node: ops.shipments(values) for node, ops in self.operations.items()}


class TreeRecovery:
    """A small tree's flows come from one program. In a large one each epoch's nodes are solved
    with those that follow them, which tell what stock is worth."""

    def __init__(self, relaxation: TreeRelaxation) -> None:
        self.relaxation = relaxation
        self.is_whole = relaxation.size <= WHOLE_TREE_SIZE
        self._solved: dict[tuple[Node, bytes], Flows | None] = {}

    def plans(self, design: Bools) -> tuple[Plan, ...] | None:
        """A plan for each future, whatever its budget. None if no flows were found."""
        relaxation = self.relaxation
        if self.is_whole:
            flows = self._best(design, relaxation.nodes, relaxation.state.stock, None)
        else:
            flows = self._in_windows(design, self._likely_lanes(design))
            if flows is None and relaxation.tracker.best is None:
                self._solved.clear()
                flows = self._in_windows(design, None)
        return None if flows is None else self._as_plans(design, flows)

    def settle(
        self, master: TreeMaster, design: Bools, nodes: int
    ) -> tuple[tuple[Plan, ...] | None, float, bool]:
        """Solve a design's flows with the ledgers. Also returns its bound, and if that is final."""
        relaxation, builder = self.relaxation, master.builder.copy()
        subtree = _Subtree(builder, relaxation, design, relaxation.nodes, relaxation.state.stock)
        for node, ops in subtree.operations.items():
            row = builder.rows("margin", True, lower=0, upper=0)
            builder.add(row, master.margin[node.first, node.period])
            for variables, gain in ops.profit_terms():
                builder.add(row, variables, -gain)
        program, tracker = builder.build().fixing(*master.assignment(design)), relaxation.tracker
        effort = Effort(tracker.seconds_left, tracker.limits.gap / 2, nodes, options=LEAN)
        solution = solve_integer(program, effort)
        relaxation.spend(10 + program.size * 4e-2)
        if solution.status == "infeasible":
            return None, -np.inf, True
        plans, choices = None, np.flatnonzero(program.integer)
        if solution.values is not None:
            # With the choices rounded, the LP removes what the solver's tolerance let through.
            whole = program.fixing(choices, solution.values[choices].round())
            if (clean := solve_linear(whole, tracker.overtime_left).values) is not None:
                plans = self._as_plans(design, subtree.flows(clean))
        bound = np.inf if solution.bound is None else solution.bound
        return plans, bound, solution.status == "optimal"

    def _in_windows(self, design: Bools, lanes: dict[Node, Bools] | None) -> Flows | None:
        relaxation, futures = self.relaxation, self.relaxation.futures
        stock, done = [relaxation.state.stock] * len(futures), Flows()

        def window(epoch: Node) -> Flows | None:
            members, k = list(epoch.futures), epoch.period
            key = epoch, design[members, k : k + 2].tobytes() + stock[epoch.first].tobytes()
            if key not in self._solved:
                nodes = [
                    n for n in relaxation.nodes if 0 <= n.period - k <= 1 and n.first in members
                ]
                self._solved[key] = self._best(design, nodes, stock[epoch.first], lanes)
            return self._solved[key]

        last = relaxation.periods[-1]
        for k in relaxation.periods[: max(1, len(relaxation.periods) - 1)]:
            for flows in in_parallel(
                window, futures.deciding(k), relaxation.tracker.limits.threads
            ):
                if flows is None:
                    return None
                done |= {n: moved for n, moved in flows.items() if n.period == k or k + 1 == last}
            for node in futures.operating(k):
                network = futures.networks[node.first]
                closing = done[node].closing_stock(network, stock[node.first])[-1].clip(min=0)
                stock = [closing if f in node.futures else own for f, own in enumerate(stock)]
        return done

    def _best(
        self, design: Bools, nodes: list[Node], stock: Floats, lanes: dict[Node, Bools] | None
    ) -> Flows | None:
        relaxation, tracker = self.relaxation, self.relaxation.tracker
        builder = Builder(scales_of(relaxation.network).money)
        subtree = _Subtree(builder, relaxation, design, nodes, stock, lanes)
        chance, discount = relaxation.futures.probability, relaxation.network.finance.discount
        weights = np.array([discount[k] * chance[list(members)].sum() for k, members in nodes])
        for ops, weight in zip(subtree.operations.values(), weights / weights.max(), strict=True):
            ops.maximise_profit(weight)
        program, choices = builder.build(), Choices.of(list(subtree.operations.values()))
        values = best_whole(
            program, choices, lambda: tracker.seconds_left, lambda: tracker.seconds_left / 4
        )
        tracker.check()
        return None if values is None else subtree.flows(values)

    def _likely_lanes(self, design: Bools) -> dict[Node, Bools]:
        """Futures that part within a period get the same lanes in it."""
        relaxation, futures = self.relaxation, self.relaxation.futures
        each = [
            likely_lanes(path, own, path.pricings(own, list(path.periods), False))
            for path, own in zip(relaxation.paths, design, strict=True)
        ]
        every = np.ones((relaxation.network.subperiods, len(relaxation.network.lanes)), dtype=bool)
        lanes = {}
        for node in relaxation.nodes:
            first = futures.alike[node.period * relaxation.network.subperiods + 1]
            alike = np.flatnonzero(first == first[node.first])
            lanes[node] = np.logical_or.reduce([each[f].get(node.period, every) for f in alike])
        return lanes

    def _as_plans(self, design: Bools, flows: Flows) -> tuple[Plan, ...]:
        relaxation = self.relaxation
        networks = relaxation.futures.networks
        plans = [
            Plan(network, relaxation.state, own, Shipments.nothing(network))
            for network, own in zip(networks, design, strict=True)
        ]
        for (k, members), moved in flows.items():
            for f in members:
                plans[f].shipments[k] = moved
        return tuple(plans)
