"""The rows of a sweep as they arrive, in memory and in a file from which a killed sweep resumes.

The file has one JSON value per line: a heading, then a line per row. Neighbouring windows run most
trains alike, so each distinct planned train is written, and held in memory, only once.
"""

import datetime
import hashlib
import json
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO, NamedTuple

from attrs import evolve

from cpsched import limits
from cpsched.errors import Fault, InputError
from cpsched.formats.native.structure import Malformed, structure
from cpsched.formats.native.unstructure import to_plain
from cpsched.railway import Instance, Plan, PlannedTrain
from cpsched.text.decoding import decode
from cpsched.text.files import PathLike, read_bytes, require_writable, write_text
from cpsched.whatif.sweeps.grid import GridPoint, baseline, is_window
from cpsched.whatif.sweeps.rows import SweepRow, ranked

_MARK = "cpsched_sweep"
_FORMAT = 1
_ANOTHER = "Name another journal, or delete this one to start again."
_CHANGES = {
    "instance": "the instance has changed since this journal was begun",
    "possession": "this journal is for another possession",
    "simulation": "this journal was simulated with other runs or another seed",
}
_DAMAGE = (ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError, Malformed)


class _Entry(NamedTuple):
    row: SweepRow
    time_limit: float
    day: str
    """Where dates are swept: which day was solved for it, and with which trains."""


class Journal:
    """The rows by window, with or without a file. A `baseline` has the row without the possession."""

    def __init__(self) -> None:
        self.entries: dict[GridPoint | None, _Entry] = {}
        self.file: BinaryIO | None = None
        self._trains: dict[str, PlannedTrain] = {}
        self._keys: dict[PlannedTrain, str] = {}

    def row(self, point: GridPoint | None) -> SweepRow | None:
        return self.entries[point].row if point in self.entries else None

    def settles(self, point: GridPoint | None, time_limit: float, day: str = "") -> bool:
        """Whether the window is proven, or has already had this much time, with this day's trains."""
        entry = self.entries.get(point)
        if entry is None or entry.day != day:
            return False
        return entry.row.status in ("optimal", "infeasible") or entry.time_limit >= time_limit

    def copy(self, solved: GridPoint, twin: GridPoint) -> None:
        """Give a window the figures of that on a day with the same trains, unless it has them."""
        entry = self.entries[solved]
        entry = entry._replace(row=evolve(entry.row, date=twin.date, plan=None, seconds=0.0))
        if self.entries.get(twin) != entry:
            self.add(twin, *entry)

    def table(self, points: Iterable[GridPoint]) -> list[SweepRow]:
        """The rows of these windows, with what follows from the other rows."""
        rows = []
        for point in points:
            row, base = self.entries[point].row, self.row(baseline(point))
            if base and base.objective is not None and row.objective is not None and row.duration:
                per_hour = (row.objective - base.objective) / row.duration * 3600
                row = evolve(row, cost_per_hour=round(per_hour, 6))
            rows.append(row)
        return ranked(rows)

    def add(self, point: GridPoint | None, row: SweepRow, time_limit: float, day: str = "") -> None:
        line: dict[str, Any] = {
            "window": point and point[:3],
            "time_limit": time_limit,
            "seconds": row.seconds,
            "row": to_plain(row),
        }
        if day:
            line["day"] = day
        if row.plan:
            new: dict[str, Any] = {}
            keys = [self._key(train, new) for train in row.plan.trains]
            line |= {"plan": to_plain(evolve(row.plan, trains=())), "trains": keys, "new_trains": new}
            row = evolve(row, plan=self._with_trains(row.plan, keys))
        if self.file:
            _append(self.file, line)
        self.entries[point] = _Entry(row, time_limit, day)

    def restore(self, line: dict[str, Any], *, plans: bool) -> None:
        row = evolve(_row(line["row"]), seconds=float(line["seconds"]))
        if plans and "plan" in line:
            for key, plain in line["new_trains"].items():
                self._keep(key, structure(plain, PlannedTrain))
            row = evolve(row, plan=self._with_trains(structure(line["plan"], Plan), line["trains"]))
        point = None if line["window"] is None else GridPoint(*line["window"])._replace(date=row.date)
        self.entries[point] = _Entry(row, float(line["time_limit"]), str(line.get("day", "")))

    def _key(self, train: PlannedTrain, new: dict[str, Any]) -> str:
        if (key := self._keys.get(train)) is None:
            plain = to_plain(train)
            new[key := _digest(plain)[:16]] = plain
            self._keep(key, train)
        return key

    def _keep(self, key: str, train: PlannedTrain) -> None:
        self._trains[key], self._keys[train] = train, key

    def _with_trains(self, plan: Plan, keys: list[str]) -> Plan:
        return evolve(plan, trains=tuple(self._trains[key] for key in keys))


