"""How each kind of line and box looks. No two in one chart differ in colour alone."""

from typing import Literal

from attrs import frozen

# The hues are from Okabe and Ito's palette for colour-blind readers.
BLUE, SKY, ORANGE, RED, GREEN, PURPLE = "#0072b2", "#56b4e9", "#e69f00", "#c44500", "#008561", "#a8508a"
INK, GREY, FAINT = "#1c232b", "#66707a", "#e1e5e9"


@frozen
class Pen:
    legend: str
    colour: str
    width: float
    """In points."""
    dash: tuple[float, ...] = ()
    """Points on and off."""
    marker: Literal["x", "square", "diamond", "circle", "triangle-up"] | None = None
    only_in: Literal["timetable", "plan"] | None = None


@frozen
class Fill:
    legend: str
    face: str
    edge: str
    hatch: Literal["", "/", "\\", "x", ".", "-", "|"] = ""
    width: float = 0.8
    dash: tuple[float, ...] = ()
    label_inside: bool = False


# Both tables are in drawing order, from the back.
FILLS = {
    "window": Fill("Window for the works", "#ffffff00", INK, dash=(6, 3)),
    "shift": Fill("Shift", "#eef1f4", "#b8c0c8"),
    "slow": Fill("Speed limit", "#f0e44244", "#a39600", dash=(3, 2)),
    "margin": Fill("Kept clear for the works", "#fdf1e7", "#b9714a", "|", dash=(1.5, 1.5)),
    "buffer": Fill("Buffer for overruns", "#fef8f2", "#b9714a", "."),
    "partial": Fill("Some tracks closed", "#fbe6d4", "#b9714a", "/"),
    "total": Fill("All tracks closed", "#f8dccd", "#bd6f4a", "x"),
    "closed": Fill("Closed", "#f6d3bf", "#b9714a", "x", label_inside=True),
    "work": Fill("Possession", "#fbe6d4", "#b9714a", "/", label_inside=True),
    "travel": Fill("Travel", "#cfe8f7", BLUE, "-"),
    "rest": Fill("Rest", "#d6eee6", GREEN, "|"),
    "vacated": Fill("Timetabled, where changed", "#ffffff00", GREY, dash=(1.5, 1.5), label_inside=True),
    "unit": Fill("Unit between two trains", "#f4f6f8", GREY, "-", width=0.6),
    "turning": Fill("Unit that turns short", "#f3e1ed", PURPLE, "/", width=1.1),
    "stay": Fill("As timetabled", "#ccd2d8", GREY, width=0.6, label_inside=True),
    "moved": Fill("Changed", "#8fcbee", BLUE, "\\", width=1.4, label_inside=True),
    "other": Fill("Held for other trains", "#dde1e5", GREY, width=0.5, label_inside=True),
    "own": Fill("Held for this train", "#8fcbee", BLUE, width=1.1),
}

BANDS = ("wrong", "diverted")
"""The pens that lie behind a train's own line."""

PENS = {
    "wrong": Pen("On the wrong track", ORANGE, 5, only_in="plan"),
    "diverted": Pen("On another track", SKY, 5, (3, 2), only_in="plan"),
    "layover": Pen("Unit between two trains", GREY, 0.7, (3, 1.2)),
    "unchanged": Pen("As timetabled", GREY, 0.7),
    "locked": Pen("Locked", INK, 1.2, marker="triangle-up"),
    "timetabled": Pen("Timetabled, where changed", INK, 0.9, (1.2, 1.8), only_in="timetable"),
    "cancelled": Pen("Cancelled", RED, 1.2, (5, 2, 1, 2), "x", only_in="timetable"),
    "bus": Pen("Replacement bus", PURPLE, 1.1, (4, 2), "square", only_in="plan"),
    "changed": Pen("Changed", BLUE, 1.7, only_in="plan"),
    "turn": Pen("Turns short", INK, 1.1, marker="circle", only_in="plan"),
    "machine": Pen("Machine", GREEN, 1.7, marker="diamond", only_in="plan"),
    "highlight": Pen("Involved", INK, 2.8),
    "head": Pen("Front of this train", INK, 0.9),
}
