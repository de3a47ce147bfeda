"""The rules of possessions, among themselves and with their crews and machines."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations, pairwise, product

from cpsched.check.verdict import Conflict, conflict, hour, hours, lapse
from cpsched.check.workings import Grant, Reading, Working
from cpsched.railway import Crew, Part, Possession
from cpsched.railway.atlas import site
from cpsched.railway.units import format_duration, round_up


def works(reading: Reading) -> Iterator[Conflict]:
    for grant in reading.grants.values():
        for rule in (_windows, _length, _ties) if grant.granted else (_declining, _ties):
            yield from rule(reading, grant)
    if not reading.instance.rules.works_overlap:
        yield from _overlap(reading)
    yield from _crews(reading)
    for working in reading.workings.values():
        if working.machine:
            yield from _machine(reading, working)


def within_hours(request: Possession, start: int, end: int) -> bool:
    return request.hours is None or any(a <= start and end <= b for a, b in request.hours.daily(start, end))


def overhead(request: Possession, step: int) -> int:
    """The set-up and buffer that each part has on top of its work."""
    return round_up(request.split.setup if request.split else 0, step) + sum(request.buffers(step))


def _fault(reading: Reading, rule: str, text: str, time: int | None, *grants: Grant) -> Conflict:
    """A conflict at the first place that the first possession closes."""
    place = ""
    for closure in grants[0].request.closes[:1]:
        stations = filter(None, (closure.from_, closure.to, closure.station))
        place = reading.stretch(stations) or f"cell {', '.join(closure.cells)}"
    ids = dict.fromkeys(grant.id for grant in grants)
    return conflict(rule, f"{grants[0].id} {text}", place, time, possessions=ids)


def _declining(reading: Reading, grant: Grant) -> Iterator[Conflict]:
    if grant.request.value is None:
        text = "is declined, but has no value and so must be granted"
        yield _fault(reading, "declining", text, grant.request.start[0].earliest, grant)


def _windows(reading: Reading, grant: Grant) -> Iterator[Conflict]:
    request = grant.request
    for part in grant.planned.parts:
        if not any(window.earliest <= part.start <= window.latest for window in request.start):
            windows = " or ".join(hours(window.earliest, window.latest) for window in request.start)
            yield _fault(reading, "window", f"starts, but may do so only {windows}", part.start, grant)
        if request.hours and not within_hours(request, part.start, part.end):
            daily = hours(request.hours.start, request.hours.end)
            text = f"lasts until {hour(part.end)}, but its working hours are {daily}"
            yield _fault(reading, "window", text, part.start, grant)


def _length(reading: Reading, grant: Grant) -> Iterator[Conflict]:
    request, parts, step = grant.request, grant.planned.parts, reading.step
    extra = overhead(request, step)
    taken, needed = sum(part.end - part.start for part in parts), request.work_time(step) + extra * len(parts)
    if taken != needed:
        text = f"lasts {format_duration(taken)}, but work, set-up and buffer take {format_duration(needed)}"
        yield _fault(reading, "split" if len(parts) > 1 else "length", text, grant.start, grant)
    if len(parts) == 1:
        return
    most, least = (request.split.parts, request.split.least) if request.split else (1, 0)
    if len(parts) > most:
        yield _fault(reading, "split", f"has {len(parts)} parts, but may have {most}", grant.start, grant)
    for part in parts:
        if (work := part.end - part.start - extra) < least:
            text = f"has a part with {format_duration(work)} of work; the least is {format_duration(least)}"
            yield _fault(reading, "split", text, part.start, grant)
    for earlier, later in pairwise(parts):
        if later.start < earlier.end + step:
            text = f"starts a part {lapse(later.start - earlier.end)} the one before ends"
            yield _fault(reading, "split", text, later.start, grant)


def _ties(reading: Reading, grant: Grant) -> Iterator[Conflict]:
    for after in grant.request.after if grant.granted else ():
        earlier = reading.grants.get(after.possession)
        if earlier and not earlier.granted:
            text = f"must follow {earlier.id}, which is declined"
            yield _fault(reading, "order", text, grant.start, grant, earlier)
        elif earlier and grant.start < earlier.end + after.gap:
            gap, needed = lapse(grant.start - earlier.end), format_duration(after.gap)
            text = f"starts {gap} {earlier.id} ends; it must wait until {needed} after"
            yield _fault(reading, "order", text, grant.start, grant, earlier)
    other = reading.grants.get(grant.request.shares or "")
    if (
        other
        and (starts := [each.start if each.granted else None for each in (grant, other)])[0] != starts[1]
    ):
        own, its = ("is declined" if start is None else f"starts at {hour(start)}" for start in starts)
        text = f"{own}, but shares the closure of {other.id}, which {its}"
        yield _fault(reading, "sharing", text, grant.start if grant.granted else other.start, grant, other)


def _sharing_groups(requests: tuple[Possession, ...]) -> dict[str, set[str]]:
    groups = {request.id: {request.id} for request in requests}
    for request in requests:
        if request.shares is not None:
            joined = groups[request.id] | groups[request.shares]
            groups.update(dict.fromkeys(joined, joined))
    return groups


def _overlap(reading: Reading) -> Iterator[Conflict]:
    groups = _sharing_groups(reading.instance.possessions)
    named: dict[str, set[object]] = {}
    for grant in reading.granted():
        tracks, platforms, cells = reading.atlas.places(grant.request.closes)
        named[grant.id] = {*(frozenset(track[:2]) for track in tracks), *platforms, *cells}
    for one, other in combinations(reading.granted(), 2):
        if other.id in groups[one.id] or named[one.id].isdisjoint(named[other.id]):
            continue
        for own, its in product(one.planned.parts, other.planned.parts):
            if own.start < its.end and its.start < own.end:
                text = (
                    f"works {hours(own.start, own.end)}, and {other.id} in the same place "
                    f"{hours(its.start, its.end)}"
                )
                yield _fault(reading, "overlap", text, max(own.start, its.start), one, other)


def _crews(reading: Reading) -> Iterator[Conflict]:
    rosters: dict[str, list[tuple[Part, Grant]]] = defaultdict(list)
    for grant in reading.granted():
        needs = grant.request.crews
        for part in grant.planned.parts:
            fits = all(crew in choices for crew, choices in zip(part.crews, needs, strict=False))
            if not fits or not len(set(part.crews)) == len(part.crews) == len(needs):
                wanted = ", and ".join(" or ".join(choices) for choices in needs) or "none"
                text = f"has {', '.join(map(str, part.crews)) or 'no crew'}, but needs {wanted}"
                yield _fault(reading, "crew", text, part.start, grant)
            for id in set(part.crews):
                rosters[id].append((part, grant))
    for crew in reading.instance.crews:
        yield from _roster(
            reading, crew, sorted(rosters[crew.id], key=lambda job: (job[0].start, job[0].end))
        )


def _roster(reading: Reading, crew: Crew, jobs: list[tuple[Part, Grant]]) -> Iterator[Conflict]:
    for part, grant in jobs:
        if crew.shifts and not any(
            shift.start <= part.start and part.end <= shift.end for shift in crew.shifts
        ):
            text = f"needs {crew.id} {hours(part.start, part.end)}, which lies in none of its shifts"
            yield _fault(reading, "crew", text, part.start, grant)
    for (earlier, left), (later, grant) in combinations(jobs, 2):
        travel = crew.travel_time(site(left.request), site(grant.request))
        needed = round_up(crew.rest, reading.step) + round_up(travel, reading.step)
        if later.start < earlier.end + needed:
            text = (
                f"needs {crew.id} {lapse(later.start - earlier.end)} it finishes {left.id}; "
                f"rest and travel take {format_duration(needed)}"
            )
            yield _fault(reading, "crew", text, later.start, grant, left)


def _machine(reading: Reading, working: Working) -> Iterator[Conflict]:
    for id, index in ((working.train.delivers, working.last), (working.train.collects, 0)):
        grant, call = reading.grants.get(id or ""), working.calls.get(index)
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
