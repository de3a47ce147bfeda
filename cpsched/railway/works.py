"""Possessions, and the crews that work in them."""

from collections.abc import Iterable
from typing import Literal

from attrs import field, frozen

from cpsched import units
from cpsched.railway.converters import as_tuple, names
from cpsched.railway.overruns import Overrun, buffer
from cpsched.railway.periods import Period, Window, window
from cpsched.units import Duration, TimeLike, amount, optional_amount, optional_duration, round_up

WORK_CATEGORIES: dict[int, tuple[str, ...]] = {
    1: ("tamping", "ballast regulating", "stabilising"),
    2: ("tamping", "ballast regulating"),
    3: ("tamping",),
    4: ("ballast regulating",),
    5: ("stabilising",),
    6: ("rail grinding",),
    7: ("rail welding",),
    8: ("rail renewal",),
}
"""The operations of each maintenance category of Bababeik et al., in working order."""


@frozen
class Closure:
    """A place to close: the line `from_`..`to`, a `station`'s tracks or `throat`, or some `cells`."""

    from_: str | None = None
    """The station at one end of the stretch."""
    to: str | None = None
    """The station at its other end."""
    track: str | None = None
    """By default every track."""
    station: str | None = field(default=None, kw_only=True)
    """The station whose tracks or throat close."""
    throat: str | None = field(default=None, kw_only=True)
    """The side of a station. With `track`, that track's ladder cell alone."""
    cells: tuple[str, ...] = field(default=(), converter=names, kw_only=True)
    """The ids of single cells."""


@frozen
class Work:
    """One operation in a chain. The next follows it without a gap."""

    id: str
    """Its name, such as "tamping"."""
    duration: Duration = field(converter=units.duration)
    """The time that it is planned to take."""
    overrun: Overrun | None = None
    """How much longer it may take."""
    confidence: float | None = None
    """By default the possession's."""


@frozen
class SpeedLimit:
    """A lower speed before, during or after a possession."""

    when: Literal["before", "during", "after"]
    """Its period, in relation to the possession."""
    speed: float
    """In km/h."""
    on: tuple[Closure, ...] = field(default=(), converter=as_tuple, kw_only=True)
    """By default the possession's section tracks or, during a closure, the tracks beside them."""
    lasts: Duration | None = field(default=None, converter=optional_duration, kw_only=True)
    """How long a limit "after" lasts. With neither this nor `trains`, it never ends."""
    trains: int | None = field(default=None, kw_only=True)
    """Ends a limit "after" once so many have run on each track."""


@frozen
class Split:
    """Leave to do the work in up to `parts` possessions."""

    least: Duration = field(converter=units.duration)
    """The least work in one part, without set-up."""
    setup: Duration = field(default=0, converter=units.duration)
    """The time that each part needs on top of its work."""
    parts: int = 2
    """The most parts allowed."""


@frozen
class After:
    """An earlier possession, which must end at least `gap` before this one starts."""

    possession: str
    """The earlier possession's id."""
    gap: Duration = field(default=0, converter=units.duration)
    """The least time between them."""


def _windows(value: Window | TimeLike | Iterable[Window | TimeLike]) -> tuple[Window, ...]:
    if isinstance(value, Iterable) and not isinstance(value, str):
        return tuple(map(window, value))
    return (window(value),)


def _needs(values: Iterable[Iterable[str] | str]) -> tuple[tuple[str, ...], ...]:
    return tuple(map(names, names(values) if isinstance(values, str) else values))


def _earlier(values: Iterable[After | str]) -> tuple[After, ...]:
    return tuple(After(value) if isinstance(value, str) else value for value in values)


