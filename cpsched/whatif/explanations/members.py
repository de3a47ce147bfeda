"""What an explanation is made of: trains, possessions and limits, each of which can be taken away."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from typing import Any

from attrs import evolve

from cpsched.planview.descriptions import describe_possession, describe_train
from cpsched.railway import Call, Instance, Possession, Station, Train
from cpsched.railway.itinerary import either, itinerary
from cpsched.railway.layovers import layover_stations, stabling
from cpsched.text.wording import daily_period, hour, listed, period, plural, span
from cpsched.units import DAY
from cpsched.whatif.results import Member
from cpsched.whatif.variants import changed, machine_job, with_assumed_track, without

JOB_KINDS = ("possession", "train")
TRAIN_KINDS = ("train", "locked", "max_delay", "latest_arrival", "max_dwell", "max_run", "tracks")
_ANY_LAYOVER = 7 * DAY
"""Stands for no `max_time`, since without one the station's `max_layover` would bind."""


def jobs(instance: Instance) -> list[Member]:
    """The possessions and the trains."""
    return [
        *(Member("possession", (p.id,), describe_possession(instance, p)) for p in instance.possessions),
        *(Member("train", (train.id,), describe_train(instance, train)) for train in instance.trains),
    ]


def limits(instance: Instance) -> list[Member]:
    """Every limit that a planner could lift. Headways and least running times are not among them."""
    found = [member for train in instance.trains for member in _train_limits(instance, train)]
    found += [member for each in instance.possessions for member in _possession_limits(instance, each)]
    for crew in instance.crews:
        if crew.shifts:
            shifts = listed(period(shift.start, shift.end) for shift in crew.shifts)
            found.append(Member("shifts", (crew.id,), f"{crew.id} works only {shifts}"))
        if crew.rest or crew.travel or crew.journeys:
            needs = [f"{span(crew.rest)} of rest"] * bool(crew.rest)
            needs += ["time to travel"] * bool(crew.travel or crew.journeys)
            found.append(Member("rest", (crew.id,), f"{crew.id} needs {listed(needs)} between possessions"))
    for turn in instance.turnarounds:
        text = f"{turn.from_} forms {turn.to} after a turnaround of {span(turn.time)}"
        found.append(Member("turnaround", (turn.from_, turn.to), text))
        if turn.max_time is not None:
            text = f"{turn.to} must leave within {span(turn.max_time)} of the arrival of {turn.from_}"
            found.append(Member("max_time", (turn.from_, turn.to), text))
    found += _stabling_limits(instance)
    for link in instance.connections:
        if link.cost is None:
            text = f"{link.to} must leave {link.at} at least {span(link.time)} after {link.from_} arrives"
            found.append(Member("connection", (link.from_, link.to, link.at), text))
    if instance.rules.keep_order:
        found.append(Member("keep_order", (), "trains keep their timetabled order"))
    if not instance.rules.works_overlap:
        found.append(Member("works_overlap", (), "possessions of one place may not overlap"))
    return list(dict.fromkeys(found))


def _stabling_limits(instance: Instance) -> Iterator[Member]:
    termini = {station.id for station in layover_stations(instance).values()}
    for station in instance.stations:
        if station.id not in termini and station.turning is None:
            continue
        if station.sidings is not None:
            room = f"only {plural(station.sidings, 'siding')}" if station.sidings else "no siding"
            yield Member("sidings", (station.id,), f"{station.label} has {room}")
        if (most := stabling(instance, station).max_layover) is not None:
            text = f"a unit may stand at most {span(most)} at {station.label}"
            yield Member("max_layover", (station.id,), text)


