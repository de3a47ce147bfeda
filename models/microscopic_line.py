"""A reconstruction of the Bellville to Wellington line and its Friday timetable.

Cillié and Bekker print neither. The line's size, eight of its station names and the blocking times are
theirs. The distances, track plans, trains and probabilities are invented.
"""

from itertools import pairwise
from typing import NamedTuple

from attrs import evolve

from cpsched.railway import Block, Boundary, Call, Link, Section, Station, Track, Train, Window, with_layout
from cpsched.units import clock

PLACES = (
    # name, km, the main line that has a loop beside it
    ("Bellville", 0, None),
    ("Brackenfell", 7, None),
    ("Kraaifontein", 12, "down"),
    ("Muldersvlei", 21, "up"),
    ("Klapmuts", 27, None),
    ("Paarl", 39, "down"),
    ("Huguenot", 42, None),
    ("Dal Josafat", 46, "up"),
    ("Wellington", 53, None),
)
NAMES = tuple(name for name, _, _ in PLACES)
LINES = ("down", "up")
"""Down trains run from Bellville, and up trains towards it."""

LINK_KM = 0.06
APPROACH_KM = 0.2
PLATFORM_KM = 0.5
THROAT_KM = APPROACH_KM + 5 * LINK_KM
TURNOUT_SPEED = 40
DEPARTURE_SHIFT = 3600
"""How far either way a train may leave from its usual time, in seconds."""


class Service(NamedTuple):
    id: str
    line: str
    departs: str
    speed: float
    probability: float
    stops: tuple[str, ...] = ()


_ALL, _MAIN = NAMES[1:-1], ("Kraaifontein", "Paarl", "Huguenot")
SERVICES = (
    Service("freight-1", "down", "01:10", 60, 0.55),
    Service("freight-2", "up", "02:40", 60, 0.8),
    Service("local-2", "up", "05:00", 80, 1, _ALL),
    Service("local-4", "up", "05:50", 80, 1, _ALL),
    Service("local-1", "down", "06:30", 80, 1, _ALL),
    Service("freight-4", "up", "06:35", 60, 0.4),
    Service("local-6", "up", "07:00", 80, 0.95, _ALL),
    Service("freight-3", "down", "09:05", 60, 0.7),
    Service("express-1", "down", "09:30", 90, 0.9, _MAIN),
    Service("freight-6", "up", "11:20", 60, 0.6),
    Service("freight-5", "down", "12:45", 60, 0.35),
    Service("express-2", "up", "14:30", 90, 0.9, _MAIN),
    Service("local-3", "down", "16:20", 80, 1, _ALL),
    Service("local-5", "down", "17:15", 80, 1, _ALL),
    Service("local-8", "up", "18:10", 80, 0.95, _ALL),
    Service("freight-7", "down", "20:30", 60, 0.75),
    Service("freight-8", "up", "22:15", 60, 0.5),
)


def line_cell(one: str, other: str, line: str) -> str:
    """The cell of plain line between two neighbouring stations."""
    first, second = sorted((one, other), key=NAMES.index)
    return f"{first}-{second}/{line}"


def stations() -> list[Station]:
    return [_station(index) for index in range(len(PLACES))]


def sections(reversible: set[str]) -> list[Section]:
    """One block per track. Tracks are one-way, but for those whose cell is in `reversible`."""
    result = []
    for (one, start, _), (other, end, _) in pairwise(PLACES):
        tracks = []
        for line in LINES:
            cell = line_cell(one, other, line)
            track = Track(line, way="forward" if line == "down" else "backward", blocks=[Block([cell])])
            tracks.append(evolve(track, way="both") if cell in reversible else track)
        result.append(Section(one, other, tracks, length=end - start - PLATFORM_KM - 2 * THROAT_KM))
    return result


def train(service: Service) -> Train:
    """Its times follow from its speed. The run along the platform counts as dwell."""
    along_platform = round(PLATFORM_KM / service.speed * 3600)
    first, *others = NAMES if service.line == "down" else NAMES[::-1]
    calls = [Call(first, track=service.line)]
    for name in others:
        stops = name in service.stops
        passing = not stops and name != others[-1]
        calls.append(Call(name, passing=passing, track=service.line, min_dwell=along_platform + 60 * stops))
    usual = clock(service.departs)
    start = Window(usual - DEPARTURE_SHIFT, usual + DEPARTURE_SHIFT, usual)
    return Train(service.id, calls, weight=service.probability, speed=service.speed, start=start)


def _station(index: int) -> Station:
    name, km, loop = PLACES[index]
    neighbours = {
        side: NAMES[at] for side, at in (("w", index - 1), ("e", index + 1)) if 0 <= at < len(NAMES)
    }
    tracks = (*LINES, "loop") if loop else LINES
    links = [Link(f"w-{track}", f"e-{track}", PLATFORM_KM, track=track) for track in tracks]
    boundaries = []
    for side, neighbour in neighbours.items():
        inward = _throat(side, loop)
        links += inward if side == "w" else [evolve(link, from_=link.to, to=link.from_) for link in inward]
        boundaries += [Boundary(f"{side}-{line}-home", neighbour, line=line) for line in LINES]
    station = with_layout(Station(name, km, boundaries=boundaries), links)

    # The paper's departure block section takes in the line up to the next home signal.
    ahead = {each.id: line_cell(name, each.towards[0], str(each.line)) for each in boundaries}
    routes = [evolve(r, cells=(*r.cells, ahead[r.boundary])) if r.way == "out" else r for r in station.routes]
    return evolve(station, routes=routes)


def _throat(side: str, loop: str | None) -> list[Link]:
    """From the home signals inwards: a crossover each way, then the turnout to the loop."""
    links = []
    for line in LINES:
        nodes = [*(f"{side}-{line}-{point}" for point in ("home", 1, 2, 3, 4, 5)), f"{side}-{line}"]
        lengths = [APPROACH_KM, *[LINK_KM] * 5]
        links += [Link(a, b, length) for (a, b), length in zip(pairwise(nodes), lengths, strict=True)]
    diverging = [("down-1", "up-2"), ("up-3", "down-4")] + ([(f"{loop}-5", "loop")] if loop else [])
    return links + [Link(f"{side}-{a}", f"{side}-{b}", 0.07, speed=TURNOUT_SPEED) for a, b in diverging]
