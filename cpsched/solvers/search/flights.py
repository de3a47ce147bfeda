"""The orders in which a planner would send trains past the works: the two sides in turn, in flights."""

from collections.abc import Iterator, Mapping
from itertools import accumulate, groupby
from operator import itemgetter
from random import Random
from typing import NamedTuple

from cpsched.problem.model import Problem, Schedule
from cpsched.problem.sites import Site, sites
from cpsched.solvers.params import FLIGHTS


class Flights(NamedTuple):
    """One side is the trains that are booked on a closed track, and the other is those beside it."""

    is_displaced_first: bool
    cuts: tuple[int, ...]
    """For each flight in turn: it takes its side's trains that are due before so long after the works start.
    The rest then go as they are due."""

    def number(self, is_displaced: bool, due: int) -> int:
        own = range(is_displaced != self.is_displaced_first, len(self.cuts), 2)
        return next((number for number in own if due < self.cuts[number]), len(self.cuts))

    def varied(self, random: Random, reach: int) -> "Flights":
        """With a flight up to `reach` longer or shorter, or with two flights fewer or more."""
        cuts, at = list(self.cuts), random.randrange(len(self.cuts))
        ticks, draw = random.randint(-reach, reach), random.random()
        if draw < FLIGHTS.merge_chance and len(cuts) > 3:
            del cuts[at : at + 2]
        elif draw > 1 - FLIGHTS.merge_chance:
            cuts[at:at] = cuts[at] - abs(ticks), max(cuts[:at], default=0) + random.randint(0, reach)
        else:
            cuts[at] += ticks
        return self._replace(cuts=tuple(cuts))


def regular_flights(site: Site) -> Iterator[Flights]:
    """Each side sends all that it has due in one period, and then the other side does."""
    for minutes in FLIGHTS.period_minutes:
        half = max(1, minutes * site.problem.minute // 2)
        cuts = tuple(range(half, site.duration + 2 * half + 1, half))
        yield from (Flights(False, cuts), Flights(True, cuts))


class FlightOrders:
    """Turns flights into an order of all the jobs, in which each gives way to those before it."""

    def __init__(self, problem: Problem, order: list[int]) -> None:
        """`order` has the possessions, and then the trains by their start."""
        self._jobs, self._order = problem.jobs, order
        self._sides = {site: _sides(site) for site in sites(problem)}
        self.sites = [site for site, sides in self._sides.items() if len(set(sides)) == 2]
        """Those at which two sides meet."""
        place = {job: position for position, job in enumerate(order)}
        pairs = (jobs for jobs in problem.rule_jobs if len(jobs) == 2)
        coupled = (sorted(jobs, key=place.__getitem__) for jobs in pairs)
        self._coupled = sorted(coupled, key=lambda pair: place[pair[0]])

    def flights_in(self, schedule: Schedule, site: Site) -> Flights:
        """Those in which a schedule sends the trains past while the works last."""
        start = path.times[0] if (path := schedule[site.job]) else site.windows[0][0]
        passing = sorted(
            (path.times[each.first], side, each.due - start)
            for each, side in zip(site.traffic, self._sides[site], strict=True)
            if (path := schedule[each.job]) and each.leaves > start
            if path.times[each.first] < start + site.duration
        )
        flights = [(side, 1 + max(due for *_, due in own)) for side, own in groupby(passing, itemgetter(1))]
        return Flights(bool(flights and flights[0][0]), tuple(cut for _, cut in flights) or (0,))

    def order(self, draft: Schedule, flights: Mapping[Site, Flights]) -> list[int]:
        """A train's place is by when its turn comes at a site, and after that of its unit's last train."""
        turns = {job: (path.times[0], 0) for job, each in enumerate(self._jobs) if (path := each.timetable)}
        for site, own in flights.items():
            start = path.times[0] if (path := draft[site.job]) else site.windows[0][0]
            numbers = [
                own.number(side, each.due - start) if each.leaves > start else -1
                for each, side in zip(site.traffic, self._sides[site], strict=True)
            ]
            queue = [each for _, each in sorted(zip(numbers, site.traffic, strict=True))]
            for place, time in enumerate(accumulate((each.due for each in queue), max)):
                turns[queue[place].job] = max(turns[queue[place].job], (time, place))
        for leader, follower in self._coupled:
            if leader in turns and follower in turns:
                turns[follower] = max(turns[follower], turns[leader])
        trains = iter(sorted((job for job in self._order if job in turns), key=turns.__getitem__))
        return [next(trains) if job in turns else job for job in self._order]


def _sides(site: Site) -> list[bool]:
    """For each train that passes, whether it is booked on what is closed."""
    closed, sides = {hold.resource for hold in site.holds}, []
    for passage in site.traffic:
        job, stages = site.problem.jobs[passage.job], range(passage.first, passage.last)
        assert job.timetable is not None
        booked = (job.shapes[stage][job.timetable.choices[stage]] for stage in stages)
        sides.append(any(hold.resource in closed for op in booked for hold in op.holds))
    return sides
