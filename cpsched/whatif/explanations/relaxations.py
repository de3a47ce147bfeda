"""The changes that a planner could make to each member of an IIS."""

from collections.abc import Callable, Iterator
from typing import Any

from attrs import evolve, field, frozen

from cpsched.railway import Crew, Instance, Period, Possession, Train, Window
from cpsched.railway.instance import sharing
from cpsched.railway.itinerary import either
from cpsched.text.wording import listed, plural, span
from cpsched.units import DAY
from cpsched.whatif.explanations.members import (
    lift,
    with_own_delay_limits,
    with_own_layover_limits,
    with_own_least_dwell,
    with_own_run_limits,
)
from cpsched.whatif.results import Member
from cpsched.whatif.variants import changed, find, machine_job, with_work_time

_FAR = 7 * DAY
"""A fix that moves something by more than this is no fix."""
_LONGER = (("end", " later", 1), ("begin", " earlier", -1))
"""The two ways to lengthen a period."""

Change = Callable[[Any, int], Any]


@frozen
class Relaxation:
    """A change by some seconds, where more never makes a plan harder to find; or one with no amount."""

    wording: tuple[str, ...]
    """The words before and after the amount, or the whole text."""
    apply: Callable[[Instance, int], Instance] = field(eq=False)
    most: int | None = field(default=None, eq=False)
    amount: Callable[[int], str] = field(default=span, eq=False)
    """Words the amount. A change that counts things takes one step of the time grid for each."""

    def text(self, seconds: int) -> str:
        return self.amount(seconds).join(self.wording)


def relaxations(instance: Instance, member: Member) -> Iterator[Relaxation]:
    """Those with an amount first."""
    if member.kind == "possession":
        yield from _for_possession(instance, find(instance.possessions, member.ids[0], "possession"))
    elif member.kind == "train":
        yield from _for_train(instance, find(instance.trains, member.ids[0], "train"))
    else:
        yield from _for_limit(instance, member)
        if member.kind in _LIFTED:
            yield Relaxation(
                (_LIFTED[member.kind].format(*member.ids),), lambda each, _: lift(each, [member])
            )


def more_delay(name: str, ids: set[str]) -> Relaxation:
    def relaxed(instance: Instance, seconds: int) -> Instance:
        def change(train: Train) -> Train:
            return train if train.max_delay is None else evolve(train, max_delay=train.max_delay + seconds)

        return changed(with_own_delay_limits(instance), "trains", ids, change)

    return Relaxation((f"allow {name} ", " more delay"), relaxed, _FAR)


def cancelling(ids: list[str]) -> Relaxation:
    change = _on("trains", set(ids), lambda train, _: evolve(train, cancel_cost=0))
    return Relaxation((f"cancel {listed(ids, most=12)}",), change)


def declining(instance: Instance, ids: list[str]) -> Relaxation:
    sharers = set().union(*(sharing(instance, id) for id in ids))
    change = _on("possessions", sharers, lambda possession, _: evolve(possession, value=0))
    return Relaxation((f"decline {listed(sorted(sharers), most=12)}",), change)


def _on(group: str, ids: set[str], change: Change) -> Callable[[Instance, int], Instance]:
    return lambda instance, seconds: changed(instance, group, ids, lambda thing: change(thing, seconds))


def _widened(window: Window, seconds: int) -> Window:
    """Later by `seconds` or, if negative, earlier."""
    return evolve(window, earliest=window.earliest + min(seconds, 0), latest=window.latest + max(seconds, 0))


def _for_possession(instance: Instance, possession: Possession) -> Iterator[Relaxation]:
    step, sharers = instance.resolution, sharing(instance, possession.id)

    def moved(sign: int) -> Change:
        return lambda each, seconds: evolve(each, start=[_widened(w, sign * seconds) for w in each.start])

    def shortened(each: Possession, seconds: int) -> Possession:
        return with_work_time(each, each.work_time(step) - seconds, step)

    for word, sign in ((" later", 1), (" earlier", -1)):
        yield Relaxation(
            (f"start {listed(sorted(sharers))} ", word), _on("possessions", sharers, moved(sign)), _FAR
        )
    least = max(step * len(possession.works), possession.split.least if possession.split else 0)
    wording = (f"shorten {possession.id} by ", "")
    yield Relaxation(
        wording, _on("possessions", {possession.id}, shortened), possession.work_time(step) - least
    )
    yield declining(instance, [possession.id])


def _for_train(instance: Instance, train: Train) -> Iterator[Relaxation]:
    def moved(sign: int) -> Change:
        def change(each: Train, seconds: int) -> Train:
            # The timetable of a train with no times hangs on its preferred start, which must stay.
            assert each.start
            pinned = evolve(each.start, preferred=either(each.start.preferred, each.start.earliest))
            return evolve(each, start=_widened(pinned, sign * seconds))

        return change

    def early(each: Train, seconds: int) -> Train:
        return evolve(each, max_early=either(each.max_early, instance.rules.max_early) + seconds)

    if train.start:
        for word, sign in ((" later", 1), (" earlier", -1)):
            yield Relaxation((f"let {train.id} start ", word), _on("trains", {train.id}, moved(sign)), DAY)
    else:
        yield Relaxation((f"let {train.id} leave ", " earlier"), _on("trains", {train.id}, early), DAY)
    if not machine_job(train):
        yield cancelling([train.id])


