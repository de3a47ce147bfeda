"""A CP-SAT model of some or all of a Problem's jobs."""

import math
from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from typing import NamedTuple

from ortools.sat.python import cp_model

from cpsched.errors import SolverError
from cpsched.problem.conflicts import Disjunction, Order, Step, disjunctions
from cpsched.problem.cost import cost
from cpsched.problem.domain import Domain
from cpsched.problem.model import Event, Problem, Rule, Schedule
from cpsched.problem.retime import Precedence
from cpsched.solvers.context import CostOverflow, SolveContext
from cpsched.solvers.cpsat.constraints import Constraints
from cpsched.solvers.cpsat.intervals import Intervals
from cpsched.solvers.cpsat.objective import Objective, require_fits
from cpsched.solvers.cpsat.variables import Variables, set_literal
from cpsched.solvers.params import CPSAT

LIGHT_PRESOLVE = {"cp_model_probing_level": 0, "symmetry_level": 0, "max_presolve_iterations": 1}
"""For small models solved in numbers, where a full presolve takes longer than the search."""


class CpsatResult(NamedTuple):
    """The result for one model. It says nothing of the jobs or rules that the model leaves out."""

    schedule: Schedule | None
    bound: int
    proven: bool
    """The schedule is optimal or, if there is none, the model is infeasible."""


class Effort(NamedTuple):
    work: float = math.inf
    """In CP-SAT's deterministic seconds. The SolveContext's limits apply as well."""
    workers: int = 1
    seed: int = 0
    settings: Mapping[str, object] = {}


class Model:
    """Limits on the objective stay in the model, so each later solve of it is within the earlier ones."""

    def __init__(
        self,
        problem: Problem,
        domains: Mapping[int, Domain],
        *,
        among: list[Disjunction] | None = None,
        intervals: Container[int] | None = None,
        rules: Iterable[Rule] | None = None,
        priced: Iterable[int] | None = None,
    ) -> None:
        """By default every resource and rule binds, and every job in `domains` is `priced`.

        Resources are stated by intervals and no-overlaps, with order literals for what those cannot say.
        With `among`, just those disjunctions have order literals, and just the resources in `intervals`
        have no-overlaps. Nothing else binds.
        """
        self.problem, self.model = problem, cp_model.CpModel()
        self.variables = Variables(self.model, problem, domains)
        self.constraints = constraints = Constraints(self.variables)
        constraints.durations_and_windows()
        constraints.connected_routes()
        self.intervals = Intervals(self.variables)
        if among is None:
            among = disjunctions(problem, domains, _AllBut(self.intervals.keep_apart(None)))
        elif intervals:
            self.intervals.keep_apart(intervals)
        self.disjunctions = among
        constraints.one_goes_first(among)
        constraints.rules(problem.rules if rules is None else rules)
        self.objective = Objective(constraints, domains if priced is None else priced)

    def minimise_cost(
        self,
        context: SolveContext,
        effort: Effort,
        hint: Schedule,
        *,
        at_least: int | None = None,
        at_most: int | None = None,
        on_schedule: Callable[[Schedule], object] | None = None,
        on_bound: Callable[[int], None] | None = None,
    ) -> CpsatResult:
        """The hint need not be feasible. It also supplies the paths of the jobs that the model lacks."""
        if at_least:
            self.model.add(self.objective.cost >= require_fits(at_least))
        if at_most is not None:
            self.model.add(self.objective.cost <= require_fits(at_most))
        return self._minimise(self.objective.cost, context, effort, hint, on_schedule, on_bound)

    def minimise_tie_breaks(self, context: SolveContext, effort: Effort, schedule: Schedule) -> CpsatResult:
        """From a feasible schedule, find the best tie-breaks at no greater cost."""
        self.model.add(self.objective.cost <= require_fits(cost(self.problem, schedule, self.objective.jobs)))
        proven = True
        for tie_break in self.objective.tie_breaks():
            if not cp_model.FlatIntExpr(tie_break).vars:
                continue
            result = self._minimise(tie_break, context, effort, schedule)
            if result.schedule is None:
                return CpsatResult(schedule, 0, False)
            schedule, proven = result.schedule, proven and result.proven
            self.model.add(tie_break <= self._reached)
        return CpsatResult(schedule, 0, proven)

    def precedences(self, schedule: Schedule) -> Iterator[Precedence]:
        """The orders in which a schedule settles the model's pairs."""
        for one, other, one_first, other_first, resource, _ in self.disjunctions:
            if _is_used(one, schedule) and _is_used(other, schedule):
                forward = keeps(one, other, one_first, schedule)
                first, second, order = (one, other, one_first) if forward else (other, one, other_first)
                for before, after, ticks in order or ():
                    events = Event(first.job, first.stage + before), Event(second.job, second.stage + after)
                    yield Precedence(*events, ticks, self.problem.resources[resource])

    def _hint(self, schedule: Schedule) -> None:
        values = self.variables.hint(schedule) | self.objective.hint(schedule) | self.intervals.hint(schedule)
        for literal, settled in self.constraints.orders.values():
            used = (c for c in settled if _is_used(c.one, schedule) and _is_used(c.other, schedule))
            set_literal(values, literal, _seems_first(next(used, settled[0]), schedule))
        self.model.clear_hints()
        self.model.proto.solution_hint.vars.extend(list(values))
        self.model.proto.solution_hint.values.extend(list(values.values()))

    def _minimise(
        self,
        objective: cp_model.LinearExpr,
        context: SolveContext,
        effort: Effort,
        hint: Schedule,
        on_schedule: Callable[[Schedule], object] | None = None,
        on_bound: Callable[[int], None] | None = None,
    ) -> CpsatResult:
        self.model.minimize(objective)
        self._hint(hint)
        solver, rate = cp_model.CpSolver(), CPSAT.work_per_deterministic_second
        parameters = solver.parameters
        parameters.num_workers, parameters.catch_sigint_signal = effort.workers, False
        parameters.random_seed = (context.options.seed + effort.seed) % 2**31
        parameters.max_deterministic_time = min(effort.work, context.work_left / rate)
        parameters.max_time_in_seconds = context.time_left
        parameters.absolute_gap_limit = 0  # It is tested in floats, which cannot tell large costs apart.
        # Without this, bounds creep tick by tick round a cycle of no-overlaps on a long horizon.
        parameters.use_strong_propagation_in_disjunctive = True
        for name, value in effort.settings.items():
            setattr(parameters, name, value)
        if on_bound:
            solver.best_bound_callback = lambda bound: on_bound(_whole(bound))
        listener = _Listener(self.variables, hint, on_schedule) if on_schedule else None
        with context.interruptible(solver.stop_search):
            if context.expired:
                return CpsatResult(None, 0, False)
            status = solver.solve(self.model, listener)
        building = CPSAT.work_per_constraint * (
            CPSAT.overhead_constraints + len(self.model.proto.constraints)
        )
        context.spend(rate * solver.response_proto.deterministic_time + building)
        if listener and listener.error:
            raise listener.error
        if status == cp_model.MODEL_INVALID:
            reason = self.model.validate().partition("\n")[0]
            if any(word in reason for word in ("overflow", "int64")):
                raise CostOverflow
            raise SolverError(f"CP-SAT refused the model: {reason}")
        if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            return CpsatResult(None, 0, status == cp_model.INFEASIBLE)
        self._reached = solver.value(objective)
        bound = self._reached if status == cp_model.OPTIMAL else _whole(solver.best_objective_bound)
        return CpsatResult(self.variables.read(solver, hint), bound, status == cp_model.OPTIMAL)


