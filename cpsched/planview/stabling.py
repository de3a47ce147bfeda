"""Where each unit stands between two trains. A plan does not say, since it follows from the times."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable

from cpsched.planview.layovers import Layover, layovers
from cpsched.planview.occupations import (
    ClosedPlace,
    Occupation,
    OccupationBuilder,
    Place,
    closed_places,
    is_hit,
)
from cpsched.planview.view import PlanView
from cpsched.railway.layovers import layover_formations


def stands(view: PlanView, wanted: Iterable[Layover] | None = None) -> dict[Layover, Occupation | None]:
    """For each layover at a station with tracks, the unit on its track; None if it needs a siding.

    A unit keeps its track if both trains use that one, and neither another train nor works need it between.
    """
    chosen = [each for each in (layovers(view) if wanted is None else wanted) if each.station.tracks]
    if not chosen:
        return {}
    formation = formation_of(view, layovers(view) if view.plan.turns else ())
    stays = _stays(view, {each.station.id for each in chosen})
    longest = {track: max(end - start for start, end, _, _ in own) for track, own in stays.items()}
    closed: dict[Place, list[ClosedPlace]] = defaultdict(list)
    for each in closed_places(view):
        closed[each.place].append(each)

    def stand(layover: Layover) -> Occupation | None:
        call, span = layover.departure.call, (min(layover.start, layover.end), layover.end)
        tracks = {track.id for track in layover.station.tracks if track.stop}
        if call.track not in tracks or any(each.call.track != call.track for each in layover.arrivals):
            return None
        place = Place("platform", call.track or "", call.at)
        held = Occupation(place, layover.departure.train, call.index, "layover", *span, *span, *span, *span)
        own, reach = stays[call.at, place.name], longest[call.at, place.name]
        near = own[bisect_left(own, (held.start - reach,)) : bisect_left(own, (held.end,))]
        if any(held.start < end and formation.get((id, at)) != layover.formation for _, end, id, at in near):
            return None
        return None if any(is_hit(held, each) for each in closed[place]) else held

    return {layover: stand(layover) for layover in chosen}


def _stays(view: PlanView, stations: set[str]) -> dict[tuple[str, str], list[tuple[int, int, str, int]]]:
    """For each track of the stations, in order: from when to when it is held, by which train and call."""
    builder, found = OccupationBuilder(view.instance), defaultdict(list)
    for id, working in view.workings.items():
        for call in working.planned.calls:
            if call.track is not None and call.at in stations:
                start, end = builder.platform_time(working, call)
                found[call.at, call.track].append((start, end, id, call.index))
    return {track: sorted(own) for track, own in found.items()}


def formation_of(view: PlanView, chosen: Iterable[Layover]) -> dict[tuple[str, int], int]:
    """The formation of each call, by train and position, that ends or starts a turnaround or a chosen turn.

    A turnaround counts even if its other train does not run.
    """
    turns = (each for each in chosen if each.formation < 0)
    found = {(end.train, end.call.index): t.formation for t in turns for end in (*t.arrivals, t.departure)}
    for turnaround, number in layover_formations(view.instance).items():
        old = view.workings.get(turnaround.from_)
        found[turnaround.to, 0] = found[turnaround.from_, old.last if old else -1] = number
    return found
