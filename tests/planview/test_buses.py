"""Replacement buses have their own running times, and meet the trains at both ends."""

from attrs import evolve

from cpsched import Call, Instance, Rules, Section, Station, Train
from cpsched.planview.buses import bus_notes, replacement_buses
from cpsched.planview.timetable import timetabled_plan
from cpsched.planview.totals import completed
from cpsched.text.wording import hour

STATIONS = "ABCDE"


def train(id, start, way=STATIONS, passes=""):
    return Train(
        id, [Call(at, depart=(start + 10 * n) * 60, passing=at in passes) for n, at in enumerate(way)]
    )


def railway(*trains, km=10, **rules):
    stations = [Station(id, km and km * n) for n, id in enumerate(STATIONS)]
    sections = [Section(a, b) for a, b in zip(STATIONS, STATIONS[1:], strict=False)]
    return Instance(stations=stations, sections=sections, trains=trains, rules=Rules(**rules))


def without(instance, *sections):
    """The buses if the first train leaves out the sections at these positions."""
    plan = timetabled_plan(instance)
    first, *others = plan.trains
    runs = tuple(run for run in first.runs if run.index not in sections)
    calls = tuple(c for c in first.calls if any(c.index - run.index in (0, 1) for run in runs))
    plan = evolve(plan, trains=(evolve(first, calls=calls, runs=runs), *others))
    return replacement_buses(instance, completed(instance, plan))


def shown(bus):
    return bus.meets, " ".join(f"{call.at} {hour(call.depart)}" for call in bus.calls), bus.feeds


def test_passengers_catch_the_first_train_their_way_that_they_can_reach():
    others = (
        train("soon", 619),
        train("back", 650, "EDCBA"),
        train("fast", 625, passes="D"),
        train("next", 630),
    )
    (bus,) = without(railway(train("T", 600), *others, bus_speed=40, bus_transfer="5min"), 1, 2)
    assert (bus.id, bus.replaces) == ("Bus T", "T")
    assert shown(bus) == ("T", "B 10:15 C 10:30 D 10:45", "next")
    assert bus_notes([bus]) == []


def test_a_bus_at_the_start_is_timed_back_and_one_at_the_end_feeds_nothing():
    first, second = without(railway(train("T", 600), bus_speed=40, bus_transfer="5min"), 0, 3)
    assert shown(first) == (None, "A 09:50 B 10:05", "T")
    assert shown(second) == ("T", "D 10:35 E 10:50", None)
    assert (second.id, second.strands) == ("Bus Tb", False)


def test_a_sections_own_time_comes_first_and_defaults_are_named():
    instance = railway(train("T", 600, passes="C"))
    sections = [evolve(s, bus_time="7min") if s.from_ == "B" else s for s in instance.sections]
    (bus,) = without(evolve(instance, sections=sections), 1, 2)
    assert shown(bus) == ("T", "B 10:20 D 10:47", None)
    speed, transfer, stranded = bus_notes([bus])
    assert "30 km/h" in speed
    assert "10 min" in transfer
    assert stranded == "No onward train leaves within 3 h of Bus T."


def test_without_lengths_a_bus_is_slower_than_the_train():
    (bus,) = without(railway(train("T", 600), km=None, bus_transfer=0), 3)
    assert (shown(bus), bus.defaults) == (("T", "D 10:30 E 11:00", None), ("bus_time",))


def test_passengers_change_only_where_some_train_stops():
    rules = {"bus_speed": 60, "bus_transfer": 0}
    (bus,) = without(railway(train("T", 600, passes="C"), **rules), 2, 3)
    assert shown(bus) == ("T", "B 10:10 D 10:30 E 10:40", None)
    (bus,) = without(railway(train("T", 600, passes="C"), train("slow", 0), **rules), 2, 3)
    assert shown(bus) == ("T", "C 10:20 D 10:30 E 10:40", None)
