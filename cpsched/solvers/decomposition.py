"""Bounds and proofs by decomposition, with constraints added only as conflicts call for them.

Every job starts alone, on its own best path. Jobs that then conflict are merged into a component, which
CP-SAT solves with only the resources and rules that have caused a conflict so far: its active ones.

The proof of optimality rests on these invariants.

1. The components partition the jobs. They only merge, and their active resources and rules only grow.
2. A component's model is a relaxation: it omits other components' jobs and inactive constraints, and adds
   nothing. Rigid jobs are in every model at no cost, since every feasible schedule has their one path.
3. So in every feasible schedule, a component's jobs cost at least its `bound`. A merge adds the bounds,
   which keeps this true, and a bound found earlier stays true as constraints are added.
4. The costs of the components add up to that of the schedule, so their bounds add up to a bound on the
   problem. A peak is a maximum and does not add up. So only one component, `peak`, may count it: every merge
   goes into that one, and a job outside it has just its own `lower_bound`, which leaves peak penalties out.
5. A model under a cutoff keeps every schedule that costs no more. If it is infeasible, that proves
   `cutoff + 1` and nothing else. Only a model with no cutoff can prove the problem infeasible.
6. Dropping a dominated operation keeps an optimum of the model. Dominance depends on what is active, so it
   is worked out afresh for each model.

When every component is solved and their paths do not conflict, those paths are a feasible schedule that costs
the sum of the bounds, and so is optimal. Each round of conflicts merges components or activates a constraint,
so that point is reached. Tie-breaks, retiming and hints move paths but never a bound.
"""

import math
from collections.abc import Iterable, Iterator

from attrs import define, field

from cpsched.problem.conflicts import TooMany, disjunctions, is_broken
from cpsched.problem.cost import cost, job_tie_breaks
from cpsched.problem.domain import domains_within, full_domain, is_rigid, lower_bound
from cpsched.problem.model import FOREVER, Path, Schedule
from cpsched.problem.occupation import Occupation
from cpsched.problem.retime import retime
from cpsched.solvers.context import ProvenComponent, SolveContext, spliced
from cpsched.solvers.cpsat.model import LIGHT_PRESOLVE, Effort, Model
from cpsched.solvers.dominance import undominated
from cpsched.solvers.params import DECOMPOSITION

_CORES = {"linearization_level": 0, "optimize_with_core": True}
_WITH_LP: dict[str, object] = {}
_WITHOUT_LP = {"linearization_level": 0}
_COARSE_STYLES, _FINE_STYLES = (_CORES, _WITH_LP), (_WITH_LP, _WITHOUT_LP)
"""How one worker searches, in turn. Cores raise the bound a tick at a time, which suits coarse grids only."""


@define(eq=False)
class Component:
    """Jobs that are solved together."""

    jobs: set[int]
    bound: int
    active_resources: set[int] = field(factory=set)
    rules: set[int] = field(factory=set)
    solved: bool = False
    """Its paths are optimal."""
    tie_breaks_done: bool = False
    """Its tie-breaks are as good as they will be."""
    stale: bool = True
    """Its paths do not yet respect all its active resources and rules."""
    attempts: int = 0
    """How often its time ran out."""
    failed_trials: int = 0
    """How often a trial cutoff proved too low."""


