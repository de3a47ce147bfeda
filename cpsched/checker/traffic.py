"""The rules between trains, and between trains and closures. Each place is sorted and swept once."""

from bisect import bisect_left, bisect_right, insort
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import groupby, pairwise
from operator import attrgetter, itemgetter

from cpsched.checker.units import one_unit
from cpsched.checker.verdict import Conflict, conflict
from cpsched.planview.occupations import (
    ClosedPlace,
    Occupation,
    Place,
    Separation,
    closed_places,
    occupations,
    separation,
)
from cpsched.planview.view import PlanView
from cpsched.text.wording import hour, hours, lapse, span

_HELD = attrgetter("start", "end")


def traffic(view: PlanView) -> Iterator[Conflict]:
    held: dict[Place, list[Occupation]] = defaultdict(list)
    for occupation in occupations(view):
        held[occupation.place].append(occupation)
    reported: set[object] = set()
    is_one_unit = one_unit(view)
    for place, uses in held.items():
        uses.sort(key=_HELD)
        if place.kind == "track":
            yield from _line(view, uses)
        elif place.kind == "through track":
            yield from _plain_line(view, uses)
        else:
            pairs = (pair for pair in _near(uses) if place.kind != "platform" or not is_one_unit(*pair))
            yield from _exclusive(view, place, pairs, reported)
    yield from _closures(view, held, reported)
    if view.instance.rules.keep_order:
        yield from _kept_order(view, held)


def describe(view: PlanView, place: Place) -> str:
    if place.kind == "cell":
        return f"cell {place.name}"
    if place.kind == "junction":
        return view.label(place.at)
    if place.kind == "crossover":
        return f"{view.label(place.at)}, on the side of {view.label(place.to)}"
    where = view.stretch(filter(None, (place.at, place.to)))
    return f"{where}, {'boundary' if place.kind == 'boundary' else 'track'} {place.name}"


def _near(uses: list[Occupation], reach: int = 0) -> Iterator[tuple[Occupation, Occupation]]:
    """Pairs of different trains' sorted uses, where the second starts under `reach` after the first ends."""
    for position, (first, following) in enumerate(pairwise(uses), 1):
        end = first.end + reach
        if following.start >= end:
            continue
        while position < len(uses) and uses[position].start < end:
            if uses[position].train != first.train:
                yield first, uses[position]
            position += 1


def _new(reported: set[object], *key: object) -> bool:
    """One movement may hold many cells, and is reported for only the first."""
    known = key in reported
    reported.add(key)
    return not known


def _call(use: Occupation) -> tuple[str, int]:
    return use.train, use.call


def _movement(use: Occupation) -> tuple[object, ...]:
    return use.place.kind, use.train, use.call, use.movement, use.enter


def _line(view: PlanView, uses: list[Occupation]) -> Iterator[Conflict]:
    def gaps(use: Occupation) -> Separation:
        return separation(view.instance, view.workings[use.train].way.legs[use.call])

    place = uses[0].place
    if view.network_index.section(place.at, place.to).track(place.name).blocks:
        return
    usual = gaps(uses[0])
    for first, second in _near(uses, max(usual.headway, usual.meet, view.step)):
        if first.origin == second.origin:
            rule, text = "headway", _following(first, second, usual)
        else:
            rule, text = "meet", _opposing(first, second, gaps(first).meet, gaps(second).meet)
        if text:
            yield conflict(
                rule, text, describe(view, place), second.enter, trains=[first.train, second.train]
            )


def _following(first: Occupation, second: Occupation, least: Separation) -> str | None:
    if least.one_train:
        if second.enter >= first.leave + least.headway:
            return None
        does, gap, did = "enters", second.enter - first.leave, "leaves, with one train at a time"
    elif second.leave < first.leave:
        return f"{second.train} overtakes {first.train} on the track"
    elif second.enter < first.enter + least.headway:
        does, gap, did = "enters", second.enter - first.enter, "does"
    elif second.leave < first.leave + least.headway:
        does, gap, did = "leaves", second.leave - first.leave, "does"
    else:
        return None
    needed = span(least.headway)
    return f"{second.train} {does} {lapse(gap)} {first.train} {did}; the headway is {needed}"


def _opposing(first: Occupation, second: Occupation, after_first: int, after_second: int) -> str | None:
    if second.enter >= first.leave + after_first or first.enter >= second.leave + after_second:
        return None
    gap, needed = lapse(second.enter - first.leave), span(after_first)
    return f"{second.train} enters {gap} the opposing {first.train} leaves; it must wait until {needed} after"


def _both_hold(first: Occupation, second: Occupation) -> str:
    own, other = hours(first.start, first.end), hours(second.start, second.end)
    return f"{first.train} holds it {own}, and {second.train} {other}"


def _reverses(use: Occupation) -> bool:
    return use.passes and use.origin == use.towards


