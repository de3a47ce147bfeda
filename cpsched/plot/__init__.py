"""Figures of plans and of what-if runs. docs/figures.md shows them.

Each function draws on the Axes `ax`, or on a new figure that pyplot does not know of, and returns the figure.
"""

from cpsched.plot.drawing.results import delay_comparison, overrun_risk, practice_costs
from cpsched.plot.drawing.sweeps import calendar_heat_map, confidence_curves, sweep_heat_map
from cpsched.plot.figures import (
    blocking_times,
    crew_chart,
    platform_occupation,
    time_distance,
    track_schematic,
)
from cpsched.plot.files import save_figure

__all__ = [
    "blocking_times",
    "calendar_heat_map",
    "confidence_curves",
    "crew_chart",
    "delay_comparison",
    "overrun_risk",
    "platform_occupation",
    "practice_costs",
    "save_figure",
    "sweep_heat_map",
    "time_distance",
    "track_schematic",
]
