"""The features that an instance may use: each rule of docs/rules.md, and the variants of some."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from cpsched.railway import Instance
from cpsched.railway.instance import network_index
from cpsched.railway.itinerary import itineraries

_Test = Callable[[Any], object]
_Scope = Callable[[Instance], Iterable[Any]]

_SCOPES: dict[str, _Scope] = {
    "instance": lambda i: [i],
    "rules": lambda i: [i.rules],
    "station": lambda i: i.stations,
    "route": lambda i: (route for station in i.stations for route in station.routes),
    "section": lambda i: i.sections,
    "track": lambda i: (track for section in i.sections for track in section.tracks),
    "train": lambda i: i.trains,
    "call": lambda i: (call for train in i.trains for call in train.calls),
    "leg": lambda i: (leg for way in itineraries(i).values() for leg in way.legs),
    "possession": lambda i: i.possessions,
    "closure": lambda i: (closure for possession in i.possessions for closure in possession.closes),
    "limit": lambda i: (limit for possession in i.possessions for limit in possession.slow),
}


def _given(*names: str) -> _Test:
    return lambda thing: any(getattr(thing, name) is not None for name in names)


def _set(*names: str) -> _Test:
    return lambda thing: any(getattr(thing, name) for name in names)


def _has_long_closure(instance: Instance) -> bool:
    """Whether some possession closes more than one section."""
    closed = (network_index(instance).closed_lines(each.closes) for each in instance.possessions)
    return any(len({track[:2] for track in tracks}) > 1 for tracks in closed)


_SIGNS: dict[str, tuple[str, _Test]] = {
    # A train's way
    "branch": ("instance", lambda i: any(len(each) > 2 for each in network_index(i).neighbours.values())),
    "reversing": ("train", lambda t: len({call.at for call in t.calls}) < len(t.calls)),
    "weight": ("train", lambda t: t.weight != 1),
    "untimed call": ("call", lambda c: c.arrive is None and c.depart is None),
    "dwell": ("call", _given("min_dwell", "max_dwell")),
    "main track": ("station", lambda s: not all(track.stop for track in s.tracks)),
    "running time": ("call", _given("min_run", "max_run")),
    "instant run": ("leg", lambda leg: leg.min_run == 0),
    "stretch": ("rules", _given("max_stretch")),
    "speed": ("train", _given("speed")),
    "running margin": ("train", _given("overrun")),
    "early": ("rules train", _set("max_early")),
    "start window": ("train", _given("start")),
    "delay limit": ("rules train", _given("max_delay")),
    "latest arrival": ("train", _given("latest_arrival")),
    "one-way track": ("track", lambda t: t.way != "both"),
    "track": ("call", _set("tracks")),
    "route": ("station", _set("routes")),
    "via": ("call", _given("via_in", "via_out")),
    "crossover": ("station", lambda s: not s.crossovers and s.tracks),
    "crossing move": ("station", _given("crossover_headway")),
    "assumed crossover": ("rules", _set("assume_crossovers")),
    "locked": ("train", _set("locked")),
    "cancelling": ("rules train", _given("cancel_cost")),
    "wrong road": ("rules section", _set("wrong_road_time")),
    "crossover time": ("rules station", _set("crossover_time")),
    # Between trains
    "headway": ("rules section", _set("headway")),
    "one train": ("rules section", _set("one_train")),
    "meet": ("rules section", _set("meet")),
    "kept order": ("rules", _set("keep_order")),
    "platform": ("station", _set("tracks")),
    "platform headway": ("rules station", _set("platform_headway")),
    "reserved platform": ("station", _set("reserve_platform")),
    "through track": ("station", lambda s: not s.crossovers and not s.tracks),
    "boundary": ("station", lambda s: s.routes and s.headway is not None),
    "junction": ("station", lambda s: not s.routes and s.headway is not None),
    "cell": ("station", lambda s: any(map(s.cells, s.routes))),
    "reservation": ("rules", _set("reservation", "release")),
    "next signal": ("route", _set("to_next_signal")),
    "block": ("track", _set("blocks")),
    # Possessions
    "closure": ("instance", _set("possessions")),
    "long closure": ("instance", _has_long_closure),
    "platform closure": ("closure", lambda c: c.station is not None and c.throat is None),
    "cell closure": ("closure", _set("cells", "throat")),
    "window": ("possession", lambda p: any(window.earliest < window.latest for window in p.start)),
    "several windows": ("possession", lambda p: len(p.start) > 1),
    "hours": ("possession", _given("hours")),
    "overtime": ("possession", _set("overtime_cost")),
    "works margin": ("possession", _set("margin_before", "margin_after")),
    "least margin": ("rules", _set("works_margin")),
    "buffer": ("possession", lambda p: any(work.overrun for work in p.works)),
    "chain": ("possession", _set("operations")),
    "split": ("possession", _given("split")),
    "entry only": ("possession", lambda p: p.bars == "entry"),
    "minor": ("possession", _set("minor")),
    "overlap": ("rules", lambda r: not r.works_overlap),
    "order": ("possession", _set("after")),
    "sharing": ("possession", _given("shares")),
    "declining": ("possession", _given("value")),
    "crew": ("possession", _set("crews")),
    "machine": ("train", _given("delivers", "collects")),
    "slow before": ("limit", lambda limit: limit.when == "before"),
    "slow during": ("limit", lambda limit: limit.when == "during"),
    "slow after": ("limit", lambda limit: limit.when == "after" and limit.trains is None),
    "slow first trains": ("limit", _given("trains")),
    # Couplings between trains
    "turnaround": ("instance", _set("turnarounds")),
    "sidings": ("station", _given("sidings")),
    "shunting": ("rules station", _set("shunt_time")),
    "layover limit": ("rules station", _given("max_layover")),
    "turnaround limit": ("instance", lambda i: any(each.max_time is not None for each in i.turnarounds)),
    "connection": ("instance", _set("connections")),
    "turning short": ("rules train", _given("gap_cost")),
}
"""For each feature, where to look and what shows it."""

FEATURES = frozenset(_SIGNS)

_BUILT_ON = {
    "platform": (
        *("main track", "track", "route", "crossover"),
        *("platform headway", "reserved platform", "platform closure", "shunting"),
    ),
    "turnaround": ("sidings", "shunting", "layover limit", "turnaround limit"),
    "through track": ("assumed crossover",),
    "route": ("via", "boundary", "cell"),
    "cell": ("next signal", "cell closure", "reservation"),
    "start window": ("speed", "machine"),
    "untimed call": ("speed",),
    "slow during": ("minor",),
    "window": ("split", "hours", "overtime", "overlap", "order", "sharing", "crew"),
    "closure": (
        *("platform closure", "cell closure", "window", "several windows", "works margin", "buffer"),
        *("chain", "entry only", "declining", "machine", "turning short"),
        *("long closure", "least margin", "assumed crossover"),
        *("slow before", "slow during", "slow after", "slow first trains"),
    ),
}
"""The features that need each key in order to have any effect."""


def features_used(instance: Instance) -> frozenset[str]:
    """The members of FEATURES that an instance uses.

    Args:
        instance: A valid instance.
    """
    things = {name: list(scope(instance)) for name, scope in _SCOPES.items()}
    return frozenset(
        feature
        for feature, (scopes, shows) in _SIGNS.items()
        if any(shows(thing) for scope in scopes.split() for thing in things[scope])
    )


def with_foundations(features: Iterable[str]) -> Iterator[str]:
    """The features, and all that they are built on."""
    for feature in features:
        yield feature
        yield from with_foundations(base for base, built in _BUILT_ON.items() if feature in built)
