"""The look that all figures share."""

from collections.abc import Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cpsched.plot.charts.styles import FAINT, GREY, INK, Fill, Pen
from cpsched.plot.drawing.fonts import families, legible

SMALL, NORMAL, LARGE = 7, 8.5, 11


def lettering(size: float = NORMAL, colour: str = INK, text: str = "") -> dict[str, Any]:
    """Text properties with the fonts for `text`, under which a name is never read as mathtext or TeX."""
    fonts = families(text)
    return {"fontsize": size, "color": colour, "fontfamily": fonts, "parse_math": False, "usetex": False}


def dashes(look: Pen | Fill) -> Any:
    return (0, tuple(length / look.width for length in look.dash)) if look.dash else "solid"


def stroking(pen: Pen) -> dict[str, Any]:
    return {"color": pen.colour, "linewidth": pen.width, "linestyle": dashes(pen)}


def new_figure(width: float, height: float) -> Figure:
    figure = Figure(figsize=(width, height), dpi=150, layout="constrained", facecolor="white")
    figure.get_layout_engine().set(w_pad=0.08, h_pad=0.06)  # type: ignore[union-attr, call-arg]
    return figure


def axes_or_new(ax: Axes | None, width: float, height: float) -> Axes:
    ax = ax or new_figure(width, height).add_subplot()
    style_axes(ax)
    return ax


def figure_of(ax: Axes) -> Figure:
    return ax.figure.figure


def style_axes(ax: Axes) -> None:
    ax.set_axisbelow(True)
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[:].set(color=GREY, linewidth=0.6)
    ax.tick_params(which="both", color=GREY, labelcolor=INK, labelsize=NORMAL, width=0.6)


def grid(ax: Axes, axis: Any = "both") -> None:
    ax.grid(axis=axis, color=FAINT, linewidth=0.6)


def heading(title: str) -> str:
    return "\n".join(legible(line, 100) for line in title.split("\n"))


def caption(ax: Axes, title: str = "", *, x: str = "", y: str = "") -> None:
    ax.set_title(heading(title), loc="left", **lettering(LARGE, text=title))
    ax.set_xlabel(x, **lettering())
    ax.set_ylabel(y, **lettering())


def name_rows(ax: Axes, names: Sequence[str]) -> None:
    """One row for each name, from the top down."""
    ax.set_yticks(range(len(names)), [legible(name) for name in names], **lettering(text="".join(names)))
    ax.set_ylim(max(len(names), 2) - 0.4, -0.6)


def legend_below(ax: Axes, handles: Sequence[Artist], *, whole_figure: bool) -> None:
    """Under the figure if it is ours, else under the caller's Axes."""
    if not handles:
        return
    width = figure_of(ax).get_figwidth() * (1 if whole_figure else ax.get_position().width)
    rows = -(-len(handles) // max(1, int(width / 1.9)))
    options: dict[str, Any] = {"ncols": -(-len(handles) // rows), "frameon": False, "fontsize": NORMAL}
    options |= {"handles": handles, "handlelength": 2.8, "handleheight": 1.1, "columnspacing": 1.6}
    if whole_figure:
        legend = figure_of(ax).legend(loc="outside lower center", **options)
    else:
        legend = ax.legend(loc="upper center", bbox_to_anchor=(0.5, 0), borderaxespad=3.5, **options)
    for text in legend.get_texts():
        text.set(**lettering(text=text.get_text()))
