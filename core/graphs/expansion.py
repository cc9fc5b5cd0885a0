"""A hypergraph as a graph and a few edges that are too large to expand."""

from dataclasses import dataclass

import numpy as np

from kernelpipe.core.graphs.hypergraph import Hypergraph
from kernelpipe.core.jit import Bools

_LARGEST_EXPANDED, _PAIRS_PER_PIN, _BYTES_PER_PAIR = 64, 12, 64


@dataclass(frozen=True)
class Split:
    small: Hypergraph
    large: Hypergraph

    @property
    def frozen(self) -> Bools:
        frozen = np.zeros(self.large.vertices, np.bool_)
        frozen[self.large.pins] = True
        return frozen

    def around_sparse(self, neighbours: int) -> "Split":
        """Expands only edges at vertices that are not frozen and have at most so many neighbours,
        and to no more pairs than those vertices could have among themselves."""
        small, n = self.small, self.small.vertices
        degree = np.bincount(small.pins, np.repeat(small.sizes - 1, small.sizes), n)
        sparse = ~self.frozen & (degree <= neighbours)
        used, pairs = small.hits(sparse) > 0, neighbours * int(sparse.sum()) // 2
        own = split_edges(small.with_edges(np.flatnonzero(used)), neighbours + 1, pairs)
        idle = small.with_edges(np.flatnonzero(~used))
        return Split(own.small, Hypergraph.union(n, [self.large, own.large, idle]))


def are_large(h: Hypergraph, largest: int, most_pairs: int) -> Bools:
    """All but the smallest edges, up to a size and a total of pairs. Pairs are free."""
    if h.is_graph:
        return np.zeros(h.edges, np.bool_)
    count = np.bincount(h.sizes, minlength=3)[: max(largest, 2) + 1]
    size = np.arange(len(count))
    pairs = np.cumsum(np.where(size > 2, count * (size * (size - 1) // 2), 0))
    return h.sizes > np.flatnonzero(pairs <= most_pairs)[-1]


def split_edges(h: Hypergraph, largest: int, most_pairs: int) -> Split:
    if h.is_graph or not (is_large := are_large(h, largest, most_pairs)).any():
        return Split(h, Hypergraph(h.vertices, h.start[:1], h.pins[:0]))
    return Split(h.with_edges(np.flatnonzero(~is_large)), h.with_edges(np.flatnonzero(is_large)))


def expanded(h: Hypergraph, memory: int = 2**62) -> Split:
    """As a local search wants it."""
    pairs = min(_PAIRS_PER_PIN * h.pin_count, memory // _BYTES_PER_PAIR)
    return split_edges(h, _LARGEST_EXPANDED, pairs)
