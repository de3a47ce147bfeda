"""Dispatching: trains run as they like, and each conflict is settled when it is the earliest left.

Of the two trains in a conflict, the one that loses less gives way. It is routed round the other, and round
those that it has given way to before: its winners. It may run into any other train, which makes a new
conflict. So a late train is never shut out of a full line, and only the trains that delay reaches are read.
This is priority-based search (Ma et al., 2019), with priorities between pairs that may be reversed.
"""
