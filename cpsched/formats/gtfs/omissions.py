"""The trips that the user leaves out, by route, type, stop or id."""

from collections.abc import Collection, Sequence
from fnmatch import fnmatchcase

from cpsched.errors import Fault, InputError, suggest
from cpsched.formats.gtfs.routes import FeedRoute, matching
from cpsched.formats.gtfs.stop_times import StopTimes
from cpsched.formats.gtfs.stops import Stops
from cpsched.formats.gtfs.trips import Trip

_FORMS = "Write route=NAME, type=NUMBER, stop=NAME, trip=ID or faulty. A * stands for any text."


class Omissions:
    def __init__(
        self, rules: Sequence[str], routes: Sequence[FeedRoute], trips: Collection[str], stops: Stops
    ) -> None:
        self.faulty = False
        """Whether faulty trips are left out, and not refused."""
        self._kinds = {route.id: route.kind for route in routes}
        self._rules: list[tuple[str, str, set[str]]] = []
        for rule in rules:
            what, _, value = (part.strip() for part in rule.partition("="))
            what = what.lower()
            if what == "faulty" and not value:
                self.faulty = True
                continue
            if what == "type" and value.isdecimal():
                names = {str(int(value)): [value]}
            elif what == "route" and value:
                names = {route.id: [route.id, *route.names] for route in routes}
            elif what == "stop" and value:
                names = {id: [id, name, stops.parent(id)] for id, name in stops.names().items()}
            elif what == "trip" and value:
                names = {id: [id] for id in trips}
            else:
                raise InputError(Fault("leave_out", f"{rule!r} is not something to leave out", _FORMS))
            found = {id for id, each in names.items() if any(_fits(name, value) for name in each)}
            found.update(matching(routes, value) if what == "route" else ())
            if not found:
                remedy = suggest(value, [name for each in names.values() for name in each if name])
                raise InputError(Fault("leave_out", f"the feed has no {what} like {value!r}", remedy))
            self._rules.append((what, value, found))

    def reason(self, trip: Trip, times: StopTimes) -> str:
        """Why the trip is left out, or nothing if it is not."""
        kind = self._kinds[trip.route] if trip.kind is None else trip.kind
        own = {"route": trip.route, "type": str(kind), "trip": trip.id}
        for what, value, found in self._rules:
            if not found.isdisjoint(times.stops(trip.id) if what == "stop" else [own[what]]):
                return f"by {what}={value}"
        return ""


def _fits(name: str, pattern: str) -> bool:
    return fnmatchcase(name.casefold(), pattern.casefold().replace("[", "[[]"))
