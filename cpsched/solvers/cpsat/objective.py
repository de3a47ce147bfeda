"""The cost and the tie-breaks of the CP-SAT model."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator

from ortools.sat.python.cp_model import IntVar, LinearExpr

from cpsched.problem.cost import change_ticks
from cpsched.problem.domain import Span, hull
from cpsched.problem.model import Path, Penalty, Schedule, Uses
from cpsched.solvers.context import CostOverflow
from cpsched.solvers.cpsat.constraints import Constraints
from cpsched.solvers.cpsat.variables import ZERO, Linear, Time, Truth, negation

Term = tuple[int, Linear]


def require_fits(cost: int) -> int:
    """CP-SAT itself checks a model for overflow, but not the sums that go into building it."""
    if cost >= 1 << 62:
        raise CostOverflow
    return cost


def total(terms: list[Term]) -> LinearExpr:
    terms = [(c, int(term) if isinstance(term, int) else term) for c, term in terms if c]
    require_fits(sum(abs(c * term if isinstance(term, int) else c) for c, term in terms))
    return LinearExpr.weighted_sum([term for _, term in terms], [c for c, _ in terms])


class Objective:
    """Each cost is what an operation must pay, plus a non-negative excess, so the first bound is useful."""

    def __init__(self, constraints: Constraints, jobs: Iterable[int]) -> None:
        self.constraints, self.variables, self.model = constraints, constraints.variables, constraints.model
        self.problem, self.jobs = constraints.problem, list(jobs)
        self._values: list[tuple[IntVar, Callable[[Schedule], int]]] = []
        self._terms: list[Term] = []
        self._peaks: list[tuple[LinearExpr, int, Callable[[Schedule], int]]] = []
        for job in self.jobs:
            self._operation_costs(job)
            self._duration_costs(job)
            self._penalties(job)
        if self._peaks:
            peak = self._variable(
                max(most for _, most, _ in self._peaks), lambda s: max(at(s) for *_, at in self._peaks)
            )
            for expression, _, _ in self._peaks:
                self.model.add(peak >= expression)
            self._terms.append((1, peak))
        self.cost = total(self._terms)

    def hint(self, schedule: Schedule) -> dict[int, int]:
        return {variable.index: value(schedule) for variable, value in self._values}

    def _variable(self, most: int, value: Callable[[Schedule], int]) -> IntVar:
        variable = self.model.new_int_var(0, require_fits(most), "")
        self._values.append((variable, lambda schedule: max(0, min(most, value(schedule)))))
        return variable

    def _excess(
        self, expression: Linear, most: int, when: Truth, value: Callable[[Schedule], int], grain: int = 1
    ) -> Linear:
        """A variable that is at least zero and, if `when`, at least the expression in grains."""
        if most <= 0:
            return 0
        excess = self._variable(most, value)
        constraint = self.model.add(excess * grain >= expression)
        if when is not True:
            constraint.only_enforce_if(when)
        return excess

    def _any(self, job: int, stage: int, choices: Iterable[int]) -> Truth:
        return self.variables.truth(Uses(job, stage, tuple(choices)))

    def _operation_costs(self, job: int) -> None:
        stages, runs = self.problem.jobs[job].stages, self.variables.runs[job]
        self._terms.append((self.problem.jobs[job].skip_cost or 0, negation(runs)))
        for stage, literals in enumerate(self.variables.choices[job]):
            least = min(stages[stage][choice].cost for choice in literals)
            self._terms.append((least, runs))
            self._terms += [
                (stages[stage][choice].cost - least, literal) for choice, literal in literals.items()
            ]

    def _duration_costs(self, job: int) -> None:
        stages, times = self.problem.jobs[job].stages, self.variables.times[job]
        for stage, spans in enumerate(self.variables.domains[job].stages):
            by_rate: dict[int, dict[int, Span]] = defaultdict(dict)
            for choice, span in spans.items():
                by_rate[stages[stage][choice].rate][choice] = span
            by_rate.pop(0, None)
            for rate, group in by_rate.items():
                when = self._any(job, stage, group)
                least, most = hull(span[4:] for span in group.values())
                over = times[stage + 1].value - times[stage].value - least
                value = _on_path(
                    job, stage, group, lambda p, s=stage, least=least: p.times[s + 1] - p.times[s] - least
                )
                self._terms += [(rate * least, when), (rate, self._excess(over, most - least, when, value))]

    def _penalties(self, job: int) -> None:
        stages = self.problem.jobs[job].stages
        for stage, spans in enumerate(self.variables.domains[job].stages):
            groups: dict[tuple[Penalty, int], list[int]] = defaultdict(list)
            for choice in spans:
                penalties = stages[stage][choice].penalties
                for position, penalty in enumerate(penalties):
                    groups[penalty, penalties[:position].count(penalty)].append(choice)
            for (penalty, _), choices in groups.items():
                low, high = hull(spans[choice][:2] for choice in choices)
                time = self.variables.times[job][stage]._replace(low=low, high=high)
                terms = self._penalty(job, stage, choices, penalty, time, self.problem.grain)
                if penalty.peak:
                    grain = self.problem.grain
                    most = penalty.step + max(penalty.at(low // grain), penalty.at(high // grain))
                    value = _on_path(
                        job, stage, choices, lambda p, s=stage, due=penalty, g=grain: due.at(p.times[s] // g)
                    )
                    self._peaks.append((total(terms), most, value))
                else:
                    self._terms += terms

    def _penalty(
        self, job: int, stage: int, choices: list[int], penalty: Penalty, time: Time, grain: int
    ) -> list[Term]:
        """The terms of a penalty on the job's event `stage`, which may be its end, if it takes `choices`."""
        chosen = min(stage, len(self.problem.jobs[job].stages) - 1)
        when = self._any(job, chosen, choices)
        low, high = time.low // grain, time.high // grain
        best = min(high, max(low, penalty.target))
        terms: list[Term] = [(penalty._replace(step=0).at(best), when)]

        def value(of: Callable[[int], int]) -> Callable[[Schedule], int]:
            return _on_path(job, chosen, choices, lambda path: of(path.times[stage] // grain))

        if penalty.late:
            over = time.value - (best + 1) * grain + 1
            late = self._excess(over, high - best, when, value(lambda t: t - best), grain)
            terms.append((penalty.late, late))
        if penalty.early:
            under = best * grain - time.value
            early = self._excess(under, best - low, when, value(lambda t: best - t), grain)
            terms.append((penalty.early, early))
        if penalty.step and high >= penalty.target:
            reached = self._variable(1, value(lambda t: int(t >= penalty.target)))
            whole = self.variables.times[job][stage]
            self.constraints.at_least(whole, ZERO, 1 - penalty.target * grain, (when, ~reached))
            terms.append((penalty.step, reached))
        return terms

    def tie_breaks(self) -> list[LinearExpr]:
        """The shift, the omissions and the drift, as `cost.score` counts them."""
        shift: list[Term] = []
        omissions: list[Term] = []
        drift: list[Term] = []
        for index in self.jobs:
            job = self.problem.jobs[index]
            if job.timetable:
                omissions.append((len(job.stages), negation(self.variables.runs[index])))
            for stage, literals in enumerate(self.variables.choices[index]):
                operations = {choice: job.stages[stage][choice] for choice in literals}
                omissions += [(op.omission, literals[choice]) for choice, op in operations.items()]
                drift += [
                    (op.change * change_ticks(self.problem), literals[c]) for c, op in operations.items()
                ]
                shift += self._distances(index, stage, {c: op.preferred for c, op in operations.items()})
                drift += self._distances(index, stage, {c: op.timetabled for c, op in operations.items()})
        return [total(shift), total(omissions), total(drift)]

    def _distances(self, job: int, stage: int, targets: dict[int, int | None]) -> Iterator[Term]:
        """How far a stage starts from the target of the choice that it takes."""
        for target in dict.fromkeys(targets.values()):
            if target is not None:
                choices = [choice for choice in targets if targets[choice] == target]
                time = self.variables.times[job][stage]
                yield from self._penalty(job, stage, choices, Penalty(target, 1, 1), time, 1)


def _on_path(
    job: int, stage: int, choices: Iterable[int], value: Callable[..., int]
) -> Callable[[Schedule], int]:
    """A schedule's value for a variable that is zero unless the job takes one of these choices."""

    def evaluate(schedule: Schedule) -> int:
        path: Path | None = schedule[job]
        return value(path) if path and path.choices[stage] in choices else 0

    return evaluate
