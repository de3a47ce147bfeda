"""Settling conflicts one by one, and annealing those decisions."""

import pytest
from attrs import evolve
from hypothesis import given, settings

from cpsched import Closure, Connection, Instance, Section, Station, StationTrack, Turnaround, Window, check
from cpsched.problem.domain import lower_bound
from cpsched.problem.faults import faults
from cpsched.problem.lowering import lower
from cpsched.problem.model import FOREVER
from cpsched.solvers.context import Options, SolveContext
from cpsched.solvers.search.data import SearchData
from cpsched.solvers.search.dispatcher import Dispatcher
from cpsched.solvers.search.drivers import Annealer
from cpsched.solvers.search.placing import with_works_of
from cpsched.solvers.search.state import OUT
from cpsched.testing import instances
from tests.checker.builders import MIN, closing, line, run

RULES = {"headway": 2 * MIN, "meet": MIN}


def dispatched(instance, work=0.0):
    lowered = lower(instance)
    context = SolveContext(lowered.problem, Options(work_limit=work + 0.01))
    data = SearchData(lowered.problem)
    draft = Annealer(context, data, 0, fast=True).place_works(lowered.problem.timetable)
    dispatcher = Dispatcher(context, data, 0)
    is_settled = dispatcher.settle(draft, as_given=False, seconds=0.01) is not None
    while is_settled and context.best and work and not context.expired:
        dispatcher.step()
    dispatcher.board.flush(context)
    return lowered, context, dispatcher if is_settled else None


