"""The order of trains through the single line beside a closure."""

import random
from itertools import permutations

import pytest
from attrs import evolve

from cpsched import Closure, Station, Turnaround, solve
from cpsched.problem.charges import PARTS, Claims, full_charges
from cpsched.problem.lowering import lower
from cpsched.problem.sites import sites
from cpsched.solvers.apportioning import Apportioning
from cpsched.solvers.context import Options, SolveContext
from cpsched.solvers.search.sequencer import Sequencer, can_sequence
from cpsched.solvers.site_bounds import InOrder
from tests.checker.builders import MIN, closing, line, run

RULES = {"headway": 2 * MIN, "meet": MIN}
WHOLE_WAY = Closure("A", "C", "1")


def site_of(instance):
    problem = lower(instance).problem
    (site,) = sites(problem)
    return site, Sequencer(SolveContext(problem, Options()), site, full_charges(problem, [site])[0])


def shuttles(rng, count, spread):
    """Trains as (is up, start, minutes for each section, weight)."""
    return [
        (rng.random() < 0.5, rng.randrange(5, spread), rng.choice((3, 6)), rng.choice((1, 2)))
        for _ in range(count)
    ]


def double_line(trains, *works, rules=RULES, **options):
    runs = [
        run(
            f"T{n}",
            "ABC" if up else "CBA",
            at,
            at + each,
            at + 2 * each,
            line="11" if up else "22",
            weight=weight,
        )
        for n, (up, at, each, weight) in enumerate(trains)
    ]
    return line(*runs, tracks=("1", "2"), rules=rules, works=works, **options)


def by_hand(order):
    """The cost of one order through A - C, in which trains neither meet nor overtake."""
    cost, gone = 0, []
    for up, at, each, weight in order:
        entry = max([at] + [start + 2 if way == up else end + 1 for way, start, end in gone])
        end = max([entry + 2 * each] + [end + 2 for way, _, end in gone if way == up])
        gone.append((up, entry, end))
        cost += weight * (end - at - 2 * each)
    return cost


@pytest.mark.parametrize("seed", range(12))
def test_a_wide_beam_finds_the_best_order_and_a_narrow_one_brackets_it(seed):
    trains = [(True, 5, 3, 1), (False, 6, 6, 1), *shuttles(random.Random(seed), 5, 40)]
    site, sequencer = site_of(double_line(trains, closing(0, 900, closes=WHOLE_WAY)))
    best = min(map(by_hand, permutations(trains))) / site.problem.cost_unit
    wide, narrow = (sequencer.solve(0, 900 * site.problem.minute, width) for width in (800, 1))
    assert wide.bound == wide.cost == best
    assert by_hand([trains[job] for job in wide.order]) / site.problem.cost_unit == best
    assert narrow.bound <= best <= narrow.cost


@pytest.mark.parametrize("seed", range(8))
def test_trains_far_apart_in_time_are_ordered_as_well(seed):
    """The beam does not try a train that would leave earlier ones waiting too long."""
    trains = [(True, 5, 3, 1), (False, 6, 6, 1), *shuttles(random.Random(seed), 5, 90)]
    site, sequencer = site_of(double_line(trains, closing(0, 900, closes=WHOLE_WAY)))
    best = min(map(by_hand, permutations(trains))) / site.problem.cost_unit
    found = [sequencer.solve(0, 900 * site.problem.minute, width) for width in (1, 2, 800)]
    assert all(each.bound <= best <= each.cost for each in found) and found[-1].bound == best


