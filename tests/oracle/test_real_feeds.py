"""On real feeds, the imported timetable and the plan around its works can both be run."""

import pytest
from attrs import evolve

import cpsched
from cpsched.formats.tables import read_possessions
from cpsched.planview.timetable import timetabled_plan
from tests.oracle.replay import replay


@pytest.mark.parametrize(
    ("feed", "date"), [("caltrain", "2026-02-04"), ("wkd", "2024-03-13"), ("nmbs-two-lines", "2019-03-13")]
)
def test_the_plan_for_a_real_feed_can_be_run(data, feed, date):
    line, _ = cpsched.import_gtfs(data / "gtfs" / feed, date)
    replay(line, timetabled_plan(line))
    instance = evolve(line, possessions=read_possessions(data / "gtfs" / f"{feed}-works.csv", line))
    plan = cpsched.solve(instance, workers=1, work_limit=1)
    assumed = {guess.place for guess in cpsched.relies_on(instance, plan) if guess.kind == "crossover"}
    stations = [
        evolve(each, crossovers=True, tracks=each.tracks or ["1", "2"]) if each.label in assumed else each
        for each in instance.stations
    ]
    assert plan.found and plan.objective > 0
    replay(evolve(instance, stations=stations), plan)
