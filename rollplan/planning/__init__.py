"""From a network and a state to an audited plan, by one of three methods on one formulation."""

from rollplan.planning.diagnosis import explain_empty
from rollplan.planning.flows.operate import operate
from rollplan.planning.horizon import METHODS, SOLVERS, plan_horizon
from rollplan.planning.limits import Limits

__all__ = ["METHODS", "SOLVERS", "Limits", "explain_empty", "operate", "plan_horizon"]
