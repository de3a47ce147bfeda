"""Invented but realistic instances of any size, for benchmarks. One seed always gives one instance."""

import math
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from random import Random
from typing import NamedTuple

from attrs import evolve

from cpsched.errors import Fault, InputError
from cpsched.railway import Instance, Overrun, Period, Rules, Section, Station, Window
from cpsched.railway.trains import Call, Connection, Train, Turnaround
from cpsched.railway.works import After, Closure, Crew, Possession, SpeedLimit, Split
from cpsched.units import DAY, round_up

__all__ = ["line", "showcase"]

_MINUTE, _HOUR = 60, 3600
_HEADWAY = 3 * _MINUTE
_FIRST_DEPARTURE, _SERVICE_DAY = 5 * _HOUR, 18 * _HOUR
_TRAINS_A_DAY = 100


class _Service(NamedTuple):
    prefix: str
    speed: float
    weight: float
    stops_at_halts: bool
    stops_at_hubs: bool


_STOPPER = _Service("S", 120, 1.0, stops_at_halts=True, stops_at_hubs=True)
_EXPRESS = _Service("X", 140, 2.0, stops_at_halts=False, stops_at_hubs=True)
_FREIGHT = _Service("F", 90, 0.5, stops_at_halts=False, stops_at_hubs=False)
_PATTERN = (_EXPRESS, _STOPPER, _STOPPER, _EXPRESS, _STOPPER, _FREIGHT)


