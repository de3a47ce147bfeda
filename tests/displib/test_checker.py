import csv

import pytest

from cpsched.displib import Displib, Solution, read_problem, read_solution
from cpsched.displib.checker import check
from cpsched.displib.model import Component, Event, Operation, Usage

SOLVED = ["nor1_critical_0", "nor2_1", "smi_close_0", "smi_headway_4", "swi_1", "wab_small_1"]


def train(*resources, release=0, exit_on=None, **first):
    """An entry, five units of time on each resource, and an exit."""
    uses = [Operation(5, (i + 2,), resources=(Usage(name, release),)) for i, name in enumerate(resources)]
    uses[0] = uses[0]._replace(**first)
    return (Operation(0, (1,)), *uses, Operation(0, (), resources=(Usage(exit_on),) if exit_on else ()))


def rules(trains, *events):
    entries = [(0, index, 0) for index in range(len(trains))]
    verdict = check(Displib(trains), Solution(tuple(Event(*each) for each in (*entries, *events))))
    return [violation.rule for violation in verdict.conflicts]


@pytest.mark.parametrize("name", SOLVED)
def test_published_solutions_have_their_published_cost(data, name):
    with open(data / "displib/best_known.csv") as file:
        best = {row["name"]: int(row["best_known"]) for row in csv.DictReader(file)}
    problem = read_problem(data / f"displib/problems/{name}.json")
    assert check(problem, read_solution(data / f"displib/solutions/{name}.json")) == ((), best[name])


@pytest.mark.parametrize(("name", "cost"), [("headway1", 34), ("swapping1", 30), ("swapping2", 15)])
def test_the_formats_own_cases_pass(data, name, cost):
    folder = data / "displib/spec-cases"
    problem = read_problem(folder / f"displib_testinstances_{name}.json")
    solution = read_solution(folder / f"displib_solution_testinstances_{name}.json")
    assert check(problem, solution) == ((), cost)


def test_order_at_equal_times_matters():
    trains = (train("a"), train("a"))
    assert rules(trains, (0, 0, 1), (5, 0, 2), (5, 1, 1), (10, 1, 2)) == []
    assert rules(trains, (0, 0, 1), (5, 1, 1), (5, 0, 2), (10, 1, 2)) == ["resource"]


def test_trains_cannot_swap():
    trains = (train("a", "b"), train("b", "a"))
    assert rules(trains, (0, 0, 1), (0, 1, 1), (5, 0, 2), (5, 1, 2), (10, 0, 3), (10, 1, 3)) == ["resource"]


def test_release_time_binds_only_other_trains():
    trains = (train("a", "a", release=3), train("a"))
    first = [(0, 0, 1), (5, 0, 2), (10, 0, 3)]
    assert rules(trains, *first, (13, 1, 1), (18, 1, 2)) == []
    assert rules(trains, *first, (12, 1, 1), (18, 1, 2)) == ["release time"]


def test_an_exit_never_frees_its_resources():
    trains = (train("a", exit_on="b"), train("b"))
    assert rules(trains, (0, 0, 1), (5, 0, 2), (900, 1, 1), (905, 1, 2)) == ["resource"]


@pytest.mark.parametrize(
    ("events", "broken"),
    [
        ([(2, 0, 1), (7, 0, 2)], []),
        ([(1, 0, 1), (7, 0, 2)], ["start bound"]),
        ([(4, 0, 1), (9, 0, 2)], ["start bound"]),
        ([(2, 0, 1), (6, 0, 2)], ["duration"]),
        ([(2, 0, 1), (1, 0, 2)], ["time order", "duration"]),
        ([(2, 0, 2)], ["route"]),
        ([(2, 0, 1)], ["route"]),
        ([(2, 0, 1), (7, 0, 2), (7, 1, 0)], ["reference"]),
    ],
)
def test_one_trains_rules(events, broken):
    assert rules((train("a", start_lb=2, start_ub=3),), *events) == broken


@pytest.mark.parametrize(("arrival", "cost"), [(5, 0), (6, 10), (8, 16)])
def test_the_objective_is_recomputed_and_compared(arrival, cost):
    problem = Displib((train("a"),), (Component(0, 2, threshold=6, coeff=3, increment=10),))
    events = (Event(0, 0, 0), Event(0, 0, 1), Event(arrival, 0, 2))
    assert check(problem, Solution(events, cost)) == ((), cost)
    assert [each.rule for each in check(problem, Solution(events, cost + 1)).conflicts] == ["objective"]