@frozen
class Possession:
    """A request for track. It has a `duration`, or a chain of `operations`."""

    id: str
    """Its name."""
    closes: tuple[Closure, ...] = field(converter=as_tuple)
    """The places that it takes."""
    start: tuple[Window, ...] = field(converter=_windows)
    """A fixed time, a window, or several of either."""
    duration: Duration | None = field(default=None, converter=optional_duration)
    """The time that the work is planned to take."""
    overrun: Overrun | None = field(default=None, kw_only=True)
    """How much longer the work may take."""
    confidence: float | None = field(default=None, kw_only=True)
    """The probability with which the buffer covers the overrun."""
    operations: tuple[Work, ...] = field(default=(), converter=as_tuple, kw_only=True)
    """A chain of work without gaps, in place of `duration`."""
    category: int | None = field(default=None, kw_only=True)
    """A key of `WORK_CATEGORIES`, which the operations must then follow."""
    buffer_per: Literal["operation", "chain"] = field(default="operation", kw_only=True)
    """Whether each operation has a buffer, or one buffer covers the chain."""
    margin_before: Duration = field(default=0, converter=units.duration, kw_only=True)
    """Kept clear of trains before it starts."""
    margin_after: Duration = field(default=0, converter=units.duration, kw_only=True)
    """Kept clear of trains after it ends."""
    bars: Literal["all", "entry"] = field(default="all", kw_only=True)
    """With "entry", a movement that began before the possession may finish."""
    minor: bool = field(default=False, kw_only=True)
    """The track stays open, and only the speed limits act."""
    slow: tuple[SpeedLimit, ...] = field(default=(), converter=as_tuple, kw_only=True)
    """The speed limits that come with it."""
    hours: Period | None = field(default=None, kw_only=True)
    """Daily working hours that it must lie within."""
    normal_hours: Period | None = field(default=None, kw_only=True)
    """Daily hours outside which work is overtime."""
    overtime_cost: float = field(default=0.0, converter=amount, kw_only=True)
    """The cost of each minute outside the daily `normal_hours`."""
    crews: tuple[tuple[str, ...], ...] = field(default=(), converter=_needs, kw_only=True)
    """One entry per crew or machine needed: its id, or the ids to choose from."""
    site: str | None = field(default=None, kw_only=True)
    """The station that crews travel to; by default the first that `closes` names."""
    after: tuple[After, ...] = field(default=(), converter=_earlier, kw_only=True)
    """Possessions that must end first."""
    shares: str | None = field(default=None, kw_only=True)
    """A possession whose closure this one shares: they start together, or are both declined."""
    value: float | None = field(default=None, converter=optional_amount, kw_only=True)
    """The cost of declining it. Without a value it must be granted."""
    split: Split | None = field(default=None, kw_only=True)
    """Leave to do the work in parts."""

    @property
    def works(self) -> tuple[Work, ...]:
        """The chain of operations, each with its confidence. A plain possession is a chain of one."""
        chain = self.operations or (Work(self.id, self.duration or 0, self.overrun),)
        return tuple(
            Work(w.id, w.duration, w.overrun, self.confidence if w.confidence is None else w.confidence)
            for w in chain
        )

    def work_time(self, step: int) -> int:
        """The time of all operations, each rounded up to the grid, without buffers or set-up."""
        return sum(round_up(work.duration, step) for work in self.works)

    def buffers(self, step: int) -> tuple[int, ...]:
        """The buffer after each operation. A buffer for the whole chain follows the last."""
        works = self.works
        if self.buffer_per == "chain":
            overruns = [work.overrun for work in works if work.overrun]
            return (0,) * (len(works) - 1) + (buffer(overruns, self.confidence, step),)
        return tuple(buffer([work.overrun] if work.overrun else [], work.confidence, step) for work in works)


@frozen
class Journey:
    """A crew's travel time between two stations, either way."""

    from_: str
    """The station at one end."""
    to: str
    """The station at the other end."""
    time: Duration = field(converter=units.duration)
    """How long it takes."""


@frozen
class Crew:
    """A crew or a machine. It works in one possession at a time."""

    id: str
    """The name by which possessions ask for it."""
    shifts: tuple[Period, ...] = field(default=(), converter=as_tuple, kw_only=True)
    """Each possession lies within one shift. With none, the crew is always on hand."""
    rest: Duration = field(default=0, converter=units.duration, kw_only=True)
    """The rest after each possession, on top of any travel."""
    journeys: tuple[Journey, ...] = field(default=(), converter=as_tuple, kw_only=True)
    """Its travel times between sites."""
    travel: Duration = field(default=0, converter=units.duration, kw_only=True)
    """The travel time between different sites that `journeys` does not list."""

    def travel_time(self, one: str | None, other: str | None) -> int:
        listed = (journey.time for journey in self.journeys if {journey.from_, journey.to} == {one, other})
        return 0 if one == other else next(listed, self.travel)