class Decomposition:
    """Works in steps, so that a worker can do other things between them."""

    def __init__(self, context: SolveContext, minute_cost: float, workers: int = 1) -> None:
        self.minute_cost = minute_cost
        self.context, self.problem, self.workers = context, context.problem, workers
        jobs = range(len(self.problem.jobs))
        self.rigid = {job: full_domain(self.problem, job) for job in jobs if is_rigid(self.problem, job)}
        """Jobs with only one path. They are in every component's model, and link none."""
        self.paths: list[Path | None] = [None for _ in jobs]
        self.component_of = [self._alone(job) for job in jobs]
        self.peak: Component | None = None
        if self.problem.has_peak:
            # A maximum does not split into a sum, so all jobs that can matter to it share one component.
            self.peak = Component(set(), 0)
            self._merge([job for job in jobs if not self.component_of[job].solved])
        else:
            self._resume(context.components)
        self.finished = False
        self._blocked_above = math.inf
        self.tie_breaks_proven = True
        self.timeouts = 0
        self._steps = self._run()

    def step(self) -> None:
        """Solve one component, or look for new conflicts."""
        has_stepped = False
        with self.context.surviving_overflow():
            has_stepped = next(self._steps, "end") != "end"
        self.finished = not has_stepped
        self.tie_breaks_proven &= not self.context.overflowed

    @property
    def bound(self) -> int:
        """Its own bound on the problem, which the context's may exceed."""
        return sum(each.bound for each in dict.fromkeys(self.component_of))

    @property
    def can_step(self) -> bool:
        """False once finished, and while a component is too large for the best schedule's windows."""
        score = self.context.score
        return not self.finished and (score is None or score.cost < self._blocked_above)

    @property
    def struggling(self) -> bool:
        """Whether some component has been too hard for the time that it was given."""
        return self.timeouts > DECOMPOSITION.most_timeouts

    def proven_components(self) -> tuple[ProvenComponent, ...]:
        """For a problem with more trains to start from. None if names or a peak would mislead it."""
        jobs, resources, rules = self.problem.jobs, self.problem.resources, self.problem.rules
        if self.peak or len({job.name for job in jobs}) < len(jobs):
            return ()
        return tuple(
            ProvenComponent(
                frozenset(jobs[job].name for job in each.jobs),
                each.bound,
                frozenset(resources[index].name for index in each.active_resources),
                frozenset(rules[index].name for index in each.rules),
            )
            for each in self._components()
            if each.active_resources or each.rules
        )

    def _resume(self, proven: tuple[ProvenComponent, ...]) -> None:
        """Take up the components of a problem with fewer trains. More trains only add constraints."""
        problem = self.problem
        jobs = {job.name: index for index, job in enumerate(problem.jobs)}
        for each in proven if len(jobs) == len(problem.jobs) else ():
            own = {jobs.get(name, -1) for name in each.jobs}
            if -1 not in own and own.isdisjoint(self.rigid):
                component = self._merge(own)
                component.bound = max(component.bound, each.bound)
                component.active_resources = {
                    index for index, it in enumerate(problem.resources) if it.name in each.resources
                }
                component.rules = {
                    index
                    for index, it in enumerate(problem.rules)
                    if it.name in each.rules and it.jobs <= own | self.rigid.keys()
                }

    def _alone(self, index: int) -> Component:
        """A job's first component. It is solved already if a known path meets the job's lower bound."""
        job, component = self.problem.jobs[index], Component({index}, lower_bound(self.problem, index))
        # A free choice starts unmade, as in the timetable. A turn would merge all the trains at its station.
        candidates: list[Path | None] = [None] if job.is_choice and job.skip_cost == 0 else []
        candidates += [job.timetable] if job.timetable and job.allows(job.timetable) else []
        candidates += [self.context.best[index]] if self.context.best else []
        for path in candidates:
            self.paths[index] = path
            if cost(self.problem, self.paths, [index]) == component.bound:
                component.solved, component.stale = True, False
                component.tie_breaks_done = index in self.rigid or not any(job_tie_breaks(job, path))
                break
        return component

    def _components(self) -> list[Component]:
        """The smallest first, as they are the quickest to raise the bound."""
        return sorted(dict.fromkeys(self.component_of), key=lambda component: len(component.jobs))

    def _run(self) -> Iterator[None]:
        """Solve what is stale and look for conflicts. With none, retry the unsolved, then break ties."""
        context = self.context
        while not context.infeasible:
            for component in [each for each in self._components() if each.stale]:
                while component.stale and not context.infeasible:
                    self._solve(component)
                    context.raise_bound(self.bound)
                    yield
            if context.infeasible or self._activate_conflicts():
                continue
            context.offer(tuple(self.paths), or_equal=True)
            unsolved = [component for component in self._components() if not component.solved]
            unfinished = [component for component in self._components() if not component.tie_breaks_done]
            if not unfinished:
                return
            for component in unsolved:
                component.stale, component.attempts = True, component.attempts + 1
            for component in [] if unsolved else unfinished:
                self._minimise_tie_breaks(component, DECOMPOSITION.tie_break_work)
                self.tie_breaks_proven &= component.tie_breaks_done
                component.tie_breaks_done = True
                yield

    def _activate_conflicts(self) -> bool:
        """Merge the components that conflict, and activate the causes. Say whether there were any."""
        schedule, found = tuple(self.paths), False
        held = Occupation(self.problem, schedule)
        for steps in sorted({(held.step(one)[:2], held.step(other)[:2]) for one, other in held.collisions()}):
            component, found = self._merge([job for job, _ in steps]), True
            for job, stage in steps:
                # Activate the alternatives too, or the next solve would only move the conflict to them.
                operations = self.problem.jobs[job].stages[stage]
                component.active_resources.update(hold.resource for op in operations for hold in op.holds)
        for index, rule in enumerate(self.problem.rules):
            if is_broken(rule, schedule):
                self._merge(rule.jobs).rules.add(index)
                found = True
        return found

    def _merge(self, jobs: Iterable[int]) -> Component:
        """Join the components. A rigid job passes no delay on, so it stays out unless all are rigid."""
        jobs = sorted(jobs)
        # A rigid job links no components, but its peak penalty belongs with the others.
        movable = [job for job in jobs if self.peak or job not in self.rigid]
        components = [self.component_of[job] for job in movable or jobs]
        merged = self.peak or max(components, key=lambda component: len(component.jobs))
        for component in dict.fromkeys(components):
            if component is not merged:
                merged.jobs |= component.jobs
                merged.active_resources |= component.active_resources
                merged.rules |= component.rules
                merged.bound += component.bound
                merged.attempts = max(merged.attempts, component.attempts)
                for job in component.jobs:
                    self.component_of[job] = merged
        merged.stale, merged.solved, merged.tie_breaks_done = True, False, False
        return merged

    def _model(self, component: Component, at_most: int | None, most: int = FOREVER) -> Model:
        """The component's relaxation, for costs up to `at_most` (invariants 2, 5 and 6)."""
        jobs = sorted(component.jobs)
        rules = [self.problem.rules[index] for index in sorted(component.rules)]
        rows = (row for rule in rules for row in rule.rows)
        uses = (each for row in rows for each in (*row.when, *(term for _, term in row.uses)))
        ruled = {(each.job, each.stage) for each in uses if each.choices is not None}
        domains = dict(self.rigid)
        for job, domain in domains_within(self.problem, at_most, jobs).items():
            stages = {stage for other, stage in ruled if other == job}
            domains[job] = undominated(self.problem.jobs[job], domain, component.active_resources, stages)
        among = disjunctions(self.problem, domains, component.active_resources, most)
        intervals = component.active_resources & self.problem.closable
        return Model(self.problem, domains, among=among, intervals=intervals, rules=rules, priced=jobs)

    def _effort(self, component: Component) -> Effort:
        """Each attempt has twice the work of the last, another seed and, with one worker, another style."""
        styles = _COARSE_STYLES if self.problem.is_coarse else _FINE_STYLES
        style = styles[component.attempts % len(styles)] if self.workers == 1 else {}
        settings = {**style, **(LIGHT_PRESOLVE if component.attempts < DECOMPOSITION.light_attempts else {})}
        work = DECOMPOSITION.first_work * 2**component.attempts
        return Effort(work, self.workers, component.attempts, settings)

    def _cutoff(self, component: Component, known: int | None) -> int | None:
        """The greatest cost to look at. Windows widen with it, so a low one is tried before `known`."""
        excess = component.bound - sum(lower_bound(self.problem, job) for job in component.jobs)
        trial_cutoff = component.bound + max(int(DECOMPOSITION.trial_minutes * self.minute_cost), excess)
        if known is None:
            return trial_cutoff if component.failed_trials < DECOMPOSITION.most_failed_trials else None
        is_far = known - component.bound > 2 * (trial_cutoff - component.bound)
        return trial_cutoff if is_far and not component.attempts else known

    def _solve(self, component: Component) -> None:
        """Raise the component's bound or give it paths. It stays stale if it got no paths.

        The best schedule is feasible in every relaxation, so its cost for these jobs is a safe cutoff.
        """
        context, best = self.context, self.context.best
        known = None if best is None else cost(self.problem, best, component.jobs)
        if best is not None and known == component.bound:
            self._adopt(component, best)
            component.solved = True
            return
        cutoff = self._cutoff(component, known)
        try:
            model = self._model(
                component, cutoff, FOREVER if best is None else DECOMPOSITION.most_disjunctions
            )
        except TooMany:
            assert context.score is not None
            self._blocked_above = DECOMPOSITION.unblocking_share * context.score.cost
            self.timeouts += DECOMPOSITION.most_timeouts + 1
            return
        hint = best if best is not None and cutoff == known else tuple(self.paths)
        effort = self._effort(component)
        result = model.minimise_cost(context, effort, hint, at_least=component.bound, at_most=cutoff)
        schedule = result.schedule or best
        self.timeouts += not result.proven
        if result.proven and result.schedule is None:
            if cutoff is None:
                context.prove_infeasible()
            else:
                component.bound, component.failed_trials = cutoff + 1, component.failed_trials + 1
        elif schedule is None:
            component.attempts += 1
            component.failed_trials = DECOMPOSITION.most_failed_trials
        else:
            component.bound, component.solved = max(component.bound, result.bound), result.proven
            if best is not None and cost(self.problem, schedule, component.jobs) == known:
                self._adopt(component, best)
                return
            self._adopt(component, schedule)
            self._minimise_tie_breaks(component, DECOMPOSITION.interim_tie_break_work, model)
            if best is not None:
                context.offer(spliced(best, self.paths, component.jobs))

    def _minimise_tie_breaks(self, component: Component, work: float, model: Model | None = None) -> None:
        """Move the component's paths towards the timetable, at no greater cost."""
        schedule = tuple(self.paths)
        component.tie_breaks_done = component.solved
        if model or any(any(job_tie_breaks(self.problem.jobs[job], schedule[job])) for job in component.jobs):
            model = model or self._model(component, cost(self.problem, schedule, component.jobs))
            effort = Effort(work, self.workers, settings=LIGHT_PRESOLVE)
            result = model.minimise_tie_breaks(self.context, effort, schedule)
            schedule = result.schedule or schedule
            component.tie_breaks_done = result.proven and component.solved
            rules = [self.problem.rules[index] for index in component.rules]
            orders = model.precedences(schedule)
            self._adopt(component, retime(self.problem, schedule, sorted(component.jobs), orders, rules))

    def _adopt(self, component: Component, schedule: Schedule) -> None:
        for job in component.jobs:
            self.paths[job] = schedule[job]
        component.stale = False
