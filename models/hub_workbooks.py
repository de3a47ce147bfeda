"""Read the workbooks that Zhang, Lusby, Shang and Zhu publish, and the task and case tables beside them.

Times and costs stay in the workbooks' unit, which is a minute or half a minute.
"""

import csv
import zipfile
from collections.abc import Callable, Iterable, Sequence
from enum import IntEnum
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from cpsched.errors import Fault, InputError

T = TypeVar("T")

_WHERE_FROM = (
    "Give a folder with the input_*.xlsx files of github.com/zhangqin635/IntegratedOptimizationMTData, "
    "and the tables that docs/studies/hub-network.md describes."
)


class Kind(IntEnum):
    MAIN = 0
    SIDING = 1
    ARRIVAL = 2
    DEPARTURE = 3
    JUNCTION = 4


class Node(NamedTuple):
    id: int
    kind: Kind
    station: int | None

    @property
    def is_track(self) -> bool:
        return self.kind in (Kind.MAIN, Kind.SIDING)


class Link(NamedTuple):
    """Only station routes have a time and a cost. On the line, each train has its own."""

    start: Node
    end: Node
    time: int
    cost: float


class Service(NamedTuple):
    id: str
    earliest: int
    latest: int
    dwells: list[tuple[int, int]]
    """The least and the greatest, at each station."""
    path: list[tuple[Node, int]]
    cost: float


class Workbooks(NamedTuple):
    unit: int
    """In seconds."""
    nodes: list[Node]
    links: list[Link]
    services: list[Service]


class Task(NamedTuple):
    number: int
    station: str
    throat: str | None
    tracks: list[str]
    earliest: int
    latest: int
    duration: int


class Case(NamedTuple):
    number: int
    tasks: list[int]
    figures: dict[str, float]


def read_workbooks(folder: Path) -> Workbooks:
    node_file, link_file, train_file = (folder / f"input_train{part}.xlsx" for part in ("_node", "_link", ""))
    nodes = {node.id: node for node in _parse(node_file, _sheet(node_file)[1:], _node)}
    header, *link_rows = _sheet(link_file)
    links = _parse(link_file, link_rows, lambda row: _link(row, nodes))
    services = _parse(train_file, _sheet(train_file)[1:], lambda row: _service(row, nodes))
    unit = 30 if any("30s" in str(title) for title in header) else 60
    return Workbooks(unit, list(nodes.values()), links, services)


def read_tasks(folder: Path) -> dict[int, Task]:
    file = folder / "tasks.csv"
    return {task.number: task for task in _parse(file, _table(file), _task)}


def read_cases(folder: Path) -> dict[int, Case]:
    file = folder / "cases.csv"
    return {case.number: case for case in _parse(file, _table(file), _case)}


def _sheet(file: Path) -> list[Sequence[Any]]:
    import openpyxl

    try:
        rows = openpyxl.load_workbook(file, data_only=True).worksheets[0].values
        return [row for row in rows if row[0] is not None] or [()]
    except (OSError, KeyError, zipfile.BadZipFile) as error:
        raise _unreadable(file, error) from error


def _table(file: Path) -> list[dict[str, str]]:
    try:
        with file.open(encoding="utf-8-sig", newline="") as lines:
            return list(csv.DictReader(lines))
    except (OSError, UnicodeError, csv.Error) as error:
        raise _unreadable(file, error) from error


def _unreadable(file: Path, error: Exception) -> InputError:
    cause = getattr(error, "strerror", None) or error
    return InputError(Fault("", f"it cannot be read ({cause})", _WHERE_FROM, str(file)))


def _parse(file: Path, rows: Iterable[Any], parse: Callable[[Any], T]) -> list[T]:
    parsed, faults = [], []
    for number, row in enumerate(rows, start=2):
        try:
            parsed.append(parse(row))
        except (ValueError, TypeError, LookupError, AttributeError) as error:
            cause = f"it is not laid out as published ({type(error).__name__}: {error})"
            faults.append(Fault(f"row {number}", cause, _WHERE_FROM, str(file)))
    if faults:
        raise InputError(*faults)
    return parsed


def _numbers(cell: object) -> list[int]:
    return [int(part) for part in str(cell).split(";") if part.strip()]


def _node(row: Sequence[Any]) -> Node:
    kind = Kind(row[1])
    return Node(int(row[0]), kind, None if kind is Kind.JUNCTION else int(row[2]))


def _link(row: Sequence[Any], nodes: dict[int, Node]) -> Link:
    start, end = nodes[row[2]], nodes[row[3]]
    if start.is_track == end.is_track:
        return Link(start, end, 0, 0)
    return Link(start, end, int(row[4]), float(row[5]))


def _service(row: Sequence[Any], nodes: dict[int, Node]) -> Service:
    dwells = list(zip(_numbers(row[4]), _numbers(row[7]), strict=True))
    path = list(zip((nodes[id] for id in _numbers(row[8])), _numbers(row[9]), strict=True))
    if len(dwells) != sum(node.kind is Kind.ARRIVAL for node, _ in path):
        raise ValueError("its dwells do not match its stations")
    return Service(str(row[0]), int(row[5]), int(row[6]), dwells, path, float(row[11]))


def _task(row: dict[str, str]) -> Task:
    throat = {"track": None, "throat": row["side"].strip()}[row["kind"].strip()]
    tracks = [str(track) for track in _numbers(row["tracks"])]
    times = (int(row[column]) for column in ("earliest_start", "latest_start", "duration"))
    return Task(int(row["task"]), row["station"].strip(), throat, tracks, *times)


def _case(row: dict[str, str]) -> Case:
    figures = {name: float(value) for name, value in row.items() if name not in ("case", "tasks")}
    return Case(int(row["case"]), _numbers(row["tasks"]), figures)
