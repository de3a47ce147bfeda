"""The platform-occupation chart of one station."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from cpsched.planview.layovers import Layover
from cpsched.plot.charts.chart import ROUTINE, AxisRow, Box, Chart, hull, lanes
from cpsched.plot.charts.closures import phase_label
from cpsched.plot.charts.data import ChartData, phases
from cpsched.plot.charts.units import forming, whereabouts
from cpsched.railway import PlannedCall, PlannedTrain, Station
from cpsched.railway.extent import Extent
from cpsched.text.wording import in_minutes

_BAR, _CLOSURE = 0.2, 0.42
"""Half heights, in rows."""
_UNIT = 0.13
"""A unit's bar is thinner than those of the trains at its ends."""


class Stay(NamedTuple):
    train: PlannedTrain
    call: PlannedCall


def stations_by_interest(data: ChartData) -> list[Station]:
    """First those with works, then those that list tracks, by how much changes there."""
    named = [data.network_index.places(request.closes) for request, _ in data.granted]
    closed = [Extent(*places) for places in named]
    calls = [(train.id, call) for train in data.plan.trains for call in train.calls]
    traffic = Counter(call.at for _, call in calls)
    changes: Counter[str] = Counter()
    for id, call in calls:
        was = data.timetabled[id].calls[call.index]
        waits = call.depart - was.depart > call.arrive - was.arrive
        changes[call.at] += waits or data.off_platform(id, call)
    changes.update(turn.at for turn in data.plan.turns)

    def interest(station: Station) -> tuple[bool, bool, int, int]:
        works = any(_closed_rows(station, places) for places in closed)
        return works, bool(station.tracks), changes[station.id], traffic[station.id]

    return sorted(data.network_index.stations.values(), key=interest, reverse=True)


def platforms(data: ChartData, station: Station) -> Chart:
    """A station that lists no tracks has those of the line, or as many rows as it has trains at once."""
    stays = [Stay(t, call) for t in data.plan.trains for call in t.calls if call.at == station.id]
    stays.sort(key=lambda stay: (stay.call.arrive, stay.call.depart))
    places = [_track_row(stay.call.track) for stay in stays] if station.tracks else _places(data, stays)
    units = _unit_rows(data, station)
    works = [(planned, _closed_rows(station, data.extents[planned.id])) for _, planned in data.granted]
    closed = [row for _, rows in works for row in rows]
    names = [_track_row(track.id) for track in station.tracks]
    names += sorted({*places, *closed}, key=_in_order) + sorted(set(units.values()), key=_in_order)
    y = {name: index for index, name in enumerate(dict.fromkeys(names or ["Place 1"]))}

    boxes = [box for stay, row in zip(stays, places, strict=True) for box in _stay_boxes(data, stay, row, y)]
    boxes += [_unit_box(data, layover, y[row]) for layover, row in units.items()]
    for planned, row in ((planned, row) for planned, rows in works for row in rows):
        top, bottom = y[row] - _CLOSURE, y[row] + _CLOSURE
        boxes += [Box("margin", span, top, bottom, note) for span, note in data.kept_clear(planned)]
        for phase in phases(planned):
            style, note = "buffer" if phase.is_buffer else "closed", data.describe(planned, phase)
            boxes.append(Box(style, phase.span, top, bottom, note, phase_label(planned, phase)))
    what = "platform occupation" if station.tracks else "trains in the station (it lists no tracks)"
    return Chart(
        title=data.title(f"{station.label}: {what}"),
        rows=tuple(AxisRow(index, name) for name, index in y.items()),
        margin=0.7,
        boxes=tuple(boxes),
        changes=tuple(box.span for box in boxes if box.style not in ROUTINE),
    )


def _track_row(track: str | None) -> str:
    return "No track" if track is None else f"Track {track}"


def _line_row(track: str) -> str:
    return f"Line track {track}"


def _in_order(row: str) -> tuple[str, int, str]:
    """Sorts "Place 9" before "Place 10"."""
    kind, _, last = row.rpartition(" ")
    return kind, len(last), last


def _places(data: ChartData, stays: list[Stay]) -> list[str]:
    """With no tracks: the line's track where the station is plain line, else the first place that is free."""
    rows = [data.on_plain_line.get((stay.train.id, stay.call.index)) for stay in stays]
    spans = [(stay.call.arrive, stay.call.depart) for stay, row in zip(stays, rows, strict=True) if not row]
    places = iter(lanes(spans))
    return [_line_row(row) if row else f"Place {next(places) + 1}" for row in rows]


def _unit_rows(data: ChartData, station: Station) -> dict[Layover, str]:
    """The row of each unit that stands here. Trains that divide or join share one."""
    rows, away = {}, defaultdict(list)
    for layover in data.layovers:
        if layover.station.id == station.id and layover.start < layover.end:
            if held := data.stands.get(layover):
                rows[layover] = _track_row(held.place.name)
            else:
                away[layover.formation].append(layover)
    # A siding is free again at the instant that its unit leaves.
    spans = [hull((each.start, each.end - 1) for each in group) for group in away.values()]
    for group, lane in zip(away.values(), lanes(spans), strict=True):
        rows |= dict.fromkeys(group, f"{'Siding' if station.tracks else 'Between trains'} {lane + 1}")
    return rows


def _unit_box(data: ChartData, layover: Layover, y: int) -> Box:
    span, style = (layover.start, layover.end), "turning" if layover.formation < 0 else "unit"
    note = f"{forming(layover)}\n{data.clock.between(*span)}{whereabouts(data, layover)}"
    label = "" if data.stands.get(layover) else f"{layover.trains[0]} → {layover.trains[-1]}"
    return Box(style, span, y - _UNIT, y + _UNIT, note, label)


def _closed_rows(station: Station, places: Extent) -> list[str]:
    rows = [_track_row(track.id) for track in station.tracks if (station.id, track.id) in places.platforms]
    rows += sorted({_line_row(each.track) for each in places.through if each.at == station.id})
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
    label = data.train_label(train.id)
    note = f"{label}\n{between(call.arrive, call.depart)}"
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
