"""The constraints of the CP-SAT model."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from ortools.sat.python.cp_model import IntVar, LinearExpr

from cpsched.problem.cancellation import checkpoint
from cpsched.problem.conflicts import Disjunction, Order, Step
from cpsched.problem.domain import hull
from cpsched.problem.model import Rule, Uses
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
        for alike, uses in _merged(disjunctions):
            checkpoint()
            disjunction = alike[0]
            one, other = disjunction.one, disjunction.other
            both = [self.variables.truth(each) for each in uses]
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
                settled += alike
                self._keep(one, other, disjunction.one_first, [first, *both])
                self._keep(other, one, disjunction.other_first, [~first, *both])

    def _keep(self, first: Step, second: Step, order: Order, when: list[Truth]) -> None:
        times = self.variables.times
        for before, after, ticks in order or ():
            self.at_least(
                times[first.job][first.stage + before], times[second.job][second.stage + after], ticks, when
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


def _merged(disjunctions: Iterable[Disjunction]) -> Iterator[tuple[list[Disjunction], tuple[Uses, Uses]]]:
    """Those that demand the same of every pair from two sets of choices, with the two sets."""
    demands: dict[object, dict[int, list[Disjunction]]] = defaultdict(lambda: defaultdict(list))
    for each in disjunctions:
        key = each.one[:2], each.other[:2], each.kind, each.one_first, each.other_first
        demands[key][each.one.choice].append(each)
    for rows in demands.values():
        blocks: dict[tuple[int, ...], list[Disjunction]] = defaultdict(list)
        for row in rows.values():
            blocks[tuple(sorted(each.other.choice for each in row))] += row
        for others, alike in blocks.items():
            ones = tuple(sorted({each.one.choice for each in alike}))
            yield alike, (Uses(*alike[0].one[:2], ones), Uses(*alike[0].other[:2], others))
