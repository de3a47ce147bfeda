"""The whole question: network, timetable, works and rules."""

import datetime
from collections.abc import Callable
from functools import cached_property, wraps
from typing import Any, Literal, TypeVar

from attrs import field, frozen

from cpsched.railway.converters import as_tuple
from cpsched.railway.network import Section, Station
from cpsched.railway.network_index import NetworkIndex
from cpsched.railway.periods import Period
from cpsched.railway.trains import Connection, Train, Turnaround
from cpsched.railway.worked import worked_stations
from cpsched.railway.works import Crew, Possession
from cpsched.units import DAY, Duration, duration, optional_amount, optional_duration

T = TypeVar("T")

Objective = Literal["total_delay", "max_delay", "deviation", "travel_time", "running_cost"]


@frozen(kw_only=True)
class Rules:
    """Defaults for the whole instance. docs/rules.md states each rule exactly."""

    headway: Duration = field(default=0, converter=duration)
    """Between trains that follow on one track, at entry and at exit."""
    meet: Duration = field(default=0, converter=duration)
    """From a train leaving a track to an opposing train entering it."""
    one_train: bool = False
    """One train at a time on a track. `headway` then counts from when the first leaves."""
    platform_headway: Duration = field(default=0, converter=duration)
    """From a departure to the next arrival on a station track."""
    reservation: Duration = field(default=0, converter=duration)
    """How long a cell is held before it is used."""
    release: Duration = field(default=0, converter=duration)
    """How long a cell is held after it is used."""
    keep_order: bool = False
    """Trains that run the same way keep their timetabled order."""
    max_delay: Duration | None = field(default=None, converter=optional_duration)
    """The most that any arrival or departure may be late."""
    max_early: Duration = field(default=0, converter=duration)
    """The most that a departure may be early."""
    max_stretch: Duration | None = field(default=None, converter=optional_duration)
    """How much longer than its least time a run may take. Zero makes running times exact."""
    cancel_cost: float | None = field(default=None, converter=optional_amount)
    """The cost of cancelling a train. Without it, none may be cancelled."""
    gap_cost: float | None = field(default=None, converter=optional_amount)
    """The cost of each section left out by turning short. Without it, trains run whole."""
    wrong_road_time: Duration = field(default=0, converter=duration)
    """Extra running time on the other direction's track."""
    crossover_time: Duration = field(default=0, converter=duration)
    """Extra running time for changing track."""
    works_overlap: bool = True
    """False allows only one possession at a time on a section, station track or cell."""
    works_margin: Duration = field(default=0, converter=duration)
    """The least `margin_before` and `margin_after` of every possession."""
    shunt_time: Duration = field(default=0, converter=duration)
    """How long a unit takes from a station track to a siding, and again back."""
    max_layover: Duration | None = field(default=None, converter=optional_duration)
    """The longest that a unit may stand at a station between two trains."""
    assume_crossovers: bool = False
    """Each end of a closed stretch has crossovers, if it is only a guess that it has none."""
    bus_speed: float | None = None
    """The mean speed of replacement buses, in km/h along the line."""
    bus_transfer: Duration | None = field(default=None, converter=optional_duration)
    """How long passengers need between a train and a replacement bus."""


@frozen
class Source:
    """The GTFS feed that an instance was imported from."""

    feed: str
    """The path of its zip or folder."""
    loaded: Period | None = field(default=None, kw_only=True)
    """The time for which the instance has all the feed's trains."""


@frozen(kw_only=True)
class Instance:
    """A railway with its timetable and its requests for track. Vary one with `attrs.evolve`."""

    name: str = ""
    """Heads summaries and figures."""
    description: str = ""
    """Free text."""
    date: datetime.date | None = None
    """The day whose midnight is 00:00."""
    timezone: str | None = None
    """A zone such as "Europe/Brussels", for times that are written with their date."""
    resolution: Duration = field(default=60, converter=duration)
    """The time grid. Timetabled times must lie on it."""
    objective: Objective = "total_delay"
    """What the cost counts."""
    source: Source | None = None
    """The feed that it was imported from."""
    rules: Rules = Rules()
    """Defaults for all sections, stations and trains."""
    stations: tuple[Station, ...] = field(default=(), converter=as_tuple)
    """Stations, halts and junctions."""
    sections: tuple[Section, ...] = field(default=(), converter=as_tuple)
    """The line between neighbouring stations."""
    trains: tuple[Train, ...] = field(default=(), converter=as_tuple)
    """The timetable."""
    possessions: tuple[Possession, ...] = field(default=(), converter=as_tuple)
    """The requests for track."""
    crews: tuple[Crew, ...] = field(default=(), converter=as_tuple)
    """The crews and machines that possessions may need."""
    turnarounds: tuple[Turnaround, ...] = field(default=(), converter=as_tuple)
    """Which train's unit forms which."""
    connections: tuple[Connection, ...] = field(default=(), converter=as_tuple)
    """Where passengers change trains."""

    @cached_property
    def _derived(self) -> dict[object, Any]:
        return {}

    @cached_property
    def _stated_network(self) -> NetworkIndex:
        return NetworkIndex(self.stations, self.sections, trains=self.trains)

    @cached_property
    def _network_index(self) -> NetworkIndex:
        stated = self._stated_network
        changed = worked_stations(stated, self.possessions if self.rules.assume_crossovers else ())
        return (
            NetworkIndex((*self.stations, *changed), self.sections, changed, self.trains)
            if changed
            else stated
        )


def once_per_instance(derive: Callable[[Instance], T]) -> Callable[[Instance], T]:
    """Keep a function's result with the instance, which cannot change. Callers share it, and only read it."""

    @wraps(derive)
    def kept(instance: Instance) -> T:
        if derive not in instance._derived:
            instance._derived[derive] = derive(instance)
        result: T = instance._derived[derive]
        return result

    return kept


def stated_network(instance: Instance) -> NetworkIndex:
    """The instance's network exactly as it is written. The instance need not be valid."""
    return instance._stated_network


def network_index(instance: Instance) -> NetworkIndex:
    """The instance's network as trains use it, with the tracks and crossovers that the rules add."""
    return instance._network_index


def sharing(instance: Instance, id: str) -> set[str]:
    """The possession, and all that share its closure directly or through others."""
    couplings = [{each.id, each.shares} for each in instance.possessions if each.shares]
    group = {id}
    while joined := [coupling for coupling in couplings if len(coupling & group) == 1]:
        group.update(*joined)
    return group


def margins(instance: Instance, possession: Possession) -> tuple[int, int]:
    """The time kept clear of trains before and after each part of a possession."""
    least = instance.rules.works_margin
    return max(least, possession.margin_before), max(least, possession.margin_after)


def loaded_time(instance: Instance) -> Period | None:
    """The time for which the instance has all the trains. Unless its source says, other days are alike."""
    if instance.source and instance.source.loaded:
        return instance.source.loaded
    calls = (call for train in instance.trains for call in train.calls)
    times = [time for call in calls for time in (call.arrive, call.depart) if time is not None]
    if not times:
        return None
    days = ((max(times) - min(times)) // DAY + 1) * DAY
    return Period(max(times) - days, min(times) + days)
