"""A plan as tables for people: the grid timetable, the alterations and the buses."""
