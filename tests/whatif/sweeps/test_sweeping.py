import csv
import os
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import pytest
from attrs import evolve
from hypothesis import assume, given, settings

from cpsched import InputError, Overrun, Period, Turnaround, Work, check, solve
from cpsched.processes import Child, ChildLost
from cpsched.testing import instances
from cpsched.units import clock
from cpsched.whatif import sweep
from cpsched.whatif.sweeps import runner
from cpsched.whatif.sweeps.work_queue import WorkQueue
from models import parallel_single_track
from tests.whatif.lines import hourly, line, tamping, train, works

STARTS = "06:00..10:00/30min"


def test_rows_on_paper():
    rows = sweep(hourly(), "welding", starts=["06:20", "07:40"], durations="40min,1h,2h", workers=1)
    assert [(row.start, row.duration / 60) for row in rows[:3]] == [
        (clock("06:20"), 40),
        (clock("07:40"), 40),
        (clock("06:20"), 60),
    ]
    assert [row.objective for row in rows] == [0, 8 * 20, 7 * 20, 8 * 40, None, None]
    assert [row.rank for row in rows] == [1, 3, 2, 4, None, None]
    assert rows[-1].status == "infeasible"
    row = rows[1]
    assert (row.bound, row.delayed, row.cancelled, row.worst_delay, row.cost_per_hour) == (
        160,
        1,
        0,
        1200,
        240,
    )
    assert all(check(row.instance, row.plan).ok for row in rows[:4])


def test_one_sweep_gives_the_30_published_windows(data):
    with open(data / "closure-windows" / "expected.csv") as file:
        expected = {
            (clock(r["start"]), int(r["hours"]) * 3600): int(r["least_total_delay"])
            for r in csv.DictReader(file)
        }
    instance = parallel_single_track.build()
    rows = sweep(
        instance,
        instance.possessions[0].id,
        starts="06:00..18:00/1h",
        durations="3h,6h,9h",
        time_limit=60,
        workers=1,
    )
    found = {(row.start, row.duration): row.objective for row in rows if row.status == "optimal"}
    assert len(expected) == 30
    assert {window: found[window] for window in expected} == expected


def test_cost_per_hour_leaves_out_what_the_rest_costs():
    trains = [train("T", "AB", "07:50"), train("Far", "CD", "07:30")]
    instance = line(trains, [works("swept", "06:00", "2h"), works("other", "07:00", "1h", "CD")])
    (row,) = sweep(instance, "swept", workers=1)
    assert (row.objective, row.cost_per_hour) == (40, 5)


def test_an_optional_request_is_granted_and_the_other_rules_hold():
    request = works("w", "07:00", "1h", value=1, hours=Period("06:00", "12:00"))
    trains = [train("In", "AB", "07:50"), train("Out", "BC", "08:15")]
    instance = line(trains, [request], turnarounds=[Turnaround("In", "Out", "5min")])
    rows = sweep(instance, "w", starts="07:00,11:30", workers=1)
    assert [(row.status, row.objective) for row in rows] == [("optimal", 20), ("infeasible", None)]


def test_a_chain_is_scaled_and_a_free_start_is_chosen():
    chain = works("w", ("07:00", "09:00"), None, operations=[Work("tamp", "2h"), Work("sweep", "1h")])
    (row,) = sweep(line([train("T", "AB", "07:30")], [chain]), "w", durations="90min", workers=1)
    assert [(each.end - each.start) / 60 for each in row.plan.possessions[0].operations] == [60, 30]
    assert (row.objective, row.start) == (0, row.plan.possessions[0].start)


def test_simulation_finds_the_confidence_with_the_least_expected_cost():
    # With no buffer, half the runs hold T for 20 min. With a buffer it takes the wrong road for 3 min.
    closure = works("w", "07:00", "1h", track="1", overrun=Overrun("empirical", samples=[0, 1200]))
    instance = line([train("T", "AB", "08:00")], [closure], tracks="12", rules={"wrong_road_time": "3min"})
    low, high = sweep(instance, "w", confidences=[0.5, 0.9], runs=4000, workers=1)
    assert (low.buffer, low.objective, high.buffer, high.objective) == (0, 0, 1200, 3)
    assert (low.risk, low.expected_cost) == pytest.approx((0.5, 10), rel=0.05)
    assert (high.risk, high.expected_cost, high.rank) == (0, 3, 1)
    assert [(row.risk, row.rank) for row in sweep(instance, "w", confidences="50%,90%", workers=1)] == [
        (0.5, 1),
        (0, 2),
    ]


def test_a_window_that_runs_out_of_time_is_a_row():
    (row,) = sweep(tamping(), "tamping", time_limit=1e-9, workers=1)
    assert (row.status, row.objective, row.rank) == ("unknown", None, None)


