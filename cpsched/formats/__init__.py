"""Reading and writing files."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cpsched.formats.instances import load
    from cpsched.formats.plans import load_plan
    from cpsched.formats.saving import save

__all__ = ["load", "load_plan", "save"]

_HOMES = {"load": "instances", "load_plan": "plans", "save": "saving"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
