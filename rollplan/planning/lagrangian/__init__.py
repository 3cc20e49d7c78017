"""The default method: Lagrangian cuts by period, a design tree and a local search."""

from rollplan.planning.lagrangian.search import search_by_decomposition

__all__ = ["search_by_decomposition"]
