"""Runs over sections: their direction, and their time with extra time and speed limits."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from cpsched.checker.verdict import Conflict, conflict
from cpsched.planview.view import PlanView, PossessionView, TrainView
from cpsched.railway import Run, SpeedLimit
from cpsched.railway.itinerary import either, time_at_speed
from cpsched.railway.network_index import LineTrack
from cpsched.text.wording import span
from cpsched.units import round_up


class SlowZone(NamedTuple):
    """A speed limit on one track, with the time that a run takes under it."""

    grant: PossessionView
    limit: SpeedLimit
    time: int


def runs(view: PlanView) -> Iterator[Conflict]:
    slowings = _slowings(view)
    entries = _entries(view) if slowings else {}
    for working in view.workings.values():
        for run in working.planned.runs:
            if not slowings and _is_plain(working, run):
                continue
            track = _line(working, run) if slowings else None
            slowed = (slowings[track], entries[track]) if track in slowings else ([], [])
            for rule, text, possessions in _faults(view, working, run, *slowed):
                place = f"{view.stretch((run.from_, run.to))}, track {run.track}"
                text = f"{working.id} {text}"
                yield conflict(rule, text, place, run.enter, trains=[working.id], possessions=possessions)


def _is_plain(working: TrainView, run: Run) -> bool:
    """Whether the run, like most, is within its limits and has changed no track."""
    legs, came, taken = working.way.legs, working.runs.get(run.index - 1), run.leave - run.enter
    leg = legs[run.index]
    kept = run.track == leg.track.id and (came is None or came.track == legs[came.index].track.id)
    return kept and leg.min_run <= taken and (leg.max_run is None or taken <= leg.max_run)


def _extra_time(view: PlanView, working: TrainView, run: Run) -> int:
    """For running on the wrong road, and for crossing over at the station before the run."""
    rules, legs, came = view.instance.rules, working.way.legs, working.runs.get(run.index - 1)
    leg, extra = legs[run.index], 0
    moved = run.track != leg.track.id
    if moved and leg.section.is_wrong_road(leg.section.track(run.track), leg.forward):
        extra += round_up(either(leg.section.wrong_road_time, rules.wrong_road_time), view.step)
    if came and came.track != run.track and (moved or came.track != legs[came.index].track.id):
        station = working.way.stops[run.index].station
        extra += round_up(either(station.crossover_time, rules.crossover_time), view.step)
    return extra


def _faults(
    view: PlanView, working: TrainView, run: Run, slowings: list[SlowZone], entries: list[int]
) -> Iterator[tuple[str, str, list[str]]]:
    leg = working.way.legs[run.index]
    track = leg.track if run.track == leg.track.id else leg.section.track(run.track)
    if not track.allows(leg.forward):
        yield "track", "runs against the direction of a one-way track", []
    extra, taken = _extra_time(view, working, run), run.leave - run.enter

    def takes(bound: str, time: int) -> str:
        note = f", with {span(extra)} for changing track" if extra else ""
        return f"takes {span(taken)} but {bound} {span(time + extra)}{note}"

    if taken < leg.min_run + extra:
        yield "running time", takes("needs", leg.min_run), []
    if leg.max_run is not None:
        most = max([leg.max_run, *(slowing.time for slowing in slowings)])
        if taken > most + extra:
            yield "running time", takes("may take at most", most), []
    for grant, limit, time in slowings:
        if time > leg.min_run and taken < time + extra and _binds(grant, limit, run, entries):
            cause = f"the limit of {limit.speed:g} km/h {limit.when} {grant.id} means"
            yield "speed limit", takes(cause, time), [grant.id]


def _binds(grant: PossessionView, limit: SpeedLimit, run: Run, entries: list[int]) -> bool:
    if not grant.granted:
        return limit.when == "before"
    if limit.when == "before":
        return run.enter < grant.end
    if limit.when == "during":
        return any(run.enter < part.end and part.start < run.leave for part in grant.planned.parts)
    if limit.trains is not None:
        ahead = bisect_left(entries, run.enter) - bisect_left(entries, grant.end)
        return run.enter >= grant.end and ahead < limit.trains
    return grant.end < run.leave and (limit.lasts is None or run.enter < grant.end + limit.lasts)


def _line(working: TrainView, run: Run) -> LineTrack:
    section = working.way.legs[run.index].section
    return LineTrack(section.from_, section.to, run.track)


def _slowings(view: PlanView) -> dict[LineTrack, list[SlowZone]]:
    found = defaultdict(list)
    for grant in view.grants.values():
        for limit in grant.request.slow:
            for track in view.network_index.slowed(grant.request, limit):
                length = view.network_index.length(view.network_index.section(track.from_, track.to)) or 0
                found[track].append(SlowZone(grant, limit, time_at_speed(length, limit.speed, view.step)))
    return found


def _entries(view: PlanView) -> dict[LineTrack, list[int]]:
    """When runs enter each track, in order."""
    found = defaultdict(list)
    for working in view.workings.values():
        for run in working.planned.runs:
            found[_line(working, run)].append(run.enter)
    return {track: sorted(times) for track, times in found.items()}
