"""The cases of each solver suite. Listing them is cheap; an instance is built only when it is run."""

import csv
import os
from collections.abc import Callable, Iterator
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from attrs import evolve

import cpsched
from cpsched import generate
from cpsched.displib import Displib, read_problem
from cpsched.errors import Fault, InputError

ROOT = Path(__file__).resolve().parent.parent
_FEED_DATES = {"caltrain": "2026-02-04", "wkd": "2024-03-13", "nmbs-two-lines": "2019-03-13"}
_CUT = "place_MLBR", "redwood_city"
"""Millbrae and Redwood City, on Caltrain."""
_STUDY_LIMITS = {"microscopic": 60, "multi_track": 10, "single_track": 30, "parallel_single_track": 10}


class Case(NamedTuple):
    name: str
    build: Callable[[], cpsched.Instance | Displib]
    time_limit: float
    group: str = "all"
    reference: float | None = None
    """The published optimum or the best known cost."""
    least_divisor: float = 1

    def excess(self, cost: float | None) -> float | None:
        """How far a cost is above the reference, in percent."""
        if cost is None or self.reference is None:
            return None
        return 100 * (cost - self.reference) / max(self.reference, self.least_divisor)


def data(*parts: str) -> Path:
    path = Path(os.environ.get("CPSCHED_DATA", ROOT.parent / "shared" / "data"), *parts).resolve()
    if not path.exists():
        raise InputError(Fault("", "there is no such reference data", "Set CPSCHED_DATA.", str(path)))
    return path


def rows(*parts: str) -> list[dict[str, str]]:
    with data(*parts).open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def hub(size: str, time_limit: float, reference: str) -> Iterator[Case]:
    from models.hub_conversion import build
    from models.hub_workbooks import read_cases

    folder = data("hub-network", size)
    for number, tasks, figures in read_cases(folder).values():
        yield Case(str(number), partial(build, folder, tasks), time_limit, reference=figures[reference])


def displib() -> Iterator[Case]:
    for row in rows("displib", "best_known.csv"):
        build = partial(read_problem, data("displib", "problems", f"{row['name']}.json"))
        yield Case(row["name"], build, 60, row["tier"], int(row["best_known"]), least_divisor=1000)


def feed(name: str) -> cpsched.Instance:
    """A day of a GTFS feed, with its works list."""
    return _day(data("gtfs", name), _FEED_DATES[name], data("gtfs", f"{name}-works.csv"))


def gtfs() -> Iterator[Case]:
    for name in _FEED_DATES:
        yield Case(name, partial(feed, name), 30)


def _day(feed: Path, date: str, works: Path | None = None, days: int = 1) -> cpsched.Instance:
    from cpsched.formats.gtfs import import_gtfs
    from cpsched.formats.tables import read_possessions

    instance, _ = import_gtfs(feed, date, days=days)
    return evolve(instance, possessions=read_possessions(works, instance)) if works else instance


def _closure(one: str, other: str, track: str | None, start: int, minutes: int) -> cpsched.Possession:
    """At a fixed time, in minutes after midnight."""
    window = cpsched.Window(start * 60, start * 60)
    closes = [cpsched.Closure(from_=one, to=other, track=track)]
    return cpsched.Possession(id="works", closes=closes, start=[window], duration=minutes * 60)


def _turning(instance: cpsched.Instance, works: cpsched.Possession) -> cpsched.Instance:
    return evolve(
        instance,
        rules=evolve(instance.rules, gap_cost=5, cancel_cost=200, max_delay=1800),
        stations=[evolve(each, turning=600) if each.id in _CUT else each for each in instance.stations],
        possessions=[works],
    )


def _cut(earliest: int, latest: int, hours: int) -> cpsched.Possession:
    """Caltrain is cut in two, from some time between these hours."""
    return evolve(
        _closure(*_CUT, None, 0, hours * 60), start=[cpsched.Window(earliest * 3600, latest * 3600)]
    )


def _weekend() -> cpsched.Instance:
    return _turning(
        _day(data("gtfs", "caltrain"), "2026-02-07", days=2), _closure(*_CUT, None, 90, 50 * 60 + 30)
    )


def _five_hours() -> cpsched.Instance:
    return _turning(_day(data("gtfs", "caltrain"), "2026-02-04"), _cut(6, 15, 5))


def _in_parts() -> cpsched.Instance:
    """No train may turn, but the work may be split over two days."""
    works = evolve(_cut(0, 40, 14), split=cpsched.Split(2 * 3600, 900, 4))
    return evolve(_day(data("gtfs", "caltrain"), "2026-02-04", days=2), possessions=[works])


def blockade() -> Iterator[Case]:
    yield Case("weekend", _weekend, 10)
    yield Case("five-hours", _five_hours, 10)
    yield Case("in-parts", _in_parts, 10)


def metro() -> Iterator[Case]:
    folder = ROOT / "benchmarks" / "metro"
    yield Case("evening", partial(_day, folder / "feed", "2026-03-04", folder / "works.csv"), 10)


def _belgium(works: bool) -> cpsched.Instance:
    table = data("gtfs", "nmbs-national-works.csv") if works else None
    return _day(data("gtfs", "nmbs-national.zip"), "2019-03-13", table)


def _one_closure(number: int, start: int) -> cpsched.Instance:
    """Three hours on one track of a double line. The ten are evenly spaced in the list of such sections."""
    instance = _belgium(False)
    double = sorted(
        (each.from_, each.to, each.tracks[0].id) for each in instance.sections if len(each.tracks) == 2
    )
    return evolve(instance, possessions=[_closure(*double[len(double) * (2 * number + 1) // 20], start, 180)])


def national() -> Iterator[Case]:
    yield Case("works-list", partial(_belgium, True), 60, group="list")
    for number in range(10):
        yield Case(f"closure-{number}", partial(_one_closure, number, 10 * 60), 10, group="single")
    yield Case("no-train", partial(_one_closure, 0, 40 * 60), 10, group="idle")


def studies() -> Iterator[Case]:
    for study, time_limit in _STUDY_LIMITS.items():
        instances = import_module(f"models.{study}").cases()
        for name in instances:
            yield Case(f"{study}-{name}", partial(instances.__getitem__, name), time_limit, study)


def scale() -> Iterator[Case]:
    yield Case("usual", partial(generate.line, trains=100, possessions=2), 60)
    yield Case("ten-times", partial(generate.line, trains=1000, possessions=20), 60)


def showcase() -> Iterator[Case]:
    yield Case("week", generate.showcase, 60)
