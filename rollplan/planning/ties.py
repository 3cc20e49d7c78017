"""Of the plans with one design and one NPV, the one that sells soonest and holds least."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from rollplan.accounts.plan import Plan
from rollplan.model.scales import holds_stock
from rollplan.planning.formulation.whole import whole_model
from rollplan.solver.builder import ABSENT
from rollplan.solver.linear import solve_linear

LARGEST = 40_000  # flows; a larger LP would not be solved in the time left for tidying


def holding_least(plan: Plan, seconds: float) -> Plan | None:
    """None where storage has a cost, since that has settled the matter."""
    network, ahead = plan.network, slice(plan.state.period, None)
    is_free = network.sites.holding_cost[ahead, None] == 0
    if (
        plan.shipments.units[ahead].size > LARGEST
        or not (holds_stock(network, plan.stock[ahead]) & is_free).any()
    ):
        return None
    model = whole_model(network, plan.state, only=plan.active)
    program = model.builder.build()
    hint, choices = model.hint(plan, program.size), np.flatnonzero(program.integer)
    held = np.zeros(program.size + 1)
    for ops in model.operations:
        held[ops.stock] = program.objective_unit
    as_good = program.fixing(choices, hint[choices]).with_rows(
        sparse.csr_array(-program.objective[None]),
        np.array([program.offset - plan.value]),
        np.array([program.objective_unit]),
    )
    least = replace(as_good, objective=-held[:ABSENT] / program.unit, offset=0.0)
    values = solve_linear(least, seconds).values
    return None if values is None else model.plan(values)
