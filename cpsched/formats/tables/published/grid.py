"""The grid timetable: stations down, trains across, with each change marked in words and in colour."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from cpsched.formats.tables.published.alterations import alterations
from cpsched.formats.tables.published.directions import Direction, Journey, directions
from cpsched.formats.tables.published.grid_writing import Entry, Grid
from cpsched.planview.buses import Bus, passenger_stations
from cpsched.planview.view import PlanView
from cpsched.text.wall_clock import WallClock
from cpsched.text.wording import in_minutes, span
from cpsched.units import DAY

_NIGHT_ENDS = 3 * 3600
"""A train that starts before 03:00 is one of the evening's last, as in printed timetables."""
_BRIEF_STOP = 120
"""For a stop no longer than this, the departure is enough."""
_PASSES = Entry("|")
_KEY = (
    Entry("10:45 (+5): the new time, and the minutes later than timetabled", "retimed"),
    Entry("10:45 [2]: at another platform or track, here 2", "platform"),
    Entry("x: the stop is cancelled", "cancelled"),
    Entry("bus: take the replacement bus in the next column", "bus"),
    Entry("|: does not stop. A time in brackets is not for passengers"),
)


class _Stop(NamedTuple):
    arrival: Entry | None
    departure: Entry | None
    needs_both: bool = False


class _Column(NamedTuple):
    heading: Entry
    changes: Entry
    stops: dict[str, _Stop]


def grids(view: PlanView, buses: Sequence[Bus]) -> list[Grid]:
    """One for each direction and day, in order of days."""
    builder = _Builder(view, buses)
    found = [grid for each in directions(list(view.workings.values())) for grid in builder.grids(each)]
    return [grid for _, grid in sorted(found, key=lambda each: each[0])]