class _AllBut(Container[int]):
    def __init__(self, excluded: set[int]) -> None:
        self._excluded = excluded

    def __contains__(self, resource: object) -> bool:
        return resource not in self._excluded


class _Listener(cp_model.CpSolverSolutionCallback):
    def __init__(self, variables: Variables, onto: Schedule, receive: Callable[[Schedule], object]) -> None:
        super().__init__()
        self._variables, self._onto, self._receive = variables, onto, receive
        self.error: Exception | None = None

    def on_solution_callback(self) -> None:
        try:
            self._receive(self._variables.read(self, self._onto))
        except Exception as error:  # It would abort the process if it reached the solver's threads.
            self.error = error
            self.stop_search()


def _whole(bound: float) -> int:
    """A bound that came as a float, rounded so that it stays valid."""
    return max(0, math.ceil(bound * (1 - 1e-15) - 1e-6)) if math.isfinite(bound) else 0


def _is_used(step: Step, schedule: Schedule) -> bool:
    path = schedule[step.job]
    return path is not None and path.choices[step.stage] == step.choice


def keeps(first: Step, second: Step, order: Order, schedule: Schedule) -> bool:
    """Whether the schedule's times put the two steps' stages in this order."""
    a, b = schedule[first.job], schedule[second.job]
    if order is None or a is None or b is None:
        return False
    return all(a.times[first.stage + i] + ticks <= b.times[second.stage + j] for i, j, ticks in order)


def _seems_first(disjunction: Disjunction, schedule: Schedule) -> bool:
    """The order to hint: the one that the schedule keeps or, if they overlap, that of their starts."""
    if keeps(disjunction.one, disjunction.other, disjunction.one_first, schedule):
        return True
    a, b = schedule[disjunction.one.job], schedule[disjunction.other.job]
    if a is None or b is None or keeps(disjunction.other, disjunction.one, disjunction.other_first, schedule):
        return False
    return a.times[disjunction.one.stage] <= b.times[disjunction.other.stage]
