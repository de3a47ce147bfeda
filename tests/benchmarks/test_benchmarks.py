import pytest

from benchmarks import results
from benchmarks.__main__ import main
from benchmarks.cases import Case
from benchmarks.results import Result
from benchmarks.tables import summary


def cells(table, first):
    header, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines())
    return next(dict(zip(header, row, strict=True)) for row in rows if first in row)


def test_the_summary_compares_with_the_reference_and_the_baseline():
    cases = [Case("a", None, 30, reference=2000, least_divisor=1000), Case("b", None, 30, "all", 0, 1000)]
    baseline = Result("feasible", 2100, 0, 30, 90, ((2, 2500, 0), (20, 2100, 0)))
    found = {
        ("a", "cpsat"): baseline,
        ("a", "auto"): Result("feasible", 2020, 0, 30, 90, ((1, 2200, 0), (2, 2100, 0), (9, 2020, 0))),
        ("b", "cpsat"): Result("unknown", seconds=30),
        ("b", "auto"): Result("feasible", 30, 0, 30, 150, ((0.5, None, 0), (1.5, 30, 0))),
    }
    row = cells(summary(cases, found), "auto")
    assert (row["mean excess"], row["worst excess"], row["latest first plan"]) == ("2.00%", "3.00%", "1.5")
    assert (row["median sooner"], row["sooner than its end"], row["most MB"]) == ("15.0x", "17.5x", "150")


@pytest.mark.usefixtures("data")
def test_a_run_is_saved_and_tabulated_with_earlier_ones(tmp_path, capsys):
    earlier = Result("feasible", 30000, 0, 60, 90, ((5, 30000, 0),))
    results.save(earlier, results.file_for(tmp_path / "displib", "smi_close_4", "milp", 60))
    assert main(["displib", "--cases", "smi_close_4", "--methods", "cpsat", "--out", str(tmp_path)]) == 0
    table = capsys.readouterr().out.split("\n\n")[1]
    assert (cells(table, "cpsat")["cost"], cells(table, "milp")["excess"]) == ("24225", "23.84%")
    assert (tmp_path / "displib/cost-over-time.png").exists()


def test_an_unknown_case_is_refused(capsys):
    assert main(["scale", "--cases", "usal"]) == 2
    assert "Did you mean 'usual'?" in capsys.readouterr().err
