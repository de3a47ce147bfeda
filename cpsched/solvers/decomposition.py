"""Bounds and proofs, by taking up conflicts only as they arise.

Every job starts alone, on its own best path. Jobs that then conflict are merged into a part, which CP-SAT
solves with only the resources and rules that have caused trouble so far. Each part is a relaxation, so their
optima add up to a bound on the whole problem. Once the parts no longer conflict, that bound is met.
"""

from collections.abc import Iterable, Iterator

from attrs import define, field

from cpsched.problem.conflicts import collisions, disjunctions, is_broken, is_valid_path
from cpsched.problem.cost import cost, job_tie_breaks
from cpsched.problem.domain import Domain, Span, domains_within, full_domain, lower_bound
from cpsched.problem.model import Job, Operation, Path, Schedule
from cpsched.problem.retime import retime
from cpsched.solvers.context import SolveContext
from cpsched.solvers.cpsat.model import LIGHT_PRESOLVE, Effort, Model

_FIRST_WORK = 0.25
_CALMING_WORK = 0.02
"""Spent on ties after each solve, since a needless change of route would draw in needless jobs."""
_TIE_WORK = 0.5
_FIRST_HOPE = 30
"""In minutes of delay above the bound."""
_MOST_MISSES = 2
"""With no schedule known, the part may be infeasible, and only an unlimited solve can show that."""

_CORES = {"linearization_level": 0, "optimize_with_core": True}
_WITH_LP: dict[str, object] = {}
_WITHOUT_LP = {"linearization_level": 0}
_COARSE_STYLES, _FINE_STYLES = (_CORES, _WITH_LP), (_WITH_LP, _WITHOUT_LP)
"""How one worker searches, in turn. Cores raise the bound a tick at a time, which suits coarse grids only."""


@define(eq=False)
class Component:
    jobs: set[int]
    bound: int
    active_resources: set[int] = field(factory=set)
    rules: set[int] = field(factory=set)
    solved: bool = False
    """Its paths are optimal."""
    tied: bool = False
    """Its ties are broken as well as they will be."""
    stale: bool = True
    """Its paths do not yet respect all that it watches."""
    attempts: int = 0
    """How often its time ran out."""
    misses: int = 0
    """How often a hopeful limit on its cost proved too low."""


