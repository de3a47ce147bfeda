import csv

import cpsched
from models import parallel_single_track as study


def test_all_30_windows_match_the_reference(data, capsys):
    assert study.main(["--time-limit", "60"]) == 0
    printed = {
        tuple(line.split()[:2]): line.split()[2:] for line in capsys.readouterr().out.splitlines()[1:-1]
    }
    with (data / "closure-windows" / "expected.csv").open() as lines:
        expected = {
            (row["start"], row["hours"]): [
                *(row["least_total_delay"], row["published_total_delay"], "optimal"),
                *(row["least_max_delay"], "optimal"),
            ]
            for row in csv.DictReader(lines)
        }
    assert len(expected) == 30
    assert printed == expected


def test_a_window_gives_the_published_total():
    plan = cpsched.solve(study.build("07:00", 3))
    assert (plan.status, plan.objective) == ("optimal", 45)


def test_the_worked_example(data):
    plan = cpsched.solve(cpsched.load(data / "closure-windows" / "example.toml"))
    tamping = plan.possession("tamping")
    assert (plan.status, plan.objective) == ("optimal", 18)
    assert (tamping.start, tamping.buffer) == (7 * 3600, 31 * 60)
