"""A basis to start the simplex method from, given duals that are nearly the best."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from rollplan.solver.program import AT_LOWER, BASIC, Basis, Floats, Program

# A member's weight is a whole number: the matching can go round in circles on fractions.
STEPS, HEAVIEST = 1000, 10_000  # up to the median reduced cost, and in all


def crash_basis(program: Program, duals: Floats) -> Basis:
    """Each row is matched with one of its variables or its own slack, so that the reduced costs of
    those chosen are as near zero as can be."""
    gain = (program.objective - program.matrix.T @ duals) * program.unit
    loss = np.abs(np.append(gain, duals * program.row_unit))
    is_free = np.append(program.lower < program.upper, program.row_lower < program.row_upper)
    is_free &= np.isfinite(loss)
    usual = float(np.median(loss[is_free])) if is_free.any() else 0.0
    weight = np.where(is_free, STEPS * loss / (usual or 1.0), np.inf)
    members = sparse.hstack([program.matrix, sparse.eye_array(len(duals))], format="csr")
    members.data = 1 + np.ceil(weight.clip(max=HEAVIEST))[members.indices]
    status = np.full(len(loss), AT_LOWER, np.int8)
    status[min_weight_full_bipartite_matching(members)[1]] = BASIC
    return Basis(status[: program.size], status[program.size :])