class Decomposition:
    def __init__(self, context: SolveContext, minute_cost: float, workers: int = 1) -> None:
        self.minute_cost = minute_cost
        self.context, self.problem, self.workers = context, context.problem, workers
        jobs = range(len(self.problem.jobs))
        self.rigid = {job: domain for job in jobs if (domain := full_domain(self.problem, job)).rigid}
        """Jobs with only one path. They are in every part's model, and link none."""
        self.paths: list[Path | None] = [None for _ in jobs]
        self.part_of = [self._alone(job) for job in jobs]
        self.peak: Component | None = None
        if self.problem.has_peak:
            # A maximum does not split into a sum, so all jobs that can matter to it share one part.
            self.peak = Component(set(), 0)
            self._merge([job for job in jobs if not self.part_of[job].solved])
        self.finished = False
        self.ties_proven = True
        self._setbacks = 0
        self._steps = self._run()

    def step(self) -> None:
        """Solve one part, or look for new conflicts."""
        if next(self._steps, "end") == "end":
            self.finished = True

    @property
    def struggling(self) -> bool:
        """Whether some part has been too hard for the time that it was given."""
        return self._setbacks > 1

    def _alone(self, index: int) -> Component:
        job, part = self.problem.jobs[index], Component({index}, lower_bound(self.problem, index))
        candidates: list[Path | None] = []
        candidates += [job.timetable] if job.timetable and is_valid_path(job, job.timetable) else []
        candidates += [self.context.best[index]] if self.context.best else []
        for path in candidates:
            self.paths[index] = path
            if cost(self.problem, self.paths, [index]) == part.bound:
                part.solved, part.stale = True, False
                part.tied = index in self.rigid or not any(job_tie_breaks(job, path))
                break
        return part

    def _parts(self) -> list[Component]:
        return sorted(dict.fromkeys(self.part_of), key=lambda part: len(part.jobs))

    def _run(self) -> Iterator[None]:
        context = self.context
        while not context.infeasible:
            for part in [part for part in self._parts() if part.stale]:
                while part.stale and not context.infeasible:
                    self._solve(part)
                    context.raise_bound(sum(each.bound for each in self._parts()))
                    yield
            if context.infeasible or self._take_up_conflicts():
                continue
            context.offer(tuple(self.paths), ties=True)
            unsolved = [part for part in self._parts() if not part.solved]
            untied = [part for part in self._parts() if not part.tied]
            if not untied:
                return
            for part in unsolved:
                part.stale, part.attempts = True, part.attempts + 1
            for part in [] if unsolved else untied:
                self._break_ties(part, _TIE_WORK)
                self.ties_proven, part.tied = self.ties_proven and part.tied, True
                yield

    def _take_up_conflicts(self) -> bool:
        """Merge the parts that conflict, and make them watch where. Say whether there were any."""
        schedule, found = tuple(self.paths), False
        meetings = {
            (one.step[:2], other.step[:2])
            for one, other in collisions(self.problem, schedule, self.context.best)
        }
        for steps in sorted(meetings):
            part, found = self._merge([job for job, _ in steps]), True
            for job, stage in steps:
                # Watch the alternatives too, or the next solve would only move the conflict to them.
                part.active_resources.update(
                    h.resource for op in self.problem.jobs[job].stages[stage] for h in op.holds
                )
        for index, rule in enumerate(self.problem.rules):
            if is_broken(rule, schedule):
                self._merge(rule.jobs).rules.add(index)
                found = True
        return found

    def _merge(self, jobs: Iterable[int]) -> Component:
        jobs = sorted(jobs)
        parts = [self.part_of[job] for job in [job for job in jobs if job not in self.rigid] or jobs]
        merged = self.peak or max(parts, key=lambda part: len(part.jobs))
        for part in dict.fromkeys(parts):
            if part is not merged:
                merged.jobs |= part.jobs
                merged.active_resources |= part.active_resources
                merged.rules |= part.rules
                merged.bound += part.bound
                merged.attempts = max(merged.attempts, part.attempts)
                for job in part.jobs:
                    self.part_of[job] = merged
        merged.stale, merged.solved, merged.tied = True, False, False
        return merged

    def _model(self, part: Component, at_most: int | None) -> Model:
        jobs = sorted(part.jobs)
        rules = [self.problem.rules[index] for index in sorted(part.rules)]
        ruled = {
            (u.job, u.stage)
            for rule in rules
            for row in rule.rows
            for u in (*row.when, *(u for _, u in row.uses))
            if u.choices is not None
        }
        domains = self.rigid | {
            job: _undominated(
                self.problem.jobs[job], domain, part.active_resources, {s for j, s in ruled if j == job}
            )
            for job, domain in domains_within(self.problem, at_most, jobs).items()
        }
        among = disjunctions(self.problem, domains, part.active_resources)
        return Model(self.problem, domains, among=among, rules=rules, priced=jobs)

    def _effort(self, part: Component) -> Effort:
        styles = _COARSE_STYLES if self.problem.is_coarse else _FINE_STYLES
        style = styles[part.attempts % len(styles)] if self.workers == 1 else {}
        settings = {**style, **(LIGHT_PRESOLVE if part.attempts < 2 else {})}
        return Effort(_FIRST_WORK * 2**part.attempts, self.workers, part.attempts, settings)

    def _limit(self, part: Component, known: int | None) -> int | None:
        """The greatest cost to look at. Windows widen with it, so a hopeful one is tried first."""
        excess = part.bound - sum(lower_bound(self.problem, job) for job in part.jobs)
        hope = part.bound + max(int(_FIRST_HOPE * self.minute_cost), excess)
        if known is None:
            return hope if part.misses < _MOST_MISSES else None
        return hope if not part.attempts and known - part.bound > 2 * (hope - part.bound) else known

    def _solve(self, part: Component) -> None:
        context, best = self.context, self.context.best
        known = None if best is None else cost(self.problem, best, part.jobs)
        if best is not None and known == part.bound:
            self._adopt(part, best)
            part.solved = True
            return
        limit = self._limit(part, known)
        model = self._model(part, limit)
        hint = best if best is not None and limit == known else tuple(self.paths)
        outcome = model.minimise_cost(context, self._effort(part), hint, at_least=part.bound, at_most=limit)
        schedule = outcome.schedule or best
        self._setbacks += not outcome.proven
        if outcome.proven and outcome.schedule is None:
            if limit is None:
                context.prove_infeasible()
            else:
                part.bound, part.misses = limit + 1, part.misses + 1
        elif schedule is None:
            part.attempts, part.misses = part.attempts + 1, _MOST_MISSES
        else:
            part.bound, part.solved = max(part.bound, outcome.bound), outcome.proven
            reached = cost(self.problem, schedule, part.jobs)
            if best is not None and reached == known:
                self._adopt(part, best)
                return
            self._adopt(part, schedule)
            self._break_ties(part, _CALMING_WORK, model)
            if best is not None:
                context.offer(tuple(self.paths[j] if j in part.jobs else path for j, path in enumerate(best)))

    def _break_ties(self, part: Component, work: float, model: Model | None = None) -> None:
        schedule = tuple(self.paths)
        part.tied = part.solved
        if any(any(job_tie_breaks(self.problem.jobs[job], schedule[job])) for job in part.jobs) or model:
            reached = cost(self.problem, schedule, part.jobs)
            model = model or self._model(part, reached)
            effort = Effort(work, self.workers, settings=LIGHT_PRESOLVE)
            outcome = model.break_ties(self.context, effort, schedule, reached)
            schedule, part.tied = outcome.schedule or schedule, outcome.proven and part.solved
            rules = [self.problem.rules[index] for index in part.rules]
            self._adopt(
                part, retime(self.problem, schedule, sorted(part.jobs), model.precedences(schedule), rules)
            )

    def _adopt(self, part: Component, schedule: Schedule) -> None:
        for job in part.jobs:
            self.paths[job] = schedule[job]
        part.stale = False


