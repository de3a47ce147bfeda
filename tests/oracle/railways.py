"""Small, crowded railways whose track is fully stated."""

from itertools import pairwise

from attrs import evolve

from cpsched import Call, Closure, Instance, Possession, Rules, Section, Station, Train, Turnaround, Window

MIN = 60


def railway(random):
    ids = "ABCDE"[: random.randint(3, 5)]
    lines = ["1", "2", "3"][: random.choice((1, 2, 2, 2, 2, 3))]
    trains, turnarounds = [], []
    for number in range(random.randint(2, 4)):
        way = ids if random.random() < 0.6 else ids[random.randrange(len(ids) - 1) :][: random.randint(2, 4)]
        way = way[:: -1 if number % 2 else 1]
        way += way[-2] * (random.random() < 0.15)
        trains.append(_train(random, f"T{number}", way, random.randint(0, 12) * MIN, lines))
        if len(trains) < 5 and random.random() < 0.4:
            start = trains[-1].calls[-1].arrive + random.randint(1, 8) * MIN
            back = ids if way[-1] == "A" else ids[: ids.index(way[-1]) + 1][::-1]
            trains.append(_train(random, f"R{number}", back[:3], start, lines))
            turnarounds.append(Turnaround(f"T{number}", f"R{number}", random.randint(0, 2) * MIN))
    rules = Rules(
        headway=random.randint(1, 2) * MIN,
        meet=random.randint(0, 1) * MIN,
        platform_headway=random.randint(0, 2) * MIN,
        shunt_time=random.choice((0, 0, MIN)),
        gap_cost=random.choice((None, 1, 3)),
        cancel_cost=random.choice((None, None, 40)),
        max_delay=40 * MIN,
    )
    return Instance(
        rules=rules,
        stations=[_station(random, id, lines, is_end=id in (ids[0], ids[-1])) for id in ids],
        sections=[Section(*ends, lines) for ends in pairwise(ids)],
        trains=trains,
        turnarounds=turnarounds,
        possessions=[_possession(random, f"W{number}", ids, lines) for number in range(random.randint(1, 2))],
    )


def _station(random, id, lines, is_end):
    turning = None if is_end else random.choice((None, 0, 2 * MIN))
    sidings = random.choice((0, 0, 1, 2))
    if not is_end and random.random() < 0.4:
        return Station(id, crossovers=False, turning=turning, sidings=random.choice((None, sidings)))
    crossovers = is_end or random.random() < 0.7
    loops = ["loop"] * (crossovers and random.random() < 0.5)
    return Station(id, tracks=lines + loops, crossovers=crossovers, turning=turning, sidings=sidings)


def _train(random, id, way, time, lines):
    calls = [Call(way[0], depart=time)]
    for at in way[1:]:
        arrive = time + random.randint(1, 3) * MIN
        time = arrive + random.choice((0, 0, MIN, 2 * MIN))
        calls.append(Call(at, arrive, time))
    if len(way) > 2 and way[-1] == way[-3]:
        calls[-2] = evolve(calls[-2], line=lines[:2][-1] if way[0] > way[1] else lines[0])
    return Train(id, [*calls[:-1], Call(way[-1], calls[-1].arrive)], weight=random.choice((1, 1, 3)))


def _possession(random, id, ids, lines):
    first = random.randrange(len(ids) - 1)
    stretch, track = ids[first : first + random.randint(2, 4)], random.choice((None, *lines, *lines))
    adjoining = [Closure(*ends, track) for ends in pairwise(stretch)]
    closes = adjoining if random.random() < 0.3 else [Closure(stretch[0], stretch[-1], track)]
    start = random.randint(0, 10) * MIN
    return Possession(
        id, closes, Window(start, start + random.choice((0, 4 * MIN))), random.randint(4, 25) * MIN
    )
