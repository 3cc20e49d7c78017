"""The SimPy clock, the hidden world, forecasts, operations and policies."""

from rollplan.simulation.firm.epoch import Decision, Epoch, Policy
from rollplan.simulation.firm.policies import POLICIES, PolicyLike
from rollplan.simulation.game import Game
from rollplan.simulation.run import Run
from rollplan.simulation.runner import simulate

__all__ = ["POLICIES", "Decision", "Epoch", "Game", "Policy", "PolicyLike", "Run", "simulate"]
