"""A possession as a job: for each part a stage of work, then a stage that waits for the next part.

Part `k` starts at event `2 * k` and ends at event `2 * k + 1`. Parts that are not needed take no time,
so the last event is the end of the last part.
"""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise, product
from typing import NamedTuple

from cpsched.problem.lowering.context import WORKS, LoweringContext, StageGraph, build_stage_graph
from cpsched.problem.lowering.holds import closed_keys, track_limits
from cpsched.problem.model import FOREVER, Hold, Job, Operation, Penalty
from cpsched.railway.instance import Instance, margins, network_index, sharing
from cpsched.railway.network_index import site
from cpsched.railway.periods import Period
from cpsched.railway.works import Possession


class PossessionTag(NamedTuple):
    working: bool = False
    crews: tuple[str, ...] = ()
    divided: bool = False
    """The part is one of several, so its length is open."""


class _State(NamedTuple):
    """What the stage after a part must do: bound and price the part's end, and rest its crews."""

    may_end: bool = True
    may_go_on: bool = False
    ends: tuple[int, int] = (-FOREVER, FOREVER)
    penalties: tuple[Penalty, ...] = ()


class _Stretch(NamedTuple):
    """Ticks `first`..`last`, over which the overtime worked so far is linear in time."""

    first: int
    last: int
    overtime: bool


Move = tuple[Operation, PossessionTag, _State]
_DONE = _State()


class PossessionJob(NamedTuple):
    possession: Possession
    job: Job
    graph: StageGraph[PossessionTag]
    work: int
    overhead: int
    """The ticks of set-up and buffer in each part."""


def lower_possession(instance: Instance, possession: Possession, context: LoweringContext) -> PossessionJob:
    return _Builder(instance, possession, context).build()


