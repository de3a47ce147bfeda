"""Short ways to write small instances and plans. Every time here is in minutes."""

from attrs import evolve

from cpsched.checker import check
from cpsched.planview.timetable import timetabled_plan
from cpsched.planview.totals import completed
from cpsched.railway import (
    Boundary,
    Call,
    Closure,
    Instance,
    Part,
    PlannedPossession,
    PlannedTrain,
    Possession,
    Route,
    Rules,
    Section,
    Station,
    Train,
    Window,
)
from cpsched.railway.validation import validate

MIN = 60


def call(at, arrive, depart=None, **settings):
    return Call(at, arrive * MIN, (arrive if depart is None else depart) * MIN, **settings)


def run(id, way, *times, line=None, **settings):
    """A train that passes each station of `way` at one time, or at an (arrive, depart) pair."""
    spans = [time if isinstance(time, tuple) else (time,) for time in times]
    lines = [*(line or [None] * (len(way) - 1)), None]
    calls = [call(at, *span, line=track) for at, span, track in zip(way, spans, lines, strict=True)]
    return Train(id, calls, **settings)


def with_call(train, index, **changes):
    calls = list(train.calls)
    calls[index] = evolve(calls[index], **changes)
    return evolve(train, calls=calls)


def closing(start=10, minutes=10, *, id="W", closes=None, **settings):
    """A possession of A - B. Its start is a time or an (earliest, latest) pair."""
    window = Window(start[0] * MIN, start[1] * MIN) if isinstance(start, tuple) else start * MIN
    return Possession(id, [closes or Closure("A", "B")], window, minutes and minutes * MIN, **settings)


def throat(*, route=None, **settings):
    """Station B with two tracks. Each route takes a minute, and holds the one cell of its side."""
    boundaries = [Boundary("west", "A"), Boundary("east", "C")]
    routes = [
        Route(side, track, time=MIN, cells=side, **(route or {}))
        for side in ("west", "east")
        for track in "12"
    ]
    return Station("B", 10, tracks=["1", "2"], boundaries=boundaries, routes=routes, **settings)


def line(*trains, b=None, tracks=("1",), rules=None, works=(), **settings):
    """A valid instance on the line A - B - C, whose sections are 10 km long."""
    instance = Instance(
        stations=[Station("A", 0), b or Station("B", 10), Station("C", 20)],
        sections=[Section("A", "B", tracks), Section("B", "C", tracks)],
        rules=Rules(**(rules or {})),
        trains=trains,
        possessions=works,
        **settings,
    )
    validate(instance)
    return instance


def parts(id, *spans, crews=()):
    return PlannedPossession(id, parts=tuple(Part(start * MIN, end * MIN, crews) for start, end in spans))


def planned(instance, *changes, **entries):
    """The timetable as a plan, with changes: a Train to run as, or a planned train or possession."""
    changed = {(type(change), change.id): change for change in changes}
    variant = evolve(instance, trains=[changed.get((Train, train.id), train) for train in instance.trains])
    plan = timetabled_plan(variant)
    trains = tuple(changed.get((PlannedTrain, train.id), train) for train in plan.trains)
    works = tuple(changed.get((PlannedPossession, each.id), each) for each in plan.possessions)
    return completed(instance, evolve(plan, trains=trains, possessions=works, **entries))


def only(instance, id, *runs, later=0):
    """A train that keeps just these runs of its timetable, the last of them `later`."""
    train = timetabled_plan(instance).train(id)
    shift = dict.fromkeys((runs[-1], runs[-1] + 1), later * MIN)
    calls = [each for each in train.calls if each.index in runs or each.index - 1 in runs]
    calls = [
        evolve(c, arrive=c.arrive + shift.get(c.index, 0), depart=c.depart + shift.get(c.index, 0))
        for c in calls
    ]
    at = {each.index: each for each in calls}
    kept = [evolve(train.runs[k], enter=at[k].depart, leave=at[k + 1].arrive) for k in runs]
    return evolve(train, calls=tuple(calls), runs=tuple(kept))


def judged(instance, *changes, **entries):
    return check(instance, planned(instance, *changes, **entries))
