"""Possessions and speed limits as boxes on a corridor."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import accumulate, pairwise
from math import isclose
from typing import NamedTuple

from cpsched.plot.charts.chart import Box, Span
from cpsched.plot.charts.corridors import Corridor
from cpsched.plot.charts.data import ChartData, Phase, phases
from cpsched.railway import PlannedPossession, Possession, Section, SpeedLimit
from cpsched.railway.network_index import LineTrack
from cpsched.text.wording import number


class Band(NamedTuple):
    """A stretch of the corridor that is closed, and which of its tracks if not all."""

    top: float
    bottom: float
    style: str
    tracks: str = ""


def possession_boxes(data: ChartData, corridor: Corridor) -> Iterator[Box]:
    for request, planned in data.granted:
        if request.minor:
            continue
        for band in _closed_bands(data, corridor, request):
            for window in request.start if data.is_timetable else ():
                if window.earliest < window.latest:
                    span = (window.earliest, window.latest + planned.parts[0].end - planned.parts[0].start)
                    elsewhere = not window.earliest <= planned.parts[0].start <= window.latest
                    note = f"{planned.id} may start\n{data.clock.between(window.earliest, window.latest)}"
                    yield Box("window", span, band.top, band.bottom, note, planned.id if elsewhere else "")
            for span, note in data.kept_clear(planned):
                yield Box("margin", span, band.top, band.bottom, note)
            for phase in phases(planned):
                note = data.describe(planned, phase) + f"\n{band.tracks or 'all tracks'} closed"
                label = phase_label(planned, phase, band.tracks)
                style = "buffer" if phase.is_buffer else band.style
                yield Box(style, phase.span, band.top, band.bottom, note, label)


def phase_label(planned: PlannedPossession, phase: Phase, tracks: str = "") -> str:
    if phase.is_buffer:
        return ""
    name = planned.id if phase.name == planned.id else f"{planned.id}: {phase.name}"
    return f"{name} ({tracks})" if tracks else name


def _closed_bands(data: ChartData, corridor: Corridor, request: Possession) -> list[Band]:
    places, named = data.extents[request.id], data.network_index.places(request.closes).platforms
    bands = _joined(_section_bands(data, corridor, places.tracks))
    for pair in pairwise(corridor.way):
        bands += _joined(_block_bands(corridor, data.network_index.section(*pair), places.cells))
    beside = {id for track in places.tracks if corridor.has(*track[:2]) for id in track[:2]}
    for id, y in corridor.y.items():
        station = data.network_index.stations[id]
        closed = [track.id for track in station.tracks if (id, track.id) in places.platforms]
        if id in beside and any((id, track) not in named for track in closed):
            bands = _reaching(corridor, id, bands)
            closed = closed if any(at == id for at, _ in named) else []
        if closed:
            bands.append(_band(y - corridor.band, y + corridor.band, closed, len(station.tracks)))
        elif any(places.cells.intersection(station.cells(route)) for route in station.routes):
            bands = _with_throat(corridor, id, bands)
    return _joined(bands)


def _with_throat(corridor: Corridor, station: str, bands: list[Band]) -> list[Band]:
    """A closed throat carries a closed section on to the station. With none beside it, it is a bar."""
    y, longer = corridor.y[station], _reaching(corridor, station, bands)
    bar = Band(y - corridor.band, y + corridor.band, "partial", "throat")
    return longer if longer != bands else [*bands, bar]


def _reaching(corridor: Corridor, station: str, bands: list[Band]) -> list[Band]:
    """The bands, with those that end at the station's throats carried on to the station."""
    y = corridor.y[station]
    edges = [corridor.edge(station, other) for other in corridor.way if corridor.has(station, other)]

    def reach(end: float) -> float:
        return y if any(isclose(end, edge) for edge in edges) else end

    return [band._replace(top=reach(band.top), bottom=reach(band.bottom)) for band in bands]


