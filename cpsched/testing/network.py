"""Random stations, sections and rules."""

from collections.abc import Iterator
from itertools import pairwise, product
from typing import Any, Literal

from attrs import evolve

from cpsched.railway import Block, Boundary, Route, Rules, Section, Station, StationTrack, Track
from cpsched.testing.dice import Dice

Settings = dict[str, Any]
EDGE = "edge"
"""The boundary that leads out of the network."""

_NEED_THREE_STATIONS = (
    "crossover",
    "through track",
    "crossover time",
    "turning short",
    "untimed call",
    "long closure",
    "crossing move",
)
_NEED_TWO_TRACKS = (
    "one-way track",
    "wrong road",
    "crossover time",
    "slow during",
    "crossing move",
    "assumed crossover",
)
_OVERRIDES = {
    "headway": ("headway", Section),
    "meet": ("meet", Section),
    "one train": ("one_train", Section),
    "wrong road": ("wrong_road_time", Section),
    "crossover time": ("crossover_time", Station),
    "shunting": ("shunt_time", Station),
    "layover limit": ("max_layover", Station),
    "platform headway": ("platform_headway", Station),
}
"""The settings of `Rules` that a section or a station may have of its own."""


def network(dice: Dice) -> tuple[Rules, list[Station], list[Section]]:
    """A line A, B, ... with perhaps a branch from B to X."""
    longer = dice.has("branch", *_NEED_THREE_STATIONS) or dice.level == "mixed"
    line = "ABCD"[
        : dice.number(3 if longer else 2, (3 if longer or dice.chance() else 2) if dice.tiny else 4)
    ]
    pairs = [*pairwise(line), *([("B", "X")] if dice.has("branch") else [])]
    sections = list(_sections(dice, pairs))
    stations = list(_stations(dice, line + "X" * dice.has("branch"), line[1:-1], sections))
    rules = _rules(dice)
    for feature, (key, owner) in _OVERRIDES.items():
        if dice.has(feature):
            rules[key] = key == "one_train" or dice.least(*((3, 6) if key == "max_layover" else (1, 2)))
            owners: list[Any] = sections if owner is Section else stations
            for index in dice.some(range(len(owners))) if dice.chance(3) else ():
                value = dice.chance() if key == "one_train" else dice.least(0, 3)
                owners[index] = evolve(owners[index], **{key: value})
    return Rules(**rules), stations, sections


def _rules(dice: Dice) -> Settings:
    rules: Settings = {"keep_order": dice.has("kept order"), "works_overlap": not dice.has("overlap")}
    rules["assume_crossovers"] = dice.has("assumed crossover")
    if dice.has("least margin"):
        rules["works_margin"] = dice.least(1, 1)
    if dice.has("delay limit"):
        rules["max_delay"] = dice.greatest(1, 3 if dice.tiny else 9)
    if dice.has("early"):
        rules["max_early"] = dice.greatest(1, 1 if dice.tiny else 3)
    if dice.has("stretch"):
        rules["max_stretch"] = dice.greatest(0, 1)
    if dice.has("turning short"):
        rules["gap_cost"] = dice.cost() / 4
    for key in dice.among("reservation", ("reservation", "release")):
        rules[key] = dice.least(1, 1 if dice.tiny else 2)
    return rules


def _spread(dice: Dice, feature: str, count: int) -> list[int]:
    """The positions that get routes or blocks: all at a level of their own, and not all if mixed."""
    if dice.has(feature) and dice.level in ("station", "block"):
        return list(range(count))
    spared = dice.number(0, count - 1) if dice.level == "mixed" else None
    return dice.among(feature, [index for index in range(count) if index != spared])


def _sections(dice: Dice, pairs: list[tuple[str, str]]) -> Iterator[Section]:
    """Where a station may lack crossovers, every section has the same tracks."""
    alike = dice.has("crossover", "through track")
    tracks = _tracks(dice)
    blocked = _spread(dice, "block", len(pairs))
    for index, (one, other) in enumerate(pairs):
        own = tracks if alike or not index else _tracks(dice)
        if index in blocked:
            own = [evolve(track, blocks=_blocks(dice, f"{one}{other}", track.id)) for track in own]
        ends = (other, one) if not alike and dice.chance(4) else (one, other)
        yield Section(*ends, own, length=dice.km(dice.number(1, 2)))


def _tracks(dice: Dice) -> list[Track]:
    count = 2 if dice.has(*_NEED_TWO_TRACKS) else dice.pick((1, 2) if dice.tiny else (1, 2, 1, 2, 3))
    one_way = dice.among("one-way track", range(2))
    ways: tuple[Literal["forward", "backward"], ...] = ("forward", "backward")
    return [Track(str(k + 1), way=ways[k] if k in one_way else "both") for k in range(count)]


