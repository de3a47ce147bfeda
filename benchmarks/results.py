"""The result of one method on one case, and the files that keep it."""

import json
import re
from pathlib import Path
from typing import NamedTuple

from cpsched.text.files import write_text

_DUST = 1e-6


class Result(NamedTuple):
    status: str
    cost: float | None = None
    bound: float | None = None
    seconds: float | None = None
    megabytes: float | None = None
    trace: tuple[tuple[float, float | None, float | None], ...] = ()
    """The seconds, cost and bound at each improvement."""
    error: str | None = None

    @property
    def first_plan(self) -> float | None:
        return self.reached(float("inf"))

    @property
    def within_one_percent(self) -> float | None:
        """When the cost came within 1% of the bound."""
        close = (at for at, cost, bound in self.trace if cost is not None and cost <= 1.01 * (bound or 0))
        return next(close, None)

    def reached(self, target: float | None) -> float | None:
        """When the cost first fell to `target`."""
        if target is None:
            return None
        return next((at for at, cost, _ in self.trace if cost is not None and cost <= target + _DUST), None)


Results = dict[tuple[str, str], Result]
"""By case and method."""


def file_for(folder: Path, case: str, method: str, time_limit: float) -> Path:
    """The limit is part of the name, so that runs with different limits are never compared."""
    return folder / f"{re.sub('[^A-Za-z0-9_+-]', '', case)}.{method}.{time_limit:g}s.json"


def save(result: Result, file: Path) -> None:
    file.parent.mkdir(parents=True, exist_ok=True)
    write_text(file, json.dumps(result._asdict()) + "\n")


def load(file: Path) -> Result:
    fields = json.loads(file.read_text(encoding="utf-8"))
    return Result(**fields | {"trace": tuple(map(tuple, fields["trace"]))})
