"""The solver layer against brute force and small programs worked by hand."""

import itertools

import numpy as np
import pytest
from ortools.math_opt.sparse_containers_pb2 import SparseDoubleVectorProto
from scipy import sparse

from rollplan.solver.basis_memory import BasisMemory
from rollplan.solver.branching import BranchAndBound, BranchingHistory
from rollplan.solver.builder import ABSENT, Builder, values_of
from rollplan.solver.integer import BACKENDS, Effort, solve_integer
from rollplan.solver.isolated import solve_isolated
from rollplan.solver.linear import LinearSession, solve_linear
from rollplan.solver.program import AT_LOWER, BASIC, Basis
from rollplan.solver.protos import PACKED_FROM, fill_vector

ITEMS = 9


def knapsack(seed):
    """A program with three limits and a floor, and the value of every choice that fits."""
    rng = np.random.default_rng(seed)
    gain, weight = rng.normal(5, 6, ITEMS), rng.integers(0, 10, (3, ITEMS))
    least = rng.integers(0, 7)
    builder = Builder(1.0)
    taken = builder.variables("taken", np.ones(ITEMS), upper=1, integer=True)
    builder.add(builder.rows("fits", np.ones(3), upper=20)[:, None], taken, weight)
    builder.add(builder.rows("enough", True, lower=least), taken)
    builder.gain(taken, gain)
    choices = np.array(list(itertools.product([0, 1], repeat=ITEMS)))
    fits = (choices @ weight.T <= 20).all(axis=1) & (choices.sum(axis=1) >= least)
    return builder.build(), sorted(choices[fits] @ gain, reverse=True)


def tree_over(session):
    def relaxation(lower, upper, start):
        session.change(1.0 * lower, 1.0 * upper)
        return session.solve()

    no, history = np.zeros(ITEMS, bool), BranchingHistory(np.ones(ITEMS), np.arange(ITEMS) == 4)
    return BranchAndBound(relaxation, np.arange(ITEMS), no, ~no, history)


def finish(tree, optimum):
    """Search a few nodes at a time; the bound has to hold after each step."""
    best, value = None, -np.inf
    while tree.has_work(value):
        best = tree.search(value, 3) or best
        value = best.objective if best else value
        assert max(tree.bound, value) >= optimum - 1e-7
    return best


@pytest.mark.parametrize("seed", range(30))
def test_the_tree_finds_the_best_and_then_the_next_best_as_each_is_cut_off(seed):
    program, values = knapsack(seed)
    session = LinearSession(program)
    tree = tree_over(session)
    for value in values[:4]:
        found = finish(tree, value)
        assert found.objective == pytest.approx(value)
        taken = found.values > 0.5
        row = sparse.csr_array(np.where(taken, 1.0, -1.0)[None])
        session.add_rows(row, np.array([taken.sum() - 1.0]), np.ones(1))
    if len(values) <= 4:
        assert finish(tree, -np.inf) is None
        assert tree.bound == -np.inf


@pytest.mark.parametrize("backend", BACKENDS)
def test_each_back_end_agrees_with_brute_force(backend):
    for program, values in map(knapsack, range(20)):
        found = solve_integer(program, Effort(backend=backend))
        assert found.status == ("optimal" if values else "infeasible")
        if values:
            assert (found.objective, found.bound) == pytest.approx((values[0], values[0]))


def test_a_solve_in_its_own_process_ends_with_the_verdict():
    program, values = knapsack(0)
    *_, verdict = solve_isolated(program, Effort(), lambda: True)
    assert (verdict.status, verdict.objective) == ("optimal", pytest.approx(values[0]))


def test_a_solve_with_no_time_claims_no_bound():
    program, _ = knapsack(0)
    for found in (solve_integer(program, Effort(seconds=0)), solve_linear(program, 0)):
        assert (found.status, found.values, found.bound) == ("stopped", None, None)


