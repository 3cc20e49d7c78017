"""Choices softened by entropy, so that a flow changes smoothly with its cost."""

import numpy as np

from rollplan.planning.lagrangian.subproblems.dense_network import REAL, Array


def softmin(costs: Array, softness: float) -> tuple[Array, Array]:
    """Over the first axis: the softened least cost, and each alternative's share. Overwrites."""
    least = costs.min(axis=0)
    costs -= least
    costs *= REAL(-1 / softness)
    np.exp(np.maximum(costs, -20, out=costs), out=costs)
    total = costs.sum(axis=0)
    costs *= 1 / total
    return least - REAL(softness) * np.log(total), costs


def sigmoid(gain: Array, softness: float) -> Array:
    """The softened share of a flow that goes ahead, given what a unit gains. Overwrites."""
    gain *= REAL(-1 / softness)
    np.exp(np.clip(gain, -20, 20, out=gain), out=gain)
    gain += 1
    return np.reciprocal(gain, out=gain)
