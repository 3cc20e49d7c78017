"""An independent check of the planner: the rules stated again, with none of its code."""

from tests.oracle.audit import broken_rules, figures_of, npv_of
from tests.oracle.planner import best_plan, optimum
from tests.oracle.random_factories import random_factory
from tests.oracle.random_firms import random_firm
from tests.oracle.random_money import with_money
from tests.oracle.random_networks import random_network
from tests.oracle.random_operations import with_operations
from tests.oracle.scenario import Past

__all__ = [
    "Past",
    "best_plan",
    "broken_rules",
    "figures_of",
    "npv_of",
    "optimum",
    "random_factory",
    "random_firm",
    "random_network",
    "with_money",
    "with_operations",
]