def test_a_range_of_starts_may_cross_midnight():
    rows = sweep(hourly(), "welding", starts="23:00..01:00/1h", workers=1)
    assert [row.start / 3600 for row in rows] == [23, 24, 25]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"starts": "06:00..08:00"}, "has no step"),
        ({"starts": "06:00..08:00/0min"}, "does not run forwards"),
        ({"starts": "06:00:30"}, "off the time grid"),
        ({"starts": []}, "is empty"),
        ({"starts": "00:00..4000:00/1min"}, "more than the limit"),
        ({"starts": "00:00..23:00/1min", "durations": "1min..9h/1min"}, "more than the limit"),
        ({"durations": "3"}, "has no unit"),
        ({"durations": [3]}, "bare number is seconds"),
        ({"confidences": "1"}, "below 1"),
        ({"starts": "noonish", "durations": "long"}, "(?s)start: .*duration: "),
        ({"workers": 0}, "too small"),
        ({"method": "cp-sat"}, "Did you mean 'cpsat'"),
    ],
)
def test_bad_requests_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        sweep(tamping(), "tamping", **options)


def test_confidence_needs_an_overrun_and_the_possession_must_exist():
    with pytest.raises(InputError, match="has no overrun"):
        sweep(hourly(), "welding", confidences=[0.5])
    with pytest.raises(InputError, match="Did you mean 'welding'"):
        sweep(hourly(), "weld")


@pytest.fixture(scope="module")
def local():
    return sweep(hourly(), "welding", starts=STARTS, time_limit=60, workers=1)


@pytest.mark.parametrize(
    "pool", [ThreadPoolExecutor, lambda size: ProcessPoolExecutor(size, get_context("spawn"))]
)
def test_any_executor_gives_the_same_rows(pool, local):
    with pool(2) as executor:
        assert sweep(hourly(), "welding", starts=STARTS, time_limit=60, executor=executor) == local


def test_worker_processes_give_the_same_rows(monkeypatch, local):
    helped, solve_here = threading.Event(), runner.RowSolver.solve

    def after_a_helper(self, *arguments):
        assert helped.wait(120)
        return solve_here(self, *arguments)

    monkeypatch.setattr(runner.RowSolver, "solve", after_a_helper)
    rows = sweep(
        hourly(),
        "welding",
        starts=STARTS,
        time_limit=60,
        workers=2,
        progress=lambda done, _: done > 2 and helped.set(),
    )
    assert rows == local


def test_a_script_needs_no_main_guard(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        f"import os, sys\nsys.path.append({str(Path(__file__).parents[3])!r})\n"
        "from cpsched.processes import Child\n"
        "from tests.whatif.lines import hourly\n"
        "print('started', flush=True)\n"
        "worker = Child()\n"
        "print(worker.call(os.getpid) != os.getpid(), worker.call(hourly) == hourly())\n"
    )
    assert (
        subprocess.run([sys.executable, script], capture_output=True, text=True).stdout
        == "started\nTrue True\n"
    )


def test_a_worker_passes_on_errors_and_reports_its_death():
    worker = Child()
    with pytest.raises(InputError, match="not a clock time"):
        worker.call(clock, "soon")
    worker.kill()
    with pytest.raises(ChildLost):
        worker.call(clock, "07:00")
    worker.close()


def count_to(last, report):
    for number in range(last):
        report(number)
    return last


def test_a_child_reports_as_it_goes_and_can_be_quiet(capfd):
    child, reports = Child(quiet=True), []
    assert child.call(count_to, 3, report=reports.append) == 3
    assert child.call(os.write, 1, b"noise") == 5
    child.close()
    assert (reports, child.alive, capfd.readouterr()) == ([0, 1, 2], False, ("", ""))


def test_slots_take_runs_of_neighbours_and_take_over_from_a_lost_one():
    done = []
    work_queue = WorkQueue(range(9), lambda index, slot: done.append((slot, index)))

    def second(index):
        if index == 7:
            raise ChildLost
        return "second"

    def first(index):
        if index == 0:
            with pytest.raises(ChildLost):
                work_queue.work(second)
        return "first"

    work_queue.work(first)
    assert done == [("second", 5), ("second", 6), *(("first", index) for index in (0, 1, 2, 3, 4, 7, 8))]


@settings(max_examples=settings().max_examples // 3)
@given(instances())
def test_each_row_is_what_a_separate_solve_finds(instance):
    assume(instance.possessions)
    first, step = instance.possessions[0], instance.resolution
    starts = [first.start[0].earliest // step * step + shift * step for shift in (0, 3)]
    for start, row in zip(
        starts, sweep(instance, first.id, starts=starts, runs=5, time_limit=20, workers=1), strict=True
    ):
        alone = solve(
            evolve(instance, possessions=[evolve(first, start=start, value=None), *instance.possessions[1:]]),
            workers=1,
        )
        assert (row.status, row.objective) == (alone.status, alone.objective)
