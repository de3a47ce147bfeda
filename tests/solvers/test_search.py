"""The kernels, held against the Problem's own definition of a feasible schedule and its cost."""

import pytest
from hypothesis import given, settings

from cpsched import solve
from cpsched.problem.cost import cost
from cpsched.problem.domain import lower_bound
from cpsched.problem.faults import faults
from cpsched.problem.lowering import lower
from cpsched.problem.model import FOREVER, Hold, Job, Operation, Path, Penalty, Problem, Resource
from cpsched.solvers.context import Options, SolveContext
from cpsched.solvers.search.data import SearchData
from cpsched.solvers.search.drivers import Annealer, Negotiator
from cpsched.testing import instances


def annealed(problem, *, fast, seconds=0.0):
    context = SolveContext(problem, Options(work_limit=100))
    annealer = Annealer(context, SearchData(problem), 1, fast=fast)
    annealer.begin(problem.timetable, as_given=False)
    if seconds:
        annealer.step(seconds)
    return annealer, context


@pytest.mark.parametrize("fast", [False, True])
@settings(max_examples=60)
@given(instances())
def test_whatever_annealing_holds_to_be_complete_is_feasible(fast, instance):
    problem = lower(instance).problem
    if any(lower_bound(problem, job) == FOREVER for job in range(len(problem.jobs))):
        return
    annealer, _ = annealed(problem, fast=fast, seconds=0.01)
    if annealer.complete:
        assert faults(problem, annealer.schedule()) is None


@given(instances())
def test_compiled_and_interpreted_kernels_make_the_same_first_plan(instance):
    problem = lower(instance).problem
    if all(lower_bound(problem, job) < FOREVER for job in range(len(problem.jobs))):
        assert annealed(problem, fast=True)[1].best == annealed(problem, fast=False)[1].best


@pytest.mark.parametrize("tick", [1, 60, 60_000])
def test_the_path_search_takes_the_first_gap_that_fits_on_any_grid(tick):
    def works(start, end):
        length = (end - start) * tick
        return Job("works", ((Operation(length, length, start * tick, start * tick, (Hold(0),)),),))

    stages = (
        (Operation(5 * tick, 5 * tick, 0, holds=(Hold(0),)),),
        (Operation(0, 0, penalties=(Penalty(5 * tick, 1),)),),
    )
    jobs = Job("train", stages), works(2, 10), works(14, 20), works(25, 90)
    problem = Problem(jobs, (Resource("track"),), 0, 200 * tick, minute=tick)
    assert annealed(problem, fast=False)[1].best[0] == Path((0, 0), (20 * tick, 25 * tick, 25 * tick))


def test_negotiation_moves_works_and_trains_to_the_optimum_of_a_dense_station():
    from models.hub_network import reconstruction

    problem = lower(reconstruction()).problem
    context = SolveContext(problem, Options(work_limit=100))
    negotiator = Negotiator(context, SearchData(problem), 1)
    for _ in range(20):
        negotiator.step()
    optimum = solve(reconstruction())
    assert optimum.status == "optimal"
    assert cost(problem, context.best) * problem.cost_unit == pytest.approx(optimum.objective)
