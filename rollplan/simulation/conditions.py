"""The parts of a network in which the world can depart from the forecast."""

from rollplan.model.conditions import Conditions

__all__ = ["Conditions"]
