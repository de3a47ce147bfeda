"""The parallel single tracks of Hada and Gradinariu (2019): 30 windows in which to close one track.

Where a total is below the published one, a train held until the closure ends has gone back to its own track.
"""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from cpsched.railway import Call, Closure, Instance, Possession, Rules, Section, Station, Train
from cpsched.railway.instance import Objective
from cpsched.units import clock, duration
from models import common

BUNDLED = "10:00+6h"
PUBLISHED = {
    # hours closed: the total delay in minutes, for each hourly start from 06:00
    3: (21, 45, 42, 59, 52, 52, 35, 36, 33, 51, 57, 60, 60),
    6: (80, 97, 94, 94, 88, 85, 86, 93, 93, 111),
    9: (115, 133, 127, 145, 145, 145, 146),
}
PUBLISHED_SECONDS = 544

ROUTE_1 = """7:31 8:01 9:01 9:31 10:31 11:31 12:31 13:01 13:31
    15:01 15:31 16:31 17:31 18:31 19:01 19:31 20:31 21:31"""
ROUTE_2 = """5:59 7:20 8:14 8:50 9:43 10:43 11:50 12:20 12:43 13:50
    14:41 15:50 16:20 16:50 17:50 18:20 18:50 19:20 20:20"""
SHIFT_1, SHIFT_2 = duration("-3min"), duration("101min")
"""The paper's tables follow from its printed times only once the two routes are moved by this much."""
RUN = duration("20min")


def build(start: str = "10:00", hours: int = 6, objective: Objective = "total_delay") -> Instance:
    """The down track closed for `hours` from `start`."""
    return Instance(
        name=f"Parallel single tracks, one closed for {hours} h from {start}",
        description="Both directions share the open track, after Hada and Gradinariu (2019). "
        "A reconstruction: the paper's down trains run 3 min earlier, and its up trains 101 min later.",
        objective=objective,
        rules=Rules(headway="2min", meet="1min", max_delay="30min", keep_order=True),
        stations=[Station("West"), Station("East")],
        sections=[Section("West", "East", ["down", "up"])],
        trains=_trains("D", "West", "East", ROUTE_1, SHIFT_1)
        + _trains("U", "East", "West", ROUTE_2, SHIFT_2),
        possessions=[Possession("closure", [Closure("West", "East", "down")], start, f"{hours}h")],
    )


def _trains(prefix: str, origin: str, destination: str, printed: str, shift: int) -> list[Train]:
    times = [clock(time) + shift for time in printed.split()]
    return [
        Train(f"{prefix}{number}", [Call(origin, depart=time), Call(destination, time + RUN)])
        for number, time in enumerate(times, start=1)
    ]


def _windows() -> dict[str, tuple[str, int, int]]:
    return {
        f"{hour:02d}:00+{hours}h": (f"{hour:02d}:00", hours, total)
        for hours, totals in PUBLISHED.items()
        for hour, total in enumerate(totals, start=6)
    }


def cases() -> dict[str, Instance]:
    return {name: build(start, hours) for name, (start, hours, _) in _windows().items()}


def main(argv: list[str] | None = None) -> int:
    args = common.parser(__doc__, time_limit=10, cases="06:00+3h,10:00+6h").parse_args(argv)
    if args.write:
        return common.write(cases(), BUNDLED, args)
    chosen = common.choose(_windows(), args.cases)
    table = common.Table("start", "hours", "total delay", "published", "status", "least max delay", "status")
    plans = []
    for start, hours, published in chosen.values():
        total = common.solve(build(start, hours), args)
        worst = common.solve(build(start, hours, "max_delay"), args)
        table.row(start, hours, total.objective, published, total.status, worst.objective, worst.status)
        plans += [total, worst]
    seconds = sum(plan.seconds for plan in plans[::2])
    print(f"The totals took {seconds:.1f} s. The paper's 30 took {PUBLISHED_SECONDS} s.")
    return common.exit_status(plans)


if __name__ == "__main__":
    common.run(main)