def _train_limits(instance: Instance, train: Train) -> Iterator[Member]:
    id, calls = train.id, train.calls
    if train.locked:
        yield Member("locked", (id,), f"{id} is locked to its timetabled times and tracks")
    if (most := either(train.max_delay, instance.rules.max_delay)) is not None:
        yield Member("max_delay", (id,), f"{id} may be at most {span(most)} late")
    if train.latest_arrival is not None:
        yield Member("latest_arrival", (id,), f"{id} must arrive by {hour(train.latest_arrival)}")
    if stops := [f"{span(c.max_dwell)} at {c.at}" for c in calls if c.max_dwell is not None]:
        yield Member("max_dwell", (id,), f"{id} may stand at most {listed(stops, most=3)}")
    if instance.rules.max_stretch is not None or any(call.max_run is not None for call in calls):
        yield Member("max_run", (id,), f"{id} may not exceed its greatest running times")
    if tracks := [f"track {listed(c.tracks, 'or')} at {c.at}" for c in calls if c.tracks]:
        yield Member("tracks", (id,), f"{id} must use {listed(tracks, most=3)}")


def _possession_limits(instance: Instance, possession: Possession) -> Iterator[Member]:
    id = possession.id
    if hours := possession.hours:
        yield Member("hours", (id,), f"{id} must lie within the hours {daily_period(hours.start, hours.end)}")
    if possession.crews:
        yield Member("crews", (id,), f"{id} needs {listed(listed(need, 'or') for need in possession.crews)}")
    if possession.slow:
        speeds = (f"{limit.speed:g} km/h {limit.when}" for limit in possession.slow)
        yield Member("slow", (id,), f"trains slow to {listed(speeds)} {id}")
    for earlier in possession.after:
        gap = f"at least {span(earlier.gap)} " if earlier.gap else ""
        yield Member("after", (id, earlier.possession), f"{id} starts {gap}after {earlier.possession} ends")
    # Where works may not overlap, sharing is a permission too, so taking it away would be no relief.
    if possession.shares and instance.rules.works_overlap:
        yield Member("shares", (id, possession.shares), f"{id} starts together with {possession.shares}")


def restrict(instance: Instance, members: Collection[Member]) -> Instance:
    """The instance with no train, possession or limit but these."""
    kept = set(members)
    instance = restrict_jobs(instance, kept)
    return lift(instance, [member for member in limits(instance) if member not in kept])


def restrict_jobs(instance: Instance, members: Collection[Member]) -> Instance:
    """Take away the other trains and possessions. A train that could be of help only becomes optional.

    Crossovers that are assumed for a possession stay, or taking it away could make a plan harder to find.
    """
    instance = with_assumed_track(instance)
    kept = {(member.kind, member.ids[0]) for member in members if member.kind in JOB_KINDS}
    others = [train for train in instance.trains if ("train", train.id) not in kept]
    counted = any(limit.trains for possession in instance.possessions for limit in possession.slow)
    turning = any(station.turning is not None for station in instance.stations)
    helpful = {
        train.id
        for train in others
        if not machine_job(train)
        and (counted or not train.locked)
        and (counted or (turning and either(train.gap_cost, instance.rules.gap_cost) is not None))
    }
    return without(
        changed(instance, "trains", helpful, _set(cancel_cost=0, locked=False)),
        trains={train.id for train in others} - helpful,
        possessions={each.id for each in instance.possessions if ("possession", each.id) not in kept},
    )


def lift(instance: Instance, members: Iterable[Member]) -> Instance:
    """The instance without these limits."""
    by_kind: dict[str, set[tuple[str, ...]]] = defaultdict(set)
    for member in members:
        by_kind[member.kind].add(member.ids)

    def ids(kind: str) -> set[str]:
        return {each[0] for each in by_kind[kind]}

    if by_kind["max_delay"]:
        instance = with_own_delay_limits(instance)
    if by_kind["max_run"]:
        instance = with_own_run_limits(instance)
    if by_kind["max_layover"]:
        instance = with_own_layover_limits(instance)
    if by_kind["sidings"]:
        instance = changed(instance, "stations", ids("sidings"), _set(sidings=len(instance.trains)))
    for kind, (group, change) in _LIFTS.items():
        if by_kind[kind]:
            instance = changed(instance, group, ids(kind), change)

    def unordered(possession: Possession) -> Possession:
        lifted = {earlier for id, earlier in by_kind["after"] if id == possession.id}
        return evolve(possession, after=[each for each in possession.after if each.possession not in lifted])

    return evolve(
        changed(instance, "possessions", ids("after"), unordered),
        turnarounds=[
            evolve(each, max_time=each.time + _ANY_LAYOVER) if pair in by_kind["max_time"] else each
            for each in instance.turnarounds
            if (pair := (each.from_, each.to)) not in by_kind["turnaround"]
        ],
        connections=[c for c in instance.connections if (c.from_, c.to, c.at) not in by_kind["connection"]],
        rules=evolve(
            instance.rules,
            keep_order=instance.rules.keep_order and not by_kind["keep_order"],
            works_overlap=instance.rules.works_overlap or bool(by_kind["works_overlap"]),
        ),
    )