def _blocks(dice: Dice, section: str, track: str) -> Iterator[Block]:
    """Some blocks share a cell with other tracks, as at a flat crossing."""
    for number in range(dice.number(1, 3)):
        crossing = [f"{section}/crossing"] if dice.chance(8) else []
        yield Block([f"{section}/{track}/{number}", *crossing], dice.number(1, 2))


def _stations(dice: Dice, ids: str, inner: str, sections: list[Section]) -> Iterator[Station]:
    plain = [dice.pick(inner)] if dice.has("through track") else []
    junctions = [dice.pick(ids)] if dice.has("junction") else []
    free = [id for id in ids if id not in plain + junctions]
    routed = [free[index] for index in _spread(dice, "route", len(free))] if free else []
    berthed = routed or dice.among("platform", [id for id in ids if id not in plain])
    uncrossed = plain + dice.among("crossover", [id for id in inner if id not in plain])
    berthed = berthed + uncrossed[len(plain) :]
    mains, reserved = dice.among("main track", berthed), dice.among("reserved platform", berthed)
    spaced = dice.among("boundary", routed) + junctions
    turning = dice.among("turning short", inner)
    stabling, crossing = dice.among("sidings", ids), dice.among("crossing move", inner)
    stabling += [*ids[-1:], *turning] * dice.has("sidings")
    for id in ids:
        count = 0 if id not in berthed else 2 if id in mains or dice.has("track") else dice.number(1, 2)
        station = Station(
            id,
            tracks=[StationTrack(str(k + 1), stop=not (k and id in mains)) for k in range(count)],
            crossovers=id not in uncrossed,
            turning=dice.least(0, 2) if id in turning else None,
            headway=dice.least(0, 2) if id in spaced else None,
            reserve_platform=id in reserved,
            sidings=dice.number(0, 1) if id in stabling else None,
            crossover_headway=dice.least(0, 3) if id in crossing else None,
            crossovers_from="guess" if id in uncrossed and dice.has("assumed crossover") else None,
        )
        yield _with_routes(dice, station, sections) if id in routed else station


def _with_routes(dice: Dice, station: Station, sections: list[Section]) -> Station:
    """Every boundary reaches the first track both ways. Routes take at most one step."""
    ladder = dice.has("cell") and dice.chance()
    boundaries = list(_boundaries(dice, station, sections))
    if ladder:
        boundaries = [evolve(each, facing=dice.pick(station.tracks).id) for each in boundaries]
    routes = []
    for boundary, track in product(boundaries, station.tracks):
        ways = ["both"] if not dice.chance(3) else ["in", "out"]
        if track.id != "1" and station.crossovers and dice.chance(4):
            ways = dice.pick(([], ["in"], ["out"]))
        elif not dice.tiny and dice.chance(10):
            ways.append("both")
        routes += [_route(dice, station, boundary, track.id, way, ladder) for way in ways]
    leaving = dice.among("next signal", [index for index, route in enumerate(routes) if route.way != "in"])
    routes = [evolve(route, to_next_signal=index in leaving) for index, route in enumerate(routes)]
    return evolve(station, boundaries=boundaries, routes=dict.fromkeys(routes))


def _boundaries(dice: Dice, station: Station, sections: list[Section]) -> Iterator[Boundary]:
    for section in sections:
        if station.id in (section.from_, section.to):
            neighbour = section.to if station.id == section.from_ else section.from_
            side = "west" if neighbour < station.id else "east"
            for line in [track.id for track in section.tracks] if dice.chance(3) else [""]:
                yield Boundary(f"to {neighbour}{line}", neighbour, line=line or None, side=side)
    if dice.has("via"):
        yield Boundary(EDGE, side="west" if station.id == "A" else "east")


def _route(dice: Dice, station: Station, boundary: Boundary, track: str, way: Any, ladder: bool) -> Route:
    cells = []
    if dice.has("cell") and not ladder:
        cells = [f"{station.id}/{name}" for name in dice.some((boundary.side, f"{boundary.side} {track}"))]
        cells += [f"{station.id}/middle"] if dice.chance(8) else []
    timing: Settings = {"length": dice.km(0.5), "speed": 60} if dice.chance(8) else {"time": dice.least(0, 1)}
    return Route(
        boundary.id, track, way=way, cost=dice.perhaps(dice.cost() / 4, 3) or 0, cells=cells, **timing
    )