class _Builder:
    def __init__(self, view: PlanView, buses: Sequence[Bus]) -> None:
        self._view, self._clock = view, WallClock(view.instance.date, view.instance.timezone)
        self._public = passenger_stations(view.instance)
        self._platforms = {(a.train, a.call): a.now for a in alterations(view) if a.affects_passengers}
        self._buses: dict[str, list[Bus]] = defaultdict(list)
        for bus in buses:
            self._buses[bus.replaces].append(bus)
        starts = (self._clock.wall(working.way.stops[0].depart) for working in view.workings.values())
        self._days = {start // DAY for start in starts if start % DAY >= _NIGHT_ENDS}

    def _day(self, journey: Journey) -> int:
        """The few trains that run into the first day stand with it: their own day is not all there."""
        stops = journey.working.way.stops
        day, time = divmod(self._clock.wall(stops[0].depart), DAY)
        day -= time < _NIGHT_ENDS and day - 1 in self._days
        return max(day, 0) if stops[-1].arrive >= 0 else day

    def grids(self, direction: Direction) -> Iterator[tuple[int, Grid]]:
        days: dict[int, list[_Column]] = defaultdict(list)
        for journey in direction.in_order():
            day = self._day(journey)
            days[day] += (self._train(journey, day), *self._bus_columns(journey, day))
        for day, columns in days.items():
            served = [at for at in direction.stations if any(at in column.stops for column in columns)]
            first, last = self._view.label(served[0]), self._view.label(served[-1])
            rows = [
                [Entry("train"), Entry(""), *(column.heading for column in columns)],
                [Entry("changes"), Entry(""), *(column.changes for column in columns)],
                *(row for at in served for row in self._rows(at, columns)),
            ]
            name = self._clock.day(day * DAY + DAY // 2)
            dated = self._clock.date is not None or len(self._days) > 1 or day != 0
            title = f"{first} to {last}" + f", {name}" * dated
            yield day, Grid(f"{name} " * dated + f"to {last}", title, rows, _KEY)

    def _rows(self, at: str, columns: Sequence[_Column]) -> Iterator[list[Entry]]:
        """One row for a station, or two where a train waits, or ends while others go on."""
        stops = [column.stops.get(at, _Stop(None, None)) for column in columns]
        used = [stop for stop in stops if {stop.arrival, stop.departure} - {None, _PASSES}]
        departures = any(stop.departure for stop in used)
        arrivals = any(stop.needs_both or not stop.departure for stop in used)
        label, blank = Entry(self._view.label(at)), Entry("")
        if arrivals:
            yield [label, Entry("arr"), *(stop.arrival or blank for stop in stops)]
        if departures:
            yield [label, Entry("dep"), *(stop.departure or blank for stop in stops)]

    def _time(self, time: int, day: int) -> str:
        if self._clock.wall(time) // DAY == day:
            return self._clock.time_of_day(time)
        return self._clock.stamp(time)

    def _train(self, journey: Journey, day: int) -> _Column:
        working, stops = journey.working, {}
        for index, at in zip(journey.calls, journey.stations, strict=True):
            arrival = self._entry(journey, index, index - 1, day) if index > journey.first else None
            departure = self._entry(journey, index, index, day) if index < journey.last else None
            call, both = working.calls.get(index), False
            if call and arrival and departure:
                is_cut = (index - 1 in working.runs) != (index in working.runs)
                both = is_cut or call.depart - call.arrive > _BRIEF_STOP
            stops[at] = _Stop(arrival, departure, both)
        if journey.first == journey.last and (call := working.calls.get(journey.first)):
            stop = working.way.stops[call.index]
            times = ((call.arrive, stop.arrive), (call.depart, stop.depart))
            arrival, departure = (self._marked(journey, call.index, *each, day) for each in times)
            stops[call.at] = _Stop(arrival, departure, needs_both=True)
        changes = self._changes(journey)
        return _Column(Entry(working.id, changes.mark), changes, stops)

    def _entry(self, journey: Journey, index: int, run: int, day: int) -> Entry:
        """The arrival at a call or the departure from it, according to the run beside it."""
        working = journey.working
        stop, is_end = working.way.stops[index], index in (journey.first, journey.last)
        is_cut = not is_end and (index - 1 in working.runs) != (index in working.runs)
        if stop.call.passing and not is_end and not (is_cut and stop.station.id in self._public):
            return _PASSES if run in working.runs else Entry("")
        for bus in self._buses[working.id]:
            if bus.calls[0].index <= run < bus.calls[-1].index:
                return Entry("bus", "bus")
        if run not in working.runs:
            return Entry("x", "cancelled")
        call = working.calls[index]
        times = (call.arrive, stop.arrive) if run < index else (call.depart, stop.depart)
        return self._marked(journey, index, *times, day, public=is_cut)

    def _marked(
        self, journey: Journey, index: int, time: int, timetabled: int, day: int, *, public: bool = False
    ) -> Entry:
        text, shift = self._time(time, day), time - timetabled
        if journey.working.train.calls[index].passing and not public:
            text = f"({text})"
        if shift:
            text += f" ({'+' * (shift > 0)}{in_minutes(shift)})"
        if platform := self._platforms.get((journey.working.id, index)):
            return Entry(f"{text} [{platform}]", "retimed" if shift else "platform")
        return Entry(text, "retimed" if shift else None)

    def _changes(self, journey: Journey) -> Entry:
        working = journey.working
        if working.planned.cancelled:
            return Entry("cancelled", "cancelled")
        gaps = [bus.calls for bus in self._buses[working.id]]
        gaps = [calls for calls in gaps if calls[0].index < journey.last and journey.first < calls[-1].index]
        words = [f"bus {self._view.label(calls[0].at)} to {self._view.label(calls[-1].at)}" for calls in gaps]
        shifts = [0]
        for index in (index for index in journey.calls[:-1] if index in working.runs):
            here, there = working.way.stops[index : index + 2]
            shifts += (
                working.calls[index].depart - here.depart,
                working.calls[index + 1].arrive - there.arrive,
            )
        words += [
            f"up to {span(s)} {word}" for s, word in ((max(shifts), "late"), (min(shifts), "early")) if s
        ]
        if moved := any((working.id, index) in self._platforms for index in journey.calls):
            words.append("other platform")
        if journey.first > 0:
            words.append(f"comes from {working.label(0)}")
        if journey.last < working.last:
            words.append(f"goes on to {working.label(working.last)}")
        mark = "cancelled" if gaps else "retimed" if any(shifts) else "platform" if moved else None
        return Entry("; ".join(words), mark)

    def _bus_columns(self, journey: Journey, day: int) -> Iterator[_Column]:
        for bus in self._buses[journey.working.id]:
            if bus.calls[0].index >= journey.last or bus.calls[-1].index <= journey.first:
                continue
            stops = {}
            for call in (call for call in bus.calls if call.index in journey.calls):
                time = Entry(self._time(call.depart, day), "bus")
                comes = call is not bus.calls[0] and call.index > journey.first
                goes = call is not bus.calls[-1] and call.index < journey.last
                stops[call.at] = _Stop(time if comes else None, time if goes else None)
            words = [f"from {bus.meets}"] if bus.meets else []
            words += [f"connects with {bus.feeds}"] if bus.feeds else ["no onward train"] * bus.strands
            yield _Column(Entry(bus.id, "bus"), Entry("; ".join(words), "bus"), stops)
