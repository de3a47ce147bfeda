"""Pictures of a sweep."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from cpsched.errors import Fault, InputError
from cpsched.plot.charts.heat import SHADES, HeatCell, HeatMap, best_of_each, calendar, heat_maps
from cpsched.plot.charts.styles import BLUE, GREY, INK, RED
from cpsched.plot.drawing import page
from cpsched.whatif.sweeps.rows import SweepRow

_DARK = 0.62
"""The share of the scale beyond which a cell needs white writing."""
_TWO_LINES = 26
"""The points of height in which a day's start fits under its cost."""


def sweep_heat_map(rows: Iterable[SweepRow], *, ax: Axes | None = None) -> Figure:
    """The cost of each window, by start and duration.

    Args:
        rows: What `cpsched.whatif.sweep` or `load_sweep` returned. Of several confidence levels or days, a
            cell shows the best. Several days with one window each are drawn as by `calendar_heat_map`.
        ax: The Axes to draw on. By default a new figure is made.

    Returns:
        The figure that was drawn on.

    Raises:
        InputError: If there are no rows.
    """
    return _draw_heat(heat_maps(rows)[-1], ax)


def calendar_heat_map(rows: Iterable[SweepRow], *, ax: Axes | None = None) -> Figure:
    """The cost of each day, a week to a row, with the start that is cheapest on that day.

    A day is marked as not proven if any of its windows might still be cheaper, and as impossible if all are.

    Args:
        rows: What `cpsched.whatif.sweep` or `load_sweep` returned for a sweep over dates.
        ax: The Axes to draw on. By default a new figure is made.

    Returns:
        The figure that was drawn on.

    Raises:
        InputError: If no row has a date.
    """
    return _draw_heat(calendar(rows), ax)


def _draw_heat(heat: HeatMap, ax: Axes | None) -> Figure:
    columns, lines = len(heat.columns), len(heat.rows)
    if heat.is_calendar:
        ax = page.axes_or_new(ax, 10, min(0.52 * lines + 1.3, 14))
    else:
        ax = page.axes_or_new(ax, min(max(0.55 * columns + 2, 6.5), 14), min(0.45 * max(lines, 2) + 1.4, 10))
    figure = page.figure_of(ax)
    costs = np.full((lines, columns), np.nan)
    for cell in heat.cells:
        costs[cell.row, cell.column] = np.nan if cell.cost is None else cell.cost
    shades = LinearSegmentedColormap.from_list("cost", SHADES)
    mesh = ax.pcolormesh(np.arange(columns + 1) - 0.5, np.arange(lines + 1) - 0.5, costs, cmap=shades)
    mesh.set(clim=(heat.low, heat.high), edgecolor="white", linewidth=0.8 if columns < 100 else 0)
    if not np.isnan(costs).all():
        scale = ax.figure.colorbar(mesh, ax=ax, pad=0.015, aspect=min(6 + 2 * lines, 25))
        scale.set_label("Cost (min)", **page.lettering())
        scale.ax.tick_params(labelsize=page.NORMAL, color=GREY, width=0.6)
        scale.ax.spines[:].set_visible(False)

    width, height = (side * 72 / figure.dpi for side in ax.bbox.size)
    for cell in heat.cells:
        corner = (cell.column - 0.5, cell.row - 0.5)
        if cell.cost is None:
            ax.add_artist(Rectangle(corner, 1, 1, facecolor="#d9dde1", edgecolor="white", linewidth=0.8))
        if cell.best:
            ax.add_artist(Rectangle(corner, 1, 1, fill=False, color=INK, lw=2, zorder=3, clip_on=False))
    if heat.is_calendar:
        _write_days(ax, heat, height / lines)
        ax.set_ylim(lines - 0.5, -0.5)
        ax.xaxis.tick_top()
    else:
        _write_cells(ax, heat, width / columns, height / lines)
    every = math.ceil(6.4 * max(map(len, heat.columns)) / (width / columns))
    ax.set_xticks(range(0, columns, every), heat.columns[::every], **page.lettering())
    every = math.ceil(11 / (height / lines))
    ax.set_yticks(range(0, lines, every), heat.rows[::every], **page.lettering())
    ax.spines[:].set_visible(False)
    page.caption(ax, heat.title, x=f"{heat.across}\n{heat.key}".strip(), y=heat.down)
    return figure


def _ink(heat: HeatMap, cell: HeatCell) -> str:
    return "white" if cell.cost is not None and cell.cost - heat.low > _DARK * (heat.high - heat.low) else INK


