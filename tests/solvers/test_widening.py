"""Solving around the closures must give what solving the whole does."""

import pytest
from attrs import evolve
from hypothesis import given, settings

from cpsched import SolverError, Turnaround, check, solve
from cpsched.api import widening
from cpsched.api.pacing import Pacing
from cpsched.api.parts import Parts
from cpsched.checker import timetabled_plan
from cpsched.problem.lowering import Lowered, lower
from cpsched.solvers.context import Options, SolveContext
from cpsched.testing import instances
from tests.checker.builders import MIN, closing, line, run

IN_PARTS = evolve(widening.WIDENING, least_calls=0, first_share=1, most_share=1)


def in_parts(instance, **options):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(widening, "WIDENING", IN_PARTS)
        return solve(instance, workers=1, **options)


def recorded_rounds(monkeypatch):
    """A list that gains, for each round, its number of trains and whether it starts afresh."""
    rounds, solve_round = [], widening.Widening._round

    def recorded(self, trains, options, start):
        rounds.append((len(trains), start is None))
        return solve_round(self, trains, options, start)

    monkeypatch.setattr(widening.Widening, "_round", recorded)
    return rounds


def shuttle(**settings):
    """Only `out` meets the works. Its unit forms `back`, behind which runs `next`."""
    trains = run("out", "ABC", 15, 25, 35), run("back", "CBA", 45, 55, 65), run("next", "CBA", 50, 60, 70)
    return line(
        *trains,
        run("late", "ABC", 300, 310, 320),
        works=[closing(10, 20)],
        turnarounds=[Turnaround("out", "back", 5 * MIN)],
        **settings,
    )


def test_the_first_part_is_the_trains_that_pass_the_works():
    instance = shuttle()
    assert Parts(instance, timetabled_plan(instance)).first() == {"out"}


def test_the_part_widens_as_the_delay_spreads():
    instance, states = shuttle(rules={"headway": 3 * MIN, "meet": MIN}), []
    plan, whole = in_parts(instance, progress=states.append), solve(instance, workers=1)
    assert (plan.status, plan.objective, plan.bound) == ("optimal", whole.objective, whole.objective)
    assert plan.objective > 15 and check(instance, plan).ok
    assert min(state.objective for state in states if state.objective is not None) == plan.objective


def test_a_part_with_no_plan_proves_that_the_whole_has_none():
    assert in_parts(shuttle(rules={"max_delay": 5 * MIN})).status == "infeasible"


def test_a_conflict_of_the_timetable_far_from_the_works_is_resolved_too():
    instance = line(run("up", "AB", 300, 310), run("down", "BA", 305, 315), works=[closing(10, 20)])
    plan = in_parts(instance)
    assert (plan.status, plan.objective) == ("optimal", solve(instance).objective)
    assert plan.objective > 0


def test_one_conflict_of_the_timetable_near_the_works_draws_in_all_the_others_at_once(monkeypatch):
    pairs = [(run(f"up{at}", "BC", at, at + 10), run(f"down{at}", "CB", at + 5, at + 15)) for at in (25, 300)]
    instance = line(run("hit", "ABC", 15, 25, 26), *pairs[0], *pairs[1], works=[closing(10, 10)])
    rounds = recorded_rounds(monkeypatch)
    assert in_parts(instance).status == "optimal"
    assert [count for count, _ in rounds] == [1, 5]


@settings(max_examples=15)
@given(instances())
def test_parts_and_the_whole_agree(instance):
    plan, whole = in_parts(instance), solve(instance, workers=1)
    assert (plan.status, plan.objective) == (whole.status, pytest.approx(whole.objective))
    assert not plan.found or check(instance, plan).ok


def test_a_unit_that_stands_in_the_way_joins_with_both_its_trains():
    trains = run("in", "CB", 0, 10), run("out", "BC", 100, 110), run("hit", "AB", 15, 25)
    instance = line(*trains, works=[closing(10, 40)], turnarounds=[Turnaround("in", "out")])
    parts = Parts(instance, timetabled_plan(instance))
    assert parts.near(solve(parts.instance_of({"hit"})), MIN) == {"in", "out"}


def test_a_delay_draws_in_a_units_later_trains_until_their_turnarounds_absorb_it():
    trains = [run(f"T{n}", way, 20 * n, 20 * n + 10) for n, way in enumerate(("AB", "BA") * 2)]
    instance = line(*trains, turnarounds=[Turnaround(f"T{n}", f"T{n + 1}", 6 * MIN) for n in range(3)])
    parts = Parts(instance, timetabled_plan(instance))
    reached = [len(parts.knocked_on({"T0"}, minutes * MIN)) for minutes in (0, 4, 5, 8, 9, 60)]
    assert reached == [1, 1, 2, 2, 3, 4]


