"""How a solve ended."""

from typing import Literal

Status = Literal["optimal", "feasible", "infeasible", "unknown"]
"""Both "optimal" and "infeasible" are proven for the whole problem."""
