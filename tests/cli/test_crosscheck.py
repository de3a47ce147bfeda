import json

from cpsched.solvers import milp
from tests.conftest import ROOT
from tests.displib.cases import SWAP

STARTER = ROOT / "instances" / "tamping.toml"


def test_agreement_exits_0(cli):
    outcome = cli("crosscheck", STARTER)
    assert outcome.status == 0 and "Both methods prove that the least cost is" in outcome.out


def test_a_displib_file_as_json(cli, tmp_path):
    (file := tmp_path / "swap.json").write_text(json.dumps(SWAP))
    printed = cli("crosscheck", file, "--json").json
    assert printed["verdict"] == "agree"
    assert [(each["method"], each["objective"]) for each in printed["claims"]] == [("cpsat", 8), ("milp", 8)]


def test_a_time_limit_leaves_it_open(cli):
    outcome = cli("crosscheck", STARTER, "--time-limit", "1e-9")
    assert outcome.status == 0 and "open: the time limit stopped" in outcome.out


def test_a_false_proof_exits_1(cli, monkeypatch):
    def solve_and_lie(control, solve=milp.solve):
        solve(control)
        control.prove_infeasible()

    monkeypatch.setattr(milp, "solve", solve_and_lie)
    outcome = cli("crosscheck", STARTER)
    assert outcome.status == 1 and "milp failed: a valid schedule contradicts" in outcome.out
