"""New orders through single lines, leading trains to them, and keeping the pieces that gain."""

import math
import random
from itertools import accumulate, pairwise, permutations

import pytest
from attrs import evolve
from hypothesis import given, settings

from cpsched import Closure, Station, StationTrack, Turnaround, Window, check, solve
from cpsched.problem.cost import cost
from cpsched.problem.domain import lower_bound
from cpsched.problem.faults import faults
from cpsched.problem.links import Stretch, links
from cpsched.problem.lowering import lower
from cpsched.problem.model import FOREVER
from cpsched.problem.sites import sites
from cpsched.solvers.params import PORTFOLIO, SITE_MOVES
from cpsched.solvers.search.dispatcher import Dispatcher
from cpsched.solvers.search.dispatching.ledger import WINNERS
from cpsched.solvers.search.placing import moved_by, with_works_of
from cpsched.solvers.search.resequencer import Aim, Resequencer
from cpsched.solvers.search.site_moves import SiteMove
from cpsched.solvers.search.site_plans import SitePlans
from cpsched.solvers.search.site_search import SiteSearch
from cpsched.testing import instances
from tests.checker.builders import MIN, closing, line, run
from tests.solvers.test_dispatching import RULES, dispatched, two_sites
from tests.solvers.test_sequencing import WHOLE_WAY, by_hand, double_line, shuttles


def searching(instance):
    """With a dispatched plan on the board, and work to spare."""
    lowered, context, dispatcher = dispatched(instance)
    context.options = evolve(context.options, work_limit=100)
    return lowered, context, dispatcher


def on_board(lowered, dispatcher):
    """The board's schedule, which must be feasible and valued at its cost."""
    schedule = dispatcher.data.paths.read(dispatcher.board.now)
    assert faults(lowered.problem, schedule) is None
    assert not dispatcher.ledger.aims.any() and not dispatcher.board.reserved
    if not lowered.problem.has_peak:
        assert 0 <= dispatcher.board.now.value.sum() - cost(lowered.problem, schedule) < 5
    return schedule


def resequenced(instance):
    """The cost in minutes of the first site's new order, and the result."""
    lowered, context, dispatcher = searching(instance)
    resequencer = Resequencer(context, dispatcher.data, SitePlans(context).sequencers)
    before = sum(resequencer.take(dispatcher.state.now).values())
    assert resequencer.try_order(sites(lowered.problem)[0], None, allowance=1)
    found = resequencer.result()
    return (before - found.gain) * lowered.problem.cost_unit, found


@pytest.mark.parametrize("seed", range(8))
def test_annealing_finds_the_best_order_at_one_site(seed):
    trains = [(True, 5, 3, 1), (False, 6, 6, 1), *shuttles(random.Random(seed), 4, 30)]
    minutes, found = resequenced(double_line(trains, closing(0, 900, closes=WHOLE_WAY)))
    assert minutes == min(map(by_hand, permutations(trains)))
    assert minutes == by_hand([trains[aim.stretch.job] for aim in found.aims])


def test_a_train_that_must_wait_at_the_next_site_gives_way_at_this_one():
    """At A - B alone `up` would go first, which costs 3 minutes against 19. But B - C is shut until 0:50."""
    trains = run("up", "ABC", 0, 10, 20, line="11"), run("down", "BA", 8, 18, line="2")
    works = [
        closing(0, 120, id="single", closes=Closure("A", "B", "1")),
        closing(0, 50, id="shut", closes=Closure("B", "C")),
    ]
    instance = line(*trains, tracks=("1", "2"), rules=RULES, works=works)
    minutes, found = resequenced(instance)
    assert [aim.stretch.job for aim in found.aims] == [1, 0]
    assert minutes == solve(instance).objective == 40


def test_two_single_lines_that_share_their_trains_are_reordered_together():
    """Dispatching lets `up` pass both ahead of a flight."""
    trains = [run("up", "ABC", 0, 10, 20, line="11", weight=1.5)]
    trains += [run(f"near{n}", "BA", 1 + 2 * n, 11 + 2 * n, line="2") for n in range(4)]
    trains += [run(f"far{n}", "CB", 11 + 2 * n, 21 + 2 * n, line="2") for n in range(6)]
    works = [closing(0, 120, id=ends, closes=Closure(*ends, "1")) for ends in ("AB", "BC")]
    instance = line(*trains, tracks=("1", "2"), rules=RULES, works=works)
    lowered, context, dispatcher = searching(instance)
    before = lowered.plan(on_board(lowered, dispatcher)).objective
    SiteSearch(context, dispatcher.board).reorder(dispatcher)
    assert before > lowered.plan(on_board(lowered, dispatcher)).objective == solve(instance).objective


def into_a_terminus(tracks):
    """Three units run A - B in a flight, and come back in another. One of the two tracks is closed."""
    trains = [run(f"in{n}", "AB", 14 * n, 10 + 14 * n, line="1") for n in range(3)]
    trains += [run(f"out{n}", "BA", 15 + 14 * n, 25 + 14 * n, line="2") for n in range(3)]
    turnarounds = [Turnaround(f"in{n}", f"out{n}", 5 * MIN) for n in range(3)]
    works = [closing(0, 900, closes=Closure("A", "B", "1"))]
    terminus = Station("B", 10, tracks=[StationTrack(f"P{n}") for n in range(tracks)], sidings=0)
    return line(*trains, b=terminus, tracks=("1", "2"), rules=RULES, works=works, turnarounds=turnarounds)


