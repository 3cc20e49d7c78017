"""Stock prices for a small model: the duals of the links between its periods, solved as one LP."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy import sparse

from rollplan.model.arrays import Floats
from rollplan.planning.lagrangian.subproblems.period import PeriodProblem
from rollplan.solver.builder import ABSENT
from rollplan.solver.linear import solve_linear
from rollplan.solver.program import side_by_side


def price_changes(
    problems: Sequence[PeriodProblem], design: Floats, fines: Floats, seconds: float
) -> Floats:
    """[border, site, product]: how far each stock price lies below what balances the design."""
    network = problems[0].network
    discount = network.finance.discount
    parts = [problem.for_design(design, fines[problem.period]) for problem in problems]
    whole = side_by_side(parts, discount[problems[0].period :])
    starts = np.cumsum([0, *(part.size for part in parts)])
    linked = np.zeros((network.periods + 1, *problems[0].opening.shape), dtype=bool)
    passed_on, taken_over = [], []
    for n, (before, after) in enumerate(pairwise(problems)):
        linked[after.period] = both = (before.ops.stock[-1] != ABSENT) & (after.opening != ABSENT)
        passed_on.append(starts[n] + before.ops.stock[-1][both])
        taken_over.append(starts[n + 1] + after.opening[both])
    out, into = np.concatenate(passed_on), np.concatenate(taken_over)
    each = sparse.eye_array(whole.size, format="csr")
    zero = np.zeros(len(out))
    program = whole.with_rows(each[into] - each[out], zero, whole.unit[out], lower=zero)
    duals, changes = solve_linear(program, seconds).duals, np.zeros(linked.shape)
    if duals is not None:
        changes[linked] = duals[len(whole.row_unit) :] / discount[np.nonzero(linked)[0]]
    return changes
