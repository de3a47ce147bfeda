"""Shrinking an infeasible instance to a minimal set of members that cannot hold together.

The method is Junker's QuickXplain: first on trains and possessions, then on the limits of those left.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NamedTuple

from cpsched.railway import Instance
from cpsched.railway.itinerary import itineraries
from cpsched.whatif.budget import OutOfTime, SolveBudget
from cpsched.whatif.explanations.members import jobs, limits, restrict, restrict_jobs
from cpsched.whatif.results import Member

Refutes = Callable[[list[Member]], bool]


class IIS(NamedTuple):
    """An irreducible infeasible subset. `minimal` is False if time ran out before that was proven."""

    members: list[Member]
    minimal: bool


def part_is_refuted(instance: Instance, budget: SolveBudget) -> bool:
    """Whether a few likely members already have no plan, which is far quicker to prove than for all.

    A speed limit also lets trains run slower than otherwise, so with one a part proves nothing of the whole.
    """
    if any(possession.slow for possession in instance.possessions):
        return False
    parts = _prefixes(_likeliest_first(instance))
    return any(budget.refutes(restrict(instance, _with_limits(instance, part))) for part in parts)


def _with_limits(instance: Instance, kept: list[Member]) -> list[Member]:
    return [*kept, *limits(restrict_jobs(instance, kept))]


def _prefixes(members: list[Member]) -> Iterator[list[Member]]:
    """The first 4, 8, 16 and so on, but not all."""
    size = 4
    while size < len(members):
        yield members[:size]
        size *= 2


def find_iis(instance: Instance, budget: SolveBudget) -> IIS:
    """For an instance proven infeasible. If time runs out, the set is the smallest refuted so far."""
    best = [*jobs(instance), *limits(instance)]

    def refutes(members: list[Member]) -> bool:
        nonlocal best
        if not budget.refutes(restrict(instance, members)):
            return False
        best = min(best, members, key=len)
        return True

    minimal = False
    with suppress(OutOfTime):
        needed = _least(_likeliest_first(instance), lambda kept: refutes(_with_limits(instance, kept)))
        candidates = _with_limits(instance, needed)[len(needed) :]
        found = [*needed, *_least(candidates, lambda kept: refutes([*needed, *kept]))]
        if refutes(found):
            best = found
        while any(refutes(rest) for rest in _each_left_out(best)):
            pass
        minimal = all(budget.probe(restrict(instance, rest)).found for rest in _each_left_out(best))
    order = {member: index for index, member in enumerate([*jobs(instance), *limits(instance)])}
    return IIS(sorted(best, key=lambda member: order.get(member, len(order))), minimal)


def _each_left_out(members: list[Member]) -> list[list[Member]]:
    return [members[:index] + members[index + 1 :] for index in range(len(members))]


def _least(candidates: list[Member], refutes: Refutes) -> list[Member]:
    """A minimal refuted subset that favours early candidates. Short prefixes go first, as they solve fast."""
    enough = next(filter(refutes, _prefixes(candidates)), candidates)
    return _quickxplain([], enough, refutes) if enough else []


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

    return sorted(jobs(instance), key=distance)