def line(
    *, trains: int = 100, possessions: int = 2, days: int | None = None, stations: int = 12, seed: int = 0
) -> Instance:
    """A double-track line with stopping, express and freight trains, conflict-free without its works.

    Any train may be cancelled, so a plan always exists.

    Args:
        trains: How many trains run, in both directions and on all days together.
        possessions: How many possessions are requested.
        days: How many days the trains are spread over. By default there is one for every 100 trains.
        stations: How many stations the line has.
        seed: The seed of the random choices.

    Raises:
        InputError: A size is too small.
    """
    days = max(1, math.ceil(trains / _TRAINS_A_DAY)) if days is None else days
    sizes = {"trains": (trains, 1), "possessions": (possessions, 0), "days": (days, 1)}
    for name, (size, least) in (sizes | {"stations": (stations, 2)}).items():
        if size < least:
            raise InputError(Fault(name, f"{size} is too few", f"Ask for at least {least}."))
    random = Random(seed)
    places = _stations(stations, random)
    return Instance(
        name=f"Generated line of {trains} trains, seed {seed}",
        rules=Rules(headway=_HEADWAY, meet="2min", platform_headway="2min", max_delay="1h", cancel_cost=240),
        stations=places,
        sections=[Section(here.id, there.id, ("1", "2")) for here, there in pairwise(places)],
        trains=[
            *_timetable(places, (trains + 1) // 2, days, random, forward=True),
            *_timetable(places, trains // 2, days, random, forward=False),
        ],
        possessions=[_possession(i, i * days // possessions, places, random) for i in range(possessions)],
    )


def _stations(count: int, random: Random) -> list[Station]:
    """Halts with two platforms, and hubs with four at the ends and at every fourth station."""
    positions = accumulate((random.uniform(4, 10) for _ in range(count - 1)), initial=0.0)
    return [
        Station(f"P{index + 1:02d}", round(km, 1), tracks=tuple("1234" if hub else "12"))
        for index, km in enumerate(positions)
        for hub in [index % 4 == 0 or index == count - 1]
    ]


def _is_hub(station: Station) -> bool:
    return len(station.tracks) > 2


def _timetable(
    stations: Sequence[Station], count: int, days: int, random: Random, *, forward: bool
) -> Iterator[Train]:
    """One direction's trains, spread over each day, each held back until it clears the one before."""
    way = stations if forward else stations[::-1]
    clear = [0] * len(way)
    for index in range(count):
        day, share = divmod(index * days, count)
        service = _PATTERN[index % len(_PATTERN)]
        profile = _profile(service, way)
        wanted = day * DAY + _FIRST_DEPARTURE + share * _SERVICE_DAY / count + random.uniform(0, 6 * _MINUTE)
        start = max(round_up(wanted, _MINUTE), *(c - p.arrive for c, p in zip(clear, profile, strict=True)))
        clear = [start + timing.depart + _HEADWAY for timing in profile]
        calls = [
            Call(
                station.id,
                start + timing.arrive,
                start + timing.depart,
                passing=not timing.stops,
                track="1" if forward else "2",
                min_dwell=min(_MINUTE, timing.depart - timing.arrive),
                min_run=timing.min_run,
            )
            for station, timing in zip(way, profile, strict=True)
        ]
        yield Train(f"{service.prefix}{2 * index + 2 - forward}", calls, weight=service.weight)


class _CallTiming(NamedTuple):
    """A call, timed from the train's first departure."""

    arrive: int
    depart: int
    stops: bool
    min_run: int | None


def _profile(service: _Service, way: Sequence[Station]) -> list[_CallTiming]:
    """A stop costs a minute of braking and starting. Each hub has a spare minute to recover delay."""
    profile: list[_CallTiming] = []
    arrive = 0
    for here, there in pairwise(way):
        assert here.km is not None and there.km is not None
        first = not profile
        stops = first or (service.stops_at_hubs if _is_hub(here) else service.stops_at_halts)
        depart = arrive + (_MINUTE * (1 + _is_hub(here)) if stops and not first else 0)
        run = round_up(abs(there.km - here.km) / service.speed * _HOUR, _MINUTE) + _MINUTE * stops
        profile.append(_CallTiming(arrive, depart, stops, run))
        arrive = depart + run + _MINUTE * _is_hub(there)
    return [*profile, _CallTiming(arrive, arrive, True, None)]


def _possession(index: int, day: int, stations: Sequence[Station], random: Random) -> Possession:
    """In turn, one track for some hours by day, and both tracks briefly in the evening."""
    first = random.randrange(len(stations) - 1)
    if index % 2:
        closure = Closure(stations[first].id, stations[first + 1].id)
        opens = day * DAY + random.randint(18, 20) * _HOUR
        window = Window(opens, opens + 2 * _HOUR)
        return Possession(f"inspection {index + 1}", [closure], [window], random.choice((30, 45)) * _MINUTE)
    last = min(first + random.randint(1, 2), len(stations) - 1)
    opens = day * DAY + random.randint(8, 11) * _HOUR
    return Possession(
        f"tamping {index + 1}",
        [Closure(stations[first].id, stations[last].id, random.choice("12"))],
        [Window(opens, opens + 4 * _HOUR)],
        random.randint(3, 4) * _HOUR,
        overrun=Overrun("normal", "5min", "20min"),
        confidence=0.9,
    )


def showcase(*, seed: int = 0) -> Instance:
    """A week of 532 trains with 15 requests and 3 crews, which uses the optional planning rules.

    Args:
        seed: The seed of the random choices.
    """
    base = line(trains=532, possessions=0, days=7, seed=seed)
    requests = list(_requests(base.stations, Random(seed)))
    blockades = [each for each in requests if each.closes[0].track is None]
    return evolve(
        base,
        name=f"Generated week of works, seed {seed}",
        rules=evolve(base.rules, wrong_road_time="1min"),
        stations=[evolve(each, turning="8min") if _is_hub(each) else each for each in base.stations],
        trains=[
            evolve(train, gap_cost=12) if any(_may_turn(train, each) for each in blockades) else train
            for train in base.trains
        ],
        possessions=requests,
        crews=[_crew("day gang", 7, 19), _crew("late gang", 12, 24), _crew("tamper", 6, 24)],
        turnarounds=list(_turnarounds(base.trains)),
        connections=list(_connections(base.trains)),
    )


def _crew(id: str, start: int, end: int) -> Crew:
    shifts = [Period(day * DAY + start * _HOUR, day * DAY + end * _HOUR) for day in range(7)]
    return Crew(id, shifts=shifts, rest="1h", travel="45min")


def _requests(stations: Sequence[Station], random: Random) -> Iterator[Possession]:
    """Three rounds of five kinds of request, each round in two days of its own."""
    gang = [("day gang", "late gang")]

    def site(track: str | None) -> list[Closure]:
        first = random.randrange(len(stations) - 1)
        return [Closure(stations[first].id, stations[first + 1].id, track)]

    def hours(day: int, earliest: int, latest: int) -> Window:
        return Window(day * DAY + earliest * _HOUR, day * DAY + latest * _HOUR)

    for number, day in enumerate((0, 2, 4), start=1):
        renewed = site(random.choice("12"))
        renewal = f"renewal {number}"
        yield Possession(
            renewal, renewed, [hours(day, 8, 13)], "4h", crews=gang, slow=[SpeedLimit("during", 80)]
        )
        yield Possession(
            f"tamping {number}",
            renewed,
            [hours(day + 1, 8, 16)],
            "2h",
            overrun=Overrun("normal", "5min", "20min"),
            confidence=0.9,
            crews=["tamper"],
            after=[After(renewal, "12h")],
            slow=[SpeedLimit("after", 80, lasts="2h")],
        )
        yield Possession(
            f"bridge {number}",
            site(None),
            [hours(day, 19, 22)],
            "90min",
            crews=gang,
            normal_hours=Period("07:00", "21:00"),
            overtime_cost=0.5,
        )
        yield Possession(
            f"drainage {number}",
            site(random.choice("12")),
            [hours(day + 1, 8, 15)],
            "4h",
            crews=gang,
            split=Split("90min", "15min"),
        )
        yield Possession(
            f"vegetation {number}",
            site(random.choice("12")),
            [hours(day + 1, 13, 16), hours(day + 2, 13, 16)],
            "3h",
            crews=gang,
            value=random.choice((15, 60, 120)),
        )


def _starts(train: Train) -> int:
    return train.calls[0].depart or 0


def _ends(train: Train) -> int:
    return train.calls[-1].arrive or 0


def _is(service: _Service, train: Train) -> bool:
    return train.id.startswith(service.prefix)


def _may_turn(train: Train, blockade: Possession) -> bool:
    """Stopping trains that a total closure could meet may turn short."""
    opens, closes = blockade.start[0].earliest, blockade.start[-1].latest + blockade.work_time(_MINUTE)
    return _is(_STOPPER, train) and _starts(train) < closes and _ends(train) > opens


def _turnarounds(trains: Sequence[Train]) -> Iterator[Turnaround]:
    """Each outward express forms the first free express back that leaves within two hours."""
    outward = [each for each in trains if _is(_EXPRESS, each) and each.calls[0].at == trains[0].calls[0].at]
    back = [each for each in trains if _is(_EXPRESS, each) and each.calls[0].at != trains[0].calls[0].at]
    for train in outward:
        formed = next((each for each in back if _starts(each) - _ends(train) >= 10 * _MINUTE), None)
        if formed and _starts(formed) - _ends(train) <= 2 * _HOUR:
            back.remove(formed)
            yield Turnaround(train.id, formed.id, "10min")


def _connections(trains: Sequence[Train]) -> Iterator[Connection]:
    """At the first hub on its way, a stopping train feeds the express that follows it."""
    for feeder, onward in pairwise(trains):
        if _is(_STOPPER, feeder) and _is(_EXPRESS, onward) and feeder.calls[0].at == onward.calls[0].at:
            hub = next(call.at for call in onward.calls[1:] if not call.passing)
            yield Connection(feeder.id, onward.id, hub, "4min", cost=10)
