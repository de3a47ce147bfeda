"""The microscopic possession scheduler of Cillié and Bekker (2023): all ten experiments.

The line and its timetable are a reconstruction, so the costs are not comparable with the published ones.
"""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from typing import NamedTuple

from attrs import evolve

from cpsched.railway import Closure, Instance, Possession, Rules, Window
from cpsched.units import format_clock
from models import common
from models.microscopic_line import LINES, SERVICES, line_cell, sections, stations, train

BUNDLED = "6"
USUAL_START = "09:00"
"""When most possessions on the line start. It only breaks ties."""
ANY_TIME = Window("00:00", "19:00", USUAL_START)
MORNING = Window("07:00", "12:00", USUAL_START)


class Site(NamedTuple):
    one: str
    other: str
    lines: tuple[str, ...]


class Experiment(NamedTuple):
    sites: tuple[Site, ...]
    start: Window
    published_cost: float
    published_time: str
    published_proven: bool = True


_SINGLE = (
    Site("Kraaifontein", "Muldersvlei", ("down",)),
    Site("Muldersvlei", "Klapmuts", ("down",)),
    Site("Paarl", "Huguenot", ("up",)),
)
_DOUBLE = (Site("Brackenfell", "Kraaifontein", LINES),)
EXPERIMENTS = {
    1: Experiment((), ANY_TIME, 1.93, "3:13"),
    2: Experiment((), ANY_TIME, 1.88, "3:09"),
    3: Experiment(_SINGLE[:1], ANY_TIME, 1.88, "3:36"),
    4: Experiment(_SINGLE[:1], MORNING, 1.88, "5:51"),
    5: Experiment(_SINGLE[:2], ANY_TIME, 1.88, "6:58"),
    6: Experiment(_SINGLE[:2], MORNING, 1.88, "4:09"),
    7: Experiment(_SINGLE, ANY_TIME, 1.88, "3:29"),
    8: Experiment(_SINGLE, MORNING, 1.88, "8:26"),
    9: Experiment(_DOUBLE, ANY_TIME, 58.17, "28:46", published_proven=False),
    10: Experiment(_DOUBLE, MORNING, 210.66, "11:44", published_proven=False),
}


def build(number: int) -> Instance:
    """One of the experiments, 1 to 10."""
    experiment = EXPERIMENTS[number]
    trains = [train(service) for service in SERVICES]
    beside = {
        line_cell(a, b, line) for a, b, closed in experiment.sites for line in LINES if line not in closed
    }
    return Instance(
        name=f"Bellville to Wellington, experiment {number} (reconstruction)",
        description="Possessions on the cells of a signalled double line, after Cillié and Bekker (2023). "
        "A reconstruction: the track plan and the timetable are invented.",
        resolution="2s",
        objective="deviation",
        rules=Rules(reservation="5min", release="5min", max_stretch=0),
        stations=stations(),
        sections=sections(reversible=beside),
        trains=[evolve(each, weight=1) for each in trains] if number == 1 else trains,
        possessions=[
            Possession(
                f"m{n}", [Closure(cells=[line_cell(a, b, line) for line in closed])], experiment.start, "5h"
            )
            for n, (a, b, closed) in enumerate(experiment.sites, start=1)
        ],
    )


def cases() -> dict[str, Instance]:
    return {str(number): build(number) for number in EXPERIMENTS}


def main(argv: list[str] | None = None) -> int:
    args = common.parser(__doc__, time_limit=60, cases="6,10").parse_args(argv)
    if args.write:
        return common.write(cases(), BUNDLED, args)
    chosen = common.choose(cases(), args.cases)
    table = common.Table("case", *common.OUTCOME, "paper: cost", "min:s", "proven", "our possessions at")
    plans = []
    for name, instance in chosen.items():
        plans.append(plan := common.solve(instance, args))
        paper = EXPERIMENTS[int(name)]
        published = paper.published_cost, paper.published_time, "yes" if paper.published_proven else "no"
        starts = " ".join(format_clock(each.start or 0)[:5] for each in plan.possessions)
        table.row(name, *common.outcome(plan), *published, starts or None)
    return common.exit_status(plans)


if __name__ == "__main__":
    common.run(main)