def test_a_delay_draws_in_the_queue_behind_it_until_the_gaps_absorb_it():
    """T0 waits until minute 30. Each later train is due 5 minutes after the last, and can follow in 3."""
    trains = [run(f"T{n}", "AB", 20 + 5 * n, 24 + 5 * n) for n in range(8)]
    instance = line(*trains, works=[closing(10, 20)], rules={"headway": 3 * MIN})
    parts = Parts(instance, timetabled_plan(instance))
    assert parts.queued(solve(parts.instance_of({"T0"}))) == {"T1", "T2", "T3", "T4"}


@pytest.mark.parametrize(("first_share", "is_whole"), [(0.2, True), (0.9, False)])
def test_a_great_delay_that_spreads_far_goes_to_the_whole_afresh(first_share, is_whole, monkeypatch):
    """The works hold up T0, and it the queue behind. The night's trains are never reached."""
    queue = [run(f"T{n}", "AB", 20 + 5 * n, 24 + 5 * n) for n in range(8)]
    night = [run(f"N{n}", "AB", 600 + 30 * n, 604 + 30 * n) for n in range(8)]
    instance = line(*queue, *night, works=[closing(10, 20)], rules={"headway": 3 * MIN})
    best, rounds, states = solve(instance, workers=1), recorded_rounds(monkeypatch), []
    monkeypatch.setattr(widening, "WIDENING", evolve(IN_PARTS, first_share=first_share))
    monkeypatch.setattr(SolveContext, "is_near_bound", False)
    plan = solve(instance, workers=1, progress=states.append)
    assert (plan.status, plan.objective) == ("optimal", best.objective)
    assert (rounds[1][0] == len(instance.trains), rounds[1][1]) == (is_whole, is_whole)
    costs = [state.objective for state in states if state.objective is not None]
    assert costs == sorted(costs, reverse=True) and costs[-1] == plan.objective


@pytest.mark.parametrize("solver", [solve, in_parts])
def test_a_plan_that_the_checker_rejects_is_never_returned(solver, monkeypatch):
    plan = Lowered.plan

    def unhindered(lowered, schedule):
        return evolve(plan(lowered, schedule), trains=timetabled_plan(lowered.instance).trains)

    monkeypatch.setattr(Lowered, "plan", unhindered)
    with pytest.raises(SolverError, match="the checker rejects"):
        solver(shuttle())


def test_a_part_whose_cost_is_overstated_is_refused(monkeypatch):
    plan = Lowered.plan
    monkeypatch.setattr(Lowered, "plan", lambda *given: evolve(plan(*given), objective=1000))
    with pytest.raises(SolverError, match="The objective is stated as 1000"):
        in_parts(shuttle())


def paced(now, has_plan, monkeypatch):
    """Of a limit of 10 s, for a timetable that took 1 s to lay out."""
    monkeypatch.setattr("time.monotonic", lambda: 1.0)
    pacing = Pacing(Options(time_limit=10), 0.0)
    monkeypatch.setattr("time.monotonic", lambda: now)
    pacing.has_plan = has_plan
    return pacing


def test_rounds_leave_time_to_repair_and_check_a_first_plan(monkeypatch):
    early, late = (paced(now, False, monkeypatch).next_round(is_whole=False)[0] for now in (1, 6))
    assert early.hard_search_limit < early.search_limit < 9 - 3 * 1.5
    assert 0 < late.search_limit == late.hard_search_limit < 0.5
    assert paced(11, False, monkeypatch).can_check


def test_a_last_round_keeps_back_the_time_for_a_check_only_if_it_gains(monkeypatch):
    options, is_last = paced(6, True, monkeypatch).next_round(is_whole=False)
    assert (is_last, options.time_limit, options.gain_reserve) == (True, 4, 1.5)
    problem = lower(line(run("T", "AB", 15, 25))).problem
    context, (booked,) = SolveContext(problem, options), problem.timetable
    assert context.offer((booked._replace(times=tuple(time + 1 for time in booked.times)),))
    before = context.time_left
    assert context.offer((booked,)) and context.time_left == pytest.approx(before - 1.5)
    assert not paced(9, True, monkeypatch).can_check


def test_lowering_ends_at_the_time_limit(monkeypatch):
    monkeypatch.setattr("cpsched.api._LEAST_LOWERING_SECONDS", 0)
    assert (
        solve(shuttle(), time_limit=1e-9).status == in_parts(shuttle(), time_limit=1e-9).status == "unknown"
    )
