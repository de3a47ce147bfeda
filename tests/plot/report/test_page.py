import datetime
import re

import pytest
from attrs import evolve

from cpsched import relies_on, solve
from cpsched.errors import InputError
from cpsched.plot.charts.data import ChartData
from cpsched.plot.report import write_report
from cpsched.plot.report.findings import Findings
from cpsched.plot.report.tables import tables
from cpsched.railway import Closure, Plan, Possession
from cpsched.units import DAY
from cpsched.whatif.results import Cause, Lateness
from tests.plot import samples

LINE = samples.line()
PLAN = samples.plan(LINE)


def report(folder, plan):
    """The verdict, and the page up to its scripts."""
    verdict = write_report(LINE, plan, folder / "report.html")
    return verdict, (folder / "report.html").read_text(encoding="utf-8").partition("<script")[0]


def rows(page, id):
    section = re.search(rf'<section id="{id}".*?<tbody>(.*?)</tbody>', page, re.DOTALL)[1]
    cells = (re.findall(r"<td.*?>(.*?)</td>", row, re.DOTALL) for row in section.split("<tr>")[1:])
    return {first: rest for first, *rest in cells}


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    verdict, page = report(tmp_path_factory.mktemp("report"), PLAN)
    assert verdict.ok
    return page


def test_headlines(page):
    assert "keeps every rule" in page
    # 5 min late, 30 for cancelling, four sections at 5 for buses, and 3 for the declined works.
    assert re.findall(r'class="value">(.*?)<', page) == ["58 min", "3 of 4", "1 of 6", "5 min", "1", "2"]


def test_changed_trains_have_reasons(page):
    trains = rows(page, "trains")
    assert list(trains) == ["dropped", "late", "short", "formed"]
    assert trains["late"][1] == "5"
    assert "track 2" in trains["late"][2]
    assert "bridge" in trains["short"][3]
    assert all(reason for *_, reason in trains.values())


def test_possessions_have_their_risk(page):
    possessions = rows(page, "possessions")
    assert float(possessions["tamping"][4].rstrip("%")) > 45
    assert possessions["bridge"][4] == "not known"
    assert possessions["edge"][1] == "08:00–08:20\n08:40–09:00"


def test_declined_works_and_buses(page):
    assert "from 07:00" in rows(page, "declined")["paint"][2]
    assert rows(page, "buses")["Bus short"] == ["short", "Beeby", "Deeside", "09:25–09:55", "short", "–"]
    assert "Buses are taken to average 30 km/h" in page


def test_the_cost_is_split_by_kind_and_not_called_delay(page):
    assert "delay" not in re.search(r"<dt>Cost</dt>.*?</div>", page)[0]
    assert [(name, cells[0]) for name, cells in rows(page, "costs").items()] == [
        ("Cancellations", "30"),
        ("Gaps left by turning short", "20"),
        ("Weighted delay", "5"),
        ("Declined works", "3"),
    ]


def test_the_guesses_stand_beside_the_verdict(page):
    verdict = page[page.index('id="verdict"') : page.index('id="headlines"')]
    assert "keeps every rule" in verdict
    assert re.findall("<li>(.*?)</li>", verdict) == [guess.message for guess in relies_on(LINE, PLAN)]
    assert "A crossover is assumed at Seaford" in verdict


def test_the_schematic_follows_the_diagram(page):
    assert re.search(r'<section id="diagram".*?</section>\s*<section id="schematic"', page, re.DOTALL)
    assert {"Beeby", "3 tracks (U)", "crossovers (?)"} <= set(re.findall(r"<text.*?>(.*?)</text>", page))


def test_locked_trains_are_listed(tmp_path):
    instance = evolve(LINE, trains=[evolve(each, locked=each.id == "early") for each in LINE.trains])
    write_report(instance, PLAN, tmp_path / "report.html", time_limit=1)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert rows(page, "locked") == {"early": ["04:00 Aton to Deeside"]}


@pytest.mark.parametrize(
    ("days", "when"), [(2, "Mon 09:00 – Wed 08:00"), (8, "Mon 2 Feb 09:00 – Tue 10 Feb 08:00")]
)
def test_times_name_their_day_and_delays_their_shares(days, when, tmp_path):
    works = [Possession("works", [Closure("A", "B")], "09:00", days * DAY - 3600)]
    trains = [samples.train("T", "AB", days * DAY + 7 * 3600)]
    instance = samples.network("AB", trains=trains, possessions=works, date=datetime.date(2026, 2, 2))
    write_report(instance, solve(instance, workers=1), tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8").partition("<script")[0]
    assert rows(page, "possessions")["works"][1] == when
    why = rows(page, "trains")["T"][3]
    assert why.startswith("1 h: ")
    assert when.partition(" – ")[2] in why
    assert not re.search(r"\b(2[4-9]|[3-9]\d|\d{3}):\d\d", page)


def test_many_shares_keep_the_largest_and_still_add_up():
    causes = [Cause(f"wait {minutes}", "A", 0, share=60 * minutes) for minutes in (1, 9, 2, 5)]
    causes[2:2] = [Cause(f"link {n}", "A", 0) for n in range(5)]
    found = Findings(lateness={"late": Lateness("late", 17 * 60, False, tuple(causes), None)})
    changed = next(table for table in tables(ChartData(LINE, PLAN), found) if table.id == "trains")
    assert next(row[-1] for row in changed.rows if row[0] == "late").split("\n") == [
        "9 min: wait 9",
        "↳ link 0",
        "↳ … 3 more links …",
        "↳ link 4",
        "5 min: wait 5",
        "3 min: 2 smaller shares",
    ]


def test_a_plan_with_conflicts_is_not_reported_as_good(tmp_path):
    trains = [samples.shifted(each, 5 * 3600) if each.id == "early" else each for each in PLAN.trains]
    verdict, page = report(tmp_path, evolve(PLAN, status="optimal", trains=tuple(trains)))
    assert not verdict.ok
    assert "This plan is not valid" in page
    assert "closure: " in page
    assert "keeps every rule" not in page
    assert "proven least" not in page


def test_no_plan_is_said_to_be_none(tmp_path):
    verdict, page = report(tmp_path, Plan(status="infeasible"))
    assert not verdict.ok
    assert "There is no plan" in page
    assert "<table" not in page


def test_another_suffix_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"\.html"):
        write_report(LINE, PLAN, tmp_path / "report.pdf")
    assert not list(tmp_path.iterdir())
