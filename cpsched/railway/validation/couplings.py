"""Faults in the couplings between trains and possessions: turnarounds, connections and precedences."""

from collections.abc import Iterable
from graphlib import CycleError, TopologicalSorter

from cpsched.railway.instance import Instance, stated_network
from cpsched.railway.trains import Train
from cpsched.railway.validation.findings import Finding, Findings, KeyPath, distinct, known

_Link = tuple[str, str, KeyPath]


def examine(instance: Instance) -> Findings:
    trains = {train.id: train for train in instance.trains}
    yield from _turnarounds(instance, trains)
    yield from _connections(instance, trains)
    yield from _possessions(instance)


def _turnarounds(instance: Instance, trains: dict[str, Train]) -> Findings:
    links = [(each.from_, each.to, ("turnarounds", i)) for i, each in enumerate(instance.turnarounds)]
    yield from distinct(("turnarounds",), (link[:2] for link in links), "turnaround")
    for earlier, later, path in links:
        yield from known((*path, "from_"), earlier, trains, "train")
        yield from known((*path, "to"), later, trains, "train")
    yield from _circle(links, "turnarounds")


def _connections(instance: Instance, trains: dict[str, Train]) -> Findings:
    stations = stated_network(instance).stations
    yield from distinct(("connections",), ((c.from_, c.to, c.at) for c in instance.connections), "connection")
    for index, connection in enumerate(instance.connections):
        path = ("connections", index)
        yield from known((*path, "at"), connection.at, stations, "station")
        if connection.from_ == connection.to:
            yield Finding(path, "the train connects with itself", "Name two different trains.")
        for key, name, verb, calls in (
            ("from_", connection.from_, "arrive at", slice(1, None)),
            ("to", connection.to, "depart from", slice(-1)),
        ):
            yield from known((*path, key), name, trains, "train")
            if name not in trains or connection.at not in stations:
                continue
            if all(call.at != connection.at for call in trains[name].calls[calls]):
                cause = f"train {name} does not {verb} {connection.at}"
                yield Finding((*path, key), cause, "Correct the train or the station.")


def _possessions(instance: Instance) -> Findings:
    ids = dict.fromkeys(possession.id for possession in instance.possessions)
    links: list[_Link] = []
    for index, possession in enumerate(instance.possessions):
        path = ("possessions", index)
        yield from known((*path, "shares"), possession.shares, ids, "possession")
        if possession.shares == possession.id:
            yield Finding((*path, "shares"), "the possession shares with itself", "Name another one.")
        for position, after in enumerate(possession.after):
            here = (*path, "after", position)
            yield from known((*here, "possession"), after.possession, ids, "possession")
            links.append((after.possession, possession.id, here))
    yield from _circle(links, "possessions")
    for index, train in enumerate(instance.trains):
        yield from known(("trains", index, "delivers"), train.delivers, ids, "possession")
        yield from known(("trains", index, "collects"), train.collects, ids, "possession")
        if train.delivers is not None and train.delivers == train.collects:
            cause = "one train cannot both arrive before a possession and leave after it"
            yield Finding(("trains", index, "collects"), cause, "Collect the machine with a second train.")


def _circle(links: Iterable[_Link], what: str) -> Findings:
    """A cycle among links from an earlier thing to a later one."""
    order: TopologicalSorter[str] = TopologicalSorter()
    paths = {}
    for earlier, later, path in links:
        order.add(later, earlier)
        paths[earlier, later] = path
    try:
        order.prepare()
    except CycleError as error:
        names = error.args[1]
        cause = f"the {what} follow one another in a circle: {', then '.join(names)}"
        yield Finding(paths[names[0], names[1]], cause, "Remove one of the links.")
