"""Random possessions on a network, with their crews and machines."""

from collections.abc import Callable, Iterator
from itertools import combinations

from attrs import evolve

from cpsched.railway import (
    After,
    Call,
    Closure,
    Crew,
    Journey,
    Period,
    Possession,
    Section,
    SpeedLimit,
    Split,
    Train,
    Window,
    Work,
)
from cpsched.railway.network_index import NetworkIndex
from cpsched.testing.dice import Dice
from cpsched.units import DAY

_Change = Callable[[Dice, NetworkIndex, Possession], Possession]


def possessions(dice: Dice, network: NetworkIndex) -> list[Possession]:
    if not dice.has("closure"):
        return []
    fewest = 2 if dice.has("overlap", "order", "sharing", "crew") else 1
    count = fewest if dice.tiny else dice.number(fewest, fewest + 1)
    result = [
        Possession(f"W{index + 1}", [_stretch(dice, network)], dice.clock(0, dice.horizon), dice.least(1, 4))
        for index in range(count)
    ]
    for feature, change in _CHANGES.items():
        for index in dice.among(feature, range(count)):
            result[index] = change(dice, network, result[index])
    for index in dice.among("order", range(1, count)):
        earlier = After(dice.pick(result[:index]).id, dice.least(0, 1))
        result[index] = evolve(result[index], after=[earlier], start=_later(dice, result[index], result[0]))
    for index in dice.among("sharing", range(1, count)):
        other = dice.pick(result[:index])
        start = result[index].start if dice.chance(4) else other.start
        result[index] = evolve(result[index], shares=other.id, start=start)
    return result


def _later(dice: Dice, possession: Possession, earlier: Possession) -> list[Window]:
    """Its windows, moved so that it has some chance to follow the earlier one."""
    apart = (earlier.start[0].earliest - possession.start[0].earliest) // dice.step
    shift = (apart + dice.number(1, 5)) * dice.step
    return [Window(window.earliest + shift, window.latest + shift) for window in possession.start]


def _sections(network: NetworkIndex) -> list[Section]:
    return list(dict.fromkeys(section for each in network.neighbours.values() for section in each.values()))


def _stretch(dice: Dice, network: NetworkIndex) -> Closure:
    if dice.has("long closure") and not dice.chance(4):
        apart = [(a, b) for a, b in combinations(network.stations, 2) if b not in network.neighbours[a]]
        return Closure(*dice.pick(apart), dice.perhaps("1"))
    section = dice.pick(_sections(network))
    whole = dice.chance(3) or (dice.has("turning short") and not dice.chance(4))
    return Closure(section.from_, section.to, None if whole else dice.pick(section.tracks).id)


def _closing(dice: Dice, possession: Possession, places: list[Closure]) -> Possession:
    """The possession with one of the places, beside or instead of its section."""
    if not places:
        return possession
    kept = [closure for closure in possession.closes if closure.from_ is None or dice.chance(4)]
    return evolve(possession, closes=[*kept, dice.pick(places)])


def _platform(dice: Dice, network: NetworkIndex, possession: Possession) -> Possession:
    places = [
        Closure(station=station.id, track=track)
        for station in network.stations.values()
        if station.tracks
        for track in (*(track.id for track in station.tracks), None)
    ]
    return _closing(dice, possession, places)


def _cell(dice: Dice, network: NetworkIndex, possession: Possession) -> Possession:
    tracks = (track for section in _sections(network) for track in section.tracks)
    places = [Closure(cells=block.cells[:1]) for track in tracks for block in track.blocks]
    for station in network.stations.values():
        for route in station.routes:
            boundary = station.boundary(route.boundary)
            places += [Closure(cells=cell) for cell in route.cells]
            if boundary.facing is not None:
                places += [
                    Closure(station=station.id, throat=boundary.side, track=t) for t in (None, route.track)
                ]
    return _closing(dice, possession, list(dict.fromkeys(places)))


def _window(dice: Dice, network: NetworkIndex, possession: Possession) -> Possession:
    first, steps = possession.start[0].earliest, dice.number(1, 3 if dice.tiny else 8)
    preferred = dice.perhaps(first + dice.number(0, steps) * dice.step)
    return evolve(
        possession, start=Window(first - dice.greatest(0, 0), first + dice.greatest(steps, steps), preferred)
    )


def _another_window(dice: Dice, network: NetworkIndex, possession: Possession) -> Possession:
    first = possession.start[0].latest + dice.number(1, 4) * dice.step
    last = first + (dice.greatest(0, 1) if dice.has("window") else 0)
    return evolve(possession, start=[*possession.start, Window(first, last)])


def _period(dice: Dice, possession: Possession, *, daily: bool) -> Period:
    """Hours that cover some of the possession's starts."""
    start = possession.start[0].earliest + dice.least(0, 3) - dice.step
    end = start + dice.greatest(3, 10)
    return Period(start % DAY, end % DAY) if daily else Period(start, end)


def _buffer(dice: Dice, network: NetworkIndex, possession: Possession) -> Possession:
    return evolve(possession, overrun=dice.overrun(), confidence=dice.pick((0.9, 0.5, 0.2)))


