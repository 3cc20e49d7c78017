"""The solver without floats, against enumeration."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rollplan.solver.builder import Builder
from rollplan.solver.linear import solve_linear
from rollplan.solver.precise import solve_precisely

SIZE = st.builds(lambda digit, power: digit * 2.0**power, st.integers(1, 7), st.integers(-10, 20))


@settings(derandomize=True, max_examples=150, deadline=None)
@given(items=st.lists(st.tuples(SIZE, SIZE), min_size=1, max_size=6), room=SIZE, sand=SIZE)
def test_a_knapsack_topped_up_with_sand(items, room, sand):
    worth, weight = np.array(items).T
    builder = Builder(1.0)
    taken = builder.variables("taken", worth > 0, upper=1, integer=True)
    poured = builder.variables("sand", True)
    row = builder.rows("room", True, upper=room)
    builder.add(row, taken, weight)
    builder.add(row, poured)
    builder.gain(taken, worth)
    builder.gain(poured, sand)
    found = [-np.inf]
    for solution in solve_precisely(builder.build(), lambda: max(found), lambda: True):
        found.append(solution.objective or -np.inf)

    best = max(
        Fraction(worth @ chosen) + Fraction(sand) * Fraction(room - weight @ chosen)
        for chosen in itertools.product([0, 1], repeat=len(items))
        if weight @ chosen <= room
    )
    assert solution.status == "optimal" and solution.bound <= max(found)
    assert max(found) == pytest.approx(float(best), rel=1e-11, abs=1e-8)


def test_a_choice_held_at_zero_lets_nothing_through():
    """Beside a big M of 1e12, a flow of 0.001 would be within the row's tolerance."""
    builder = Builder(1.0)
    chosen = builder.variables("chosen", True, upper=1, integer=True)
    flow = builder.variables("flow", True, upper=1e-3, unit=1e-3)
    row = builder.rows("ceiling", True, upper=0)
    builder.add(row, flow)
    builder.add(row, chosen, -1e12)
    builder.gain(flow, 1e3)
    part, _ = builder.build().part(flow[None], np.zeros(2))
    assert solve_linear(part).objective == 0
