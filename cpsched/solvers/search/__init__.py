"""The path search, and the local searches built on it.

Functions marked `@kernel` are written once and run in two ways: compiled by Numba over arrays, or as
plain Python over lists, which costs no start-up time. So they index as `table[row][COLUMN]`, allocate
nothing, and draw their own random numbers. They count their work in `counters[WORK]`, with weights
that make one unit take about the same time everywhere; a run that is paced by work repeats exactly.

Nothing here is trusted: `SolveContext.offer` verifies every schedule.
"""
