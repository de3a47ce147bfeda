"""From an instance as written to the one that is meant: loose names, midnight and skipped stations."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from functools import cache
from itertools import pairwise
from typing import Any

from attrs import evolve

from cpsched import limits
from cpsched.railway import Call, Instance, Period, Station, Train, Window
from cpsched.railway.instance import network_index
from cpsched.railway.validation import examine
from cpsched.railway.validation.findings import Finding, KeyPath
from cpsched.text.parsing import Names
from cpsched.units import DAY


def normalise(written: Instance) -> tuple[Instance, list[Finding]]:
    """Validate the instance, after correcting each name that loosely matches just one valid name.

    The findings' paths count the calls as they were written.
    """
    corrected: set[KeyPath] = set()
    while True:
        instance, origins = _with_passing_calls(written)
        findings = [_as_written(finding, origins) for finding in examine(instance)]
        # Only once: a track may be spelt one way on one section of a stretch, and another way on the next.
        corrections = _corrections([finding for finding in findings if finding.path not in corrected])
        if not corrections:
            return instance, list({each[:2]: each for each in findings}.values())
        written = _replaced(written, corrections.items())
        corrected.update(corrections)


def _corrections(findings: list[Finding]) -> dict[KeyPath, str]:
    finders: dict[int, Names] = {}
    corrections = {}
    for finding in findings:
        if finding.unknown is None:
            continue
        if id(finding.choices) not in finders:
            finders[id(finding.choices)] = _finder(finding.choices)
        if len(matches := finders[id(finding.choices)].matches(finding.unknown)) == 1:
            corrections[finding.path] = matches[0]
    return corrections


def _finder(choices: Collection[str]) -> Names:
    """Stations answer to their names as well as their ids."""
    records = choices.values() if isinstance(choices, dict) else ()
    return Names("name", choices, {each.id: each.name for each in records if isinstance(each, Station)})


def _replaced(node: Any, changes: Iterable[tuple[KeyPath, object]]) -> Any:
    """A copy of nested records and tuples, with a new value at each path."""
    within = defaultdict(list)
    for path, value in changes:
        if not path:
            return value
        within[path[0]].append((path[1:], value))
    if not within:
        return node
    if isinstance(node, tuple):
        return tuple(_replaced(item, within.get(index, ())) for index, item in enumerate(node))
    return evolve(node, **{str(name): _replaced(getattr(node, str(name)), within[name]) for name in within})


def _with_passing_calls(instance: Instance) -> tuple[Instance, dict[int, list[int]]]:
    """The instance, and for each train that has gained calls, the written call behind each of them."""
    network = network_index(instance)

    @cache
    def skipped(here: str, there: str) -> tuple[str, ...]:
        if there in network.neighbours.get(here, (there,)) or there not in network.stations:
            return ()
        ways = network.ways(here, there)
        return ways[0][1:-1] if len(ways) == 1 else ()

    trains, origins, count = list(instance.trains), {}, 0
    for position, train in enumerate(trains):
        # A running time given for a whole hop cannot be shared out, so such a hop stays a fault.
        hops = [
            () if (a.min_run, a.max_run) != (None, None) else skipped(a.at, b.at)
            for a, b in pairwise(train.calls)
        ]
        count += len(train.calls) + sum(map(len, hops))
        limits.require_within(count, limits.CALLS, "calls", "Narrow the instance to fewer lines or days.")
        if any(hops):
            calls = [
                (index, each)
                for index, (call, hop) in enumerate(zip(train.calls, [*hops, ()], strict=True))
                for each in (call, *(Call(at, passing=True, line=call.line) for at in hop))
            ]
            trains[position] = evolve(train, calls=[call for _, call in calls])
            origins[position] = [index for index, _ in calls]
    return (evolve(instance, trains=trains) if origins else instance), origins


def _as_written(finding: Finding, origins: dict[int, list[int]]) -> Finding:
    match finding.path:
        case ("trains", int(train), "calls", int(call), *rest) if train in origins:
            return finding._replace(path=("trains", train, "calls", origins[train][call], *rest))
    return finding


def across_midnight(instance: Instance, dated: Collection[int] = ()) -> Instance:
    """Move each time of day that lies over 12 hours before the time it follows to the next day.

    The times in `dated` were written with a date, and stay.
    """
    changes: list[tuple[KeyPath, object]] = []

    def follow(times: Iterable[tuple[KeyPath, int | None]], before: int | None = None) -> int | None:
        for path, time in times:
            if time is None:
                continue
            if before is not None and before - time > DAY // 2 and 0 <= time < DAY and time not in dated:
                time += (before - time + DAY // 2 - 1) // DAY * DAY
                changes.append((path, time))
            before = time
        return before

    def span(path: KeyPath, record: Window | Period | None, first: str, *others: str) -> None:
        for name in others if record else ():
            follow([((*path, name), getattr(record, name))], getattr(record, first))

    for index, train in enumerate(instance.trains):
        span(("trains", index, "start"), train.start, "earliest", "latest", "preferred")
        follow(_train_times(("trains", index), train), train.start.earliest if train.start else None)
    for index, possession in enumerate(instance.possessions):
        for position, window in enumerate(possession.start):
            span(("possessions", index, "start", position), window, "earliest", "latest", "preferred")
    for index, crew in enumerate(instance.crews):
        for position, shift in enumerate(crew.shifts):
            span(("crews", index, "shifts", position), shift, "start", "end")
    moved: Instance = _replaced(instance, changes)
    return moved


def _train_times(path: KeyPath, train: Train) -> Iterable[tuple[KeyPath, int | None]]:
    for index, call in enumerate(train.calls):
        yield (*path, "calls", index, "arrive"), call.arrive
        yield (*path, "calls", index, "depart"), call.depart
    yield (*path, "latest_arrival"), train.latest_arrival
