"""Solving a Program with SCIP, through OR-Tools MathOpt. Only `backend`'s child processes import it."""

import math
import time
from collections.abc import Callable, Mapping
from datetime import timedelta

from ortools.math_opt import model_pb2
from ortools.math_opt.python import mathopt

from cpsched.solvers.milp.messages import ScipRequest, ScipResult
from cpsched.solvers.milp.program import Linear, Program


def _proto(program: Program, goal: Linear) -> model_pb2.ModelProto:
    """The goal's constant is left out, since it would only cost precision."""
    proto = model_pb2.ModelProto(name="cpsched")
    columns, rows = program.columns, program.rows
    proto.variables.ids.extend(range(len(columns)))
    proto.variables.lower_bounds.extend([0] * len(columns))
    proto.variables.upper_bounds.extend(column.most for column in columns)
    proto.variables.integers.extend(column.integer for column in columns)
    proto.linear_constraints.ids.extend(range(len(rows)))
    proto.linear_constraints.lower_bounds.extend(row.least for row in rows)
    proto.linear_constraints.upper_bounds.extend(row.least if row.exact else math.inf for row in rows)
    matrix = proto.linear_constraint_matrix
    ordered = [sorted(row.terms) for row in rows]
    matrix.row_ids.extend([index for index, row in enumerate(ordered) for _ in row])
    matrix.column_ids.extend([column for row in ordered for column in row])
    matrix.coefficients.extend([row.terms[c] for row, each in zip(rows, ordered, strict=True) for c in each])
    for column, factor in sorted(goal.terms.items()):
        proto.objective.linear_coefficients.ids.append(column)
        proto.objective.linear_coefficients.values.append(factor)
    return proto


def solve(request: ScipRequest, found: Callable[[list[float]], None]) -> ScipResult:
    """Pass each solution's columns to `found` as it comes, and return the proven bound."""
    goal = request.goal
    model = mathopt.Model.from_model_proto(_proto(request.program, goal))
    columns = [model.get_variable(index) for index in range(len(request.program.columns))]
    hint = mathopt.SolutionHint({columns[index]: value for index, value in request.hint.items()})

    def report(values: Mapping[mathopt.Variable, float] | None) -> mathopt.CallbackResult:
        if values:
            found([values[column] for column in columns])
        return mathopt.CallbackResult()

    result = mathopt.solve(
        model,
        mathopt.SolverType.GSCIP,
        params=_parameters(request),
        model_params=mathopt.ModelSolveParameters(solution_hints=[hint] if request.hint else []),
        callback_reg=mathopt.CallbackRegistration(events={mathopt.Event.MIP_SOLUTION}),
        cb=lambda data: report(data.solution),
    )
    if result.has_primal_feasible_solution():
        report(result.variable_values())
    return ScipResult(goal.constant + _proven(result.termination, goal), result.solve_stats.node_count)


def _parameters(request: ScipRequest) -> mathopt.SolveParameters:
    parameters = mathopt.SolveParameters(
        time_limit=timedelta(seconds=max(0.01, request.deadline - time.time())),
        node_limit=request.nodes,
        random_seed=request.seed,
        relative_gap_tolerance=0,
        absolute_gap_tolerance=0.5,  # The goal is a whole number.
    )
    parameters.gscip.silence_output = True
    parameters.gscip.bool_params["misc/catchctrlc"] = False
    # A binary that is off by the tolerance must not free a whole unit of time through its big-M.
    widest = max(column.most for column in request.program.columns)
    parameters.gscip.real_params["numerics/feastol"] = min(1e-6, max(1e-9, 0.05 / widest))
    return parameters


def _proven(termination: mathopt.Termination, goal: Linear) -> float:
    """The dual bound, less a margin for rounding errors, up to the next whole number."""
    reasons = mathopt.TerminationReason
    if termination.reason in (reasons.INFEASIBLE, reasons.INFEASIBLE_OR_UNBOUNDED):
        return math.inf
    bound = termination.objective_bounds.dual_bound
    sound = termination.reason in (reasons.OPTIMAL, reasons.FEASIBLE, reasons.NO_SOLUTION_FOUND)
    if not sound or abs(bound) >= 1e19:
        return -math.inf
    magnitude = max(map(abs, [bound, *goal.terms.values()]))
    return math.ceil(bound - max(0.05, 1e-9 * magnitude))
