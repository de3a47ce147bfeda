"""The MILP as a file for other solvers. OR-Tools' own writers round numbers, which would change it."""

from collections.abc import Iterator, Mapping
from itertools import groupby
from pathlib import Path

from cpsched.errors import Fault, InputError
from cpsched.problem.domain import domains_within
from cpsched.problem.model import Problem
from cpsched.solvers.milp.model import MOST_ROWS, Model, TooLarge
from cpsched.solvers.milp.program import Constraint, Program
from cpsched.text.files import PathLike, write_text

_TERMS_A_LINE = 5


def write_model(problem: Problem, path: PathLike) -> None:
    """Write the whole problem, as free MPS or CPLEX LP by the suffix. The cost is in the user's units."""
    lines = {".mps": _mps, ".lp": _lp}.get(Path(path).suffix.lower())
    if lines is None:
        raise InputError(Fault("", "this is no name for a model", "End it in .mps or .lp.", str(path)))
    try:
        model = Model(problem, domains_within(problem, None))
    except TooLarge:
        cause = f"the model would have more than {MOST_ROWS:,} rows"
        raise InputError(Fault("", cause, "Set a max_delay, or take fewer trains.", str(path))) from None
    program = model.program
    # Readers disagree on the sign of a constant in the objective, so a column fixed at one carries it.
    (one,) = program.binary("one").terms
    program.rows.append(Constraint({one: 1}, 2 if program.contradictory else 1, exact=True))
    factors = model.cost.terms | {one: model.cost.constant}
    costs = {column: factor * problem.cost_unit for column, factor in factors.items()}
    write_text(path, "".join(f"{line}\n" for line in lines(program, costs)))


def _mps(program: Program, costs: Mapping[int, float]) -> Iterator[str]:
    entries = [[f"cost {costs.get(index, 0):.15g}"] for index in range(len(program.columns))]
    yield from ("NAME cpsched", "ROWS", " N cost")
    for index, row in enumerate(program.rows):
        yield f" {'E' if row.exact else 'G'} row_{index}"
        for column, factor in row.terms.items():
            entries[column].append(f"row_{index} {factor}")
    yield "COLUMNS"
    for integer, group in groupby(zip(program.columns, entries, strict=True), lambda pair: pair[0].integer):
        yield from [" MARKER 'MARKER' 'INTORG'"] * integer
        yield from (f" {column.name} {entry}" for column, own in group for entry in own)
        yield from [" MARKER 'MARKER' 'INTEND'"] * integer
    yield "RHS"
    yield from (f" RHS row_{index} {row.least}" for index, row in enumerate(program.rows) if row.least)
    yield "BOUNDS"
    yield from (f" UP BOUND {column.name} {column.most}" for column in program.columns)
    yield "ENDATA"


def _lp(program: Program, costs: Mapping[int, float]) -> Iterator[str]:
    def written(terms: Mapping[int, float]) -> str:
        words = [f"{factor:+.15g} {program.columns[column].name}" for column, factor in terms.items()]
        return "\n  ".join(
            " ".join(words[at : at + _TERMS_A_LINE]) for at in range(0, len(words), _TERMS_A_LINE)
        )

    yield from ("Minimize", f" cost: {written(costs)}", "Subject To")
    for index, row in enumerate(program.rows):
        yield f" row_{index}: {written(row.terms)} {'=' if row.exact else '>='} {row.least}"
    yield "Bounds"
    yield from (f" 0 <= {column.name} <= {column.most}" for column in program.columns)
    yield "Generals"
    yield from (f" {column.name}" for column in program.columns if column.integer)
    yield "End"
