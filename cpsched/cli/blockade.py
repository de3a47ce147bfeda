"""Advice where a total closure makes trains queue for hours: the command that lets them turn short."""

import os
import shlex
import subprocess
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from cpsched.cli.loading import TURNING
from cpsched.planview.timetable import timetabled_plan
from cpsched.planview.view import PlanView, TrainView
from cpsched.railway import Instance, Part, Plan, Station
from cpsched.railway.extent import extent
from cpsched.railway.itinerary import Leg
from cpsched.text.wording import listed, plural, span
from cpsched.units import format_duration

_LONG_WAIT = 3600
"""Passengers who would wait this long for the line to open are better off in a bus."""
_GAP_COST = 10
"""Minutes for each section left out: about what a bus and the changes lose against the train."""


class _Blocked(NamedTuple):
    """A train that must wait for works that leave it no track."""

    working: TrainView
    legs: list[int]
    works: list[str]
    wait: int


def advice(instance: Instance, plan: Plan, arguments: Sequence[str]) -> list[str]:
    """A sentence and, if flags can help, `arguments` with those flags. Nothing if no train queues."""
    if not instance.possessions:
        return []
    view = PlanView(instance, plan if plan.found else timetabled_plan(instance))
    blocked = list(_blocked(view, is_planned=plan.found))
    if not blocked:
        return []
    works = listed(dict.fromkeys(id for each in blocked for id in each.works), most=3)
    verb = "would queue" if not plan.found else "queues" if len(blocked) == 1 else "queue"
    text = (
        f"{plural(len(blocked), 'train')} {verb} for up to {span(max(each.wait for each in blocked))}, "
        f"as no track is open past {works}."
    )
    flags = _flags(view, blocked)
    if not flags:
        return [text]
    remedy = "turn short or be cancelled" if any(f.startswith("--turn-at") for f in flags) else "be left out"
    quoted = subprocess.list2cmdline if os.name == "nt" else shlex.join
    return [
        f"{text} To let trains {remedy}, run this, with costs of your own if you have them:",
        f"  {quoted(['cpsched', *arguments, *flags])}",
    ]


def _blocked(view: PlanView, *, is_planned: bool) -> Iterator[_Blocked]:
    closed: dict[tuple[str, str], list[tuple[str, set[str], Part]]] = defaultdict(list)
    for grant in view.granted():
        tracks = defaultdict(set)
        for one, other, track in extent(view.network_index, grant.request).tracks:
            tracks[one, other].add(track)
        for ends, ids in tracks.items():
            closed[ends] += [(grant.id, ids, part) for part in grant.planned.parts]

    def barring(leg: Leg) -> list[tuple[str, int]]:
        """The works that leave the run no track at its timetabled time, each with its end."""
        then = [
            (id, ids, part.end)
            for id, ids, part in closed.get((leg.section.from_, leg.section.to), ())
            if part.start < leg.leave and leg.enter < part.end
        ]
        usable = {track.id for track in leg.section.tracks if track.allows(leg.forward)}
        return [] if usable.difference(*(ids for _, ids, _ in then)) else [(id, end) for id, _, end in then]

    for working in view.workings.values():
        legs = working.way.legs
        barred = {at: works for at in working.runs if (works := barring(legs[at]))}
        waits = [
            (working.runs[at].enter if is_planned else min(end for _, end in works)) - legs[at].enter
            for at, works in barred.items()
        ]
        if not working.machine and max(waits, default=0) >= _LONG_WAIT:
            yield _Blocked(
                working, list(barred), [id for each in barred.values() for id, _ in each], max(waits)
            )


def _flags(view: PlanView, blocked: list[_Blocked]) -> list[str]:
    stations = [station for each in blocked for station in _turning_places(view, each)]
    ids = {station.id for station in stations if station.turning is None}
    new = [station.id for station in view.instance.stations if station.id in ids]
    flags = []
    if new:
        is_plain = not any(id.startswith("-") for id in new)
        flags += ["--turn-at", *new] if is_plain else [f"--turn-at={id}" for id in new]
        flags += ["--turning", format_duration(TURNING)]
    ways = [each.working.way for each in blocked]
    if stations and any(way.gap_cost is None for way in ways):
        flags += ["--gap-cost", str(_GAP_COST)]
    if any(way.cancel_cost is None for way in ways):
        # A train with no partner to turn with needs this. It costs as much as leaving out a whole way.
        costs = (len(w.way.legs) * (w.way.gap_cost or _GAP_COST) for w in view.workings.values())
        flags += ["--cancel-cost", str(round(max(costs)))]
    return flags


def _turning_places(view: PlanView, blocked: _Blocked) -> Iterator[Station]:
    """On each side of the closure, the nearest station from which a unit can get back to its own track."""
    way = blocked.working.way
    before = ((at, way.legs[at - 1]) for at in range(min(blocked.legs), 0, -1))
    after = ((at, way.legs[at]) for at in range(max(blocked.legs) + 1, len(way.legs)))
    for side in (before, after):
        for at, leg in side:
            station = way.stops[at].station
            if station.turning is not None or station.crossovers or len(leg.section.tracks) == 1:
                yield station
                break
