"""Schedule railway track possessions and trains together.

The names here are the public API. Those that stand on heavy libraries load on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from cpsched import railway
from cpsched.check import Conflict, Verdict, check
from cpsched.errors import Fault, InputError, SolverError
from cpsched.railway import *  # noqa: F403

if TYPE_CHECKING:
    from cpsched.api import Session as Session
    from cpsched.api import solve as solve
    from cpsched.formats import load as load
    from cpsched.formats import load_plan as load_plan
    from cpsched.formats import save as save
    from cpsched.formats.gtfs import export_gtfs as export_gtfs
    from cpsched.formats.gtfs import import_gtfs as import_gtfs
    from cpsched.formats.tables import export_notices as export_notices
    from cpsched.formats.tables import export_timetable as export_timetable
    from cpsched.railway.validation import validate as validate
    from cpsched.solvers.control import Progress as Progress
    from cpsched.whatif import compare as compare
    from cpsched.whatif import compare_practices as compare_practices
    from cpsched.whatif import explain as explain
    from cpsched.whatif import granting_costs as granting_costs
    from cpsched.whatif import load_sweep as load_sweep
    from cpsched.whatif import simulate as simulate
    from cpsched.whatif import sweep as sweep
    from cpsched.whatif import why_late as why_late
    from cpsched.whatif import works_cost as works_cost

_HOMES = {
    "export_gtfs": "formats.gtfs",
    "export_notices": "formats.tables",
    "export_timetable": "formats.tables",
    "import_gtfs": "formats.gtfs",
    "compare": "whatif",
    "compare_practices": "whatif",
    "explain": "whatif",
    "granting_costs": "whatif",
    "load_sweep": "whatif",
    "simulate": "whatif",
    "sweep": "whatif",
    "why_late": "whatif",
    "works_cost": "whatif",
    "Progress": "solvers.control",
    "Session": "api",
    "load": "formats",
    "load_plan": "formats",
    "save": "formats",
    "solve": "api",
    "validate": "railway.validation",
}

__all__ = ["Conflict", "Fault", "InputError", "SolverError", "Verdict", "check"]
__all__ += railway.__all__
__all__ += list(_HOMES)


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'cpsched' has no attribute {name!r}")
    return getattr(import_module(f"cpsched.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
