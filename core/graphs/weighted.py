"""A hypergraph with integer profits and penalties. To a covering, the weights are costs."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from kernelpipe.core.graphs.hypergraph import Hypergraph, ids
from kernelpipe.core.jit import Bools, Int32s, Int64s

PERMANENT = 2**62
"""The penalty of an edge that may hold one chosen vertex at most. Every other edge is a pair."""


class Weighted(Hypergraph):
    """Only the edges of a packing can have penalties. Without them, each binds for good."""

    weight: Int64s

    def __init__(self, h: Hypergraph, weight: Int64s, penalty: Int64s | None = None) -> None:
        super().__init__(h.vertices, h.start, h.pins)
        self.weight = np.ascontiguousarray(weight, np.int64)
        given = penalty is not None and bool((penalty != PERMANENT).any())
        self._penalty = np.ascontiguousarray(penalty, np.int64) if given else None

    @property
    def has_penalties(self) -> bool:
        return self._penalty is not None

    @property
    def penalty(self) -> Int64s:
        return np.full(self.edges, PERMANENT) if self._penalty is None else self._penalty

    def _penalty_at(self, edges: Any) -> Int64s | None:
        return None if self._penalty is None else self._penalty[edges]

    @classmethod
    def of(cls, h: Hypergraph) -> "Weighted":
        assert isinstance(h, Weighted)
        return h

    def __reduce__(self) -> tuple[Any, ...]:
        plain = Hypergraph(self.vertices, self.start, self.pins)
        return Weighted, (plain, self.weight, self._penalty)

    def restated(self, h: Hypergraph, weight: Int64s) -> "Weighted":
        """The same edges with their penalties, on other vertices."""
        return Weighted(h, weight, self._penalty)

    def with_edges(self, edges: NDArray[Any]) -> "Weighted":
        return Weighted(super().with_edges(edges), self.weight, self._penalty_at(edges))

    def slice(self, first: int, last: int) -> "Weighted":
        penalty = self._penalty_at(slice(first, last))
        return Weighted(super().slice(first, last), self.weight, penalty)

    def permanent(self) -> Hypergraph:
        plain = Hypergraph(self.vertices, self.start, self.pins)
        if self._penalty is None:
            return plain
        return plain.with_edges(np.flatnonzero(self._penalty == PERMANENT))

    def removable(self) -> tuple[Int32s, Int32s, Int64s]:
        """The two ends of each removable edge, and its penalty."""
        penalty = self.weight[:0] if self._penalty is None else self._penalty
        edges = np.flatnonzero(penalty != PERMANENT)
        return self.pins[self.start[edges]], self.pins[self.start[edges] + 1], penalty[edges]

    def bound_by(self, permanent: Hypergraph) -> "Weighted":
        """With these in the place of its permanent edges."""
        if self._penalty is None:
            return Weighted(permanent, self.weight)
        u, v, penalty = self.removable()
        edges = Hypergraph.union(
            self.vertices, [Hypergraph.of_pairs(0, np.column_stack([u, v])), permanent]
        )
        return Weighted(edges, self.weight, np.append(penalty, np.full(permanent.edges, PERMANENT)))

    def value(self, chosen: Bools) -> int:
        paid = 0 if self._penalty is None else self._penalty[self.hits(chosen) > 1].sum()
        return int(self.weight @ chosen) - int(paid)

    def on(self, kept: Bools) -> "Weighted":
        """The packing on some of the vertices."""
        penalty = None if self._penalty is None else self._penalty[self.hits(kept) > 1]
        return Weighted(self.induced(ids(kept)), self.weight[kept], penalty)

    def given(self, chosen: Bools, free: Bools) -> tuple[Int32s, "Weighted"]:
        """What is left of a packing when all but the free vertices keep their place."""
        near = self.with_edges(np.flatnonzero(self.hits(chosen & ~free)))
        (u, v, penalty), free, weight = near.removable(), free.copy(), self.weight.copy()
        free[near.permanent().pins] = False
        np.subtract.at(weight, np.append(u, v), np.tile(penalty, 2))
        return ids(free), self.restated(self, weight).on(free)


def weight_of(h: Hypergraph) -> Int64s | None:
    """Every chunk of a weighted instance has all the weights, and there is at least one."""
    chunk = next(h.chunks(), None)
    return chunk.weight if isinstance(chunk, Weighted) else None


def total_weight(h: Hypergraph) -> int:
    weight = weight_of(h)
    return h.vertices if weight is None else int(weight.sum())