@contextmanager
def open_journal(
    path: PathLike, instance: Instance, possession: str, runs: int, seed: int
) -> Iterator[Journal]:
    """Yield a journal that holds the file's rows, if it exists, and adds new ones to it."""
    heading = {
        _MARK: _FORMAT,
        "instance": _digest(to_plain(evolve(instance, name="", description="", source=None), compact=True)),
        "possession": possession,
        "simulation": [runs, seed] if runs else None,
    }
    require_writable(path)
    if os.path.exists(path) and not os.path.isfile(path):
        raise _refusal(path, "a journal must be an ordinary file", "Name one.")
    if not os.path.exists(path) or not os.path.getsize(path):
        write_text(path, json.dumps(heading) + "\n")
    data = read_bytes(path, limit=limits.FEED_BYTES)
    found = _heading(data, path)
    if found is None:
        raise _refusal(path, "this file is not a sweep's journal", "Name another file.")
    for key, cause in _CHANGES.items():
        if found.get(key) != heading[key]:
            raise _refusal(path, cause, _ANOTHER)
    journal = _read(data, path, plans=True)
    with open(path, "ab", buffering=0) as journal.file:
        journal.file.truncate(data.rfind(b"\n") + 1)
        yield journal


def load_sweep(path: PathLike) -> list[SweepRow]:
    """Read the rows of a saved sweep.

    Args:
        path: A journal, or a file with what `cpsched sweep --json` printed.

    Returns:
        The ranked rows, without their plans and instances.

    Raises:
        InputError: If the file cannot be read, is damaged, or is neither of these.
    """
    data = read_bytes(path, limit=limits.FEED_BYTES)
    if _heading(data, path) is not None:
        journal = _read(data, path, plans=False)
        return journal.table(sorted(filter(is_window, journal.entries), key=_order))
    limits.require_within(len(data), limits.FILE_BYTES, "bytes", "Give the sweep's journal instead.", path)
    text = decode(data, os.fspath(path))
    try:
        rows = json.loads(text)
        if isinstance(rows, list):
            return ranked(map(_row, rows))
    except _DAMAGE:
        pass
    raise _refusal(path, "this is not a sweep's result", "Give its journal, or what `sweep --json` printed.")


def _order(point: GridPoint) -> tuple[datetime.date, int, int, float]:
    return point.date or datetime.date.min, point.duration or 0, point.start or 0, point.confidence or 0


def _row(plain: dict[str, Any]) -> SweepRow:
    """A row has no start if none was asked for and there is no plan."""
    row = structure(plain | {"start": plain["start"] or "00:00"}, SweepRow)
    return row if plain["start"] else evolve(row, start=None)


def _heading(data: bytes, path: PathLike) -> dict[str, Any] | None:
    try:
        heading = json.loads(data[: data.index(b"\n", 0, 100_000)])
        version = heading[_MARK]
    except _DAMAGE:
        return None
    if version != _FORMAT:
        cause = f"the journal has format {version}, which this cpsched cannot read"
        raise _refusal(path, cause, "Upgrade it.")
    return dict(heading)


def _read(data: bytes, path: PathLike, *, plans: bool) -> Journal:
    """A last line with no end was cut off by a kill, and is left out."""
    journal = Journal()
    for number, line in enumerate(data.split(b"\n")[1:-1], 2):
        try:
            if line.strip():
                journal.restore(json.loads(line), plans=plans)
        except _DAMAGE:
            remedy = "Delete it and the lines after it; a sweep will solve their windows again."
            raise _refusal(path, "the line is damaged", remedy, f"line {number}") from None
    return journal


def _append(file: BinaryIO, line: object) -> None:
    data = json.dumps(line, separators=(",", ":")).encode() + b"\n"
    try:
        while data:
            data = data[file.write(data) :]
        os.fsync(file.fileno())
    except OSError as error:
        cause = f"the journal cannot be written ({str(error.strerror).lower()})"
        raise _refusal(file.name, cause, "Free some space and run the sweep again; it resumes.") from None


def _digest(plain: object) -> str:
    return hashlib.sha256(json.dumps(plain, sort_keys=True).encode()).hexdigest()


def _refusal(path: PathLike, cause: str, remedy: str, place: str = "") -> InputError:
    return InputError(Fault(place, cause, remedy, os.fspath(path)))
