"""The path search, and the local searches built on it.

Functions marked `@kernel` are written once and run in two ways: compiled by Numba over arrays, or as
plain Python over lists, which costs no start-up time. So they index as `table[row][COLUMN]`, allocate
nothing, and draw their own random numbers.
"""
