from .native.instances import load
from .native.plans import load_plan
from .native.saving import save

__all__ = ["load", "load_plan", "save"]
