"""Trains as lines on a corridor."""

from collections.abc import Collection, Iterator
from itertools import groupby, pairwise

from attrs import evolve

from cpsched.planview.buses import Bus
from cpsched.plot.charts.chart import Line, Vertex
from cpsched.plot.charts.corridors import Corridor
from cpsched.plot.charts.data import ChartData
from cpsched.railway import PlannedCall, PlannedTrain, Run
from cpsched.text.wording import in_minutes, span

Stroke = tuple[Vertex, ...]


def train_lines(data: ChartData, corridor: Corridor, highlight: Collection[str]) -> Iterator[Line]:
    for train in data.plan.trains:
        for style, shown, label in _versions(data, train):
            if train.id in highlight and style in ("unchanged", "locked", "changed", "machine"):
                style = "highlight"
            name = _name(data, train if train.cancelled else shown, style)
            yield from (Line(style, stroke, name, label) for stroke in _strokes(data, corridor, shown))
        yield from _off_track_bands(data, corridor, train)
    for bus in data.buses:
        yield from _bus_lines(data, corridor, bus)


def _off_track_bands(data: ChartData, corridor: Corridor, train: PlannedTrain) -> Iterator[Line]:
    """One band for each stretch on another track, which goes on through the stations between."""

    def stretch(numbered: tuple[int, Run]) -> tuple[str | None, str, int]:
        position, run = numbered
        style = data.off_track(train.id, run) if corridor.has(run.from_, run.to) else None
        return style, run.track, run.index - position

    for (style, _, _), runs in groupby(enumerate(train.runs), stretch):
        if style:
            yield Line(style, tuple(end for _, run in runs for end in _run(corridor, run)), train.id)


def _versions(data: ChartData, train: PlannedTrain) -> Iterator[tuple[str, PlannedTrain, str]]:
    """The style, times and label of each path that stands for this train."""
    was = data.timetabled[train.id]
    if data.is_machine(train.id):
        yield "machine", train, train.id
    elif train.cancelled:
        yield "cancelled", was, train.id
    elif train.id in data.changed:
        yield "timetabled", was, ""
        for part in _parts(train, was):
            yield "changed", part, f"{part.id} +{in_minutes(part.delay)}" if part.delay else part.id
    else:
        yield "locked" if data.trains[train.id].locked else "unchanged", train, data.train_label(train.id)


def _parts(train: PlannedTrain, was: PlannedTrain) -> Iterator[PlannedTrain]:
    """Each unbroken part of a train as a train of its own, with its own delay."""
    onward, first = {run.index for run in train.runs}, 0
    for after, call in enumerate(train.calls, 1):
        if call.index not in onward:
            delay = max(call.arrive - was.calls[call.index].arrive, 0)
            yield evolve(train, calls=train.calls[first:after], delay=delay)
            first = after


def _name(data: ChartData, train: PlannedTrain, style: str) -> str:
    if style == "timetabled":
        return f"{train.id}, as timetabled"
    if train.cancelled:
        return f"{train.id}, cancelled"
    late = train.delay and not data.is_machine(train.id)
    return f"{train.id}, {span(train.delay)} late" if late else data.train_label(train.id)


def _strokes(data: ChartData, corridor: Corridor, train: PlannedTrain) -> Iterator[Stroke]:
    """The unbroken stretches of a train that lie on the corridor."""
    runs = {run.index: run for run in train.runs}
    points: list[Vertex] = []
    for call in train.calls:
        if call.at not in corridor.y:
            continue
        note = _call_note(data, train.id, call)
        points += [Vertex(time, corridor.y[call.at], note) for time in sorted({call.arrive, call.depart})]
        run = runs.get(call.index)
        if run and corridor.has(run.from_, run.to):
            points += [end for end in _run(corridor, run) if end.y not in _ends(corridor, run)]
            continue
        if len(points) > 1:
            yield tuple(points)
        points = []


def _ends(corridor: Corridor, run: Run) -> tuple[float, float]:
    return corridor.y[run.from_], corridor.y[run.to]


def _run(corridor: Corridor, run: Run) -> Stroke:
    enter, leave = corridor.edge(run.from_, run.to), corridor.edge(run.to, run.from_)
    return Vertex(run.enter, enter), Vertex(run.leave, leave)


def _call_note(data: ChartData, id: str, call: PlannedCall) -> str:
    note = f"{data.label(call.at)} {data.clock.between(call.arrive, call.depart)}"
    if call.track is not None:
        note += f", track {call.track}"
    was = data.timetabled[id].calls[call.index]
    if (was.arrive, was.depart) != (call.arrive, call.depart) and not data.is_machine(id):
        note += f"\ntimetabled {data.clock.between(was.arrive, was.depart)}"
    return note


def _bus_lines(data: ChartData, corridor: Corridor, bus: Bus) -> Iterator[Line]:
    """The stretches of a bus's way that lie along the corridor."""
    way, name = data.trains[bus.replaces].calls, f"{bus.id}, in place of {bus.replaces}"
    times = {bus.calls[-1].index: bus.calls[-1].arrive}
    for here, there in pairwise(bus.calls):
        for index in range(here.index, there.index):
            share = (index - here.index) / (there.index - here.index)
            times[index] = round(here.depart + share * (there.arrive - here.depart))
    stops = {call.index for call in bus.calls}

    def vertex(index: int) -> Vertex:
        note = f"{data.label(way[index].at)} {data.clock.moment(times[index])}" if index in stops else ""
        return Vertex(times[index], corridor.y[way[index].at], note)

    legs = range(bus.calls[0].index, bus.calls[-1].index)
    for is_along, group in groupby(legs, lambda index: corridor.has(way[index].at, way[index + 1].at)):
        if is_along:
            first, *between = group
            shown = [first, *(index for index in between if index in stops), first + len(between) + 1]
            yield Line("bus", tuple(map(vertex, shown)), name)
