"""Linear programs on Glop, solved once or again and again from the last basis."""

import time
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta

import numpy as np
from ortools.math_opt import (
    callback_pb2,
    model_parameters_pb2,
    model_update_pb2,
    parameters_pb2,
    result_pb2,
)
from ortools.math_opt.core.python import solver as core
from pybind11_abseil.status import StatusNotOk
from scipy import sparse

from rollplan.solver.program import Basis, Floats, Program, Solution
from rollplan.solver.protos import (
    fill_basis,
    fill_rows,
    fill_vector,
    model_proto,
    read_basis,
    read_result,
)

# How MathOpt reports a solver's numerical failure, which differs between platforms.
SOLVER_FAILURES = (StatusNotOk, RuntimeError)
LONGEST_SOLVE = 1e7  # seconds; stands in for no limit
SPARE_PIVOTS = 1000


class LinearSession:
    """A program whose variable bounds and objective may change between solves."""

    def __init__(self, program: Program) -> None:
        self.program, self._result = program.relaxed(), result_pb2.SolveResultProto()
        self._solver = self._start(parameters_pb2.SOLVER_TYPE_GLOP)

    def _start(self, backend: int) -> core.Solver:
        return core.new(backend, model_proto(self.program), parameters_pb2.SolverInitializerProto())

    def change(self, lower: Floats, upper: Floats, objective: Floats | None = None) -> None:
        old, update = self.program, model_update_pb2.ModelUpdateProto()
        objective = old.objective if objective is None else objective
        for vector, before, after, scale in (
            (update.variable_updates.lower_bounds, old.lower, lower, 1 / old.unit),
            (update.variable_updates.upper_bounds, old.upper, upper, 1 / old.unit),
            (
                update.objective_updates.linear_coefficients,
                old.objective,
                objective,
                old.unit / old.objective_unit,
            ),
        ):
            changed = np.flatnonzero(before != after)
            fill_vector(vector, changed, after[changed] * scale[changed])
        self._update(
            replace(old, lower=lower.copy(), upper=upper.copy(), objective=objective), update
        )

    def add_rows(self, matrix: sparse.csr_array, upper: Floats, unit: Floats) -> None:
        """Add the rows matrix · x ≤ upper, each measured in its `unit`."""
        update, wider = (
            model_update_pb2.ModelUpdateProto(),
            self.program.with_rows(matrix, upper, unit),
        )
        rows, entries = update.new_linear_constraints, update.linear_constraint_matrix_updates
        fill_rows(wider, len(self.program.row_unit), rows, entries)
        self._update(wider, update)

    def _update(self, program: Program, update: model_update_pb2.ModelUpdateProto) -> None:
        self.program = program
        if not self._solver.update(update):
            self._solver = self._start(parameters_pb2.SOLVER_TYPE_GLOP)

    def solve(self, seconds: float = LONGEST_SOLVE, start: Basis | None = None) -> Solution:
        if seconds <= 0:
            return Solution("stopped")
        parameters, deadline = _parameters(seconds), time.monotonic() + seconds
        parameters.glop.use_dual_simplex = True
        parameters.glop.use_preprocessing = False  # presolve would discard the basis
        parameters.glop.use_scaling = False  # the units of the program already do that
        if start:  # a poor one can stall, while a cold solve takes about a pivot for each row
            parameters.iteration_limit = len(self.program.row_unit) + SPARE_PIVOTS
        solution, left = self._run(self._solver, parameters, start), deadline - time.monotonic()
        if solution.status != "stopped" or left <= 0:
            return solution
        self._solver = self._start(parameters_pb2.SOLVER_TYPE_GLOP)  # which forgets the bad basis
        if start:
            return self.solve(left)
        with suppress(*SOLVER_FAILURES):  # HiGHS gives a second opinion, on coefficients to 1e15
            solution = self._run(self._start(parameters_pb2.SOLVER_TYPE_HIGHS), _parameters(left))
        return solution

    def basis(self) -> Basis | None:
        """Of the last solution."""
        return read_basis(self._result)

    def _run(
        self,
        solver: core.Solver,
        parameters: parameters_pb2.SolveParametersProto,
        start: Basis | None = None,
    ) -> Solution:
        wanted = model_parameters_pb2.ModelSolveParametersProto()
        wanted.variable_values_filter.skip_zero_values = True
        wanted.dual_values_filter.skip_zero_values = True
        wanted.reduced_costs_filter.filter_by_ids = True
        if start:
            fill_basis(wanted.initial_basis, start.squared())
        no_callback = callback_pb2.CallbackRegistrationProto()
        try:
            self._result = result = solver.solve(parameters, wanted, None, no_callback, None, None)
        except SOLVER_FAILURES:
            return Solution("stopped")
        return read_result(self.program, result)


def solve_linear(program: Program, seconds: float = LONGEST_SOLVE) -> Solution:
    return LinearSession(program).solve(seconds)


def _parameters(seconds: float) -> parameters_pb2.SolveParametersProto:
    parameters = parameters_pb2.SolveParametersProto()
    parameters.time_limit.FromTimedelta(timedelta(seconds=min(seconds, LONGEST_SOLVE)))
    return parameters
