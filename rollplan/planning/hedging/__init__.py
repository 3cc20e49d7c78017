"""Planning against several futures: the default method's decomposition, on a tree."""

from rollplan.planning.hedging.horizon import plan_hedged

__all__ = ["plan_hedged"]
