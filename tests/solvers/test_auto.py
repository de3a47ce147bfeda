import os
import signal
import subprocess
import sys

import pytest
from attrs import evolve

import cpsched
from cpsched import InputError, Rules, Session, SolverError, Window, check, generate, solve
from cpsched.problem.lowering import lower
from cpsched.solvers.context import Options, SolveContext
from models import single_track
from tests.checker.builders import MIN, closing, line, run


def test_an_easy_instance_is_proven_without_numba(tmp_path):
    program = (
        "import sys, cpsched; from tests.checker.builders import *;"
        "instance = line(run('T', 'AB', 15, 25), works=[closing(10, 10)]);"
        "plan = cpsched.solve(instance, workers=1, work_limit=5);"
        "print(plan.status, plan.objective, 'numba' in sys.modules)"
    )
    environment = {**os.environ, "CPSCHED_CACHE": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, env=environment)
    assert done.stdout.split() == ["optimal", "5.0", "False"], done.stderr
    assert not list(tmp_path.rglob("compiling"))


def test_a_seed_and_a_work_limit_repeat_exactly():
    instance = single_track.build()
    first, second = (solve(instance, workers=1, seed=3, work_limit=2, time_limit=600) for _ in range(2))
    assert first.status == "feasible"
    assert evolve(first, seconds=0) == evolve(second, seconds=0)


def test_ctrl_c_returns_the_best_plan_so_far():
    sent = []

    def interrupt(progress):
        if progress.objective is not None and not sent:
            sent.append(progress.objective)
            os.kill(os.getpid(), signal.SIGINT)

    instance, session = single_track.build(), Session()
    plan = session.solve(instance, time_limit=600, progress=interrupt)
    assert session.interrupted
    assert plan.status == "feasible"
    assert plan.objective <= sent[0]
    assert check(instance, plan).ok


def test_a_start_is_kept_even_if_there_is_no_time_to_improve_it():
    instance = line(run("T", "AB", 15, 25), works=[closing(10, 10)])
    assert solve(instance, start_from=solve(instance), time_limit=1e-9).objective == 5


def test_a_start_from_another_window_is_repaired():
    instance = generate.line()
    works = [evolve(each, start=each.start[0].earliest) for each in instance.possessions]
    later = [evolve(each, start=each.start[0].earliest + 20 * MIN) for each in instance.possessions]
    start, variant = solve(evolve(instance, possessions=works)), evolve(instance, possessions=later)
    assert check(variant, Session().solve(variant, start_from=start, any_plan=True)).ok


@pytest.mark.parametrize("method", ["auto", "cpsat"])
def test_ties_go_to_the_preferred_start_and_then_to_the_usual_track(method):
    works = evolve(closing(minutes=10), start=Window(0, 60 * MIN, 22 * MIN))
    instance = line(run("T", "AB", 15, 25), run("U", "AB", 90, 100), works=[works])
    plan = solve(instance, method=method)
    assert (plan.objective, plan.possession("W").start) == (0, 25 * MIN)
    assert [each.track for train in plan.trains for each in train.runs] == ["1", "1"]


def test_works_that_cannot_both_fit_are_proven_so_on_a_long_fine_horizon():
    works = [closing(10, 30), closing(20, 30, id="X")]
    instance = line(run("T", "AB", 15, 25), works=works)
    instance = evolve(instance, resolution="1s", rules=Rules(works_overlap=False))
    assert solve(instance, workers=1).status == "infeasible"


def test_a_proof_that_a_plan_contradicts_is_an_error():
    instance = line(run("T", "AB", 15, 25), works=[closing(10, 10)])
    lowered = lower(instance)
    context = SolveContext(lowered.problem, Options())
    context.raise_bound(10**6)
    with pytest.raises(SolverError):
        context.offer(lowered.schedule(solve(instance)))


def test_bad_options_are_all_named():
    with pytest.raises(InputError, match=r"(?s)Did you mean 'cpsat'.*workers"):
        solve(line(run("T", "AB", 15, 25)), method="cp-sat", workers=0)


def test_every_public_name_exists():
    assert [name for name in cpsched.__all__ if not hasattr(cpsched, name)] == []
