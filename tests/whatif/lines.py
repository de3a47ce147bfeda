"""Small railways whose answers can be worked out on paper. Every section is 20 km and takes 20 min."""

from attrs import evolve

from cpsched import Call, Closure, Instance, Overrun, Possession, Rules, Section, Station, Train, Window
from cpsched.units import clock, duration


def train(id, way, depart, **options):
    """`way` is a string of stations, such as "ABC"."""
    calls = [Call(at, *[clock(depart) + index * 1200] * 2) for index, at in enumerate(way)]
    return Train(id, calls, **options)


def works(id, start, length, where="AB", track=None, **options):
    start = Window(*start) if isinstance(start, tuple) else start
    return Possession(id, [Closure(where[0], where[1], track)], start, length, **options)


def always(overrun):
    return Overrun("empirical", samples=[duration(overrun)])


def line(trains=(), possessions=(), *, tracks=("1",), rules=None, **options):
    """A - B - C - D, with a headway of 2 min and 1 min between opposing trains."""
    return Instance(
        rules=Rules(**{"headway": "2min", "meet": "1min"} | (rules or {})),
        stations=[Station(id, 20 * index) for index, id in enumerate("ABCD")],
        sections=[Section(*ends, tracks) for ends in ("AB", "BC", "CD")],
        trains=trains,
        possessions=possessions,
        **options,
    )


def turning_short(**options):
    """B - C is closed all morning. Down turns at B and forms Up there; Up turns at C and forms Down."""
    trains = [train("Down", "ABCD", "08:00", gap_cost=5), train("Up", "DCBA", "08:00", gap_cost=5)]
    instance = line(trains, [works("bridge", "06:00", "6h", "BC")], tracks=("1", "2"), **options)
    stations = [
        evolve(each, turning=duration("10min")) if each.id in "BC" else each for each in instance.stations
    ]
    return evolve(instance, stations=stations)


def tamping(**rules):
    """Closing track 1 from 07:00 sends D1 over track 2, where U1 waits 9 min for it at a weight of 2."""
    overrun = Overrun("normal", "5.5min", "19.4min")
    closure = works(
        "tamping", ("06:30", "07:15", "07:00"), "100min", track="1", overrun=overrun, confidence=0.9
    )
    trains = [train("D1", "AB", "07:28"), train("U1", "BA", "07:40", weight=2)]
    return line(trains, [closure], tracks=("1", "2"), rules={"max_delay": "30min"} | rules)


def hourly():
    """A single track with a train on each hour from 06:00 to 11:00, each weighing more than the last."""
    trains = [train(f"T{hour}", "AB", f"{hour}:00", weight=hour) for hour in range(6, 12)]
    return line(trains, [works("welding", "06:30", "40min")], rules={"max_delay": "45min"})
