"""The scripts in examples/ run as they stand."""

import runpy
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parent.parent / "examples"
PRINTS = {
    "scripted_solve.py": "optimal, at a cost of 18 min\ntamping has a buffer of 31 min\n",
    "property_test.py": "Dropping the works never cost more.",
    "what_if.py": "start at 06:00: optimal, cost 6\n",
}


@pytest.mark.parametrize("script", sorted(EXAMPLES.glob("*.py")), ids=lambda path: path.name)
def test_an_example_runs(script, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(script), run_name="__main__")
    assert PRINTS[script.name] in capfd.readouterr().out
