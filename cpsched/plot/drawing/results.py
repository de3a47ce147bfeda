"""Pictures of comparisons and simulations."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from cpsched.plot.charts.styles import BLUE, GREY, INK, RED, SKY
from cpsched.plot.drawing import page
from cpsched.plot.drawing.fonts import legible, note_missing
from cpsched.text.wording import in_minutes, number, percent, plural
from cpsched.whatif.results import Comparison, Practice, Simulation, TrainChange

_MOST_TRAINS = 40
_MOST_AT_RISK = 12
_USUAL = {"facecolor": "#dde1e5", "edgecolor": GREY, "hatch": "////", "linewidth": 0.6}
_OURS = {"facecolor": BLUE, "edgecolor": BLUE, "linewidth": 0.6}


def delay_comparison(
    comparison: Comparison, *, labels: tuple[str, str] = ("first", "second"), ax: Axes | None = None
) -> Figure:
    """The delays, under each of two plans, of the trains that they treat most differently.

    Args:
        comparison: What `cpsched.whatif.compare` returned.
        labels: The names of the two plans in the legend.
        ax: The Axes to draw on. By default a new figure is made.

    Returns:
        The figure that was drawn on.
    """
    trains = sorted(comparison.trains, key=_difference, reverse=True)[:_MOST_TRAINS]
    note_missing([*labels, *(train.id for train in trains)])
    ours = ax is None
    ax = page.axes_or_new(ax, 8, 0.32 * max(len(trains), 3) + 1.6)
    page.name_rows(ax, [train.id for train in trains])
    sides = (
        (-0.2, _USUAL, [train.first_delay for train in trains], comparison.first_objective),
        (0.2, _OURS, [train.second_delay for train in trains], comparison.second_objective),
    )
    handles = []
    for label, (shift, look, delays, cost) in zip(labels, sides, strict=True):
        texts = ["cancelled" if delay is None else in_minutes(delay) for delay in delays]
        _bars(ax, [(delay or 0) / 60 for delay in delays], texts, [look] * len(delays), shift, 0.38)
        name = legible(label) + ("" if cost is None else f": cost {number(cost)}")
        handles.append(Patch(label=f" {name}", **look))  # type: ignore[arg-type]
    title = f"Trains treated differently: {len(comparison.trains)}"
    title += f", of which {len(trains)} are shown" * (len(trains) < len(comparison.trains))
    page.caption(ax, f"{title} ({comparison.unchanged_trains} alike)", x="Delay at destination (min)")
    page.legend_below(ax, handles, whole_figure=ours)
    return page.figure_of(ax)


def _difference(train: TrainChange) -> tuple[bool, int]:
    cancelled_in_one = (train.first_delay is None) != (train.second_delay is None)
    return cancelled_in_one, abs((train.first_delay or 0) - (train.second_delay or 0))


def practice_costs(practices: Sequence[Practice], *, ax: Axes | None = None) -> Figure:
    """What each way of planning costs.

    Args:
        practices: What `cpsched.whatif.compare_practices` returned.
        ax: The Axes to draw on. By default a new figure is made.

    Returns:
        The figure that was drawn on.
    """
    ax = page.axes_or_new(ax, 8.5, 0.5 * len(practices) + 1.1)
    page.name_rows(ax, [practice.label.capitalize() for practice in practices])
    looks = [_OURS if practice.name == "together" else _USUAL for practice in practices]
    costs = [practice.objective or 0 for practice in practices]
    _bars(ax, costs, list(map(_outcome, practices)), looks, room=1.65)
    page.caption(ax, "Cost of each way of planning", x="Cost (min)")
    return page.figure_of(ax)


def _outcome(practice: Practice) -> str:
    if practice.objective is None:
        return "impossible" if practice.status == "infeasible" else "no plan found"
    cost = "≤ " * (practice.status != "optimal") + number(practice.objective)
    return f"{cost}  ({practice.delayed or 0} delayed, {practice.cancelled or 0} cancelled)"


def overrun_risk(simulation: Simulation, *, ax: Axes | None = None) -> Figure:
    """The chance of more than each amount of extra delay.

    Args:
        simulation: What `cpsched.whatif.simulate` returned.
        ax: The Axes to draw on. By default a new figure is made, which also shows who runs the risk.

    Returns:
        The figure that was drawn on.
    """
    if ax is None:
        trains, works = simulation.trains[:_MOST_AT_RISK], simulation.possessions
        note_missing(each.id for group in (works, trains) for each in group)
        shares = [max(len(works), 2), max(len(trains), 2)]
        figure = page.new_figure(10.5, min(max(0.24 * sum(shares) + 1.6, 4), 20))
        panels = figure.subplot_mosaic("AB;AC", height_ratios=shares, width_ratios=[3, 2])
        ax = panels["A"]
        _shares(panels["B"], "Handed back late", {each.id: 1 - each.on_time for each in works})
        _shares(panels["C"], "Trains most at risk", {each.id: each.late for each in trains})
    page.style_axes(ax)
    page.grid(ax)
    delays, runs = np.unique([0, *simulation.extra_delays], return_counts=True)
    beyond = (runs.sum() - np.cumsum(runs)) / max(len(simulation.extra_delays), 1)
    ax.fill_between(delays, beyond, step="post", color=SKY, alpha=0.3, linewidth=0)
    ax.step(delays, beyond, where="post", color=BLUE, linewidth=1.5)
    marks = (
        ("Mean", simulation.mean_extra_delay, INK, "--"),
        ("95th percentile", simulation.p95_extra_delay, RED, ":"),
    )
    for name, value, colour, dashes in marks:
        ax.axvline(value, color=colour, linestyle=dashes, linewidth=1.3, label=f"{name}: {number(value)} min")
    ax.set(xlim=(0, max(delays[-1], 1) * 1.02), ylim=(0, 1.1 * beyond.max() or 1))
    ax.yaxis.set_major_formatter(lambda share, _: percent(share))
    ax.legend(frameon=False, fontsize=page.NORMAL, loc="upper right")
    title = f"Extra delay from overruns, in {plural(simulation.runs, 'run')}"
    page.caption(ax, title, x="Extra delay, summed over all trains (min)", y="Runs with more than this")
    return page.figure_of(ax)


def _shares(ax: Axes, title: str, shares: dict[str, float]) -> None:
    page.style_axes(ax)
    page.name_rows(ax, list(shares) or ["none"])
    _bars(ax, [100 * s for s in shares.values()], list(map(percent, shares.values())), [_OURS] * len(shares))
    page.caption(ax, title, x="Share of runs (%)")


def _bars(
    ax: Axes,
    values: Sequence[float],
    texts: Sequence[str],
    looks: Sequence[dict[str, object]],
    shift: float = 0,
    height: float = 0.6,
    room: float = 1.18,
) -> None:
    """A bar in each row with its text at the end. The axis reaches `room` times the longest bar."""
    page.grid(ax, "x")
    for row, (value, text, look) in enumerate(zip(values, texts, looks, strict=True)):
        bar = ax.barh(row + shift, value, height, **look)  # type: ignore[arg-type]
        ax.bar_label(bar, [text], padding=3, **page.lettering(page.SMALL if shift else page.NORMAL))
    ax.set_xlim(0, max(room * ax.dataLim.x1, 1))
