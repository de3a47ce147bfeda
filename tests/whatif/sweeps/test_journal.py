import json
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from attrs import evolve
from hypothesis import given, strategies

from cpsched import InputError, check
from cpsched.formats.native.unstructure import to_plain
from cpsched.whatif import load_sweep, sweep
from cpsched.whatif.sweeps.row_solver import RowSolver
from cpsched.whatif.sweeps.runner import SweepInterrupted
from tests.whatif.lines import hourly, tamping

WINDOWS = {"starts": "06:00..08:30/30min", "durations": "40min,1h", "workers": 1, "time_limit": 60}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    path = tmp_path_factory.mktemp("sweep") / "journal.jsonl"
    return sweep(hourly(), "welding", journal=path, **WINDOWS), path.read_bytes()


@pytest.fixture
def solved(monkeypatch):
    """The windows that are really solved."""
    points, solve = [], RowSolver.solve
    monkeypatch.setattr(
        RowSolver, "solve", lambda self, point, plan: points.append(point) or solve(self, point, plan)
    )
    return points


def test_a_killed_sweep_neither_redoes_nor_loses_a_row(tmp_path, finished, solved):
    journal = tmp_path / "journal.jsonl"
    script = (
        "import os\nfrom cpsched.whatif import sweep\nfrom tests.whatif.lines import hourly\n"
        f"sweep(hourly(), 'welding', journal={str(journal)!r}, **{WINDOWS},\n"
        f"      progress=lambda done, _: done == 5 and os.kill(os.getpid(), {int(signal.SIGTERM)}))"
    )
    assert subprocess.run([sys.executable, "-c", script], cwd=Path(__file__).parents[3]).returncode
    rows = sweep(hourly(), "welding", journal=journal, **WINDOWS)
    assert (rows, len(solved)) == (finished[0], 12 - 5)
    assert all(check(row.instance, row.plan).ok for row in rows if row.rank)


def test_a_torn_last_line_is_solved_again(tmp_path, finished, solved):
    journal = tmp_path / "journal.jsonl"
    journal.write_bytes(finished[1][:-30])
    assert sweep(hourly(), "welding", journal=journal, **WINDOWS) == finished[0]
    assert len(solved) == 1
    assert load_sweep(journal) == finished[0]


def test_a_saved_plan_that_fails_the_check_is_solved_again(tmp_path, finished, solved):
    *lines, last = map(json.loads, finished[1].splitlines())
    last["trains"].pop()
    (journal := tmp_path / "journal.jsonl").write_text("".join(json.dumps(x) + "\n" for x in [*lines, last]))
    assert sweep(hourly(), "welding", journal=journal, **WINDOWS) == finished[0]
    assert len(solved) == 1
    assert load_sweep(journal) == finished[0]


def test_a_wider_sweep_solves_only_the_new_windows(tmp_path, finished, solved):
    (journal := tmp_path / "journal.jsonl").write_bytes(finished[1])
    assert len(sweep(hourly(), "welding", journal=journal, **WINDOWS | {"starts": "08:00..09:00/30min"})) == 6
    assert [point.start / 3600 for point in solved] == [9, 9]


def test_only_a_longer_time_limit_reopens_unproven_rows(tmp_path):
    def statuses(**options):
        return [
            row.status for row in sweep(tamping(), "tamping", journal=tmp_path / "j", workers=1, **options)
        ]

    assert statuses(time_limit=1e-9) == statuses() == ["unknown"]
    assert statuses(time_limit=60) == ["optimal"]


def test_ctrl_c_keeps_the_finished_rows(tmp_path):
    def interrupt(done, total):
        if done == 3:
            raise KeyboardInterrupt

    with pytest.raises(SweepInterrupted) as stop:
        sweep(hourly(), "welding", journal=tmp_path / "j", progress=interrupt, **WINDOWS)
    assert len(stop.value.rows) == 3
    assert load_sweep(tmp_path / "j") == stop.value.rows


def test_a_changed_instance_or_simulation_is_refused_and_the_journal_kept(tmp_path, finished):
    (journal := tmp_path / "journal.jsonl").write_bytes(finished[1])
    with pytest.raises(InputError, match="the instance has changed"):
        sweep(evolve(hourly(), trains=hourly().trains[1:]), "welding", journal=journal, **WINDOWS)
    with pytest.raises(InputError, match="other runs"):
        sweep(hourly(), "welding", journal=journal, runs=10, **WINDOWS)
    assert journal.read_bytes() == finished[1]


def test_another_file_is_never_overwritten(tmp_path):
    (notes := tmp_path / "notes.txt").write_text("Ring the depot.\nThen")
    with pytest.raises(InputError, match="not a sweep's journal"):
        sweep(hourly(), "welding", journal=notes, **WINDOWS)
    assert notes.read_text() == "Ring the depot.\nThen"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_printed_rows_load_again(tmp_path, finished, encoding):
    (path := tmp_path / "rows.json").write_text(json.dumps([to_plain(row) for row in finished[0]]), encoding)
    assert load_sweep(path) == finished[0]


@given(strategies.floats(0, 1), strategies.integers(0, 40), strategies.binary(max_size=4))
def test_damage_gives_rows_or_a_clear_error(tmp_path, finished, share, cut, junk):
    at = int(share * len(finished[1]))
    (path := tmp_path / "damaged").write_bytes(finished[1][:at] + junk + finished[1][at + cut :])
    try:
        assert len(load_sweep(path)) <= 12
    except InputError as error:
        assert error.faults[0].file == str(path)
