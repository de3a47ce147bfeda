"""Redraw the figures that the README and docs/ show: `python plots/redraw.py [NAME ...]`."""

import argparse
from collections.abc import Callable
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from attrs import evolve
from matplotlib.figure import Figure
from PIL import Image

import cpsched
from cpsched import plot, whatif
from cpsched.errors import suggest
from cpsched.formats.gtfs import import_gtfs
from cpsched.railway import Closure, Instance, Plan, Possession
from cpsched.text.files import replacing
from cpsched.units import format_clock

HERE = Path(__file__).parent


def load(name: str) -> Instance:
    return cpsched.load(HERE.parent / "instances" / f"{name}.toml")


@cache
def solved(name: str) -> tuple[Instance, Plan]:
    instance = load(name)
    plan = cpsched.solve(instance)
    if not plan.found:
        raise SystemExit(f"No plan was found for {name}.")
    print(f"{name}: {plan.status}, cost {plan.objective:g}")
    return instance, plan


def heat_map() -> Figure:
    instance = load("parallel-single-track")
    rows = whatif.sweep(instance, "closure", starts="06:00..18:00/1h", durations="2h..6h/1h", time_limit=60)
    return plot.sweep_heat_map(rows)


def write_feed(folder: Path) -> None:
    """An invented shuttle, which starts later at weekends, and runs a Sunday service on one Monday."""
    departures = {
        "weekday": range(330, 1380, 60),
        "saturday": range(450, 1380, 60),
        "sunday": range(510, 1380, 120),
    }
    trips = [(f"{service}-{start}", service, start) for service, each in departures.items() for start in each]
    tables = {
        "agency": ["agency_name,agency_url,agency_timezone", "Shuttle,https://example.org,UTC"],
        "routes": ["route_id,route_short_name,route_type", "S,S,2"],
        "stops": ["stop_id,stop_name,stop_lat,stop_lon", "Mill,Mill,45,9", "Summit,Summit,45,9.2"],
        "calendar": [
            "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date",
            "weekday,1,1,1,1,1,0,0,20260101,20261231",
            "saturday,0,0,0,0,0,1,0,20260101,20261231",
            "sunday,0,0,0,0,0,0,1,20260101,20261231",
        ],
        "calendar_dates": ["service_id,date,exception_type", "weekday,20260406,2", "sunday,20260406,1"],
        "trips": ["route_id,service_id,trip_id", *(f"S,{service},{id}" for id, service, _ in trips)],
        "stop_times": ["trip_id,arrival_time,departure_time,stop_id,stop_sequence"],
    }
    for id, _, start in trips:
        for position, stop in enumerate(("Mill", "Summit")):
            time = format_clock(60 * (start + 15 * position))
            tables["stop_times"].append(f"{id},{time},{time},{stop},{position}")
    for name, lines in tables.items():
        (folder / f"{name}.txt").write_text("\n".join(lines), encoding="utf-8")


def calendar() -> Figure:
    with TemporaryDirectory() as folder:
        write_feed(Path(folder))
        instance, _ = import_gtfs(folder, "2026-03-25")
        works = Possession("closure", [Closure("Mill", "Summit")], "05:00", "4h")
        instance = evolve(instance, possessions=[works])
        dates = "2026-03-25..2026-04-17"
        rows = whatif.sweep(instance, "closure", starts="05:00,12:00", dates=dates, feed=folder, workers=1)
    return plot.calendar_heat_map(rows)


FIGURES: dict[str, Callable[[], Figure]] = {
    "demo": lambda: plot.time_distance(*solved("tamping")),
    "parallel_single_track": lambda: plot.time_distance(*solved("parallel-single-track")),
    "single_track": lambda: plot.time_distance(*solved("single-track")),
    "multi_track": lambda: plot.time_distance(*solved("multi-track")),
    "microscopic": lambda: plot.time_distance(*solved("microscopic")),
    "hub_network": lambda: plot.time_distance(*solved("hub-network")),
    "platform_occupation": lambda: plot.platform_occupation(*solved("hub-network")),
    "blocking_times": lambda: plot.blocking_times(*solved("microscopic")),
    "planning_rules": lambda: plot.time_distance(*solved("short-turning")),
    "crews": lambda: plot.crew_chart(*solved("crews")),
    "heat_map": heat_map,
    "calendar": calendar,
    "schematic": lambda: plot.track_schematic(cpsched.load(HERE / "branch-line.toml")),
}


def save_small(figure: Figure, path: Path) -> None:
    """A palette makes the file a third of the size."""
    with replacing(path) as draft:
        plot.save_figure(figure, draft)
        with Image.open(draft) as image:
            small = image.convert("RGB").quantize(256, dither=Image.Dither.NONE)
        small.save(draft, optimize=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(FIGURES)}; default: all")
    names = parser.parse_args().names or list(FIGURES)
    for name in names:
        if name not in FIGURES:
            parser.error(f"there is no figure {name!r}. {suggest(name, FIGURES)}")
    for name in names:
        save_small(FIGURES[name](), HERE / f"{name}.png")


if __name__ == "__main__":
    main()
