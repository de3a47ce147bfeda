"""Tiny random DISPLIB problems, and their optima by trying every order of events."""

from cpsched.displib import Displib, Solution
from cpsched.displib.checker import check
from cpsched.displib.model import Component, Event, Operation, Usage

SWAP = {
    "trains": [
        [
            {"start_ub": 0, "min_duration": 0, "successors": [1]},
            {"min_duration": 4, "resources": [{"resource": first}], "successors": [2]},
            {"min_duration": 4, "resources": [{"resource": second}], "successors": [3]},
            {"min_duration": 0, "successors": []},
        ]
        for first, second in (("west", "east"), ("east", "west"))
    ],
    "objective": [
        {"type": "op_delay", "train": train, "operation": 3, "threshold": 8, "coeff": 1} for train in (0, 1)
    ],
}
"""Opposing trains on a single line. They cannot swap, so one waits 8 for the other."""


def random_problem(random):
    sizes = random.choice([(4, 4), (5, 3), (3, 3, 2)])
    trains = tuple(tuple(_operation(random, index, size) for index in range(size)) for size in sizes)
    objective = tuple(
        Component(train, operation, random.randint(0, 6), random.randint(0, 3), random.choice((0, 0, 5)))
        for train, size in enumerate(sizes)
        for operation in (random.randrange(size), size - 1)
    )
    return Displib(trains, objective)


def _operation(random, index, size):
    onward = range(index + 1, size)
    last = not onward
    count = int(random.random() < 0.15) if last else random.choice((0, 1, 1, 1, 2))
    return Operation(
        random.choice((0, 0, 2, 3)),
        tuple(each for each in onward if each == index + 1 or random.random() < 0.25),
        random.choice((0, 0, 0, 4)) if index else 0,
        random.choice((0, None) if index == 0 else (None, None, None, 6)),
        tuple(Usage(random.choice("abc"), random.choice((0, 0, 0, 2))) for _ in range(count)),
    )


def optimum(problem):
    """The least cost of a solution that the checker accepts, or None."""
    verdicts = (check(problem, Solution(events)) for events in _event_lists(problem, ()))
    return min((verdict.objective for verdict in verdicts if verdict.ok), default=None)


def _event_lists(problem, events):
    """Every order of events, each as early as that order allows."""
    latest = {event.train: event for event in events}
    moves = [
        (train, operation)
        for train, operations in enumerate(problem.trains)
        for operation in (operations[latest[train].operation].successors if train in latest else (0,))
    ]
    if not moves:
        yield events
    for train, index in moves:
        operation = problem.trains[train][index]
        needed = {usage.resource for usage in operation.resources}
        times, current = [operation.start_lb], {}
        for event in events:
            if event.train != train and event.train in current:
                left = current[event.train].resources
                times += [event.time + release for resource, release in left if resource in needed]
            current[event.train] = problem.trains[event.train][event.operation]
            times.append(event.time + current[event.train].min_duration * (event.train == train))
        yield from _event_lists(problem, (*events, Event(max(times), train, index)))
