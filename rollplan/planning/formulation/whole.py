"""The whole model over the remaining horizon: design, finance and every period's operations."""

from dataclasses import dataclass

import numpy as np

from rollplan.accounts.plan import Plan
from rollplan.model.arrays import Bools, Floats
from rollplan.model.network import Network
from rollplan.model.scales import scales_of
from rollplan.model.shipments import Shipments
from rollplan.model.sourcing import main_sources, source_pairs
from rollplan.model.state import State
from rollplan.planning.formulation import operations as rules
from rollplan.planning.formulation.ceilings import Ceilings
from rollplan.planning.formulation.design import Design, add_design
from rollplan.planning.formulation.finance import Money, add_finance
from rollplan.planning.formulation.operations import OperatingRows
from rollplan.planning.formulation.variables import Operations
from rollplan.solver.builder import ABSENT, Builder


@dataclass(frozen=True, eq=False)
class WholeModel:
    builder: Builder
    design: Design
    money: Money
    operations: list[Operations]
    rows: list[OperatingRows]

    def plan(self, values: Floats) -> Plan:
        network = self.design.network
        shipments = Shipments.nothing(network)
        for ops in self.operations:
            shipments[ops.period] = ops.shipments(values)
        return Plan(network, self.design.state, self.design.chosen(values), shipments)

    def hint(self, plan: Plan, size: int) -> Floats:
        """The plan's yes/no choices as variable values, NaN for all that follows from them."""
        hint = np.full(size + 1, np.nan)  # the spare last entry takes the absent variables
        variables, values = self.design.assignment(plan.active)
        hint[variables] = values
        books, finance = plan.books, plan.network.finance
        is_broke = (books.budget < books.capex) & (books.ordered == 0)
        at_the_end = books.own_cash[-1] < finance.cash_reserve
        hint[self.money.broke] = np.append(is_broke, at_the_end)
        pairs = source_pairs(plan.network)
        for ops in self.operations:
            moved = plan.shipments[ops.period]
            hint[ops.ordered] = moved.orders(plan.network) > 0
            hint[ops.sourced] = (
                main_sources(plan.network, moved.sales)[pairs.customer] == pairs.origin
            )
        return hint[:ABSENT]


def whole_model(network: Network, state: State, only: Bools | None = None) -> WholeModel:
    """With `only`, a [period, asset] design that the caller then fixes, idle sites are left out."""
    builder, ceilings = Builder(scales_of(network).money), Ceilings.of(network, state.stock)
    design = add_design(builder, network, state)
    money = add_finance(design, ceilings)
    model = WholeModel(builder, design, money, [], [])
    stock = rules.given_stock(builder, network, state.stock)
    for k in range(state.period, network.periods):
        usable = (
            np.ones(network.site_count, bool) if only is None else only[k, : network.site_count]
        )
        ops = Operations(builder, network, k, ceilings, design.active[k], usable)
        model.operations.append(ops)
        model.rows.append(rules.add_flow_rules(ops, stock))
        rules.add_choices(ops)
        if only is None:
            rules.shipments_need_an_open_site(ops)
        margin_from_flows(ops, money)
        stock = ops.stock[-1]
    return model


def margin_from_flows(ops: Operations, money: Money) -> None:
    """(13), (17)–(22) The margin is revenue less the costs that vary with the flows."""
    row = ops.builder.rows(ops.name("margin"), True, lower=0, upper=0)
    ops.builder.add(row, money.margin[ops.period])
    for variables, gain in ops.profit_terms():
        ops.builder.add(row, variables, -gain)
