"""Trains, their calls, and the couplings between trains."""

from attrs import field, frozen

from cpsched.railway.converters import as_tuple, names
from cpsched.railway.overruns import Overrun
from cpsched.railway.periods import Window, window
from cpsched.units import (
    Clock,
    Duration,
    TimeLike,
    amount,
    duration,
    optional_amount,
    optional_clock,
    optional_duration,
)


@frozen
class Call:
    """A train at a station. With one time it passes or stops briefly; with none, times are derived."""

    at: str
    """The station's id."""
    arrive: Clock | None = field(default=None, converter=optional_clock)
    """The timetabled arrival."""
    depart: Clock | None = field(default=None, converter=optional_clock)
    """The timetabled departure."""
    passing: bool = field(default=False, kw_only=True)
    """Not a public stop. It changes no rule; exports and diagrams use it."""
    track: str | None = field(default=None, kw_only=True)
    """The timetabled station track."""
    tracks: tuple[str, ...] = field(default=(), converter=names, kw_only=True)
    """The only station tracks that the train may use; by default all."""
    line: str | None = field(default=None, kw_only=True)
    """The timetabled track of the section that follows."""
    min_dwell: Duration | None = field(default=None, converter=optional_duration, kw_only=True)
    """The least time here; by default as timetabled."""
    max_dwell: Duration | None = field(default=None, converter=optional_duration, kw_only=True)
    """The greatest time here; by default any."""
    min_run: Duration | None = field(default=None, converter=optional_duration, kw_only=True)
    """The least time over the section that follows, without throat routes; by default as timetabled."""
    max_run: Duration | None = field(default=None, converter=optional_duration, kw_only=True)
    """The greatest such time; by default as `Rules.max_stretch` allows."""
    via_in: str | None = field(default=None, kw_only=True)
    """The boundary that it must arrive by. At its first call, it comes from beyond that."""
    via_out: str | None = field(default=None, kw_only=True)
    """The boundary that it must leave by. At its last call, it leaves to beyond that."""


def _optional_window(value: Window | TimeLike | None) -> Window | None:
    return None if value is None else window(value)


@frozen
class Train:
    """A train with a call at every station on its way. Unset limits come from `Rules`."""

    id: str
    """Its name or number."""
    calls: tuple[Call, ...] = field(converter=as_tuple)
    """In running order."""
    weight: float = field(default=1.0, converter=amount, kw_only=True)
    """Multiplies its delay."""
    speed: float | None = field(default=None, kw_only=True)
    """In km/h. It gives the running times, if at most one call is timed."""
    start: Window | None = field(default=None, converter=_optional_window, kw_only=True)
    """When it may start. With a window, timetabled times no longer hold the train back."""
    latest_arrival: Clock | None = field(default=None, converter=optional_clock, kw_only=True)
    """At its last call."""
    max_delay: Duration | None = field(default=None, converter=optional_duration, kw_only=True)
    """As in `Rules`, for this train."""
    max_early: Duration | None = field(default=None, converter=optional_duration, kw_only=True)
    """As in `Rules`, for this train."""
    cancel_cost: float | None = field(default=None, converter=optional_amount, kw_only=True)
    """As in `Rules`, for this train."""
    gap_cost: float | None = field(default=None, converter=optional_amount, kw_only=True)
    """The cost of each section left out by turning short. Without it, the train runs whole."""
    overrun: Overrun | None = field(default=None, kw_only=True)
    """How much longer than timetabled its whole run may take."""
    confidence: float | None = field(default=None, kw_only=True)
    """With `overrun`, gives a margin that is spread over the least running times."""
    delivers: str | None = field(default=None, kw_only=True)
    """The possession that this train brings a machine to."""
    collects: str | None = field(default=None, kw_only=True)
    """The possession that this train takes a machine away from."""
    trips: tuple[str, ...] = field(default=(), converter=names, kw_only=True)
    """The GTFS trips that it was made from."""
    locked: bool = field(default=False, kw_only=True)
    """It runs exactly as timetabled, times and tracks."""


@frozen
class Turnaround:
    """The unit of train `from_` forms train `to`, at least `time` after it arrives."""

    from_: str
    """The train that arrives."""
    to: str
    """The train that departs."""
    time: Duration = field(default=0, converter=duration)
    """The least time between them."""
    max_time: Duration | None = field(default=None, converter=optional_duration, kw_only=True)
    """The greatest time between them; by default the station's `max_layover`."""


@frozen
class Connection:
    """Passengers need `time` to change from train `from_` to train `to` at station `at`."""

    from_: str
    """The train that passengers arrive on."""
    to: str
    """The train that they leave on."""
    at: str
    """The station's id."""
    time: Duration = field(default=0, converter=duration)
    """The least time to change."""
    cost: float | None = field(default=None, converter=optional_amount, kw_only=True)
    """The cost of breaking it. Without one it is kept whenever both trains serve the station."""