def _plain_line(view: PlanView, uses: list[Occupation]) -> Iterator[Conflict]:
    for first, second in _near(uses):
        ends = ((first, second), (second, first))
        reversing = [one for one, other in ends if _reverses(one) and one.start <= other.start < one.end]
        if first.origin != second.origin:
            text = _both_hold(first, second)
        elif reversing:
            behind = second if reversing[0] is first else first
            text = f"{reversing[0].train} reverses on plain line, with {behind.train} behind it"
        elif first.passes and second.passes and second.leave < first.leave:
            text = f"{second.train} overtakes {first.train} on plain line"
        else:
            continue
        where, trains = describe(view, first.place), [first.train, second.train]
        yield conflict("through track", text, where, second.start, trains=trains)


def _exclusive(
    view: PlanView, place: Place, pairs: Iterable[tuple[Occupation, Occupation]], reported: set[object]
) -> Iterator[Conflict]:
    for first, second in pairs:
        rule: str = place.kind
        if place.kind == "crossover":
            if first.origin == second.origin or not _new(reported, *sorted(map(_call, (first, second)))):
                continue
            rule, gap, needed = (
                "crossing move",
                lapse(second.start - first.start),
                span(first.end - first.start),
            )
            text = f"{second.train} crosses the way of {first.train} {gap} it passes; the least is {needed}"
        elif place.kind == "boundary":
            gap, needed = lapse(second.start - first.start), span(first.end - first.start)
            text = f"{second.train} passes {gap} {first.train} does; the headway is {needed}"
        elif place.kind == "cell":
            if not _new(reported, _movement(first), _movement(second)):
                continue
            rule = "block" if first.movement == second.movement == "run" else "cell"
            text = _both_hold(first, second)
        else:
            rule, text = "boundary" if place.kind == "junction" else rule, _both_hold(first, second)
        yield conflict(rule, text, describe(view, place), second.start, trains=[first.train, second.train])


def _closures(
    view: PlanView, held: dict[Place, list[Occupation]], reported: set[object]
) -> Iterator[Conflict]:
    closed: dict[tuple[Place, str], list[ClosedPlace]] = defaultdict(list)
    for closing in closed_places(view):
        if closing.place in held:
            closed[closing.place, closing.bars].append(closing)
    for (place, bars), parts in closed.items():
        for closing, use, start, end in _hits(parts, held[place], bars):
            if closing.towards != use.towards:
                continue
            if not _new(reported, closing.possession, closing.part, _movement(use)):
                continue
            period = f"it {hours(closing.start, closing.end)}"
            if bars == "entry":
                does = "uses the track" if place.kind in ("platform", "through track") else "enters"
                rule, text = "entry only", f"{use.train} {does} while {closing.possession} bars {period}"
            else:
                needs = f"{use.train} needs it {hours(start, end)}"
                rule, text = "closure", f"{needs}, but {closing.possession} closes {period}"
            time, where = max(start, closing.start), describe(view, place)
            yield conflict(rule, text, where, time, trains=[use.train], possessions=[closing.possession])


def _hits(
    parts: list[ClosedPlace], uses: list[Occupation], bars: str
) -> Iterator[tuple[ClosedPlace, Occupation, int, int]]:
    exposure = attrgetter("entry" if bars == "entry" else "exposed")
    spans = sorted((*exposure(use), position) for position, use in enumerate(uses) if use.exposed)
    longest = max((end - start for start, end, _ in spans), default=0)
    for closing in parts:
        low, high = bisect_left(spans, (closing.start - longest,)), bisect_left(spans, (closing.end,))
        for start, end, position in spans[low:high]:
            if end > closing.start:
                yield closing, uses[position], start, end


def _kept_order(view: PlanView, held: dict[Place, list[Occupation]]) -> Iterator[Conflict]:
    streams: dict[tuple[str, str], list[tuple[int, Occupation]]] = defaultdict(list)
    for place, uses in held.items():
        for use in uses if place.kind == "track" else ():
            due = view.workings[use.train].way.legs[use.call].enter
            streams[use.origin, place.to if use.origin == place.at else place.at].append((due, use))
    for ends, stream in streams.items():
        stream.sort(key=itemgetter(0))
        swaps = {pair: event for event in ("leave", "enter") for pair in _inversions(stream, event)}
        for (first, second), event in swaps.items():
            time = getattr(second, event)
            text = (
                f"{second.train} {event}s ahead of {first.train}, which does so at "
                f"{hour(getattr(first, event))} but is timetabled to go first"
            )
            yield conflict("kept order", text, view.stretch(ends), time, trains=[first.train, second.train])


def _inversions(
    stream: Iterable[tuple[int, Occupation]], event: str
) -> Iterator[tuple[Occupation, Occupation]]:
    """Pairs whose `event` comes in the opposite order to their timetabled entry."""
    time = attrgetter(event)
    before: list[Occupation] = []
    for _, group in groupby(stream, key=itemgetter(0)):
        together = [use for _, use in group]
        for use in together:
            later = before[bisect_right(before, time(use), key=time) :]
            yield from ((other, use) for other in later if other.train != use.train)
        for use in together:
            insort(before, use, key=time)
