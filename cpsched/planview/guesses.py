"""The guesses about the track that a plan depends on, beyond what the timetable itself needs."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Literal

from attrs import frozen

from cpsched.planview.crossovers import throat_moves
from cpsched.planview.layovers import Layover, layovers
from cpsched.planview.occupations import Occupation, OccupationBuilder, Place
from cpsched.planview.stabling import stands
from cpsched.planview.timetable import timetabled_plan
from cpsched.planview.view import PlanView
from cpsched.railway import Instance, Part, Plan, PlannedCall, Station
from cpsched.railway.alignment import facing
from cpsched.railway.extent import extent
from cpsched.railway.instance import loaded_time, stated_network
from cpsched.text.wording import hour, listed

_TRAINS_NAMED = 4


@frozen
class Guess:
    """Something that a plan takes for granted, though the instance does not know it."""

    kind: Literal["crossover", "loop", "siding", "second track", "hours"]
    """What is assumed. "hours" is that no train runs in a time for which none are loaded."""
    place: str
    """The station, the section or the possession."""
    message: str
    """One sentence that says it all."""


def relies_on(instance: Instance, plan: Plan) -> tuple[Guess, ...]:
    """The guesses that a plan depends on. Check each against the real line before using the plan.

    Args:
        instance: A valid instance.
        plan: A plan that fits it.
    """
    if not plan.found:
        return ()
    view, usual = PlanView(instance, plan), PlanView(instance, timetabled_plan(instance))
    kinds = (_crossovers, _loops, _sidings, _second_tracks)
    return (*(guess for kind in kinds for guess in kind(view, usual)), *_hours(view))


def _stated(view: PlanView, station: Station) -> Station:
    return stated_network(view.instance).stations[station.id]


def _is_unknown(station: Station, basis: str | None) -> bool:
    """A station that lists no tracks has room and crossovers by default, which nobody has vouched for."""
    return basis == "guess" or (basis is None and not station.tracks)


def _names(trains: Iterable[str]) -> str:
    return listed(dict.fromkeys(trains), most=_TRAINS_NAMED)


def _crossovers(view: PlanView, usual: PlanView) -> Iterator[Guess]:
    def uses(of: PlanView) -> dict[str, list[str]]:
        found = defaultdict(list)
        for working in of.workings.values():
            for call in working.planned.calls:
                if any(move.line != move.inner for move in throat_moves(of.network_index, working, call)):
                    found[call.at].append(working.id)
        for layover in layovers(of):
            for arrival in layover.arrivals:
                sides = (arrival.run.from_, layover.departure.run.to)
                is_double = all(len(of.network_index.section(arrival.call.at, s).tracks) > 1 for s in sides)
                if is_double and arrival.run.track != layover.departure.run.track:
                    found[layover.station.id].append(layover.departure.train)
        return found

    timetabled = uses(usual)
    for at, trains in uses(view).items():
        station = _stated(view, view.network_index.stations[at])
        if at not in timetabled and _is_unknown(station, station.crossovers_from):
            text = f"A crossover is assumed at {station.label}, for {_names(trains)} to change track."
            yield Guess("crossover", station.label, text)


def _loops(view: PlanView, usual: PlanView) -> Iterator[Guess]:
    def calls(of: PlanView, train: str, at: str) -> list[PlannedCall]:
        return [call for call in of.workings[train].planned.calls if call.at == at]

    timetabled = _loop_users(usual)
    for at, users in _loop_users(view).items():
        station = view.network_index.stations[at]
        trains = (
            [id for id in users if calls(view, id, at) != calls(usual, id, at)] if station.tracks else users
        )
        if trains and (station.tracks or at not in timetabled):
            text = f"A loop is assumed at {station.label}, for {_names(trains)} to wait or pass."
            yield Guess("loop", station.label, text)


def _loop_users(view: PlanView) -> dict[str, list[str]]:
    """At each station whose tracks are not known, the trains that need more than those of the line."""
    network, builder = view.network_index, OccupationBuilder(view.instance)
    found: dict[str, list[str]] = defaultdict(list)
    on_line: dict[Place, list[Occupation]] = defaultdict(list)
    for working in view.workings.values():
        for call in working.planned.calls:
            station = working.way.stops[call.index].station
            if not _is_unknown(_stated(view, station), station.tracks_from) or not station.crossovers:
                continue
            if call.track is not None:
                lines = (facing(network, call.at, side).values() for side in network.neighbours[call.at])
                if all(call.track not in tracks for tracks in lines):
                    found[call.at].append(working.id)
            elif len(uses := list(builder.through_tracks(working, call))) == 1 and uses[0].passes:
                on_line[uses[0].place].append(uses[0])
    for place, uses in on_line.items():
        uses.sort(key=lambda use: (use.start, use.end))
        for position, first in enumerate(uses):
            for second in islice(uses, position + 1, None):
                if second.start >= first.end:
                    break
                if first.origin != second.origin or second.leave < first.leave:
                    found[place.at] += [first.train, second.train]
    return found


def _sidings(view: PlanView, usual: PlanView) -> Iterator[Guess]:
    def stabled(of: PlanView) -> Iterator[Layover]:
        kept = stands(of)
        for layover in layovers(of):
            if kept[layover] is None if layover in kept else _is_in_the_way(of, layover):
                yield layover

    timetabled = {layover.departure.train for layover in stabled(usual)}
    found: dict[str, list[str]] = defaultdict(list)
    for layover in stabled(view):
        station, train = layover.station, layover.departure.train
        is_new = layover.formation < 0 or train not in timetabled
        if is_new and (station.sidings is None or station.sidings_from == "guess"):
            found[station.label].append(train)
    for label, trains in found.items():
        yield Guess(
            "siding", label, f"A siding is assumed at {label}, for the unit that forms {_names(trains)}."
        )


def _is_in_the_way(view: PlanView, layover: Layover) -> bool:
    """At a station with no tracks: whether another train needs the track that the unit came on."""
    at, line = layover.station.id, layover.arrivals[0].run.track
    return any(
        call.at == at and run.track == line and layover.start < call.depart and call.arrive < layover.end
        for working in view.workings.values()
        if working.id not in layover.trains
        for run in working.planned.runs
        if at in (run.from_, run.to)
        for call in (working.calls[run.index], working.calls[run.index + 1])
    )


def _second_tracks(view: PlanView, usual: PlanView) -> Iterator[Guess]:
    guessed = {
        (s.from_, s.to) for s in view.instance.sections if s.tracks_from == "guess" and len(s.tracks) > 1
    }
    closed: dict[tuple[str, str], list[Part]] = defaultdict(list)
    for grant in view.granted():
        for track in extent(view.network_index, grant.request).tracks:
            closed[track[:2]] += grant.planned.parts
    found: dict[tuple[str, str], list[str]] = defaultdict(list)
    for id, working in view.workings.items():
        for run in working.planned.runs:
            leg = working.way.legs[run.index]
            ends = leg.section.from_, leg.section.to
            beside_works = any(
                run.enter < part.end and part.start < run.leave for part in closed.get(ends, ())
            )
            if ends in guessed and (beside_works or run.track != usual.workings[id].runs[run.index].track):
                found[ends].append(id)
    for ends, trains in found.items():
        place = view.stretch(ends)
        yield Guess("second track", place, f"A second track is assumed on {place}, for {_names(trains)}.")


def _hours(view: PlanView) -> Iterator[Guess]:
    loaded = loaded_time(view.instance)
    for grant in view.granted():
        if loaded is None or grant.request.minor:
            continue
        reaches = [f"starts before {hour(loaded.start)}"] * (grant.start < loaded.start)
        reaches += [f"lasts beyond {hour(loaded.end)}"] * (grant.end > loaded.end)
        if reaches:
            text = f"{grant.id} {listed(reaches)}, when trains of another day may run that are not loaded."
            yield Guess("hours", grant.id, text)
