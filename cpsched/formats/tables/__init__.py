"""Timetables, networks and works lists as CSV, TSV and XLSX tables."""
