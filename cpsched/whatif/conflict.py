"""Shrinking an infeasible instance to a minimal set of members that cannot hold together.

The method is Junker's QuickXplain: first on trains and possessions, then on the limits of those left.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

from cpsched.railway import Instance
from cpsched.railway.itinerary import itineraries
from cpsched.whatif.members import limits, restrict, restrict_things, things
from cpsched.whatif.oracle import Oracle, OutOfTime
from cpsched.whatif.results import Member

Refutes = Callable[[list[Member]], bool]


class Conflict(NamedTuple):
    members: list[Member]
    minimal: bool


def smallest_conflict(instance: Instance, oracle: Oracle) -> Conflict:
    """For an instance proven infeasible. If time runs out, the set is the smallest refuted so far."""
    best = [*things(instance), *limits(instance)]

    def refutes(members: list[Member]) -> bool:
        nonlocal best
        if not oracle.refutes(restrict(instance, members)):
            return False
        best = min(best, members, key=len)
        return True

    def with_limits(kept: list[Member]) -> list[Member]:
        return [*kept, *limits(restrict_things(instance, kept))]

    minimal = False
    with suppress(OutOfTime):
        needed = _least(_likeliest_first(instance), lambda kept: refutes(with_limits(kept)))
        candidates = with_limits(needed)[len(needed) :]
        found = [*needed, *_least(candidates, lambda kept: refutes([*needed, *kept]))]
        if refutes(found):
            best = found
        while any(refutes(rest) for rest in _each_left_out(best)):
            pass
        minimal = all(oracle.probe(restrict(instance, rest)).found for rest in _each_left_out(best))
    order = {member: index for index, member in enumerate([*things(instance), *limits(instance)])}
    return Conflict(sorted(best, key=lambda member: order.get(member, len(order))), minimal)


def _each_left_out(members: list[Member]) -> list[list[Member]]:
    return [members[:index] + members[index + 1 :] for index in range(len(members))]


def _least(candidates: list[Member], refutes: Refutes) -> list[Member]:
    """A minimal refuted subset that favours early candidates. Short prefixes go first, as they solve fast."""
    size = 4
    while size < len(candidates) and not refutes(candidates[:size]):
        size *= 2
    return _quickxplain([], candidates[:size], refutes) if candidates else []


def _quickxplain(
    base: list[Member], rest: list[Member], refutes: Refutes, grown: bool = True
) -> list[Member]:
    if grown and refutes(base):
        return []
    if len(rest) == 1:
        return rest
    first, second = rest[: len(rest) // 2], rest[len(rest) // 2 :]
    from_second = _quickxplain(base + first, second, refutes)
    return _quickxplain(base + from_second, first, refutes, bool(from_second)) + from_second


def _likeliest_first(instance: Instance) -> list[Member]:
    """Possessions, then trains by how near they run to one that is hard to move."""
    step = instance.resolution
    periods = [
        (window.earliest, window.latest + each.work_time(step), window.latest - window.earliest)
        for each in instance.possessions
        for window in each.start
    ]
    ways = itineraries(instance)

    def distance(member: Member) -> tuple[float, int]:
        if member.kind == "possession":
            return -1, 0
        first, last = ways[member.ids[0]].stops[0].depart, ways[member.ids[0]].stops[-1].arrive
        gaps = (max(0, start - last, first - end) + freedom for start, end, freedom in periods)
        return min(gaps, default=0), first

    return sorted(things(instance), key=distance)
