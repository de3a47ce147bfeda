"""The time-distance diagram."""

from collections.abc import Collection

from cpsched.plot.charts.chart import ROUTINE, Chart, hull, overlap
from cpsched.plot.charts.closures import possession_boxes, speed_limit_boxes
from cpsched.plot.charts.corridors import Corridor
from cpsched.plot.charts.data import ChartData
from cpsched.plot.charts.paths import train_lines
from cpsched.plot.charts.units import unit_lines


def diagram(data: ChartData, corridor: Corridor, highlight: Collection[str] = ()) -> Chart:
    lines = (*train_lines(data, corridor, highlight), *unit_lines(data, corridor))
    closed = tuple(possession_boxes(data, corridor))
    minor = [(part.start, part.end) for asked, got in data.granted if asked.minor for part in got.parts]
    horizon = hull([*(line.span for line in lines), *(box.span for box in closed), *minor])
    slowed = tuple(speed_limit_boxes(data, corridor, horizon))
    changes = [line.span for line in lines if line.style == "highlight"]
    if changes:
        whole = hull(changes)
        changes += [box.span for box in closed if overlap(box.span, whole)]
    else:
        changes = [box.span for box in closed] + minor
        changes += [line.span for line in lines if line.style not in ROUTINE]
    rows = corridor.rows()
    overhang = max((max(-p.y, p.y - rows[-1].y) for line in lines for p in line.points), default=0)
    whole_network = len(rows) == len(data.instance.stations)
    return Chart(
        title=data.title("" if data.instance.name and whole_network else corridor.name),
        rows=rows,
        margin=max(4 * corridor.band, overhang + corridor.band),
        lines=lines,
        boxes=slowed + closed,
        changes=tuple(changes),
        aside="km" if any(row.aside for row in rows) else "",
    )
