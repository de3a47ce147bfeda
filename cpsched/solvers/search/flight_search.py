"""A search over flights and the starts of the works, which builds each plan afresh.

On a line that is full to its headway, one changed meet moves every later train. Small moves then get nowhere,
but routing all the trains in one good order takes only milliseconds.
"""

from collections.abc import Iterator
from functools import cached_property
from random import Random

from cpsched.problem.model import Schedule
from cpsched.problem.sites import Site
from cpsched.solvers.context import SolveContext
from cpsched.solvers.params import FLIGHTS, PACING, PORTFOLIO
from cpsched.solvers.search.data import SearchData
from cpsched.solvers.search.drivers import Annealer
from cpsched.solvers.search.flights import FlightOrders, Flights, regular_flights
from cpsched.solvers.search.insertion import UNLIMITED
from cpsched.solvers.search.placing import moved, moved_by, with_path, with_works_of

_Plan = tuple[Schedule, dict[Site, Flights]]
"""The timetable with the works, and the flights at each site."""


class FlightSearch:
    """It tries regular flights, and then varies the best for as long as that is near the best of all.

    With `resumes`, a solve that began with a valid plan first takes up that plan's flights.
    """

    def __init__(self, context: SolveContext, data: SearchData, seed: int, *, resumes: bool = True) -> None:
        self._resumes = resumes and context.is_resumed
        self.context, self.data, self._random = context, data, Random(seed)
        self._plans, self._is_due = self._variants(), True
        self._best: _Plan | None = None
        self._value, self._fruitless, self._seconds = UNLIMITED, 0, PACING.rebuild_seconds
        self._tried: set[int] = set()

    @cached_property
    def _orders(self) -> FlightOrders:
        return FlightOrders(self.data.problem, self.data.order)

    @cached_property
    def _annealer(self) -> Annealer:
        return Annealer(self.context, self.data, 0, fast=True)

    def share(self) -> float:
        """It falls with the time since its last gain."""
        if not (self._is_due and self.context.best):
            return 0.0
        return PORTFOLIO.starts_share / (1 + self._fruitless * self._seconds / FLIGHTS.patience_seconds)

    def step(self) -> None:
        plan = next(self._plans, None)
        self._is_due, self._fruitless = plan is not None, self._fruitless + 1
        if plan is None:
            return
        draft, order = plan[0], self._orders.order(*plan)
        key = hash((*order, *(draft[site.job] for site in self._orders.sites)))
        self.context.spend(self.data.stages * FLIGHTS.seconds_per_stage)
        if key in self._tried:
            return
        self._tried.add(key)
        value, seconds = self._annealer.take_turns(draft, order, self._seconds)
        if value < self._value:
            self._best, self._value, self._fruitless = plan, value, 0
            self._seconds = min(PACING.rebuild_seconds, seconds * FLIGHTS.work_factor)

    def _variants(self) -> Iterator[_Plan]:
        context, sites = self.context, self._orders.sites
        assert context.best is not None
        draft = with_works_of(context.problem, context.best)
        if sites and self._resumes:
            yield draft, {site: self._orders.flights_in(context.best, site) for site in sites}
        for each in zip(*map(regular_flights, sites), strict=True):
            yield draft, dict(zip(sites, each, strict=True))
        while self._best and self._fruitless < FLIGHTS.most_fruitless * len(sites):
            assert context.score is not None
            if self._value > FLIGHTS.hopeless_factor * context.score.cost:
                return
            yield self._varied(*self._best, self._random.choice(sites))

    def _varied(self, draft: Schedule, flights: dict[Site, Flights], site: Site) -> _Plan:
        random, path = self._random, draft[site.job]
        reach = 1 + int(FLIGHTS.reach_minutes * site.problem.minute * random.random() ** 2)
        if path is None or random.random() > FLIGHTS.works_chance:
            return draft, {**flights, site: flights[site].varied(random, reach)}
        near = moved_by(site.problem.jobs[site.job], path, random.randint(-reach, reach))
        path = near or random.choice([path, *moved(site, path)])
        return with_path(draft, site.job, path), flights
