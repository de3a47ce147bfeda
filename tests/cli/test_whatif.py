import pytest

from cpsched import save
from tests.whatif.lines import hourly, tamping

PNG = b"\x89PNG"


@pytest.fixture
def files(cli, tmp_path, monkeypatch):
    """line.toml with its plan.json, and tight.toml, which has no plan."""
    monkeypatch.chdir(tmp_path)
    save(tamping(), "line.toml")
    save(tamping(max_delay="5min"), "tight.toml")
    assert cli("solve", "line.toml", "-o", "plan.json").status == 0
    return tmp_path


def test_sweep_prints_the_fixed_shape(cli, files):
    rows = cli(
        "sweep",
        "line.toml",
        "--possession",
        "tamping",
        "--start",
        "06:00..08:00/1h",
        "--duration",
        "3h,6h",
        "--json",
    ).json
    assert len(rows) == 6
    expected = {"start": "06:00:00", "duration": 180, "confidence": 0.9, "status": "optimal", "objective": 18}
    assert (
        rows[0].items()
        >= (expected | {"bound": 18, "delayed": 1, "worst_delay": 9, "cost_per_hour": 6}).items()
    )


def test_sweep_ranks_draws_and_saves_a_row_that_checks(cli, files):
    flags = (
        "--start",
        "07:00",
        "--start",
        "08:00",
        "--rank",
        2,
        "-o",
        "row.json",
        "--save-instance",
        "row.toml",
    )
    outcome = cli("sweep", "line.toml", *flags, "--plot", "map.png")
    assert "Least cost: 1 h 40 min from 08:00" in outcome.out
    assert cli("check", "row.toml", "row.json", "--json").json["objective"] == 18
    assert (files / "map.png").read_bytes().startswith(PNG)


def test_sweep_names_the_confidence_with_the_least_expected_cost(cli, files):
    flags = ("--start", "05:30", "--confidence", "0.5,0.8,0.99", "--runs", 2000, "--plot", "curves.svg")
    assert (
        "Least expected cost: 1 h 40 min from 05:30 with confidence 0.8"
        in cli("sweep", "line.toml", *flags).out
    )
    assert (files / "curves.svg").exists()


def test_sweep_without_any_plan_still_prints_its_rows(cli, files):
    save(hourly(), "hourly.toml")
    outcome = cli("sweep", "hourly.toml", "--duration", "5h", "--json")
    assert (outcome.status, outcome.json[0]["status"], outcome.json[0]["confidence"]) == (
        1,
        "infeasible",
        None,
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("sweep", "line.toml", "--possession", "tampng"), "Did you mean 'tamping'"),
        (("sweep", "line.toml", "--duration", "3"), "has no unit"),
        (("sweep", "line.toml", "--journal", "line.toml"), "already reads or writes"),
        (("sweep", "line.toml", "--plot", "map.doc"), "End the name with .png"),
        (("sweep", "line.toml", "--rank", "3", "-o", "row.json"), "no row has rank 3"),
        (("simulate", "tight.toml", "plan.json"), "plan.json: the plan does not hold"),
        (("explain", "line.toml", "--train", "U1"), "Give PLAN.json"),
        (("explain", "line.toml", "plan.json", "--train", "U11"), "Did you mean 'U1'"),
        (("compare", "line.toml", "plan.json"), "Give two plans"),
    ],
)
def test_bad_input_exits_2(cli, files, arguments, message):
    outcome = cli(*arguments)
    assert outcome.status == 2
    assert message in outcome.err


def test_simulate(cli, files):
    result = cli("simulate", "line.toml", "plan.json", "--seed", 3, "--json").json
    assert (result["runs"], result["mean_extra_delay"]) == (10_000, 0)
    assert result["possessions"][0]["on_time"] == pytest.approx(0.906, abs=0.01)
    assert "handed back on time" in cli("simulate", "line.toml", "plan.json", "--plot", "risk.png").out
    assert (files / "risk.png").read_bytes().startswith(PNG)


def test_compare_two_plans_with_or_without_the_instance(cli, files):
    cli("sweep", "line.toml", "--start", "09:00", "-o", "late.json")
    result = cli("compare", "plan.json", "late.json", "--json").json
    assert result == cli("compare", "line.toml", "plan.json", "late.json", "--json").json
    assert [(each["id"], each["first_delay"], each["second_delay"]) for each in result["trains"]] == [
        ("D1", 0, 0),
        ("U1", 9, 0),
    ]
    assert "starts 2 h later" in cli("compare", "plan.json", "late.json", "--plot", "two.png").out


def test_compare_practices(cli, files):
    found = {
        each["name"]: each["objective"] for each in cli("compare", "line.toml", "--tries", 1, "--json").json
    }
    assert found == {"cancel_hit": None, "works_first": 18, "best_start": 18, "together": 18}
    assert "fix the works first" in cli("compare", "line.toml", "--tries", 1, "--plot", "costs.png").out


def test_explain_an_instance(cli, files):
    outcome = cli("explain", "tight.toml", "--json", "--plot", "conflict.png")
    assert (outcome.status, outcome.json["minimal"], len(outcome.json["members"])) == (1, True, 5)
    assert outcome.json["fixes"][0] == {"text": "allow U1 4 min more delay", "smallest": True}
    assert (files / "conflict.png").read_bytes().startswith(PNG)
    assert cli("explain", "line.toml").status == 0


def test_solve_gives_the_short_explanation(cli, files):
    assert "U1 may be at most 5 min late" in cli("solve", "tight.toml").out


def test_explain_a_late_train(cli, files):
    assert cli("explain", "line.toml", "plan.json", "--train", "u1", "--json").json["possession"] == "tamping"
    assert (
        "U1 is 9 min late, because of tamping"
        in cli("explain", "line.toml", "plan.json", "--plot", "why.png").out
    )
