import json

import pytest

from tests.displib.cases import SWAP


@pytest.fixture
def problem(tmp_path):
    (file := tmp_path / "swap.json").write_text(json.dumps(SWAP))
    return file


def test_solve_writes_a_solution_that_check_accepts(cli, problem, tmp_path):
    solved = cli("solve", problem, "--method", "cpsat", "-o", solution := tmp_path / "solution.json")
    assert solved.status == 0 and "Optimal: cost 8." in solved.out
    assert json.loads(solution.read_text()).keys() == {"objective_value", "events"}
    assert cli("check", problem, solution, "--json").json == {"ok": True, "conflicts": [], "objective": 8}
    assert cli("solve", problem, "--method", "cpsat", "--start-from", solution, "--json").json["bound"] == 8


def test_what_solve_prints_as_json_can_be_checked(cli, problem, tmp_path):
    (printed := tmp_path / "printed.json").write_text(
        cli("solve", problem, "--method", "cpsat", "--json").out
    )
    assert "It costs 8." in cli("check", problem, printed).out


def test_a_swap_fails_the_check_and_is_no_start(cli, problem, tmp_path):
    steps = enumerate((0, 0, 4, 8))
    events = [{"time": time, "train": train, "operation": index} for index, time in steps for train in (0, 1)]
    (solution := tmp_path / "solution.json").write_text(json.dumps({"events": events}))
    checked = cli("check", problem, solution)
    assert checked.status == 1 and "train 0 starts operation 2 at 4, while train 1 uses east" in checked.out
    started = cli("solve", problem, "--start-from", solution)
    assert started.status == 2 and "solution.json: the solution to start from is not valid" in started.err


def test_an_infeasible_problem_exits_1_and_writes_nothing(cli, tmp_path):
    train = [{"min_duration": 0, "resources": [{"resource": "siding"}], "successors": []}]
    (file := tmp_path / "p.json").write_text(json.dumps({"trains": [train, train], "objective": []}))
    outcome = cli("solve", file, "--method", "cpsat", "-o", tmp_path / "s.json", "--json")
    assert (outcome.status, outcome.json["status"]) == (1, "infeasible")
    assert not (tmp_path / "s.json").exists()


def test_check_alone_reads_the_problem(cli, problem):
    assert "2 trains and 8 operations" in cli("check", problem).out


def test_flags_for_instances_are_refused(cli, problem, tmp_path):
    outcome = cli("solve", problem, "--plot", tmp_path / "figure.png")
    assert outcome.status == 2 and "--plot" in outcome.err
