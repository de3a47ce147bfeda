"""The MILP as a file for other solvers."""

from pathlib import Path

from cpsched.errors import Fault, InputError
from cpsched.formats.files import PathLike, write_text
from cpsched.problem.model import Problem
from cpsched.problem.scope import scopes_within
from cpsched.solvers.milp.model import MOST_ROWS, Abandoned, Model
from cpsched.solvers.milp.program import Row


def write_model(problem: Problem, path: PathLike) -> None:
    """Write the whole problem, as MPS or LP by the file's suffix. The objective is in the user's units."""
    from ortools.linear_solver.python.model_builder_helper import ModelBuilderHelper, MPModelExportOptions

    suffix = Path(path).suffix.lower()
    if suffix not in (".mps", ".lp"):
        raise InputError(Fault("", "this is no name for a model", "End it in .mps or .lp.", str(path)))
    try:
        model = Model(problem, scopes_within(problem, None))
    except Abandoned:
        cause = f"the model would have more than {MOST_ROWS:,} rows"
        raise InputError(Fault("", cause, "Set a max_delay, or take fewer trains.", str(path))) from None
    program = model.program
    # Readers disagree on the sign of a constant in the objective, so a column fixed at one carries it.
    (one,) = program.binary("one").terms
    rows = [*program.rows, Row({one: 1}, 2 if program.contradictory else 1, exact=True)]
    helper = ModelBuilderHelper()
    helper.set_name("cpsched")
    for column in program.columns:
        index = helper.add_var()
        helper.set_var_name(index, column.name)
        helper.set_var_lower_bound(index, 0)
        helper.set_var_upper_bound(index, column.most)
        helper.set_var_integrality(index, column.integer)
    for index, factor in (model.cost.terms | {one: model.cost.constant}).items():
        helper.set_var_objective_coefficient(index, factor * problem.cost_unit)
    for row in rows:
        index = helper.add_linear_constraint()
        helper.set_constraint_name(index, f"row_{index}")
        helper.set_constraint_lower_bound(index, row.least)
        helper.set_constraint_upper_bound(index, row.least if row.exact else float("inf"))
        for column_index, factor in row.terms.items():
            helper.add_term_to_constraint(index, column_index, factor)
    export = helper.export_to_mps_string if suffix == ".mps" else helper.export_to_lp_string
    write_text(path, export(MPModelExportOptions()))
