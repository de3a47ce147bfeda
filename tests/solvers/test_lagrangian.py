"""The Lagrangian bound: never above the optimum, and tight where that can be worked out by hand."""

from random import Random

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from cpsched.problem.domain import lower_bound
from cpsched.problem.lowering import lower
from cpsched.problem.model import FOREVER, Hold, Job, Operation, Path, Penalty, Problem, Resource, Sharing
from cpsched.solvers.context import Options, SolveContext
from cpsched.solvers.lagrangian.bound import LagrangianBound
from cpsched.solvers.lagrangian.dives import Dives
from cpsched.solvers.lagrangian.network import relax
from cpsched.solvers.lagrangian.tree import Tree
from cpsched.solvers.run import run
from cpsched.solvers.search.data import SearchData
from cpsched.solvers.search.negotiate import negotiate
from cpsched.solvers.search.price_grid import new_price_grid
from cpsched.solvers.search.starts import find_first_plan
from cpsched.solvers.search.tables import OPS
from cpsched.testing import instances

TRAINS, WORKS = 1, 2


def bound_of(problem, cutoff, *, band=FOREVER, tick_cost=1.0, work=0.01):
    """The tree's own bound, which no known cost caps."""
    relaxation = relax(problem, cutoff, band)
    if relaxation is None:
        return None
    tree = Tree(relaxation, tick_cost)
    tree.grow(work, FOREVER)
    return tree.bound


def train(*holds, start=0, ticks=10, late=1, skip_cost=None):
    operation = Operation(ticks, ticks, start, holds=holds, penalties=(Penalty(start, late),))
    return Job("train", ((operation,),), skip_cost, Path((0,), (start, start + ticks)))


def problem_of(*jobs, sharing=Sharing.EXCLUSIVE, headway=0):
    return Problem(jobs, (Resource("track", sharing, headway), Resource("closure")), 0, 100)


def started(problem):
    context, data = SolveContext(problem, Options(work_limit=100, time_limit=600)), SearchData(problem)
    context.raise_bound(sum(lower_bound(problem, job) for job in range(len(problem.jobs))))
    find_first_plan(context, data, None, insist=True)
    return context, LagrangianBound(context, data.minute_cost)


def test_three_trains_that_want_one_track_at_once_wait_one_and_two_turns():
    assert bound_of(problem_of(*(train(Hold(0), ticks=4) for _ in range(3))), 50) == 4 + 8


def test_trains_in_a_queue_wait_a_headway():
    problem = problem_of(train(Hold(0)), train(Hold(0)), sharing=Sharing.QUEUE, headway=3)
    assert bound_of(problem, 50) == 3


def test_a_possession_cannot_be_spread_over_its_window():
    """Works of 10 start by tick 10. Only that start spares a dear train at 9, and one at 15 then waits 5."""
    works = Job("works", ((Operation(10, 10, 0, 10, (Hold(1, group=WORKS),)),),))
    trains = (train(Hold(1, group=TRAINS), start=at, ticks=1, late=late) for at, late in ((9, 9), (15, 1)))
    problem = problem_of(*trains, works)
    assert bound_of(problem, 200) == optimum_by_cpsat(problem) == 5


def test_trains_of_one_group_share_a_resource():
    assert bound_of(problem_of(train(Hold(0, group=TRAINS)), train(Hold(0, group=TRAINS))), 50) == 0


def test_a_train_whose_own_holds_overlap_pays_once():
    """Each keeps the track from 0 to 7, with both its operations holding it from 2 to 5."""
    held = (Hold(0, 0, 3),)
    stages = (Operation(2, 2, 0, holds=held, penalties=(Penalty(0, 1),)),), (Operation(2, 2, holds=held),)
    jobs = (Job("train", stages) for _ in range(2))
    assert bound_of(problem_of(*jobs), 50) == 7


@pytest.mark.parametrize(("band", "skip_cost", "bound"), [(50, None, 10), (3, None, 4), (50, 6, 6)])
def test_a_train_that_is_skipped_or_beyond_the_band_pays_no_more_than_that_costs(band, skip_cost, bound):
    jobs = (train(Hold(0), skip_cost=skip_cost) for _ in range(2))
    assert bound_of(problem_of(*jobs), 50, band=band) == bound


def test_there_is_no_bound_with_a_peak_or_with_costs_that_could_overflow():
    peak = Operation(1, 1, 0, holds=(Hold(0),), penalties=(Penalty(0, 1, peak=True),))
    _, bound = started(problem_of(Job("one", ((peak,),)), Job("other", ((peak,),))))
    assert bound.finished and not bound.share
    assert (
        relax(problem_of(train(Hold(0), late=10**13), train(Hold(0), late=10**13)), 10**14, FOREVER) is None
    )


def optimum_by_cpsat(problem):
    context = run(problem, "cpsat", Options(work_limit=2, time_limit=600))
    return context.score.cost if context.status == "optimal" else None