def _undominated(job: Job, domain: Domain, active_resources: set[int], ruled: set[int]) -> Domain:
    """Drop each operation that an unwatched one of its stage can always replace at no loss."""
    stages = list(domain.stages)
    for index, spans in enumerate(stages):
        if len(spans) == 1 or index in ruled:
            continue
        operations = job.stages[index]
        feeders = [job.stages[index - 1][choice].successors for choice in stages[index - 1]] if index else []
        for choice in sorted(spans, key=lambda choice: (operations[choice].cost, operations[choice].change)):
            if choice in stages[index] and active_resources.isdisjoint(
                hold.resource for hold in operations[choice].holds
            ):
                stages[index] = {
                    other: span
                    for other, span in stages[index].items()
                    if other == choice
                    or not _replaces(operations[choice], spans[choice], operations[other], span)
                    or any(
                        onward is not None and other in onward and choice not in onward for onward in feeders
                    )
                }
    return Domain(stages, domain.may_skip)


def _replaces(one: Operation, wide: Span, other: Operation, narrow: Span) -> bool:
    return (
        (one.rate, one.penalties, one.preferred) == (other.rate, other.penalties, other.preferred)
        and (one.cost, one.change) <= (other.cost, other.change)
        and all(wide[low] <= narrow[low] and wide[low + 1] >= narrow[low + 1] for low in (0, 2, 4))
        and (
            one.successors is None
            or (other.successors is not None and {*other.successors} <= {*one.successors})
        )
    )
