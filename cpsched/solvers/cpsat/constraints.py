"""The constraints of the CP-SAT model."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise

from ortools.sat.python.cp_model import IntervalVar, IntVar, LinearExpr

from cpsched.problem.cancellation import checkpoint
from cpsched.problem.conflicts import Disjunction, Order, Step
from cpsched.problem.domain import hull
from cpsched.problem.model import Hold, Rule, Sharing
from cpsched.solvers.cpsat.variables import ZERO, Time, Truth, Variables, negation


class Constraints:
    def __init__(self, variables: Variables) -> None:
        self.variables, self.model, self.problem = variables, variables.model, variables.problem
        self.orders: dict[object, tuple[IntVar, list[Disjunction]]] = {}
        """For each pair of stages, the literal that is true if the first job goes first."""

    def clause(self, literals: Iterable[Truth]) -> None:
        open_ = [literal for literal in literals if literal is not False]
        if not any(literal is True for literal in open_):
            self.model.add_bool_or(open_)

    def at_least(self, first: Time, second: Time, ticks: int, when: Sequence[Truth] = ()) -> None:
        """`second` is at least `ticks` after `first`, if all of `when` are true."""
        same = first.variable is second.variable
        least = second.offset - first.offset if same else second.low - first.high
        if least >= ticks or any(literal is False for literal in when):
            return
        if same or second.high - first.low < ticks:
            self.clause(map(negation, when))
            return
        if first.variable is None or second.variable is None:
            difference = second.variable if first.variable is None else -first.variable
        else:
            difference = second.variable - first.variable
        assert difference is not None
        constraint = self.model.add(difference >= ticks + first.offset - second.offset)
        if conditions := [literal for literal in when if literal is not True]:
            constraint.only_enforce_if(conditions)

    def durations_and_windows(self) -> None:
        """What holds for every choice of a stage is stated outright, and the rest for each choice."""
        for job, domain in self.variables.domains.items():
            checkpoint()
            times, last = self.variables.times[job], len(domain.stages) - 1
            for stage, spans in enumerate(domain.stages):
                start, end = times[stage], times[stage + 1]
                least, most = hull(span[4:] for span in spans.values())
                self.at_least(start, end, least)
                self.at_least(end, start, -most)
                for choice, span in spans.items():
                    when = (self.variables.choices[job][stage][choice],)
                    if span.min_duration > least:
                        self.at_least(start, end, span.min_duration, when)
                    if span.max_duration < most:
                        self.at_least(end, start, -span.max_duration, when)
                    for time, anchor in ((start, 0), (end, 1))[: 1 + (stage == last)]:
                        low, high = span.bounds(anchor)
                        if low > time.low or high < time.high:
                            self.at_least(ZERO, time, low, when)
                            self.at_least(time, ZERO, -high, when)

    def connected_routes(self) -> None:
        """A chosen operation leads to one of its successors, and follows one that leads to it."""
        for job, stages in self.variables.choices.items():
            for stage, (here, there) in enumerate(pairwise(stages)):
                operations = self.problem.jobs[job].stages[stage]
                feeders: dict[int, list[Truth]] = defaultdict(list)
                for choice, literal in here.items():
                    successors = operations[choice].successors
                    onward = list(there) if successors is None else [s for s in successors if s in there]
                    if len(onward) < len(there):
                        self.clause([negation(literal), *(there[successor] for successor in onward)])
                    for successor in onward:
                        feeders[successor].append(literal)
                for successor, literal in there.items():
                    if len(feeders[successor]) < len(here):
                        self.clause([negation(literal), *feeders[successor]])

    def one_goes_first(self, disjunctions: Iterable[Disjunction]) -> None:
        """Disjunctions of one kind between two stages share a literal, whichever choices are taken."""
        for disjunction in disjunctions:
            checkpoint()
            one, other = disjunction.one, disjunction.other
            both = [self.variables.used(one), self.variables.used(other)]
            if disjunction.one_first is None and disjunction.other_first is None:
                self.clause(map(negation, both))
            elif disjunction.one_first is None or disjunction.other_first is None:
                self._keep(one, other, disjunction.one_first, both)
                self._keep(other, one, disjunction.other_first, both)
            else:
                key = one.job, one.stage, other.job, other.stage, disjunction.kind
                if key not in self.orders:
                    self.orders[key] = self.model.new_bool_var(""), []
                first, settled = self.orders[key]
                settled.append(disjunction)
                self._keep(one, other, disjunction.one_first, [first, *both])
                self._keep(other, one, disjunction.other_first, [~first, *both])

    def _keep(self, first: Step, second: Step, order: Order, when: list[Truth]) -> None:
        times = self.variables.times
        for before, after, ticks in order or ():
            self.at_least(
                times[first.job][first.stage + before], times[second.job][second.stage + after], ticks, when
            )

    def no_overlap(self) -> set[int]:
        """An optional interval for each hold, and a no-overlap for each resource. Returns those covered.

        No-overlap cannot state groups or queues, nor let a job overlap itself. Such resources are left
        to `one_goes_first`.
        """
        held: dict[int, list[tuple[Step, Hold]]] = defaultdict(list)
        for job, domain in self.variables.domains.items():
            for stage, spans in enumerate(domain.stages):
                for choice in spans:
                    for hold in self.problem.jobs[job].stages[stage][choice].holds:
                        held[hold.resource].append((Step(job, stage, choice), hold))
        covered = set()
        intervals: dict[object, IntervalVar] = {}
        for resource, holds in held.items():
            checkpoint()
            if self.problem.resources[resource].sharing == Sharing.EXCLUSIVE and self._are_plain(holds):
                covered.add(resource)
                for step, hold in holds:
                    if (step, hold[1:]) not in intervals:
                        intervals[step, hold[1:]] = self._interval(step, hold)
                self.model.add_no_overlap([intervals[step, hold[1:]] for step, hold in holds])
        return covered

    def _are_plain(self, holds: list[tuple[Step, Hold]]) -> bool:
        """Whether no hold has a group, and each of a job's holds ends before its next one starts."""
        by_job: dict[int, list[tuple[Step, Hold]]] = defaultdict(list)
        for step, hold in holds:
            if hold.group or hold.end_offset - hold.start_offset > self.problem.end - self.problem.start:
                return False
            stages = self.variables.domains[step.job].stages
            for earlier, before in by_job[step.job]:
                if earlier.stage == step.stage and earlier.choice != step.choice:
                    continue
                between = stages[earlier.stage + before.end_anchor : step.stage + hold.start_anchor]
                apart = sum(min(span.min_duration for span in spans.values()) for spans in between)
                if earlier.stage == step.stage or apart + hold.start_offset < before.end_offset:
                    return False
            by_job[step.job].append((step, hold))
        return True

    def _interval(self, step: Step, hold: Hold) -> IntervalVar:
        times, used = self.variables.times[step.job], self.variables.used(step)
        span = self.variables.domains[step.job].stages[step.stage][step.choice]
        start = times[step.stage + hold.start_anchor].value + hold.start_offset
        stretch, fixed = hold.end_anchor - hold.start_anchor, hold.end_offset - hold.start_offset
        least, most = fixed + stretch * span.min_duration, fixed + stretch * span.max_duration
        if least == most:
            return self.model.new_optional_fixed_size_interval_var(start, least, used, "")
        end = times[step.stage + hold.end_anchor].value + hold.end_offset
        return self.model.new_optional_interval_var(
            start, self.model.new_int_var(least, most, ""), end, used, ""
        )

    def rules(self, rules: Iterable[Rule]) -> None:
        variables = self.variables
        for row in (row for rule in rules for row in rule.rows):
            when = [variables.truth(uses) for uses in row.when]
            if any(literal is False for literal in when):
                continue
            terms = [(c, variables.times[job][position].value) for c, (job, position) in row.times]
            terms += [(c, variables.truth(uses)) for c, uses in row.uses]
            constant = sum(c * term for c, term in terms if isinstance(term, int))
            open_ = [(c, term) for c, term in terms if not isinstance(term, int)]
            if open_:
                total = LinearExpr.weighted_sum([term for _, term in open_], [c for c, _ in open_])
                constraint = self.model.add(total >= row.least - constant)
                constraint.only_enforce_if([literal for literal in when if literal is not True])
            elif constant < row.least:
                self.clause(map(negation, when))
