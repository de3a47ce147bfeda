"""Read the workbooks that Zhang, Lusby, Shang and Zhu publish, and the task and case tables beside them.

Times and costs stay in the workbooks' unit, which is a minute or half a minute.
"""

import io
import zipfile
from collections.abc import Callable, Iterable, Sequence
from enum import IntEnum
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from attrs import evolve

from cpsched.errors import Fault, InputError, suggest
from cpsched.formats.tables.rows import read_columns
from cpsched.text.files import read_bytes
from cpsched.text.parsing import parse_number

T = TypeVar("T")
N = TypeVar("N", "Task", "Case")
Row = Sequence[Any]

TASK_COLUMNS = ("task", "kind", "station", "side", "tracks", "earliest_start", "latest_start", "duration")
FIGURES = (
    "published_optimum",
    "published_seconds_to_prove",
    "published_cplex_1h",
    "published_dynamic_windows",
    "published_direct",
    "published_insert",
    "published_sequential",
    "published_integrated",
    "best_known",
)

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
    nodes = {node.id: node for node in _parse(node_file, _sheet(node_file)[1], _node)}
    header, link_rows = _sheet(link_file)
    links = _parse(link_file, link_rows, lambda row: _link(row, nodes))
    services = _parse(train_file, _sheet(train_file)[1], lambda row: _service(row, nodes))
    unit = 30 if any("30s" in str(title) for title in header) else 60
    return Workbooks(unit, list(nodes.values()), links, services)


def read_tasks(folder: Path) -> dict[int, Task]:
    return _numbered(folder / "tasks.csv", TASK_COLUMNS, (), _task)


def read_cases(folder: Path) -> dict[int, Case]:
    return _numbered(folder / "cases.csv", ("case", "tasks"), FIGURES, _case)


def _numbered(
    file: Path, required: Sequence[str], optional: Sequence[str], parse: Callable[[Row], N]
) -> dict[int, N]:
    rows = list(read_columns(read_bytes(file), file, (*required, *optional), required=required))
    found: dict[int, N] = {}
    for (row, _), each in zip(rows, _parse(file, rows, parse), strict=True):
        if found.setdefault(each.number, each) is not each:
            cause = f"{required[0]} {each.number} is listed twice"
            raise InputError(Fault(f"row {row}", cause, "Give each its own number.", str(file)))
    return found


def _sheet(file: Path) -> tuple[Row, list[tuple[int, Row]]]:
    """The header, and the numbered rows below it."""
    import openpyxl

    try:
        rows = openpyxl.load_workbook(io.BytesIO(read_bytes(file)), data_only=True).worksheets[0].values
    except (OSError, KeyError, SyntaxError, zipfile.BadZipFile) as error:
        raise InputError(Fault("", "it is not a workbook", _WHERE_FROM, str(file))) from error
    header = next(rows, ())
    return header, [(number, row) for number, row in enumerate(rows, start=2) if row[0] is not None]


def _parse(file: Path, rows: Iterable[tuple[int, Row]], parse: Callable[[Row], T]) -> list[T]:
    parsed, faults = [], []
    for number, row in rows:
        try:
            parsed.append(parse(row))
        except InputError as error:
            faults += [evolve(fault, place=f"row {number}", file=str(file)) for fault in error.faults]
        except (ValueError, TypeError, LookupError) as error:
            cause = f"it is not laid out as published ({type(error).__name__}: {error})"
            faults.append(Fault(f"row {number}", cause, _WHERE_FROM, str(file)))
    if not parsed and not faults:
        faults.append(Fault("", "it has no rows", _WHERE_FROM, str(file)))
    if faults:
        raise InputError(*faults)
    return parsed


def _whole(text: str) -> int:
    number = parse_number(text)
    if number != int(number):
        raise InputError(Fault("", f"{text!r} is not a whole number", "Round it."))
    return int(number)


def _numbers(cell: object) -> list[int]:
    return [_whole(part) for part in str(cell).split(";") if part.strip()]


def _node(row: Row) -> Node:
    kind = Kind(row[1])
    return Node(int(row[0]), kind, None if kind is Kind.JUNCTION else int(row[2]))


def _link(row: Row, nodes: dict[int, Node]) -> Link:
    start, end = nodes[row[2]], nodes[row[3]]
    if start.is_track == end.is_track:
        return Link(start, end, 0, 0)
    return Link(start, end, int(row[4]), float(row[5]))


def _service(row: Row, nodes: dict[int, Node]) -> Service:
    dwells = list(zip(_numbers(row[4]), _numbers(row[7]), strict=True))
    path = list(zip((nodes[id] for id in _numbers(row[8])), _numbers(row[9]), strict=True))
    if len(dwells) != sum(node.kind is Kind.ARRIVAL for node, _ in path):
        raise ValueError("its dwells do not match its stations")
    return Service(str(row[0]), int(row[5]), int(row[6]), dwells, path, float(row[11]))


def _task(row: Row) -> Task:
    number, kind, station, side, tracks, *times = (cell.lower() for cell in row)
    if kind not in ("track", "throat"):
        raise InputError(Fault("", f"{kind!r} is not a kind of task", suggest(kind, ["track", "throat"])))
    throat = side if kind == "throat" else None
    ids = [str(track) for track in _numbers(tracks)]
    return Task(_whole(number), str(_whole(station)), throat, ids, *map(_whole, times))


def _case(row: Row) -> Case:
    number, tasks, *cells = row
    figures = {name: parse_number(cell) for name, cell in zip(FIGURES, cells, strict=True) if cell}
    return Case(_whole(number), _numbers(tasks), figures)
