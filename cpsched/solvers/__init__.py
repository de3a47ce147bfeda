"""Solvers. Each takes a Problem and a Control, and reports schedules and bounds to the Control."""