def two_products(unit=1.0):
    """Maximise 3x + 5y + 1 with x ≤ 4, y ≤ 6 and 3x + 2y ≤ 18; a third variable is left out."""
    builder = Builder(7 * unit, offset=1.0)
    made = builder.variables("made", [True, False, True], upper=[4, 9, 6], unit=unit)
    builder.add(builder.rows("time", True, upper=18), made, [3, 1, 2])
    builder.gain(made, [3, 100, 5])
    assert made[1] == ABSENT
    return builder.build(), made


@pytest.mark.parametrize("unit", [1e-3, 1.0, 1e3])
def test_values_and_duals_come_back_in_the_callers_units(unit):
    # y = 6 leaves time for x = 2, and one more unit of time makes a third of an x.
    program, made = two_products(unit)
    found = solve_linear(program)
    assert values_of(made, found.values) == pytest.approx([2, 0, 6])
    assert (found.objective, found.duals[0]) == pytest.approx((37, 1))


def test_a_session_follows_new_bounds_and_objectives():
    program, _ = two_products()
    session = LinearSession(program)
    session.solve()
    session.change(program.lower, np.array([4.0, 1]))
    assert session.solve().objective == pytest.approx(12 + 5 + 1)
    session.change(program.lower, program.upper, np.array([9.0, 5]))
    assert session.solve().objective == pytest.approx(36 + 15 + 1)
    session.change(program.upper, program.upper)
    assert session.solve().status == "infeasible"


def test_a_part_holds_the_other_variables_where_they_are():
    # x = 4 leaves time for y = 3.
    part, _ = two_products()[0].part(np.array([1]), np.array([4.0, 0]))
    assert solve_linear(part).objective == pytest.approx(12 + 15 + 1)


@pytest.mark.parametrize("status", [BASIC, AT_LOWER])
def test_a_start_with_too_many_or_too_few_basic_members_is_mended(status):
    session = LinearSession(two_products()[0])
    found = session.solve(start=Basis(np.full(2, status, np.int8), np.full(1, status, np.int8)))
    assert found.objective == pytest.approx(37)
    assert session.basis().variables[0] == BASIC


def test_a_start_that_needs_too_many_pivots_gives_way_to_a_cold_solve(monkeypatch):
    monkeypatch.setattr("rollplan.solver.linear.SPARE_PIVOTS", -1)  # none, with this one row
    session = LinearSession(program := two_products()[0])
    found = session.solve(start=Basis.slack(program))
    assert (found.status, found.objective) == ("optimal", pytest.approx(37))
    assert session.basis().variables[0] == BASIC


def test_the_rest_of_a_program_starts_where_the_whole_one_ended():
    rng, memory = np.random.default_rng(0), BasisMemory()
    gain, weight = rng.uniform(1, 9, (2, 6, 8)), rng.uniform(1, 9, (6, 4, 8))

    def solved(first, memory, prices=0):
        builder, steps = Builder(1.0), 6 - first
        made = builder.variables(f"made_{first}", np.ones((steps, 8)), upper=9)
        rows = builder.rows(f"time_{first}", np.ones((steps, 4)), upper=50)
        builder.add(rows[..., None], made[:, None], weight[first:])
        builder.gain(made, gain[prices, first:])
        return memory.solve(builder, LinearSession(builder.build()), 60)

    solved(0, memory)
    cold, warm = solved(2, BasisMemory()), solved(2, memory)
    assert (warm.objective, warm.pivots) == (pytest.approx(cold.objective), 0)
    assert cold.pivots > 0
    assert solved(1, memory, 1).objective == pytest.approx(solved(1, BasisMemory(), 1).objective)


@pytest.mark.parametrize("count", [0, 1, PACKED_FROM - 1, PACKED_FROM, 5000])
def test_long_arrays_reach_the_solver_as_they_are(count):
    rng, vector = np.random.default_rng(count), SparseDoubleVectorProto(ids=[3], values=[0.5])
    edges = [0, 2**28 - 1, *(2**bits + step for bits in (7, 14, 21) for step in (-1, 0))]
    ids = np.append(edges, rng.integers(2**28, size=count))[:count]
    values = np.append([np.inf, -np.inf, 5e-324], rng.normal(size=count) * 1e300)[:count]
    fill_vector(vector, ids, values)
    assert (list(vector.ids), list(vector.values)) == ([3, *ids], [0.5, *values])
