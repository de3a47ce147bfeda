"""The blocking-time diagram: one train's stairway, among all that holds the same places."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

from cpsched.errors import Fault, InputError
from cpsched.planview.occupations import (
    ClosedPlace,
    Occupation,
    Place,
    possession_occupations,
    train_occupations,
)
from cpsched.plot.charts.chart import AxisRow, Box, Chart, Line, Span, Vertex, hull, merged
from cpsched.plot.charts.data import ChartData
from cpsched.plot.charts.units import forming
from cpsched.railway import PlannedTrain

_NAME_EVERY = 15
"""Other trains are named on every so many rows."""


class BlockingRow(NamedTuple):
    """A block, route, crossover, station track or section on the train's way."""

    label: str
    holds: list[Occupation]
    line: Place | None
    """The section track that a block lies on."""


def most_affected(data: ChartData) -> PlannedTrain:
    running = [train for train in data.plan.trains if not train.cancelled]
    if not running:
        raise InputError(Fault("", "no train runs, so there are no blocking times", "Draw another chart."))
    return max(running, key=lambda train: (train.delay, train.id in data.changed, len(train.runs)))


def blocking(data: ChartData, train: PlannedTrain) -> Chart:
    held = train_occupations(data.instance, data.plan)
    steps = list(_steps(data, [hold for hold in held if hold.train == train.id]))
    if not steps:
        cause = f"{train.id!r} {'is cancelled' if train.cancelled else 'holds no track'}"
        raise InputError(Fault("train", cause, "Name a train that runs."))
    rows: dict[Place, list[int]] = defaultdict(list)
    for y, step in enumerate(steps):
        for place in dict.fromkeys(hold.place for hold in step.holds):
            rows[place].append(y)
    boxes = [*_closure_boxes(data, steps), *_train_boxes(data, train.id, steps, held, rows)]
    boxes += _unit_boxes(data, rows)
    start, end = hull(box.span for box in boxes if box.style == "own")
    context = (end - start) // 4
    return Chart(
        title=data.title(f"Blocking times along the way of {train.id}"),
        rows=tuple(AxisRow(y, step.label) for y, step in enumerate(steps)),
        margin=0.5 + len(steps) / 30,
        lines=(Line("head", tuple(_head(steps)), train.id),),
        boxes=tuple(boxes),
        changes=((start - context, end + context),),
    )


def _steps(data: ChartData, holds: list[Occupation]) -> Iterator[BlockingRow]:
    holds = [hold for hold in holds if hold.place.kind != "boundary"]
    for (index, movement, side), group in groupby(_in_running_order(data, holds), _row_of):
        first, *rest = group
        calls = data.trains[first.train].calls
        station = data.label(calls[index].at)
        if side:
            is_behind = index > 0 and calls[index - 1].at == side
            yield BlockingRow(
                f"crossover {'into' if is_behind else 'out of'} {station}", [first, *rest], None
            )
        elif movement == "run" and rest:
            for _, cells in groupby(rest, lambda hold: (hold.enter, hold.leave)):
                block = list(cells)
                yield BlockingRow(", ".join(hold.place.name for hold in block), block, first.place)
        elif movement == "run":
            yield BlockingRow(
                f"to {data.label(calls[index + 1].at)}, track {first.place.name}", [first], None
            )
        elif movement == "dwell":
            track = f", track {first.place.name}" if first.place.name else ""
            yield BlockingRow(station + track, [first, *rest], None)
        else:
            yield BlockingRow(
                f"{'into' if movement == 'route in' else 'out of'} {station}", [first, *rest], None
            )


def _row_of(hold: Occupation) -> tuple[int, str, str]:
    """The crossovers on each side of a station have a row of their own."""
    return hold.call, hold.movement, hold.place.to if hold.place.kind == "crossover" else ""


def _in_running_order(data: ChartData, holds: list[Occupation]) -> list[Occupation]:
    """The crossovers that a train takes as it arrives come before its stay."""

    def position(hold: Occupation) -> tuple[int, int]:
        if hold.place.kind != "crossover":
            return hold.call, {"route in": 0, "dwell": 2}.get(hold.movement, 4)
        came = data.view.workings[hold.train].runs.get(hold.call - 1)
        return hold.call, 1 if came and (came.from_, came.leave) == (hold.place.to, hold.enter) else 3

    return sorted(holds, key=position)


def _head(steps: list[BlockingRow]) -> Iterator[Vertex]:
    for y, step in enumerate(steps):
        hold = step.holds[0]
        slope = 0 if hold.movement == "dwell" else 0.5
        yield from (Vertex(hold.enter, y - slope), Vertex(hold.leave, y + slope))


def _train_boxes(
    data: ChartData, own: str, steps: list[BlockingRow], held: list[Occupation], rows: dict[Place, list[int]]
) -> Iterator[Box]:
    spans: dict[tuple[str, int], list[Span]] = defaultdict(list)
    for y, step in enumerate(steps):
        spans[own, y] = [(hold.start, hold.end) for hold in step.holds]
    for hold in (hold for hold in held if hold.train != own):
        for y in rows.get(hold.place, ()):
            spans[hold.train, y].append((hold.start, hold.end))
    named: dict[str, int] = {}
    for (train, y), times in sorted(spans.items()):
        label = train if train != own and y >= named.get(train, -_NAME_EVERY) + _NAME_EVERY else ""
        named[train] = y if label else named.get(train, 0)
        for span in merged(times, within=0):
            note = f"{train}\n{data.clock.between(*span)}"
            yield Box("own" if train == own else "other", span, y - 0.5, y + 0.5, note, label)


def _unit_boxes(data: ChartData, rows: dict[Place, list[int]]) -> Iterator[Box]:
    for layover, held in data.stands.items():
        if held and held.start < held.end:
            note = f"{forming(layover)}\n{data.clock.between(held.start, held.end)}"
            for y in rows.get(held.place, ()):
                yield Box("unit", (held.start, held.end), y - 0.5, y + 0.5, note)


def _closure_boxes(data: ChartData, steps: list[BlockingRow]) -> Iterator[Box]:
    rows: dict[tuple[str, Span], list[tuple[int, int]]] = defaultdict(list)
    for closing in possession_occupations(data.instance, data.plan):
        for y, step in enumerate(steps):
            if closing.place == step.line or any(_is_closed(hold, closing) for hold in step.holds):
                rows[closing.possession, (closing.start, closing.end)].append((y, y + 1))
    for (id, span), closed in rows.items():
        for top, bottom in merged(closed, within=0):
            yield Box("closed", span, top - 0.5, bottom - 0.5, f"{id}\n{data.clock.between(*span)}", id)


def _is_closed(hold: Occupation, closing: ClosedPlace) -> bool:
    """A through track is closed only for trains that come or go over the closed stretch."""
    return hold.place == closing.place and closing.towards in ("", hold.origin, hold.towards)
