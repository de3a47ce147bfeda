"""Schedule railway track possessions and trains together.

The stub beside this file lists the public names, which load on first use.
"""

import sys

import lazy_loader

from cpsched import checker

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

# `cpsched.check` is the function. Programs may also say `from cpsched.check import ...`.
sys.modules[f"{__name__}.check"] = checker
