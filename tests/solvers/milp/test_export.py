from random import Random

import pytest
from attrs import evolve
from ortools.linear_solver.python import model_builder

from cpsched import InputError
from cpsched.displib.lowering import lower
from cpsched.displib.parsing import parse_problem
from cpsched.problem.model import Job, Operation, Problem
from cpsched.solvers.context import Options
from cpsched.solvers.milp.export import write_model
from cpsched.solvers.run import run
from tests.displib.cases import SWAP
from tests.solvers.milp.problems import random_problem


def optimum_of(problem, file):
    write_model(problem, file)
    model, solver = model_builder.Model(), model_builder.Solver("scip")
    assert model.import_from_mps_file(str(file))
    return solver.objective_value if solver.solve(model) == model_builder.SolveStatus.OPTIMAL else None


@pytest.mark.parametrize("seed", range(12))
def test_the_file_has_the_optimum_in_the_users_units(tmp_path, seed):
    problem = evolve(random_problem(Random(seed)), cost_unit=0.25)
    best = run(problem, "cpsat", Options()).score
    assert optimum_of(problem, tmp_path / "m.mps") == (best and pytest.approx(best.cost / 4))


def test_displib_trains_cannot_swap_in_it(tmp_path):
    assert optimum_of(lower(parse_problem(SWAP)).problem, tmp_path / "m.mps") == pytest.approx(8)


@pytest.mark.parametrize("suffix", [".mps", ".lp"])
def test_large_numbers_keep_every_digit(tmp_path, suffix):
    job = Job("job", ((Operation(123_456_789, cost=9_876_543_211),),))
    write_model(Problem((job,), (), 0, 987_654_321), file := tmp_path / f"m{suffix}")
    assert "9876543211" in file.read_text() and "864197532" in file.read_text()


def test_another_suffix_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"\.mps or \.lp"):
        write_model(random_problem(Random(0)), tmp_path / "m.txt")
