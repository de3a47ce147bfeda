"""Solving a large timetable around its closures, and widening only as far as the delay spreads.

Each round solves a part of the trains. That is a relaxation, so its bound, or its proof that there is no
plan, holds for the whole. Its plan counts only if the checker accepts it with all other trains as timetabled.
If not, the trains near those that it changed join the part.
"""

import time
from collections.abc import Callable

from attrs import evolve, frozen

from cpsched.api.parts import Parts, passing_works
from cpsched.checker import check, timetabled_plan
from cpsched.planview.totals import completed
from cpsched.problem.cancellation import Abandoned
from cpsched.railway import Instance, Plan
from cpsched.railway.alignment import rests_on_timetable
from cpsched.railway.instance import network_index
from cpsched.solvers.context import Options, Progress, Proof, SolveContext

Report = Callable[[Progress], None]
SolvePart = Callable[[Instance, Options, Plan | None, Report], tuple[Plan, SolveContext]]


@frozen
class WideningParams:
    least_calls: int = 10_000
    """A smaller timetable is as quickly solved whole."""
    first_share: float = 0.1
    """Of the trains. A larger first part is sure to grow, and the whole gives a valid plan sooner."""
    most_share: float = 0.5
    """Of the trains. A part that is larger saves less than its rounds cost."""
    margin: int = 180
    """In seconds: how near to a changed train another must pass to join. It is about a headway,
    and doubles with each hard round until a plan holds: on a full line a delay runs far."""
    first_seconds: float = 3.0
    """Of search in the first round, which is enough to prove an easy part."""
    growth: float = 3.0
    """The factor on that after each round that ran out. Each has to set up afresh, so they are few."""
    easy_share: float = 0.35
    """Of the time left: the most that a round may search before any plan holds, since more will follow."""
    hard_share: float = 0.05
    """The same for a round whose first plan is far from its bound, and which will prove nothing soon."""
    hurried_share: float = 0.2
    """Of the time limit: its end, which those rounds leave alone. A plan matters more than a proof."""
    setup_share: float = 1.5
    """Times the time to a round's first plan: what is kept back for a last round that only repairs."""


WIDENING = WideningParams()


def first_part(instance: Instance) -> tuple[Parts, set[str]] | None:
    """None if the instance is better solved whole, or if leaving trains out would be no relaxation."""
    is_counted = any(limit.trains is not None for each in instance.possessions for limit in each.slow)
    is_free = instance.objective in ("total_delay", "max_delay", "deviation")
    if is_counted or not is_free or sum(len(train.calls) for train in instance.trains) < WIDENING.least_calls:
        return None
    most = WIDENING.first_share * len(instance.trains)
    if rests_on_timetable(network_index(instance)) or passing_works(instance) > most:
        return None
    parts = Parts(instance, timetabled_plan(instance))
    trains = parts.first()
    return (parts, trains) if len(trains) <= most else None


