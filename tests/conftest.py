"""Fixtures for every test: the reference data, the command line, and a repeatable Hypothesis."""

import gc
import json
import os
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

ROOT = Path(__file__).parent.parent

_RELAXED = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("quick", max_examples=30, derandomize=True, **_RELAXED)
settings.register_profile("thorough", max_examples=2000, print_blob=True, **_RELAXED)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))

os.environ.setdefault("MPLBACKEND", "agg")
# At the usual rate, scanning what the fixtures and earlier tests keep takes a tenth of the time.
gc.set_threshold(50_000)


@pytest.fixture(scope="session")
def data():
    """The folder of reference data, which is not part of the repository."""
    folder = Path(os.environ.get("CPSCHED_DATA", ROOT.parent / "shared" / "data")).resolve()
    if not folder.is_dir():
        pytest.skip(f"no reference data in {folder}; set CPSCHED_DATA to its folder")
    return folder


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capfd):
    """Run the command in this process: `cli("solve", path, "--json").json["objective"]`."""
    from cpsched.cli import main

    def run(*arguments):
        capfd.readouterr()
        status = main([str(argument) for argument in arguments])
        return Outcome(status, *capfd.readouterr())

    return run
