from .comparisons.costs import granting_costs, works_cost
from .comparisons.plans import compare
from .comparisons.practices import compare_practices
from .explanations.infeasibility import explain
from .explanations.lateness import why_all_late, why_late
from .results import Comparison, Explanation, Grant, Lateness, Practice, Simulation, WorksCost
from .simulations.monte_carlo import simulate
from .sweeps.journal import load_sweep
from .sweeps.rows import SweepRow
from .sweeps.runner import sweep

__all__ = [
    "Comparison",
    "Explanation",
    "Grant",
    "Lateness",
    "Practice",
    "Simulation",
    "SweepRow",
    "WorksCost",
    "compare",
    "compare_practices",
    "explain",
    "granting_costs",
    "load_sweep",
    "simulate",
    "sweep",
    "why_all_late",
    "why_late",
    "works_cost",
]
