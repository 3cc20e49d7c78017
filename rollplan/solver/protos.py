"""Translate between `Program` and MathOpt's messages, scaling on the way."""

import numpy as np
from ortools.math_opt import model_pb2, result_pb2, solution_pb2, sparse_containers_pb2

from rollplan.solver.program import Basis, Floats, Ints, Program, Solution


def model_proto(program: Program) -> model_pb2.ModelProto:
    model = model_pb2.ModelProto()
    variables = model.variables
    variables.ids.extend(range(program.size))
    variables.lower_bounds.extend((program.lower / program.unit).tolist())
    variables.upper_bounds.extend((program.upper / program.unit).tolist())
    variables.integers.extend(program.integer.tolist())
    fill_rows(program, 0, model.linear_constraints, model.linear_constraint_matrix)

    model.objective.maximize = True
    model.objective.offset = program.offset / program.objective_unit
    gains = program.objective * program.unit / program.objective_unit
    gainers = np.flatnonzero(gains)
    fill_vector(model.objective.linear_coefficients, gainers, gains[gainers])
    return model


def fill_rows(
    program: Program,
    first: int,
    rows: model_pb2.LinearConstraintsProto,
    matrix: sparse_containers_pb2.SparseDoubleMatrixProto,
) -> None:
    """Describe the program's rows from `first` on."""
    whole, unit = program.matrix, program.row_unit[first:]
    whole.sort_indices()
    rows.ids.extend(range(first, first + len(unit)))
    rows.lower_bounds.extend((program.row_lower[first:] / unit).tolist())
    rows.upper_bounds.extend((program.row_upper[first:] / unit).tolist())
    starts = whole.indptr[first:]
    row = np.repeat(np.arange(len(unit)), starts[1:] - starts[:-1])
    column, scaled = whole.indices[starts[0] :], whole.data[starts[0] :]
    matrix.row_ids.extend((first + row).tolist())
    matrix.column_ids.extend(column.tolist())
    matrix.coefficients.extend((scaled * program.unit[column] / unit[row]).tolist())


def fill_vector(
    vector: sparse_containers_pb2.SparseDoubleVectorProto, ids: Ints, values: Floats
) -> None:
    vector.ids.extend(ids.tolist())
    vector.values.extend(values.tolist())


def fill_basis(proto: solution_pb2.BasisProto, basis: Basis) -> None:
    for vector, status in zip((proto.variable_status, proto.constraint_status), basis, strict=True):
        vector.ids.extend(range(len(status)))
        vector.values.extend(status.tolist())


def read_basis(result: result_pb2.SolveResultProto) -> Basis | None:
    if not result.solutions or not result.solutions[0].HasField("basis"):
        return None
    basis = result.solutions[0].basis
    return Basis(
        *(np.array(v.values[:], np.int8) for v in (basis.variable_status, basis.constraint_status))
    )


def dense(vector: sparse_containers_pb2.SparseDoubleVectorProto, size: int) -> Floats:
    values = np.zeros(size)
    values[np.fromiter(vector.ids, np.int64)] = np.fromiter(vector.values, np.float64)
    return values


def read_result(program: Program, result: result_pb2.SolveResultProto) -> Solution:
    reason = result.termination.reason
    # Every program here is bounded, so the undecided answer means infeasible too.
    if reason in (
        result_pb2.TERMINATION_REASON_INFEASIBLE,
        result_pb2.TERMINATION_REASON_INFEASIBLE_OR_UNBOUNDED,
    ):
        return Solution("infeasible")
    values = objective = duals = None
    if result.solutions:
        primal, dual = result.solutions[0].primal_solution, result.solutions[0].dual_solution
        if primal.feasibility_status == solution_pb2.SOLUTION_STATUS_FEASIBLE:
            values = dense(primal.variable_values, program.size) * program.unit
            objective = primal.objective_value * program.objective_unit
        if result.solutions[0].HasField("dual_solution"):
            duals = dense(dual.dual_values, len(program.row_unit))
            duals *= program.objective_unit / program.row_unit
    bound = result.termination.objective_bounds.dual_bound * program.objective_unit
    optimal = reason == result_pb2.TERMINATION_REASON_OPTIMAL
    limited = reason in (
        result_pb2.TERMINATION_REASON_FEASIBLE,
        result_pb2.TERMINATION_REASON_NO_SOLUTION_FOUND,
    )
    trusted = (optimal or limited) and np.isfinite(bound)
    return Solution(
        "optimal" if optimal else "stopped",
        values,
        objective,
        bound if trusted else None,
        duals,
        result.solve_stats.simplex_iterations,
    )
