import subprocess
import sys

import pytest

from cpsched import limits
from cpsched.cli import COMMANDS
from tests.formats.native.edits import STARTER, written


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(cli, command):
    assert command in cli().out
    outcome = cli(command, "--help")
    assert outcome.status == 0 and outcome.out.startswith(f"usage: cpsched {command}")


def test_a_misspelt_command_gets_the_nearest(cli):
    outcome = cli("slove")
    assert outcome.status == 2 and "Did you mean 'solve'?" in outcome.err


def test_a_flood_of_faults_is_cut_short(cli, tmp_path):
    outcome = cli("check", written(tmp_path, {"stations": [{"id": "A", "km": "x"}] * 150}))
    assert outcome.err.count("error: ") == limits.FAULTS_SHOWN and "50 more" in outcome.err


def test_help_and_check_load_no_heavy_library():
    script = """
import sys
from cpsched.cli import main
main(["--help"]), main(["check", sys.argv[1]])
print(sorted({"dask", "matplotlib", "numba", "openpyxl", "ortools", "scipy"} & sys.modules.keys()))
"""
    result = subprocess.run([sys.executable, "-c", script, STARTER], capture_output=True, text=True)
    assert result.stdout.endswith("\n[]\n"), result.stderr
