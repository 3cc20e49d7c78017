"""The default method: Benders decomposition on a scenario tree, with Lagrangian cuts."""

from rollplan.planning.benders.search import search_by_decomposition, search_locally

__all__ = ["search_by_decomposition", "search_locally"]
