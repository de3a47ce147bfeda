"""What each stage and operation of a train's job stands for."""

from enum import IntEnum
from typing import NamedTuple

from cpsched.problem.lowering.context import StageGraph
from cpsched.problem.model import Job
from cpsched.railway.itinerary import Itinerary

LOOP, KEPT = "loop", "kept"


class Kind(IntEnum):
    ROUTE_IN = 0
    DWELL = 1
    ROUTE_OUT = 2
    RUN = 3
    LAYOVER = 4
    """The unit, before the train's first call."""


class Role(IntEnum):
    """How an operation takes part in the journey."""

    NORMAL = 0
    GAP = 1
    ENDS = 2
    """The dwell at which a part ends early."""
    STARTS = 3
    """The dwell at which a part starts late."""


class TrainTag(NamedTuple):
    role: Role = Role.NORMAL
    track: str | None = None
    route: int | None = None
    standing: str = ""
    """What a plan leaves unsaid. LOOP: clear of the line, at a station with no tracks. KEPT: the unit
    keeps this track between two trains. Or the name of a siding."""


class TrainJob(NamedTuple):
    itinerary: Itinerary
    job: Job
    graph: StageGraph[TrainTag]
    stage_of: dict[tuple[Kind, int], int]
    """The stage of each kind at each call. A run belongs to the call that it follows."""