def _write_days(ax: Axes, heat: HeatMap, height: float) -> None:
    for cell in heat.cells:
        x, y, ink = float(cell.column), cell.row, _ink(heat, cell)
        if height >= _TWO_LINES:
            texts = [(x, y - 0.1, cell.text, page.LARGE), (x, y + 0.27, cell.detail, page.SMALL)]
            texts.append((x - 0.39, y - 0.28, cell.corner, page.SMALL))
        else:
            texts = [(x, y, " at ".join(filter(None, (cell.text, cell.detail))), page.SMALL)]
        for across, down, text, size in texts:
            ax.text(
                across, down, text, ha="center", va="center", in_layout=False, **page.lettering(size, ink)
            )


def _write_cells(ax: Axes, heat: HeatMap, width: float, height: float) -> None:
    """Write the costs across or, in narrow cells, upwards; where neither fits, only mark the cells."""
    letters = max(len(cell.text) for cell in heat.cells)
    across, upwards = min(width / letters / 0.6, height / 1.1), min(height / letters / 0.7, width / 1.1)
    turned = across < page.SMALL and upwards > across
    size = min(upwards if turned else across, page.NORMAL)
    for cell in heat.cells:
        if size >= 5 or (cell.cost is None and min(width, height) >= 5):
            lettering = page.lettering(max(size, 5), _ink(heat, cell))
            text = ax.text(cell.column, cell.row, cell.text, ha="center", va="center", **lettering)
            text.set(rotation=90 * turned, in_layout=False)


class _Curve(NamedTuple):
    name: str
    values: list[float | None]
    colour: str = BLUE
    style: str = "o-"


def confidence_curves(rows: Iterable[SweepRow], *, ax: Axes | None = None) -> Figure:
    """Buffer, overrun risk and cost against confidence, for the best window at each level.

    Args:
        rows: What `cpsched.whatif.sweep` or `load_sweep` returned.
        ax: The Axes whose room the three panels share. By default a new figure is made.

    Returns:
        The figure that was drawn on.

    Raises:
        InputError: If no row has a confidence.
    """
    best = best_of_each(rows, lambda row: row.confidence)
    levels = sorted(level for level in best if level is not None)
    if not levels:
        remedy = "Sweep over confidence levels, or draw the heat map."
        raise InputError(Fault("sweep", "no row has a confidence", remedy))
    chosen, across = [best[level] for level in levels], [100 * level for level in levels]
    panels = _three_panels(ax)
    costs = [_Curve("Planned", [row.objective for row in chosen])]
    if any(row.expected_cost is not None for row in chosen):
        costs.append(_Curve("Expected, with overruns", [row.expected_cost for row in chosen], RED, "s--"))
    risks = [None if row.risk is None else 100 * row.risk for row in chosen]
    _plot(panels[0], "Buffer (min)", across, [_Curve("", [row.buffer / 60 for row in chosen])])
    _plot(panels[1], "Risk of a late hand-back (%)", across, [_Curve("", risks)])
    _plot(panels[2], "Cost (min)", across, costs)
    _mark_levels(panels[2], across, chosen)
    return page.figure_of(panels[0])


def _three_panels(ax: Axes | None) -> list[Axes]:
    if ax is None:
        return list(page.new_figure(10.5, 3.5).subplots(1, 3, sharex=True))
    ax.set_axis_off()
    return [ax.inset_axes((0.36 * index, 0, 0.28, 1)) for index in range(3)]


def _plot(ax: Axes, title: str, across: Sequence[float], curves: Sequence[_Curve]) -> None:
    page.style_axes(ax)
    page.grid(ax)
    for name, values, colour, style in curves:
        heights = [math.nan if value is None else value for value in values]
        ax.plot(across, heights, style, color=colour, label=name, linewidth=1.5, markersize=4.5)
    page.caption(ax, title, x="Confidence (%)")


def _mark_levels(ax: Axes, across: Sequence[float], rows: Sequence[SweepRow]) -> None:
    """Ring the level of least expected cost, and mark those that have no plan or no proof."""
    ring = {"ls": "", "marker": "o", "mfc": "none", "ms": 11, "color": INK}
    for x, row in zip(across, rows, strict=True):
        if row.rank == 1 and row.expected_cost is not None:
            ax.plot([x], [row.expected_cost], label="Least expected", **ring)  # type: ignore[arg-type]
        if row.status == "feasible" and row.objective is not None and row.bound is not None:
            ax.vlines(x, row.bound, row.objective, GREY, "dotted", label="Down to the bound")
        if row.objective is None:
            marker, label = ("x", "Impossible") if row.status == "infeasible" else ("v", "No plan found")
            ax.plot([x], [0.96], marker, color=INK, label=label, transform=ax.get_xaxis_transform())
    handles = {label: handle for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)}
    if len(handles) > 1:
        ax.legend(handles.values(), handles, frameon=False, fontsize=page.NORMAL)
