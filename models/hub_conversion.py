"""Turn the hub study's nodes, links and paths into an ordinary instance."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import groupby
from pathlib import Path

from cpsched.errors import Fault, InputError, suggest
from cpsched.railway import (
    Boundary,
    Call,
    Closure,
    Instance,
    Possession,
    Route,
    Rules,
    Section,
    Station,
    StationTrack,
    Track,
    Train,
    Window,
)
from models.hub_workbooks import Kind, Link, Node, Service, Task, read_tasks, read_workbooks

HEADWAY = "3min"
RULES = Rules(platform_headway="1min", release="1min")
HORIZON = {60: 120, 30: 650}
"""The paper's planning horizon in the workbooks' unit, by the seconds in that unit."""


def build(folder: str | Path, tasks: Iterable[int] = ()) -> Instance:
    """The network in `folder` with these tasks. Its objective is the paper's cost, in the paper's unit."""
    folder, tasks = Path(folder), list(dict.fromkeys(tasks))
    unit, nodes, links, services = read_workbooks(folder)
    junctions = [Station(_place(node), headway=HEADWAY) for node in nodes if node.station is None]
    numbers = sorted({node.station for node in nodes if node.station is not None})
    return Instance(
        name=f"Hub network, {folder.resolve().name}, tasks: {', '.join(map(str, tasks)) or 'none'}",
        description="Converted from the workbooks of Zhang, Lusby, Shang and Zhu (2022).",
        resolution=unit,
        objective="running_cost",
        rules=RULES,
        stations=[*(_station(number, nodes, links, unit) for number in numbers), *junctions],
        sections=_sections(links),
        trains=[_train(service, unit) for service in services],
        possessions=[_possession(task, unit) for task in _chosen(folder, tasks)],
    )


def _chosen(folder: Path, numbers: list[int]) -> list[Task]:
    known = read_tasks(folder) if numbers else {}
    faults = [
        Fault("", f"there is no task {each}", suggest(str(each), map(str, known)), str(folder / "tasks.csv"))
        for each in numbers
        if each not in known
    ]
    if faults:
        raise InputError(*faults)
    return [known[number] for number in numbers]


def _place(node: Node) -> str:
    return f"J{node.id}" if node.station is None else str(node.station)


def _station(number: int, nodes: list[Node], links: list[Link], unit: int) -> Station:
    own = sorted(node for node in nodes if node.station == number)
    routes = []
    for start, end, time, cost in links:
        if start.station == number and start.is_track != end.is_track:
            boundary, track = (start, end) if end.is_track else (end, start)
            routes.append(
                Route(
                    str(boundary.id),
                    str(track.id),
                    way="in" if end.is_track else "out",
                    time=time * unit,
                    cost=cost,
                )
            )
    return Station(
        str(number),
        headway=HEADWAY,
        tracks=[StationTrack(str(node.id), stop=node.kind is Kind.SIDING) for node in own if node.is_track],
        boundaries=[_boundary(node, links) for node in own if not node.is_track],
        routes=routes,
    )


def _boundary(node: Node, links: list[Link]) -> Boundary:
    linked = [link.end if link.start == node else link.start for link in links if node in link[:2]]
    main = next((other for other in linked if other.kind is Kind.MAIN), None)
    if main is None:
        cause = "this boundary is linked to no main track"
        raise InputError(Fault(f"node {node.id}", cause, "Use the workbooks as they are published."))
    return Boundary(
        str(node.id),
        [_place(other) for other in linked if not other.is_track],
        side="west" if node.id < main.id else "east",
        facing=str(main.id),
    )


def _sections(links: list[Link]) -> list[Section]:
    """Each link between two places is a one-way track, so no two trains ever meet head-on."""
    tracks: dict[tuple[str, str], list[Track]] = defaultdict(list)
    for link in links:
        if not (link.start.is_track or link.end.is_track):
            start, end, id = _place(link.start), _place(link.end), f"{link.start.id}-{link.end.id}"
            if (end, start) in tracks:
                tracks[end, start].append(Track(id, way="backward"))
            else:
                tracks[start, end].append(Track(id, way="forward"))
    return [Section(start, end, each) for (start, end), each in tracks.items()]


def _train(service: Service, unit: int) -> Train:
    visits = [list(steps) for _, steps in groupby(service.path, key=lambda step: _place(step[0]))]
    dwells = iter(service.dwells)
    calls = []
    for visit, following in zip(visits, [*visits[1:], None], strict=True):
        (first, _), (last, left) = visit[0], visit[-1]
        run = (following[0][1] - left) * unit if following else None
        if first.station is None:
            calls.append(
                Call(_place(first), left * unit, passing=True, max_dwell=0, min_run=run, max_run=run)
            )
            continue
        (track, arrive), (_, depart) = visit[1], visit[-2]
        least, most = next(dwells)
        calls.append(
            Call(
                _place(first),
                arrive * unit,
                depart * unit,
                passing=track.kind is Kind.MAIN,
                track=str(track.id),
                min_dwell=least * unit,
                max_dwell=most * unit,
                min_run=run,
                max_run=run,
                via_in=str(first.id),
                via_out=str(last.id),
            )
        )
    return Train(
        service.id,
        calls,
        weight=60 / unit,
        start=Window(service.earliest * unit, service.latest * unit),
        cancel_cost=2 * HORIZON[unit] - service.cost,
    )


def _possession(task: Task, unit: int) -> Possession:
    return Possession(
        f"task-{task.number}",
        [Closure(station=task.station, throat=task.throat, track=track) for track in task.tracks],
        Window(task.earliest * unit, task.latest * unit, task.earliest * unit),
        task.duration * unit,
        bars="entry",
    )
