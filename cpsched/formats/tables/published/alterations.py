"""The list for signallers and station staff: other platforms, other tracks, and trains that turn short."""

from collections.abc import Iterator
from itertools import groupby
from typing import Literal, NamedTuple

from cpsched.formats.tables.published.dates import date_of
from cpsched.formats.tables.writing import Table
from cpsched.planview.layovers import layovers
from cpsched.planview.view import PlanView, TrainView
from cpsched.railway import PlannedCall
from cpsched.railway.alignment import facing
from cpsched.text.wall_clock import WallClock

_COLUMNS = (
    *("date", "time", "until", "train", "towards", "alteration"),
    *("at", "to", "timetabled", "now", "remark"),
)


class Alteration(NamedTuple):
    start: int
    end: int
    train: str
    kind: Literal["platform", "track", "turns short"]
    call: int
    """The position, in the train's calls, of the station at which it applies or begins."""
    to: str | None
    timetabled: str | None
    now: str | None
    remark: str | None = None
    affects_passengers: bool = False


def alterations(view: PlanView) -> list[Alteration]:
    """In order of time."""
    found = list(_turns(view))
    for working in view.workings.values():
        found += (*_platforms(view, working), *_tracks(working))
    return sorted(found, key=lambda each: (each.start, each.train, each.call, each.kind))


def alterations_table(view: PlanView) -> Table:
    clock = WallClock(view.instance.date, view.instance.timezone)

    def row(each: Alteration) -> tuple[str | None, ...]:
        working = view.workings[each.train]
        towards = next(last.index for _, last in working.parts if last.index >= each.call)
        until = clock.stamp(each.end) if each.end > each.start else None
        when = date_of(clock, each.start), clock.stamp(each.start), until
        where = working.label(each.call), each.to and view.label(each.to)
        what = each.timetabled, each.now, each.remark
        return *when, each.train, working.label(towards), each.kind, *where, *what

    return [_COLUMNS, *map(row, alterations(view))]


def _tracks(working: TrainView) -> Iterator[Alteration]:
    """One for each unbroken stretch on another track."""
    legs = working.way.legs
    moved = enumerate(run for run in working.planned.runs if run.track != legs[run.index].track.id)
    for (_, timetabled, now), group in groupby(
        moved, lambda each: (each[1].index - each[0], legs[each[1].index].track.id, each[1].track)
    ):
        runs = [run for _, run in group]
        stretch = (legs[run.index] for run in runs)
        wrong = any(leg.section.is_wrong_road(leg.section.track(now), leg.forward) for leg in stretch)
        first, last, remark = runs[0], runs[-1], "wrong road" if wrong else None
        yield Alteration(
            first.enter, last.leave, working.id, "track", first.index, last.to, timetabled, now, remark
        )


def _platforms(view: PlanView, working: TrainView) -> Iterator[Alteration]:
    for call in working.planned.calls:
        stop = working.way.stops[call.index]
        timetabled, now = _station_tracks(view, working, call)
        is_cut = 0 < call.index < working.last and not {call.index - 1, call.index} <= working.runs.keys()
        public = is_cut or not stop.call.passing
        if timetabled != now and (public or stop.track is not None):
            remark = (
                "does not stop" if not public else None if stop.track else "the platform beside this track"
            )
            times = call.arrive, call.depart
            yield Alteration(
                *times, working.id, "platform", call.index, None, timetabled, now, remark, public
            )


def _station_tracks(view: PlanView, working: TrainView, call: PlannedCall) -> tuple[str | None, str | None]:
    """As timetabled and as planned. Where the timetable names none, it is that in line with the train's way.

    Both are None if that cannot be told, as at a terminus with a choice of platforms.
    """
    stop, legs = working.way.stops[call.index], working.way.legs
    if stop.track is not None:
        return stop.track, call.track
    runs = [working.runs[index] for index in (call.index - 1, call.index) if index in working.runs]
    if not runs:
        return None, None
    leg, moved = legs[runs[0].index], [run.track != legs[run.index].track.id for run in runs]
    if not stop.station.tracks:
        stays_on_it = len(runs) == 2 or not stop.station.crossovers
        return (leg.track.id, runs[0].track) if all(moved) and stays_on_it else (None, None)
    if not any(moved) and len(stop.station.tracks) != len(leg.section.tracks):
        return None, None
    neighbour = runs[0].from_ if runs[0].index < call.index else runs[0].to
    usual = facing(view.network_index, call.at, neighbour).get(leg.track.id)
    return (usual, call.track) if usual else (None, None)


def _turns(view: PlanView) -> Iterator[Alteration]:
    for layover in layovers(view):
        if layover.formation < 0:
            (old,), new = layover.arrivals, layover.departure
            remark = f"arrives on track {old.run.track}, and leaves as {new.train} on track {new.run.track}"
            times = old.call.arrive, new.call.depart
            yield Alteration(*times, old.train, "turns short", old.call.index, None, None, None, remark)
