"""The starting plans that a planner would think of, and tidying."""

import pytest
from attrs import evolve

from cpsched import Closure, Instance, Rules, Section, Station, Turnaround, Window, check
from cpsched.problem.cost import cost
from cpsched.problem.faults import faults
from cpsched.problem.lowering import lower
from cpsched.problem.waiting import waiting_in_order, with_late_works
from cpsched.solvers.context import Options, SolveContext
from cpsched.solvers.decomposition import Decomposition
from cpsched.solvers.search.data import SearchData
from cpsched.solvers.search.drivers import Annealer
from cpsched.solvers.search.flight_search import FlightSearch
from cpsched.solvers.search.starts import find_first_plan, tidy
from tests.checker.builders import MIN, closing, line, run


def begun(instance):
    lowered = lower(instance)
    context, data = SolveContext(lowered.problem, Options(work_limit=100)), SearchData(lowered.problem)
    annealer = Annealer(context, data, 0, fast=False)
    return lowered, context, annealer, annealer.place_works(lowered.problem.timetable)


def test_waiting_passes_a_delay_down_a_units_trains():
    ways = ("AB", "BA") * 3
    trains = [run(f"T{n}", way, 15 + 20 * n, 25 + 20 * n) for n, way in enumerate(ways)]
    turnarounds = [Turnaround(f"T{n}", f"T{n + 1}", 5 * MIN) for n in range(5)]
    lowered, _, _, draft = begun(line(*trains, works=[closing(10, 20)], turnarounds=turnarounds))
    waited = waiting_in_order(lowered.problem, draft)
    assert faults(lowered.problem, waited) is None
    assert [train.delay // MIN for train in lowered.plan(waited).trains] == [15, 10, 5, 0, 0, 0]


def test_waiting_that_must_be_punctual_gives_up_at_a_limit_on_delay():
    def waited(limit, **options):
        instance = line(run("T", "AB", 15, 25), works=[closing(10, 20)], rules={"max_delay": limit * MIN})
        lowered, _, _, draft = begun(instance)
        return waiting_in_order(lowered.problem, draft, **options)

    assert waited(14) is not None and waited(14, is_punctual=True) is None
    assert waited(15, is_punctual=True) == waited(15) is not None


def test_a_rule_is_looked_at_again_when_either_of_its_jobs_changes():
    trains = run("out", "AB", 15, 25), run("back", "BA", 30, 40)
    problem = lower(
        line(*trains, tracks=("1", "2"), turnarounds=[Turnaround("out", "back", 5 * MIN)])
    ).problem
    out, back = sound = problem.timetable
    late, later = (path._replace(times=tuple(time + 1 for time in path.times)) for path in sound)
    assert "turnaround" in faults(problem, (late, back), sound)
    assert faults(problem, (late, later), sound) is faults(problem, (out, later), sound) is None
    assert "turnaround" in faults(problem, (late, back), (late, later))


def test_waiting_needs_every_possession_placed():
    lowered, *_ = begun(line(run("T", "AB", 15, 25), works=[closing(10, 20)]))
    assert waiting_in_order(lowered.problem, lowered.problem.timetable) is None


def test_trains_turn_first_in_first_out_on_both_sides_of_a_blockade():
    trains = [
        run(f"{way}{n}", way, *(30 * n + 20 + offset + 10 * stop for stop in range(4)))
        for n in range(4)
        for way, offset in (("ABCD", 0), ("DCBA", 5))
    ]
    instance = Instance(
        stations=[Station(id, turning=5 * MIN if id in "BC" else None) for id in "ABCD"],
        sections=[Section(*ends, ("1", "2")) for ends in ("AB", "BC", "CD")],
        rules=Rules(gap_cost=5, cancel_cost=200, max_delay=10 * MIN),
        trains=trains,
        possessions=[closing(0, 300, closes=Closure("B", "C"))],
    )
    lowered, _, _, draft = begun(instance)
    plan = lowered.plan(lowered.turned(draft))
    assert check(instance, plan).ok
    assert plan.objective == 8 * 5
    assert {(turn.from_[-1], turn.to[-1]) for turn in plan.turns} == {(n, n) for n in "0123"}

    # Each train must leave out a section whichever turns are made, which shows before any two are merged.
    context = SolveContext(lowered.problem, Options())
    assert context.offer(lowered.turned(draft))
    proof = Decomposition(context, 1)
    while not context.proven:
        proof.step()
    assert max(len(component.jobs) for component in proof.component_of) == 1


def test_flights_beat_letting_the_undisturbed_direction_keep_its_times():
    trains = [run(f"up{n}", "AB", 3 * n, 3 * n + 6, line="1") for n in range(20)]
    trains += [run(f"down{n}", "BA", 3 * n, 3 * n + 6, line="2") for n in range(40)]
    works = [closing(0, 120, closes=Closure("A", "B", "1"))]
    instance = line(*trains, tracks=("1", "2"), rules={"headway": MIN, "meet": MIN}, works=works)
    lowered, context, annealer, draft = begun(instance)
    find_first_plan(context, annealer.data, None, insist=False)
    before = min(context.score.cost, cost(lowered.problem, waiting_in_order(lowered.problem, draft)))
    flights = FlightSearch(context, annealer.data, 0)
    while flights.share():
        flights.step()
    assert context.score.cost < before / 2
    resumed = SolveContext(lowered.problem, Options())
    resumed.is_resumed = resumed.offer(context.best)
    again = FlightSearch(resumed, annealer.data, 0)
    again.step()
    assert again._value == pytest.approx(context.score.cost, rel=0.02)


def test_tidying_holds_no_train_for_nothing():
    instance = line(run("T", "ABC", 0, (10, 11), 60), tracks=("1", "2"))
    (train,) = instance.trains
    quick = [evolve(call, min_run=10 * MIN) for call in train.calls[:2]]
    lowered, context, annealer, _ = begun(
        evolve(instance, trains=[evolve(train, calls=[*quick, train.calls[2]])])
    )
    (booked,) = lowered.problem.timetable
    assert context.offer((booked._replace(times=(0, 0, 10, 30, 60, 60)),))
    assert (context.score.cost, context.score.drift) == (0, 19)
    tidy(context, annealer.data)
    assert context.best == (booked,)


def test_waiting_gives_up_once_its_delay_has_spread_too_far():
    trains = [run(f"T{n}", "AB", 2 * n, 2 * n + 5) for n in range(30)]
    lowered, _, _, draft = begun(line(*trains, rules={"headway": 2 * MIN}, works=[closing(0, 4)]))
    assert cost(lowered.problem, waiting_in_order(lowered.problem, draft)) == 30 * 4
    assert waiting_in_order(lowered.problem, draft, most_holds=10) is None


def test_on_a_full_line_the_works_start_as_late_as_they_can():
    trains = [run(f"T{n}", "AB", 2 * n, 2 * n + 1) for n in range(30)]
    works = evolve(closing(0, 10), start=[Window(0, 40 * MIN)])
    lowered, _, _, draft = begun(line(*trains, rules={"headway": 2 * MIN}, works=[works]))
    waited = waiting_in_order(lowered.problem, with_late_works(lowered.problem, draft))
    assert lowered.plan(waited).objective == 10 * 10


def test_flights_come_near_the_best_plan_on_a_line_that_is_full_to_its_headway():
    """The best that any method has found costs 118."""
    trains = [run(f"up{n}", "AB", 3 * n, 3 * n + 3, line="1") for n in range(12)]
    trains += [run(f"down{n}", "BA", 3 * n + 1, 3 * n + 4, line="2") for n in range(12)]
    turnarounds = [Turnaround(f"up{n}", f"down{n + 3}", 2 * MIN) for n in range(9)]
    works = [closing((3, 12), 16, closes=Closure("A", "B", "1"))]
    rules = {"headway": 3 * MIN, "meet": MIN}
    instance = line(*trains, tracks=("1", "2"), rules=rules, works=works, turnarounds=turnarounds)
    lowered, context, annealer, draft = begun(instance)
    assert context.offer(waiting_in_order(lowered.problem, draft))
    flights = FlightSearch(context, annealer.data, 0)
    while flights.share():
        flights.step()
    assert context.score.cost * lowered.problem.cost_unit <= 118 * 1.05