def delays(instance, work=0.0):
    lowered, context, _ = dispatched(instance, work)
    plan = lowered.plan(context.best)
    assert check(instance, plan).ok
    return {train.id: None if train.cancelled else train.delay // MIN for train in plan.trains}


def shuttle(**options):
    """One unit, and a terminus with one track and no siding."""
    trains = [run("out", "AB", 0, 10), run("back", "BA", 20, 30), run("again", "AB", 60, 70)]
    turnarounds = [Turnaround("out", "back", 5 * MIN), Turnaround("back", "again", 5 * MIN)]
    instance = line(*trains, turnarounds=turnarounds, **options)
    return evolve(instance, stations=[Station("A"), Station("B", tracks=[StationTrack("1")], sidings=0)])


@settings(max_examples=40)
@given(instances())
def test_whatever_dispatching_holds_to_be_settled_is_feasible(instance):
    problem = lower(instance).problem
    if all(lower_bound(problem, job) < FOREVER for job in range(len(problem.jobs))):
        lowered, context, dispatcher = dispatched(instance, work=0.02)
        if dispatcher and not (dispatcher.state.now.status == OUT).any():
            assert context.best is not None
            assert faults(lowered.problem, dispatcher.data.paths.read(dispatcher.state.now)) is None


def test_a_late_train_is_not_shut_out_of_a_full_line():
    trains = [run(f"T{n}", "AB", 2 * n, 2 * n + 5) for n in range(30)]
    found = delays(line(*trains, rules=RULES, works=[closing(0, 4)]))
    assert sum(found.values()) == 30 * 4


def test_the_train_that_loses_less_gives_way():
    trains = run("up", "AB", 0, 10, line="1"), run("down", "BA", 8, 18, line="2")
    works = [closing(0, 120, closes=Closure("A", "B", "1"))]
    assert delays(line(*trains, tracks=("1", "2"), rules=RULES, works=works)) == {"up": 0, "down": 3}


def test_a_unit_waits_at_its_platform_for_the_line_to_open():
    instance = shuttle(works=[closing(15, 35)])
    assert delays(instance) == {"out": 0, "back": 30, "again": 5}


@pytest.mark.parametrize("end", [35, 100])
def test_a_feeder_gives_way_and_holds_its_connection_whichever_ends_first(end):
    """That costs 2 minutes each. For `down` to give way would cost 18."""
    trains = [
        run("feeder", "ABCD", 0, 18, 28, end, line="111"),
        run("down", "CB", 10, 20, line="2"),
        run("branch", "CD", 31, 41, line="2"),
    ]
    instance = Instance(
        stations=[Station(id) for id in "ABCD"],
        sections=[Section(*ends, ("1", "2")) for ends in ("AB", "BC", "CD")],
        trains=trains,
        possessions=[closing(0, 120, closes=Closure("B", "C", "1"))],
        connections=[Connection("feeder", "branch", "C", 3 * MIN)],
    )
    assert delays(instance) == {"feeder": 2, "down": 0, "branch": 2}


def test_the_path_search_holds_a_train_whose_unit_has_arrived():
    problem = lower(shuttle(works=[closing(15, 10)])).problem
    context = SolveContext(problem, Options(work_limit=1))
    Annealer(context, SearchData(problem), 0, fast=False).begin(problem.timetable, as_given=False)
    assert context.score.cost * problem.cost_unit == 5


def test_a_cancelled_train_takes_its_units_later_trains_with_it():
    instance = shuttle(works=[closing(15, 600)], rules={"cancel_cost": 50})
    assert delays(instance) == {"out": 0, "back": None, "again": None}


def test_a_possession_is_moved_to_where_no_train_runs():
    trains = [run(f"T{n}", "AB", 20 * n, 20 * n + 5) for n in range(6)]
    works = evolve(closing(0, 60), start=[Window(0, 240 * MIN)])
    instance = line(*trains, rules=RULES, works=[works])
    assert sum(delays(instance).values()) > 100
    assert sum(delays(instance, work=0.2).values()) == 0


def two_sites():
    """Trains that keep to A - B or to B - C, each stretch with one track closed."""
    trains = [
        run(f"{way}{n}", way, (at := 7 * n + n * n % 5 + side), at + 4 + 3 * (n % 2), line=str(1 + side))
        for pair in (("AB", "BA"), ("BC", "CB"))
        for side, way in enumerate(pair)
        for n in range(15)
    ]
    works = [closing(0, 120, id=ends, closes=Closure(*ends, "1")) for ends in ("AB", "BC")]
    return line(*trains, tracks=("1", "2"), rules=RULES, works=works)


def test_two_dispatchers_on_one_board_improve_a_plan_and_keep_it_feasible():
    problem = lower(two_sites()).problem
    context, data = SolveContext(problem, Options(work_limit=1)), SearchData(problem)
    annealer = Annealer(context, data, 0, fast=True)
    annealer.take_turns(annealer.place_works(problem.timetable), [60, 61, *range(60)])
    before, first = context.score.cost, Dispatcher(context, data, 0)
    second = Dispatcher(context, data, 1, first.board)
    for dispatcher in (first, second) * 4:
        dispatcher.step()
        assert faults(problem, data.paths.read(first.board.now)) is None
        assert not len(first.board.changed(first.board.now, dispatcher.state.now))
    first.board.flush(context)
    assert context.score.cost == round(first.board.least) < before / 2


def test_a_dispatcher_starts_from_the_order_that_it_is_given():
    trains = run("up", "AB", 0, 10, line="1"), run("down", "BA", 8, 18, line="2")
    works = [closing(0, 120, closes=Closure("A", "B", "1"))]
    lowered, context, dispatcher = dispatched(line(*trains, tracks=("1", "2"), rules=RULES, works=works))
    draft = with_works_of(lowered.problem, context.best)
    settled = dispatcher.settle(draft, as_given=False, seconds=0.01, giving_way=[(0, 2), (0, 1)])
    assert [train.delay // MIN for train in lowered.plan(settled).trains] == [19, 0]


def test_a_whole_flight_can_go_ahead_of_a_train_that_none_of_them_should_pass_alone():
    """Each of the four would lose 10 minutes. To let one go first costs 18, and all four 27."""
    trains = [run("up", "AB", 0, 10, line="1", weight=1.5)]
    trains += [run(f"down{n}", "BA", 1 + 2 * n, 11 + 2 * n, line="2") for n in range(4)]
    works = [closing(0, 120, closes=Closure("A", "B", "1"))]
    instance = line(*trains, tracks=("1", "2"), rules=RULES, works=works)
    assert delays(instance, work=0.05) == {"up": 18, **{f"down{n}": 0 for n in range(4)}}


def test_a_train_that_is_late_for_no_reason_recovers():
    problem = lower(line(run("idle", "ABC", 0, 10, 20), rules=RULES)).problem
    context, (booked,) = SolveContext(problem, Options()), problem.timetable
    late = booked._replace(times=tuple(time + 5 * problem.minute for time in booked.times))
    assert Dispatcher(context, SearchData(problem), 0).recovered((late,)) == (booked,)
