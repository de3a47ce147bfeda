"""The variables of the CP-SAT model: a time for each event and a literal for each operation."""

from collections.abc import Mapping
from typing import NamedTuple

from ortools.sat.python.cp_model import CpModel, CpSolver, CpSolverSolutionCallback, IntVar, LinearExpr
from ortools.sat.python.cp_model_helper import Literal

from cpsched.problem.conflicts import Step
from cpsched.problem.domain import Domain, hull
from cpsched.problem.model import Path, Problem, Schedule, Uses

Truth = Literal | bool
Linear = LinearExpr | int


class Time(NamedTuple):
    """A variable plus an offset. Events a fixed time apart share a variable, and fixed ones have none."""

    variable: IntVar | None
    offset: int
    low: int
    high: int

    @property
    def value(self) -> Linear:
        if self.variable is None:
            return self.offset
        return self.variable + self.offset if self.offset else self.variable


ZERO = Time(None, 0, 0, 0)


def negation(literal: Truth) -> Truth:
    return not literal if isinstance(literal, bool) else ~literal


class Variables:
    """A literal whose value is known is a plain bool, and never reaches the solver."""

    def __init__(self, model: CpModel, problem: Problem, domains: Mapping[int, Domain]) -> None:
        self.model, self.problem, self.domains = model, problem, domains
        self.runs: dict[int, Truth] = {}
        self.times: dict[int, list[Time]] = {}
        self.choices: dict[int, list[dict[int, Truth]]] = {}
        self._uses: dict[Uses, Truth] = {}
        for job, domain in domains.items():
            self.runs[job] = (
                model.new_bool_var("") if domain.stages and domain.may_skip else bool(domain.stages)
            )
            self.times[job] = self._times(domain) if domain.stages else []
            self.choices[job] = [self._one_of(list(stage), self.runs[job]) for stage in domain.stages]
            if not domain.stages and not domain.may_skip:
                model.add_bool_or([])

    def _times(self, domain: Domain) -> list[Time]:
        times: list[Time] = []
        for position, (low, high) in enumerate(domain.events()):
            least, most = hull(span[4:] for span in domain.stages[position - 1].values())
            if position and least == most:
                before = times[-1]
                times.append(
                    Time(before.variable, before.offset + least, before.low + least, before.high + least)
                )
            elif low == high:
                times.append(Time(None, low, low, high))
            else:
                times.append(Time(self.model.new_int_var(low, high, ""), 0, low, high))
        return times

    def _one_of(self, choices: list[int], runs: Truth) -> dict[int, Truth]:
        if len(choices) == 1:
            return {choices[0]: runs}
        if len(choices) == 2 and runs is True:
            second = self.model.new_bool_var("")
            return {choices[0]: ~second, choices[1]: second}
        literals: dict[int, Truth] = {choice: self.model.new_bool_var("") for choice in choices}
        self.model.add_exactly_one([*literals.values(), *(() if runs is True else (negation(runs),))])
        return literals

    def used(self, step: Step) -> Truth:
        return self.choices[step.job][step.stage][step.choice]

    def truth(self, uses: Uses) -> Truth:
        if uses.negated:
            return negation(self.truth(~uses))
        if uses.choices is None or self.runs[uses.job] is False:
            return self.runs[uses.job]
        if uses not in self._uses:
            stage = self.choices[uses.job][uses.stage]
            literals = [stage[choice] for choice in uses.choices if choice in stage]
            if len(literals) == len(stage):
                self._uses[uses] = self.runs[uses.job]
            elif len(literals) <= 1:
                self._uses[uses] = literals[0] if literals else False
            else:
                self._uses[uses] = any_of = self.model.new_bool_var("")
                self.model.add_exactly_one([*literals, ~any_of])
        return self._uses[uses]

    def hint(self, schedule: Schedule) -> dict[int, int]:
        """The value of each variable in a schedule, by index, as far as the domains allow it."""
        values: dict[int, int] = {}
        for job, times in self.times.items():
            path = schedule[job]
            set_literal(values, self.runs[job], path is not None)
            for position, time in enumerate(times):
                if time.variable is not None and time.variable.index not in values:
                    at = path.times[position] if path else time.low
                    values[time.variable.index] = min(time.high, max(time.low, at)) - time.offset
            for stage, literals in enumerate(self.choices[job]):
                for choice, literal in literals.items():
                    set_literal(values, literal, path is not None and path.choices[stage] == choice)
        for uses, literal in self._uses.items():
            path = schedule[uses.job]
            if not isinstance(literal, bool) and literal.index >= 0:
                values.setdefault(
                    literal.index, int(path is not None and path.choices[uses.stage] in (uses.choices or ()))
                )
        return values

    def read(self, solver: CpSolver | CpSolverSolutionCallback, onto: Schedule) -> Schedule:
        """The solver's solution, with the paths of `onto` for the jobs that the model lacks."""
        values = list(solver.response_proto.solution)

        def holds(literal: Truth) -> bool:
            if isinstance(literal, int):
                return bool(literal)
            return values[literal.index] == 1 if literal.index >= 0 else values[~literal.index] == 0

        paths = list(onto)
        for job, times in self.times.items():
            paths[job] = None
            if holds(self.runs[job]):
                choices = (
                    next(c for c, literal in stage.items() if holds(literal)) for stage in self.choices[job]
                )
                at = (
                    time.offset + (0 if time.variable is None else values[time.variable.index])
                    for time in times
                )
                paths[job] = Path(tuple(choices), tuple(at))
        return tuple(paths)


def set_literal(values: dict[int, int], literal: Truth, truth: bool) -> None:
    if not isinstance(literal, int):
        index = literal.index
        values[index if index >= 0 else ~index] = int(truth == (index >= 0))
