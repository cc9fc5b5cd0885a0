"""One program on one solver, within a child of the server.

Each reports solutions as a byte for each variable, and upper bounds that are safe. Without a
solution the hint is empty, and where there can be none the bound is minus infinity.
"""

import math
import os
import re
import threading
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from ortools.math_opt import (
    callback_pb2,
    model_parameters_pb2,
    model_pb2,
    parameters_pb2,
    result_pb2,
)
from ortools.math_opt.core.python import solver as mathopt
from ortools.sat.python import cp_model_helper as sat

Request = dict[str, Any]
Report = Callable[[str, object], None]

_LARGEST_WEIGHT = 2**20  # tolerances are absolute, so larger weights are scaled down
_NUMBER = r"-?\d\S*"
_HIGHS_BOUND = re.compile(rf"\d%\s+({_NUMBER})\s")
_SCIP_BOUND = re.compile(r"\|\s*(-?\d\.\d{6}e[-+]\d+) ?\|\s*(?:-?\d\.\d{6}e|--)")
_NO_SOLUTION = (  # all variables are bounded
    result_pb2.TERMINATION_REASON_INFEASIBLE,
    result_pb2.TERMINATION_REASON_INFEASIBLE_OR_UNBOUNDED,
)
_BEST_FIRST = {
    "nodeselection/bfs/stdpriority": 10**6,
    "nodeselection/bfs/maxplungedepth": 0,
    "branching/relpscost/initcand": 20,
}


def cpsat(request: Request, report: Report) -> None:
    weight, proto = memoryview(request["weight"]).cast("q"), sat.CpModelProto()
    variables = "".join(map("variables{{domain:[0,{}]}}".format, request["most"]))
    proto.parse_text_format(variables + request["rows"].decode())
    proto.objective.vars.extend(range(len(weight)))
    proto.objective.coeffs.extend([-w for w in weight])
    proto.solution_hint.vars.extend(range(len(request["hint"])))
    proto.solution_hint.values.extend(list(request["hint"]))
    settings = sat.SatParameters()
    slack = Fraction(sum(map(abs, weight)) * max(request["most"]), 2**48)
    settings.parse_text_format(
        f"{request['settings']} random_seed:{request['seed']} "
        "catch_sigint_signal:false absolute_gap_limit:0"
    )
    lock = threading.Lock()  # its workers report from threads of their own

    def on_bound(negated: float) -> None:
        """Only the final bound comes as an integer. These have been through some roundings."""
        with lock:
            if math.isfinite(negated):
                report("bound", math.floor(Fraction(-negated) + slack))

    class Listener(sat.SolutionCallback):  # type: ignore[misc]
        def OnSolutionCallback(self) -> None:
            with lock:
                report("solution", bytes(list(self.Response().solution)))

    solver, listener = sat.SolveWrapper(), Listener()
    solver.set_parameters(settings)
    solver.add_solution_callback(listener)
    solver.add_best_bound_callback(on_bound)
    response = solver.solve(proto)
    if response.status == sat.INFEASIBLE:
        report("bound", -math.inf)
        return
    if response.status != sat.OPTIMAL:
        raise RuntimeError(f"it ended as {response.status}: {response.solution_info}")
    report("solution", bytes(list(response.solution)))
    report("bound", -response.inner_objective_lower_bound)


