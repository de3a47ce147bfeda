"""The largest input that cpsched accepts. Each limit is well above real use; docs/format.md lists them."""

from cpsched.errors import Fault, InputError
from cpsched.units import DAY

MEGABYTE = 1_000_000

FILE_BYTES = 50 * MEGABYTE
"""An instance, a plan, a table or a workbook."""
FEED_BYTES = 1_000 * MEGABYTE
"""A GTFS feed, or one file of it. Feeds are read row by row."""
UNPACKED_BYTES = 200 * MEGABYTE
"""A workbook once unzipped."""
UNPACKED_FEED_BYTES = 4_000 * MEGABYTE
MAP_BYTES = 250 * MEGABYTE
"""A map, and a compressed one once unpacked."""
MAP_SEGMENTS = 5_000_000
"""A map's track, in straight pieces of at most 100 m."""
NESTING = 32
"""Lists and tables within one another, in TOML and JSON."""
TRAINS = 20_000
CALLS = 1_000_000
"""Of all trains together."""
STATIONS = 20_000
POSSESSIONS = 2_000
PARTS = 50
"""Of one split possession."""
HORIZON = 366 * DAY
"""The longest duration, and the farthest that a clock time may be from 00:00 of the first day."""
AMOUNT = 1_000_000_000
"""A weight, cost, length or speed."""
SWEEP_ROWS = 20_000
SIMULATION_RUNS = 1_000_000
FAULTS_SHOWN = 100


def require_within(count: float, limit: int, what: str, remedy: str, file: object = None) -> None:
    """Refuse more than `limit` of `what`, a plural such as "trains"."""
    if count > limit:
        cause = f"{count:,.0f} {what} are more than the limit of {limit:,}"
        raise InputError(Fault("", cause, remedy, None if file is None else str(file)))
