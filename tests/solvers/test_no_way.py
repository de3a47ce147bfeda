"""A train whose timetable asks for what the track does not allow."""

import pytest

from cpsched import Station, StationTrack, Track, Turnaround, solve
from tests.checker.builders import MIN, closing, line, run


def stops_where_it_cannot(**options):
    """Without crossovers at B, the down line leads only to a track with no platform."""
    station = Station("B", 10, tracks=["1", StationTrack("2", stop=False)], crossovers=False)
    trains = (
        run("up", "ABC", 0, 10, 20, line="11"),
        run("down", "CBA", 30, (40, 42), 52, line="22", **options),
    )
    return line(
        *trains,
        b=station,
        tracks=(Track("1", way="forward"), "2"),
        works=[closing(0, 5)],
        turnarounds=[Turnaround("up", "down", MIN)],
    )


@pytest.mark.parametrize("method", ["auto", "cpsat", "milp", "windows"])
def test_it_is_cancelled_if_it_may_be_and_otherwise_there_is_no_plan(method):
    plan = solve(stops_where_it_cannot(cancel_cost=7), method=method)
    assert (plan.objective, [train.cancelled for train in plan.trains]) == (5 + 7, [False, True])
    assert solve(stops_where_it_cannot(), method=method).status == "infeasible"
