"""Trains as lines on a corridor."""

from collections.abc import Collection, Iterator

from attrs import evolve

from cpsched.plot.charts.chart import Line, Vertex
from cpsched.plot.charts.corridors import Corridor
from cpsched.plot.charts.data import ChartData
from cpsched.railway import PlannedCall, PlannedTrain, Run, Turn
from cpsched.text.wording import in_minutes, span

Stroke = tuple[Vertex, ...]


def train_lines(data: ChartData, corridor: Corridor, highlight: Collection[str]) -> Iterator[Line]:
    for train in data.plan.trains:
        for style, shown, label in _versions(data, train):
            if train.id in highlight and style in ("unchanged", "changed", "machine"):
                style = "highlight"
            name = _name(data, train if train.cancelled else shown, style)
            yield from (Line(style, stroke, name, label) for stroke in _strokes(data, corridor, shown))
        wrong = [run for run in train.runs if data.on_wrong_track(train.id, run)]
        for run in wrong:
            if corridor.has(run.from_, run.to):
                yield Line("wrong", _run(corridor, run), train.id)
        yield from _gap_lines(data, corridor, train)
    for turn in data.plan.turns:
        yield from _turn_lines(data, corridor, turn)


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
        yield "unchanged", train, train.id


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
    return f"{train.id}, {span(train.delay)} late" if late else train.id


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


def _gap_lines(data: ChartData, corridor: Corridor, train: PlannedTrain) -> Iterator[Line]:
    """What a train that turns short leaves out, at its timetabled times."""
    was, done = data.timetabled[train.id], {run.index for run in train.runs}
    missed = tuple(run for run in was.runs if run.index not in done)
    if missed and not train.cancelled:
        ends = {run.index + step for run in missed for step in (0, 1)}
        gap = PlannedTrain(train.id, calls=tuple(c for c in was.calls if c.index in ends), runs=missed)
        for stroke in _strokes(data, corridor, gap):
            yield Line("bus", stroke, f"{train.id}, not run: needs a bus")


def _turn_lines(data: ChartData, corridor: Corridor, turn: Turn) -> Iterator[Line]:
    """A hook from the arrival that ends early to the departure that its unit forms."""
    if turn.at not in corridor.y:
        return
    old, new = data.train(turn.from_, "turns"), data.train(turn.to, "turns")
    left, reached = {run.index for run in old.runs}, {run.index + 1 for run in new.runs}
    arrivals = [run for run in old.runs if run.to == turn.at and run.index + 1 not in left]
    departures = [run for run in new.runs if run.from_ == turn.at and run.index not in reached]
    for came, goes in zip(arrivals, departures, strict=False):
        y = corridor.y[turn.at]
        hook = y + corridor.band * (1.5 if corridor.y.get(came.from_, y) < y else -1.5)
        note = f"{data.label(turn.at)} {data.clock.between(came.leave, goes.enter)}"
        corners = ((came.leave, y), (came.leave, hook), (goes.enter, hook), (goes.enter, y))
        yield Line("turn", tuple(Vertex(*corner, note) for corner in corners), f"{old.id} forms {new.id}")
