"""Every chart of generated instances, at all three levels of detail."""

import json

from hypothesis import given, settings

from cpsched import solve
from cpsched.plot.charts.blocking import blocking
from cpsched.plot.charts.corridors import corridors
from cpsched.plot.charts.diagram import diagram
from cpsched.plot.charts.scene import Scene
from cpsched.plot.report.findings import Findings
from cpsched.plot.report.payload import payload
from cpsched.plot.report.tables import tables
from cpsched.testing import instances


@settings(max_examples=25)
@given(instances(tiny=True))
def test_every_run_and_closed_section_is_shown(instance):
    scene = Scene(instance, solve(instance, method="cpsat", workers=1))
    drawn = [(corridor, diagram(scene, corridor)) for corridor in corridors(scene)]
    for train in scene.plan.trains:
        calls = {call.index: call for call in train.calls}
        for run in train.runs:
            corridor, chart = next(each for each in drawn if each[0].has(run.from_, run.to))
            arrival = (calls[run.index + 1].arrive, corridor.y[run.to])
            assert arrival in [point[:2] for line in chart.lines for point in line.points]
        if train.runs:
            assert any(box.style == "own" for box in blocking(scene, train).boxes)
    notes = " ".join(box.note for _, chart in drawn for box in chart.boxes)
    for request, _ in scene.granted:
        assert request.id in notes or request.minor or not scene.network_index.places(request.closes).tracks
    json.dumps(payload(scene, None), allow_nan=False)
    assert all(len(row) == len(table.headings) for table in tables(scene, Findings()) for row in table.rows)
