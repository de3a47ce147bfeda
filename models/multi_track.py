"""The multi-track line with fixed works: 4 and 5 switch points, over 10 to 18 hours.

The study's Belgian instances are not published. These are reconstructions of the same size. With --feed,
the same rules are run on a real Belgian timetable.
"""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import argparse
from itertools import pairwise
from typing import NamedTuple

from attrs import evolve

from cpsched.formats.gtfs import import_gtfs
from cpsched.railway import Call, Closure, Instance, Possession, Rules, Section, Station, Train
from cpsched.units import clock, duration
from models import common

BUNDLED = "5x14h"
FEED_DATE = "2019-03-13"
HOURS = range(10, 19)
PUBLISHED_SECONDS = {
    4: (0.91, 1.15, 1.26, 0.95, 0.89, 1.17, 2.73, 2.05, 3.53),
    5: (0.90, 1.36, 1.95, 7.60, 1.64, 8.50, 1.54, 5.84, 4.73),
}
RULES = Rules(one_train=True, headway="2min", meet="3min", platform_headway="2min")
KM = {"A": 0, "B": 8, "C": 17, "D": 24, "E": 34}
DAY_START = clock("06:00")
PEAK_HOURS = (6, 7, 8, 16, 17, 18)
WORKS = (
    Possession("renewal", [Closure("B", "C", "1")], "09:00", "4h"),
    Possession("grinding", [Closure("C", "D", "2")], "13:30", "2h"),
    Possession("catenary", [Closure("A", "B", "2")], "19:00", "3h"),
)


class Service(NamedTuple):
    name: str
    minutes: tuple[int, int]
    """Past the hour, when it leaves A and when it leaves the far end."""
    runs: tuple[int, ...]
    """Timetabled minutes on each segment from A. Five or more include a minute that can be made up."""
    dwell: int
    peak_only: bool = False


SERVICES = (
    Service("IC", (2, 9), (4, 5, 4, 5), 0),
    Service("L", (12, 19), (6, 7, 6, 7), 1),
    Service("IR", (34, 41), (4, 5, 4, 5), 0),
    Service("P", (43, 50), (6, 7, 6, 7), 0, peak_only=True),
)


def build(points: int = 5, hours: int = 14) -> Instance:
    """A double line with 4 or 5 switch points, and the trains that start in `hours` from 06:00."""
    names = list(KM)[:points]
    end = DAY_START + hours * 3600
    return Instance(
        name=f"Double line with {points} switch points, {hours} h (reconstruction)",
        description="Fixed works on a double line that takes one train per track and segment, after a study "
        "of the Belgian network. A reconstruction: the line, the timetable and the works are invented.",
        rules=RULES,
        stations=[Station(id, KM[id], tracks=["1", "2"] if id in names[1:-1] else []) for id in names],
        sections=[Section(one, other, ["1", "2"]) for one, other in pairwise(names)],
        trains=[
            _train(service, names, hour, outward)
            for hour in range(DAY_START // 3600, end // 3600)
            for service in SERVICES
            if hour in PEAK_HOURS or not service.peak_only
            for outward in (True, False)
        ],
        possessions=[works for works in WORKS if works.start[0].earliest < end],
    )


def _train(service: Service, names: list[str], hour: int, outward: bool) -> Train:
    way = 1 if outward else -1
    first, *between, last = names[::way]
    runs = [60 * minutes for minutes in service.runs[: len(names) - 1][::way]]
    least = [run - 60 if run >= duration("5min") else None for run in runs]
    now = hour * 3600 + service.minutes[not outward] * 60
    calls = [Call(first, depart=now, min_run=least[0])]
    for name, run, onward in zip(between, runs, least[1:], strict=False):
        arrive = now + run
        now = arrive + 60 * service.dwell
        track = "1" if outward else "2"
        calls.append(Call(name, arrive, now, passing=not service.dwell, track=track, min_run=onward))
    return Train(f"{service.name}{hour:02d}{1 if outward else 2}", [*calls, Call(last, now + runs[-1])])


def cases() -> dict[str, Instance]:
    return {f"{points}x{hours}h": build(points, hours) for points in PUBLISHED_SECONDS for hours in HOURS}


def belgian(feed: str | Path, date: str = FEED_DATE) -> Instance:
    """De Pinte to Courtrai from the NMBS/SNCB feed, under the study's rules. The works are invented."""
    instance, _ = import_gtfs(feed, date, between=["De Pinte", "Courtrai"], tracks=2)
    ids = {station.name: station.id for station in instance.stations}
    works = Possession("renewal", [Closure(ids["Waregem"], ids["Harelbeke"], "1")], "10:00", "5h")
    return evolve(instance, name=f"De Pinte to Courtrai, {date}", rules=RULES, possessions=[works])


def _run_on_feed(args: argparse.Namespace) -> int:
    """Real trains follow closer than one to a segment, so the rules have a cost even without works."""
    instance = belgian(args.feed, args.date)
    both = {"works": instance, "no-works": evolve(instance, possessions=[])}
    return common.write(both, "works", args) if args.write else _solve(both, {}, args)


def _solve(every: dict[str, Instance], published: dict[str, float], args: argparse.Namespace) -> int:
    chosen = common.choose(every, args.cases)
    table = common.Table("case", "trains", *common.OUTCOME, "paper: seconds")
    plans = []
    for name, instance in chosen.items():
        plans.append(plan := common.solve(instance, args))
        table.row(name, len(instance.trains), *common.outcome(plan), published.get(name))
    return common.exit_status(plans)


def main(argv: list[str] | None = None) -> int:
    parser = common.parser(__doc__, time_limit=10, cases="4x10h,5x18h")
    parser.add_argument("--feed", metavar="GTFS", help="the national NMBS/SNCB feed, as a zip or a folder")
    parser.add_argument("--date", default=FEED_DATE, help="the day to take from the feed (%(default)s)")
    args = parser.parse_args(argv)
    if args.feed:
        return _run_on_feed(args)
    every = cases()
    if args.write:
        return common.write(every, BUNDLED, args)
    seconds = (time for times in PUBLISHED_SECONDS.values() for time in times)
    return _solve(every, dict(zip(every, seconds, strict=True)), args)


if __name__ == "__main__":
    common.run(main)
