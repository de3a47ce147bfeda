"""Where each unit stands between two trains. A plan does not say, since it follows from the times."""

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
from cpsched.railway.layovers import formations, layover_stations


def stands(view: PlanView, wanted: Iterable[Layover] | None = None) -> dict[Layover, Occupation | None]:
    """For each layover at a station with tracks, the unit on its track; None if it needs a siding.

    A unit keeps its track if both trains use that one, and neither another train nor works need it between.
    """
    every = layovers(view)
    chosen = [each for each in (every if wanted is None else wanted) if each.station.tracks]
    if not chosen:
        return {}
    stations, builder = {each.station.id for each in chosen}, OccupationBuilder(view.instance)
    formation = formation_of(view, every)
    used: dict[Place, list[Occupation]] = defaultdict(list)
    for working in view.workings.values():
        for call in working.planned.calls:
            if call.at in stations and call.track is not None:
                use = builder.platform(working, call)
                used[use.place].append(use)
    closed: dict[Place, list[ClosedPlace]] = defaultdict(list)
    for each in closed_places(view):
        closed[each.place].append(each)

    def stand(layover: Layover) -> Occupation | None:
        call, span = layover.departure.call, (min(layover.start, layover.end), layover.end)
        tracks = {track.id for track in layover.station.tracks if track.stop}
        if call.track not in tracks or any(each.call.track != call.track for each in layover.arrivals):
            return None
        place = Place("platform", call.track or "", call.at)
        held = Occupation(place, layover.departure.train, call.index, "layover", *span, *span, span, span)
        others = (use for use in used[place] if formation.get((use.train, use.call)) != layover.formation)
        if any(use.start < held.end and held.start < use.end for use in others):
            return None
        return None if any(is_hit(held, each) for each in closed[place]) else held

    return {layover: stand(layover) for layover in chosen}


def formation_of(view: PlanView, chosen: Iterable[Layover]) -> dict[tuple[str, int], int]:
    """The formation of each call, by train and position, that ends or starts a turnaround or a chosen turn.

    A turnaround counts even if its other train does not run.
    """
    turns = (each for each in chosen if each.formation < 0)
    found = {(end.train, end.call.index): t.formation for t in turns for end in (*t.arrivals, t.departure)}
    for turnaround, number in formations(list(layover_stations(view.instance))).items():
        old = view.workings.get(turnaround.from_)
        found[turnaround.to, 0] = found[turnaround.from_, old.last if old else -1] = number
    return found
