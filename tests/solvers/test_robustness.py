"""Costs at the limits, and the cache of compiled kernels."""

import gc
import os
import subprocess
import sys
import weakref

import pytest

from cpsched import check, solve
from cpsched.memory import long_lived
from cpsched.problem.cancellation import Abandoned, until
from cpsched.problem.lowering import lower
from cpsched.solvers import auto
from cpsched.solvers.search import cache, compiled
from cpsched.solvers.search.kernel import KERNELS
from cpsched.solvers.search.machine_code import MachineCode
from cpsched.solvers.search.tabulation import build_tables
from tests.checker.builders import MIN, closing, line, run


def dear(trains):
    """The unit of cost is a millionth of a second, so one cancellation costs 6e16."""
    runs = [run(str(n), "AB", 8 * n, 8 * n + 5, weight=1 if n else 0.333333) for n in range(trains)]
    rules = {"cancel_cost": 1e9, "max_delay": 30 * MIN}
    return line(*runs, works=[closing((0, 60), 8 * trains + 60)], rules=rules, resolution=1)


@pytest.mark.parametrize("method", ["cpsat", "windows"])
def test_costs_that_overflow_keep_the_plan_and_say_why(method, caplog):
    plan = solve(instance := dear(100), method=method, workers=1)
    assert plan.found and check(instance, plan).ok
    assert "Give weights fewer decimals" in caplog.text


def test_a_huge_cost_that_must_be_paid_is_not_taken_for_infeasibility():
    rules = {"cancel_cost": 1e9, "max_delay": 0}
    train = run("T", "AB", 10, 20, weight=0.333333, latest_arrival=15 * MIN)
    plan = solve(line(train, rules=rules, resolution=1), workers=1)
    assert (plan.status, plan.objective) == ("optimal", pytest.approx(1e9))


def test_the_key_of_the_cache_covers_every_kernel():
    modules = {function.__module__.partition(".search.")[2].replace(".", "/") for function in KERNELS}
    assert modules <= set(cache._COMPILED)


@pytest.fixture
def folder(monkeypatch, tmp_path):
    """The cache's folder, worked out afresh under these variables."""
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.setenv("HOME", str(tmp_path))
    for name in ("CPSCHED_CACHE", "XDG_CACHE_HOME"):
        monkeypatch.delenv(name, raising=False)
    for name in ("folder", "_name"):
        monkeypatch.setattr(cache, name, getattr(cache, name).__wrapped__)

    def find(**variables):
        for name, value in variables.items():
            monkeypatch.setenv(name, value)
        return cache.folder()

    return find


CODE = MachineCode(b"machine\ncode", "symbol", "int", ["float"])


def test_an_empty_xdg_cache_home_is_ignored(folder, tmp_path):
    assert folder(XDG_CACHE_HOME="").parent == tmp_path / ".cache" / "cpsched"


def test_another_processor_has_its_own_cache(folder):
    cache.write("anneal", CODE)
    assert cache.read("anneal") == CODE
    folder(NUMBA_CPU_NAME="generic")
    assert cache.read("anneal") is None


@pytest.mark.parametrize("damage", [lambda data: data[:-1], lambda data: data[:-1] + b"?", lambda data: b""])
def test_a_cache_with_a_damaged_or_lost_file_is_not_ready(folder, damage):
    cache.write("anneal", CODE)
    assert cache.is_ready(["anneal"]) and not cache.is_ready(["anneal", "dispatch"])
    (file,) = folder().iterdir()
    file.write_bytes(damage(file.read_bytes()))
    assert not cache.is_ready(["anneal"])


def test_a_read_only_cache_is_read_and_what_it_lacks_goes_elsewhere(folder, monkeypatch):
    cache.write("anneal", CODE)
    usual = folder()
    monkeypatch.setattr(cache, "_is_writable", lambda _: False)
    cache.write("dispatch", CODE)
    assert cache.is_ready(["anneal", "dispatch"])
    assert [file.stem for file in usual.iterdir()] == ["anneal"]


def test_the_compiled_search_runs_without_numba():
    compiled.load()
    program = (
        "import sys, cpsched; from models import single_track; from cpsched.solvers.search import compiled;"
        "compiled.load(); plan = cpsched.solve(single_track.build(), workers=1, work_limit=1);"
        "print(plan.status, 'numba' in sys.modules and sys.platform == 'linux')"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stdout.split()[1:] == ["False"], done.stderr


def test_a_solve_without_the_compiled_search_says_so():
    program = (
        "import cpsched; from models import single_track;"
        "print(cpsched.solve(single_track.build(), workers=1, work_limit=1.5).status)"
    )
    environment = {**os.environ, "NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, env=environment)
    assert done.returncode == 0, done.stderr
    assert "the compiled search did not run: NUMBA_DISABLE_JIT is set" in done.stderr


def test_making_the_tables_without_the_compiled_search_ends_with_the_solve():
    problem = lower(dear(3)).problem
    with until(0), pytest.raises(Abandoned):
        build_tables(problem)


def test_a_solve_that_ends_with_no_plan_says_that_the_search_was_not_compiled(monkeypatch, caplog):
    monkeypatch.setattr(compiled, "is_cached", lambda: False)
    monkeypatch.setattr(auto, "_say_once", auto._say_once.__wrapped__)
    assert solve(dear(3), time_limit=1e-9).status == "unknown"
    assert "the compiled search did not run: it was not yet compiled" in caplog.text


def test_the_collector_is_left_as_it_was_and_still_frees_what_was_long_lived():
    class Node:
        pass

    with long_lived():
        many, node = [[] for _ in range(500_000)], Node()
        node.itself = node
    assert gc.isenabled() and gc.get_count()[0] < len(many) and not gc.get_freeze_count()
    gone = weakref.ref(node)
    del node
    with long_lived():
        assert gone() is None
