"""From a timetable alone to a line on which it is free of conflicts."""

from cpsched.formats.infer.line import infer_line
from cpsched.formats.infer.tabled import with_map

__all__ = ["infer_line", "with_map"]