def _for_limit(instance: Instance, member: Member) -> Iterator[Relaxation]:
    if not member.ids:
        return
    kind, id = member.kind, member.ids[0]
    if kind == "max_delay":
        yield more_delay(id, {id})
    elif kind == "latest_arrival":
        yield Relaxation((f"let {id} arrive ", " later"), _on("trains", {id}, _more("latest_arrival")), _FAR)
    elif kind == "max_dwell":
        stand = _in_calls(lambda call, seconds: _more("max_dwell")(with_own_least_dwell(call), seconds))
        yield Relaxation((f"let {id} stand ", " longer"), _on("trains", {id}, stand), DAY)
    elif kind == "max_run":
        longer = _on("trains", {id}, _in_calls(_more("max_run")))
        wording = (f"let {id} take ", " longer over a section")
        yield Relaxation(wording, lambda each, seconds: longer(with_own_run_limits(each), seconds), DAY)
    elif kind == "hours":
        hours = find(instance.possessions, id, "possession").hours
        assert hours
        spare = (hours.start - hours.end) % DAY - instance.resolution
        for edge, way, sign in _LONGER:
            wording = (f"let the hours of {id} {edge} ", way)
            yield Relaxation(wording, _on("possessions", {id}, _longer_hours(sign)), spare)
    elif kind == "shifts":
        for edge, way, sign in _LONGER:
            wording = (f"let the shifts of {id} {edge} ", way)
            yield Relaxation(wording, _on("crews", {id}, _longer_shifts(sign)), DAY)
    elif kind == "rest":
        rest = find(instance.crews, id, "crew").rest
        yield Relaxation((f"cut the rest of {id} by ", ""), _on("crews", {id}, _less("rest")), rest)
    elif kind in ("turnaround", "connection"):
        yield _shorter_coupling(instance, member)
    elif kind == "after":
        yield _shorter_gap(instance, *member.ids)
    elif kind == "sidings":
        yield _more_sidings(instance, id)
    elif kind == "max_layover":
        stay = _on("stations", {id}, _more("max_layover"))
        wording = ("let units stand ", f" longer at {find(instance.stations, id, 'station').label}")
        yield Relaxation(wording, lambda each, seconds: stay(with_own_layover_limits(each), seconds), _FAR)
    elif kind == "max_time":
        yield _longer_turnaround(*member.ids)


def _more_sidings(instance: Instance, id: str) -> Relaxation:
    step = instance.resolution
    return Relaxation(
        (f"give {find(instance.stations, id, 'station').label} ", ""),
        _on("stations", {id}, lambda station, seconds: _more("sidings")(station, seconds // step)),
        len(instance.trains) * step,
        lambda seconds: plural(seconds // step, "more siding"),
    )


def _longer_turnaround(one: str, other: str) -> Relaxation:
    def apply(given: Instance, seconds: int) -> Instance:
        longer = (
            _more("max_time")(each, seconds) if (each.from_, each.to) == (one, other) else each
            for each in given.turnarounds
        )
        return evolve(given, turnarounds=longer)

    return Relaxation((f"let the turnaround from {one} to {other} take ", " longer"), apply, _FAR)


def _more(name: str) -> Change:
    def change(thing: Any, seconds: int) -> Any:
        value = getattr(thing, name)
        return thing if value is None else evolve(thing, **{name: value + seconds})

    return change


def _less(name: str) -> Change:
    return lambda thing, seconds: evolve(thing, **{name: max(0, getattr(thing, name) - seconds)})


def _in_calls(change: Change) -> Change:
    return lambda train, seconds: evolve(train, calls=[change(call, seconds) for call in train.calls])


def _longer(period: Period, seconds: int) -> Period:
    return Period(period.start + min(seconds, 0), period.end + max(seconds, 0))


def _longer_hours(sign: int) -> Change:
    def change(possession: Possession, seconds: int) -> Possession:
        assert possession.hours
        hours = _longer(possession.hours, sign * seconds)
        return evolve(possession, hours=Period(hours.start % DAY, hours.end % DAY))

    return change


def _longer_shifts(sign: int) -> Change:
    def change(crew: Crew, seconds: int) -> Crew:
        return evolve(crew, shifts=[_longer(shift, sign * seconds) for shift in crew.shifts])

    return change


def _shorter_coupling(instance: Instance, member: Member) -> Relaxation:
    group, (one, other, *place) = f"{member.kind}s", member.ids

    def is_it(coupling: Any) -> bool:
        return (coupling.from_, coupling.to) == (one, other) and (not place or coupling.at == place[0])

    def apply(given: Instance, seconds: int) -> Instance:
        shorter: Any = [_less("time")(c, seconds) if is_it(c) else c for c in getattr(given, group)]
        return evolve(given, **{group: shorter})

    most = max(each.time for each in getattr(instance, group) if is_it(each))
    return Relaxation((f"shorten the {member.kind} from {one} to {other} by ", ""), apply, most)


def _shorter_gap(instance: Instance, id: str, earlier: str) -> Relaxation:
    def change(possession: Possession, seconds: int) -> Possession:
        after = [
            _less("gap")(each, seconds) if each.possession == earlier else each for each in possession.after
        ]
        return evolve(possession, after=after)

    most = max(each.gap for each in find(instance.possessions, id, "possession").after)
    wording = (f"shorten the gap between {earlier} and {id} by ", "")
    return Relaxation(wording, _on("possessions", {id}, change), most)


_LIFTED = {
    "locked": "unlock {0}",
    "tracks": "let {0} use any station track",
    "crews": "give {0} crews of its own",
    "slow": "lift the speed limits of {0}",
    "after": "do not make {0} wait for {1}",
    "shares": "let {0} start apart from {1}",
    "turnaround": "run {1} with another unit than that of {0}",
    "connection": "break the connection from {0} to {1} at {2}",
    "keep_order": "let trains change their order",
    "works_overlap": "let possessions of one place overlap",
}
