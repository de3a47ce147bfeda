"""Random trains on a network, and the couplings between them."""

from collections.abc import Callable, Iterator
from itertools import pairwise, permutations

from attrs import evolve

from cpsched.railway import Call, Connection, Train, Turnaround, Window
from cpsched.railway.network_index import NetworkIndex
from cpsched.testing.dice import Dice
from cpsched.testing.network import EDGE


def trains(dice: Dice, network: NetworkIndex) -> list[Train]:
    count = dice.number(2, 2 + dice.chance(3) if dice.tiny else 4)
    ways = list(_ways(dice, network, count))
    for index in dice.among("reversing", range(1 if dice.tiny else count)):
        way = ways[index][: 2 if dice.tiny else 3]
        ways[index] = (*way, way[-2])
    instant = dice.among("instant run", range(count))
    result = [
        Train(f"T{index + 1}", _calls(dice, network, way, index in instant)) for index, way in enumerate(ways)
    ]
    for feature, change in _CHANGES.items():
        for index in dice.among(feature, range(count)):
            result[index] = change(dice, network, result[index])
    for feature in ("delay limit", "early", "turning short"):
        if dice.has(feature) and dice.chance(3):
            index = dice.number(0, count - 1)
            result[index] = _own_setting(dice, feature, result[index])
    return result


def _ways(dice: Dice, network: NetworkIndex, count: int) -> Iterator[tuple[str, ...]]:
    """The first train runs the whole line. Where units or passengers change trains, the second runs back."""
    end = max(id for id in network.stations if id != "X")
    whole = network.ways("A", end)[0]
    yield whole
    for index in range(1, count):
        if index == 1 and dice.has("turning short", "turnaround", "connection"):
            yield whole[::-1]
        elif dice.chance():
            yield network.ways(*dice.pick(list(permutations(network.stations, 2))))[0]
        else:
            yield dice.pick((whole, whole[::-1]))


def _calls(dice: Dice, network: NetworkIndex, way: tuple[str, ...], instant: bool) -> Iterator[Call]:
    """A timetable with a step for each throat. It takes no notice of other trains."""
    step, time, line = dice.step, dice.clock(0, dice.horizon), None
    for index, (here, there) in enumerate(pairwise(way)):
        dwell = dice.number(0, 1) * step if index or dice.chance(4) else 0
        section, station = network.section(here, there), network.stations[here]
        allowed = [track.id for track in section.tracks if track.allows(section.from_ == here)]
        usual = getattr(section.usual_track(section.from_ == here), "id", None)
        if line is None or station.crossovers:
            line = dice.pick(allowed) if dice.chance(5) else usual
        berth = dice.perhaps("1", 3) if station.tracks and station.crossovers else None
        arrive = time if index or dwell else None
        yield Call(here, arrive, time + dwell, track=berth, line=None if line == usual else line)
        throats = sum(bool(network.stations[id].routes) for id in (here, there))
        run = 0 if instant and (not index or dice.chance()) else dice.number(1, 3 if not throats else 2)
        time += dwell + (run + throats) * step
    yield Call(way[-1], time, dice.perhaps(time + step, 5))


def _changed(train: Train, index: int, **changes: object) -> Train:
    calls = list(train.calls)
    calls[index] = evolve(calls[index], **changes)  # type: ignore[arg-type]
    return evolve(train, calls=calls)


def _dwell(dice: Dice, network: NetworkIndex, train: Train) -> Train:
    for index in dice.some(range(len(train.calls))):
        least, most = dice.least(0, 1), dice.greatest(1, 2)
        limits = dice.pick(((least, None), (None, most - dice.step), (least, most)))
        train = _changed(train, index, min_dwell=limits[0], max_dwell=limits[1])
    return train


def _running_time(dice: Dice, network: NetworkIndex, train: Train) -> Train:
    for index in dice.some(range(len(train.calls) - 1)):
        timetabled = ((train.calls[index + 1].arrive or 0) - (train.calls[index].depart or 0)) // dice.step
        least, most = dice.least(1, max(1, timetabled)), dice.greatest(max(1, timetabled), timetabled + 1)
        limits = dice.pick(((least, None), (None, most), (least, most)))
        train = _changed(train, index, min_run=limits[0], max_run=limits[1])
    return train


