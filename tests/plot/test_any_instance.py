"""Every chart of generated instances, at all three levels of detail."""

import json

from hypothesis import given, settings

from cpsched import solve
from cpsched.plot.charts.blocking import blocking
from cpsched.plot.charts.corridors import corridors
from cpsched.plot.charts.data import ChartData
from cpsched.plot.charts.diagram import diagram
from cpsched.plot.report.findings import Findings
from cpsched.plot.report.payload import payload
from cpsched.plot.report.tables import tables
from cpsched.plot.schematic.lines import schematic
from cpsched.testing import instances


@settings(max_examples=25)
@given(instances(tiny=True))
def test_every_run_and_closed_section_is_shown(instance):
    chart_data = ChartData(instance, solve(instance, method="cpsat", workers=1))
    drawn = [(corridor, diagram(chart_data, corridor)) for corridor in corridors(chart_data)]
    for train in chart_data.plan.trains:
        calls = {call.index: call for call in train.calls}
        for run in train.runs:
            corridor, chart = next(each for each in drawn if each[0].has(run.from_, run.to))
            arrival = (calls[run.index + 1].arrive, corridor.y[run.to])
            assert arrival in [point[:2] for line in chart.lines for point in line.points]
        if train.runs:
            assert any(box.style == "own" for box in blocking(chart_data, train).boxes)
    notes = " ".join(box.note for _, chart in drawn for box in chart.boxes)
    for request, _ in chart_data.granted:
        assert (
            request.id in notes or request.minor or not chart_data.network_index.places(request.closes).tracks
        )
    tiles = [tile for line in schematic(chart_data).lines for tile in line.tiles]
    assert {tile.station for tile in tiles} == {station.id for station in instance.stations}
    closes_track = any(closed.tracks or closed.platforms for closed in chart_data.extents.values())
    assert not closes_track or any(stroke.style == "closed" for tile in tiles for stroke in tile.strokes)
    json.dumps(payload(chart_data, None), allow_nan=False)
    assert all(
        len(row) == len(table.headings) for table in tables(chart_data, Findings()) for row in table.rows
    )
