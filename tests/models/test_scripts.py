"""What holds for every study's script."""

import subprocess
import sys
from pathlib import Path

import pytest

import cpsched
from models import hub_network, microscopic, multi_track, parallel_single_track, single_track

ROOT = Path(__file__).parents[2]
STUDIES = [hub_network, microscopic, multi_track, parallel_single_track, single_track]
every_study = pytest.mark.parametrize("study", STUDIES, ids=lambda study: study.__name__)


@every_study
def test_the_bundled_instance_is_what_the_script_writes(study, tmp_path):
    name = Path(study.__file__).stem.replace("_", "-") + ".toml"
    assert study.main(["--write", str(tmp_path / name)]) == 0
    bundled = cpsched.load(ROOT / "instances" / name)
    assert bundled == cpsched.load(tmp_path / name) == study.cases()[study.BUNDLED]
    assert "reconstruction" in bundled.description


@every_study
def test_an_unknown_case_is_refused(study):
    with pytest.raises(cpsched.InputError, match="there is no case 'x'. Did you mean"):
        study.main(["--cases", "x"])


def test_a_file_takes_one_case(tmp_path):
    with pytest.raises(cpsched.InputError, match="one case"):
        microscopic.main(["--cases", "1,2", "--write", str(tmp_path / "both.toml")])
    assert not list(tmp_path.iterdir())


def test_a_script_runs_from_any_folder_and_exits_2_on_bad_input(tmp_path):
    script = ROOT / "models" / "hub_network.py"
    done = subprocess.run([sys.executable, script, "nowhere"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 2
    assert "cases.csv: " in done.stderr
    assert "Traceback" not in done.stderr
