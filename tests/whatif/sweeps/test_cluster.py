import json
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest

from cpsched import InputError
from cpsched.whatif import sweep
from cpsched.whatif.sweeps import cluster
from tests.whatif.lines import hourly

distributed = pytest.importorskip("distributed", reason="Dask is not installed")

WINDOWS = {"starts": "06:00..11:00/20min", "durations": "40min,1h", "time_limit": 60}


@contextmanager
def dask(*arguments):
    command = [sys.executable, "-m", "dask", *map(str, arguments), "--host", "127.0.0.1"]
    command += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


def address_in(file):
    for _ in range(1200):
        if file.exists() and file.read_text().endswith("}"):
            return json.loads(file.read_text())["address"]
        time.sleep(0.1)
    raise AssertionError("the scheduler did not start")


def test_a_cluster_gives_the_local_rows_though_a_worker_is_killed(tmp_path):
    with dask("scheduler", "--port", 0, "--scheduler-file", tmp_path / "scheduler.json"):
        address = address_in(tmp_path / "scheduler.json")
        worker = ("worker", address, "--nthreads", 1, "--no-nanny", "--local-directory", tmp_path)
        with dask(*worker) as victim, dask(*worker), distributed.Client(address) as client:
            client.wait_for_workers(2, timeout=120)

            def kill_one(done, total):
                if done == 8:
                    victim.kill()

            rows = sweep(hourly(), "welding", scheduler=address, progress=kill_one, **WINDOWS)
            assert victim.wait(60) != 0
            assert len(client.nthreads()) == 1
    assert rows == sweep(hourly(), "welding", workers=1, **WINDOWS)
    assert {row.status for row in rows} == {"optimal", "infeasible"}


def test_an_address_where_no_scheduler_answers(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as ours, pytest.raises(InputError, match="no Dask scheduler answers"):
        ours.bind(("127.0.0.1", 0))
        sweep(hourly(), "welding", scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}")


def test_without_dask_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with socket.socket() as ours, pytest.raises(InputError, match="`dask` extra"):
        ours.bind(("127.0.0.1", 0))
        sweep(hourly(), "welding", scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}")
