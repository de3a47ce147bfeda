"""The one shortest-path search.

Callers search graphs that they never build, and stop early, which the graph libraries do not offer.
"""

from collections.abc import Callable, Iterable, Iterator
from heapq import heappop, heappush
from typing import Any, TypeVar

Node = TypeVar("Node", bound=str | int | tuple[Any, ...])


def nearest_first(
    starts: Iterable[Node], onward: Callable[[Node], Iterable[tuple[Node, float]]]
) -> Iterator[tuple[float, Node, Node]]:
    """Dijkstra's search: each node in reach, with its distance and the node before it (a start's is itself).

    `onward` gives a node's neighbours with their distances from it. Nodes equally far come in sorted
    order, so that every result repeats.
    """
    queue = sorted((0.0, start, start) for start in starts)
    reached: set[Node] = set()
    while queue:
        distance, node, before = heappop(queue)
        if node not in reached:
            reached.add(node)
            yield distance, node, before
            for neighbour, length in onward(node):
                if neighbour not in reached:
                    heappush(queue, (distance + length, neighbour, node))