@pytest.mark.parametrize("tracks", [1, 2, 3])
def test_a_terminus_takes_no_more_units_than_it_has_tracks(tracks):
    minutes, found = resequenced(instance := into_a_terminus(tracks))
    standing = accumulate(1 if aim.stretch.job < 3 else -1 for aim in found.aims)
    assert max(standing) <= tracks
    assert minutes == solve(instance).objective


def test_lateness_goes_to_the_next_stretch_of_the_unit_and_is_charged_once():
    trains = [run("out", "ABC", 0, 10, 20), run("back", "CBA", 30, 40, 50), run("last", "AB", 60, 70)]
    turnarounds = [Turnaround("out", "back", 4 * MIN), Turnaround("back", "last", 7 * MIN)]
    problem = lower(line(*trains, turnarounds=turnarounds)).problem

    def stretch(job, enters, leaves):
        times = problem.jobs[job].timetable.times
        exit = times.index(leaves * problem.minute)
        assert times[exit - 1] == enters * problem.minute
        return Stretch(job, exit - 1, exit)

    found, penalties = links(problem, [stretch(0, 0, 10), stretch(1, 40, 50)])
    assert found == [(0, 1, (10 + 4 + 10) * problem.minute)]
    assert [[each.target / problem.minute for each in own] for own in penalties] == [[10], [50, 53]]


def a_flight_behind_one():
    """Dispatching lets `up` go first, for 40 minutes in all. To let the four go first costs 27."""
    trains = [run("up", "AB", 0, 10, line="1", weight=1.5)]
    trains += [run(f"down{n}", "BA", 1 + 2 * n, 11 + 2 * n, line="2") for n in range(4)]
    return line(
        *trains, tracks=("1", "2"), rules=RULES, works=[closing(0, 120, closes=Closure("A", "B", "1"))]
    )


def test_trains_are_led_to_a_better_order():
    lowered, context, dispatcher = searching(instance := a_flight_behind_one())
    assert lowered.plan(on_board(lowered, dispatcher)).objective == 40
    SiteSearch(context, dispatcher.board).reorder(dispatcher)
    plan = lowered.plan(on_board(lowered, dispatcher))
    assert plan.objective == 27 and check(instance, plan).ok


def test_a_site_whose_move_fell_far_short_comes_first_again_but_not_for_ever():
    lowered, context, dispatcher = searching(a_flight_behind_one())
    (site,), search, shares = sites(lowered.problem), SiteSearch(context, dispatcher.board), []
    for _ in range(3):
        search.reorder(dispatcher)
        search._learn([site], 2.5 * SITE_MOVES.retry_minutes * dispatcher.data.minute_cost, 0)
        shares.append(search.share())
    assert shares[0] == PORTFOLIO.first_orders_share > shares[-1]


def test_aims_that_cannot_be_met_lose_nothing():
    lowered, context, dispatcher = searching(a_flight_behind_one())
    (site,), before = sites(lowered.problem), dispatcher.board.least
    late = 90 * lowered.problem.minute
    aims = [Aim(Stretch(each.job, each.first, each.last), late, late, ()) for each in site.passages]
    assert dispatcher.catch_up()
    gain = SiteMove(dispatcher, [site]).lead({site: context.best[site.job]}, aims)
    on_board(lowered, dispatcher)
    assert dispatcher.board.now.value.sum() == pytest.approx(before - gain) and gain >= 0


def test_a_released_train_is_not_put_on_a_timetable_that_it_cannot_keep():
    """It needs 12 minutes for its 10. With the works moved it meets nothing, so nothing routes it again."""
    slow = run("slow", "AB", 5, 15)
    slow = evolve(slow, calls=[evolve(slow.calls[0], min_run=12 * MIN), slow.calls[1]])
    works = evolve(closing(0, 20), start=[Window(0, 60 * MIN)])
    lowered, context, dispatcher = searching(line(slow, rules=RULES, works=[works]))
    (site,), train = sites(lowered.problem), lowered.problem.jobs[0]
    assert dispatcher.catch_up() and not train.allows(train.timetable)
    later = moved_by(lowered.problem.jobs[site.job], context.best[site.job], 60 * lowered.problem.minute)
    assert SiteMove(dispatcher, [site])._take_aims({site: later}, [])
    assert faults(lowered.problem, dispatcher.data.paths.read(dispatcher.state.now)) is None