def _band(one: float, other: float, closed: list[str], tracks: int) -> Band:
    top, bottom = sorted((one, other))
    if len(closed) == tracks:
        return Band(top, bottom, "total")
    return Band(top, bottom, "partial", f"track{'s' * (len(closed) > 1)} {', '.join(closed)}")


def _section_bands(data: ChartData, corridor: Corridor, tracks: frozenset[LineTrack]) -> Iterator[Band]:
    for here, there in pairwise(corridor.way):
        section = data.network_index.section(here, there)
        if closed := [t.id for t in section.tracks if (section.from_, section.to, t.id) in tracks]:
            yield _band(corridor.edge(here, there), corridor.edge(there, here), closed, len(section.tracks))


def _block_bands(corridor: Corridor, section: Section, cells: frozenset[str]) -> Iterator[Band]:
    start, end = corridor.edge(section.from_, section.to), corridor.edge(section.to, section.from_)
    closed: dict[tuple[float, float], list[str]] = defaultdict(list)
    for track in section.tracks:
        marks = list(accumulate((block.length for block in track.blocks), initial=0.0))
        for block, (near, far) in zip(track.blocks, pairwise(marks), strict=True):
            if cells.intersection(block.cells):
                closed[near / marks[-1], far / marks[-1]].append(track.id)
    for (near, far), tracks in closed.items():
        yield _band(start + near * (end - start), start + far * (end - start), tracks, len(section.tracks))


def _joined(bands: Iterable[Band]) -> list[Band]:
    """Make one band of neighbours that are closed alike."""
    result: list[Band] = []
    for band in sorted(bands):
        if result and result[-1][2:] == band[2:] and abs(result[-1].bottom - band.top) < 1e-9:
            result[-1] = result[-1]._replace(bottom=band.bottom)
        else:
            result.append(band)
    return result


def speed_limit_boxes(data: ChartData, corridor: Corridor, horizon: Span) -> Iterator[Box]:
    """Limits with no beginning or no end are cut at the horizon."""
    for planned in data.plan.possessions:
        request = data.requests[planned.id]
        for limit in request.slow:
            slowed = data.network_index.slowed(request, limit)
            label = f"{number(limit.speed)} km/h"
            for band in _joined(_section_bands(data, corridor, slowed)):
                note = f"{label} {limit.when} {planned.id}\non {band.tracks or 'all tracks'}"
                text = f"{planned.id}: {label}" if request.minor else label
                for span in _limit_spans(data, request, planned, limit, horizon):
                    if span[0] < span[1]:
                        yield Box("slow", span, band.top, band.bottom, note, text)


def _limit_spans(
    data: ChartData, request: Possession, planned: PlannedPossession, limit: SpeedLimit, horizon: Span
) -> list[Span]:
    if limit.when == "during":
        return [(part.start, part.end) for part in planned.parts]
    if limit.when == "before":
        return [(horizon[0], horizon[1] if planned.end is None else planned.end)]
    if planned.end is None:
        return []
    if limit.trains is not None:
        tracks = data.network_index.slowed(request, limit)
        return [(planned.end, _last_slowed(data, tracks, planned.end, limit.trains, horizon[1]))]
    return [(planned.end, horizon[1] if limit.lasts is None else planned.end + limit.lasts)]


def _last_slowed(data: ChartData, tracks: frozenset[LineTrack], since: int, trains: int, never: int) -> int:
    """When the first `trains` runs after `since` have left each of the tracks."""
    leaving: dict[tuple[str, str, str], list[int]] = {track: [] for track in tracks}
    for run in (run for train in data.plan.trains for run in train.runs if run.enter >= since):
        section = data.network_index.section(run.from_, run.to)
        leaving.get((section.from_, section.to, run.track), []).append(run.leave)
    return max(sorted(times)[trains - 1] if 0 < trains <= len(times) else never for times in leaving.values())
