"""Halving a graph again and again."""

from collections.abc import Generator, Iterator

import numpy as np

from kernelpipe.core.graphs.adjacency import Adjacency
from kernelpipe.core.graphs.bisection import bisect
from kernelpipe.core.graphs.hypergraph import ids
from kernelpipe.core.jit import Int32s

_WIDE = 0.5  # of the vertices are at the cut: no halves are apart
_TRIES, _PINS = 4, 200_000  # for each cut, and in all


def nested(
    graph: Adjacency, smallest: int, seed: int
) -> Generator[None, None, tuple[Int32s, list[range]]]:
    """Each vertex's place, and regions as ranges of places: each after its halves, all last.

    It yields after each cut.
    """
    place, regions = np.empty(graph.vertices, np.int32), []

    def split(vertices: Int32s, lists: Adjacency, first: int) -> Iterator[None]:
        place[vertices] = first + np.arange(len(vertices))
        if len(vertices) > smallest and len(lists.pins):
            side, ends = bisect(lists, min(_TRIES, 1 + _PINS // graph.pin_count), seed)
            yield
            if 0 < side.sum() < len(side) and ends.mean() < _WIDE:
                for half, at in (ids(side), first), (ids(~side), first + int(side.sum())):
                    inner = lists.with_edges(half).induced(half, smallest=0)
                    yield from split(vertices[half], inner, at)
        regions.append(range(first, first + len(vertices)))

    yield from split(np.arange(graph.vertices, dtype=np.int32), graph, 0)
    return place, regions
