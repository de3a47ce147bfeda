"""A small hub under the rules of Zhang, Lusby, Shang and Zhu. Its layout, timetable and tasks are invented.

Lines A and B pass through Cross side by side, each with its own main tracks. To the east, line A forks at
a flat junction for Alder and Cedar, and line B goes on to Birch.
"""

from itertools import product

from cpsched.railway import (
    Boundary,
    Call,
    Closure,
    Instance,
    Possession,
    Route,
    Section,
    Station,
    StationTrack,
    Track,
    Train,
    Window,
)
from cpsched.units import clock
from models.hub_conversion import HEADWAY, RULES

CYCLES, CYCLE = 6, 600
"""The timetable repeats this many times, this many seconds apart."""
FIRST_ENTRY = {("A", "east"): "08:00", ("B", "east"): "08:04", ("A", "west"): "08:07", ("B", "west"): "08:05"}
SIDING = {"east": 1, "west": 4}
MAIN = {"east": 2, "west": 3}
"""Among a line's four tracks, those that trains bound each way use as a rule."""
OPPOSITE = {"east": "west", "west": "east"}


def reconstruction() -> Instance:
    tracks = [Track("eastbound", way="forward"), Track("westbound", way="backward")]
    ends = [("Cross", "Fork"), ("Fork", "Alder"), ("Fork", "Cedar"), ("Cross", "Birch")]
    return Instance(
        name="Two lines through a hub (reconstruction)",
        description="Platform choice, ladder throats and tasks that bar entry, after Zhang, Lusby, Shang and "
        "Zhu (2022). A reconstruction: the layout, the timetable and the tasks are invented.",
        objective="running_cost",
        rules=RULES,
        stations=[
            _station("Cross", 0, "AB", {"A-east": "Fork", "B-east": "Birch"}),
            Station("Fork", 10, headway=HEADWAY),
            _station("Alder", 20, "A", {"A-west": "Fork"}),
            _station("Cedar", 21, "A", {"A-west": "Fork"}),
            _station("Birch", 22, "B", {"B-west": "Cross"}),
        ],
        sections=[Section(one, other, tracks) for one, other in ends],
        trains=[_train(line, bound, cycle) for cycle in range(CYCLES) for line, bound in FIRST_ENTRY],
        possessions=[
            _task("platform-1", None, "1", Window("08:10", "08:30", "08:10"), "20min"),
            _task("platform-8", None, "8", Window("08:15", "08:35", "08:15"), "15min"),
            _task("east-throat", "east", "5678", Window("08:30", "08:55", "08:30"), "10min"),
        ],
    )


def _station(id: str, km: float, lines: str, neighbours: dict[str, str]) -> Station:
    """Four tracks a line. A route to a siding takes longer, and costs more the farther it reaches."""
    numbers = range(1, 4 * len(lines) + 1)
    sidings = [number for number in numbers if number % 4 in (0, 1)]
    boundaries, routes = [], []
    for line, side, bound in product(lines, OPPOSITE, OPPOSITE):
        main, boundary = 4 * lines.index(line) + MAIN[bound], _boundary(line, side, bound)
        towards = neighbours.get(f"{line}-{side}", ())
        boundaries.append(Boundary(boundary, towards, side=side, facing=str(main)))
        for track in (main, *(each for each in sidings if abs(each - main) <= 3)):
            time, cost = ("1min", 1) if track == main else ("2min", 2 + abs(track - main) / 5)
            routes.append(
                Route(boundary, str(track), way="out" if side == bound else "in", time=time, cost=cost)
            )
    tracks = [StationTrack(str(number), stop=number in sidings) for number in numbers]
    return Station(id, km, headway=HEADWAY, tracks=tracks, boundaries=boundaries, routes=routes)


def _boundary(line: str, side: str, bound: str) -> str:
    return f"{line}-{side}-{'out' if side == bound else 'in'}"


def _train(line: str, bound: str, cycle: int) -> Train:
    """Every train stops at Cross, and every third runs through the outer station."""
    way = ["Cross", "Birch"] if line == "B" else ["Cross", "Fork", "Cedar" if cycle % 2 else "Alder"]
    way = way if bound == "east" else way[::-1]
    calls = []
    for place in way:
        run = None if place == way[-1] else "8min" if line == "B" else "4min"
        if place == "Fork":
            calls.append(Call(place, passing=True, max_dwell=0, min_run=run, max_run=run))
            continue
        least = 2 if place == "Cross" else 0 if cycle % 3 == 2 else 1
        track = (SIDING if least else MAIN)[bound] + (4 if (place, line) == ("Cross", "B") else 0)
        calls.append(
            Call(
                place,
                passing=not least,
                track=str(track),
                min_dwell=60 * least,
                max_dwell=60 * (least + 5),
                min_run=run,
                max_run=run,
                via_in=_boundary(line, OPPOSITE[bound], bound),
                via_out=_boundary(line, bound, bound),
            )
        )
    enters = clock(FIRST_ENTRY[line, bound]) + cycle * CYCLE
    return Train(
        f"{line}{bound[0].upper()}{cycle + 1}", calls, start=Window(enters, enters + 300), cancel_cost=200
    )


def _task(id: str, throat: str | None, tracks: str, start: Window, length: str) -> Possession:
    closes = [Closure(station="Cross", throat=throat, track=track) for track in tracks]
    return Possession(id, closes, start, length, bars="entry")
