"""The solver suites: their cases, their methods, and the figures that each adds to the usual summary."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from benchmarks import cases
from benchmarks.results import Results
from benchmarks.tables import figure, ratio
from cpsched.solvers.run import METHODS

WORKS_FIRST = "works_first"
"""Not a solver but a practice: fix the works at their preferred starts, then plan the trains."""
THEIRS, OURS = "other_checkout", "this_checkout"
"""`auto` under `--beside`: both solve the instance as the other checkout builds it."""
BESIDE_SUITES = ("gtfs", "blockade", "metro", "national", "scale", "showcase")


class Suite(NamedTuple):
    title: str
    cases: Callable[[], Iterator[cases.Case]]
    methods: tuple[str, ...] = METHODS
    remarks: Callable[[Results], Iterator[str]] = lambda _: iter(())


def _gaps(results: Results) -> Iterator[str]:
    for (name, method), result in results.items():
        seconds = result.within_one_percent
        closed = "never" if seconds is None else f"after {figure(seconds)} s"
        yield f"{name}, {method}: within 1% of its bound {closed}."


def _growth(results: Results) -> Iterator[str]:
    for method in METHODS:
        small, large = results.get(("usual", method)), results.get(("ten-times", method))
        if small and large:
            time, memory = ratio(large.first_plan, small.first_plan), ratio(large.megabytes, small.megabytes)
            yield f"{method}, at ten times the size: time to first plan {time}, memory {memory}."


def _saving(results: Results) -> Iterator[str]:
    together, first = results.get(("week", "auto")), results.get(("week", WORKS_FIRST))
    if together and first:
        yield (
            f"Planning together costs {figure(together.cost)}, and fixing the works first costs "
            f"{figure(first.cost)} ({ratio(first.cost, together.cost)})."
        )


SUITES = {
    "hub-small": Suite(
        "Hub network, small, against best known", partial(cases.hub, "small", 30, "best_known")
    ),
    "hub-medium": Suite(
        "Hub network, medium, against the published optima",
        partial(cases.hub, "medium", 30, "published_optimum"),
    ),
    "hub-large": Suite(
        "Hub network, large, against best known", partial(cases.hub, "large", 60, "best_known")
    ),
    "displib": Suite("DISPLIB, against best known", cases.displib),
    "gtfs": Suite("GTFS feeds with their works lists", cases.gtfs, remarks=_gaps),
    "blockade": Suite("A weekend blockade, with trains turning on both sides", cases.blockade, ("auto",)),
    "metro": Suite("Single-line working on an invented metro", cases.metro, ("auto",)),
    "national": Suite("Closures on Belgium's day", cases.national, ("auto",)),
    "studies": Suite("The other published studies", cases.studies),
    "scale": Suite("Generated lines of 100 and 1,000 trains", cases.scale, remarks=_growth),
    "showcase": Suite("A generated week of works", cases.showcase, ("auto", WORKS_FIRST), _saving),
}
