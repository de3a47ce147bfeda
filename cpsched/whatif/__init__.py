"""What-if runs on possession windows. docs/whatif.md describes them. Each call loads on first use."""

from importlib import import_module
from typing import TYPE_CHECKING

from cpsched.whatif.results import Comparison, Explanation, Grant, Lateness, Practice, Simulation, WorksCost
from cpsched.whatif.rows import SweepRow

if TYPE_CHECKING:
    from cpsched.whatif.comparison import compare as compare
    from cpsched.whatif.costs import granting_costs as granting_costs
    from cpsched.whatif.costs import works_cost as works_cost
    from cpsched.whatif.explanation import explain as explain
    from cpsched.whatif.journal import load_sweep as load_sweep
    from cpsched.whatif.lateness import why_all_late as why_all_late
    from cpsched.whatif.lateness import why_late as why_late
    from cpsched.whatif.practices import compare_practices as compare_practices
    from cpsched.whatif.simulation import simulate as simulate
    from cpsched.whatif.sweeping import sweep as sweep

_MODULES = {
    "comparison": ("compare",),
    "costs": ("granting_costs", "works_cost"),
    "explanation": ("explain",),
    "journal": ("load_sweep",),
    "lateness": ("why_all_late", "why_late"),
    "practices": ("compare_practices",),
    "simulation": ("simulate",),
    "sweeping": ("sweep",),
}

__all__ = [
    "Comparison",
    "Explanation",
    "Grant",
    "Lateness",
    "Practice",
    "Simulation",
    "SweepRow",
    "WorksCost",
]
__all__ += [name for names in _MODULES.values() for name in names]


def __getattr__(name: str) -> object:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
