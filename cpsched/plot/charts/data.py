"""A plan beside the timetable that it changes: what every chart starts from."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from attrs import evolve

from cpsched.errors import Fault, InputError
from cpsched.planview.buses import Bus, replacement_buses
from cpsched.planview.form import sift
from cpsched.planview.layovers import Layover, layovers
from cpsched.planview.occupations import Occupation, occupations
from cpsched.planview.stabling import stands
from cpsched.planview.timetable import timetabled_plan
from cpsched.planview.view import PlanView
from cpsched.plot.charts.chart import Span, hull
from cpsched.plot.charts.clock import ChartClock
from cpsched.railway import Instance, Plan, PlannedCall, PlannedPossession, PlannedTrain, Possession, Run
from cpsched.railway.extent import Extent, extent
from cpsched.railway.instance import margins, network_index
from cpsched.railway.validation import validate
from cpsched.text.parsing import Names
from cpsched.text.wording import span
from cpsched.units import DAY, round_up


class Phase(NamedTuple):
    """A stretch of a possession: work, or the buffer after it."""

    span: Span
    is_buffer: bool
    name: str


class ChartData:
    """Without a plan, or with one that was not found, the timetable and the works as requested."""

    def __init__(self, instance: Instance, plan: Plan | None) -> None:
        validate(instance)
        self.instance, self.network_index = instance, network_index(instance)
        self.trains = {train.id: train for train in instance.trains}
        self.requests = {possession.id: possession for possession in instance.possessions}
        timetable = timetabled_plan(instance)
        self.timetabled = {train.id: train for train in timetable.trains}
        self.is_timetable = plan is None or not plan.found
        self.plan = timetable if plan is None or not plan.found else plan
        if misfits := sift(instance, self.plan)[1]:
            remedy = "Give the instance and the works list that the plan was made for."
            raise InputError(*(Fault("the plan", each.text.rstrip("."), remedy) for each in misfits))
        self.planned = {train.id: train for train in self.plan.trains}
        times = [(call.arrive, call.depart) for train in timetable.trains for call in train.calls]
        times += [(part.start, part.end) for planned in self.plan.possessions for part in planned.parts]
        first, last = hull([(0, 0), *times])
        self.clock = ChartClock(instance.date, instance.timezone, dated=last // DAY - first // DAY >= 7)

    def station(self, name: str, place: str) -> str:
        """The id of the station with this id or name."""
        names = {station.id: station.name for station in self.instance.stations}
        return _find(Names("station", names, names), name, place)

    def train(self, id: str, place: str) -> PlannedTrain:
        return self.planned[_find(Names("train", self.planned), id, place)]

    def label(self, station: str) -> str:
        known = self.network_index.stations.get(station)
        return known.label if known else station

    def is_machine(self, id: str) -> bool:
        return bool(self.trains[id].delivers or self.trains[id].collects)

    def train_label(self, id: str) -> str:
        return f"{id} (locked)" if self.trains[id].locked else id

    def off_track(self, id: str, run: Run) -> str | None:
        """ "wrong" if a run is moved to a track of the other direction, "diverted" if to any other."""
        if run.track == self.timetabled[id].runs[run.index].track:
            return None
        section = self.network_index.section(run.from_, run.to)
        is_wrong = section.is_wrong_road(section.track(run.track), section.from_ == run.from_)
        return "wrong" if is_wrong else "diverted"

    def off_platform(self, id: str, call: PlannedCall) -> bool:
        return self.trains[id].calls[call.index].track not in (None, call.track)

    def call_changed(self, id: str, call: PlannedCall) -> bool:
        was = self.timetabled[id].calls[call.index]
        return (call.arrive, call.depart) != (was.arrive, was.depart) or self.off_platform(id, call)

    @cached_property
    def changed(self) -> dict[str, Span]:
        """When each changed train differs from its timetable. Machines have no timetable to differ from."""
        spans = {t.id: list(self._differences(t)) for t in self.plan.trains if not self.is_machine(t.id)}
        return {id: hull(differences) for id, differences in spans.items() if differences}

    def _differences(self, train: PlannedTrain) -> Iterator[Span]:
        was = self.timetabled[train.id]
        if train.cancelled:
            yield from ((call.arrive, call.depart) for call in was.calls)
        for call in train.calls:
            if self.call_changed(train.id, call):
                yield was.calls[call.index].arrive, call.depart
        runs = {run.index: run for run in train.runs}
        for run in was.runs:
            if run.index not in runs or runs[run.index].track != run.track:
                yield run.enter, run.leave

    @cached_property
    def view(self) -> PlanView:
        return PlanView(self.instance, self.plan)

    @cached_property
    def granted(self) -> list[tuple[Possession, PlannedPossession]]:
        return [(self.requests[p.id], p) for p in self.plan.possessions if not p.declined and p.parts]

    @cached_property
    def extents(self) -> dict[str, Extent]:
        """All that each granted possession closes, with the tracks inside the stations on its stretch."""
        return {request.id: extent(self.network_index, request) for request, _ in self.granted}

    @cached_property
    def layovers(self) -> list[Layover]:
        return layovers(self.view)

    @cached_property
    def stands(self) -> dict[Layover, Occupation | None]:
        return stands(self.view)

    @cached_property
    def on_plain_line(self) -> dict[tuple[str, int], str]:
        """By train and call, the line's track that it stands on at a station which is plain line."""
        through = (use for use in occupations(self.view) if use.place.kind == "through track" and use.exposed)
        return {(use.train, use.call): use.place.name for use in through}

    @cached_property
    def buses(self) -> tuple[Bus, ...]:
        return replacement_buses(self.instance, self.plan)

    def kept_clear(self, planned: PlannedPossession) -> Iterator[tuple[Span, str]]:
        """The margins before and after each part, each with its description."""
        step = self.instance.resolution
        before, after = (round_up(each, step) for each in margins(self.instance, self.requests[planned.id]))
        for part in planned.parts:
            sides = {"before": (part.start - before, part.start), "after": (part.end, part.end + after)}
            for when, (start, end) in sides.items():
                if start < end:
                    yield (start, end), f"Kept clear {when} {planned.id}\n{self.clock.between(start, end)}"

    def describe(self, planned: PlannedPossession, phase: Phase) -> str:
        name = planned.id if phase.name == planned.id else f"{planned.id}: {phase.name}"
        what = f"Buffer after {name}" if phase.is_buffer else name
        start, end = phase.span
        return f"{what}\n{self.clock.between(start, end)}, {span(end - start)}"

    def title(self, what: str) -> str:
        name = self.instance.name
        if self.is_timetable:
            what = f"{what}, as timetabled".removeprefix(", ")
        return (" · " if len(name + what) < 85 else "\n").join(filter(None, (name, what)))


def _find(names: Names, name: str, place: str) -> str:
    try:
        return names.find(name)
    except InputError as error:
        raise InputError(*(evolve(fault, place=place) for fault in error.faults)) from None


def phases(planned: PlannedPossession) -> Iterator[Phase]:
    """The operations of a chain or the parts of a split possession, each followed by its buffer."""
    parts = planned.parts
    if len(planned.operations) > 1 and len(parts) == 1:
        pieces = [(work.start, work.end, work.buffer, work.id) for work in planned.operations]
        pieces[0] = (parts[0].start, *pieces[0][1:])
    else:
        names = [f"part {n + 1} of {len(parts)}" for n in range(len(parts))] if parts[1:] else [planned.id]
        pieces = [(p.start, p.end, planned.buffer, name) for p, name in zip(parts, names, strict=False)]
    for start, end, buffer, name in pieces:
        yield Phase((start, end - buffer), False, name)
        if buffer:
            yield Phase((end - buffer, end), True, name)
