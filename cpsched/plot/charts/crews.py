"""The crew chart: each crew's shifts, possessions, rest and travel."""

from collections.abc import Iterator

from cpsched.plot.charts.chart import AxisRow, Box, Chart, overlap
from cpsched.plot.charts.closures import phase_label
from cpsched.plot.charts.data import ChartData, phases
from cpsched.railway import Crew
from cpsched.railway.network_index import site
from cpsched.text.wording import span

_BAR, _SHIFT = 0.2, 0.44
"""Half heights, in rows."""


def crews(data: ChartData) -> Chart:
    boxes = [box for y, crew in enumerate(data.instance.crews) for box in _crew_boxes(data, crew, y)]
    return Chart(
        title=data.title("Crews and machines"),
        rows=tuple(AxisRow(y, crew.id) for y, crew in enumerate(data.instance.crews)),
        margin=0.6,
        boxes=tuple(boxes),
    )


def _crew_boxes(data: ChartData, crew: Crew, y: int) -> Iterator[Box]:
    for shift in crew.shifts:
        note = f"Shift of {crew.id}\n{data.clock.between(shift.start, shift.end)}"
        yield Box("shift", (shift.start, shift.end), y - _SHIFT, y + _SHIFT, note)
    jobs = [(part, asked, got) for asked, got in data.granted for part in got.parts if crew.id in part.crews]
    jobs.sort(key=lambda job: job[0].start)
    top, bottom = y - _BAR, y + _BAR
    for index, (part, request, planned) in enumerate(jobs):
        for phase in phases(planned):
            if overlap(phase.span, (part.start + 1, part.end - 1)):
                style, note = "buffer" if phase.is_buffer else "work", data.describe(planned, phase)
                yield Box(style, phase.span, top, bottom, note, phase_label(planned, phase))
        if index + 1 == len(jobs):
            continue
        rested, onward = part.end + crew.rest, site(jobs[index + 1][1])
        if crew.rest:
            yield Box("rest", (part.end, rested), top, bottom, f"Rest\n{span(crew.rest)}")
        if travel := crew.travel_time(site(request), onward):
            note = f"Travel to {data.label(onward or 'the next site')}\n{span(travel)}"
            yield Box("travel", (rested, rested + travel), top, bottom, note)
