"""Values that are valid but have no effect, since something that they need is not given."""

from collections.abc import Iterable, Iterator

from cpsched.railway import Instance, Possession
from cpsched.text.wording import listed

_LONGEST_STAND = 3 * 3600
"""A first arrival at 00:00 that is followed by a longer stand is likely to mean no time at all."""


def idle_notes(instance: Instance, *, turning_may_follow: bool = False) -> list[str]:
    """A sentence for each kind of such value, naming all that have it.

    With `turning_may_follow`, the caller may yet give stations their `turning`, as flags do.
    """
    cases = (*_overruns(instance), *_possessions(instance), *_turning(instance), *_trains(instance))
    notes = [sentence.format(listed(names)) for sentence, ids in cases if (names := list(map(repr, ids)))]
    return notes + list(_rules(instance, turning_may_follow))


_Cases = Iterator[tuple[str, Iterable[str]]]


def _unbuffered(possession: Possession) -> bool:
    return any(work.overrun and work.confidence is None for work in possession.works)


def _nothing_to_cover(possession: Possession) -> bool:
    alone = any(work.confidence is not None and not work.overrun for work in possession.operations)
    return alone or (possession.confidence is not None and not any(w.overrun for w in possession.works))


def _overruns(instance: Instance) -> _Cases:
    yield (
        "the overrun of {} gives no buffer without a `confidence`, such as 90%. Only `simulate` uses it.",
        [each.id for each in instance.possessions if _unbuffered(each)]
        + [each.id for each in instance.trains if each.overrun and each.confidence is None],
    )
    yield (
        "the `confidence` of {} gives no buffer without an overrun.",
        [each.id for each in instance.possessions if _nothing_to_cover(each)]
        + [each.id for each in instance.trains if each.confidence is not None and not each.overrun],
    )


def _possessions(instance: Instance) -> _Cases:
    works = instance.possessions
    yield (
        "the `normal_hours` of {} have no effect without an `overtime_cost`.",
        (each.id for each in works if each.normal_hours and not each.overtime_cost),
    )
    yield (
        "{}: a `minor` possession closes nothing, and has no speed limit here, so no train notices it.",
        (each.id for each in works if each.minor and not each.slow),
    )
    yield (
        "{}: a `minor` possession closes nothing, so its margins and `bars` have no effect.",
        (e.id for e in works if e.minor and (e.margin_before or e.margin_after or e.bars != "all")),
    )
    yield "the `site` of {} has no effect without `crews`.", (e.id for e in works if e.site and not e.crews)
    yield (
        "{} cannot be split: that needs two parts or more, and twice the least work of a part.",
        (
            each.id
            for each in works
            if each.split and (each.split.parts < 2 or 2 * each.split.least > each.work_time(1))
        ),
    )
    needed = {crew for each in works for choices in each.crews for crew in choices}
    yield (
        "no possession names {} in its `crews`, so that crew limits nothing.",
        (crew.id for crew in instance.crews if works and crew.id not in needed),
    )


def _turning(instance: Instance) -> _Cases:
    priced = instance.rules.gap_cost is not None or any(t.gap_cost is not None for t in instance.trains)
    yield (
        "`turning` at {} has no effect: no train may turn short without a `gap_cost`.",
        (each.id for each in instance.stations if each.turning is not None and not priced),
    )
    yield (
        "the crossover times at {} have no effect, as `crossovers` is false there.",
        (
            each.id
            for each in instance.stations
            if not each.crossovers
            and each.crossovers_from != "guess"
            and (each.crossover_time or each.crossover_headway)
        ),
    )
    yield (
        "the platform rules of {} have no effect without `tracks`.",
        (
            each.id
            for each in instance.stations
            if (each.platform_headway or each.reserve_platform) and not each.tracks and each.sidings is None
        ),
    )


def _trains(instance: Instance) -> _Cases:
    yield (
        "{}: a `locked` train runs as timetabled, so its own costs and limits for changing have no effect.",
        (
            each.id
            for each in instance.trains
            if each.locked
            and (each.max_delay or each.max_early or {each.cancel_cost, each.gap_cost} != {None})
        ),
    )
    yield (
        "the `weight` of {} has no effect, as the objective max_delay is unweighted.",
        (each.id for each in instance.trains if each.weight != 1 and instance.objective == "max_delay"),
    )
    yield (
        "{}: the train stands at its first station from 00:00. If that means no time, leave the arrival out.",
        (
            t.id
            for t in instance.trains
            if t.calls[0].arrive == 0 and (t.calls[0].depart or 0) > _LONGEST_STAND
        ),
    )


def _rules(instance: Instance, turning_may_follow: bool) -> Iterator[str]:
    rules = instance.rules
    priced = rules.gap_cost is not None or any(train.gap_cost is not None for train in instance.trains)
    if priced and not turning_may_follow and all(station.turning is None for station in instance.stations):
        yield "`gap_cost` has no effect unless a station is given `turning`, and none has it here."
    timed = rules.bus_speed or rules.bus_transfer or any(each.bus_time for each in instance.sections)
    if timed and not priced:
        yield "the times of buses have no effect: they fill the gaps of trains that have a `gap_cost`."
    if (rules.reservation or rules.release) and not _has_cells(instance):
        yield "`reservation` and `release` have no effect without routes, blocks or reserved platforms."


def _has_cells(instance: Instance) -> bool:
    blocks = any(track.blocks for section in instance.sections for track in section.tracks)
    return blocks or any(station.routes or station.reserve_platform for station in instance.stations)
