"""The whole question: network, timetable, works and rules."""

import datetime
from functools import cached_property
from typing import Literal

from attrs import field, frozen

from cpsched.railway.converters import as_tuple
from cpsched.railway.network import Section, Station
from cpsched.railway.network_index import NetworkIndex
from cpsched.railway.trains import Connection, Train, Turnaround
from cpsched.railway.works import Crew, Possession
from cpsched.units import Duration, duration, optional_amount, optional_duration

Objective = Literal["total_delay", "max_delay", "deviation", "travel_time", "running_cost"]


@frozen(kw_only=True)
class Rules:
    """Defaults for the whole instance. docs/rules.md states each rule exactly."""

    headway: Duration = field(default=0, converter=duration)
    meet: Duration = field(default=0, converter=duration)
    one_train: bool = False
    platform_headway: Duration = field(default=0, converter=duration)
    reservation: Duration = field(default=0, converter=duration)
    release: Duration = field(default=0, converter=duration)
    keep_order: bool = False
    max_delay: Duration | None = field(default=None, converter=optional_duration)
    max_early: Duration = field(default=0, converter=duration)
    max_stretch: Duration | None = field(default=None, converter=optional_duration)
    """How much longer than its least time a run may take. Zero makes running times exact."""
    cancel_cost: float | None = field(default=None, converter=optional_amount)
    gap_cost: float | None = field(default=None, converter=optional_amount)
    wrong_road_time: Duration = field(default=0, converter=duration)
    crossover_time: Duration = field(default=0, converter=duration)
    works_overlap: bool = True
    """False allows only one possession at a time on a section, station track or cell."""


@frozen
class Source:
    """The GTFS feed that an instance was imported from."""

    feed: str


@frozen(kw_only=True)
class Instance:
    """A railway with its timetable and its requests for track. Vary one with `attrs.evolve`."""

    name: str = ""
    description: str = ""
    date: datetime.date | None = None
    """The day whose midnight is 00:00."""
    timezone: str | None = None
    resolution: Duration = field(default=60, converter=duration)
    objective: Objective = "total_delay"
    source: Source | None = None
    rules: Rules = Rules()
    stations: tuple[Station, ...] = field(default=(), converter=as_tuple)
    sections: tuple[Section, ...] = field(default=(), converter=as_tuple)
    trains: tuple[Train, ...] = field(default=(), converter=as_tuple)
    possessions: tuple[Possession, ...] = field(default=(), converter=as_tuple)
    crews: tuple[Crew, ...] = field(default=(), converter=as_tuple)
    turnarounds: tuple[Turnaround, ...] = field(default=(), converter=as_tuple)
    connections: tuple[Connection, ...] = field(default=(), converter=as_tuple)

    @cached_property
    def _network_index(self) -> NetworkIndex:
        return NetworkIndex(self.stations, self.sections)


def network_index(instance: Instance) -> NetworkIndex:
    """The instance's network, indexed for look-ups."""
    return instance._network_index


def sharing(instance: Instance, id: str) -> set[str]:
    """The possession, and all that share its closure directly or through others."""
    couplings = [{each.id, each.shares} for each in instance.possessions if each.shares]
    group = {id}
    while joined := [coupling for coupling in couplings if len(coupling & group) == 1]:
        group.update(*joined)
    return group
