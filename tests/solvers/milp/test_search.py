from random import Random

import pytest
from attrs import evolve

import cpsched
from cpsched import displib, generate
from cpsched.problem.faults import faults
from cpsched.problem.lowering import lower
from cpsched.processes import Child
from cpsched.solvers import milp
from cpsched.solvers.context import Options, SolveContext
from cpsched.solvers.milp import backend, model
from tests.solvers.milp.problems import best_score, random_problem


def alone(problem, **options):
    """The MILP with no starting schedule from the search."""
    milp.solve(context := SolveContext(problem, Options(**options)))
    return context


def test_cost_and_tie_breaks_match_brute_force():
    statuses = set()
    for seed in range(150):
        problem = random_problem(Random(seed))
        context = alone(problem)
        assert (context.proven, context.score) == (True, best_score(problem)), seed
        statuses.add(context.status)
    assert statuses == {"optimal", "infeasible"}


def test_it_solves_the_example_in_silence(data, capfd):
    backend.end_children()
    plan = cpsched.solve(cpsched.load(data / "closure-windows/example.toml"), method="milp")
    assert (plan.status, plan.objective, plan.possessions[0].start) == ("optimal", 18, 7 * 3600)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(("name", "best"), [("smi_close_4", 24225), ("nor1_critical_4", 1506)])
def test_it_proves_small_displib_optima(data, name, best):
    result = displib.solve(displib.read_problem(data / f"displib/problems/{name}.json"), method="milp")
    assert (result.status, result.objective) == ("optimal", best)


@pytest.fixture(scope="module")
def busy():
    instance = generate.line(trains=24, possessions=1, stations=4)
    return lower(evolve(instance, possessions=[evolve(instance.possessions[0], duration="10h")])).problem


def test_a_stop_keeps_the_plan_found_so_far(busy):
    context = SolveContext(busy, Options(), lambda state: state.objective is None or context.stop())
    milp.solve(context)
    assert context.expired and faults(busy, context.best) is None


def test_a_work_limit_repeats_exactly(busy):
    first, second = (alone(busy, work_limit=0.05, seed=3) for _ in range(2))
    assert (first.best, first.bound, first.work) == (second.best, second.bound, second.work)


def test_a_model_that_grows_too_large_claims_nothing(busy, monkeypatch):
    monkeypatch.setattr(model, "MOST_ROWS", 10)
    assert alone(busy).status == "unknown"


def test_a_solver_process_that_dies_is_reported(busy, monkeypatch):
    child = Child()
    child.close()
    monkeypatch.setattr(backend, "_child", lambda: child)
    with pytest.raises(cpsched.SolverError, match="its process ended"):
        alone(busy)