class _Mip:
    """A solver that counts in doubles, through MathOpt."""

    def __init__(self, request: Request, report: Report) -> None:
        weight = memoryview(request["weight"]).cast("q")
        self._report, self._lock, self._hint = report, threading.Lock(), request["hint"]
        self.count, self.model = len(weight), model_pb2.ModelProto()
        self._range = sum(request["most"])
        self._unit = 1 << (max(map(abs, weight)) // _LARGEST_WEIGHT).bit_length()
        variables, rows = self.model.variables, self.model.linear_constraints
        variables.ids.extend(range(self.count))
        variables.lower_bounds.extend([0] * self.count)
        variables.upper_bounds.extend(request["most"])
        variables.integers.extend([True] * self.count)
        rows.upper_bounds.extend(memoryview(request["high"]).cast("d"))
        rows.ids.extend(range(len(rows.upper_bounds)))
        rows.lower_bounds.extend(memoryview(request["low"]).cast("d"))
        matrix, objective = self.model.linear_constraint_matrix, self.model.objective
        matrix.row_ids.extend(memoryview(request["row"]).cast("i"))
        matrix.column_ids.extend(memoryview(request["column"]).cast("i"))
        matrix.coefficients.extend(memoryview(request["coefficient"]).cast("d"))
        objective.linear_coefficients.ids.extend(range(self.count))
        objective.linear_coefficients.values.extend(-w / self._unit for w in weight)
        self.settings = parameters_pb2.SolveParametersProto(
            relative_gap_tolerance=0, absolute_gap_tolerance=0, random_seed=request["seed"]
        )

    def on_bound(self, negated: float, digits: int) -> None:
        """It is widened by its last digit, and by a dual tolerance of 1e-7 for each unit."""
        slack = abs(negated) * 10.0 ** (1 - digits) + 1e-6 + 1e-7 * self._range
        with self._lock:
            if math.isfinite(negated):
                self._report("bound", (slack - negated) * self._unit)

    def on_solution(self, values: Any) -> None:
        with self._lock:
            self._report("solution", bytes(map(round, values)))

    def solve(self, kind: int, logged: re.Pattern[str], digits: int, *events: int) -> None:
        """MathOpt passes on no bound before the end, but the log has them."""

        def on_lines(lines: list[str]) -> None:
            for found in filter(None, map(logged.search, lines)):
                self.on_bound(float(found[1]), digits)

        def on_event(data: Any) -> Any:
            self.on_solution(data.primal_solution_vector.values)
            return callback_pb2.CallbackResultProto()

        given = model_parameters_pb2.ModelSolveParametersProto()
        if self._hint:
            hint = given.solution_hints.add().variable_values
            hint.ids.extend(range(self.count))
            hint.values.extend(self._hint)
        result = mathopt.solve(
            *(self.model, kind, parameters_pb2.SolverInitializerProto(), self.settings, given),
            on_lines,
            callback_pb2.CallbackRegistrationProto(request_registration=events),
            on_event if events else None,
            None,
        )
        for solution in result.solutions[:1]:
            self.on_solution(solution.primal_solution.variable_values.values)
        if result.termination.reason in _NO_SOLUTION:
            self._report("bound", -math.inf)
            return
        self.on_bound(result.termination.objective_bounds.dual_bound, 10)


def highs(request: Request, report: Report) -> None:
    mip, (source, sink) = _Mip(request, report), os.pipe()

    def read_solutions() -> None:
        """MathOpt passes on no solution of HiGHS either, but that can write them to a file."""
        with os.fdopen(source) as lines:
            for line in lines:
                if line.startswith("# Columns"):
                    mip.on_solution([float(next(lines).split()[-1]) for _ in range(mip.count)])

    threading.Thread(target=read_solutions, daemon=True).start()
    options = mip.settings.highs
    options.int_options["threads"] = 1
    options.double_options["mip_min_logging_interval"] = 0.1
    options.bool_options["mip_improving_solution_save"] = True
    options.string_options["mip_improving_solution_file"] = f"/dev/fd/{sink}"
    mip.solve(parameters_pb2.SOLVER_TYPE_HIGHS, _HIGHS_BOUND, 10)


def scip(request: Request, report: Report) -> None:
    mip = _Mip(request, report)
    own = mip.settings.gscip
    own.int_params["display/freq"] = 10
    own.char_params["lp/pricing"] = "q"  # it halves the time of the first LP
    if not request["alone"]:  # others find the solutions
        mip.settings.heuristics = parameters_pb2.EMPHASIS_OFF
        own.int_params.update(_BEST_FIRST)
        own.real_params["branching/relpscost/maxreliable"] = 1
    found = callback_pb2.CALLBACK_EVENT_MIP_SOLUTION
    mip.solve(parameters_pb2.SOLVER_TYPE_GSCIP, _SCIP_BOUND, 7, found)