def _tracks(dice: Dice, network: NetworkIndex, train: Train) -> Train:
    berthed = [index for index, call in enumerate(train.calls) if network.stations[call.at].tracks]
    for index in dice.some(berthed):
        station = network.stations[train.calls[index].at]
        only = "2" if not station.routes and station.tracks[-1].stop and dice.chance() else "1"
        train = _changed(train, index, tracks=[only] if station.crossovers else ["1", "2"], track=None)
    return train


def _via(dice: Dice, network: NetworkIndex, train: Train) -> Train:
    """The train comes from or goes to beyond the network. One that does both may have a single call."""
    routed = [call for call in train.calls if network.stations[call.at].routes]
    ends = [(index, key) for index, key in ((0, "via_in"), (-1, "via_out")) if train.calls[index] in routed]
    if routed and (not ends or dice.chance(5)) and train.id != "T1":
        call = evolve(routed[0], via_in=EDGE, via_out=EDGE, line=None, min_run=None, max_run=None)
        return evolve(train, calls=[call])
    for index, key in dice.some(ends):
        train = _changed(train, index, **{key: EDGE})
    return train


def _untimed(dice: Dice, network: NetworkIndex, train: Train) -> Train:
    for index in dice.some(range(1, len(train.calls) - 1)):
        train = _changed(train, index, arrive=None, depart=None)
        for neighbour in (index - 1, index):
            train = _changed(train, neighbour, min_run=None, max_run=None)
    return train


def _start_window(dice: Dice, network: NetworkIndex, train: Train) -> Train:
    first = train.calls[0]
    due = first.depart if first.depart is not None else first.arrive or 0
    reach = 1 if dice.tiny else 3
    earliest, latest = due - dice.greatest(0, reach), due + dice.greatest(0, reach + 1)
    return evolve(train, start=Window(earliest, latest, dice.perhaps(due, 3)))


def _speed(dice: Dice, network: NetworkIndex, train: Train) -> Train:
    """The train has no timetable but its start window."""
    train = train if train.start else _start_window(dice, network, train)
    calls = [evolve(call, arrive=None, depart=None, max_run=None) for call in train.calls]
    return evolve(train, calls=calls, speed=dice.pick((60, 45, 120)))


def _latest_arrival(dice: Dice, network: NetworkIndex, train: Train) -> Train:
    last = train.calls[-1]
    due = last.arrive if last.arrive is not None else last.depart or 0
    return evolve(train, latest_arrival=due + dice.greatest(0, 5))


def _own_setting(dice: Dice, feature: str, train: Train) -> Train:
    if feature == "delay limit":
        return evolve(train, max_delay=dice.greatest(0, 3))
    return (
        evolve(train, max_early=dice.greatest(0, 2))
        if feature == "early"
        else evolve(train, gap_cost=dice.cost())
    )


_CHANGES: dict[str, Callable[[Dice, NetworkIndex, Train], Train]] = {
    "weight": lambda dice, _, train: evolve(train, weight=dice.pick((2, 3, 0.5, 0.35, 0))),
    "cancelling": lambda dice, _, train: evolve(train, cancel_cost=dice.cost()),
    "running margin": lambda dice, _, train: evolve(train, overrun=dice.overrun(), confidence=0.8),
    "dwell": _dwell,
    "running time": _running_time,
    "track": _tracks,
    "latest arrival": _latest_arrival,
    "via": _via,
    "untimed call": _untimed,
    "start window": _start_window,
    "speed": _speed,
    "locked": lambda dice, _, train: evolve(train, locked=True),
}


def turnarounds(dice: Dice, fleet: list[Train]) -> list[Turnaround]:
    pairs = [(a, b) for a, b in permutations(fleet, 2) if a.id < b.id and a.calls[-1].at == b.calls[0].at]
    chosen = dice.among("turnaround", pairs or [(fleet[0], fleet[1])])
    limited = dice.among("turnaround limit", chosen)
    return [
        Turnaround(
            old.id, new.id, dice.least(0, 2), max_time=dice.greatest(2, 5) if (old, new) in limited else None
        )
        for old, new in chosen
    ]


def connections(dice: Dice, fleet: list[Train]) -> Iterator[Connection]:
    changes = [
        (old.id, new.id, at)
        for old, new in permutations(fleet, 2)
        for at in sorted({call.at for call in old.calls[1:]} & {call.at for call in new.calls[:-1]})
    ]
    if changes and dice.has("connection"):
        for change in dict.fromkeys(dice.pick(changes) for _ in range(dice.number(1, 2))):
            yield Connection(*change, dice.least(0, 2), cost=dice.perhaps(dice.cost()))
