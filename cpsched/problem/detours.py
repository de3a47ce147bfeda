"""How a train can pass some works: round them, before they start, or after they end.

Every figure is a lower bound, since greatest durations and latest times are left out.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from cpsched.problem.model import FOREVER, Hold, Job, Operation, Stage


class Detour(NamedTuple):
    """What all the ways round have in common. Stages and events count from the first of the passage."""

    holds: tuple[frozenset[Hold], ...]
    least: tuple[int, ...]
    earliest: tuple[int, ...]
    """For each event."""


class Ways(NamedTuple):
    detour: Detour | None
    """None if every path uses something that is closed."""
    clear: int
    """Works that start from this time let the train use the closed track before them."""
    caught: int
    """Works that start before this time let it use none of that track before them."""
    after: int
    """Then, if it uses any, it ends its passage at least this long after the works end."""
    resuming: int
    """The same if they start between those two times."""

    def shifted(self, ticks: int) -> "Ways":
        detour = self.detour and self.detour._replace(
            earliest=tuple(time + ticks for time in self.detour.earliest)
        )
        return Ways(detour, self.clear + ticks, self.caught + ticks, self.after, self.resuming)


class Detours:
    """For one closure. Trains with the same shapes and running times share the work."""

    def __init__(self, closure: Sequence[Hold]) -> None:
        self._closure = {hold.resource: hold for hold in closure}
        self._known: dict[object, Ways] = {}

    def ways(self, job: Job, first: int, last: int) -> Ways:
        """Through the stages from `first` up to, but not including, `last`."""
        origin, shapes = job.shifts[first], job.shapes[first:last]
        shifts = tuple(shift - origin for shift in job.shifts[first:last])
        key = tuple(map(id, shapes)), shifts, _arrival(job, first) - origin
        if key not in self._known:
            self._known[key] = self._ways(shapes, shifts, key[2])
        return self._known[key].shifted(origin)

    def _closed(self, op: Operation) -> Iterator[tuple[Hold, Hold]]:
        for hold in op.holds:
            works = self._closure.get(hold.resource)
            if works and (works.group != hold.group or not hold.group):
                yield hold, works

    def _ways(self, shapes: Sequence[Stage], shifts: Sequence[int], arrival: int) -> Ways:
        closed = [[list(self._closed(op)) for op in shape] for shape in shapes]
        every = [set(range(len(shape))) for shape in shapes]
        is_open = [{choice for choice, holds in enumerate(stage) if not holds} for stage in closed]
        starts, open_starts = (_starts(shapes, shifts, arrival, usable) for usable in (every, is_open))
        rests, open_rests = (_rests(shapes, usable) for usable in (every, is_open))
        clear = caught = after = resuming = FOREVER
        for stage, shape in enumerate(shapes):
            for choice in (starts[stage].keys() & rests[stage].keys()) - is_open[stage]:
                op, start, pairs = shape[choice], starts[stage][choice], closed[stage][choice]
                least, rest = op.min_duration, rests[stage][choice]
                ends = [start + h.end_anchor * least + h.end_offset - w.start_offset for h, w in pairs]
                waits = [w.end_offset - h.start_offset - h.start_anchor * least + rest for h, w in pairs]
                caught, resuming = min(caught, *ends), min(resuming, *waits)
                if choice in open_rests[stage]:
                    clear = min(clear, max(ends))
                if choice in open_starts[stage]:
                    after = min(after, max(waits))
        usable = [
            {choice: open_starts[stage][choice] for choice in choices & open_starts[stage].keys()}
            for stage, choices in enumerate(a & b.keys() for a, b in zip(is_open, open_rests, strict=True))
        ]
        return Ways(_detour(shapes, usable) if all(usable) else None, clear, caught, after, resuming)


def _arrival(job: Job, event: int) -> int:
    """The earliest time of an event, going by the last stage before it that may not start early."""
    least = 0
    for stage in reversed(range(event)):
        shape = job.shapes[stage]
        least += min(op.min_duration for op in shape)
        if (earliest := min(op.earliest for op in shape)) > -FOREVER:
            return earliest + job.shifts[stage] + least
    return -FOREVER


def _following(op: Operation, stage: Stage) -> Sequence[int]:
    return range(len(stage)) if op.successors is None else op.successors


def _starts(
    shapes: Sequence[Stage], shifts: Sequence[int], arrival: int, usable: Sequence[set[int]]
) -> list[dict[int, int]]:
    """The earliest start of each operation that can be reached through usable ones."""
    found: list[dict[int, int]] = []
    reached = dict.fromkeys(range(len(shapes[0])), arrival)
    for stage, shape in enumerate(shapes):
        found.append({at: max(time, shape[at].earliest + shifts[stage]) for at, time in reached.items()})
        reached = {}
        for choice in usable[stage] & found[stage].keys() if stage + 1 < len(shapes) else ():
            end = found[stage][choice] + shape[choice].min_duration
            for successor in _following(shape[choice], shapes[stage + 1]):
                reached[successor] = min(end, reached.get(successor, FOREVER))
    return found


def _rests(shapes: Sequence[Stage], usable: Sequence[set[int]]) -> list[dict[int, int]]:
    """The least time from the start of each operation to the end, if it can go on through usable ones."""
    found = [{choice: op.min_duration for choice, op in enumerate(shapes[-1])}]
    for stage in reversed(range(len(shapes) - 1)):
        onward, own = {at: rest for at, rest in found[-1].items() if at in usable[stage + 1]}, {}
        for choice, op in enumerate(shapes[stage]):
            if rests := [onward[at] for at in _following(op, shapes[stage + 1]) if at in onward]:
                own[choice] = op.min_duration + min(rests)
        found.append(own)
    return found[::-1]


def _detour(shapes: Sequence[Stage], starts: Sequence[Mapping[int, int]]) -> Detour:
    stages = [[shape[choice] for choice in usable] for shape, usable in zip(shapes, starts, strict=True)]
    end = min(start + shapes[-1][choice].min_duration for choice, start in starts[-1].items())
    return Detour(
        tuple(frozenset(ops[0].holds).intersection(*(op.holds for op in ops)) for ops in stages),
        tuple(min(op.min_duration for op in ops) for ops in stages),
        (*(min(usable.values()) for usable in starts), end),
    )