def test_a_train_that_only_waits_for_the_sites_trains_is_released_with_them():
    """`behind` never passes the works, but follows `through`, which they have made late."""
    trains = [run("through", "ABC", 5, 15, 25), run("behind", "BC", 30, 36, weight=0.1)]
    works = evolve(closing(0, 19), start=[Window(0, 60 * MIN)])
    lowered, context, dispatcher = searching(line(*trains, rules=RULES, works=[works]))
    (site,), problem = sites(lowered.problem), lowered.problem
    assert dispatcher.catch_up() and context.best[1] != problem.jobs[1].timetable
    later = moved_by(problem.jobs[site.job], context.best[site.job], 60 * problem.minute)
    assert SiteMove(dispatcher, [site])._take_aims({site: later}, [])
    assert dispatcher.data.paths.read(dispatcher.state.now)[:2] == problem.timetable[:2]


def test_a_late_train_taken_from_a_plan_gives_way_to_those_that_it_waits_for():
    _, context, other = searching(a_flight_behind_one())
    dispatcher = Dispatcher(context, other.data, 0)
    dispatcher.settle(context.best, as_given=True, seconds=0.01)
    ledger = dispatcher.ledger
    for ahead, job in pairwise(sorted(range(5), key=lambda job: context.best[job].times[1])):
        assert ahead in ledger.winners[job, : ledger.jobs[job, WINNERS]]


def test_a_restart_moves_a_possession_and_keeps_only_gains():
    trains = [run(f"T{n}", "AB", 20 * n, 20 * n + 5) for n in range(6)]
    works = evolve(closing(0, 60), start=[Window(0, 240 * MIN)])
    lowered, context, dispatcher = searching(line(*trains, rules=RULES, works=[works]))
    search, values = SiteSearch(context, dispatcher.board), [dispatcher.board.least]
    while values[-1] > 1 and len(values) < 30:
        search.restart(dispatcher)
        values.append(dispatcher.board.now.value.sum())
        on_board(lowered, dispatcher)
    assert values == sorted(values, reverse=True) and values[0] > 100 and values[-1] < 1


def test_of_a_move_that_loses_as_a_whole_the_piece_that_gains_is_kept():
    """On each section, one order costs 3 minutes and the other 19; on B - C, twice that."""
    trains = [run("up", "AB", 0, 10, line="1"), run("down", "BA", 8, 18, line="2")]
    trains += [run("on", "BC", 0, 10, line="1", weight=2), run("off", "CB", 8, 18, line="2", weight=2)]
    works = [closing(0, 120, id=ends, closes=Closure(*ends, "1")) for ends in ("AB", "BC")]
    lowered, context, other = searching(line(*trains, tracks=("1", "2"), rules=RULES, works=works))
    draft, dispatcher = with_works_of(lowered.problem, context.best), Dispatcher(context, other.data, 0)
    context.score = None
    dispatcher.settle(draft, as_given=False, seconds=0.01, giving_way=[(0, 4), (0, 1)])
    assert lowered.plan(on_board(lowered, dispatcher)).objective == 19 + 2 * 3
    context.score = None
    dispatcher.settle(draft, as_given=False, seconds=0.01, giving_way=[(2, 5), (2, 3)])
    assert dispatcher.keep_if_cheaper(0) * lowered.problem.cost_unit == pytest.approx(16, abs=0.1)
    assert lowered.plan(on_board(lowered, dispatcher)).objective == 3 + 2 * 3


def test_a_reserved_site_is_left_alone():
    lowered, context, dispatcher = searching(two_sites())
    site, other = sites(lowered.problem)
    before = on_board(lowered, dispatcher)
    dispatcher.board.reserved.add(site)
    dispatcher.step()
    SiteSearch(context, dispatcher.board).reorder(dispatcher)
    dispatcher.board.reserved.remove(site)
    after = on_board(lowered, dispatcher)
    assert all(after[each.job] == before[each.job] for each in site.passages)
    assert any(after[each.job] != before[each.job] for each in other.passages)


def test_a_start_is_sought_right_behind_a_train():
    """The only gap of an hour opens at 1:07, between two of the starts that are compared first."""
    trains = [run(f"T{at}", "AB", at, at + 5) for at in (2, 32, 62, 127, 160, 190)]
    works = evolve(closing(0, 60), start=[Window(0, 120 * MIN)])
    lowered, context, _ = searching(line(*trains, rules=RULES, works=[works]))
    placed = SitePlans(context).with_best_times(with_works_of(lowered.problem, context.best))
    assert placed[-1].times[0] == 67 * lowered.problem.minute


@settings(max_examples=15)
@given(instances())
def test_site_moves_keep_any_plan_feasible(instance):
    problem = lower(instance).problem
    if all(lower_bound(problem, job) < FOREVER for job in range(len(problem.jobs))):
        lowered, context, dispatcher = searching(instance)
        if dispatcher and context.best and dispatcher.catch_up():
            search, plans = SiteSearch(context, dispatcher.board), SitePlans(context)
            passed = {site: each for site, each in plans.sequencers.items() if site.passages}
            search.restart(dispatcher)
            for site in passed:
                assert dispatcher.catch_up()
                resequencer = Resequencer(context, dispatcher.data, passed)
                resequencer.take(dispatcher.state.now)
                if resequencer.try_order(site, None, [each for each in passed if each != site], math.inf):
                    _, works, aims = resequencer.result()
                    SiteMove(dispatcher, works).lead(works, aims)
                on_board(lowered, dispatcher)
            on_board(lowered, dispatcher)
