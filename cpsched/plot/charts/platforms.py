"""The platform-occupation chart of one station."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from cpsched.plot.charts.chart import AxisRow, Box, Chart
from cpsched.plot.charts.closures import phase_label
from cpsched.plot.charts.data import ChartData, phases
from cpsched.railway import PlannedCall, PlannedTrain, Station
from cpsched.railway.network_index import Places
from cpsched.text.wording import in_minutes

_BAR, _CLOSURE = 0.2, 0.42
"""Half heights, in rows."""


class Stay(NamedTuple):
    train: PlannedTrain
    call: PlannedCall


def stations_by_interest(data: ChartData) -> list[Station]:
    """First those with works, then those that list tracks, by how much changes there."""
    closed = [data.network_index.places(request.closes) for request, _ in data.granted]
    calls = [(train.id, call) for train in data.plan.trains for call in train.calls]
    traffic = Counter(call.at for _, call in calls)
    changes: Counter[str] = Counter()
    for id, call in calls:
        was = data.timetabled[id].calls[call.index]
        waits = call.depart - was.depart > call.arrive - was.arrive
        changes[call.at] += waits or data.off_platform(id, call)

    def interest(station: Station) -> tuple[bool, bool, int, int]:
        works = any(_closed_rows(station, places) for places in closed)
        return works, bool(station.tracks), changes[station.id], traffic[station.id]

    return sorted(data.instance.stations, key=interest, reverse=True)


def platforms(data: ChartData, station: Station) -> Chart:
    """A station that lists no tracks gets as many rows as it has trains at once."""
    stays = [Stay(t, call) for t in data.plan.trains for call in t.calls if call.at == station.id]
    stays.sort(key=lambda stay: (stay.call.arrive, stay.call.depart))
    names = [_track_row(track.id) for track in station.tracks]
    places = [_track_row(stay.call.track) for stay in stays] if station.tracks else list(_packed(stays))
    works = [
        (got, _closed_rows(station, data.network_index.places(asked.closes))) for asked, got in data.granted
    ]
    names += [*places, *(row for _, rows in works for row in rows)]
    y = {name: index for index, name in enumerate(dict.fromkeys(names or ["Place 1"]))}

    boxes = [box for stay, row in zip(stays, places, strict=True) for box in _stay_boxes(data, stay, row, y)]
    for planned, rows in works:
        for row, phase in ((row, phase) for row in rows for phase in phases(planned)):
            if not data.requests[planned.id].minor:
                style, note = "buffer" if phase.is_buffer else "closed", data.describe(planned, phase)
                top, bottom = y[row] - _CLOSURE, y[row] + _CLOSURE
                boxes.append(Box(style, phase.span, top, bottom, note, phase_label(planned, phase)))
    what = "platform occupation" if station.tracks else "trains in the station (it lists no tracks)"
    return Chart(
        title=data.title(f"{station.label}: {what}"),
        rows=tuple(AxisRow(index, name) for name, index in y.items()),
        margin=0.7,
        boxes=tuple(boxes),
        changes=tuple(box.span for box in boxes if box.style != "stay"),
    )


def _track_row(track: str | None) -> str:
    return "No track" if track is None else f"Track {track}"


def _packed(stays: list[Stay]) -> Iterator[str]:
    """For each stay, in order of arrival, the first place that is free."""
    free: list[int] = []
    busy: list[tuple[int, int]] = []
    for stay in stays:
        while busy and busy[0][0] < stay.call.arrive:
            heapq.heappush(free, heapq.heappop(busy)[1])
        place = heapq.heappop(free) if free else len(busy) + 1
        heapq.heappush(busy, (stay.call.depart, place))
        yield f"Place {place}"


def _closed_rows(station: Station, places: Places) -> list[str]:
    rows = [_track_row(track.id) for track in station.tracks if (station.id, track.id) in places.platforms]
    throats: dict[str, set[str]] = defaultdict(set)
    for route in station.routes if places.cells else ():
        throats[station.boundary(route.boundary).side or ""].update(station.cells(route))
    for side, cells in throats.items():
        if cells & places.cells:
            rows.append(f"{side} throat".strip().capitalize() + ("" if cells <= places.cells else " (part)"))
    return rows


def _stay_boxes(data: ChartData, stay: Stay, row: str, y: dict[str, int]) -> Iterator[Box]:
    (train, call), between = stay, data.clock.between
    was = data.timetabled[train.id].calls[call.index]
    note, label = f"{train.id}\n{between(call.arrive, call.depart)}", train.id
    changed = not data.is_machine(train.id) and data.call_changed(train.id, call)
    if changed:
        track = data.trains[train.id].calls[call.index].track
        note += f"\ntimetabled {between(was.arrive, was.depart)}" + (f", track {track}" if track else "")
        label += f" +{in_minutes(call.depart - was.depart)}" if call.depart > was.depart else ""
        home = y[row] if track is None else y.get(_track_row(track), y[row])
        name = train.id if home != y[row] else ""
        old = f"{train.id}, as timetabled\n{between(was.arrive, was.depart)}"
        yield Box("vacated", (was.arrive, was.depart), home - _BAR, home + _BAR, old, name)
    span = (call.arrive, call.depart)
    yield Box("moved" if changed else "stay", span, y[row] - _BAR, y[row] + _BAR, note, label)
