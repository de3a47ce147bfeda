"""Which runs a speed limit binds, once trains and possessions are off their planned times."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched.problem.lowering.holds import track_limits
from cpsched.railway import SpeedLimit
from cpsched.railway.network_index import LineTrack
from cpsched.units import round_up
from cpsched.whatif.simulations.draws import Floats
from cpsched.whatif.simulations.graph import Movement, PlanGraph

EventTimes = Callable[[int], Floats]
"""The time of an event in each run."""


class SlowZone(NamedTuple):
    """One speed limit on one track."""

    possession: str
    limit: SpeedLimit
    lasts: float
    parts: list[int]
    least: dict[int, int]
    """The least seconds at that speed, by the event at which each run enters the track."""

    def periods(self, time: EventTimes) -> list[tuple[Floats | float, Floats | float]]:
        if not self.parts:
            return [(-np.inf, np.inf)] if self.limit.when == "before" else []
        if self.limit.when == "during":
            return [(time(start), time(start + 1)) for start in self.parts]
        end = time(self.parts[-1] + 1)
        if self.limit.when == "before":
            return [(-np.inf, end)]
        return [(end, end + self.lasts)] if self.lasts else []

    def binds(self, time: EventTimes, leaves: EventTimes) -> NDArray[np.bool_]:
        """For each of `least` and each run. `leaves` gives, for an entry, when the train would be clear."""
        enter = np.array([time(event) for event in self.least])
        if self.limit.trains is not None and self.parts:
            since = enter >= time(self.parts[-1] + 1)
            if not 0 < self.limit.trains < len(enter):
                return since & (self.limit.trains > 0)
            return since & (enter <= np.sort(np.where(since, enter, np.inf), axis=0)[self.limit.trains - 1])
        leave = np.array([leaves(event) for event in self.least])
        bound = np.zeros(enter.shape, dtype=bool)
        for start, end in self.periods(time):
            bound |= (enter < end) & (start < leave)
        return bound


def slow_zones(graph: PlanGraph) -> Iterator[SlowZone]:
    instance = graph.instance
    if not any(possession.slow for possession in instance.possessions):
        return
    on_track: dict[LineTrack, list[tuple[Movement, int]]] = defaultdict(list)
    for job, train in enumerate(graph.lowered.trains):
        for run in graph.runs(job):
            leg = train.itinerary.legs[run.call]
            extra = graph.least[run.start] - leg.min_run
            on_track[LineTrack(leg.section.from_, leg.section.to, run.track or "")].append((run, extra))
    for index, possession in enumerate(instance.possessions):
        for position, limit in enumerate(possession.slow):
            lasts = np.inf if limit.lasts is None else round_up(limit.lasts, graph.step)
            for track, limited in track_limits(instance, possession, position):
                if least := {run.start: limited.seconds + extra for run, extra in on_track[track]}:
                    yield SlowZone(possession.id, limit, lasts, graph.parts(index), least)
