"""The overrun columns, which works lists and timetables share."""

from collections.abc import Sequence

from cpsched.formats.tables import cells
from cpsched.formats.tables.table import Kind, TableRow, agreed
from cpsched.railway import Overrun

COLUMNS: dict[str, Kind] = {
    "overrun_distribution": cells.choice("distribution", "normal", "lognormal", "gamma", "empirical"),
    "overrun_mean": cells.signed_duration,
    "overrun_sd": cells.duration,
    "overrun_samples": cells.durations,
}
ALIASES = {
    "overrun_distribution": "distribution",
    "overrun_mean": "mean overrun,overrun",
    "overrun_sd": "sd,overrun standard deviation",
    "overrun_samples": "past overruns",
}


def read_overrun(rows: Sequence[TableRow]) -> Overrun | None:
    given = {name.removeprefix("overrun_"): value for name, value in agreed(rows, *COLUMNS).items()}
    if "samples" in given:
        given.setdefault("distribution", "empirical")
    return Overrun(**given) if given else None
