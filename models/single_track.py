"""The single track with stochastic blockage of Bababeik et al.: confidence levels, and how many pairs fit.

The buffers are comparable with the paper's Table 4. The line and its timetable are a reconstruction.
"""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import argparse
from itertools import accumulate, pairwise

from cpsched.railway import (
    Call,
    Closure,
    Instance,
    Overrun,
    Period,
    Possession,
    Rules,
    Section,
    SpeedLimit,
    Station,
    Train,
    Window,
    Work,
)
from cpsched.units import clock, duration, format_clock
from models import common

BUNDLED = "50"
PUBLISHED = {
    # confidence in per cent: the buffers for tamping and ballast regulating, and the start after 06:00
    50: (6, 5, 120),
    60: (11, 8, 120),
    70: (16, 12, 115),
    80: (22, 17, 235),
    90: (31, 22, 115),
    95: (38, 28, 119),
}
PAIRS = 13
PUBLISHED_MOST_PAIRS = 15

NAMED = {1: "Dorud", 8: "Tang-e-Panj", 9: "Tale-Zang", 15: "Andimeshk"}
STATIONS = [NAMED.get(number, f"S{number}") for number in range(1, 16)]
SECTION_KM = (13, 16, 18, 12, 15, 17, 14, 15, 13, 19, 12, 16, 14, 14)
DAY_START, LAST_DEPARTURE, DAY_END = clock("06:00"), clock("24:00"), clock("30:00")


def build(confidence: float = 0.5, pairs: int = PAIRS) -> Instance:
    """The line with `pairs` trains each way, and buffers at this confidence."""
    works = Possession(
        "segment-8",
        [Closure(NAMED[8], NAMED[9])],
        Window("06:00", "14:00"),
        category=2,
        operations=[
            Work("tamping", "100min", Overrun("normal", "5.5min", "19.4min")),
            Work("ballast regulating", "90min", Overrun("normal", "4.4min", "13.8min")),
        ],
        confidence=confidence,
        hours=Period("06:00", "14:00"),
        slow=[SpeedLimit("before", 45)],
    )
    return Instance(
        name=f"Dorud to Andimeshk, {pairs} pairs, {confidence:.0%} confidence (reconstruction)",
        description="Works that may overrun on a single track, after Bababeik et al. "
        "A reconstruction: the section lengths and the timetable are invented.",
        objective="travel_time",
        rules=Rules(one_train=True, headway="5min", meet="5min", works_overlap=False),
        stations=[
            Station(id, km) for id, km in zip(STATIONS, accumulate(SECTION_KM, initial=0), strict=True)
        ],
        sections=[Section(one, other, speed=75) for one, other in pairwise(STATIONS)],
        trains=[_train(number, pairs, south) for number in range(pairs) for south in (True, False)],
        possessions=[works],
    )


def _train(number: int, pairs: int, south: bool) -> Train:
    """Earliest departures are evenly spread. Passenger and freight trains alternate."""
    passenger = (number % 2 == 0) == south
    least, most, allowed = ("2min", "30min", "6h") if passenger else ("0min", "1h", "8h")
    earliest = DAY_START + (LAST_DEPARTURE - DAY_START) * number // max(1, pairs - 1) // 60 * 60
    latest = min(earliest + duration(allowed), DAY_END)
    first, *between, last = STATIONS if south else STATIONS[::-1]
    stops = [Call(id, passing=not passenger, min_dwell=least, max_dwell=most) for id in between]
    return Train(
        f"{'P' if passenger else 'F'}{2 * number + (1 if south else 2)}",
        [Call(first), *stops, Call(last)],
        weight=2 if passenger else 1,
        start=Window(earliest, latest),
        latest_arrival=latest,
    )


def cases(pairs: int = PAIRS) -> dict[str, Instance]:
    return {str(level): build(level / 100, pairs) for level in PUBLISHED}


def _confidence_levels(chosen: dict[str, Instance], args: argparse.Namespace) -> int:
    table = common.Table("case", *common.OUTCOME, "buffers", "start", "paper: buffers", "start")
    plans = []
    for name, instance in chosen.items():
        plans.append(plan := common.solve(instance, args))
        tamping, regulating, minute = PUBLISHED[int(name)]
        buffers = " + ".join(str(each // 60) for each in instance.possessions[0].buffers(instance.resolution))
        start = format_clock(plan.possessions[0].start or 0, short=True) if plan.found else None
        published = f"{tamping} + {regulating}", format_clock(DAY_START + 60 * minute, short=True)
        table.row(name, *common.outcome(plan), buffers, start, *published)
    return common.exit_status(plans)


def _pairs_that_fit(level: int, args: argparse.Namespace) -> None:
    """Add pairs until no plan is found."""
    print(f"At {level}% confidence:")
    table = common.Table("pairs", "fits", "seconds", "paper, at 50%")
    for pairs in args.pairs:
        plan = common.solve(build(level / 100, pairs), args, any_plan=True)
        fits = "yes" if plan.found else "no" if plan.status == "infeasible" else "open"
        published = "yes" if pairs <= PUBLISHED_MOST_PAIRS else "no"
        table.row(pairs, fits, f"{plan.seconds:.2f}", published)
        if not plan.found:
            return


def pair_range(text: str) -> range:
    least, _, most = text.partition("..")
    if not 0 < int(least) <= int(most or least):
        raise ValueError(text)
    return range(int(least), int(most or least) + 1)


def main(argv: list[str] | None = None) -> int:
    parser = common.parser(__doc__, time_limit=30, cases="50,95")
    parser.add_argument(
        "--pairs", type=pair_range, metavar="RANGE", help="find how many fit, among 13..30 say"
    )
    args = parser.parse_args(argv)
    if args.write:
        if args.pairs and len(args.pairs) > 1:
            parser.error("a file holds one case, so give --pairs one number")
        return common.write(cases(args.pairs[0] if args.pairs else PAIRS), BUNDLED, args)
    if args.pairs is None:
        return _confidence_levels(common.choose(cases(), args.cases), args)
    for name in common.choose(cases(), args.cases or [BUNDLED]):
        _pairs_that_fit(int(name), args)
    return 0


if __name__ == "__main__":
    common.run(main)
