"""The `plot` and `report` commands."""

import pytest
from attrs import evolve

from cpsched import save
from tests.plot import samples


@pytest.fixture
def files(tmp_path):
    instance = samples.line()
    save(instance, tmp_path / "line.toml")
    save(samples.plan(instance), tmp_path / "plan.json")
    return tmp_path / "line.toml", tmp_path / "plan.json"


@pytest.mark.parametrize(
    ("flags", "title"),
    [
        (["--corridor", "seaford,Aton", "--period", "7:00..8:00"], "Seaford – Aton"),
        (["--station", "Aton", "--period", "all"], "Aton: platform occupation"),
        (["--chart", "blocking"], "along the way of late"),
        (["--chart", "crews"], "Crews and machines"),
        (["--chart", "schematic", "--corridor", "Aton,Beeby"], "It shows 2 of the 4 stations"),
    ],
)
def test_plot_draws_the_chart_asked_for(cli, files, tmp_path, flags, title):
    assert cli("plot", *files, "-o", tmp_path / "figure.svg", *flags).status == 0
    assert title in (tmp_path / "figure.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--corridor", "Aton,Seeford"], "Did you mean 'Seaford'"),
        (["--chart", "crews", "--train", "late"], "--chart blocking"),
        (["--chart", "schematic", "--period", "all"], "no time axis"),
        (["--chart", "schematic", "--station", "Aton"], "--chart platforms"),
        (["--period", "07:00"], "06:00..10:00"),
    ],
)
def test_plot_refuses_bad_flags(cli, files, tmp_path, flags, message):
    outcome = cli("plot", files[0], "-o", tmp_path / "figure.png", *flags)
    assert outcome.status == 2
    assert message in outcome.err
    assert not (tmp_path / "figure.png").exists()


def test_report_shows_a_saved_sweep(cli, tmp_path):
    instance, plan, sweep, report = (tmp_path / name for name in ("a.toml", "b.json", "c.json", "d.html"))
    assert cli("example", "tamping", "-o", instance).status == 0
    assert cli("solve", instance, "-o", plan).status == 0
    swept = cli(
        "sweep", instance, "--possession", "tamping", "--start", "06:00,07:00", "--workers", 1, "--json"
    )
    sweep.write_text(swept.out)
    assert cli("report", instance, plan, "--sweep", sweep, "-o", report).status == 0
    assert '"columns":["06:00","07:00"]' in report.read_text(encoding="utf-8")


def test_report_exits_1_for_a_plan_with_conflicts(cli, files, tmp_path):
    save(evolve(samples.plan(samples.line()), turns=()), files[1])
    outcome = cli("report", *files, "-o", tmp_path / "report.html")
    assert outcome.status == 1
    assert "conflict" in outcome.err
    assert "This plan is not valid" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_manuals_python_example_runs(cli, tmp_path, monkeypatch, pytestconfig):
    manual = (pytestconfig.rootpath / "docs" / "figures.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    assert cli("example", "tamping").status == 0
    exec(manual.partition("```python")[2].partition("```")[0], {})
    assert {"plan.svg", "report.html"} <= {path.name for path in tmp_path.iterdir()}
