"""Translate between `Program` and MathOpt's messages, scaling on the way."""

from typing import Any

import numpy as np
from ortools.math_opt import model_pb2, result_pb2, solution_pb2, sparse_containers_pb2

from rollplan.solver.program import Basis, Floats, Ints, Program, Solution

PACKED_FROM = 400


def model_proto(program: Program) -> model_pb2.ModelProto:
    model = model_pb2.ModelProto()
    _extend(
        model.variables,
        ids=np.arange(program.size),
        lower_bounds=program.lower / program.unit,
        upper_bounds=program.upper / program.unit,
        integers=program.integer,
    )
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
    lower, upper = program.row_lower[first:] / unit, program.row_upper[first:] / unit
    _extend(rows, ids=first + np.arange(len(unit)), lower_bounds=lower, upper_bounds=upper)
    starts = whole.indptr[first:]
    row = np.repeat(np.arange(len(unit)), starts[1:] - starts[:-1])
    column, scaled = whole.indices[starts[0] :], whole.data[starts[0] :]
    scaled = scaled * program.unit[column] / unit[row]
    _extend(matrix, row_ids=first + row, column_ids=column, coefficients=scaled)


def fill_vector(
    vector: sparse_containers_pb2.SparseDoubleVectorProto, ids: Ints, values: Floats
) -> None:
    _extend(vector, ids=ids, values=values)


def fill_basis(proto: solution_pb2.BasisProto, basis: Basis) -> None:
    for vector, status in zip((proto.variable_status, proto.constraint_status), basis, strict=True):
        _extend(vector, ids=np.arange(len(status)), values=status)


def _extend(message: Any, **fields: np.ndarray) -> None:
    """Long arrays go in protobuf's packed encoding, which spares a Python object a number."""
    for name, numbers in fields.items():
        if len(numbers) < PACKED_FROM:
            getattr(message, name).extend(numbers.tolist())
            continue
        field = message.DESCRIPTOR.fields_by_name[name]
        is_real = field.type == field.TYPE_DOUBLE
        content = numbers.astype("<f8").tobytes() if is_real else _varints(numbers)
        message.MergeFromString(bytes([field.number << 3 | 2]) + _varint(len(content)) + content)


def _varint(number: int) -> bytes:
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + _varint(number >> 7)


def _varints(numbers: np.ndarray) -> bytes:
    """Seven bits a byte, and four bytes each: no model that fits in memory counts past that."""
    bits = numbers.astype(np.uint32)
    bits += bits & 0xFFFFFF80
    bits += bits & 0xFFFF8000
    bits += bits & 0xFF800000
    return (bits | 0x808080).astype("<u4", copy=False).tobytes()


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
