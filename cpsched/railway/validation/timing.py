"""Faults in the windows and overruns that both trains and possessions have."""

from cpsched.railway.overruns import Overrun
from cpsched.railway.periods import Window
from cpsched.railway.validation.findings import Finding, Findings, KeyPath
from cpsched.text.wording import hour
from cpsched.units import format_duration, round_up


def grid_remedy(step: int) -> str:
    return f"Round it to a multiple of {format_duration(step)}, or set a finer `resolution`."


def examine_window(path: KeyPath, window: Window, step: int) -> Findings:
    earliest, latest = hour(window.earliest), hour(window.latest)
    if window.latest < window.earliest:
        cause = f"the window is empty: its latest start {latest} is before its earliest, {earliest}"
        yield Finding(path, cause, 'Swap them, or write a time after midnight like "25:30".')
    elif round_up(window.earliest, step) > window.latest:
        span = f"{earliest} is not" if earliest == latest else f"no time from {earliest} to {latest} is"
        yield Finding(path, f"{span} on the time grid", grid_remedy(step))


def examine_overrun(path: KeyPath, overrun: Overrun | None) -> Findings:
    if overrun is None:
        return
    kind = overrun.distribution
    if kind == "empirical":
        if not overrun.samples:
            yield Finding(path, "an empirical overrun has no samples", "List past overruns in `samples`.")
        if overrun.mean is not None or overrun.sd is not None:
            yield Finding(path, "an empirical overrun takes no `mean` or `sd`", "Keep only `samples`.")
    elif overrun.samples:
        remedy = 'Set distribution = "empirical", or remove them.'
        yield Finding((*path, "samples"), f"a {kind} overrun takes no samples", remedy)
    elif overrun.mean is None and overrun.sd is None:
        yield Finding(path, "the overrun has no size", "Give its `mean` and `sd`.")
    elif kind != "normal" and (overrun.mean or 0) <= 0:
        remedy = 'Give one, or set distribution = "normal".'
        yield Finding((*path, "mean"), f"a {kind} overrun needs a mean above zero", remedy)
