"""Which of a feed's routes are railways."""

from collections.abc import Sequence
from typing import NamedTuple

from cpsched.errors import Fault, InputError, suggest
from cpsched.formats.gtfs.feed import Feed, whole
from cpsched.text.parsing import fold

_RAIL = {2, *range(100, 200), 300}
_URBAN_RAIL = {0, 1, 5, 7, 12, *range(400, 406), 500, 600, *range(900, 907), 1400}


class FeedRoute(NamedTuple):
    id: str
    names: tuple[str, ...]
    kind: int | None


def read_routes(feed: Feed) -> list[FeedRoute]:
    rows = feed.rows("routes.txt", ("route_id", "route_type"), ("route_short_name", "route_long_name"))
    return [
        FeedRoute(id, tuple(filter(None, names)), feed.parsed(whole, kind, "routes.txt", row, "route_type"))
        for row, (id, kind, *names) in rows
    ]


def is_railbound(kind: int | None) -> bool:
    return kind in _RAIL or kind in _URBAN_RAIL


def railbound(routes: Sequence[FeedRoute]) -> list[FeedRoute]:
    return [route for route in routes if is_railbound(route.kind)]


def railway_routes(
    feed: Feed, routes: Sequence[FeedRoute], named: Sequence[str]
) -> tuple[set[str], set[str]]:
    """The routes that show the network, and those of them to import.

    Metros and trams count only if they are named, or if the feed has no other railway.
    """
    routes = railbound(routes)
    if not routes:
        remedy = "Use a feed with trains: a route_type of 2, or from 100 to 117."
        raise feed.refusal("the feed has no rail routes", remedy)
    rail = {route.id for route in routes if route.kind in _RAIL} or {route.id for route in routes}
    found = {name: matching(routes, name) for name in named}
    known = [name for route in routes for name in (*route.names, route.id)]
    faults = [
        Fault("routes", f"{name!r} is not a rail route of this feed", suggest(name, known), str(feed.path))
        for name, ids in found.items()
        if not ids
    ]
    if faults:
        raise InputError(*faults)
    chosen = {id for ids in found.values() for id in ids} or rail
    return rail | chosen, chosen


def matching(routes: Sequence[FeedRoute], name: str) -> list[str]:
    exact = [route.id for route in routes if route.id == name.strip()]
    return exact or [route.id for route in routes if fold(name) in map(fold, (route.id, *route.names))]
