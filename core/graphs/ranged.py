"""A hypergraph whose edges each say how many of their vertices may be chosen."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kernelpipe.core.graphs.hypergraph import Hypergraph, ids
from kernelpipe.core.graphs.weighted import Weighted
from kernelpipe.core.jit import Bools, Int32s, Int64s

UNLIMITED = 2**31 - 1


class Ranged(Weighted):
    """The weights are profits, of either sign. A side that cannot bind is zero, or the size."""

    low: Int64s
    high: Int64s

    def __init__(self, h: Hypergraph, profit: Int64s, low: Int64s, high: Int64s) -> None:
        super().__init__(h, profit)
        self.low, self.high = np.maximum(low, 0), np.minimum(high, self.sizes)

    @classmethod
    def of(cls, h: Hypergraph) -> "Ranged":
        assert isinstance(h, Ranged)
        return h

    def __reduce__(self) -> tuple[Any, ...]:
        return Ranged, (self.permanent(), self.weight, self.low, self.high)

    @cached_property
    def columns(self) -> Hypergraph:
        return self.dual()

    @property
    def capped(self) -> Bools:
        return self.high < self.sizes

    @property
    def impossible(self) -> Bools:
        return self.low > self.high

    def restated(self, h: Hypergraph, weight: Int64s) -> "Ranged":
        return Ranged(h, weight, self.low, self.high)

    def with_edges(self, edges: NDArray[Any]) -> "Ranged":
        own = Hypergraph.with_edges(self, edges)
        return Ranged(own, self.weight, self.low[edges], self.high[edges])

    def slice(self, first: int, last: int) -> "Ranged":
        own = Hypergraph.slice(self, first, last)
        return Ranged(own, self.weight, self.low[first:last], self.high[first:last])

    def mirrored(self) -> "Ranged":
        """Its solutions are what those of this one leave out."""
        return Ranged(self, -self.weight, self.sizes - self.high, self.sizes - self.low)

    def violated(self, chosen: Bools) -> Bools:
        hits = self.hits(chosen)
        return (hits < self.low) | (hits > self.high)

    def decided(self, taken: Bools, free: Bools) -> "Ranged":
        """All edges, on the free vertices."""
        hits, h = self.hits(taken), self.induced(ids(free), smallest=0)
        return Ranged(h, self.weight[free], self.low - hits, self.high - hits)

    def binding(self) -> tuple["Ranged", Int32s]:
        """The edges that ask for anything, and their ids."""
        edges = ids((self.low > 0) | self.capped)
        return self if len(edges) == self.edges else self.with_edges(edges), edges

    def limit_twins(self, most: Int64s, needed: Int64s) -> None:
        """For each vertex: the least that one of its edges allows, and the most that one needs."""
        high = np.where(self.capped, self.high, UNLIMITED)
        np.minimum.at(most, self.pins, np.repeat(high, self.sizes))
        np.maximum.at(needed, self.pins, np.repeat(self.low, self.sizes))


def surplus_twins(
    members: Int32s, kind: Int32s, profit: Int64s, most: Int64s, needed: Int64s
) -> Int32s:
    """Those that come after as many better ones of their kind as a solution can use."""
    order = np.lexsort((members, -profit[members], kind))
    members, kind = members[order], kind[order]
    rank = np.arange(len(kind)) - np.searchsorted(kind, kind)
    return members[(rank >= most[members]) | (rank >= needed[members]) & (profit[members] <= 0)]
