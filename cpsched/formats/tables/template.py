"""A workbook to fill in. As it comes, it is a small instance that solves."""

from datetime import timedelta
from pathlib import Path

from cpsched.errors import Fault, InputError
from cpsched.formats.tables.writing import Table, Value, write_tables
from cpsched.text.files import PathLike


def _at(hours: int, minutes: int = 0) -> timedelta:
    return timedelta(hours=hours, minutes=minutes)


_HELP = [
    ("sheet", "what to fill in"),
    ("timetable", "A row for each call, in order. Or a grid, with stations down and trains across."),
    ("possessions", "A row for each request. A blank track closes all. Rows with one id are one possession."),
    ("possessions", "Give earliest start, latest start and duration; or a fixed start and end."),
    (
        "possessions",
        "To repeat, give days (Mon-Fri), date and last date. For any 3 of those, put 3 in nights.",
    ),
    ("possessions", "A date alone, or a date and an end date, closes whole days."),
    ("stations", "Optional. Tracks are a count or a list. With none, a station holds any number of trains."),
    ("sections", "Optional. Without rows here, the line and its tracks are inferred from the timetable."),
    ("rules", "Optional. A blank value keeps the default."),
    ("crews", "Optional. A row for each shift. Name the crews that a possession needs in its crews column."),
    ("turnarounds", "Optional. The unit of train 'from' forms train 'to', at least 'time' later."),
    ("connections", "Optional. Passengers change from one train to another. A cost lets it be broken."),
    ("all", "Write times like 07:30, 25:10 or 2026-02-04 07:30, and durations like 90min or 4h."),
    ("all", "Then run: cpsched solve THIS_FILE.xlsx"),
]
_POSSESSION: dict[str, Value] = {
    "id": "tamping",
    "from": "Middle",
    "to": "East",
    "track": "down",
    "earliest start": _at(6, 30),
    "latest start": _at(7, 15),
    "preferred start": _at(7),
    "duration": "100min",
    "overrun mean": "5min",
    "overrun sd": "20min",
    "confidence": 0.9,
    **dict.fromkeys(("crews", "date", "end date", "days", "last date", "nights")),
}
_SHEETS: dict[str, Table] = {
    "help": _HELP,
    "timetable": [
        ("train", "station", "arrival", "departure", "weight", "locked"),
        ("D1", "West", None, _at(7, 28), 1),
        ("D1", "Middle", _at(7, 38), _at(7, 39), None),
        ("D1", "East", _at(7, 49), None, None),
        ("U1", "East", None, _at(7, 40), 2),
        ("U1", "Middle", _at(7, 50), _at(7, 51), None),
        ("U1", "West", _at(8, 1), None, None),
    ],
    "possessions": [list(_POSSESSION), list(_POSSESSION.values())],
    "stations": [
        (
            "id",
            "name",
            "km",
            "tracks",
            "crossovers",
            "crossover headway",
            "turning",
            "sidings",
            "shunt time",
            "max layover",
        ),
        ("West", None, 0, None),
        ("Middle", None, 20, 3),
        ("East", None, 40, None),
    ],
    "sections": [
        ("from", "to", "tracks", "speed (km/h)", "bus time"),
        ("West", "Middle", "down, up", None),
        ("Middle", "East", "down, up", None),
    ],
    "rules": [
        ("rule", "value", "meaning"),
        ("name", "Tamping between Middle and East", None),
        ("date", None, "The timetable's first day, such as 2026-02-04"),
        ("headway", "2min", "Between trains that follow each other on a track"),
        ("meet", "1min", "From one train leaving a track to an opposing train entering it"),
        ("max delay", "30min", "No train may be later than this"),
        ("cancel cost", None, "In minutes of delay. Without it, no train is cancelled"),
        ("gap cost", None, "For each section that a train leaves out by turning short at a turning station"),
        ("works margin", None, "Kept clear of trains before and after every possession"),
        (
            "assume crossovers",
            None,
            "Yes gives each end of a closed stretch crossovers, where that is unknown",
        ),
        ("shunt time", None, "From a station track to a siding"),
        ("max layover", None, "The longest that a unit may stand between two trains"),
        ("bus speed", None, "Of replacement buses, in km/h"),
        ("bus transfer", None, "For passengers to change between a train and a bus"),
    ],
    "crews": [("id", "shift start", "shift end", "rest", "travel")],
    "turnarounds": [("from", "to", "time", "max time")],
    "connections": [("from", "to", "at", "time", "cost")],
}


def _padded(table: Table) -> Table:
    return [[*row, *[None] * (len(table[0]) - len(row))] for row in table]


def write_template(path: PathLike) -> None:
    """Write a workbook to fill in, with a sheet for each table. As it comes, it solves.

    Args:
        path: The file to write, ending in .xlsx.

    Raises:
        InputError: The name has another ending, or the file cannot be written.
    """
    if Path(path).suffix.lower() != ".xlsx":
        raise InputError(Fault("", "the template is a workbook", "End the name in .xlsx.", str(path)))
    write_tables(path, {name: _padded(table) for name, table in _SHEETS.items()})
