"""Instances and plans, in a planner's words."""

from cpsched.railway.instance import Instance, Rules, Source
from cpsched.railway.layout import Link, with_layout
from cpsched.railway.network import Block, Boundary, Route, Section, Station, StationTrack, Track
from cpsched.railway.overruns import Overrun
from cpsched.railway.periods import Period, Window
from cpsched.railway.plan import (
    BrokenConnection,
    Gap,
    Part,
    Plan,
    PlannedCall,
    PlannedPossession,
    PlannedTrain,
    PlannedWork,
    Run,
    Turn,
)
from cpsched.railway.trains import Call, Connection, Train, Turnaround
from cpsched.railway.works import After, Closure, Crew, Journey, Possession, SpeedLimit, Split, Work

__all__ = [
    "After",
    "Block",
    "Boundary",
    "BrokenConnection",
    "Call",
    "Closure",
    "Connection",
    "Crew",
    "Gap",
    "Instance",
    "Journey",
    "Link",
    "Overrun",
    "Part",
    "Period",
    "Plan",
    "PlannedCall",
    "PlannedPossession",
    "PlannedTrain",
    "PlannedWork",
    "Possession",
    "Route",
    "Rules",
    "Run",
    "Section",
    "Source",
    "SpeedLimit",
    "Split",
    "Station",
    "StationTrack",
    "Track",
    "Train",
    "Turn",
    "Turnaround",
    "Window",
    "Work",
    "with_layout",
]
