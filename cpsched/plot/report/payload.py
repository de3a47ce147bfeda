"""The charts as plain data for the page's script."""

from collections.abc import Iterable
from typing import Any

from attrs import asdict

from cpsched.plot.charts.chart import ROUTINE, TICK_STEPS, Chart, Span, hull
from cpsched.plot.charts.corridors import corridors
from cpsched.plot.charts.crews import crews
from cpsched.plot.charts.data import ChartData
from cpsched.plot.charts.days import by_day
from cpsched.plot.charts.diagram import diagram
from cpsched.plot.charts.heat import SHADES, heat_maps
from cpsched.plot.charts.platforms import platforms, stations_by_interest
from cpsched.plot.charts.styles import BANDS, FILLS, PENS
from cpsched.text.wall_clock import WallClock
from cpsched.text.wording import shortened
from cpsched.units import DAY
from cpsched.whatif.sweeps.rows import SweepRow

_HALF_HOUR = 1800


def payload(data: ChartData, sweep: Iterable[SweepRow] | None) -> dict[str, Any]:
    stations = stations_by_interest(data)
    stations[1:] = sorted(stations[1:], key=lambda station: station.label.casefold())
    groups = {
        "diagram": [(corridor.name, diagram(data, corridor)) for corridor in corridors(data)],
        "platforms": [(station.label, platforms(data, station)) for station in stations],
        "crews": [("", crews(data))] if data.instance.crews else [],
    }
    whole = hull(chart.extent for group in groups.values() for _, chart in group)
    heats = [] if sweep is None else heat_maps(sweep)
    return {
        "groups": {id: [_chart(*named, data.clock) for named in group] for id, group in groups.items()},
        "pens": {style: asdict(pen) for style, pen in PENS.items()},
        "fills": {style: asdict(fill) for style, fill in FILLS.items()},
        "bands": BANDS,
        "routine": ROUTINE,
        "tickSteps": TICK_STEPS,
        "days": _days(data.clock, whole),
        "nameDays": data.instance.date is not None or whole[0] < 0 or whole[1] > DAY,
        "heats": [{**heat._asdict(), "cells": [cell._asdict() for cell in heat.cells]} for heat in heats],
        "shades": SHADES,
    }


def _chart(name: str, chart: Chart, clock: WallClock) -> dict[str, Any]:
    episodes = by_day(chart, chart.episodes(), skip_idle=True) if chart.changes else []
    periods = [(f"Changes, {clock.between(*span)}", span) for span in episodes]
    affected = chart.depth(chart.affected_rows())
    first, last = hull(episodes)
    if len(episodes) > 1:
        periods.insert(0 if last - first <= DAY else len(periods), ("All changes", (first, last)))
    return {
        "name": shortened(name, 80),
        "rows": [(round(row.y, 4), shortened(row.label, 36)) for row in chart.rows],
        "periods": [
            *((*period, affected) for period in periods),
            ("Everything", chart.extent, chart.depth()),
        ],
        "lines": [
            {**line._asdict(), "points": [(time, round(y, 4), note) for time, y, note in line.points]}
            for line in chart.lines
        ],
        "boxes": [box._asdict() for box in chart.boxes],
    }


def _days(clock: WallClock, span: Span) -> list[tuple[int, int, str]]:
    """Each time at which a day begins or the clocks change, with how far they are ahead and the day."""
    days: list[tuple[int, int, str]] = []
    for time in range((span[0] // DAY - 1) * DAY, span[1] + DAY, _HALF_HOUR):
        state = (clock.wall(time) - time, clock.day(time))
        if not days or days[-1][1:] != state:
            days.append((time, *state))
    return days
