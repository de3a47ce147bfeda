"""Timetables, networks and works lists as CSV, TSV and XLSX tables."""

from cpsched.formats.tables.assembly import assemble, read_possessions
from cpsched.formats.tables.exports import (
    export_alterations,
    export_buses,
    export_grid,
    export_notices,
    export_timetable,
)
from cpsched.formats.tables.template import write_template

__all__ = [
    "assemble",
    "export_alterations",
    "export_buses",
    "export_grid",
    "export_notices",
    "export_timetable",
    "read_possessions",
    "write_template",
]
