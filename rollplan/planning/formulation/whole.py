"""The whole model over the remaining horizon: both stages, as one program."""

import numpy as np

from rollplan.accounts.plan import Plan
from rollplan.model.arrays import Bools, Floats, Ints, totals
from rollplan.model.network import Network
from rollplan.model.sourcing import main_sources, source_pairs
from rollplan.model.state import State
from rollplan.planning.formulation import operations as rules
from rollplan.planning.formulation.big_m import BigM
from rollplan.planning.formulation.first_stage import FirstStage
from rollplan.planning.formulation.second_stage import SecondStage
from rollplan.planning.formulation.variables import Operations
from rollplan.planning.scenario_tree import ScenarioTree, branches_of, design_of
from rollplan.solver.builder import ABSENT


class WholeModel:
    def __init__(self, tree: ScenarioTree, state: State, only: Bools | None = None) -> None:
        """With `only`, a design that the caller then fixes, idle sites are left out."""
        big_m, sites = BigM.for_each(tree.futures, state.stock), tree.network.site_count
        self.tree, self.first = tree, FirstStage(tree.futures, state, big_m)
        self.builder, active = self.first.builder, tree.at_nodes(self.first.active)
        self.first.drop_repeats()
        usable = (np.ones(active.shape, bool) if only is None else tree.at_nodes(only))[:, :sites]
        self.second = SecondStage(self.builder, tree, big_m, state.stock, active, usable)
        self.operations = self.second.operations
        margins, tied = tree.at_nodes(self.first.margin), tree.at_nodes(self.first.tied)
        for n, ops in enumerate(self.operations):
            if only is None:
                rules.shipments_need_an_open_site(ops)
            _equate(ops, "margin", margins[n], ops.profit_terms(charged=False))
            if tied[n] != ABSENT:
                _equate(ops, "working_capital", tied[n], ops.tied_terms())

    def plan(self, values: Floats) -> Plan:
        design = self.first.point(values) > 0.5
        return self.tree.plan(self.first.state, design, self.second.shipments(values))

    def hint(self, plan: Plan, size: int) -> Floats:
        """The plan's yes/no choices as variable values, NaN for all that follows from them."""
        hint = np.full(size + 1, np.nan)  # the spare last entry takes the absent variables
        variables, values = self.first.assignment(design_of(plan))
        hint[variables], branches, network = values, branches_of(plan), plan.network
        for in_deficit, books in zip(
            self.first.in_deficit, (b.books for b in branches), strict=True
        ):
            is_short = (books.budget < books.capex) & (books.ordered == 0)
            hint[in_deficit] = np.append(
                is_short, books.own_cash[-1] < network.finance.cash_reserve
            )
        pairs = source_pairs(network)
        for ops, f in zip(self.operations, self.tree.future, strict=True):
            moved, switches = branches[f].shipments[ops.period], ops.switches
            hint[ops.is_on] = (
                totals(moved.units[:, switches.lane], switches.switch, len(switches.group)) > 0
            )
            is_source = main_sources(network, moved.sales)[pairs.customer] == pairs.origin
            hint[ops.sourced] = np.fmax(hint[ops.sourced], is_source)  # siblings share these
        return hint[:ABSENT]


def whole_model(network: Network, state: State, only: Bools | None = None) -> WholeModel:
    """For one forecast."""
    tree = ScenarioTree.of(network, state.period)
    return WholeModel(tree, state, None if only is None else only[None])


def _equate(ops: Operations, name: str, total: Ints, terms: list[tuple[Ints, Floats]]) -> None:
    """A first-stage variable is what the flows make it."""
    row = ops.builder.rows(ops.name(name), True, lower=0, upper=0)
    ops.builder.add(row, total)
    for variables, amount in terms:
        ops.builder.add(row, variables, -amount)
