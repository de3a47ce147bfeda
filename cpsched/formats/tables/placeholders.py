"""Midnight as a placeholder. Databases and spreadsheets write 00:00 where a call has no time."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

from cpsched.errors import InputError
from cpsched.formats.tables.table import TableRow, own_date, parse_clock
from cpsched.units import DAY

TIMES = ("arrival", "departure", "time")
_LONGEST_STAND = 30 * 60
"""A timetable seldom shows a train at its first or last station for longer."""
_LONG_RUN = 3 * 3600
"""A run from or to midnight is suspect if it is longer than this, and twice any other in the table."""


class _Time(NamedTuple):
    row: TableRow
    name: str
    seconds: int


def drop_midnights(trains: Sequence[Sequence[TableRow]], *, either_way: bool = False) -> None:
    """Blank each 00:00 that cannot be a time of its train. In a grid, trains may run `either_way`."""
    timed = [list(_times(rows)) for rows in trains]
    suspects = [times for times in timed if any(each.seconds == 0 for each in times)]
    if not suspects:
        return
    steps = (
        abs(b.seconds - a.seconds) for times in timed for a, b in pairwise(t for t in times if t.seconds)
    )
    longest = max((min(step, abs(DAY - step)) for step in steps), default=DAY)
    far = max(_LONG_RUN, 2 * longest)
    found = [each for times in suspects for each in _placeholders(times, far, either_way)]
    if found:  # Where some are placeholders, so is each before an origin or after a destination.
        found += [each for times in suspects for each, _ in _outer(times)]
    for row, name, _ in found:
        if cell := row.cells.pop(name, None):
            row.context.note_row(row.sheet, cell.row, f"{cell.text!r} is taken for no time, not for midnight")


def _times(rows: Sequence[TableRow]) -> Iterator[_Time]:
    """Only those without a date, which leaves no doubt."""
    for row in rows:
        for name in filter(row.cells.__contains__, TIMES):
            with suppress(InputError):
                if not own_date(text := row.cells[name].text):
                    yield _Time(row, name, parse_clock(text))


def _outer(times: list[_Time]) -> Iterator[tuple[_Time, int]]:
    """A midnight arrival at the origin or departure from the destination, with the stand that it implies."""
    if len(times) > 2 and times[0].row is times[1].row and times[0].seconds == 0:
        yield times[0], times[1].seconds
    if len(times) > 2 and times[-1].row is times[-2].row and times[-1].seconds == 0:
        yield times[-1], -times[-2].seconds % DAY


def _placeholders(times: list[_Time], far: int, either_way: bool) -> Iterator[_Time]:
    yield from (each for each, stand in _outer(times) if stand > _LONGEST_STAND)
    real = [at for at, each in enumerate(times) if each.seconds]
    if not real or len({getattr(each.row.cells.get("date"), "text", None) for each in times}) > 1:
        return
    for one, other in pairwise(real):
        before, after = times[one].seconds, times[other].seconds
        if before // DAY == after // DAY and after - before >= (-far if either_way else 0):
            yield from times[one + 1 : other]
    first, last = times[real[0]].seconds, times[real[-1]].seconds
    upwards = either_way and 0 < first - last < DAY // 2
    lead, trail = (-first, last) if upwards else (first, -last)
    unsure = either_way and first == last
    for zeros, gap in ((times[: real[0]], lead % DAY), (times[real[-1] + 1 :], trail % DAY)):
        if (min(gap, DAY - gap) if unsure else gap) > far:
            yield from zeros
