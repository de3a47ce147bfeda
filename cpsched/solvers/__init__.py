"""Solvers. Each takes a Problem and a SolveContext, and reports schedules and bounds to the SolveContext."""
