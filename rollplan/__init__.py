"""Plan and simulate a supply chain that can grow only out of what it has earned."""

from rollplan.errors import InputError, NoPlanError, RollplanError

__all__ = ["InputError", "NoPlanError", "RollplanError"]
