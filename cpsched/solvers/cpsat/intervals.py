"""Occupations and possessions as optional intervals, kept apart by no-overlap constraints."""

from collections import defaultdict
from collections.abc import Container, Iterator
from itertools import combinations
from typing import NamedTuple

from ortools.sat.python.cp_model import IntervalVar, IntVar

from cpsched.problem.cancellation import checkpoint
from cpsched.problem.conflicts import related
from cpsched.problem.domain import hull
from cpsched.problem.model import Hold, Resource, Schedule, Sharing, Uses
from cpsched.solvers.cpsat.variables import Variables


class _Occupation(NamedTuple):
    """One hold, of all the operations of a stage that have it, with its earliest start and latest end."""

    start: int
    end: int
    uses: Uses
    hold: Hold


class Intervals:
    def __init__(self, variables: Variables) -> None:
        self.variables, self.model, self.problem = variables, variables.model, variables.problem
        self._intervals: dict[object, IntervalVar] = {}
        self._durations: list[tuple[IntVar, int, int, int, int]] = []
        self._stated: set[tuple[int, ...]] = set()

    def keep_apart(self, resources: Container[int] | None) -> set[int]:
        """State these resources, or all. Returns those that then need no order literals.

        A track or cell for one train at a time has one no-overlap. Where some may share it (trains against
        a possession, or one direction against the other) each pair that can meet has one. A headway has one
        at the entry and one at the exit; that neither train overtakes is left to an order literal.
        """
        covered = set()
        for index, holders in self._holders(resources).items():
            checkpoint()
            resource = self.problem.resources[index]
            if any(self._is_endless(hold) for _, _, hold in holders):
                continue
            if resource.sharing == Sharing.EXCLUSIVE:
                covered.add(index)
                self._exclude(resource, [self._occupation(*key, each) for key, each in holders.items()])
            elif resource.sharing == Sharing.QUEUE and resource.headway:
                for end in (0, 1):
                    gates = [
                        self._occupation(job, stage, _gate(hold, end, resource.headway), choices)
                        for (job, stage, hold), choices in holders.items()
                    ]
                    self._exclude(resource._replace(sharing=Sharing.EXCLUSIVE), gates)
        return covered

    def hint(self, schedule: Schedule) -> dict[int, int]:
        values = {}
        for variable, job, stage, least, most in self._durations:
            ticks = path.times[stage + 1] - path.times[stage] if (path := schedule[job]) else least
            values[variable.index] = min(most, max(least, ticks))
        return values

    def _holders(self, resources: Container[int] | None) -> dict[int, dict[tuple[int, int, Hold], list[int]]]:
        """By resource, then by job, stage and hold: the choices that have it."""
        holders: dict[int, dict[tuple[int, int, Hold], list[int]]] = defaultdict(lambda: defaultdict(list))
        for job, domain in self.variables.domains.items():
            for stage, spans in enumerate(domain.stages):
                for choice in spans:
                    for hold in dict.fromkeys(self.problem.jobs[job].stages[stage][choice].holds):
                        if resources is None or hold.resource in resources:
                            holders[hold.resource][job, stage, hold].append(choice)
        return holders

    def _is_endless(self, hold: Hold) -> bool:
        """Such as a speed limit with no end, which is only a bound on the others' times."""
        return hold.end_offset - hold.start_offset > self.problem.end - self.problem.start

    def _occupation(self, job: int, stage: int, hold: Hold, choices: list[int]) -> _Occupation:
        spans = [self.variables.domains[job].stages[stage][choice] for choice in choices]
        start = min(span.bounds(hold.start_anchor)[0] for span in spans) + hold.start_offset
        end = max(span.bounds(hold.end_anchor)[1] for span in spans) + hold.end_offset
        return _Occupation(start, end, Uses(job, stage, tuple(choices)), hold)

    def _exclude(self, resource: Resource, occupations: list[_Occupation]) -> None:
        for crowd in _crowds(occupations):
            if self._all_exclude(resource, crowd):
                self._no_overlap(crowd)
                continue
            for position, one in enumerate(crowd):
                checkpoint()
                for other in crowd[position + 1 :]:
                    if other.start >= one.end:
                        break
                    if one.uses.job != other.uses.job and related(resource, one.hold, other.hold):
                        self._no_overlap([one, other])

    def _all_exclude(self, resource: Resource, crowd: list[_Occupation]) -> bool:
        """Whether no two may overlap: no two jobs share a group, and no job overlaps itself."""
        by_job: dict[int, list[_Occupation]] = defaultdict(list)
        owners: dict[int, int] = {}
        for each in crowd:
            by_job[each.uses.job].append(each)
            if each.hold.group and owners.setdefault(each.hold.group, each.uses.job) != each.uses.job:
                return False
        in_order = (sorted(own, key=lambda each: each.uses) for own in by_job.values())
        return len(by_job) > 1 and all(
            self._are_apart(*two) for own in in_order for two in combinations(own, 2)
        )

    def _are_apart(self, first: _Occupation, second: _Occupation) -> bool:
        """Whether two holds of one job are alternatives, or the first always ends before the second."""
        job, stage, choices, _ = first.uses
        if stage == second.uses.stage:
            return set(choices or ()).isdisjoint(second.uses.choices or ())
        stages = self.variables.domains[job].stages
        between = stages[stage + first.hold.end_anchor : second.uses.stage + second.hold.start_anchor]
        apart = sum(min(span.min_duration for span in spans.values()) for spans in between)
        return apart + second.hold.start_offset >= first.hold.end_offset

    def _no_overlap(self, occupations: list[_Occupation]) -> None:
        intervals = [self._interval(each) for each in occupations]
        key = tuple(sorted(each.index for each in intervals))
        if key not in self._stated:
            self._stated.add(key)
            self.model.add_no_overlap(intervals)

    def _interval(self, occupation: _Occupation) -> IntervalVar:
        """It is present if the train takes one of the routes or tracks that have the hold."""
        uses, hold = occupation.uses, occupation.hold
        key = uses, hold._replace(resource=0, group=0)
        if key not in self._intervals:
            job, stage, choices, _ = uses
            times, present = self.variables.times[job], self.variables.truth(uses)
            spans = self.variables.domains[job].stages[stage]
            least, most = hull(spans[choice][4:] for choice in choices or ())
            start = times[stage + hold.start_anchor].value + hold.start_offset
            stretch, fixed = hold.end_anchor - hold.start_anchor, hold.end_offset - hold.start_offset
            if least == most or not stretch:
                size = fixed + stretch * least
                interval = self.model.new_optional_fixed_size_interval_var(start, size, present, "")
            else:
                duration = self.model.new_int_var(least, most, "")
                self._durations.append((duration, job, stage, least, most))
                end = times[stage + hold.end_anchor].value + hold.end_offset
                interval = self.model.new_optional_interval_var(start, duration + fixed, end, present, "")
            self._intervals[key] = interval
        return self._intervals[key]


def _gate(hold: Hold, end: int, headway: int) -> Hold:
    """The headway that follows a hold's start (0) or end (1)."""
    offset, anchor = (hold.end_offset, hold.end_anchor) if end else (hold.start_offset, hold.start_anchor)
    return Hold(hold.resource, offset, offset + headway, 0, anchor, anchor)


def _crowds(occupations: list[_Occupation]) -> Iterator[list[_Occupation]]:
    """The occupations in order of start, split wherever none before can meet any after."""
    crowd: list[_Occupation] = []
    reach = 0
    for each in sorted(occupations):
        if crowd and each.start >= reach:
            yield crowd
            crowd = []
        reach = max(reach, each.end) if crowd else each.end
        crowd.append(each)
    yield crowd
