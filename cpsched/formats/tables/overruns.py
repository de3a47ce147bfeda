"""The overrun columns, which works lists and timetables share."""

from collections.abc import Sequence

from attrs import evolve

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


def read_overrun(rows: Sequence[TableRow], old: Overrun | None = None) -> Overrun | None:
    """The overrun that the rows give, or `old` with what they change of it."""
    given = {name.removeprefix("overrun_"): value for name, value in agreed(rows, *COLUMNS).items()}
    if "samples" in given:
        given.setdefault("distribution", "empirical")
    if any(row.cleared & {"overrun_mean", "overrun_samples"} for row in rows):
        old = None
    if not given:
        return old
    # Samples and a mean exclude each other, so a change from one to the other starts afresh.
    if old is None or (old.distribution == "empirical") != (given.get("distribution") == "empirical"):
        return Overrun(**given)
    return evolve(old, **given)
