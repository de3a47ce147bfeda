"""Redraw the figures that the README and docs/ show: `python plots/redraw.py [NAME ...]`."""

import argparse
from collections.abc import Callable
from functools import cache
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

import cpsched
from cpsched import plot, whatif
from cpsched.errors import suggest
from cpsched.railway import Instance, Plan
from cpsched.text.files import replacing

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
