"""The rows that make the columns a valid schedule."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import product
from typing import NamedTuple

from cpsched.problem.conflicts import Disjunction, Order
from cpsched.problem.model import Event, Rule
from cpsched.solvers.milp.program import FALSE, TRUE, Linear, total, weighted
from cpsched.solvers.milp.variables import Variables


class Meeting(NamedTuple):
    """Two stages of different jobs, of which one must go first."""

    one: Event
    other: Event
    kind: object


Demands = dict[tuple[Order, Order], dict[int, set[int]]]
"""For each pair of what the two orders demand: the first job's choices, and those that each excludes."""


class _Arc(NamedTuple):
    ticks: int
    when: tuple[Linear, ...]


def meetings(disjunctions: Iterable[Disjunction]) -> dict[Meeting, Demands]:
    found: dict[Meeting, Demands] = defaultdict(lambda: defaultdict(lambda: defaultdict(set)))
    for one, other, one_first, other_first, _, kind in disjunctions:
        meeting = Meeting(Event(one.job, one.stage), Event(other.job, other.stage), kind)
        found[meeting][one_first, other_first][one.choice].add(other.choice)
    return found


class Constraints:
    def __init__(self, variables: Variables) -> None:
        self.variables, self.program = variables, variables.program
        self._arcs: dict[tuple[Event, Event], list[_Arc]] = defaultdict(list)

    def job(self, job: int) -> None:
        domain = self.variables.domains[job]
        if not domain.stages and not domain.may_skip:
            self.program.forbid()
        for stage in range(len(domain.stages)):
            self._one_choice(job, stage)
            self._windows(job, stage)
            self._durations(job, stage)
            if stage + 1 < len(domain.stages):
                self._successors(job, stage)
            if self.variables.unit > 1:
                self._own_ranks(job, stage)

    def _one_choice(self, job: int, stage: int) -> None:
        self.program.equate(total(self.variables.choices[job][stage].values()), self.variables.runs[job])

    def _windows(self, job: int, stage: int) -> None:
        spans = self.variables.domains[job].stages[stage]
        for anchor in (0, 1):
            time = self.variables.times[job][stage + anchor]
            windows = {choice: span.bounds(anchor) for choice, span in spans.items()}
            self._between(job, stage, time, windows)

    def _durations(self, job: int, stage: int) -> None:
        start, end = self.variables.times[job][stage : stage + 2]
        spans, unit = self.variables.domains[job].stages[stage], self.variables.unit
        limits = {choice: (span.min_duration, span.max_duration + unit - 1) for choice, span in spans.items()}
        self._between(job, stage, end - start, limits)

    def _between(self, job: int, stage: int, amount: Linear, ticks: dict[int, tuple[int, int]]) -> None:
        """Keep the amount within the limits of the choice taken, with no need of a big-M."""
        unit = self.variables.unit
        for side, sign in enumerate((1, -1)):
            limits = {choice: pair[side] // unit for choice, pair in ticks.items()}
            limit = self.variables.chosen(job, stage, limits, skipped=amount.constant)
            self.program.require(sign * (amount - limit))

    def _successors(self, job: int, stage: int) -> None:
        """Choices that lead only into a set of successors are taken no more than that set is."""
        takes, usable = self.variables.takes, self.variables.choices[job]
        operations = self.variables.problem.jobs[job].stages[stage]
        onward = {
            choice: frozenset(usable[stage + 1] if allowed is None else usable[stage + 1].keys() & allowed)
            for choice in usable[stage]
            for allowed in [operations[choice].successors]
        }
        for targets in dict.fromkeys(onward.values()):
            if len(targets) < len(usable[stage + 1]):
                sources = [choice for choice, successors in onward.items() if successors <= targets]
                self.program.require(takes(job, stage + 1, targets) - takes(job, stage, sources))

    def _own_ranks(self, job: int, stage: int) -> None:
        variables = self.variables
        operations = variables.problem.jobs[job].stages[stage]
        usable = variables.choices[job][stage]
        if any(operations[choice].min_duration == 0 for choice in usable):
            rise = variables.rank(Event(job, stage + 1)) - variables.rank(Event(job, stage))
            self.program.require(rise)
            instants = [choice for choice in usable if operations[choice].max_duration == 0]
            self.program.require(-rise, [variables.takes(job, stage, instants)])

    def meeting(self, meeting: Meeting, demands: Demands) -> None:
        """One binary says which goes first, for all the choices in conflict."""
        one, other, _ = meeting
        leads = self._order_variable(meeting, demands)
        for (one_first, other_first), choices in demands.items():
            for both in self._both_taken(meeting, choices):
                if one_first is None and other_first is None:
                    self.program.forbid(*both)
                    continue
                settled = FALSE if one_first is None else TRUE if other_first is None else leads
                self._order(one, other, one_first, (*both, settled))
                self._order(other, one, other_first, (*both, 1 - settled))
                if settled is not leads and leads.terms:
                    self.program.forbid(*both, leads if one_first is None else 1 - leads)

    def _order_variable(self, meeting: Meeting, demands: Demands) -> Linear:
        if all(None in orders for orders in demands):
            return FALSE
        names = (*meeting.one, *meeting.other, len(self.program.columns))
        return self.program.binary("leads_{}_{}_{}_{}_{}".format(*names))

    def _both_taken(self, meeting: Meeting, choices: dict[int, set[int]]) -> Iterator[tuple[Linear, Linear]]:
        """Choices that conflict with the same set share their rows."""
        alike: dict[frozenset[int], list[int]] = defaultdict(list)
        for choice, others in choices.items():
            alike[frozenset(others)].append(choice)
        for theirs, ours in alike.items():
            yield self.variables.takes(*meeting.one, ours), self.variables.takes(*meeting.other, theirs)

    def _order(self, first: Event, second: Event, order: Order, when: tuple[Linear, ...]) -> None:
        variables = self.variables
        for first_anchor, second_anchor, ticks in order or ():
            before = Event(first.job, first.position + first_anchor)
            after = Event(second.job, second.position + second_anchor)
            gap = variables.time(after) - variables.time(before)
            self.program.require(gap - ticks // variables.unit, when)
            if variables.unit > 1 and 0 <= ticks < variables.unit:
                self.program.require(variables.rank(after) - variables.rank(before) - min(ticks, 1), when)
            self._arcs[before, after].append(_Arc(ticks, when))

    def no_swaps(self) -> None:
        """Two events never wait for each other. This is implied, but hidden from the LP relaxation."""
        for (before, after), arcs in self._arcs.items():
            if before < after:
                for forth, back in product(arcs, self._arcs.get((after, before), ())):
                    if forth.ticks + back.ticks > 0:
                        self.program.forbid(*forth.when, *back.when)

    def rule(self, rule: Rule) -> None:
        variables = self.variables
        for row in rule.rows:
            if all(variables.times[event.job] for _, event in row.times):
                times = [(factor, variables.time(event)) for factor, event in row.times]
                uses = [(factor, variables.literal(each)) for factor, each in row.uses]
                when = [variables.literal(each) for each in row.when]
                self.program.require(weighted(times + uses) - row.least, when)
