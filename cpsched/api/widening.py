"""Solving a large timetable around its closures, and widening only as far as the delay spreads.

Each round solves a part of the trains. That is a relaxation, so its bound, or its proof that there is no
plan, holds for the whole. Its plan counts only if the checker accepts it with all other trains as timetabled.
If not, the trains near those that it changed join the part.
"""

import math
from collections.abc import Callable

from attrs import evolve, frozen

from cpsched.api.outcome import checked
from cpsched.api.pacing import Pacing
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
    """Of the trains. A first part that is larger is sure to grow, and so is a later one while the delay is
    great and no plan holds. The whole then gives a valid plan sooner, and a cheaper one."""
    most_share: float = 0.5
    """Of the trains. A part that is larger saves less than its rounds cost."""
    margin: int = 180
    """In seconds: how near to a changed train another must pass to join. It is about a headway,
    and doubles with each hard round until a plan holds: on a full line a delay runs far."""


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
    """One solve."""

    def __init__(
        self, parts: Parts, solve: SolvePart, options: Options, progress: Report | None, started: float
    ) -> None:
        self.parts, self._pacing = parts, Pacing(options, started)
        self._solve, self._progress = solve, progress
        self.best: Plan | None = None
        self.bound, self.interrupted = 0.0, False
        self._everyone = {train.id for train in parts.instance.trains}
        self._cost = math.inf
        """The least that has been reported. A round on the whole reports its plans as it finds them."""
        self._margin, self._proof = WIDENING.margin, Proof()

    def run(self, trains: set[str], start: Plan | None) -> Plan:
        """The best checked plan, as `solve` returns it."""
        given = start
        while True:
            start = self.parts.with_timetable(start, trains) if start else None
            options, is_last = self._pacing.next_round(is_whole=trains == self._everyone)
            try:
                plan, context = self._round(trains, options, start)
            except Abandoned:
                break
            if context.infeasible:
                return Plan(status="infeasible")
            joining = self._judge(plan, trains, context.proven) if plan.found else set()
            if trains == self._everyone or self._is_over() or (is_last and plan.found and not joining):
                break
            if self.best and not context.proven:
                self._pacing.search_longer()
            trains, start = self._widened(trains, joining, plan, context), plan if plan.found else start
            if trains == self._everyone and self._is_spreading(context):
                start = given  # A plan that ignored most of its knock-on is a poor one to repair.
        if self.best is None:
            return Plan(status="unknown", bound=self.bound)
        return evolve(self.best, status="optimal" if self._is_proven() else "feasible", bound=self.bound)

    def _widened(self, trains: set[str], joining: set[str], plan: Plan, context: SolveContext) -> set[str]:
        """With those that must join and, if the delay is great, those that it is likely to reach next."""
        if context.proven and not joining:
            # The other trains pay something as timetabled, which only the whole can bound.
            return self._everyone
        if plan.found and not context.is_near_bound:
            delay = max((train.delay for train in plan.trains), default=0) if joining else 0
            joining = joining | self.parts.near(plan, self._margin) | self.parts.queued(plan)
            joining = self.parts.knocked_on(joining - trains, delay)
        most = WIDENING.most_share
        if self._is_spreading(context):
            self._margin, most = 2 * self._margin, WIDENING.first_share
        trains = self.parts.completed(trains | self.parts.with_connections(joining))
        return self._everyone if len(trains) > most * len(self._everyone) else trains

    def _is_spreading(self, context: SolveContext) -> bool:
        """Whether no plan holds yet, and this round's is far from its bound."""
        return self.best is None and not context.is_near_bound

    def _is_proven(self) -> bool:
        return self.best is not None and (self.best.objective or 0) <= self.bound

    def _is_over(self) -> bool:
        is_satisfied = self._is_proven() or (self._pacing.options.any_plan and self.best is not None)
        return is_satisfied or self.interrupted or self._pacing.is_over

    def _round(self, trains: set[str], options: Options, start: Plan | None) -> tuple[Plan, SolveContext]:
        def report(state: Progress) -> None:
            before = self._cost, self.bound
            self.bound = max(self.bound, state.bound or 0)
            if trains == self._everyone and state.objective is not None:
                self._cost = min(self._cost, state.objective)
            if (self._cost, self.bound) != before:
                self._report()

        if len(trains) < len(self.parts.instance.trains):
            instance, options = self.parts.instance_of(trains), evolve(options, earlier=self._proof)
        else:
            instance = self.parts.instance
        plan, context = self._solve(instance, options, start, report)
        self.bound = max(self.bound, plan.bound or 0)
        self._proof, self.interrupted = Proof(context.bound, context.components), context.interrupted
        self._pacing.note_round(context)
        return plan, context

    def _judge(self, plan: Plan, trains: set[str], is_proven: bool) -> set[str]:
        """Keep the part's plan if it is valid for the whole, and the best. If not, say who must join."""
        parts, pacing, began = self.parts, self._pacing, self._pacing.seconds
        if trains == self._everyone:
            self._keep(checked(parts.instance, plan))
            return set()
        if not (pacing.can_check and self._is_worth_checking(plan, is_proven)):
            return set()
        near = parts.completed(trains | parts.near(plan, WIDENING.margin))
        for chosen in (near, None) if near != trains else (None,):
            instance = parts.instance if chosen is None else parts.instance_of(chosen)
            whole = parts.with_timetable(plan, chosen)
            if instance.connections:
                whole = evolve(completed(instance, whole), objective=None)
            verdict = check(instance, whole)
            if chosen and any(trains.isdisjoint(conflict.trains) for conflict in verdict.conflicts):
                continue  # The timetable has conflicts of its own. Only a check of the whole finds them all.
            if not verdict.ok:
                named = {id for conflict in verdict.conflicts for id in conflict.trains}
                if len(named - trains) > WIDENING.first_share * len(self._everyone):
                    return self._everyone  # The timetable itself is full of conflicts.
                joining = (named | parts.near(plan, self._margin, named)) - trains
                return joining or near - trains or self._everyone
        pacing.check_seconds, cost = pacing.seconds - began, round(verdict.objective or 0, 6)
        if cost < (plan.objective or 0):
            # More trains cannot cost less. A misstated cost, which the checker refuses, inflates the bound.
            checked(parts.instance_of(trains), plan)
        self._keep(evolve(whole, objective=cost))
        return set()

    def _is_worth_checking(self, plan: Plan, is_proven: bool) -> bool:
        """A proven plan that is no cheaper than the best may have better tie-breaks."""
        if self.best is None or (plan.objective or 0) < (self.best.objective or 0):
            return True
        whole = self.parts.with_timetable(plan)
        return is_proven and (whole.trains, whole.possessions) != (self.best.trains, self.best.possessions)

    def _keep(self, plan: Plan) -> None:
        if self.best is None or (plan.objective or 0) <= (self.best.objective or 0):
            self.best, self._pacing.has_plan = plan, True
            self._cost = min(self._cost, plan.objective or 0)
            self._report()

    def _report(self) -> None:
        if self._progress:
            cost = self._cost if self._cost < math.inf else None
            self._progress(Progress(self._pacing.seconds, cost, self.bound))