class _Builder:
    def __init__(self, instance: Instance, possession: Possession, context: LoweringContext) -> None:
        self.instance, self.possession, self.context = instance, possession, context
        split = possession.split
        self.work = context.up(possession.work_time(context.step))
        setup = context.up(split.setup) if split else 0
        self.overhead = context.up(sum(possession.buffers(context.step))) + setup
        self.least = max(1, context.up(split.least)) if split else self.work
        self.parts = max(1, min(split.parts, self.work // self.least)) if split else 1
        self.crews = {crew.id: crew for crew in instance.crews}
        self.earliest = min(window.earliest for window in possession.start)
        self.latest = (
            max(window.latest for window in possession.start) + (self.work + self.overhead) * context.step
        )

    def build(self) -> PossessionJob:
        stages = [partial(stage, part) for part in range(self.parts) for stage in (self._work, self._pause)]
        graph = build_stage_graph(
            _State(False, True), lambda at, state: stages[at](state), range(len(stages))
        )
        job = Job(f"possession {self.possession.id}", graph.stages)
        return PossessionJob(self.possession, job, graph, self.work, self.overhead)

    def _work(self, part: int, state: _State) -> Iterator[Move]:
        possession, context = self.possession, self.context
        if not state.may_go_on:
            yield Operation(0, 0), PossessionTag(), _DONE
            return
        whole, closing = self.work + self.overhead, tuple(self._closing())
        lengths = [(whole, whole, False)] if part == 0 else []
        if self.parts > 1:
            lengths.append((self.least + self.overhead, whole - self.least * max(1, part), True))
        for crews in self._crew_choices():
            holds = closing + tuple(self._crew_holds(crews))
            for (least, most, divided), window in product(lengths, possession.start):
                wish = None if part else window.preferred
                preferred = None if wish is None else context.down(wish + context.step // 2)
                blank = Operation(least, most, holds=holds, preferred=preferred, omission=int(part > 0))
                going_on = _State(part > 0 or not divided, divided and part + 1 < self.parts)
                for opens, closes in self._open_hours(crews):
                    first, last = max(opens, context.up(window.earliest)), context.down(window.latest)
                    for operation, after in self._priced(blank, first, min(last, closes - least), closes):
                        onward = going_on._replace(ends=after.ends, penalties=after.penalties)
                        yield operation, PossessionTag(True, crews, divided), onward
        if part == 0 and possession.value is not None:
            forever = tuple(Hold(r, -FOREVER, FOREVER, WORKS) for r in self._limits("before"))
            at = context.down(self.earliest)
            declined = Operation(
                0, 0, at, at, forever, cost=context.cost(possession.value), omission=2 * self.parts
            )
            yield declined, PossessionTag(), _State(False, False)

    def _pause(self, part: int, state: _State) -> Iterator[Move]:
        blank = Operation(0, 0, *state.ends, penalties=state.penalties)
        if state.may_go_on:
            yield blank._replace(min_duration=1, max_duration=FOREVER), PossessionTag(), _State(False, True)
        if state.may_end or not state.may_go_on:
            ends_now = state.may_end and state != _DONE
            yield blank._replace(holds=tuple(self._ending()) if ends_now else ()), PossessionTag(), _DONE

    def _crew_choices(self) -> list[tuple[str, ...]]:
        return [crews for crews in product(*self.possession.crews) if len(set(crews)) == len(crews)]

    def _open_hours(self, crews: tuple[str, ...]) -> list[tuple[int, int]]:
        """The stretches, in ticks, that lie within the working hours and one shift of each crew."""
        hours = self.possession.hours
        calendars = [[(shift.start, shift.end) for shift in self.crews[crew].shifts] for crew in crews]
        stretches = list(hours.daily(self.earliest, self.latest)) if hours else [(self.earliest, self.latest)]
        for shifts in filter(None, calendars):
            both = ((max(a, c), min(b, d)) for (a, b), (c, d) in product(stretches, shifts))
            stretches = [(start, end) for start, end in both if start < end]
        return [(self.context.up(start), self.context.down(end)) for start, end in stretches]

    def _priced(
        self, blank: Operation, first: int, last: int, closes: int
    ) -> Iterator[tuple[Operation, _State]]:
        """The work for each stretch that it may start in and each that it may end in, with its overtime."""
        context, possession = self.context, self.possession
        base = context.rate(1) if self.instance.objective == "travel_time" else 0
        rate = context.rate(possession.overtime_cost)
        stretches = self._stretches(first, closes)
        for start, end in product(stretches, stretches):
            low = max(first, start.first, end.first - blank.max_duration)
            high = min(last, start.last, end.last - blank.min_duration)
            if low > high or end.first < start.first:
                continue
            operation = blank._replace(earliest=low, latest=high, rate=base)
            after = _State(ends=(end.first, end.last))
            if start == end:
                yield operation._replace(rate=base + rate * start.overtime), after
                continue
            middle = context.cost(possession.overtime_cost, self._overtime(start.last, end.first))
            head = (Penalty(start.last, early=rate),) if start.overtime else ()
            tail = (Penalty(end.first, late=rate),) if end.overtime else ()
            yield operation._replace(cost=middle, penalties=head), after._replace(penalties=tail)

    def _stretches(self, first: int, last: int) -> list[_Stretch]:
        normal, context = self.possession.normal_hours, self.context
        if normal is None or not self.possession.overtime_cost or first >= last:
            return [_Stretch(first, last, False)]
        changes = [edge for day in normal.daily(first * context.step, last * context.step) for edge in day]
        cuts = {
            cut for edge in changes for cut in (context.down(edge), context.up(edge)) if first < cut < last
        }
        stretches = []
        for start, end in pairwise(sorted({first, last, *cuts})):
            overtime = self._overtime(start, end)
            if 0 < overtime < (end - start) * context.step:
                # The hours change between two ticks, so each tick is a stretch of its own.
                stretches += [_Stretch(start, start, False), _Stretch(end, end, False)]
            else:
                stretches.append(_Stretch(start, end, overtime > 0))
        return stretches

    def _overtime(self, first: int, last: int) -> int:
        """The seconds outside normal hours between two ticks."""
        start, end = first * self.context.step, last * self.context.step
        normal = (self.possession.normal_hours or Period(0, 0)).daily(start, end)
        return end - start - sum(max(0, min(end, b) - max(start, a)) for a, b in normal)

    def _closing(self) -> Iterator[Hold]:
        possession, context = self.possession, self.context
        before, after = map(context.up, margins(self.instance, possession))
        for key in closed_keys(self.instance, possession):
            yield Hold(context.resource(*key), -before, after, WORKS)
        for resource in self._limits("during"):
            yield Hold(resource, group=WORKS)
        for other in [] if self.instance.rules.works_overlap else rivals(self.instance, possession):
            yield Hold(context.resource("overlap", *sorted((possession.id, other))))

    def _ending(self) -> Iterator[Hold]:
        """The speed limits that hang on the end of the last part."""
        for resource in self._limits("before"):
            yield Hold(resource, -FOREVER, 0, WORKS)
        for position, limit in enumerate(self.possession.slow):
            if limit.when == "after" and limit.trains is None:
                lasts = FOREVER if limit.lasts is None else self.context.up(limit.lasts)
                yield from (Hold(resource, 0, lasts, WORKS) for resource in self._resources(position))

    def _limits(self, when: str) -> list[int]:
        positions = [position for position, limit in enumerate(self.possession.slow) if limit.when == when]
        return [resource for position in positions for resource in self._resources(position)]

    def _resources(self, position: int) -> set[int]:
        return {
            self.context.resource(*each.resource)
            for _, each in track_limits(self.instance, self.possession, position)
        }

    def _crew_holds(self, crews: tuple[str, ...]) -> Iterator[Hold]:
        """Travel depends on both sites, so a crew has a resource for each pair of its possessions."""
        for crew, other in product(map(self.crews.__getitem__, crews), self.instance.possessions):
            if other.id != self.possession.id and any(crew.id in need for need in other.crews):
                resource = self.context.resource("crew", crew.id, *sorted((self.possession.id, other.id)))
                travel = crew.travel_time(site(self.possession), site(other))
                yield Hold(resource, 0, self.context.up(crew.rest) + self.context.up(travel))


def rivals(instance: Instance, possession: Possession) -> list[str]:
    """The possessions that name one of the same places, and do not share its closure."""

    def named(each: Possession) -> set[object]:
        tracks, platforms, cells = network_index(instance).places(each.closes)
        return {*(("section", *track[:2]) for track in tracks), *platforms, *cells}

    own, sharers = named(possession), sharing(instance, possession.id)
    return [other.id for other in instance.possessions if other.id not in sharers and own & named(other)]
