"""How a train's lateness builds up along its way, and what is left of each loss at each event."""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from cpsched.problem.lowering.tags import Role
from cpsched.whatif.simulations.graph import Arc, Movement, PlanGraph


class Loss(NamedTuple):
    """Time that a train lost just before an event: in a slow movement, in a wait, or for no reason."""

    event: int
    seconds: int
    share: int
    """What is left of `seconds`, since a train may make up time."""
    slow: Movement | None = None
    waits: tuple[Arc, ...] = ()


class Shares:
    """At every event, the shares of the train's losses add up to its lateness there."""

    def __init__(self, graph: PlanGraph, least: Mapping[int, int]) -> None:
        """`least` gives the least seconds of each movement by its first event, under any speed limit."""
        self._graph, self._least, times = graph, least, graph.times
        self._binding: dict[int, list[Arc]] = defaultdict(list)
        for arc in graph.arcs:
            if times[arc.first] + arc.lag == times[arc.second]:
                self._binding[arc.second].append(arc)
        self._due: dict[int, int] = {}
        self._losses: dict[int, list[Loss]] = {}

    def at(self, event: int) -> list[Loss]:
        """The losses that make a train late at an event, the earliest first."""
        if event not in self._due:
            self._follow(self._graph.job_of[event])
        return self._losses.get(event, [])

    def _follow(self, job: int) -> None:
        graph, timetable = self._graph, self._graph.lowered.trains[job].job.timetable
        assert timetable
        self._due |= {graph.event(job, at): time * graph.step for at, time in enumerate(timetable.times)}
        self._due |= graph.arrivals(job)
        moves = {move.start: move for move in graph.movements(job) if move.role is not Role.GAP}
        for start, move in moves.items():
            if start - 1 not in moves:
                self._losses[start] = self._waited(start, [], moves)
            self._losses[start + 1] = self._after(move, moves)

    def _after(self, move: Movement, moves: Mapping[int, Movement]) -> list[Loss]:
        losses, end = self._losses[move.start], move.start + 1
        soonest = min(self._graph.times[end], self._graph.times[move.start] + self._least[move.start])
        change = max(0, soonest - self._due[end]) - _total(losses)
        if change > 0:
            losses = [*losses, Loss(end, change, change, slow=move)]
        elif self._binding[end]:
            # But for the wait it would have made up time, so the wait answers for that too.
            losses = _made_up(losses, -change)
        return self._waited(end, losses, moves)

    def _waited(self, event: int, losses: list[Loss], moves: Mapping[int, Movement]) -> list[Loss]:
        times = self._graph.times
        change = max(0, times[event] - self._due[event]) - _total(losses)
        if change <= 0:
            return _made_up(losses, -change)
        # A train may be held back for something further on, to which it then runs in its least time.
        ahead = event
        while (
            not self._binding[ahead]
            and ahead in moves
            and times[ahead + 1] - times[ahead] <= self._least[ahead]
        ):
            ahead += 1
        waits = self._binding[ahead]
        if ahead in moves and times[ahead + 1] == times[ahead]:
            waits = [*self._binding[ahead + 1], *waits]
        return [*losses, Loss(event, change, change, waits=tuple(waits))]


def _total(losses: list[Loss]) -> int:
    return sum(loss.share for loss in losses)


def _made_up(losses: list[Loss], seconds: int) -> list[Loss]:
    """Time that is made up comes off the oldest losses."""
    left = []
    for loss in losses:
        if loss.share > seconds:
            left.append(loss._replace(share=loss.share - seconds))
        seconds = max(0, seconds - loss.share)
    return left
