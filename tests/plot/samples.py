"""A small line with a plan, written out, that has one of everything that a diagram shows."""

import datetime

from attrs import evolve

from cpsched.planview.timetable import timetabled_plan
from cpsched.planview.totals import completed
from cpsched.railway import (
    Call,
    Closure,
    Crew,
    Instance,
    Overrun,
    Part,
    Period,
    PlannedPossession,
    PlannedTrain,
    Possession,
    Section,
    SpeedLimit,
    Split,
    Station,
    Train,
    Turn,
    Window,
    Work,
)
from cpsched.units import clock
from cpsched.whatif.sweeps.rows import SweepRow, ranked

MARKUP = "</script><img src=x onerror=alert(1)> $\\frac{ & <b>x</b> $"


def train(id, way, start, **options):
    """Ten minutes from each station to the next, with no dwell."""
    return Train(id, [Call(at, depart=clock(start) + 600 * n) for n, at in enumerate(way)], **options)


def network(*sections, trains=(), possessions=(), **options):
    """Double track between each pair of letters, and no km."""
    stations = [Station(id) for id in dict.fromkeys(id for ends in sections for id in ends)]
    sections = [Section(a, b, ["1", "2"]) for a, b in sections]
    return Instance(stations=stations, sections=sections, trains=trains, possessions=possessions, **options)


def line():
    minutes = Overrun("normal", "10min", "5min")
    chain = [Work("tamp", "20min", minutes), Work("grind", "15min", minutes)]
    slow = [SpeedLimit("after", 60, lasts="30min")]
    return Instance(
        name="Sample",
        stations=[
            Station("A", 0, name="Aton", tracks=["1", "2"]),
            Station("B", 10, name="Beeby", tracks=["1", "2", "3"], turning="5min"),
            Station("C", 15, name="Seaford"),
            Station("D", 25, name="Deeside"),
        ],
        sections=[Section(a, b, ["1", "2"]) for a, b in ("AB", "BC", "CD")],
        trains=[
            train("early", "ABCD", "04:00"),
            train("late", "ABCD", "07:10"),
            train("dropped", "DCBA", "07:15", cancel_cost=30),
            train("short", "ABCD", "09:05", gap_cost=5),
            train("formed", "DCBA", "09:10", gap_cost=5),
            train("tamper", "AB", "06:40", delivers="tamping"),
            train("night", "DCBA", "23:50"),
        ],
        possessions=[
            Possession(
                "tamping",
                [Closure("B", "C", "1")],
                "07:00",
                operations=chain,
                confidence=0.5,
                slow=slow,
                crews="gang",
            ),
            Possession("bridge", [Closure("B", "D")], "09:00", "1h", crews="gang"),
            Possession(
                "edge",
                [Closure(station="B", track="3")],
                Window("08:00", "09:00"),
                "40min",
                split=Split("20min"),
            ),
            Possession("paint", [Closure("A", "B")], "07:00", "1h", value=3),
        ],
        crews=[Crew("gang", shifts=[Period("06:00", "14:00")], rest="20min")],
    )


def shifted(planned, seconds):
    calls = tuple(evolve(c, arrive=c.arrive + seconds, depart=c.depart + seconds) for c in planned.calls)
    runs = tuple(evolve(r, enter=r.enter + seconds, leave=r.leave + seconds) for r in planned.runs)
    return evolve(planned, calls=calls, runs=runs)


def plan(instance):
    """A valid plan for `line()`."""
    given = timetabled_plan(instance)
    trains = {each.id: each for each in given.trains}
    late = shifted(trains["late"], 300)
    trains["late"] = evolve(late, runs=(late.runs[0], evolve(late.runs[1], track="2"), late.runs[2]))
    trains["dropped"] = PlannedTrain("dropped", cancelled=True)
    trains["short"] = evolve(trains["short"], calls=trains["short"].calls[:2], runs=trains["short"].runs[:1])
    formed = trains["formed"]
    trains["formed"] = evolve(formed, calls=formed.calls[2:], runs=formed.runs[2:])
    parts = (Part(clock("08:00"), clock("08:20")), Part(clock("08:40"), clock("09:00")))
    works = (
        *given.possessions[:2],
        PlannedPossession("edge", parts=parts),
        PlannedPossession("paint", declined=True),
    )
    turns = (Turn("B", "short", "formed"),)
    return completed(instance, evolve(given, trains=tuple(trains.values()), possessions=works, turns=turns))


def sweep_rows():
    outcomes = {
        (6, 3): ("optimal", 21),
        (7, 3): ("optimal", 4.5),
        (8, 3): ("feasible", 90),
        (6, 6): ("infeasible", None),
        (7, 6): ("unknown", None),
        (8, 6): ("optimal", 120),
    }
    return ranked(
        SweepRow(start=3600 * start, duration=3600 * hours, status=status, objective=cost)
        for (start, hours), (status, cost) in outcomes.items()
    )


def dated_rows():
    """Two starts on each day from Friday to Tuesday. Sunday's second might be cheaper than its first."""
    days = [
        (("optimal", 20), ("optimal", 12)),
        (("optimal", 3), ("optimal", 5)),
        (("optimal", 8), ("feasible", 9)),
        (("infeasible", None), ("infeasible", None)),
        (("infeasible", None), ("unknown", None)),
    ]
    return ranked(
        SweepRow(date=datetime.date(2026, 2, day), start=3600 * hour, duration=3600, status=s, objective=cost)
        for day, outcomes in enumerate(days, 6)
        for hour, (s, cost) in zip((22, 25), outcomes, strict=True)
    )
