"""From a timetable alone to a line on which it is free of conflicts."""

from cpsched.formats.infer.line import infer_line

__all__ = ["infer_line"]
