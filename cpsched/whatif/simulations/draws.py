"""Random overruns, and the chance that a buffer does not cover them."""

import hashlib
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from cpsched.railway import Possession, Work
from cpsched.units import round_up

Floats = NDArray[np.float64]

_RISK_DRAWS = 400_000
"""Enough for a standard error below a tenth of a point."""


def stream(seed: int, *name: object) -> np.random.Generator:
    """Random numbers of one thing's own, which do not depend on what else the instance holds."""
    return np.random.default_rng([seed, int.from_bytes(hashlib.sha256(repr(name).encode()).digest()[:8])])


def draw_overrun(works: tuple[Work, ...], step: int, generator: np.random.Generator, runs: int) -> Floats:
    """The overrun of a whole chain in seconds. No operation takes less than no time."""
    total = np.zeros(runs)
    for work in works:
        if work.overrun:
            total += np.maximum(work.overrun.draw(generator, runs), -round_up(work.duration, step))
    return total


def overrun_risk(possession: Possession, step: int) -> float | None:
    """The chance that a part overruns its buffer: exact for one uncertain operation, else estimated."""
    uncertain = tuple(work for work in possession.works if work.overrun)
    return _risk(uncertain, sum(possession.buffers(step)), step) if uncertain else None


@lru_cache(maxsize=256)
def _risk(works: tuple[Work, ...], buffer: int, step: int) -> float:
    if len(works) == 1 and works[0].overrun:
        return round(1 - float(works[0].overrun.cdf(np.array([float(buffer)]))[0]), 6)
    return round(float(np.mean(draw_overrun(works, step, stream(0), _RISK_DRAWS) > buffer)), 3)
