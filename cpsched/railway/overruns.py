"""Uncertain overruns, and the buffers that cover them."""

import math
from collections.abc import Iterable, Sequence
from statistics import NormalDist
from typing import TYPE_CHECKING, Literal

from attrs import field, frozen

from cpsched.units import Duration, TimeLike, duration, optional_duration, round_up

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

_TAIL = 1e-9
"""The probability cut from each end of a distribution before it is convolved."""
_MOST_BINS = 200_000


def _durations(values: Iterable[TimeLike]) -> tuple[int, ...]:
    return tuple(map(duration, values))


@frozen
class Overrun:
    """How much longer than planned something takes. A negative overrun is an early finish."""

    distribution: Literal["normal", "lognormal", "gamma", "empirical"] = "normal"
    """The family that it is drawn from."""
    mean: Duration | None = field(default=None, converter=optional_duration)
    """That of the overrun itself, for every distribution."""
    sd: Duration | None = field(default=None, converter=optional_duration)
    """The standard deviation of the overrun itself."""
    samples: tuple[Duration, ...] = field(default=(), converter=_durations, kw_only=True)
    """Past overruns, for "empirical"."""

    def quantile(self, confidence: float) -> float:
        """The least overrun, in seconds, that is not exceeded with this probability."""
        if self.distribution == "empirical":
            return sorted(self.samples)[max(0, math.ceil(round(confidence * len(self.samples), 9)) - 1)]
        mean, sd = self.mean or 0, self.sd or 0
        if sd == 0:
            return mean
        if self.distribution == "normal":
            return NormalDist(mean, sd).inv_cdf(confidence)
        if self.distribution == "lognormal":
            return math.exp(self._logarithm().inv_cdf(confidence))
        from scipy.special import gammaincinv

        return float(gammaincinv((mean / sd) ** 2, confidence)) * sd**2 / mean

    def cdf(self, seconds: "NDArray[np.float64]") -> "NDArray[np.float64]":
        """The probability of an overrun of at most each of `seconds`."""
        import numpy as np
        from scipy.special import gammainc, ndtr

        if self.distribution == "empirical":
            return np.searchsorted(sorted(self.samples), seconds, side="right") / len(self.samples)
        mean, sd = self.mean or 0, self.sd or 0
        if sd == 0:
            return (seconds >= mean).astype(np.float64)
        if self.distribution == "normal":
            return ndtr((seconds - mean) / sd)
        if self.distribution == "lognormal":
            log = self._logarithm()
            return ndtr((np.log(np.maximum(seconds, 1e-300)) - log.mean) / log.stdev)
        return gammainc((mean / sd) ** 2, np.maximum(seconds, 0) * mean / sd**2)

    def draw(self, generator: "np.random.Generator", runs: int) -> "NDArray[np.float64]":
        """Random overruns in seconds."""
        if self.distribution == "empirical":
            return generator.choice(self.samples, runs).astype(float)
        mean, sd = self.mean or 0, self.sd or 0
        if sd == 0 or self.distribution == "normal":
            return generator.normal(mean, sd, runs)
        if self.distribution == "lognormal":
            log = self._logarithm()
            return generator.lognormal(log.mean, log.stdev, runs)
        return generator.gamma((mean / sd) ** 2, sd**2 / mean, runs)

    def _logarithm(self) -> NormalDist:
        assert self.mean and self.sd
        variance = math.log1p((self.sd / self.mean) ** 2)
        return NormalDist(math.log(self.mean) - variance / 2, math.sqrt(variance))


def buffer(overruns: Sequence[Overrun], confidence: float | None, step: int) -> int:
    """The time, on the grid and never negative, that covers the sum of independent overruns."""
    if not overruns or confidence is None:
        return 0
    return max(0, round_up(_quantile_of_sum(overruns, confidence), step))


def _quantile_of_sum(overruns: Sequence[Overrun], confidence: float) -> float:
    if len(overruns) == 1:
        return overruns[0].quantile(confidence)
    if all(each.distribution == "normal" for each in overruns):
        mean = sum(each.mean or 0 for each in overruns)
        sd = math.hypot(*(each.sd or 0 for each in overruns))
        return NormalDist(mean, sd).inv_cdf(confidence) if sd else mean
    return _convolved_quantile(overruns, confidence)


def _convolved_quantile(overruns: Sequence[Overrun], confidence: float) -> float:
    """Convolve the distributions on bins of a second, or wider where a tail is very long."""
    import numpy as np

    # Mass beyond a far quantile lies above the answer wherever it is put, so it can share one bin.
    far = 1 - (1 - confidence) * 1e-4
    spans = [(math.floor(each.quantile(_TAIL)), math.ceil(each.quantile(far))) for each in overruns]
    width = max(1, math.ceil(sum(high - low for low, high in spans) / _MOST_BINS))
    size = sum((high - low) // width + 2 for low, high in spans)
    spectrum = np.ones(size // 2 + 1, dtype=complex)
    for each, (low, high) in zip(overruns, spans, strict=True):
        edges = low + width * (np.arange((high - low) // width + 1) + 0.5)
        spectrum *= np.fft.rfft(np.diff(each.cdf(edges), prepend=0, append=1), size)
    cumulative = np.cumsum(np.fft.irfft(spectrum, size))
    return sum(low for low, _ in spans) + width * int(np.argmax(cumulative >= confidence - 1e-9))
