"""When a row of a works list lets its possession run."""

from contextlib import suppress
from functools import partial
from typing import NamedTuple

from attrs import evolve

from cpsched.formats.tables.table import TableRow
from cpsched.railway import Possession, Window
from cpsched.text.wording import hour
from cpsched.units import DAY, format_duration

TIMES = ("start", "earliest_start", "latest_start", "preferred_start", "end")


class Timing(NamedTuple):
    """`latest` is None where only the `end` is known."""

    earliest: int
    latest: int | None
    preferred: int | None
    end: int | None


def read_timing(row: TableRow) -> Timing | None:
    if not any(name in row for name in TIMES):
        return None
    fixed = "start" in row and "earliest_start" not in row and "latest_start" not in row
    if "start" in row and not fixed:
        remedy = "Clear start, or call it preferred_start; or clear earliest_start and latest_start."
        row.refuse("start", "the row has both a fixed start and a window", remedy)
    elif not fixed:
        row.require("earliest_start", *(() if "end" in row else ("latest_start",)))
    first = "start" if fixed else "earliest_start"
    earliest = row.clock(first)
    following = partial(row.clock, after=earliest, on=row.day_of(first))
    latest = earliest if fixed else following("latest_start")
    preferred = following("preferred_start")
    end = row.clock("end", on="end_date") if "end_date" in row else following("end")
    if earliest is None or (latest is None and end is None):
        return None
    if latest is not None and (latest < earliest or _far_overnight(row, "latest_start", earliest, latest)):
        remedy = "Swap the two, or write the next day's time like 33:00 or with its date."
        row.refuse("latest_start", "the latest start is before the earliest, so the window is empty", remedy)
    elif end is not None and end <= earliest:
        row.refuse("end", "the end is not after the start", "Correct it, or write it with its date.")
    elif preferred is not None and not earliest <= preferred <= (latest if latest is not None else end or 0):
        row.refuse("preferred_start", "the preferred start is outside the window", "Move it inside.")
    else:
        if end is not None and "end_date" not in row and _far_overnight(row, "end", earliest, end):
            row.context.note(row.sheet, f"row {row.number}: the end is taken to be on the next day.")
        if fixed and preferred is not None:
            row.note("a preferred start is not used beside a fixed one")
        return Timing(earliest, latest, preferred, end)
    return None


def _far_overnight(row: TableRow, name: str, earliest: int, time: int) -> bool:
    """Whether it was moved to the next day, and so far that two swapped times are as likely."""
    day = row.day_of("start" if "start" in row else "earliest_start")
    return time - earliest > DAY // 2 and name in row and row.clock(name, on=day) != time


def with_fixed_end(possession: Possession, timing: Timing, row: TableRow) -> Possession:
    """A start and an end give the duration."""
    if timing.end is None or timing.latest != timing.earliest:
        return possession
    length = timing.end - timing.earliest
    if possession.duration is None and not possession.operations:
        return evolve(possession, duration=length)
    if length != possession.work_time(1):
        lengths = f"{format_duration(length)}, but the work takes {format_duration(possession.work_time(1))}"
        remedy = "Make them agree. For a window to work within, head the start column earliest_start."
        row.refuse("end", f"from start to end is {lengths}", remedy)
    return possession


def needed_time(possession: Possession, step: int) -> int:
    """The work in one part, with its set-up and buffer."""
    length = possession.work_time(step) + (possession.split.setup if possession.split else 0)
    # Validation reports a bad overrun.
    with suppress(ArithmeticError, AssertionError, IndexError, ValueError):
        length += sum(possession.buffers(step))
    return length


def window_of(possession: Possession, timing: Timing, row: TableRow, step: int) -> Window:
    """After an earliest start, `end` is when the track must be back, buffer included."""
    earliest, latest, preferred, end = timing
    if end is None or latest == earliest:
        return Window(earliest, latest or earliest, preferred)
    if possession.duration is None and not possession.operations:
        row.require("duration")
    length = needed_time(possession, step)
    if end - length < earliest:
        cause = f"{format_duration(length)} of work and buffer do not fit in before the end"
        row.refuse("end", cause, f"Move it to {hour(earliest + length)} or later.")
    return Window(earliest, min(end - length, end if latest is None else latest), preferred)
