"""What the budget costs, measured by planning again without it."""

from dataclasses import replace

from rollplan.accounts.appraisal import Difference, Estimate
from rollplan.accounts.plan import BudgetCost, Plan
from rollplan.planning.limits import Limits
from rollplan.planning.tracker import GRACE_SECONDS, GRACE_SHARE
from rollplan.planning.variants import Variants


def with_budget_cost(plan: Plan, limits: Limits, solver: str | None = None) -> Plan:
    """The same plan, with the cost of its budget if the time that it left is enough to find it."""
    network, search = plan.network, plan.search
    if network.finance.budget_rule == "none":
        return _with(plan, budget_cost=BudgetCost(0.0, 0.0, 0.0, plan.commitments[0]))
    left = (limits.time_limit - search.seconds - GRACE_SECONDS) / (1 + GRACE_SHARE)
    # A plan that had to ease a rule would be set against one that answers another question.
    if left <= 0 or plan.bound is None or search.concessions or search.stop_reason == "interrupted":
        return plan
    variants = Variants.of(plan, replace(limits, time_limit=left), solver)
    try:
        free = variants.plan(
            replace(network, finance=network.finance.unlimited()), plan.state, plan
        )
    except KeyboardInterrupt:
        return _with(plan, stop_reason="interrupted")
    except Exception as failure:  # none is worth the plan
        note = f"The budget's cost could not be measured. {failure!r}"
        return _with(plan, notes=(*search.notes, note))
    if free is None or free.bound is None:
        return plan
    found = Difference.between(Estimate(plan.value, plan.bound), Estimate(free.value, free.bound))
    cost, low, high = (max(amount, 0.0) for amount in found[:3])
    return _with(plan, budget_cost=BudgetCost(cost, low, high, free.commitments[0]))


def _with(plan: Plan, **findings: object) -> Plan:
    return replace(plan, search=replace(plan.search, **findings))  # type: ignore[arg-type]