def _chain(dice: Dice, network: NetworkIndex, possession: Possession) -> Possession:
    whole = dice.chance()
    own = None if whole or not possession.overrun else dice.perhaps(0.7)
    works = [
        Work("lift", dice.least(1, 2), possession.overrun, own),
        Work("tamp", dice.least(0, 2), possession.overrun and dice.perhaps(dice.overrun())),
    ]
    per = "chain" if whole else "operation"
    return evolve(possession, operations=works, duration=None, overrun=None, buffer_per=per)  # type: ignore[arg-type]


def _split(dice: Dice, network: NetworkIndex, possession: Possession) -> Possession:
    first = possession.start[0]
    longer = evolve(first, latest=first.latest + dice.number(1, 2) * dice.step)
    return evolve(
        possession,
        start=[longer, *possession.start[1:]],
        duration=dice.least(2, 3 if dice.tiny else 5),
        operations=(),
        buffer_per="operation",
        split=Split(dice.least(1, 2), dice.least(0, 1), 2 if dice.tiny else dice.number(2, 3)),
    )


def _slow(when: str, *, counted: bool = False) -> _Change:
    def change(dice: Dice, network: NetworkIndex, possession: Possession) -> Possession:
        limit = SpeedLimit(when, dice.pick((30, 20, 45)))  # type: ignore[arg-type]
        if counted:
            limit = evolve(limit, trains=dice.number(1, 2))
        elif when == "after":
            limit = evolve(limit, lasts=dice.perhaps(dice.least(0, 4)))
        if not network.slowed(possession, limit) or dice.chance(4):
            limit = evolve(limit, on=[_stretch(dice, network)])
        return evolve(possession, slow=[*possession.slow, limit])

    return change


def _margins(dice: Dice, network: NetworkIndex, possession: Possession) -> Possession:
    before, after = dice.pick(((1, 0), (0, 1), (1, 1), (2, 1)))
    return evolve(possession, margin_before=dice.least(before, before), margin_after=dice.least(after, after))


def _crews(dice: Dice, network: NetworkIndex, possession: Possession) -> Possession:
    red, blue, either = ["red"], ["blue"], ["red", "blue"]
    needs = dice.pick(([red], [either], [red], [either, blue]))
    named = any(closure.from_ or closure.station for closure in possession.closes)
    site = None if named and not dice.chance(3) else dice.pick(list(network.stations))
    return evolve(possession, crews=needs, site=site)


_CHANGES: dict[str, _Change] = {
    "platform closure": _platform,
    "cell closure": _cell,
    "window": _window,
    "several windows": _another_window,
    "hours": lambda dice, _, p: evolve(p, hours=_period(dice, p, daily=True)),
    "overtime": lambda dice, _, p: evolve(
        p, normal_hours=_period(dice, p, daily=True), overtime_cost=dice.pick((1, 0.25, 3))
    ),
    "works margin": _margins,
    "buffer": _buffer,
    "chain": _chain,
    "split": _split,
    "entry only": lambda dice, _, p: evolve(p, bars="entry"),
    "minor": lambda dice, _, p: evolve(p, minor=True),
    "declining": lambda dice, _, p: evolve(p, value=dice.cost()),
    "crew": _crews,
    "slow before": _slow("before"),
    "slow during": _slow("during"),
    "slow after": _slow("after"),
    "slow first trains": _slow("after", counted=True),
}


def crews(dice: Dice, network: NetworkIndex, works: list[Possession]) -> Iterator[Crew]:
    for id in ("red", "blue") if dice.has("crew") else ():
        journeys = [Journey(*dice.pick(list(combinations(network.stations, 2))), dice.least(0, 3))]
        yield Crew(
            id,
            shifts=[_period(dice, possession, daily=False) for possession in works] if dice.chance(3) else [],
            rest=dice.least(0, 1),
            journeys=journeys if dice.chance(3) else [],
            travel=dice.least(0, 2),
        )


def machines(dice: Dice, network: NetworkIndex, works: list[Possession]) -> Iterator[Train]:
    """Trains over one section that bring a machine in time for the works, or take it away after them."""
    for task in dice.among("machine", ("delivers", "collects"))[: 1 if dice.tiny else 2]:
        possession, section, step = dice.pick(works), dice.pick(_sections(network)), dice.step
        here, there = dice.pick(((section.from_, section.to), (section.to, section.from_)))
        run = (1 + sum(bool(network.stations[id].routes) for id in (here, there))) * step
        due = possession.start[0].earliest // step * step
        due += -run - dice.number(0, 2) * step if task == "delivers" else dice.number(1, 4) * step
        window = Window(due, due + dice.greatest(1, 3 if dice.tiny else 8))
        yield Train(
            f"M {task}",
            [Call(here, depart=due), Call(there, due + run)],
            start=window,
            latest_arrival=window.latest + run + step if dice.tiny else None,
            delivers=possession.id if task == "delivers" else None,
            collects=possession.id if task == "collects" else None,
        )