class Widening:
    """One solve. Under a work limit, rounds are measured in work, so that they repeat."""

    def __init__(
        self, parts: Parts, solve: SolvePart, options: Options, progress: Report | None, started: float
    ) -> None:
        self.parts, self.options, self.started = parts, options, started
        self._solve, self._progress = solve, progress
        self.best: Plan | None = None
        self.bound = self._work = 0.0
        self.interrupted = False
        self._check_seconds = time.monotonic() - started
        """How long it takes to check the whole. Until that is known, as long as it took to lay it out."""
        self._setup_seconds = 0.0
        self._margin = WIDENING.margin
        self._proof = Proof()

    def run(self, trains: set[str], start: Plan | None) -> Plan:
        """The best checked plan, as `solve` returns it."""
        effort = WIDENING.first_seconds
        while True:
            start = self.parts.with_timetable(start, trains) if start else None
            is_whole = len(trains) == len(self.parts.instance.trains)
            options, is_last = self._limits(effort, is_whole)
            try:
                plan, context = self._round(trains, options, start)
            except Abandoned:
                break
            if context.infeasible:
                return Plan(status="infeasible")
            joining = self._judge(plan, trains, context.proven) if plan.found else set()
            if is_whole or self._is_over() or (is_last and plan.found and not joining):
                break
            if context.proven and not joining:
                # The other trains pay something as timetabled, which only the whole can bound.
                joining = {train.id for train in self.parts.instance.trains}
            if not context.proven and self.best:
                effort *= WIDENING.growth
            if plan.found and not context.is_near_bound:
                joining |= self.parts.near(plan, self._margin)
            if self.best is None and not context.is_near_bound:
                self._margin *= 2
            trains, start = self.parts.completed(trains | joining), plan if plan.found else start
            if len(trains) > WIDENING.most_share * len(self.parts.instance.trains):
                trains = {train.id for train in self.parts.instance.trains}
        if self.best is None:
            return Plan(status="unknown", bound=self.bound)
        return evolve(self.best, status="optimal" if self._is_proven() else "feasible", bound=self.bound)

    def _is_proven(self) -> bool:
        return self.best is not None and (self.best.objective or 0) <= self.bound

    def _is_over(self) -> bool:
        is_satisfied = self._is_proven() or (self.options.any_plan and self.best is not None)
        is_spent = self.best is not None and self._work >= (self.options.work_limit or float("inf"))
        is_late = self._time_left() <= (self._setup_seconds if self.best else 0)
        return is_satisfied or is_spent or self.interrupted or is_late

    def _time_left(self) -> float:
        """Time for the last check is kept back only once there is a plan to fall back on."""
        left = self.options.time_limit - (time.monotonic() - self.started)
        return left - self._check_seconds if self.best else left

    def _limits(self, effort: float, is_whole: bool) -> tuple[Options, bool]:
        """The next round's, and whether it is the last unless its plan needs repair."""
        options, left = self.options, max(self._time_left(), self.options.time_limit / 100)
        if is_whole:
            work = options.work_limit and max(options.work_limit - self._work, options.work_limit / 2)
            return evolve(options, time_limit=left, work_limit=work), True
        if options.work_limit is not None:
            work = max(options.work_limit - self._work, options.work_limit / WIDENING.growth**2)
            if self.best is None:
                work /= WIDENING.growth
            is_last = self.best is not None and work <= effort
            return evolve(options, time_limit=left, work_limit=min(work, effort)), is_last
        spare = left - WIDENING.setup_share * self._setup_seconds
        if self.best is not None and spare < effort * WIDENING.growth:
            return evolve(options, time_limit=max(spare, left / 2)), True
        if self.best:
            return evolve(options, time_limit=left, search_limit=min(effort, left / WIDENING.growth)), False
        hard = min(effort, left * WIDENING.hard_share)
        unhurried = left - options.time_limit * WIDENING.hurried_share
        easy = max(hard, min(effort, unhurried * WIDENING.easy_share))
        return evolve(options, time_limit=left, search_limit=easy, hard_search_limit=hard), False

    def _round(self, trains: set[str], options: Options, start: Plan | None) -> tuple[Plan, SolveContext]:
        def report(state: Progress) -> None:
            if (state.bound or 0) > self.bound:
                self.bound = state.bound or 0
                self._report()

        if len(trains) < len(self.parts.instance.trains):
            instance, options = self.parts.instance_of(trains), evolve(options, earlier=self._proof)
        else:
            instance = self.parts.instance
        plan, context = self._solve(instance, options, start, report)
        self.bound = max(self.bound, plan.bound or 0)
        self._work, self._proof = self._work + context.work, Proof(context.bound, context.components)
        self._setup_seconds = context.first_plan_seconds or self._setup_seconds
        self.interrupted = context.interrupted
        return plan, context

    def _judge(self, plan: Plan, trains: set[str], is_proven: bool) -> set[str]:
        """Keep the part's plan if it is valid for the whole, and the best. If not, say who must join."""
        parts = self.parts
        if self.best and not is_proven and (plan.objective or 0) >= (self.best.objective or 0):
            return set()
        near = parts.completed(trains | parts.near(plan, WIDENING.margin))
        for chosen in (near, None) if near != trains else (None,):
            instance = parts.instance if chosen is None else parts.instance_of(chosen)
            began, whole = time.monotonic(), parts.with_timetable(plan, chosen)
            if instance.connections:
                whole = evolve(completed(instance, whole), objective=None)
            verdict = check(instance, whole)
            if not verdict.ok:
                named = {id for conflict in verdict.conflicts for id in conflict.trains}
                everyone = {train.id for train in parts.instance.trains}
                if len(named - trains) > WIDENING.first_share * len(everyone):
                    return everyone  # The timetable itself is full of conflicts.
                joining = (named | parts.near(plan, self._margin, named)) - trains
                return joining or near - trains or everyone
        self._check_seconds, cost = time.monotonic() - began, round(verdict.objective or 0, 6)
        if self.best is None or cost <= (self.best.objective or 0):
            self.best = evolve(whole, objective=cost)
            self._report()
        return set()

    def _report(self) -> None:
        if self._progress:
            cost = self.best.objective if self.best else None
            self._progress(Progress(time.monotonic() - self.started, cost, self.bound))
