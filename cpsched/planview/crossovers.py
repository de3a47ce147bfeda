"""The moves that a plan's trains make over crossovers. Stations with routes state theirs as cells."""

from collections.abc import Iterator
from typing import NamedTuple

from cpsched.planview.view import TrainView
from cpsched.railway import PlannedCall
from cpsched.railway.alignment import facing, in_line
from cpsched.railway.network_index import NetworkIndex


class ThroatMove(NamedTuple):
    """A train between a section and a station. Both tracks are named as the section names them."""

    neighbour: str
    arriving: bool
    line: str
    """The section track."""
    inner: str
    """The track that it is in line with inside the station. The same as `line`, if it runs straight."""
    on_arrival: bool
    """Whether it moves as it arrives. If not, it does so as it departs."""


def throat_moves(network: NetworkIndex, working: TrainView, call: PlannedCall) -> Iterator[ThroatMove]:
    """The train's move on each side of a station with crossovers, where the section has several tracks."""
    station = working.way.stops[call.index].station
    if station.routes or not station.crossovers:
        return
    came, goes = working.runs.get(call.index - 1), working.runs.get(call.index)
    sides = [(came.from_, came.track, True)] if came else []
    sides += [(goes.to, goes.track, False)] if goes else []
    for side in sides:
        neighbour, line, arriving = side
        if len(network.section(call.at, neighbour).tracks) == 1:
            continue
        on_arrival = arriving
        inner = next(
            (id for id, its in facing(network, call.at, neighbour).items() if its == call.track), None
        )
        for far, far_line, _ in (each for each in sides if each != side and inner is None):
            if len(network.section(call.at, far).tracks) > 1:
                inner = in_line(network, call.at, far, neighbour).get(far_line)
                on_arrival = on_arrival and inner in (None, line)
        yield ThroatMove(neighbour, arriving, line, inner or line, on_arrival)