def with_own_delay_limits(instance: Instance) -> Instance:
    """The same instance with the general delay limit written on each train, so that one can differ."""
    general = instance.rules.max_delay
    trains = [evolve(train, max_delay=either(train.max_delay, general)) for train in instance.trains]
    return evolve(instance, trains=trains, rules=evolve(instance.rules, max_delay=None))


def with_own_layover_limits(instance: Instance) -> Instance:
    """Likewise for `max_layover`, on each station."""

    def explicit(station: Station) -> Station:
        return evolve(station, max_layover=either(station.max_layover, instance.rules.max_layover))

    stations = map(explicit, instance.stations)
    return evolve(instance, stations=stations, rules=evolve(instance.rules, max_layover=None))


def with_own_run_limits(instance: Instance) -> Instance:
    """Likewise for `max_stretch`. A call's `max_run` is without the train's margin."""
    if instance.rules.max_stretch is None:
        return instance

    def explicit(train: Train) -> Train:
        legs, bare = (itinerary(instance, each).legs for each in (train, evolve(train, overrun=None)))
        calls = [
            evolve(call, max_run=(leg.max_run or 0) - (leg.min_run - plain.min_run))
            for call, leg, plain in zip(train.calls, legs, bare, strict=False)
        ]
        return evolve(train, calls=[*calls, train.calls[-1]])

    trains = map(explicit, instance.trains)
    return evolve(instance, trains=trains, rules=evolve(instance.rules, max_stretch=None))


def _set(**values: Any) -> Callable[[Any], Any]:
    return lambda thing: evolve(thing, **values)


def _set_in_calls(**values: Any) -> Callable[[Train], Train]:
    return lambda train: evolve(train, calls=map(_set(**values), train.calls))


def with_own_least_dwell(call: Call) -> Call:
    """A greatest dwell below the timetabled one also lowers the least, which must outlast it."""
    if call.min_dwell is not None or call.max_dwell is None or call.arrive is None or call.depart is None:
        return call
    return evolve(call, min_dwell=min(call.depart - call.arrive, call.max_dwell))


def _free_to_stand(train: Train) -> Train:
    return evolve(train, calls=[evolve(with_own_least_dwell(call), max_dwell=None) for call in train.calls])


_LIFTS: dict[str, tuple[str, Callable[[Any], Any]]] = {
    "locked": ("trains", _set(locked=False)),
    "max_layover": ("stations", _set(max_layover=None)),
    "max_delay": ("trains", _set(max_delay=None)),
    "latest_arrival": ("trains", _set(latest_arrival=None)),
    "max_dwell": ("trains", _free_to_stand),
    "max_run": ("trains", _set_in_calls(max_run=None)),
    "tracks": ("trains", _set_in_calls(tracks=())),
    "hours": ("possessions", _set(hours=None)),
    "crews": ("possessions", _set(crews=())),
    "slow": ("possessions", _set(slow=())),
    "shares": ("possessions", _set(shares=None)),
    "shifts": ("crews", _set(shifts=())),
    "rest": ("crews", _set(rest=0, travel=0, journeys=())),
}
