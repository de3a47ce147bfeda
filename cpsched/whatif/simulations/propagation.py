"""Passing delay through a plan's graph, for many runs at once."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Mapping

import numpy as np

from cpsched.errors import Fault, InputError
from cpsched.whatif.simulations.draws import Floats
from cpsched.whatif.simulations.graph import PlanGraph
from cpsched.whatif.simulations.slow_zones import slow_zones

Delays = dict[int, Floats]
"""Seconds behind plan in each run, for the events that are ever behind."""

TOLERANCE = 1e-6
"""A delay of fewer seconds is rounding error."""
_MOST_VISITS = 500
"""An event that is put back this often waits for itself."""
_MOST_ROUNDS = 20


class Propagation:
    """Nothing happens before its planned time, and everything as soon after as the graph allows."""

    def __init__(self, graph: PlanGraph) -> None:
        self._graph, times = graph, graph.times
        self._slack: dict[int, dict[int, int]] = defaultdict(dict)
        for first, second, lag, _ in graph.arcs:
            slack = times[second] - times[first] - lag
            self._slack[first][second] = min(slack, self._slack[first].get(second, slack))
        self._zones = list(slow_zones(graph))

    def delays(self, durations: Mapping[int, Floats], runs: int) -> Delays:
        """`durations` are the least seconds from some events to the next of their job, in each run.

        Speed limits depend on the delays and add to them, so the two are worked out in turn.
        """
        slowed: dict[int, Floats] = {}
        for _ in range(_MOST_ROUNDS):
            delays = self._spread({**durations, **slowed})
            before, slowed = slowed, self._slowed(durations, delays, runs)
            if before.keys() == slowed.keys() and all(np.array_equal(before[e], slowed[e]) for e in slowed):
                break
        return delays

    def _slowed(self, durations: Mapping[int, Floats], delays: Delays, runs: int) -> dict[int, Floats]:
        graph, punctual = self._graph, np.zeros(runs)

        def time(event: int) -> Floats:
            return graph.times[event] + delays.get(event, punctual)

        def unhindered(event: int) -> Floats | int:
            return durations.get(event, graph.least[event])

        slowed: dict[int, Floats] = {}
        for zone in self._zones:
            bound = zone.binds(time, lambda event: time(event) + unhindered(event))
            for (event, least), binds in zip(zone.least.items(), bound, strict=True):
                if binds.any():
                    slowed[event] = np.maximum(slowed.get(event, unhindered(event)), least * binds)
        return slowed

    def _spread(self, durations: Mapping[int, Floats]) -> Delays:
        """Longest paths. Events go in planned order, so nearly all are visited once, and only if late."""
        times, least = self._graph.times, self._graph.least
        delays: Delays = {}
        queue: list[tuple[int, int]] = []
        queued: set[int] = set()
        visits: Counter[int] = Counter()

        def push(event: int, delay: Floats) -> None:
            known = delays.get(event, 0.0)
            if (delay > known + TOLERANCE).any():
                delays[event] = np.maximum(delay, known)
                if event not in queued:
                    queued.add(event)
                    heapq.heappush(queue, (times[event], event))

        for event, duration in durations.items():
            push(event + 1, duration - (times[event + 1] - times[event]))
        while queue:
            event = heapq.heappop(queue)[1]
            queued.remove(event)
            visits[event] += 1
            if visits[event] > _MOST_VISITS:
                raise self._deadlock(event)
            delay = delays[event]
            worst = delay.max()
            if event in least:
                planned = times[event + 1] - times[event]
                push(event + 1, delay + (durations.get(event, least[event]) - planned))
            for follower, slack in self._slack[event].items():
                if worst > slack:
                    push(follower, delay - slack)
        return delays

    def _deadlock(self, event: int) -> InputError:
        name = self._graph.lowered.problem.jobs[self._graph.job_of[event]].name
        cause = f"after an overrun {name} would wait for itself, so the plan's orders cannot be kept"
        return InputError(
            Fault("", cause, "Give the possessions longer buffers or margins, and solve again.")
        )
