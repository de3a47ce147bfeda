"""Re-solve a few jobs near the best schedule with CP-SAT. It knows every rule, so nothing is beyond it."""

import random
from collections import defaultdict
from functools import partial
from itertools import pairwise

from cpsched.problem.conflicts import Disjunction, disjunctions, holds_by_resource, path_holds
from cpsched.problem.cost import cost
from cpsched.problem.domain import Domain, Span, domains_within, fixed_domain, lower_bound, narrowed
from cpsched.problem.model import Path, Schedule
from cpsched.problem.retime import retime
from cpsched.solvers.context import SolveContext, spliced
from cpsched.solvers.cpsat.model import LIGHT_PRESOLVE, Effort, Model, keeps
from cpsched.solvers.params import LNS_PARAMS

_SETTINGS = {**LIGHT_PRESOLVE, "linearization_level": 0}


class LNS:
    """Free jobs may do anything. Followers keep their routes and their order, but may move in time."""

    def __init__(self, context: SolveContext, seed: int) -> None:
        self.context, self.problem = context, context.problem
        self.random = random.Random(seed)
        self.size = LNS_PARAMS.first_size
        """The number of free jobs. It grows while the solves finish, and shrinks when they do not."""
        self.lower_bounds = [lower_bound(self.problem, job) for job in range(len(self.problem.jobs))]
        self.rules_of: dict[int, list[int]] = defaultdict(list)
        self.rule_jobs = [sorted(jobs) for jobs in self.problem.rule_jobs]
        for index, jobs in enumerate(self.rule_jobs):
            for job in jobs:
                self.rules_of[job].append(index)
        self._mapped: Schedule | None = None
        self._near: dict[int, dict[int, float]] = {}

    def step(self) -> None:
        """Solve one neighbourhood and offer any gain. It is a restriction, so its bound is never reported."""
        best = self.context.best
        assert best is not None
        free, followers = self._choose(best)
        moving = sorted(free | followers)
        known = cost(self.problem, best, moving)
        domains = self._domains(best, free, moving, known)
        rules = sorted({index for job in moving for index in self.rules_of[job]})
        stages = (stage for job in moving for stage in self.problem.jobs[job].stages)
        resources = {hold.resource for stage in stages for operation in stage for hold in operation.holds}
        domains |= {job: fixed_domain(best[job]) for job in self._bystanders(best, domains, rules)}
        among = [self._ordered(each, best, free) for each in disjunctions(self.problem, domains, resources)]
        model = Model(
            self.problem, domains, among=among, rules=[self.problem.rules[i] for i in rules], priced=moving
        )
        effort = Effort(LNS_PARAMS.work, seed=self.random.randrange(1 << 20), settings=_SETTINGS)
        result = model.minimise_cost(self.context, effort, best, at_most=known)
        self.size *= LNS_PARAMS.growth if result.proven else LNS_PARAMS.shrinkage
        self.size = min(len(best), max(LNS_PARAMS.least_size, self.size))
        found = result.schedule
        if found is None or cost(self.problem, found, moving) >= known:
            return
        effort = effort._replace(work=LNS_PARAMS.tie_break_work)
        found = model.minimise_tie_breaks(self.context, effort, found).schedule or found
        found = retime(self.problem, found, moving, model.precedences(found))
        # Another worker may have moved on meanwhile, and the two gains may well fit together.
        if not self.context.offer(spliced(self.context.best or best, found, moving)):
            self.context.offer(found)

    def _choose(self, best: Schedule) -> tuple[set[int], set[int]]:
        """Grow a set from a job that costs extra, by drawing jobs that run close to those in it."""
        near, jobs = self._closeness(best), range(len(best))
        excess = [cost(self.problem, best, [job]) - self.lower_bounds[job] for job in jobs]
        chosen = self.random.choices(jobs, [each**0.5 + 1e-3 for each in excess])
        weights: dict[int, float] = defaultdict(float)
        size = max(LNS_PARAMS.least_size, round(self.size))
        while len(chosen) < min(len(best), size * self.random.choice(LNS_PARAMS.jobs_per_free_job)):
            for other, weight in near[chosen[-1]].items():
                weights[other] += weight
            options = [job for job in weights if job not in chosen]
            options = options or [job for job in jobs if job not in chosen]
            chosen += self.random.choices(options, [weights[job] + 1e-9 for job in options])
        free = set(chosen[:size])
        for job in chosen[:size]:
            # Bare choices cost nothing to free, and their rules are locked without them.
            partners = (other for index in self.rules_of[job] for other in self.rule_jobs[index])
            free.update(other for other in partners if self.problem.jobs[other].is_choice)
        return free, set(chosen) - free

    def _closeness(self, best: Schedule) -> dict[int, dict[int, float]]:
        """For each two jobs, a weight that is greatest where one follows hard on the other."""
        if best is self._mapped:
            return self._near
        near: dict[int, dict[int, float]] = defaultdict(dict)

        def link(one: int, other: int, weight: float) -> None:
            if one != other:
                near[one][other] = near[other][one] = max(weight, near[one].get(other, 0))

        paths = tuple(path or job.timetable for job, path in zip(self.problem.jobs, best, strict=True))
        for holds in holds_by_resource(self.problem, paths).values():
            holds.sort()
            reaching = holds[0]
            for before, held in pairwise(holds):
                reaching = max(reaching, before, key=lambda each: each.end)
                for earlier in (before, reaching):
                    minutes = max(0, held.start - earlier.end) / self.problem.minute
                    link(earlier.step.job, held.step.job, 1 / (1 + minutes / LNS_PARAMS.near_minutes))
        for jobs in self.rule_jobs:
            for one, other in pairwise(jobs if len(jobs) <= LNS_PARAMS.most_linked else []):
                link(one, other, 1)
        self._mapped, self._near = best, near
        return near

    def _domains(self, best: Schedule, free: set[int], moving: list[int], known: int) -> dict[int, Domain]:
        """Keep the moving jobs near their paths, which makes the disjunctions few."""
        domains = domains_within(self.problem, known, moving)
        radius = self.random.choice(LNS_PARAMS.radii) * self.problem.minute
        for job in moving:
            path = best[job] or self.problem.jobs[job].timetable
            # A possession's best start may be anywhere, so it is sometimes given its whole window.
            anywhere = job in free and not self.problem.jobs[job].timetable and self.random.random() < 0.5
            if best[job] is None and job not in free:
                domains[job] = fixed_domain(None)
            elif path is not None and not anywhere:
                domain = narrowed(
                    self.problem.jobs[job], domains[job], partial(_near, path, radius, job in free)
                )
                domains[job] = domain._replace(may_skip=domain.may_skip and job in free)
        return domains

    def _bystanders(self, best: Schedule, domains: dict[int, Domain], rules: list[int]) -> list[int]:
        """The jobs that stay as they are, but share a rule with a moving job or may be in its way."""
        jobs = {job for index in rules for job in self.rule_jobs[index]}
        first: dict[int, int] = {}
        last: dict[int, int] = {}
        for job, domain in domains.items():
            for operations, spans in zip(self.problem.jobs[job].stages, domain.stages, strict=False):
                for choice, span in spans.items():
                    for resource, before, after, *_ in operations[choice].holds:
                        reach = self.problem.resources[resource].headway
                        start, end = span.earliest + before - reach, span.latest_end + after + reach
                        first[resource] = min(start, first.get(resource, start))
                        last[resource] = max(end, last.get(resource, end))
        for job, path in enumerate(best):
            holds = path_holds(self.problem, job, path) if path and job not in domains else ()
            if any(r in first and start <= last[r] and end >= first[r] for start, end, _, (r, *_) in holds):
                jobs.add(job)
        return sorted(jobs - domains.keys())

    def _ordered(self, disjunction: Disjunction, best: Schedule, free: set[int]) -> Disjunction:
        """Unless one of its jobs is free, a disjunction keeps the order that it has in `best`."""
        if disjunction.one.job in free or disjunction.other.job in free:
            return disjunction
        if keeps(disjunction.one, disjunction.other, disjunction.one_first, best):
            return disjunction._replace(other_first=None)
        return disjunction._replace(one_first=None)


def _near(path: Path, radius: int, free: bool, stage: int, choice: int, span: Span) -> Span | None:
    if not free and choice != path.choices[stage]:
        return None
    earliest = span.earliest if free else max(span.earliest, path.times[stage] - radius)
    return span._replace(
        earliest=earliest, latest=min(span.latest, max(span.earliest, path.times[stage]) + radius)
    )