@given(instances(), st.sampled_from([0, 1, 30]), st.sampled_from([2, 90]))
def test_the_bound_never_passes_the_proven_optimum_of_an_instance(instance, excess_minutes, band_minutes):
    problem = lower(instance).problem
    assume(not problem.has_peak and (optimum := optimum_by_cpsat(problem)) is not None)
    minute = SearchData(problem).minute_cost
    cutoff, band = optimum + int(excess_minutes * minute), int(band_minutes * minute)
    bound = bound_of(problem, cutoff, band=band, tick_cost=minute / problem.minute, work=0.02)
    assume(bound is not None)
    assert bound <= optimum


def odd_problem(random):
    """A tiny Problem with all that the model allows of a hold or a cost, whether or not a railway has it."""
    pick, end = random.choice, 8

    def hold(least, is_works):
        anchors = pick([(0, 1), (0, 1), (0, 0), (1, 1)])
        start = pick([0, 0, -1, 1, *([-FOREVER] if is_works else [])])
        shortest = start - least * (anchors[1] - anchors[0])
        stop = max(shortest, pick([0, 0, 1, 2, *([FOREVER] if is_works else [])]))
        resource = pick([0, 0, 1, 2])
        group = (WORKS if is_works else TRAINS) if resource == 1 else pick([0, 0, 0, 0, TRAINS, WORKS])
        return Hold(resource, start, stop, group, *anchors)

    def operation(is_works, following):
        least, earliest = pick([0, 1, 2, 3]), pick([0, 0, 1, 2])
        return Operation(
            least,
            least + pick([0, 0, 1, 2, 4]),
            earliest,
            earliest + pick([2, 4, end]),
            tuple(hold(least, is_works) for _ in range(pick([1, 2, 3]))),
            pick([None, None, (random.randrange(following),)]) if following else None,
            cost=pick([0, 0, 3]),
            rate=pick([0, 0, 1]),
            penalties=(Penalty(pick([0, 0, 2]), pick([0, 1, 3]), pick([0, 0, 1]), pick([0, 0, 2])),),
        )

    def job(is_works):
        counts = [pick([1, 1, 2]) for _ in range(pick([1, 2]))]
        stages = tuple(
            tuple(operation(is_works, following) for _ in range(count))
            for count, following in zip(counts, [*counts[1:], 0], strict=True)
        )
        timetable = None if is_works else Path((0,) * len(stages), (0,) * (len(stages) + 1))
        return Job("job", stages, None if is_works else pick([None, 12, 30]), timetable)

    third = Resource("third", pick(list(Sharing)), pick([1, 2]))
    third = third._replace(headway=0) if third.sharing == Sharing.EXCLUSIVE else third
    jobs = job(False), job(False), job(pick([False, True])), job(True)
    return Problem(
        jobs[pick([0, 1]) :], (Resource("track"), Resource("closure"), third), 0, end, grain=pick([1, 2])
    )


@settings(max_examples=max(150, settings().max_examples))
@given(st.integers(0, 10**9), st.sampled_from([0, 5, 40]), st.sampled_from([1, 4, FOREVER]))
def test_the_bound_never_passes_the_optimum_of_an_odd_problem(seed, excess, band):
    problem = odd_problem(Random(seed))
    optimum = optimum_by_cpsat(problem)
    assume(optimum is not None)
    bound = bound_of(problem, optimum + excess, band=band)
    assume(bound is not None)
    assert bound <= optimum


def hub():
    from models.hub_network import reconstruction

    return lower(reconstruction()).problem


def test_the_bound_of_a_dense_station_repeats():
    def course():
        context, bound = started(hub())
        first = context.bound
        for _ in range(4):
            bound.step()
        assert context.bound > first
        return context.bound, context.work

    assert course() == course()


def test_a_bound_that_does_not_gain_gives_up_its_share():
    """Another subsolver has proven all but one unit of the cost already."""
    context, bound = started(hub())
    context.raise_bound(context.score.cost - 1)
    assert bound.share == 1
    for _ in range(12):
        bound.step()
    assert bound.share < 1 and not bound.is_leading


def test_dives_wait_for_the_tree_and_then_find_the_optimum_of_a_dense_station():
    context, bound = started(hub())
    dives, first = Dives(context, SearchData(context.problem), bound, 1), context.score.cost
    assert not dives.share
    while not dives.share:
        bound.step()
    for _ in range(20):
        dives.step()
    optimum = run(context.problem, "auto", Options(work_limit=30, time_limit=600))
    assert optimum.status == "optimal"
    assert context.bound <= context.score.cost == optimum.score.cost < first


def test_negotiation_keeps_a_pinned_start_and_avoids_the_ticks_that_the_guide_prices():
    works = Job("works", ((Operation(10, 10, 0, 30, (Hold(1),)),),))
    problem = problem_of(train(Hold(0), ticks=2), works)
    data = SearchData(problem)
    grid = new_price_grid(problem, data.arrays, 1)
    grid.pins[1] = data.arrays.jobs[1, OPS], 17
    grid.guide[0, -grid.origin : 3 - grid.origin] = 50.0
    negotiate(data.arrays, grid, 1, 1000.0, 1.0)
    assert data.paths.read(grid.best) == (Path((0,), (3, 5)), Path((0,), (17, 27)))
