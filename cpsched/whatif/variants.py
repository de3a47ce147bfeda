"""Instances that differ from a given one in one stated way."""

from collections.abc import Callable, Collection, Iterable, Iterator
from itertools import accumulate, pairwise
from typing import Any, Protocol, TypeVar

from attrs import evolve

from cpsched.errors import Fault, InputError, suggest
from cpsched.railway import Instance, Plan, Possession, Train, Window
from cpsched.railway.instance import network_index, sharing


class _Named(Protocol):
    @property
    def id(self) -> str: ...


Named = TypeVar("Named", bound=_Named)


def find(things: Iterable[Named], id: str, kind: str) -> Named:
    """The train, possession or crew with this id."""
    by_id = {thing.id: thing for thing in things}
    if id not in by_id:
        raise InputError(Fault("", f"there is no {kind} {id!r}", suggest(id, by_id)))
    return by_id[id]


def changed(instance: Instance, group: str, ids: Collection[str], change: Callable[[Any], Any]) -> Instance:
    """Apply `change` to some of the instance's "trains", "possessions", "crews" or "stations"."""
    things: Any = [change(thing) if thing.id in ids else thing for thing in getattr(instance, group)]
    return evolve(instance, **{group: things})


def with_possession(instance: Instance, id: str, **values: Any) -> Instance:
    return changed(instance, "possessions", {id}, lambda possession: evolve(possession, **values))


def with_work_time(possession: Possession, seconds: int, step: int) -> Possession:
    """The possession with this much work. A chain's operations keep their proportions."""
    if not possession.operations:
        return evolve(possession, duration=seconds)
    ends = list(accumulate((work.duration for work in possession.operations), initial=0))
    spare = seconds // step - len(possession.operations)
    marks = [round(spare * end / ends[-1]) for end in ends]
    lengths = [(after - before + 1) * step for before, after in pairwise(marks)]
    chain = [evolve(work, duration=time) for work, time in zip(possession.operations, lengths, strict=True)]
    return evolve(possession, operations=chain)


def machine_job(train: Train) -> str | None:
    """The possession that the train serves, if it is a machine."""
    return train.delivers or train.collects


def without(
    instance: Instance, *, trains: Collection[str] = (), possessions: Collection[str] = ()
) -> Instance:
    """Remove trains and possessions, with their machines and every coupling to them."""
    kept = [t for t in instance.trains if t.id not in trains and machine_job(t) not in possessions]
    running = {train.id for train in kept}
    return evolve(
        instance,
        trains=kept,
        possessions=_remaining(instance, possessions),
        turnarounds=[each for each in instance.turnarounds if {each.from_, each.to} <= running],
        connections=[each for each in instance.connections if {each.from_, each.to} <= running],
    )


def _remaining(instance: Instance, gone: Collection[str]) -> Iterator[Possession]:
    """Those that shared a closure through one that is gone still share it."""
    for possession in instance.possessions:
        if possession.id in gone:
            continue
        shares = possession.shares
        if shares and (group := sharing(instance, possession.id)).intersection(gone):
            left = [each for each in instance.possessions if each.id in group and each.id not in gone]
            leader = min(left, key=lambda each: each.shares is not None).id
            shares = None if leader == possession.id else leader
        after = [each for each in possession.after if each.possession not in gone]
        yield evolve(possession, after=after, shares=shares)


def with_assumed_track(instance: Instance) -> Instance:
    """The same instance with the crossovers that its works bring written out, so that they stay without."""
    if not network_index(instance).changed:
        return instance
    stations = network_index(instance).stations
    return evolve(instance, stations=[stations[station.id] for station in instance.stations])


def without_works(instance: Instance) -> Instance:
    return without(instance, possessions={possession.id for possession in instance.possessions})


def with_works_fixed(instance: Instance, plan: Plan) -> Instance:
    """Fix the start of each part of each possession that the plan grants."""
    starts = {each.id: [part.start for part in each.parts] for each in plan.possessions if not each.declined}

    def fixed(possession: Possession) -> Possession:
        return evolve(possession, start=[Window(at, at) for at in starts[possession.id]], value=None)

    return changed(instance, "possessions", starts, fixed)


def require_found(plan: Plan) -> None:
    if not plan.found:
        cause = f"the plan is empty, as its solve ended {plan.status}"
        raise InputError(Fault("", cause, "Solve again with more time, or run `explain` on the instance."))