def test_more_trains_than_fit_in_a_group_are_all_ordered():
    trains = [(bool(n % 2), 10 + 30 * (n // 2), 3, 1) for n in range(130)]
    site, sequencer = site_of(double_line(trains, closing(0, 2400, closes=WHOLE_WAY)))
    result = sequencer.solve(0, 2400 * site.problem.minute, 12)
    assert sorted(result.order) == list(range(130))
    assert 63 * 7 <= result.bound * site.problem.cost_unit <= 65 * 7


def test_a_place_to_pass_leaves_the_longer_stretch():
    trains = run("up", "ABC", 0, 4, 14, line="11"), run("down", "CBA", 0, 10, 14, line="22")

    works = evolve(closing(0, 60), closes=[Closure("A", "B", "1"), Closure("B", "C", "1")])
    station = Station("B", 10, tracks=["1", "2", "3"])
    site, _ = site_of(line(*trains, b=station, tracks=("1", "2"), rules=RULES, works=[works]))
    spans = {sum(site.ways[train].detour.least[a:b]) for train, (a, b) in site.line.ends.items()}
    assert spans == {10 * site.problem.minute}


def test_with_two_tracks_left_there_is_no_single_line():
    trains = run("up", "AB", 0, 10, line="1"), run("down", "BA", 0, 10, line="3")
    works = [closing(0, 60, closes=Closure("A", "B", "1"))]
    (site,) = sites(lower(line(*trains, tracks=("1", "2", "3"), rules=RULES, works=works)).problem)
    assert not can_sequence(site)


def test_trains_pass_before_the_works_or_wait_for_their_end():
    site, sequencer = site_of(line(run("T", "AB", 20, 30), works=[closing((0, 60), 25)]))
    costs = [sequencer.solve(start, start + 25, 3).cost * site.problem.cost_unit for start in (0, 29, 30)]
    assert (site.problem.minute, costs) == (1, [5, 34, 0])


def varied(seed):
    """A few trains past one or two closures, under rules that are drawn at random."""
    rng = random.Random(seed)
    rules = {
        "headway": rng.choice((0, 1, 3)) * MIN,
        "meet": rng.choice((0, 1, 2)) * MIN,
        "wrong_road_time": rng.choice((0, 1)) * MIN,
        "works_margin": rng.choice((0, 2)) * MIN,
        "max_early": rng.choice((0, 0, 3)) * MIN,
        "cancel_cost": rng.choice((None, None, 12)),
        "one_train": rng.random() < 0.2,
    }
    stretches = [[WHOLE_WAY], [Closure("A", "B", "2")], [Closure("B", "C")]]
    stretches.append([Closure("A", "B", "1"), Closure("B", "C", rng.choice("12"))])
    works = [
        closing(
            (start := rng.randrange(20), start + rng.choice((0, 15))),
            rng.randrange(10, 60),
            id=f"W{n}",
            closes=each,
        )
        for n, each in enumerate(rng.choice(stretches))
    ]
    station = Station(
        "B", 10, tracks=rng.choice(([], ["1", "2"], ["1", "2", "3"])), crossovers=rng.random() < 0.6
    )
    trains = shuttles(rng, 5, 45)
    pairs = [(a, b) for a, b in permutations(range(5), 2) if trains[a][0] != trains[b][0]]
    turns = [Turnaround(f"T{a}", f"T{b}", MIN) for a, b in pairs if trains[b][1] > trains[a][1] + 13][
        : seed % 2
    ]
    return double_line(trains, *works, rules=rules, b=station, turnarounds=turns)


def in_units(seed):
    """Two or three units that shuttle past one or two closures, with little time to turn."""
    rng = random.Random(seed)
    trains, turns = [], []
    for _ in range(rng.choice((2, 3))):
        is_up, start, minutes = rng.random() < 0.5, rng.randrange(15), rng.choice((3, 5))
        for trip in range(rng.choice((2, 3))):
            turns += [Turnaround(f"T{len(trains) - 1}", f"T{len(trains)}", rng.choice((0, 2)) * MIN)] * bool(
                trip
            )
            trains.append((is_up, start, minutes, rng.choice((1, 1, 3))))
            is_up, start = not is_up, start + 2 * minutes + rng.randrange(3, 8)
    base = varied(seed)
    rules = evolve(base.rules, cancel_cost=None)
    return evolve(double_line(trains, *base.possessions, b=base.stations[1], turnarounds=turns), rules=rules)


def bound_in_order(instance, is_apportioned=True):
    problem = lower(instance).problem
    context, claims, total = SolveContext(problem, Options()), Claims(problem, sites(problem)), 0
    apportioning = Apportioning(context, claims, problem.minute)
    while is_apportioned and not apportioning.finished:
        apportioning.step()
    assert (claims.by_payer(apportioning.shares) < 1 + 1e-9).all()
    for site, charges in claims.charges(apportioning.shares).items():
        if can_sequence(site):
            search = InOrder(context, site, charges)
            while not search.finished:
                search.step()
            total += search.bound
    return total * problem.cost_unit / PARTS


@pytest.mark.parametrize("build", [varied, in_units])
def test_the_bound_never_passes_the_optimum_and_is_mostly_near_it(build):
    pairs = [
        (bound_in_order(each), solve(each, method="cpsat", workers=1).objective)
        for each in map(build, range(20))
    ]
    pairs = [(bound, cost) for bound, cost in pairs if cost is not None]
    assert [pair for pair in pairs if pair[0] > pair[1] + 1e-6] == []
    assert sum(bound for bound, _ in pairs) > 0.5 * sum(cost for _, cost in pairs)


def test_an_order_that_only_seems_to_clear_the_line_sooner_does_not_raise_the_bound():
    """With no headway, the quick train may follow the slow one and still leave first, as far as lags tell."""
    rules = {"headway": 0, "meet": 2 * MIN, "wrong_road_time": MIN}
    works = closing(0, 60, closes=Closure("A", "B", "2"))
    instance = double_line(
        [(False, 14, 5, 3), (False, 13, 3, 1), (True, 23, 3, 3), (True, 30, 5, 1)], works, rules=rules
    )
    assert bound_in_order(instance) <= solve(instance, method="cpsat", workers=1).objective == 16


def test_a_unit_that_comes_back_is_as_late_as_it_went_out():
    trains = [(True, 10, 5, 1), (False, 9, 5, 3), (False, 40, 5, 1)]
    turning = [Turnaround("T0", "T2", 20 * MIN)]
    works = closing(0, 100, closes=WHOLE_WAY)
    free, tied = (double_line(trains, works, turnarounds=each) for each in ((), turning))
    assert (bound_in_order(free), bound_in_order(tied)) == (10, 20)
    assert solve(tied, workers=1).objective == 20


def test_a_train_that_passes_two_sites_is_charged_at_the_one_that_delays_it():
    """The busy site holds up nobody, but by load it has nearly all the shares."""
    trains = [(True, 10, 5, 1), (False, 6, 5, 1)]
    locals_ = [run(f"L{n}", "BC", 40 + 12 * n, 50 + 12 * n, line="1") for n in range(8)]
    works = [closing(0, 150, id=id, closes=Closure(*ends, "1")) for id, ends in (("W", "AB"), ("X", "BC"))]
    instance = double_line(trains, *works, b=Station("B", 10, tracks=["1", "2", "3"]))
    instance = evolve(instance, trains=[*instance.trains, *locals_])
    assert bound_in_order(instance, False) < 1
    assert 4 < bound_in_order(instance) <= solve(instance, workers=1).objective == 5
