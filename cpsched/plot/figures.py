"""Figures of a plan. Without a plan they show the timetable, with the works as requested."""

from collections.abc import Iterable, Sequence
from typing import Literal

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cpsched.errors import Fault, InputError
from cpsched.plot.charts.blocking import blocking, most_affected
from cpsched.plot.charts.chart import Chart, Span
from cpsched.plot.charts.corridors import Corridor, corridors, named_corridor
from cpsched.plot.charts.crews import crews
from cpsched.plot.charts.data import ChartData
from cpsched.plot.charts.days import by_day
from cpsched.plot.charts.diagram import diagram
from cpsched.plot.charts.platforms import platforms, stations_by_interest
from cpsched.plot.drawing.schematic import draw_schematic
from cpsched.plot.drawing.timeline import draw
from cpsched.plot.schematic.lines import schematic
from cpsched.railway import Instance, Plan
from cpsched.railway.converters import names
from cpsched.units import DAY, TimeLike, clock

Shown = Literal["changes", "all"] | tuple[TimeLike, TimeLike]
"""The period to show: where things change, everything, or from one time to another."""


def time_distance(
    instance: Instance,
    plan: Plan | None = None,
    *,
    corridor: Sequence[str] | None = None,
    highlight: Iterable[str] = (),
    period: Shown = "changes",
    ax: Axes | None = None,
) -> Figure:
    """Trains and possessions along a corridor.

    Args:
        instance: The network, its trains and the possessions.
        plan: A plan for `instance`. Without one, the timetable is drawn, with the works as requested.
        corridor: Its end stations, and any between that fix the way. By default the one with most works and
            changes.
        highlight: The ids of trains to draw bold. The diagram centres on them.
        period: "changes" for the times at which things change, "all", or a start and an end such as ("06:00",
            "10:00").
        ax: The Axes to draw on. By default a new figure is made.

    Returns:
        The figure that was drawn on.

    Raises:
        InputError: If the plan does not fit the instance, or the corridor, a train or the period is faulty.
    """
    data = ChartData(instance, plan)
    bold = {data.train(id, "highlight").id for id in names(highlight)}
    way = next(corridors(data, bold)) if corridor is None else named_corridor(data, corridor)
    if corridor is None and period == "changes":
        way = Corridor(data, way.way[diagram(data, way, bold).affected_rows()])
    return _drawn(data, diagram(data, way, bold), period, ax)


def platform_occupation(
    instance: Instance,
    plan: Plan | None = None,
    *,
    station: str | None = None,
    period: Shown = "changes",
    ax: Axes | None = None,
) -> Figure:
    """The trains and possessions on each track of a station.

    Args:
        instance: The network, its trains and the possessions.
        plan: A plan for `instance`. Without one, the timetable is drawn, with the works as requested.
        station: Its id or name. By default the one most affected.
        period: "changes" for the times at which things change, "all", or a start and an end such as ("06:00",
            "10:00").
        ax: The Axes to draw on. By default a new figure is made.

    Returns:
        The figure that was drawn on.

    Raises:
        InputError: If the plan does not fit the instance, or the station or the period is faulty.
    """
    data = ChartData(instance, plan)
    id = stations_by_interest(data)[0].id if station is None else data.station(station, "station")
    return _drawn(data, platforms(data, data.network_index.stations[id]), period, ax)


def blocking_times(
    instance: Instance,
    plan: Plan | None = None,
    *,
    train: str | None = None,
    period: Shown = "changes",
    ax: Axes | None = None,
) -> Figure:
    """Who holds each block, route and platform on one train's way.

    Args:
        instance: The network, its trains and the possessions.
        plan: A plan for `instance`. Without one, the timetable is drawn, with the works as requested.
        train: Its id. By default the most delayed.
        period: "changes" for the times at which things change, "all", or a start and an end such as ("06:00",
            "10:00").
        ax: The Axes to draw on. By default a new figure is made.

    Returns:
        The figure that was drawn on.

    Raises:
        InputError: If the plan does not fit the instance, the train does not run, or the period is faulty.
    """
    data = ChartData(instance, plan)
    chosen = most_affected(data) if train is None else data.train(train, "train")
    return _drawn(data, blocking(data, chosen), period, ax)


def crew_chart(
    instance: Instance, plan: Plan | None = None, *, period: Shown = "changes", ax: Axes | None = None
) -> Figure:
    """The shifts, possessions, rest and travel of each crew and machine.

    Args:
        instance: The network, its trains and the possessions.
        plan: A plan for `instance`. Without one, the timetable is drawn, with the works as requested.
        period: "changes" for the times at which things change, "all", or a start and an end such as ("06:00",
            "10:00").
        ax: The Axes to draw on. By default a new figure is made.

    Returns:
        The figure that was drawn on.

    Raises:
        InputError: If the instance has no crews, the plan does not fit it, or the period is faulty.
    """
    if not instance.crews:
        raise InputError(Fault("crews", "the instance has none", "Add crews, or draw another chart."))
    data = ChartData(instance, plan)
    return _drawn(data, crews(data), period, ax)


def track_schematic(
    instance: Instance,
    plan: Plan | None = None,
    *,
    corridor: Sequence[str] | None = None,
    ax: Axes | None = None,
) -> Figure:
    """The tracks, loops, sidings, crossovers and closures, each with what it rests on.

    Args:
        instance: The network and the possessions.
        plan: A plan for `instance`, whose declined works are then left out.
        corridor: Its end stations, and any between that fix the way. By default the whole network or, of one
            with more than 120 stations, the lines around the works.
        ax: The Axes to draw on. By default a new figure is made.

    Returns:
        The figure that was drawn on.

    Raises:
        InputError: If the plan does not fit the instance, or the corridor is faulty.
    """
    data = ChartData(instance, plan)
    return draw_schematic(schematic(data, None if corridor is None else named_corridor(data, corridor)), ax)


def _drawn(data: ChartData, chart: Chart, period: Shown, ax: Axes | None) -> Figure:
    spans = by_day(chart, _spans(chart, period), skip_idle=period == "changes")
    return draw(chart, spans, data.clock, ax)


def _spans(chart: Chart, period: Shown) -> list[Span]:
    if period == "changes":
        return chart.episodes()
    if period == "all":
        return [chart.extent]
    remedy = 'Give "changes", "all", or a start and a later end such as ("06:00", "10:00").'
    if not isinstance(period, tuple | list) or len(period) != 2:
        raise InputError(Fault("period", f"{period!r} is not a period", remedy))
    start, end = map(clock, period)
    if 0 <= end < start < DAY:
        end += DAY
    if end <= start:
        raise InputError(Fault("period", "it does not end after it starts", "Give a later end."))
    return [(start, end)]
