"""Mixed-integer programs, solved in the calling thread."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import timedelta

import numpy as np
from ortools.math_opt import callback_pb2, model_parameters_pb2, parameters_pb2
from ortools.math_opt.core.python import solver as core

from rollplan.solver.linear import LONGEST_SOLVE, SOLVER_FAILURES
from rollplan.solver.program import Floats, Program, Solution
from rollplan.solver.protos import fill_vector, model_proto, read_result

# CP-SAT is left out: it makes continuous flows whole, so its optima and bounds are wrong here.
BACKENDS = {
    "highs": parameters_pb2.SOLVER_TYPE_HIGHS,
    "scip": parameters_pb2.SOLVER_TYPE_GSCIP,
}

# HiGHS without the heuristics and restarts that take longer than a small search itself.
LEAN = {
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_pscost_minreliable": 0,
}


@dataclass(frozen=True, eq=False)
class Effort:
    """How hard to try. Unlike `seconds`, a node limit gives the same answer on every run."""

    seconds: float = LONGEST_SOLVE
    gap: float = 0.0
    nodes: int | None = None
    backend: str = "highs"
    hint: Floats | None = None  # NaN where a value is left to the solver
    options: Mapping[str, bool | int | float | str] = field(default_factory=dict)


def solve_integer(
    program: Program, effort: Effort, log: Callable[[list[str]], None] | None = None
) -> Solution:
    if effort.seconds <= 0:
        return Solution("stopped")
    wanted = model_parameters_pb2.ModelSolveParametersProto()
    wanted.variable_values_filter.skip_zero_values = True
    if effort.hint is not None:
        known = np.flatnonzero(~np.isnan(effort.hint))
        values = effort.hint.clip(program.lower, program.upper) / program.unit
        fill_vector(wanted.solution_hints.add().variable_values, known, values[known])
    model, backend = model_proto(program), BACKENDS[effort.backend]
    setup, no_callback = (
        parameters_pb2.SolverInitializerProto(),
        callback_pb2.CallbackRegistrationProto(),
    )
    try:
        result = core.solve(
            model, backend, setup, _parameters(effort), wanted, log, no_callback, None, None
        )
    except SOLVER_FAILURES:
        return Solution("stopped")
    return read_result(program, result)


def _parameters(effort: Effort) -> parameters_pb2.SolveParametersProto:
    parameters = parameters_pb2.SolveParametersProto()
    parameters.time_limit.FromTimedelta(timedelta(seconds=min(effort.seconds, LONGEST_SOLVE)))
    parameters.relative_gap_tolerance = effort.gap
    parameters.absolute_gap_tolerance = 1e-9
    if effort.nodes is not None:
        parameters.node_limit = effort.nodes
    highs, scip = parameters.highs, parameters.gscip
    tables = {
        "highs": (
            highs.bool_options,
            highs.int_options,
            highs.double_options,
            highs.string_options,
        ),
        "scip": (scip.bool_params, scip.int_params, scip.real_params, scip.string_params),
    }
    for name, value in effort.options.items():
        tables[effort.backend][(bool, int, float, str).index(type(value))][name] = value
    return parameters
