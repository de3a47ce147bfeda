"""The rules of possessions, among themselves and with their crews and machines."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations, pairwise, product

from cpsched.checker.verdict import Conflict, conflict
from cpsched.planview.view import PlanView, PossessionView, TrainView, overhead, within_hours
from cpsched.railway import Crew, Part, Possession
from cpsched.railway.network_index import site
from cpsched.text.wording import daily_period, hour, hours, lapse, span
from cpsched.units import round_up


def works(view: PlanView) -> Iterator[Conflict]:
    for grant in view.grants.values():
        for rule in (_windows, _length, _couplings) if grant.granted else (_declining, _couplings):
            yield from rule(view, grant)
    if not view.instance.rules.works_overlap:
        yield from _overlap(view)
    yield from _crews(view)
    for working in view.workings.values():
        if working.machine:
            yield from _machine(view, working)


def _fault(view: PlanView, rule: str, text: str, time: int | None, *grants: PossessionView) -> Conflict:
    """A conflict at the first place that the first possession closes."""
    place = ""
    for closure in grants[0].request.closes[:1]:
        stations = filter(None, (closure.from_, closure.to, closure.station))
        place = view.stretch(stations) or f"cell {', '.join(closure.cells)}"
    ids = dict.fromkeys(grant.id for grant in grants)
    return conflict(rule, f"{grants[0].id} {text}", place, time, possessions=ids)


def _declining(view: PlanView, grant: PossessionView) -> Iterator[Conflict]:
    if grant.request.value is None:
        text = "is declined, but has no value and so must be granted"
        yield _fault(view, "declining", text, grant.request.start[0].earliest, grant)


def _windows(view: PlanView, grant: PossessionView) -> Iterator[Conflict]:
    request = grant.request
    for part in grant.planned.parts:
        if not any(window.earliest <= part.start <= window.latest for window in request.start):
            windows = " or ".join(hours(window.earliest, window.latest) for window in request.start)
            yield _fault(view, "window", f"starts, but may do so only {windows}", part.start, grant)
        if request.hours and not within_hours(request, part.start, part.end):
            daily = daily_period(request.hours.start, request.hours.end)
            text = f"lasts until {hour(part.end)}, but its working hours are {daily}"
            yield _fault(view, "window", text, part.start, grant)


def _length(view: PlanView, grant: PossessionView) -> Iterator[Conflict]:
    request, parts, step = grant.request, grant.planned.parts, view.step
    extra = overhead(request, step)
    taken, needed = sum(part.end - part.start for part in parts), request.work_time(step) + extra * len(parts)
    if taken != needed:
        text = f"lasts {span(taken)}, but work, set-up and buffer take {span(needed)}"
        yield _fault(view, "split" if len(parts) > 1 else "length", text, grant.start, grant)
    if len(parts) == 1:
        return
    most, least = (request.split.parts, request.split.least) if request.split else (1, 0)
    if len(parts) > most:
        yield _fault(view, "split", f"has {len(parts)} parts, but may have {most}", grant.start, grant)
    for part in parts:
        if (work := part.end - part.start - extra) < least:
            text = f"has a part with {span(work)} of work; the least is {span(least)}"
            yield _fault(view, "split", text, part.start, grant)
    for earlier, later in pairwise(parts):
        if later.start < earlier.end + step:
            text = f"starts a part {lapse(later.start - earlier.end)} the one before ends"
            yield _fault(view, "split", text, later.start, grant)


def _couplings(view: PlanView, grant: PossessionView) -> Iterator[Conflict]:
    for after in grant.request.after if grant.granted else ():
        earlier = view.grants.get(after.possession)
        if earlier and not earlier.granted:
            text = f"must follow {earlier.id}, which is declined"
            yield _fault(view, "order", text, grant.start, grant, earlier)
        elif earlier and grant.start < earlier.end + after.gap:
            gap, needed = lapse(grant.start - earlier.end), span(after.gap)
            text = f"starts {gap} {earlier.id} ends; it must wait until {needed} after"
            yield _fault(view, "order", text, grant.start, grant, earlier)
    other = view.grants.get(grant.request.shares or "")
    if (
        other
        and (starts := [each.start if each.granted else None for each in (grant, other)])[0] != starts[1]
    ):
        own, its = ("is declined" if start is None else f"starts at {hour(start)}" for start in starts)
        text = f"{own}, but shares the closure of {other.id}, which {its}"
        yield _fault(view, "sharing", text, grant.start if grant.granted else other.start, grant, other)


def _sharing_groups(requests: tuple[Possession, ...]) -> dict[str, set[str]]:
    groups = {request.id: {request.id} for request in requests}
    for request in requests:
        if request.shares is not None:
            joined = groups[request.id] | groups[request.shares]
            groups.update(dict.fromkeys(joined, joined))
    return groups


def _overlap(view: PlanView) -> Iterator[Conflict]:
    groups = _sharing_groups(view.instance.possessions)
    named: dict[str, set[object]] = {}
    for grant in view.granted():
        tracks, platforms, cells = view.network_index.places(grant.request.closes)
        named[grant.id] = {*(frozenset(track[:2]) for track in tracks), *platforms, *cells}
    for one, other in combinations(view.granted(), 2):
        if other.id in groups[one.id] or named[one.id].isdisjoint(named[other.id]):
            continue
        for own, its in product(one.planned.parts, other.planned.parts):
            if own.start < its.end and its.start < own.end:
                text = (
                    f"works {hours(own.start, own.end)}, and {other.id} in the same place "
                    f"{hours(its.start, its.end)}"
                )
                yield _fault(view, "overlap", text, max(own.start, its.start), one, other)


def _crews(view: PlanView) -> Iterator[Conflict]:
    rosters: dict[str, list[tuple[Part, PossessionView]]] = defaultdict(list)
    for grant in view.granted():
        needs = grant.request.crews
        for part in grant.planned.parts:
            fits = all(crew in choices for crew, choices in zip(part.crews, needs, strict=False))
            if not fits or not len(set(part.crews)) == len(part.crews) == len(needs):
                wanted = ", and ".join(" or ".join(choices) for choices in needs) or "none"
                text = f"has {', '.join(map(str, part.crews)) or 'no crew'}, but needs {wanted}"
                yield _fault(view, "crew", text, part.start, grant)
            for id in set(part.crews):
                rosters[id].append((part, grant))
    for crew in view.instance.crews:
        yield from _roster(view, crew, sorted(rosters[crew.id], key=lambda job: (job[0].start, job[0].end)))


def _roster(view: PlanView, crew: Crew, jobs: list[tuple[Part, PossessionView]]) -> Iterator[Conflict]:
    for part, grant in jobs:
        if crew.shifts and not any(
            shift.start <= part.start and part.end <= shift.end for shift in crew.shifts
        ):
            text = f"needs {crew.id} {hours(part.start, part.end)}, which lies in none of its shifts"
            yield _fault(view, "crew", text, part.start, grant)
    for (earlier, left), (later, grant) in combinations(jobs, 2):
        travel = crew.travel_time(site(left.request), site(grant.request))
        needed = round_up(crew.rest, view.step) + round_up(travel, view.step)
        if later.start < earlier.end + needed:
            text = (
                f"needs {crew.id} {lapse(later.start - earlier.end)} it finishes {left.id}; "
                f"rest and travel take {span(needed)}"
            )
            yield _fault(view, "crew", text, later.start, grant, left)


def _machine(view: PlanView, working: TrainView) -> Iterator[Conflict]:
    for id, index in ((working.train.delivers, working.last), (working.train.collects, 0)):
        grant, call = view.grants.get(id or ""), working.calls.get(index)
        if grant is None:
            continue
        if working.planned.cancelled:
            if not grant.granted:
                continue
            text, time = f"is cancelled, but {id} is granted and needs it", grant.start
        elif not grant.granted:
            text, time = f"runs, but {id} is declined", working.planned.calls[0].depart
        elif call and index == working.last and id == working.train.delivers and call.arrive > grant.start:
            text, time = f"brings the machine {lapse(call.arrive - grant.start)} {id} starts", call.arrive
        elif call and index == 0 and id == working.train.collects and call.depart < grant.end:
            text, time = f"takes the machine away {lapse(call.depart - grant.end)} {id} ends", call.depart
        else:
            continue
        text, place = f"{working.id} {text}", working.label(index)
        yield conflict("machine", text, place, time, trains=[working.id], possessions=[grant.id])
