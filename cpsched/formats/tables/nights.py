"""From works that repeat to ordinary possessions, one for each night."""

import datetime
from collections import Counter
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

from attrs import evolve

from cpsched import limits
from cpsched.formats.tables.repeats import Repeat, on_day
from cpsched.formats.tables.table import ReadContext, TableRow
from cpsched.formats.tables.timings import Timing, needed_time, window_of, with_fixed_end
from cpsched.railway import After, Period, Possession, Window
from cpsched.text.wall_clock import WallClock
from cpsched.text.wording import listed, plural, span
from cpsched.units import DAY

_WHOLE_DAY = Timing(0, 0, None, DAY)
_NOT, _PARTLY, _WHOLLY = range(3)
"""How far a night lies within the time for which the trains are loaded."""
_LEFT_OUT = "left out {}, for which the timetable lacks trains. Load those days to plan them"
_BEYOND = "it lies beyond the loaded trains on {}, and so may seem cheaper than it is"
_MOST_NAMED = 8


class _Night(NamedTuple):
    day: int
    timing: Timing
    """In elapsed time."""
    row: TableRow
    repeat: Repeat


def nightly(
    work: Possession, repeats: dict[Repeat, TableRow], loaded: Period | None, step: int
) -> list[Possession]:
    """The possessions that `work` stands for, in order. Their ids are its own, an @ and their night."""
    nights = [
        _Night(day, on_day(repeat.timing, day, row.context), row, repeat)
        for repeat, row in repeats.items()
        for day in repeat.days
    ]
    nights.sort(key=lambda night: night.timing.earliest)
    counts = {repeat.needed for repeat in repeats} - {None}
    if len(counts) > 1:
        cause = f"the rows of {work.id!r} give different numbers of nights"
        nights[0].row.refuse("nights", cause, "Give the number for all its rows together, once.")
    if count := counts.pop() if counts else None:
        return _any_nights(work, nights, count, loaded, step)
    return _every_night(work, nights, loaded, step)


def _every_night(
    work: Possession, nights: list[_Night], loaded: Period | None, step: int
) -> list[Possession]:
    kept = [night for night in nights if _coverage(work, night, loaded, step)]
    _note(work, [night for night in nights if not _coverage(work, night, loaded, step)], _LEFT_OUT)
    _note(work, [night for night in kept if _coverage(work, night, loaded, step) == _PARTLY], _BEYOND)
    limits.require_within(len(kept), limits.POSSESSIONS, "possessions", "Narrow the dates.")
    kept = _joined(kept)
    shared = Counter(night.day for night in kept)
    possessions: list[Possession] = []
    for night in kept:
        timed = with_fixed_end(work, night.repeat.timing, night.row)
        if _length(night.timing) != _length(night.repeat.timing):
            if night.repeat.timing != _WHOLE_DAY:
                _note(work, [night], "the clocks change on {}, so its length differs by the change")
            if night.timing.latest == night.timing.earliest and not work.operations:
                timed = evolve(timed, duration=_length(night.timing))
        name = _label(night.day, night.row.context)
        if shared[night.day] > 1:
            name += f"-{sum(other.day == night.day for other in kept[: len(possessions) + 1])}"
        window = window_of(timed, night.timing, night.row, step)
        possessions.append(evolve(timed, id=f"{work.id}@{name}", start=[window]))
    return possessions


def _joined(nights: list[_Night]) -> list[_Night]:
    """Whole days in a row are one possession, as the track is not handed back between them."""
    joined: list[_Night] = []
    for night in nights:
        whole = joined and joined[-1].repeat.timing == night.repeat.timing == _WHOLE_DAY
        if whole and joined[-1].timing.end == night.timing.earliest:
            joined[-1] = joined[-1]._replace(timing=joined[-1].timing._replace(end=night.timing.end))
        else:
            joined.append(night)
    return joined


def _any_nights(
    work: Possession, nights: list[_Night], count: int, loaded: Period | None, step: int
) -> list[Possession]:
    row = nights[0].row
    for night in {night.repeat: night for night in nights}.values():
        work = with_fixed_end(work, night.repeat.timing, night.row)
        window_of(work, night.repeat.timing, night.row, step)  # Reports work that fits into no night.
    short = [night for night in nights if _is_cut_short(work, night, step)]
    _note(work, short, "left out {}, which the clock change makes too short")
    nights = [night for night in nights if night not in short]
    # A night without its trains would seem the cheapest, so it is offered only if it is needed.
    for least in (_WHOLLY, _PARTLY, _NOT):
        kept = [night for night in nights if _coverage(work, night, loaded, step) >= least]
        if len(kept) >= count:
            break
    else:
        row.refuse("nights", f"too few nights are left for {work.id!r}", "Widen the range.")
        return []
    _note(work, [night for night in nights if _coverage(work, night, loaded, step) < least], _LEFT_OUT)
    _note(work, [night for night in kept if _coverage(work, night, loaded, step) < _WHOLLY], _BEYOND)
    windows = [window_of(work, night.timing, night.row, step) for night in kept]
    gap = _gap(work, windows, row, step) if count > 1 else 0
    possessions: list[Possession] = []
    for index in range(count):
        after = (After(possessions[-1].id, gap),) if possessions else work.after
        own = windows[index : len(windows) - count + index + 1]
        id = f"{work.id}@night{index + 1}" if count > 1 else work.id
        possessions.append(evolve(work, id=id, start=own, after=after))
    return possessions


def _gap(work: Possession, windows: list[Window], row: TableRow, step: int) -> int:
    """The least time from one night's end to the next start that keeps two out of one window."""
    length = needed_time(work, step)
    gap = max(0, max(each.latest - each.earliest for each in windows) + step - length)
    if any(one.latest + length + gap > other.earliest for one, other in pairwise(windows)):
        row.note(f"the starts of {work.id!r} are kept {span(length + gap)} apart, to be on different days")
    return gap


def _length(timing: Timing) -> int | None:
    return None if timing.end is None else timing.end - timing.earliest


def _is_cut_short(work: Possession, night: _Night, step: int) -> bool:
    actual, usual = _length(night.timing), _length(night.repeat.timing)
    needed = work.work_time(step) if night.timing.latest == night.timing.earliest else needed_time(work, step)
    return actual is not None and usual is not None and actual < min(usual, needed)


def _coverage(work: Possession, night: _Night, loaded: Period | None, step: int) -> int:
    start, latest, _, end = night.timing
    end = (start if latest is None else latest) + work.work_time(step) if end is None else end
    if loaded is None or loaded.start <= start <= end <= loaded.end:
        return _WHOLLY
    return _PARTLY if start < loaded.end and end > loaded.start else _NOT


def _label(day: int, context: ReadContext) -> str:
    return str(context.date + datetime.timedelta(day)) if context.date else f"day{day + 1}"


def _note(work: Possession, nights: Iterable[_Night], sentence: str) -> None:
    if nights := list(nights):
        row = nights[0].row
        days = [WallClock(row.context.date).day(night.day * DAY) for night in nights]
        named = listed(days) if len(days) <= _MOST_NAMED else ", ".join([*days[:3], "...", *days[-2:]])
        named += f" ({plural(len(days), 'day')})" * (len(days) > _MOST_NAMED)
        row.context.note(row.sheet, f"{work.id!r}: {sentence.format(named)}.")
